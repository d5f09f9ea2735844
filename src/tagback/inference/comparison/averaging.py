"""Estimates averaged over rival models, with unconditional standard errors (Burnham and Anderson 2004)."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from tagback.arrays import Floats, Ints
from tagback.inference.comparison.common_values import common_values
from tagback.inference.comparison.tail_areas import TailAreas
from tagback.inference.fitting.status import Status
from tagback.inference.intervals.intervals import Intervals

COLUMNS = ["estimate", "se", "lower", "upper", "status", "interval"]
NEGLIGIBLE_WEIGHT = 0.001


def average(models: Sequence[Intervals], weights: Mapping[str, float], level: float) -> pd.DataFrame:
    """Each quantity that all the models have, in as much detail as any of them gives."""
    if len(models) > 1:
        models = [intervals for intervals in models if weights[intervals.fit.name] >= NEGLIGIBLE_WEIGHT]
        if common := common_values([intervals.fit.model for intervals in models]):
            index, rows = common
            weight = np.array([weights[intervals.fit.name] for intervals in models])
            return pd.concat([index, _averaged(models, rows, weight / weight.sum(), level)], axis=1)
    return pd.DataFrame(columns=["parameter", *COLUMNS])


def _averaged(models: Sequence[Intervals], rows: Ints, weight: Floats, level: float) -> pd.DataFrame:
    """`rows` has, for each model, its own row of each averaged value."""

    def of_each(part: Callable[[Intervals], NDArray[Any]]) -> NDArray[Any]:
        return np.stack([part(model)[..., row] for model, row in zip(models, rows, strict=True)], axis=-2)

    value = of_each(lambda model: model.fit.value)
    status = of_each(lambda model: model.fit.status)
    ends = np.where(status == Status.fixed, value, of_each(lambda model: model.ends))
    links = of_each(lambda model: model.fit.model.reported.links)
    lower, upper = TailAreas(value, ends, of_each(lambda model: model.reached), links, level).limits(weight)
    # A value at a bound has no SE, but it is not known. It counts with the SE that would reach as far as its interval.
    se_from_interval = (ends[1] - ends[0]) / special.ndtri((1 + level) / 2)
    se = np.where(status == Status.ok, of_each(lambda model: model.se), se_from_interval)

    same_in_all = (np.ptp(value, axis=0) < 1e-12) & (status != Status.ok).all(axis=0)
    mean = np.where(same_in_all, value[0], weight @ value)
    status = np.select([np.isnan(mean), same_in_all], [Status.not_identifiable, status.max(axis=0)], Status.ok)
    se = np.where(status == Status.ok, np.sqrt(weight @ (se**2 + (value - mean) ** 2)), np.nan)
    no_interval = (status == Status.fixed) | np.isnan(mean + lower) | np.isnan(upper)
    lower, upper = np.where(no_interval, np.nan, [lower, upper])
    methods = zip(of_each(lambda model: model.method).T, no_interval, strict=True)
    method = [None if has_none else _common_method(used) for used, has_none in methods]
    columns = [mean, se, lower, upper, [Status(code).name for code in status], method]
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))


def _common_method(methods: NDArray[Any]) -> str:
    used: set[str] = set(methods) - {None}
    return used.pop() if len(used) == 1 else "mixed"
