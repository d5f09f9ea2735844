"""Symmetric rank-one (SR1) updates, which learn a part of a Hessian from the changes in the gradient."""

import numpy as np

from tagback.arrays import Floats, Ints, Mask

LONGEST_STEP = 1.0  # as sᵀ H s; a longer step says more of how the known part of the Hessian changed on the way
LEAST_SHARE_OF_STEP = 1 / 3  # so does one that is mostly in the other unknowns
LEAST_DENOMINATOR = 0.1  # SR1's usual safeguard, as a share of the most that the denominator could be


class SR1Update:
    """For each of `count` problems, the block of the `approximated` unknowns. The `exact` ones have whole rows."""

    def __init__(self, approximated: Mask, exact: Mask, count: int) -> None:
        self.approximated, self.exact = np.flatnonzero(approximated), exact
        self.last_x, self.last_gradient = np.full((2, len(approximated), count), np.nan)
        self.blocks = np.zeros((count, len(self.approximated), len(self.approximated)))

    def complete(self, members: Ints, x: Floats, gradient: Floats, hessians: Floats) -> None:
        """Update these problems' blocks from their latest steps, and add them to the Hessians."""
        rows = self.approximated
        for column, member in enumerate(members):
            hessian, block = hessians[column], self.blocks[member]
            step = x[:, column] - self.last_x[:, member]
            change = gradient[:, column] - self.last_gradient[:, member]
            residual = (change - hessian @ step)[rows] - block @ step[rows]
            denominator = residual @ step[rows]
            is_safe = np.abs(denominator) > LEAST_DENOMINATOR * np.abs(residual) @ np.abs(step[rows]) > 0
            if is_safe and self._is_informative(step, x[:, column], hessian):
                block += np.outer(residual, residual) / denominator
            hessian[np.ix_(rows, rows)] += block
        self.last_x[:, members], self.last_gradient[:, members] = x, gradient

    def _is_informative(self, step: Floats, x: Floats, hessian: Floats) -> bool:
        relative = np.abs(step) / (np.abs(x) + 0.1)
        in_block = relative[self.approximated].max(initial=0)
        elsewhere = relative[self.exact].max(initial=0)
        return bool(np.abs(step @ hessian @ step) < LONGEST_STEP and in_block > LEAST_SHARE_OF_STEP * elsewhere)
