"""The interval of an average over models, from their averaged tail areas.

Each model's own interval says how much confidence lies beyond any value: the normal deviate is 0 at its estimate and
critical at its limits, and between them it is straight on the value's link scale. The average's limit is where those
tail areas, weighted, come to the level's. So it lies among the models' own limits, whatever method made them, and a
model that has all the weight keeps its interval.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from tagback.arrays import Floats
from tagback.model.parameters.links import to_links

BISECTIONS = 64


@dataclass(frozen=True)
class TailAreas:
    """Arrays have a row for each model and a column for each value; `ends` and `reached` have that for each side."""

    estimate: Floats
    ends: Floats
    reached: Floats
    links: NDArray[Any]
    level: float

    def limits(self, weight: Floats) -> Floats:
        return np.array([self._limit(weight, side, ends) for side, ends in zip((-1, 1), self.ends, strict=True)])

    def _limit(self, weight: Floats, side: int, ends: Floats) -> Floats:
        """By bisection, on a scale that reaches from the smallest rate to an end at infinity."""
        least, most = ends.min(axis=0), ends.max(axis=0)
        inner, outer = start = np.arcsinh(np.clip([least, most][::side], -1e300, 1e300))
        for _ in range(BISECTIONS):
            middle = (inner + outer) / 2
            within = weight @ special.ndtr(-side * self._deviate(np.sinh(middle))) >= (1 - self.level) / 2
            inner, outer = np.where(within, middle, inner), np.where(within, outer, middle)
        outermost: Floats = most if side > 0 else least
        return np.where(outer == start[1], outermost, np.clip(np.sinh(outer), least, most)).astype(float)

    @np.errstate(all="ignore")
    def _deviate(self, value: Floats) -> Floats:
        """The normal deviate of a value under each model."""
        above = value > self.estimate
        end = np.where(above, self.ends[1], self.ends[0])
        reached = np.where(above, self.reached[1], self.reached[0])
        here = to_links(self.links, np.broadcast_to(value, end.shape))
        centre, there = to_links(self.links, self.estimate), to_links(self.links, end)
        share_of_way = np.select(
            [np.isfinite(there - centre) & ~np.isnan(here), np.isfinite(end)],
            [(here - centre) / (there - centre), (value - self.estimate) / (end - self.estimate)],
            1 - np.abs(self.estimate / value),
        )
        cut_off = ((reached < 1) & (share_of_way > 1)) | (end == self.estimate)  # no confidence lies beyond a bound
        size = np.where(cut_off, np.inf, special.ndtri((1 + self.level) / 2) * reached * share_of_way)
        return np.where(above, size, -size)
