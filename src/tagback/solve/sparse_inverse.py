"""The sparse inverse subset: a matrix's inverse, but only where the matrix itself is not 0.

That is all that a trace such as tr(H⁻¹ dH) uses. It is held as a root R with few columns, such that R Rᵀ is right in
those places. A random walk over 150 steps, of which a release meets 12, needs 13 columns.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from tagback.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class MinimumDegreeOrder:
    """An order of elimination that keeps a Cholesky factor sparse."""

    order: Ints
    neighbours: list[Ints]  # for each unknown in that order, the later ones that it meets when its turn comes

    @classmethod
    def of(cls, nonzero: Mask) -> Self:
        adjacent = nonzero | np.eye(len(nonzero), dtype=bool)
        degree = adjacent.sum(axis=0).astype(float)
        order, neighbours = [], []
        for _ in range(len(adjacent)):
            unknown = int(degree.argmin())
            adjacent[:, unknown] = False
            degree[unknown] = np.inf
            others = np.flatnonzero(adjacent[unknown])
            adjacent[np.ix_(others, others)] = True  # the fill-in
            degree[others] = adjacent[others].sum(axis=1)
            order.append(unknown)
            neighbours.append(others)
        turn = np.argsort(order)
        return cls(np.array(order, np.int64), [turn[others] for others in neighbours])

    @property
    def width(self) -> int:
        """The number of columns of the root. Unless it saves two thirds, the whole inverse is quicker."""
        needed = max(map(len, self.neighbours)) + 1
        return needed if 3 * needed < len(self.order) else len(self.order)

    def inverse_root(self, cholesky: Floats) -> Floats:
        """R, from the matrix's lower Cholesky factor in this order."""
        size = len(cholesky)
        if self.width == size:
            return np.asarray(linalg.solve_triangular(cholesky, np.eye(size), lower=True, check_finite=False).T)
        root = np.zeros((size, self.width))
        for row, later in reversed(list(enumerate(self.neighbours))):
            # Back substitution, in which the row's own direction need only be orthogonal to its neighbours' rows.
            direction = np.linalg.qr(root[later].T, mode="complete")[0][:, -1]
            root[row] = (direction - cholesky[later, row] @ root[later]) / cholesky[row, row]
        return root
