"""Whether each reported value is estimated, fixed, at a bound or not identifiable."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.inference.estimator import Estimator
from tagback.model.model import Model
from tagback.study.quantities import QUANTITIES

VAST = 100  # an SE of this many times a value is that of a ridge, on which the search merely happened to stop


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


def classify(estimator: Estimator, value: Floats, se: Floats, flat: Mask) -> Estimates:
    model = estimator.model
    lower, upper = ranges(model)
    edge = model.returns.exhausted.any()
    soft = model.report.for_each_row(lambda rows: rows.soft or (edge and rows.name in ("S", "f")))[:, None]
    low, high = (np.isclose(value, end, rtol=1e-12 + 2e-5 * soft, atol=4e-6 * soft) for end in (lower, upper))
    # On a link's scale a value cannot reach 0 or 1, but only fade towards it.
    faded = [
        (gap >= 0) & (gap < 1e-6) & (flat | (se > 10 * gap)) & ~(low | high) for gap in (value - lower, upper - value)
    ]
    usual = model.report.for_each_row(lambda rows: min(QUANTITIES[rows.name].typical, 1))[:, None]
    flat = flat | ((se > VAST * np.maximum(np.abs(value), usual)) & ~(low | high))
    status = np.select(
        [
            np.broadcast_to(model.report.is_constant[:, None], value.shape),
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
    lower, upper = (np.concatenate([getattr(rows, end) for rows in model.report.parts]) for end in ("lower", "upper"))
    return lower[:, None], upper[:, None]
