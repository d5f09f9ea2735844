"""A root of a sparse matrix's inverse that has few columns, because it is right only where the matrix is not 0.

That is all that a trace such as tr(H⁻¹ dH) uses. A walk over 150 steps, of which a release meets 12, needs 13 columns.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import linalg

from tagback.arrays import Floats, Ints, Mask


@dataclass(frozen=True)
class Elimination:
    order: Ints
    later: list[Ints]  # in that order, those that each one meets when its turn comes

    @classmethod
    def of(cls, meets: Mask) -> Self:
        """Always the one that meets fewest next."""
        meets, order, met = meets | np.eye(len(meets), dtype=bool), [], []
        counts = meets.sum(axis=0).astype(float)
        for _ in range(len(meets)):
            order.append(one := int(counts.argmin()))
            meets[:, one], counts[one] = False, np.inf
            met.append(others := np.flatnonzero(meets[one]))
            meets[np.ix_(others, others)] = True
            counts[others] = meets[others].sum(axis=1)
        turn = np.argsort(order)
        return cls(np.array(order, np.int64), [turn[it] for it in met])

    @property
    def width(self) -> int:
        needed = max(map(len, self.later)) + 1
        return needed if 3 * needed < len(self.order) else len(self.order)

    def root(self, factor: Floats) -> Floats:
        """From the lower Cholesky factor in this order. R Rᵀ equals the inverse wherever two unknowns meet."""
        if self.width == len(factor):
            return np.asarray(linalg.solve_triangular(factor, np.eye(len(factor)), lower=True, check_finite=False).T)
        root = np.zeros((len(factor), self.width))
        for row, later in reversed(list(enumerate(self.later))):
            # Back substitution, in which the row's own direction need only be new to the rows that it meets.
            fresh = np.linalg.qr(root[later].T, mode="complete")[0][:, -1]
            root[row] = (fresh - factor[later, row] @ root[later]) / factor[row, row]
        return root
