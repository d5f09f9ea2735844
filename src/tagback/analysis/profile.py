"""The profile likelihood of one value, split by kind of data."""

import os
from collections.abc import Mapping, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd

from tagback.analysis.memory import refuse_beyond_memory
from tagback.analysis.study import Study, as_study
from tagback.arrays import Floats
from tagback.autodiff import Program
from tagback.errors import InputError, listing, refuse_unknown
from tagback.inference.budget import ComputeBudget
from tagback.inference.fit import LEAST_GAIN, Fit
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.profile import Profiler
from tagback.model.model import Model
from tagback.report.progress import Ticker
from tagback.solve.profile_search import ProfilePoints
from tagback.solve.threads import on_one_thread
from tagback.study.index import describe
from tagback.tables import label_key
from tagback.tables.arguments import check_flags

POINTS = 21  # of a profile whose values are not given
RISE = NormalDist().inv_cdf(0.995) ** 2 / 2  # of the nll, at the ends of a 99% interval
# A value is held by the penalty (spring · (value − target))². Each spring is one of these over the targets' range.
SPRINGS = (4, 40, 400, 4e3, 4e4)


def profile(
    study: Study | str | os.PathLike[str],
    parameter: str,
    at: Mapping[str, object] | None = None,
    *,
    model: str | None = None,
    values: Sequence[float] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Refit a model with one value held at each of `values`, which by default span its 99% interval.

    `at` picks the value's row, as in {"age": 1}. The table has the `value`, the rise in the negative log-likelihood in
    `total`, and a column for each kind of data with its part of that rise. Kinds whose minima lie on opposite sides
    of the estimate disagree. With `progress`, long work reports on standard error.
    """
    check_flags(progress=progress)
    return profile_study(study, parameter, at, model, values, Ticker(shown=progress))


@on_one_thread
def profile_study(
    study: Study | str | os.PathLike[str],
    parameter: str,
    at: Mapping[str, object] | None,
    model: str | None,
    values: Sequence[float] | None,
    ticker: Ticker,
) -> pd.DataFrame:
    ticker("Reading the study")
    study = as_study(study)
    if model is None and len(study._models) > 1:
        raise InputError(f"model: say which to profile: {listing(study._models, 30)}.")
    name = study.model_names[0] if model is None else model
    refuse_unknown([name], study._models, "model", "model")
    ticker(f"Building {name}")
    built = Model(study._data, study._models[name])
    refuse_beyond_memory([built], recorded_twice=True)
    built.check_data()
    row = _find_row(built, parameter, at or {})
    fit = Fit.of(name, built, ComputeBudget(ticker))
    if not fit.converged or fit.status[row] == Status.fixed:
        cause = "it is fixed" if fit.converged else "the fit failed"
        raise InputError(f"{parameter}: cannot be profiled, since {cause}.")
    targets = None if values is None else _checked_targets(values, built, row)
    profiler, points = _trace(fit, row, targets)
    if profiler.fall[0] > LEAST_GAIN:  # the profile found a lower nll than the fit did
        better = fit.restarted(profiler.lowest)
        if better is not fit:
            profiler, points = _trace(better, row, targets)
    return _by_kind_of_data(built, profiler.x, points)


def _by_kind_of_data(model: Model, estimate: Floats, points: ProfilePoints) -> pd.DataFrame:
    nlls = Program(model.component_nlls)
    kinds = [component.name for component in model.components]
    rises = pd.DataFrame(nlls.values(points.x) - nlls.values(estimate), index=kinds).groupby(level=0, sort=False).sum()
    if model.random_effects:
        rises.loc["random_effects"] = points.rise - rises.sum()
    table = pd.DataFrame({"value": points.value, "total": rises.sum().to_numpy()}).join(rises.T)
    table.loc[np.isnan(points.rise), table.columns[1:]] = np.nan
    return table


def _find_row(model: Model, parameter: str, at: Mapping[str, object]) -> int:
    every_row = model.reported.rows
    refuse_unknown([parameter], list(every_row.parameter.unique()), "profile", "parameter")
    rows = every_row[every_row.parameter == parameter].drop(columns="parameter").dropna(axis=1, how="all")
    if not isinstance(at, Mapping):
        raise InputError(f"at: must name its column, as in {{'year': {at!r}}}.")
    refuse_unknown(at, list(rows.columns) or ["nothing: it has one value"], parameter, "column")
    cells = dict(zip(rows.index, rows.astype(object).to_dict("records") or [{}], strict=True))
    wanted = {column: label_key(value, column) for column, value in at.items()}
    # A blank stands for whatever `fixed` leaves over, so the row with the most labels in common is meant.
    labels = {
        row: {column: label_key(label, column) for column, label in cell.items() if not pd.isna(label)}
        for row, cell in cells.items()
    }
    if matching := [row for row in labels if labels[row].items() <= wanted.items()]:
        return int(max(matching, key=lambda row: len(labels[row])))
    choices = listing((f"({describe(cell)})" for cell in cells.values()), 12)
    raise InputError(f"{parameter}: say which value to profile, from {choices}.")


def _trace(fit: Fit, row: int, targets: Floats | None) -> tuple[Profiler, ProfilePoints]:
    """Refit with the value held at each target, by a penalty that stiffens in stages."""
    fit.estimator.budget.begin(f"Profiling {fit.name}")
    x, held = fit.x, fit.held
    if fit.model.reports_dispersion[row]:  # its profile is the likelihood's own, without the correction
        x, held = fit.x_ml, np.zeros(len(x), bool)
    profiler = Profiler(fit.estimator, x[:, None], fit.observed[:, None], np.array([row]), held)
    if targets is None:
        targets = _default_targets(profiler, row, fit.se[row])
    span = np.ptp([*targets, profiler.estimate[row, 0]]) or 1
    rows = np.full(len(targets), row)
    fit_of_target = np.zeros(len(targets), np.int64)  # every target belongs to the one fit
    start = profiler.start[:, fit_of_target]
    for spring in SPRINGS:
        points = profiler.pull(rows, fit_of_target, targets, np.full(len(targets), spring / span), start)
        start = points.x
    return profiler, points


def _default_targets(profiler: Profiler, row: int, se: float) -> Floats:
    estimate = profiler.estimate[row, 0]
    limits, _ = profiler.limits(np.array([row]), np.array([0]), np.array([se]), np.array([RISE]))
    low, high = limits[:, 0]
    low = low if np.isfinite(low) else estimate - abs(estimate) / 2
    high = high if np.isfinite(high) else estimate + max(4 * abs(estimate), 0.5)
    return np.unique([*np.linspace(low, high, POINTS), estimate])


def _checked_targets(values: Sequence[float], model: Model, row: int) -> Floats:
    lower, upper = model.reported.lower[row], model.reported.upper[row]
    targets = np.asarray(values, float)
    in_range = np.isfinite(targets) & (targets >= lower) & (targets <= upper)
    if targets.ndim != 1 or not len(targets) or not in_range.all():
        raise InputError(f"values: must be a list of numbers from {lower:g} to {upper:g}.")
    return targets
