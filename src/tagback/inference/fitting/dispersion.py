"""Cox and Reid's adjustment, which removes the downward bias of a dispersion that is estimated by maximum likelihood.

Every other parameter that is fitted uses up some of the scatter, as in a variance with n in place of n − p. The
adjusted profile likelihood gives it back, by adding half the log determinant of those parameters' information to the
nll. That is nearly a straight line in log dispersion, so it acts as a prior that is a power of the dispersion. The
power is found by iteration.

The adjustment depends on the parameters' scale. Rates are taken as square roots, on which the information of a count
does not change with its mean; with logarithms, sparse returns leave about three times the bias.
"""

import numpy as np

from tagback.arrays import Floats, Mask, chunks
from tagback.autodiff import Inputs, take_columns
from tagback.inference.fitting.estimator import TOLERANCE, Estimator
from tagback.model.likelihood.priors import DISPERSION_POWERS
from tagback.model.model import OBSERVED
from tagback.solve.backend import Backend, backend_for
from tagback.solve.newton import Minimum

MOST_ROUNDS = 40
SETTLED = 0.02  # a change of the power; each fitted parameter adds about a half to it
DIFFERENCE_STEP = 1e-4  # in log dispersion


def with_corrected_dispersion(
    estimator: Estimator, data: Floats, found: Minimum, tolerance: float = TOLERANCE
) -> tuple[Minimum, Inputs]:
    """From maximum likelihood fits to adjusted ones, if the model asks for that; and the inputs that they minimise."""
    model = estimator.model
    if not model.corrects_dispersion:
        return found, {OBSERVED: data}
    x, converged = found.x.copy(), found.converged.copy()
    power = np.zeros((model.is_dispersion.sum(), data.shape[1]))
    inputs = {OBSERVED: data, DISPERSION_POWERS: power}
    pace, change = np.ones_like(power), np.zeros_like(power)
    backend = backend_for(model.objective, data.shape[1])
    unsettled = np.flatnonzero(converged)
    for _ in range(MOST_ROUNDS):
        if not len(unsettled):
            break
        parts = [unsettled[part] for part in chunks(len(unsettled), backend.width)]
        wanted = np.hstack([_powers(estimator, backend, x[:, part], take_columns(inputs, part)) for part in parts])
        gap = np.nan_to_num(wanted - power[:, unsettled])
        # The power jumps where another value leaves its bound; halving the pace at each turn closes in on that point.
        pace[:, unsettled] /= np.where(gap * change[:, unsettled] < 0, 2, 1)
        change[:, unsettled] = pace[:, unsettled] * gap
        unsettled = unsettled[(np.abs(change[:, unsettled]) > SETTLED).any(axis=0)]
        if len(unsettled):
            power[:, unsettled] += change[:, unsettled]
            again = estimator.minimise(take_columns(inputs, unsettled), x[:, unsettled], tolerance=tolerance)
            x[:, unsettled], converged[unsettled] = again.x, again.converged
            unsettled = unsettled[again.converged]
    converged[unsettled] = False
    return Minimum(x, found.value, converged, found.rounds), inputs


def _powers(estimator: Estimator, backend: Backend, x: Floats, inputs: Inputs) -> Floats:
    """How fast half the log determinant falls with each log dispersion, as the other unknowns follow their optimum."""
    model, effects, transform = estimator.model, estimator.model.random_effects, estimator.transform
    gradient, hessians, _ = estimator.derivatives(backend, x, inputs)
    free: Mask = (x > transform.lower) & (x < transform.upper)
    free[model.is_dispersion | effects.is_sd] = False
    integrated = np.repeat(effects.is_effect[:, None], x.shape[1], axis=1)  # Laplace's method has allowed for these
    fixed_effects = free & ~integrated

    def half_log_determinant(at: Floats, hessians_there: Floats) -> Floats:
        shift = estimator.slight_curvature(at)
        log_determinant = backend.log_determinants(hessians_there, shift, free)
        if effects:
            log_determinant = log_determinant - backend.log_determinants(hessians_there, shift, integrated)
        to_square_roots: Floats = (fixed_effects * np.log(transform.unit(at))).sum(axis=0)
        return (log_determinant + to_square_roots) / 2

    here = half_log_determinant(x, hessians)
    most = fixed_effects.sum(axis=0) / 2
    members, shift = np.arange(x.shape[1]), estimator.slight_curvature(x)
    powers = []
    for parameter in model.dispersion_parameters:
        for unknown in np.arange(model.size)[parameter.coefficients.unknowns]:
            step = np.zeros_like(x)
            step[unknown] = DIFFERENCE_STEP * (x[unknown] if parameter.coefficients.link == "identity" else 1)
            moved = x + backend.solve(hessians, members, shift, ~free, step, np.zeros_like(gradient))
            there = half_log_determinant(moved, estimator.derivatives(backend, moved, inputs)[1])
            fall = (here - there) / DIFFERENCE_STEP
            # Information falls as dispersion rises, and rises with the size of a negative binomial.
            powers.append(np.clip(fall, -most, 0) if parameter.name == "size" else np.clip(fall, 0, most))
    return np.array(powers)
