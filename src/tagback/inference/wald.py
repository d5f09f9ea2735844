"""Wald intervals that stay in range."""

from typing import Any, get_args

import numpy as np
from numpy.typing import NDArray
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


def wald_intervals(model: Model, value: Floats, se: Floats, level: float = 0.95) -> Floats:
    """The lower and the upper ends, for a batch of fits."""
    return wald_limits(model, value, critical_values(model, value, se, level) * se)[0]


@np.errstate(all="ignore")
def wald_limits(model: Model, value: Floats, half_width: Floats) -> tuple[Floats, Floats]:
    """Symmetric on the link's scale, and cut off at the bounds. But not at one that the estimate itself has passed.

    Also gives the share of the half-width that each end keeps.
    """
    (lower, upper), links = ranges(model), model.report.for_each_row(lambda rows: rows.link)
    ends, reached = np.empty((2, 2, *value.shape))
    for link in get_args(Link):
        rows = links == link
        at, centre, steps = value[rows], to_link(link, value[rows]), np.multiply.outer([-1, 1], half_width[rows])
        slope = at * (1 - at) if link == "logit" else at if link == "log" else 1
        low, high = whole = np.where(np.isfinite(centre), from_link(link, centre + steps / slope), at + steps)
        ends[0, rows] = np.where(at < lower[rows], low, np.maximum(low, lower[rows]))
        ends[1, rows] = np.where(at > upper[rows], high, np.minimum(high, upper[rows]))
        reached[:, rows] = 1
        if (cut := (ends[:, rows] != whole) & np.isfinite(half_width[rows])).any():
            reached[:, rows] = np.where(cut, np.fmin((to_link(link, ends[:, rows]) - centre) * slope / steps, 1), 1)
    return ends, reached


def on_links(links: NDArray[Any], values: Floats) -> Floats:
    """Each value on its own link's scale."""
    return np.select([links == link for link in get_args(Link)], [to_link(link, values) for link in get_args(Link)])


def off_links(links: NDArray[Any], values: Floats) -> Floats:
    return np.select([links == link for link in get_args(Link)], [from_link(link, values) for link in get_args(Link)])
