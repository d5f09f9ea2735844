"""Solving with a large Hessian in which most unknowns meet few others, as the `F_new` of different releases do.

Those are eliminated first, by a sparse factor. That leaves a small dense system for the crowded ones.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Mask

FEWEST_UNKNOWNS, CROWDED = 700, 0.05  # an unknown is crowded if it meets over that share of the others


@dataclass(frozen=True)
class Arrow:
    lonely: Ints
    crowded: Ints
    among_lonely: sparse.csc_array
    of_crowded: Floats  # their whole rows

    @classmethod
    def of(cls, hessian: Floats) -> Self | None:
        """None if a dense factor would be as quick."""
        if len(hessian) < FEWEST_UNKNOWNS:
            return None
        meets = hessian != 0
        counts = np.array([np.count_nonzero(row) for row in meets])
        # The others all meet the most crowded, which must not count against them.
        is_crowded = counts - meets[counts > len(hessian) / 2].sum(axis=0) > CROWDED * len(hessian)
        is_crowded |= counts > len(hessian) / 2
        if 2 * is_crowded.sum() > len(hessian):
            return None
        lonely, crowded = np.flatnonzero(~is_crowded), np.flatnonzero(is_crowded)
        meets[crowded] = meets[:, crowded] = False
        (rows, columns), place = np.divmod(np.flatnonzero(meets), len(meets)), np.cumsum(~is_crowded) - 1
        entries = hessian[rows, columns], (place[rows], place[columns])
        return cls(lonely, crowded, sparse.csc_array(entries, shape=(len(lonely),) * 2), hessian[crowded])

    def solve(self, shift: Floats, free: Mask, pull: Floats) -> Floats:
        """(H + diag(shift)) step = pull in the free unknowns, with 0 for the rest; NaN unless positive definite."""
        from scipy.sparse.linalg import splu

        lonely, crowded, step = self.lonely[free[self.lonely]], self.crowded[free[self.crowded]], np.zeros(len(pull))
        kept, rows = np.flatnonzero(free[self.lonely]), self.of_crowded[free[self.crowded]]
        matrix = sparse.csc_array(self.among_lonely[kept][:, kept] + sparse.diags_array(shift[lonely]))
        try:
            factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        except RuntimeError:  # singular
            return step + np.nan
        if not ((factor.U.diagonal() > 0).all() and (factor.perm_r == factor.perm_c).all()):
            return step + np.nan
        across = rows[:, lonely]
        solved = factor.solve(np.column_stack([across.T, pull[lonely]]))
        if len(crowded):
            left = rows[:, crowded] + np.diag(shift[crowded]) - across @ solved[:, :-1]
            _, solution, failure = lapack.dposv(left, pull[crowded] - across @ solved[:, -1])
            step[crowded] = np.nan if failure else solution
        step[lonely] = solved[:, -1] - solved[:, :-1] @ step[crowded]
        return step
