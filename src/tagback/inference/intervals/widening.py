"""Two cases in which the likelihood's own intervals are known to be too narrow, and a second fit mends them all.

The likelihood of a random effect's SD is skewed, and its peak is often at 0, where the effects seem known exactly.
Multiplying it by the SD moves the peak to about its mean.

A normal error reads a catch's scatter as news about its mean. Where nearly every catch has an F of its own there is too
little scatter, and abundance comes out low by about cv². A gamma error uses only the mean.
"""

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask, dot
from tagback.inference.fit import Fit
from tagback.inference.fitting.standard_errors import estimates_of_one
from tagback.inference.intervals.wald import wald_limits
from tagback.inference.intervals.wald_validity import NEAR, has_wide_normal_catches, normal_catches
from tagback.model.likelihood.priors import SD_POWERS
from tagback.model.model import OBSERVED
from tagback.model.parameters.links import from_links, inverse_link_slopes, to_links
from tagback.model.parameters.random_effects import TYPICAL_SD

STEPS_TO_REFIT = 4
SHIFT_SHOWS = 0.1  # in SEs


def beside_a_small_sd(fit: Fit, critical: float) -> Mask:
    """The SDs that are near 0, and with them all the other values. An interval reaches `critical` SEs."""
    reported = fit.model.reported
    small = reported.is_sd & ~reported.is_constant & ~(fit.value >= NEAR * critical * fit.se)
    others = ~reported.is_sd & ~np.isnan(fit.se)
    return np.asarray(small.any() & fit.converged & (small | others))


def with_larger_sds(fit: Fit, critical: float) -> Floats | None:
    """The intervals with the likelihood multiplied by each SD; None if the refit fails, or is beyond the budget."""
    estimator, model = fit.estimator, fit.model
    if estimator.budget.left < STEPS_TO_REFIT * estimator.step_cost + estimator.cost_of_hessian:
        return None
    estimator.budget.begin(f"Allowing for the SDs of {fit.name}")
    effects = model.random_effects
    start = np.where(effects.is_sd, np.maximum(1.2 * fit.x, TYPICAL_SD / 2), fit.x)
    inputs = {OBSERVED: fit.observed[:, None], SD_POWERS: np.ones(len(effects.terms))}
    found = estimator.refit(model.objective, start[:, None], inputs, fit.held)
    if not found.converged[0]:
        return None
    estimates, _ = estimates_of_one(estimator, found.x, inputs)
    ends = wald_limits(model, estimates.value, critical * estimates.se)[0][..., 0]
    # So near to 0, the likelihood is more like a parabola in the SD than in its logarithm.
    is_sd = model.reported.is_sd
    ends[0, is_sd] = np.fmax(fit.value - critical * fit.se, 0)[is_sd]
    ends[1, is_sd] = (estimates.value + critical * estimates.se)[is_sd, 0]
    return np.asarray(ends)


@np.errstate(all="ignore")
def with_gamma_catches(fit: Fit, ends: Floats) -> Floats:
    """The intervals, moved by one step of Fisher's scoring towards that error. NaN where it makes no difference."""
    model, reported = fit.model, fit.model.reported
    if not has_wide_normal_catches(model) or not fit.converged:
        return np.full_like(ends, np.nan)
    linear = fit.diagnosis.linear
    slopes = np.zeros(len(fit.observed))
    for catch in normal_catches(model):  # the two nlls' slopes in the mean differ by (z² − 1)/mean
        mean = linear.mean[catch.rows]
        z = (fit.observed[catch.rows] / mean - 1) / catch.cv
        slopes[catch.rows] = np.where(catch.fished, (z * z - 1) / mean, 0)
    step = -linear.root @ (linear.root.T @ dot(sparse.csr_array(linear.jacobian.T), slopes))
    shift = dot(reported.linearise(fit.x)[1], step)
    links = reported.links
    moved = from_links(links, to_links(links, ends) + shift / inverse_link_slopes(links, fit.value))
    return np.where(np.abs(shift) > SHIFT_SHOWS * fit.se, np.clip(moved, reported.lower, reported.upper), np.nan)
