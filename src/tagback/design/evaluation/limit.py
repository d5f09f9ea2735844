"""Where the estimates would settle if the data had no scatter.

Maximising the likelihood of the expected data would not show it: a normal catch, a beta estimate and overdispersed
returns all read a lack of scatter as news about the mean. Weighted least squares does not, and returns the truth
whenever the model can.
"""

from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.design.evaluation.row_truth import true_shape
from tagback.design.evaluation.scenario import Scenario
from tagback.inference.estimator import Estimator
from tagback.model.coefficients import to_link
from tagback.model.model import Model

MOST_REWEIGHTINGS = 30


class Limit(NamedTuple):
    x: Floats  # dispersion stays at its true value
    is_exact: bool  # whether the model then expects what the truth does
    estimator: Estimator


def limiting_estimate(scenario: Scenario) -> Limit:
    model, expected = scenario.model, scenario.expected
    x = _at_truth(estimator := scenario.standing, scenario)
    if _agrees(model, x, expected):
        return Limit(x, True, estimator)
    x = _at_truth(estimator := scenario.estimator(), scenario)
    free = ~model.effects.sds
    free[model.scatter.coefficients.unknowns] = False
    x = x if model.effects else np.where(free, estimator.search().x[:, 0], x)
    for _ in range(MOST_REWEIGHTINGS if free.any() else 0):
        before, x = x, _least_squares(estimator, x, free)
        if _agrees(model, x, model.mean_and_spread(before)[0]):
            break
    return Limit(x, _agrees(model, x, expected), estimator)


def _at_truth(estimator: Estimator, scenario: Scenario) -> Floats:
    """Random effects and their SDs stay where any search starts them."""
    model, truth, x = estimator.model, scenario.truth, estimator.start.copy()
    for parameter, rows in model.report.anchors():
        it = parameter.coefficients
        x[it.unknowns] = to_link(it.link, truth[rows])
        for curve in (it for it in parameter.curves if it.extras):
            for extra, shape in zip(curve.extras, true_shape(scenario.values, parameter.name, curve), strict=True):
                x[extra.unknowns] = shape
    return np.clip(np.where(np.isfinite(x), x, estimator.start), model.bounds.lower, model.bounds.upper)


def _agrees(model: Model, x: Floats, expected: Floats) -> bool:
    return bool(np.allclose(model.mean_and_spread(x)[0], expected, rtol=1e-5, atol=1e-8))


def _least_squares(estimator: Estimator, x: Floats, free: Mask) -> Floats:
    from scipy.optimize import least_squares  # slow to load, and seldom needed

    model, cells = estimator.model, len(estimator.typical)
    weight = np.sqrt(model.precision(*model.mean_and_spread(x)).diagonal())
    unit = estimator.space.unit(x[:, None])[free, 0]
    lower, upper = model.bounds.lower[free], model.bounds.upper[free]

    def full(scaled: Floats) -> Floats:
        whole = x.copy()
        whole[free] = scaled * unit
        return whole

    def residuals(scaled: Floats) -> Floats:
        return np.asarray(weight * (model.mean_and_spread(full(scaled))[0] - estimator.typical))

    def jacobian(scaled: Floats) -> Floats:
        return np.asarray(model.moments.linearise(full(scaled))[1][:cells].toarray()[:, free] * weight[:, None] * unit)

    if not np.isfinite(residuals(x[free] / unit)).all():
        return x
    found = least_squares(residuals, x[free] / unit, jacobian, (lower / unit, upper / unit), ftol=1e-12, max_nfev=50)
    whole = full(found.x)
    near = 1e-6 * unit  # the method stays strictly inside the bounds
    whole[free] = np.where(whole[free] < lower + near, lower, np.where(whole[free] > upper - near, upper, whole[free]))
    return whole
