"""Numbers that can be changed after a tape is recorded, such as a design's numbers of fish."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from tagback.arrays import Floats


@dataclass
class Givens:
    """Each source gives a vector; or a matrix, with a column for each member of the batches that are then run."""

    atoms: list[int] = field(default_factory=list)
    sources: list[Callable[[], Floats]] = field(default_factory=list)
    _values: Floats = field(default_factory=lambda: np.empty((0, 1)))

    @property
    def values(self) -> Floats:
        if len(self._values) < len(self.atoms):
            self.refresh()
        return self._values

    def refresh(self) -> None:
        """Ask every source for its numbers again."""
        if parts := [np.atleast_2d(source().T).T for source in self.sources]:
            width = max(part.shape[1] for part in parts)
            self._values = np.vstack([np.broadcast_to(part, (len(part), width)) for part in parts])
