"""Standard errors from the curvature at the end of a fit, for one data set or a batch."""

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.estimator import Estimator
from tagback.inference.status import Estimates, Status, classify
from tagback.model.model import Model
from tagback.solve.curvature import in_parts, suits_kernels
from tagback.solve.spectrum import Root, Spectrum

# Along a direction with less curvature than this, relative to its unknowns' own, SEs would grow 3,000-fold.
FLAT = 1e-7
NEARLY_FLAT = 1e-4
NO_PULL = 1e-6


def assess(estimator: Estimator, x: Floats, data: Floats, wanted: Mask) -> Estimates:
    """Estimates for the wanted fits of a batch. Those with a nearly flat direction get a closer look, one by one."""
    model = estimator.model
    values, variances = np.full((2, len(model.report.expression), x.shape[1]), np.nan)
    flat = np.zeros(values.shape, bool)
    if suits_kernels(model.objective, x.shape[1]) and not model.effects:
        values, variances, idle = _variances_together(estimator, x, data)
        moved = _zero_the_idle(model, x, data, idle)
        if len(again := np.flatnonzero((moved != x).any(axis=0))):
            values[:, again], variances[:, again], idle[:, again] = _variances_together(
                estimator, moved[:, again], data[:, again]
            )
        flat = model.report.depends_on(idle)
        variances[:, (x >= model.bounds.endless[:, None]).any(axis=0)] = np.nan
    with np.errstate(invalid="ignore"):
        every = classify(estimator, values, np.sqrt(variances), flat)
    for column in np.flatnonzero(wanted & np.isnan(variances).any(axis=0)):
        one = assess_one(estimator, x[:, column], data[:, column])[0]
        every.value[:, [column]], every.se[:, [column]], every.status[:, [column]] = one.value, one.se, one.status
    every.value[:, ~wanted], every.se[:, ~wanted], every.status[:, ~wanted] = np.nan, np.nan, Status.ok
    return every


def _variances_together(estimator: Estimator, x: Floats, data: Floats) -> tuple[Floats, Floats, Mask]:
    from tagback.solve.lanes import InLanes

    model, algebra = estimator.model, InLanes(estimator.model.objective)
    values, variances = np.empty((2, len(model.report.expression), x.shape[1]))
    idle = np.empty(x.shape, bool)
    for part in in_parts(algebra, x.shape[1]):
        here = x[:, part]
        gradient, hessians, diagonal = estimator.evaluate(algebra, here, data[:, part])
        report = model.report.run(here)
        least_pivot = NEARLY_FLAT * (np.abs(diagonal) + estimator.slight_curvature(here))
        idle[:, part] = _is_idle(estimator, here, gradient, diagonal)
        held, give = _bounds(estimator, here, gradient)
        free = ~held & ~idle[:, part] & ~estimator.structure.redundant[:, None]
        values[:, part] = report.values
        variances[:, part] = algebra.variances(hessians, give, free, least_pivot, model.report, report.slopes)
    return values, variances, idle


def assess_one(estimator: Estimator, x: Floats, data: Floats) -> tuple[Estimates, Root]:
    """Estimates for one fit from the observed information, and R such that R Rᵀ is their covariance."""
    at, given = x[:, None], data[:, None]
    gradient, hessians, diagonal = estimator.curvature(at, given)
    moved = _zero_the_idle(estimator.model, at, given, _is_idle(estimator, at, gradient, diagonal))
    if (moved != at).any():
        gradient, hessians, _ = estimator.curvature(moved, given)
    held, give = _bounds(estimator, moved, gradient)
    return from_curvature(estimator, moved[:, 0], hessians[0], ~held[:, 0], give[:, 0])


def _bounds(estimator: Estimator, x: Floats, gradient: Floats) -> tuple[Mask, Floats]:
    """The unknowns that are held at a bound, and the curvature to add for those that press on one but could give.

    A rate with no returns, or a dispersion of 1, is held. But to take M at its bound as known would make the SE of F
    much too small. Against a slope g the likelihood falls away within about 1/g, which is as if the curvature were g²;
    and between two bounds no SD exceeds half their distance.
    """
    space = estimator.space
    pull = gradient * space.unit(x)
    pressing = ((x <= space.lower) & (pull > NO_PULL)) | ((x >= space.upper) & (pull < -NO_PULL))
    firm, endless = space.multiplies & (x == 0), x >= estimator.model.bounds.endless[:, None]
    if F_new := estimator.model.parameters.get("F_new"):  # it is of no interest how fast all such fish were taken
        firm[F_new.coefficients.unknowns] |= endless[F_new.coefficients.unknowns]
    pressing &= firm | ~endless
    firm[estimator.model.scatter.coefficients.unknowns] = True
    return pressing & firm, (pressing & ~firm) * (gradient**2 + 4 / (space.upper - space.lower) ** 2)


def _zero_the_idle(model: Model, x: Floats, data: Floats, idle: Mask) -> Floats:
    """When a product is 0 because one factor is, the other could as well be the 0. Making it so shows that of both."""
    x, columns = x.copy(), np.flatnonzero((idle & (x > 0)).any(axis=0))
    if len(columns):
        moved = np.where(idle[:, columns] & (model.bounds.lower[:, None] == 0), 0, x[:, columns])
        with np.errstate(invalid="ignore"):
            same = np.abs(model.nll(moved, data[:, columns]) - model.nll(x[:, columns], data[:, columns])) < 1e-9
        x[:, columns[same]] = moved[:, same]
    return x


def _is_idle(estimator: Estimator, x: Floats, gradient: Floats, diagonal: Floats) -> Mask:
    unit = estimator.space.unit(x)
    return np.asarray((np.abs(gradient * unit) < 1e-12) & (np.abs(diagonal * unit * unit) < 1e-12))


def from_curvature(
    estimator: Estimator, x: Floats, curvature: Floats, free: Mask, give: Floats
) -> tuple[Estimates, Root]:
    """Given which unknowns are free to vary, and what a bound adds to the curvature of those that press on one."""
    values, gradients = estimator.model.report.linearise(x)
    _ = estimator.structure  # now, before the large matrices below take up the memory
    spectrum = spectrum_at(estimator, x, curvature, free & ~(give > 0))
    if (give > 0).any() and np.isfinite(curvature).all():
        spectrum = spectrum.yielding(curvature, give)
    root = spectrum.lazy_root(gradients)
    se, report, bounds = root.sd, estimator.model.report, estimator.model.bounds
    # A direction that is barely flat takes a value with it only if it would at least double that value's variance.
    flat = spectrum.undetermined(gradients, share=1e-3, least=np.sqrt(FLAT) * se)
    if (endless := x >= bounds.endless).any():
        # With added effects, most values are contrasts, from which one that has run off may cancel.
        flat |= report.depends_on(endless & ~bounds.added) | (report.depends_on(endless) & (se > np.abs(values)))
    return classify(estimator, values[:, None], se[:, None], flat[:, None]), root


def spectrum_at(estimator: Estimator, x: Floats, curvature: Floats, free: Mask) -> Spectrum:
    usable = curvature if np.isfinite(curvature).all() else np.zeros_like(curvature)
    return Spectrum.of(usable, estimator.slight_curvature(x[:, None])[:, 0], free, FLAT)
