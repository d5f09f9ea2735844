"""Wald intervals that stay in range."""

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.model.model import Model
from tagback.model.parameters.links import LINKS, from_link, inverse_link_slopes, to_link


def critical_values(model: Model, value: Floats, se: Floats, level: float) -> Floats:
    """For each fit, how many SEs an interval reaches: Student's t where a corrected dispersion scales them.

    A variance x on df degrees of freedom has an SE of x √(2/df), which gives df.
    """
    df = np.full(value.shape[1], np.inf)
    if model.corrects_dispersion:
        rows = model.reports_dispersion
        df = np.fmin.reduce([df, *np.maximum(2 * (value[rows] / se[rows]) ** 2, 1)])
    critical = np.full(len(df), special.ndtri((1 + level) / 2))
    few = np.isfinite(df)
    critical[few] = special.stdtrit(df[few], (1 + level) / 2)
    return critical


def wald_intervals(model: Model, value: Floats, se: Floats, level: float = 0.95) -> Floats:
    """The lower and the upper ends, for a batch of fits."""
    return wald_limits(model, value, critical_values(model, value, se, level) * se)[0]


@np.errstate(all="ignore")
def wald_limits(model: Model, value: Floats, half_width: Floats) -> tuple[Floats, Floats]:
    """The two ends, and the share of the half-width that each keeps.

    They are symmetric on the link's scale, and cut off at the bounds; but not at one that the estimate has passed.
    """
    reported = model.reported
    ends, reached = np.empty((2, *value.shape)), np.ones((2, *value.shape))
    for link in LINKS:
        rows = reported.links == link
        estimate, lower, upper = value[rows], reported.lower[rows, None], reported.upper[rows, None]
        centre = to_link(link, estimate)
        slope = inverse_link_slopes(link, estimate)
        steps = np.multiply.outer([-1, 1], half_width[rows])
        uncut = np.where(np.isfinite(centre), from_link(link, centre + steps / slope), estimate + steps)
        ends[0, rows] = np.where(estimate < lower, uncut[0], np.maximum(uncut[0], lower))
        ends[1, rows] = np.where(estimate > upper, uncut[1], np.minimum(uncut[1], upper))
        cut = (ends[:, rows] != uncut) & np.isfinite(half_width[rows])
        if cut.any():
            reached[:, rows] = np.where(cut, np.fmin((to_link(link, ends[:, rows]) - centre) * slope / steps, 1), 1)
    return ends, reached
