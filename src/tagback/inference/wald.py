"""Wald intervals that stay in range."""

from typing import get_args

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.inference.status import ranges
from tagback.model.coefficients import from_link, to_link
from tagback.model.model import Model
from tagback.study.quantities import Link


def critical_values(model: Model, value: Floats, se: Floats, level: float) -> Floats:
    """For each fit, how many SEs an interval reaches: Student's t where a corrected dispersion scales them.

    A variance x on df degrees of freedom has an SE of x √(2/df), which gives df.
    """
    df = np.full(value.shape[1], np.inf)
    if model.corrects_dispersion:
        rows = (model.report.rows.parameter == model.scatter.name).to_numpy()
        df = np.fmin.reduce([df, *np.maximum(2 * (value[rows] / se[rows]) ** 2, 1)])
    reach, few = np.full(len(df), special.ndtri((1 + level) / 2)), np.isfinite(df)
    reach[few] = special.stdtrit(df[few], (1 + level) / 2)
    return reach


def wald_intervals(model: Model, value: Floats, se: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    half, (lower, upper) = critical_values(model, value, se, level) * se, ranges(model)
    links = model.report.for_each_row(lambda rows: rows.link)
    low, high = np.empty((2, *value.shape))
    for link in get_args(Link):
        rows = links == link
        low[rows], high[rows] = linked_interval(link, value[rows], half[rows], lower[rows], upper[rows])
    return low, high


def linked_interval(
    link: Link, value: Floats, half_width: Floats, lower: Floats | float, upper: Floats | float
) -> tuple[Floats, Floats]:
    """Symmetric on the link's scale, and cut off at the bounds. But not at one that the estimate itself has passed."""
    centre = to_link(link, value)
    with np.errstate(all="ignore"):
        slope = {"identity": np.ones_like(value), "log": value, "logit": value * (1 - value)}[link]
        low, high = (
            np.where(np.isfinite(centre), from_link(link, centre + step / slope), value + step)
            for step in (-half_width, half_width)
        )
    return np.where(value < lower, low, np.maximum(low, lower)), np.where(value > upper, high, np.minimum(high, upper))
