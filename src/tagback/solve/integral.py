"""What a search needs of a term that integrates unknowns out, and how it learns the curvature that it is not told."""

from typing import Protocol

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program

SHORT = 1.0  # in twice the change of the term


class Integral(Protocol):
    """It is added to a program that is the objective `f`, or has further terms. See `laplace.py`."""

    @property
    def f(self) -> Program: ...

    @property
    def untold(self) -> Mask:
        """The unknowns among which its Hessian is left at 0."""

    @property
    def curved(self) -> Mask:
        """Those in whose rows and columns it is worked out."""

    def settled(self, program: Program, x: Floats, data: Floats) -> Floats: ...

    def value(self, x: Floats, data: Floats) -> Floats: ...

    def derivatives(self, x: Floats, data: Floats) -> tuple[Floats, Floats]: ...


class Secants:
    """Fills in that part of each problem's Hessian from the change in its gradient, by symmetric rank-one updates."""

    def __init__(self, integral: Integral, count: int) -> None:
        self.integral, self.untold = integral, np.flatnonzero(integral.untold)
        self.x, self.gradient = np.full((2, len(integral.untold), count), np.nan)
        self.learnt = np.zeros((count, len(self.untold), len(self.untold)))

    def derivatives(self, members: Ints, x: Floats, data: Floats) -> tuple[Floats, Floats]:
        (gradient, hessians), own, told = self.integral.derivatives(x, data), self.untold, self.integral.curved
        for column, member in enumerate(members):
            step, learnt = x[:, column] - self.x[:, member], self.learnt[member]
            missed = (gradient[:, column] - self.gradient[:, member] - hessians[column] @ step)[own] - learnt @ step[
                own
            ]
            # A long step, or one that is mostly in the others, says more of how the known part changed on the way.
            size = np.abs(step) / (np.abs(x[:, column]) + 0.1)
            telling = (
                np.abs(step @ hessians[column] @ step) < SHORT
                and size[own].max(initial=0) > size[told].max(initial=0) / 3
            )
            if telling and np.abs(along := missed @ step[own]) > 0.1 * np.abs(missed) @ np.abs(step[own]) > 0:
                learnt += np.outer(missed, missed) / along
            hessians[column][np.ix_(own, own)] += learnt
        self.x[:, members], self.gradient[:, members] = x, gradient
        return gradient, hessians
