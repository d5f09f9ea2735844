"""The Schur complement, for a large Hessian in which most unknowns meet few others, as each release's `F_new` does.

Those sparse unknowns are eliminated first, by a sparse factor. That leaves a small system for the dense ones.
"""

from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask

DENSE_SHARE = 0.05  # an unknown is dense if it meets over this share of the others


@dataclass(frozen=True)
class SchurSolver:
    """One Hessian, parted into its sparse and its dense unknowns."""

    sparse_unknowns: Ints
    dense_unknowns: Ints
    sparse_block: sparse.csc_array
    dense_rows: Floats

    @classmethod
    def of(cls, hessian: Floats) -> Self | None:
        """None if a dense factor would be as quick."""
        size = len(hessian)
        if size < thresholds.FEWEST_UNKNOWNS_FOR_SCHUR:
            return None
        nonzero = hessian != 0
        degree = np.array([np.count_nonzero(row) for row in nonzero])
        # Nearly every unknown meets the densest ones, which must not count against it.
        densest = degree > size / 2
        is_dense = densest | (degree - nonzero[densest].sum(axis=0) > DENSE_SHARE * size)
        if 2 * is_dense.sum() > size:
            return None
        sparse_unknowns, dense_unknowns = np.flatnonzero(~is_dense), np.flatnonzero(is_dense)
        nonzero[dense_unknowns] = nonzero[:, dense_unknowns] = False
        rows, columns = np.divmod(np.flatnonzero(nonzero), size)
        position = np.cumsum(~is_dense) - 1
        entries = hessian[rows, columns], (position[rows], position[columns])
        block = sparse.csc_array(entries, shape=(len(sparse_unknowns), len(sparse_unknowns)))
        return cls(sparse_unknowns, dense_unknowns, block, hessian[dense_unknowns])

    def solve(self, shift: Floats, free: Mask, right_side: Floats) -> Floats:
        """Solve (H + diag(shift)) step = right_side in the free unknowns, with 0 for the rest.

        The step is NaN unless the matrix is positive definite.
        """
        step = np.zeros(len(right_side))
        failure = np.full(len(right_side), np.nan)
        kept = np.flatnonzero(free[self.sparse_unknowns])
        first = self.sparse_unknowns[kept]
        second = self.dense_unknowns[free[self.dense_unknowns]]
        rows = self.dense_rows[free[self.dense_unknowns]]
        block = sparse.csc_array(self.sparse_block[kept][:, kept] + sparse.diags_array(shift[first]))
        factor = positive_definite_lu(block, "MMD_AT_PLUS_A")
        if factor is None:
            return failure
        coupling = rows[:, first]
        solved = factor.solve(np.column_stack([coupling.T, right_side[first]]))
        response, step_alone = solved[:, :-1], solved[:, -1]
        if len(second):
            complement = rows[:, second] + np.diag(shift[second]) - coupling @ response
            _, solution, failed = lapack.dposv(complement, right_side[second] - coupling @ step_alone)
            step[second] = np.nan if failed else solution
        step[first] = step_alone - response @ step[second]
        return step


def positive_definite_lu(matrix: sparse.csc_array, order: Literal["NATURAL", "MMD_AT_PLUS_A"] = "NATURAL") -> Any:
    """SuperLU's factors of a symmetric matrix, with no pivoting; None unless it is positive definite."""
    from scipy.sparse.linalg import splu

    try:
        factors = splu(matrix, order, diag_pivot_thresh=0, options={"SymmetricMode": True})
    except RuntimeError:  # singular
        return None
    return factors if (factors.U.diagonal() > 0).all() and (factors.perm_r == factors.perm_c).all() else None
