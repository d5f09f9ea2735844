"""A model fitted again with other settings or data, to see whether a fault matters."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.inference.estimator import ROUNDS_OF_A_SEARCH, Estimator
from tagback.inference.fitted import Fit, fit_from
from tagback.inference.status import Status
from tagback.model.model import Model
from tagback.study.data import Data
from tagback.study.parameter import first_with_the_same
from tagback.study.settings import parse_settings

KEY_ESTIMATES = ("F", "F_yearly", "M", "exploitation", "abundance", "staying", "F_length_50")
MOST_WORK = 10  # for one refit, as `Work` counts it


@dataclass(frozen=True)
class Changes:
    """A row for each key estimate: its index, its value `before` and `after`, and its `se`."""

    rows: pd.DataFrame

    @property
    def lost(self) -> list[str]:
        """The quantities of which no value is left."""
        left = self.rows.groupby("parameter", sort=False)["_after"].count()
        return [str(name) for name in left.index[left == 0]]

    def beyond(self, share: float, standard_errors: float) -> pd.DataFrame:
        """The values that move by more than both, the farthest first."""
        rows = self.rows
        gap, size = (rows["_after"] - rows["_before"]).abs(), np.maximum(rows["_after"], rows["_before"])
        times = np.minimum(gap / (share * size), gap / (standard_errors * rows["_se"]))
        return rows.assign(_times=times).query("_times > 1").sort_values("_times", ascending=False, kind="stable")


def changes_with(fit: Fit, settings: Mapping[str, Any], data: Data | None = None) -> Changes | None:
    refit = refit_with(fit, settings, data)
    return _compared(fit, refit) if refit else None


def refit_with(fit: Fit, settings: Mapping[str, Any], data: Data | None = None) -> Fit | None:
    """None if that would take long, is refused, or fails."""
    model, estimator = fit.model, fit.estimator
    if estimator.cost_of_building + ROUNDS_OF_A_SEARCH * estimator.step_cost > MOST_WORK:
        return None
    estimator.work.doing = f"Trying a remedy in {fit.name}"
    try:
        data, own = data or model.data, model.settings
        other = Model(data, parse_settings({**own.given, **settings}, data, own.where, own.folder))
        other.check_data()
    except InputError:
        return None
    refitting = Estimator(other, work=estimator.work.apart())
    same_unknowns = _unknowns(other) == _unknowns(model)
    start = np.clip(fit.x, other.bounds.lower, other.bounds.upper) if same_unknowns else None
    refit = fit_from(fit.name, refitting, start)
    return refit if refit.converged else None


def _unknowns(model: Model) -> tuple[object, ...]:
    return model.size, [(name, it.coefficients.unknowns) for name, it in model.parameters.items() if it.free.any()]


def _compared(fit: Fit, refit: Fit) -> Changes:
    before, after = fit.model.report.rows, refit.model.report.rows
    names = [name for name in KEY_ESTIMATES if name != "F" or "F_yearly" not in set(before.parameter)]
    key = before.parameter.isin(names).to_numpy() & np.isin(fit.status, [Status.ok, Status.at_bound])
    shared = [column for column in before.columns if column in after and column != "new"]
    found = first_with_the_same(before, after, shared)
    value, se = (np.append(it, np.nan)[found] for it in (refit.value, refit.se))
    return Changes(before.assign(_before=fit.value, _after=value, _se=np.where(np.isnan(fit.se), se, fit.se))[key])
