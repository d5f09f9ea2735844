"""Standard errors, statuses and Wald intervals at the end of a fit."""

from dataclasses import dataclass
from enum import IntEnum
from statistics import NormalDist
from typing import get_args

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.inference.estimator import Estimator, with_stiffness
from tagback.model.coefficients import from_link, to_link
from tagback.model.model import Model
from tagback.solve.curvature import suits_kernels
from tagback.solve.spectrum import Spectrum
from tagback.study.quantities import Link

# Along a direction with less curvature than this, relative to its unknowns' own, SEs would grow 3,000-fold.
FLAT = 1e-7
NEARLY_FLAT = 1e-4
NO_PULL = 1e-6


class Status(IntEnum):
    ok = 0
    fixed = 1
    at_bound = 2
    not_identifiable = 3


@dataclass(frozen=True)
class Estimates:
    """Arrays have a row for each of the model's `rows`, and a column for each data set. Blanks are NaN."""

    value: Floats
    se: Floats
    status: Ints


def assess(estimator: Estimator, x: Floats, data: Floats, wanted: Mask) -> Estimates:
    """Estimates for the wanted fits of a batch. Those with a nearly flat direction get a closer look, one by one."""
    values = np.full((len(estimator.model.reported_values), x.shape[1]), np.nan)
    variances = values.copy()
    if suits_kernels(estimator.model.objective, x.shape[1]):
        values, variances = _variances_together(estimator, x, data)
    with np.errstate(invalid="ignore"):
        every = classify(estimator, values, np.sqrt(variances), np.zeros(values.shape, bool))
    for column in np.flatnonzero(wanted & np.isnan(variances).any(axis=0)):
        one = assess_one(estimator, x[:, column], data[:, column])[0]
        every.value[:, [column]], every.se[:, [column]], every.status[:, [column]] = one.value, one.se, one.status
    every.value[:, ~wanted], every.se[:, ~wanted], every.status[:, ~wanted] = np.nan, np.nan, Status.ok
    return every


def _variances_together(estimator: Estimator, x: Floats, data: Floats) -> tuple[Floats, Floats]:
    from tagback.solve.lanes import InLanes

    model, algebra = estimator.model, InLanes(estimator.model.objective)
    values, variances = np.empty((2, len(model.reported_values), x.shape[1]))
    for part in (slice(start, start + algebra.width) for start in range(0, x.shape[1], algebra.width)):
        point, report = model.objective.run(x[:, part], with_stiffness(data[:, part])), model.report.run(x[:, part])
        gradient, weights = model.objective.sweep_back(point)
        hessians, diagonal = algebra.hessians(point.slopes, weights)
        least_pivot = NEARLY_FLAT * (np.abs(diagonal) + _slight_curvature(estimator, x[:, part]))
        free = ~held_at_bound(estimator, x[:, part], gradient)
        values[:, part] = report.values
        variances[:, part] = algebra.variances(hessians, free, least_pivot, model.report, report.slopes)
    return values, variances


def _slight_curvature(estimator: Estimator, x: Floats) -> Floats:
    return 1e-2 / estimator.space.unit(x) ** 2


def assess_one(estimator: Estimator, x: Floats, data: Floats) -> tuple[Estimates, Floats]:
    """Estimates for one fit from the observed information, and R such that R Rᵀ is their covariance."""
    value, gradient, hessian = derivatives(estimator.model, x, data)
    unit = estimator.space.unit(x[:, None])[:, 0]
    # When a product is 0 because one factor is, the other could as well be the 0: neither is known.
    idle = (
        (np.abs(gradient * unit) < 1e-12) & (np.abs(np.diag(hessian) * unit**2) < 1e-12) & (estimator.model.lower == 0)
    )
    if (idle & (x > 0)).any():
        moved = np.where(idle, 0, x)
        if abs((there := derivatives(estimator.model, moved, data))[0] - value) < 1e-9:
            x, (_, gradient, hessian) = moved, there
    return from_curvature(estimator, x, hessian, free=~held_at_bound(estimator, x[:, None], gradient[:, None])[:, 0])


def from_curvature(estimator: Estimator, x: Floats, curvature: Floats, free: Mask) -> tuple[Estimates, Floats]:
    """The same from any information matrix, given which unknowns are free to vary."""
    values, gradients = estimator.model.report.linearise(x)
    spectrum = spectrum_at(estimator, x, curvature, free)
    root, flat = spectrum.covariance_root(gradients), spectrum.undetermined(gradients, share=1e-3)
    return classify(estimator, values[:, None], np.linalg.norm(root, axis=1)[:, None], flat[:, None]), root


def spectrum_at(estimator: Estimator, x: Floats, curvature: Floats, free: Mask) -> Spectrum:
    usable = curvature if np.isfinite(curvature).all() else np.zeros_like(curvature)
    return Spectrum.of(usable, _slight_curvature(estimator, x[:, None])[:, 0], free, FLAT)


def derivatives(model: Model, x: Floats, data: Floats) -> tuple[float, Floats, Floats]:
    point = model.objective.run(x[:, None], with_stiffness(data[:, None]))
    gradient, weights = model.objective.sweep_back(point)
    with np.errstate(all="ignore"):
        return point.values[0, 0], gradient[:, 0], model.objective.hessian(point.slopes[:, 0], weights[:, 0])


def held_at_bound(estimator: Estimator, x: Floats, gradient: Floats) -> Mask:
    space = estimator.space
    pull = gradient * space.unit(x)
    return np.asarray(((x <= space.lower) & (pull > NO_PULL)) | ((x >= space.upper) & (pull < -NO_PULL)))


def classify(estimator: Estimator, value: Floats, se: Floats, flat: Mask) -> Estimates:
    model = estimator.model
    lower, upper = ranges(model)
    near = 1e-12 + 1e-6 * model.has_soft_bounds
    low, high = np.abs(value - lower) <= near, np.abs(value - upper) <= near
    # On a link's scale a value cannot reach 0 or 1, but only fade towards it.
    faded = [
        (gap >= 0) & (gap < 1e-6) & (flat | (se > 10 * gap)) & ~(low | high) for gap in (value - lower, upper - value)
    ]
    status = np.select(
        [
            np.broadcast_to(model.reported_values.is_constant[:, None], value.shape),
            estimator.structure.unidentifiable[:, None] | (flat & ~faded[0] & ~faded[1]) | ~np.isfinite(value),
            low | high | faded[0] | faded[1] | (se == 0),
        ],
        [Status.fixed, Status.not_identifiable, Status.at_bound],
        Status.ok,
    )
    snapped = np.where(low | faded[0], lower, np.where(high | faded[1], upper, value))
    value = np.where(status == Status.not_identifiable, np.nan, np.where(status == Status.at_bound, snapped, value))
    return Estimates(value, np.where(status == Status.ok, se, np.nan), status)


def ranges(model: Model) -> tuple[Floats, Floats]:
    """The bounds of the reported rows, as columns."""
    lower, upper = (np.concatenate([getattr(rows, end) for rows in model.reported]) for end in ("lower", "upper"))
    return lower[:, None], upper[:, None]


def wald_intervals(model: Model, value: Floats, se: Floats, level: float = 0.95) -> tuple[Floats, Floats]:
    half, (lower, upper) = NormalDist().inv_cdf((1 + level) / 2) * se, ranges(model)
    links = np.repeat([rows.link for rows in model.reported], [len(rows.values) for rows in model.reported])
    low, high = np.empty((2, *value.shape))
    for link in get_args(Link):
        rows = links == link
        low[rows], high[rows] = linked_interval(link, value[rows], half[rows], lower[rows], upper[rows])
    return low, high


def linked_interval(
    link: Link, value: Floats, half_width: Floats, lower: Floats | float, upper: Floats | float
) -> tuple[Floats, Floats]:
    """Symmetric on the link's scale, and cut off at the bounds. An estimate that lies beyond them stays inside it."""
    centre = to_link(link, value)
    with np.errstate(all="ignore"):
        slope = {"identity": 1, "log": value, "logit": value * (1 - value)}[link]
        low, high = (
            np.where(np.isfinite(centre), from_link(link, centre + step / slope), value + step)
            for step in (-half_width, half_width)
        )
    return np.minimum(np.clip(low, lower, upper), value), np.maximum(np.clip(high, lower, upper), value)
