"""Estimates averaged over rival models, with unconditional standard errors (Burnham and Anderson 2004)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from tagback.arrays import Floats, Ints
from tagback.inference.fitted import Fit
from tagback.inference.intervals import Intervals
from tagback.inference.status import Status
from tagback.inference.tails import Tails
from tagback.model.dynamics import effort
from tagback.model.lives import Lives
from tagback.model.model import Model
from tagback.model.where import visible
from tagback.study.growth import LENGTH

COLUMNS = ["estimate", "se", "lower", "upper", "status", "interval"]
NEGLIGIBLE_WEIGHT = 0.001


def average(models: Sequence[Intervals], weights: Mapping[str, float], level: float) -> pd.DataFrame:
    """Each quantity that all the models have, in as much detail as any of them gives."""
    if len(models) < 2:
        return pd.DataFrame(columns=["parameter", *COLUMNS])
    models = [it for it in models if weights[it.fit.name] >= NEGLIGIBLE_WEIGHT]
    weight, first = np.array([weights[it.fit.name] for it in models]), models[0].fit
    lookups = [_lookups(it.fit, position) for position, it in enumerate(models)]
    if any(("F_yearly", ()) in lookup for lookup in lookups):
        for it, lookup in zip(models, lookups, strict=True):
            if ("F", ()) in lookup and _is_yearly_and_whole(it.fit.model):
                lookup.setdefault(("F_yearly", ()), lookup["F", ()].drop(columns="fishery", errors="ignore"))
    unlike = _unlike([it.fit.model for it in models])
    indexes, rows = [], []
    for name, sense in (key for key in lookups[0] if key[0] not in unlike and all(key in lookup for lookup in lookups)):
        cells = _real_cells(first, name, {column for lookup in lookups for column in lookup[name, sense].columns})
        for other in (lookup[name, sense] for lookup in lookups):
            shared = [column for column in cells.columns if column in other]
            cells = cells.merge(other, on=shared) if shared else cells.merge(other, how="cross")
        rows.append([cells.pop(f"_row{position}").to_numpy(int) for position in range(len(models))])
        indexes.append(cells.assign(parameter=name))
    if not indexes:
        return pd.DataFrame(columns=["parameter", *COLUMNS])
    index = first.model.report.named(indexes)
    return pd.concat([index, _averaged(models, np.hstack(rows), weight / weight.sum(), level)], axis=1)


def _unlike(models: Sequence[Model]) -> set[str]:
    """The parameters that mean one thing in one model and something else in another."""
    unlike = set()
    if len({it.settings.movement_timing for it in models}) > 1:  # only the yearly transitions mean the same
        unlike.add("movement")
    if len({(*it.settings.mixing.steps, *it.settings.mixing.days) for it in models}) > 1:
        unlike.add("F_new")
    # A period's F is multiplied by that period's share of the effort, and a year's F is not.
    if not all(np.allclose(_effort_by_period(it), _effort_by_period(models[0]), atol=1e-3) for it in models):
        for name in ("F", "F_new", "F_catch_release"):
            if any("period" in it.parameters[name].columns for it in models if name in it.parameters):
                unlike |= {name, "catchability"} if name == "F" else {name}
    return unlike


def _effort_by_period(model: Model) -> Floats:
    year = Lives.whole_years(model.data.span.calendar, 1)
    return np.array([effort(year, model.settings.seasons, name) for name in model.data.fisheries])


def _is_yearly_and_whole(model: Model) -> bool:
    """Whether its F is the same thing as the F_yearly of a model whose rates vary by period."""
    one_rate = len(model.data.fisheries) == 1 or model.data.shares is not None
    return one_rate and "period" not in model.parameters["F"].columns


def _averaged(models: Sequence[Intervals], rows: Ints, weight: Floats, level: float) -> pd.DataFrame:
    """`rows` has, for each model, its own row of each averaged value."""

    def each(part: Callable[[Intervals], NDArray[Any]]) -> NDArray[Any]:
        return np.stack([part(it)[..., row] for it, row in zip(models, rows, strict=True)], axis=-2)

    value, status = each(lambda it: it.fit.value), each(lambda it: it.fit.status)
    ends = np.where(status == Status.fixed, value, each(lambda it: it.ends))
    links = each(lambda it: it.fit.model.report.for_each_row(lambda rows: rows.link))
    lower, upper = Tails(value, ends, each(lambda it: it.reached), links, level).limits(weight)
    # A value at a bound has no SE, but it is not known. It counts with the SE that would reach as far as its interval.
    se = np.where(status == Status.ok, each(lambda it: it.se), (ends[1] - ends[0]) / special.ndtri((1 + level) / 2))
    alike = (np.ptp(value, axis=0) < 1e-12) & (status != Status.ok).all(axis=0)
    mean = np.where(alike, value[0], weight @ value)
    status = np.where(np.isnan(mean), Status.not_identifiable, np.where(alike, status.max(axis=0), Status.ok))
    se = np.where(status == Status.ok, np.sqrt(weight @ (se**2 + (value - mean) ** 2)), np.nan)
    blank = (status == Status.fixed) | np.isnan(mean + lower) | np.isnan(upper)
    methods = [set(it) - {None} for it in each(lambda it: it.method).T]
    method = [None if none else "mixed" if len(it) != 1 else min(it) for it, none in zip(methods, blank, strict=True)]
    columns = [mean, se, *np.where(blank, np.nan, [lower, upper]), [Status(it).name for it in status], method]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _real_cells(fit: Fit, name: str, columns: set[str]) -> pd.DataFrame:
    """The combinations of these columns that exist, since each model may know only some of the columns."""
    parameter = fit.model.parameters.get(name)
    places = parameter.places.frame if parameter else visible(fit.model.layout.steps)
    columns = columns - {LENGTH} if fit.model.data.growth else columns  # each model shows its own
    if not (known := [column for column in places.columns if column in columns]):
        return pd.DataFrame(index=[0])
    return places[known].drop_duplicates().sort_values(known).astype(object)


def _lookups(fit: Fit, position: int) -> dict[tuple[str, tuple[str, ...]], pd.DataFrame]:
    """For each quantity, the years, ages and so on that it covers, each with its row of the fit's estimates.

    One name can have several senses: a total or a fishery's part, and a rate at any length or at full selection.
    """
    lookups: dict[tuple[str, tuple[str, ...]], pd.DataFrame] = {}
    start = 0
    for rows in fit.model.report.parts:
        parameter = fit.model.parameters.get(rows.name)
        if parameter and rows is parameter.rows:
            places, listed = parameter.places, parameter.row_of_cell >= 0
            label = places.column if places.is_smooth else places.label
            named = {column for it in parameter.curves for column in it.term.columns} - set(rows.index.columns)
            cells = pd.DataFrame({it: label(it) for it in parameter.columns if it not in named}, places.cells.index)
            cells, row = cells[listed], parameter.row_of_cell[listed]
            sense = tuple(sorted(it.sense for it in parameter.curves))
        else:
            cells, row = rows.index, np.arange(len(rows.index))
            by_fishery = rows.name in ("exploitation", "F_yearly") and "fishery" in cells and (rows.name, ()) in lookups
            sense = ("by fishery",) * by_fishery
        cells, key = (
            cells.astype(object).assign(**{f"_row{position}": start + row}).drop_duplicates(),
            (rows.name, sense),
        )
        lookups[key] = pd.concat([lookups[key], cells]) if key in lookups else cells
        start += len(rows.values)
    return lookups
