"""Intervals beside a random effect whose SD may be near 0.

The likelihood of such an SD is skewed, and its peak is often at 0, where the effects seem known exactly. Multiplying it
by the SD moves the peak to about its mean. One refit there gives intervals for all the values, which allow for the
variation that the data cannot rule out.
"""

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.doubt import NEAR
from tagback.inference.fitted import Fit
from tagback.inference.uncertainty import assess_one
from tagback.inference.wald import wald_limits
from tagback.model.random import TYPICAL_SD

ROUNDS = 4


def needs_widening(fit: Fit, reach: float) -> Mask:
    """The SDs that are near 0, and with them all the other values. `reach` is half an interval, in SEs."""
    report = fit.model.report
    near = report.is_sd & ~report.is_constant & ~(fit.value >= NEAR * reach * fit.se)
    return np.asarray(near.any() & fit.converged & (near | (~report.is_sd & ~np.isnan(fit.se))))


def widened_limits(fit: Fit, reach: float) -> Floats | None:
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
