"""The sparse inverse subset: a matrix's inverse, but only where the matrix itself is not 0.

That is all that a trace such as tr(H⁻¹ dH) uses. It is held as a root R with few columns, such that R Rᵀ is right in
those places. A random walk over 150 steps, of which a release meets 12, needs 13 columns.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask
from tagback.solve.schur import positive_definite_lu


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

    @cached_property
    def width(self) -> int:
        """The number of columns of the root. Unless it saves two thirds, the whole inverse is quicker."""
        needed = max(map(len, self.neighbours)) + 1
        return needed if 3 * needed < len(self.order) else len(self.order)

    def cholesky(self, matrix: Floats, unknowns: Ints) -> Floats:
        """The lower Cholesky factor of the matrix's part for these unknowns, in this order; NaN if it has none."""
        size, ordered = len(unknowns), unknowns[self.order]
        if self.width == size or size < thresholds.FEWEST_EFFECTS_FOR_SPARSE_CHOLESKY:
            factor, failed = lapack.dpotrf(matrix[np.ix_(ordered, ordered)], lower=True)
            return np.full_like(factor, np.nan) if failed else np.asarray(factor)
        rows, columns = self._nonzero
        factors = positive_definite_lu(sparse.csc_array((matrix[ordered[rows], ordered[columns]], (rows, columns))))
        if factors is None:
            return np.full((size, size), np.nan)
        return np.asarray((factors.L @ sparse.diags_array(np.sqrt(factors.U.diagonal()))).toarray(order="F"))

    def inverse_root(self, cholesky: Floats) -> Floats:
        """R, from the matrix's lower Cholesky factor in this order."""
        size = len(cholesky)
        if self.width == size:
            return np.asarray(linalg.solve_triangular(cholesky, np.eye(size), lower=True, check_finite=False).T)
        root = np.zeros((size + 1, self.width))  # the last row stays 0, and stands in for a missing neighbour
        for rows, later in self._generations:
            # Back substitution, in which a row's own direction need only be orthogonal to its neighbours' rows.
            direction = np.linalg.qr(root[later].transpose(0, 2, 1), mode="complete")[0][:, :, -1]
            weights = cholesky[np.minimum(later, size - 1), rows[:, None]]
            root[rows] = (direction - np.einsum("ij,ijk->ik", weights, root[later])) / cholesky[rows, rows][:, None]
        return root[:size]

    @cached_property
    def _generations(self) -> list[tuple[Ints, Ints]]:
        """The unknowns by their depth in the elimination tree, with a row of neighbours for each.

        Those of one depth need only the rows of the depths before, so they are worked out together.
        """
        size = len(self.order)
        depth = np.zeros(size, np.int64)
        padded = np.full((size, self.width - 1), size)
        for row, later in reversed(list(enumerate(self.neighbours))):
            depth[row] = 1 + depth[later].max(initial=-1)
            padded[row, : len(later)] = later
        generations = [np.flatnonzero(depth == level) for level in range(depth.max() + 1)]
        return [(rows, padded[rows, : (padded[rows] < size).sum(axis=1).max()]) for rows in generations]

    @cached_property
    def _nonzero(self) -> tuple[Ints, Ints]:
        """The rows and columns at which the matrix or its factor can be other than 0."""
        every = np.arange(len(self.order))
        earlier = np.repeat(every, [len(later) for later in self.neighbours])
        later = np.concatenate(self.neighbours)
        return np.concatenate([every, earlier, later]), np.concatenate([every, later, earlier])
