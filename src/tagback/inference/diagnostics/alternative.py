"""A model fitted again with other settings or data, to see whether a fault matters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.inference.fit import Fit, fit_from
from tagback.inference.fitting.estimator import ROUNDS_OF_A_SEARCH, Estimator
from tagback.inference.fitting.status import Status
from tagback.model.model import Model
from tagback.study.data import Data
from tagback.study.index import match_rows
from tagback.study.settings import parse_settings

KEY_ESTIMATES = ("F", "F_yearly", "M", "exploitation", "abundance", "staying", "F_length_50")
MOST_WORK = 10  # for one refit, as a ComputeBudget counts it


@dataclass(frozen=True)
class Changes:
    """A row for each key estimate: its index, its value `_before` and `_after`, and its `_se`."""

    rows: pd.DataFrame

    @property
    def lost(self) -> list[str]:
        """The quantities of which no value is left."""
        left = self.rows.groupby("parameter", sort=False)["_after"].count()
        return [str(name) for name in left.index[left == 0]]

    def beyond(self, share: float, standard_errors: float) -> pd.DataFrame:
        """The values that move by more than both of these, the farthest first."""
        rows = self.rows
        gap = (rows["_after"] - rows["_before"]).abs()
        size = np.maximum(rows["_after"], rows["_before"])
        times = np.minimum(gap / (share * size), gap / (standard_errors * rows["_se"]))
        return rows.assign(_times=times).query("_times > 1").sort_values("_times", ascending=False, kind="stable")


def changes_with(fit: Fit, settings: Mapping[str, Any], data: Data | None = None) -> Changes | None:
    refit = refit_with(fit, settings, data)
    return _compared(fit, refit) if refit else None


def refit_with(fit: Fit, settings: Mapping[str, Any], data: Data | None = None) -> Fit | None:
    """The fit with some settings replaced; None if that would take long, is refused, or fails."""
    model, estimator = fit.model, fit.estimator
    if estimator.cost_of_building + ROUNDS_OF_A_SEARCH * estimator.step_cost > MOST_WORK:
        return None
    estimator.budget.begin(f"Trying a remedy in {fit.name}")
    data = data or model.data
    given = {**model.settings.given, **settings}
    try:
        other = Model(data, parse_settings(given, data, model.settings.where, model.settings.folder))
        other.check_data()
    except InputError:
        return None
    has_same_unknowns = _unknowns(other) == _unknowns(model)
    start = np.clip(fit.x, other.bounds.lower, other.bounds.upper) if has_same_unknowns else None
    refit = fit_from(fit.name, Estimator(other, budget=estimator.budget.separate()), start)
    return refit if refit.converged else None


def _unknowns(model: Model) -> tuple[object, ...]:
    estimated = [parameter for parameter in model.parameters.values() if parameter.free.any()]
    return model.size, [(parameter.name, parameter.coefficients.unknowns) for parameter in estimated]


def _compared(fit: Fit, refit: Fit) -> Changes:
    before, after = fit.model.reported.rows, refit.model.reported.rows
    names = [name for name in KEY_ESTIMATES if name != "F" or "F_yearly" not in set(before.parameter)]
    is_key = before.parameter.isin(names).to_numpy() & np.isin(fit.status, [Status.ok, Status.at_bound])
    match = match_rows(before, after, [column for column in before.columns if column in after and column != "new"])
    value, se = np.append(refit.value, np.nan)[match], np.append(refit.se, np.nan)[match]
    return Changes(before.assign(_before=fit.value, _after=value, _se=np.where(np.isnan(fit.se), se, fit.se))[is_key])
