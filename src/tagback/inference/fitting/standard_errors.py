"""Standard errors from the observed information at the end of a fit, for one data set or a batch."""

import numpy as np

from tagback.arrays import Floats, Mask, chunks
from tagback.autodiff import Inputs, take_columns
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.status import Estimates, Status, classify
from tagback.model.model import OBSERVED, Model
from tagback.solve.backend import uses_batch_backend
from tagback.solve.pseudo_inverse import CovarianceRoot, PseudoInverse

# Along a direction with less curvature than this, relative to its unknowns' own, SEs would grow 3,000-fold.
FLAT = 1e-7
NEARLY_FLAT = 1e-4
NO_SLOPE = 1e-6  # of the nll, for each unit of an unknown


def estimates_of_batch(estimator: Estimator, x: Floats, inputs: Inputs, wanted: Mask) -> Estimates:
    """Estimates for the wanted fits of a batch. Those with a nearly flat direction get a closer look, one by one."""
    model = estimator.model
    values, variances = np.full((2, len(model.reported), x.shape[1]), np.nan)
    flat = np.zeros(values.shape, bool)
    if not model.random_effects and uses_batch_backend(model.objective, x.shape[1]):
        values, variances, idle = _variances_together(estimator, x, inputs)
        moved = _with_idle_at_zero(model, x, inputs[OBSERVED], idle)
        again = np.flatnonzero((moved != x).any(axis=0))
        if len(again):
            found = _variances_together(estimator, moved[:, again], take_columns(inputs, again))
            values[:, again], variances[:, again], idle[:, again] = found
        flat = model.reported.depends_on(idle)
        variances[:, (x >= model.bounds.runaway[:, None]).any(axis=0)] = np.nan
    with np.errstate(invalid="ignore"):
        every = classify(estimator, values, np.sqrt(variances), flat)
    for column in np.flatnonzero(wanted & np.isnan(variances).any(axis=0)).tolist():
        this = slice(column, column + 1)
        one, _ = estimates_of_one(estimator, x[:, this], take_columns(inputs, this))
        every.value[:, this], every.se[:, this], every.status[:, this] = one.value, one.se, one.status
    every.value[:, ~wanted] = every.se[:, ~wanted] = np.nan
    every.status[:, ~wanted] = Status.ok
    return every


def estimates_of_one(estimator: Estimator, x: Floats, inputs: Inputs) -> tuple[Estimates, CovarianceRoot]:
    """Estimates for a batch of one fit, and the root of their covariance."""
    gradient, hessians, diagonal = estimator.marginal_derivatives(x, inputs)
    moved = _with_idle_at_zero(estimator.model, x, inputs[OBSERVED], _is_idle(estimator, x, gradient, diagonal))
    if (moved != x).any():
        gradient, hessians, _ = estimator.marginal_derivatives(moved, inputs)
    held, added_curvature = _at_bounds(estimator, moved, gradient)
    return _delta_method(estimator, moved[:, 0], hessians[0], ~held[:, 0], added_curvature[:, 0])


def invert(estimator: Estimator, x: Floats, information: Floats, free: Mask) -> PseudoInverse:
    """The pseudo-inverse of an information matrix at x, among the free unknowns."""
    usable = information if np.isfinite(information).all() else np.zeros_like(information)
    return PseudoInverse.of(usable, estimator.slight_curvature(x[:, None])[:, 0], free, FLAT)


def _variances_together(estimator: Estimator, x: Floats, inputs: Inputs) -> tuple[Floats, Floats, Mask]:
    """The reported values, their variances, and the idle unknowns, on the batch back end."""
    from tagback.solve.batch_backend import BatchBackend

    reported = estimator.model.reported
    backend = BatchBackend(estimator.model.objective)
    values, variances = np.empty((2, len(reported), x.shape[1]))
    idle = np.empty(x.shape, bool)
    for part in chunks(x.shape[1], backend.width):
        here = x[:, part]
        gradient, hessians, diagonal = estimator.derivatives(backend, here, take_columns(inputs, part))
        least_pivot = NEARLY_FLAT * (np.abs(diagonal) + estimator.slight_curvature(here))
        idle[:, part] = _is_idle(estimator, here, gradient, diagonal)
        held, added_curvature = _at_bounds(estimator, here, gradient)
        free = ~held & ~idle[:, part] & ~estimator.identifiability.redundant[:, None]
        evaluation = reported.evaluate(here)
        values[:, part] = evaluation.values
        variances[:, part] = backend.variances(hessians, added_curvature, free, least_pivot, reported, evaluation)
    return values, variances, idle


def _at_bounds(estimator: Estimator, x: Floats, gradient: Floats) -> tuple[Mask, Floats]:
    """The unknowns that are held at a bound, and the curvature to add for those that press on one but are not held.

    A rate with no returns, or a dispersion of 1, is held. But to take M at its bound as known would make the SE of F
    much too small. Against a slope g the likelihood falls away within about 1/g, which is as if the curvature were g²;
    and between two bounds no SD exceeds half their distance.
    """
    model, transform = estimator.model, estimator.transform
    slope = gradient * transform.unit(x)
    pressing = ((x <= transform.lower) & (slope > NO_SLOPE)) | ((x >= transform.upper) & (slope < -NO_SLOPE))
    ran_away = x >= model.bounds.runaway[:, None]
    may_be_held = transform.on_log_scale & (x == 0)
    if F_new := model.parameters.get("F_new"):  # it is of no interest how fast all such fish were taken
        may_be_held[F_new.coefficients.unknowns] |= ran_away[F_new.coefficients.unknowns]
    pressing &= may_be_held | ~ran_away
    may_be_held[model.is_dispersion] = True
    curvature = gradient**2 + 4 / (transform.upper - transform.lower) ** 2
    return pressing & may_be_held, (pressing & ~may_be_held) * curvature


def _is_idle(estimator: Estimator, x: Floats, gradient: Floats, diagonal: Floats) -> Mask:
    """The unknowns that have no effect at this point, as reporting has none where F is 0."""
    unit = estimator.transform.unit(x)
    return np.asarray((np.abs(gradient * unit) < 1e-12) & (np.abs(diagonal * unit * unit) < 1e-12))


def _with_idle_at_zero(model: Model, x: Floats, data: Floats, idle: Mask) -> Floats:
    """x with its idle unknowns at 0, where that leaves the likelihood as it is.

    If F · reporting is estimated as 0, either could be the 0. With both at 0, both are seen to be unidentifiable.
    """
    x = x.copy()
    columns = np.flatnonzero((idle & (x > 0)).any(axis=0))
    if len(columns):
        moved = np.where(idle[:, columns] & (model.bounds.lower[:, None] == 0), 0, x[:, columns])
        with np.errstate(invalid="ignore"):
            same = np.abs(model.nll(moved, data[:, columns]) - model.nll(x[:, columns], data[:, columns])) < 1e-9
        x[:, columns[same]] = moved[:, same]
    return x


def _delta_method(
    estimator: Estimator, x: Floats, hessian: Floats, free: Mask, added_curvature: Floats
) -> tuple[Estimates, CovarianceRoot]:
    reported, bounds = estimator.model.reported, estimator.model.bounds
    values, gradients = reported.linearise(x)
    _ = estimator.identifiability  # now, before the large matrices below take up the memory
    pressing = added_curvature > 0
    inverse = invert(estimator, x, hessian, free & ~pressing)
    if pressing.any() and np.isfinite(hessian).all():
        inverse = inverse.with_unknowns_released(hessian, added_curvature)
    root = inverse.covariance_root(gradients)
    se = root.sd
    # A direction that is barely flat takes a value with it only if it would at least double that value's variance.
    flat = inverse.not_estimable(gradients, share=1e-3, least=np.sqrt(FLAT) * se)
    ran_away = x >= bounds.runaway
    if ran_away.any():
        flat |= reported.depends_on(ran_away & ~bounds.is_additive)
        # With added effects, most values are contrasts, from which one that has run away may cancel.
        flat |= reported.depends_on(ran_away) & (se > np.abs(values))
    return classify(estimator, values[:, None], se[:, None], flat[:, None]), root
