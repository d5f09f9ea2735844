"""Where the unknowns may go, and how they move. Arrays have a row for each unknown."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Mask

LONGEST_STEP = 2.0  # in units
ON_BOUND = 1e-10


@dataclass(frozen=True)
class Space:
    """Rates multiply each other, so they move as log(x + offset) does, where x + offset is their *unit*.

    That straightens the likelihood's ridges, and the offset lets a rate reach 0. Other unknowns move in straight lines.
    """

    lower: Floats
    upper: Floats
    offset: Floats
    multiplies: Mask
    held: Mask | bool = False  # the unknowns that stay where each problem starts them

    def unit(self, x: Floats) -> Floats:
        """A change that counts as large."""
        return np.asarray(self.offset + np.where(self.multiplies, 1, 0.5) * np.abs(x))

    def unit_of_step(self, x: Floats, curvature: Floats) -> Floats:
        """A rate that the data hold off 0 needs no offset. Any other gets enough to reach 0 in one step."""
        held_off = np.abs(curvature * x * x) > 0.1
        unit = self.unit(x)
        return np.where(self.multiplies, np.where(held_off, x, unit + x), unit)

    def move(self, x: Floats, unit: Floats, step: Floats) -> Floats:
        """Take a step that is measured in units."""
        moved = x + unit * np.where(self.multiplies, np.expm1(step), step)
        moved = np.where(moved < self.lower + ON_BOUND * unit, self.lower, moved)
        return np.where(moved > self.upper - ON_BOUND * unit, self.upper, moved)

    def reach(self, x: Floats, unit: Floats) -> tuple[Floats, Floats]:
        """The longest steps down and up, in units."""
        gaps = (self.lower - x) / unit, (self.upper - x) / unit
        down, up = (np.where(self.multiplies, np.log1p(gap), gap) for gap in gaps)
        longest = np.where(self.held, 0, LONGEST_STEP)
        return np.fmax(down, -longest), np.fmin(up, longest)
