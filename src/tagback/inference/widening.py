"""Two cases in which the likelihood's own intervals are known to be too narrow, and a second fit mends them all.

The likelihood of a random effect's SD is skewed, and its peak is often at 0, where the effects seem known exactly.
Multiplying it by the SD moves the peak to about its mean.

A normal error reads a catch's scatter as news about its mean. Where nearly every catch has an F of its own there is too
little scatter, and abundance comes out low by about cv². A gamma error uses only the mean.
"""

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask, dot
from tagback.inference.doubt import NEAR, has_wide_normal_catches
from tagback.inference.fitted import Fit
from tagback.inference.status import ranges
from tagback.inference.uncertainty import assess_one
from tagback.inference.wald import off_links, on_links, wald_limits
from tagback.model.random import TYPICAL_SD
from tagback.model.terms.catch import NormalCatch

ROUNDS = 4
SHIFT_SHOWS = 0.1  # in SEs


def beside_a_small_sd(fit: Fit, reach: float) -> Mask:
    """The SDs that are near 0, and with them all the other values. `reach` is half an interval, in SEs."""
    report = fit.model.report
    near = report.is_sd & ~report.is_constant & ~(fit.value >= NEAR * reach * fit.se)
    return np.asarray(near.any() & fit.converged & (near | (~report.is_sd & ~np.isnan(fit.se))))


def with_larger_sds(fit: Fit, reach: float) -> Floats | None:
    """None if the refit fails, or the work that is left does not suffice."""
    estimator, model = fit.estimator, fit.model
    if estimator.work.left < ROUNDS * estimator.step_cost + estimator.cost_of_curvature:
        return None
    estimator.work.doing = f"Allowing for the SDs of {fit.name}"
    start, sds = fit.x.copy(), model.effects.sds
    start[sds] = np.maximum(1.2 * start[sds], TYPICAL_SD / 2)
    inputs = model.objective.favouring_sds(fit.observed)[:, None]
    found = estimator.refit(model, model.objective, start[:, None], inputs, estimator.holding(fit.held))
    if not found.converged[0]:
        return None
    estimates = assess_one(estimator, found.x[:, 0], inputs[:, 0])[0]
    ends, is_sd = wald_limits(model, estimates.value, reach * estimates.se)[0][..., 0], model.report.is_sd
    # So near to 0, the likelihood is more like a parabola in the SD than in its logarithm.
    ends[:, is_sd] = np.fmax(fit.value - reach * fit.se, 0)[is_sd], (estimates.value + reach * estimates.se)[is_sd, 0]
    return np.asarray(ends)


@np.errstate(all="ignore")
def with_gamma_catches(fit: Fit, ends: Floats) -> Floats:
    """The intervals, moved by one scoring step towards that error. NaN where it makes no difference."""
    model, report = fit.model, fit.model.report
    if not has_wide_normal_catches(model) or not fit.converged:
        return np.full_like(ends, np.nan)
    linear, slopes = fit.diagnosis.linear, np.zeros(len(fit.observed))
    for term, span in model.each_term():
        if type(term) is NormalCatch:  # the two nlls' slopes in the mean differ by (z² − 1)/mean
            z = (fit.observed[span] / linear.mean[span] - 1) / term.cv
            slopes[span] = np.where(term.fished, (z * z - 1) / linear.mean[span], 0)
    shift = -dot(
        report.linearise(fit.x)[1], linear.root @ (linear.root.T @ dot(sparse.csr_array(linear.jacobian.T), slopes))
    )
    links, at = report.for_each_row(lambda rows: rows.link), fit.value
    on_link = shift / np.select([links == "log", links == "logit"], [at, at * (1 - at)], 1)
    moved = np.clip(off_links(links, on_links(links, ends) + on_link), *(end[:, 0] for end in ranges(model)))
    return np.where(np.abs(shift) > SHIFT_SHOWS * fit.se, moved, np.nan)
