"""The bounds of the unknowns, and the scale on which a search moves each. Arrays have a row for each unknown."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tagback.arrays import Floats, Mask

LONGEST_STEP = 2.0  # in units
ON_BOUND = 1e-10  # in units: a value this near to its bound is put on it
CLEAR_OF_ZERO = 0.1  # curvature · x², from which the data hold a rate away from 0


@dataclass(frozen=True)
class ParameterTransform:
    """Steps are measured in *units*: a change of one unit counts as large.

    Rates multiply each other, so they move as log(x + offset) does, and their unit is x + offset. That straightens the
    likelihood's ridges, and the offset lets a rate reach 0. Other unknowns move in straight lines.
    """

    lower: Floats
    upper: Floats
    offset: Floats
    on_log_scale: Mask
    held: Mask | bool = False  # the unknowns that stay where each problem starts them

    def holding(self, unknowns: Mask) -> Self:
        return replace(self, held=unknowns[:, None])

    def unit(self, x: Floats) -> Floats:
        return np.asarray(self.offset + np.where(self.on_log_scale, 1, 0.5) * np.abs(x))

    def unit_of_step(self, x: Floats, curvature: Floats) -> Floats:
        """The unit for the next step. A rate that is clear of 0 needs no offset; any other can reach 0 in one step."""
        is_clear = np.abs(curvature * x * x) > CLEAR_OF_ZERO
        unit = self.unit(x)
        return np.where(self.on_log_scale, np.where(is_clear, x, unit + x), unit)

    def move(self, x: Floats, unit: Floats, step: Floats) -> Floats:
        """The point after a step that is measured in units."""
        moved = x + unit * np.where(self.on_log_scale, np.expm1(step), step)
        moved = np.where(moved < self.lower + ON_BOUND * unit, self.lower, moved)
        return np.where(moved > self.upper - ON_BOUND * unit, self.upper, moved)

    def step_limits(self, x: Floats, unit: Floats) -> tuple[Floats, Floats]:
        """The longest steps down and up, in units."""
        gaps = (self.lower - x) / unit, (self.upper - x) / unit
        down, up = (np.where(self.on_log_scale, np.log1p(gap), gap) for gap in gaps)
        longest = np.where(self.held, 0, LONGEST_STEP)
        return np.fmax(down, -longest), np.fmin(up, longest)
