"""Pseudo-true values: where the estimates would settle if the data had no scatter.

Maximising the likelihood of the expected data would not show them: a normal catch, a beta estimate and overdispersed
returns all read a lack of scatter as news about the mean. Iteratively reweighted least squares does not, and returns
the truth whenever the model can.
"""

from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.design.evaluation.row_truth import true_shape
from tagback.design.evaluation.scenario import Scenario
from tagback.inference.fitting.estimator import Estimator
from tagback.model.model import Model
from tagback.model.parameters.links import to_link

MOST_REWEIGHTINGS = 30


class PseudoTrue(NamedTuple):
    x: Floats  # dispersion stays at its true value
    is_exact: bool  # whether the model then expects what the truth does
    estimator: Estimator


def pseudo_true_values(scenario: Scenario) -> PseudoTrue:
    model, expected = scenario.model, scenario.expected
    estimator = scenario.typical_estimator()
    x = _at_truth(estimator, scenario)
    if _expects(model, x, expected):
        return PseudoTrue(x, True, estimator)

    estimator = scenario.estimator()
    x = _at_truth(estimator, scenario)
    free = ~model.random_effects.is_sd & ~model.is_dispersion
    if not model.random_effects:
        x = np.where(free, estimator.search().x[:, 0], x)
    for _ in range(MOST_REWEIGHTINGS if free.any() else 0):
        mean_before, _ = model.mean_and_dispersion(x)
        x = _least_squares(estimator, x, free)
        if _expects(model, x, mean_before):
            break
    return PseudoTrue(x, _expects(model, x, expected), estimator)


def _at_truth(estimator: Estimator, scenario: Scenario) -> Floats:
    """The unknowns at their true values. Those that have none, and random terms, stay where a search starts them."""
    model, x = estimator.model, estimator.start.copy()
    for parameter, rows in model.reported.anchors():
        x[parameter.coefficients.unknowns] = to_link(parameter.coefficients.link, scenario.true_values[rows])
        for curve in parameter.curves:
            if curve.unknowns:
                location, scale = curve.unknowns
                x[location.unknowns], x[scale.unknowns] = true_shape(scenario.truth, parameter.name, curve)
    return np.clip(np.where(np.isfinite(x), x, estimator.start), model.bounds.lower, model.bounds.upper)


def _expects(model: Model, x: Floats, expected: Floats) -> bool:
    return bool(np.allclose(model.mean_and_dispersion(x)[0], expected, rtol=1e-5, atol=1e-8))


def _least_squares(estimator: Estimator, x: Floats, free: Mask) -> Floats:
    """The closest fit to the expected data, with the weights at x."""
    from scipy.optimize import least_squares  # slow to load, and seldom needed

    model = estimator.model
    weight = np.sqrt(model.precision(*model.mean_and_dispersion(x)).diagonal())
    unit = estimator.transform.unit(x[:, None])[free, 0]
    lower, upper = model.bounds.lower[free], model.bounds.upper[free]

    def with_free_at(values: Floats) -> Floats:
        whole = x.copy()
        whole[free] = values
        return whole

    def residuals(scaled: Floats) -> Floats:
        return np.asarray(weight * (model.mean_and_dispersion(with_free_at(scaled * unit))[0] - estimator.typical))

    def jacobian(scaled: Floats) -> Floats:
        return np.asarray(model.linearise(with_free_at(scaled * unit))[2].toarray()[:, free] * weight[:, None] * unit)

    start = x[free] / unit
    if not np.isfinite(residuals(start)).all():
        return x
    found = unit * least_squares(residuals, start, jacobian, (lower / unit, upper / unit), ftol=1e-12, max_nfev=50).x
    near = 1e-6 * unit  # the method stays strictly inside the bounds
    return with_free_at(np.select([found < lower + near, found > upper - near], [lower, upper], found))
