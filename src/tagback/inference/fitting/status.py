"""Whether each reported value is estimated, fixed, at a bound or not identifiable."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.inference.fitting.estimator import Estimator
from tagback.study.quantities import QUANTITIES

VAST = 100  # an SE of this many times a value is that of a ridge, on which the search merely happened to stop


class Status(IntEnum):
    ok = 0
    fixed = 1
    at_bound = 2
    not_identifiable = 3


@dataclass(frozen=True)
class Estimates:
    """Arrays have a row for each reported value, and a column for each data set. Blanks are NaN."""

    value: Floats
    se: Floats
    status: Ints


def classify(estimator: Estimator, value: Floats, se: Floats, flat: Mask) -> Estimates:
    """`flat` marks the values along which the likelihood has no curvature."""
    model, reported = estimator.model, estimator.model.reported
    lower, upper = reported.lower[:, None], reported.upper[:, None]
    # A penalty leaves a value just short of its bound.
    penalised = reported.for_each_row(lambda quantity: quantity.is_constrained)[:, None]
    if any(len(component.constraints) for component in model.components):
        penalised = penalised | np.isin(reported.names, ["S", "f"])[:, None]
    on_lower = np.isclose(value, lower, rtol=1e-12 + 2e-5 * penalised, atol=4e-6 * penalised)
    on_upper = np.isclose(value, upper, rtol=1e-12 + 2e-5 * penalised, atol=4e-6 * penalised)
    on_bound = on_lower | on_upper

    def has_faded(gap: Floats) -> Mask:
        """On a link's scale a value cannot reach 0 or 1, but only fade towards it."""
        return np.asarray((gap >= 0) & (gap < 1e-6) & (flat | (se > 10 * gap)) & ~on_bound)

    faded_down, faded_up = has_faded(value - lower), has_faded(upper - value)
    faded = faded_down | faded_up
    typical = reported.for_each_row(lambda quantity: min(QUANTITIES[quantity.name].typical, 1))[:, None]
    on_ridge = flat | ((se > VAST * np.maximum(np.abs(value), typical)) & ~on_bound)
    status = np.select(
        [
            np.broadcast_to(reported.is_constant[:, None], value.shape),
            estimator.identifiability.unidentifiable[:, None] | (on_ridge & ~faded) | ~np.isfinite(value),
            on_bound | faded | (se == 0),
        ],
        [Status.fixed, Status.not_identifiable, Status.at_bound],
        Status.ok,
    )
    snapped = np.select([on_lower | faded_down, on_upper | faded_up], [lower, upper], value)
    value = np.select([status == Status.not_identifiable, status == Status.at_bound], [np.nan, snapped], value)
    return Estimates(value, np.where(status == Status.ok, se, np.nan), status)
