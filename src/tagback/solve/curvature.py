"""The derivatives of a batch, and the linear algebra on them: with SciPy for a few, with compiled kernels for many."""

from collections.abc import Iterator
from typing import Protocol
from weakref import ref

import numpy as np
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program
from tagback.calculus.program import Point
from tagback.solve.arrow import Arrow

# Loading the kernels takes a moment, so they serve only batches of some size; and they hold dense matrices.
FEWEST_FOR_KERNELS = 50
MOST_UNKNOWNS_FOR_KERNELS = 160


class Algebra(Protocol):
    """Arrays have a column for each data set. `members` picks some of the Hessians, to match those columns."""

    width: int  # how many data sets to work on at a time

    def derivatives(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The gradients; the Hessians, in a layout of the algebra's own; and their diagonals."""

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        """The step that solves (H + diag(shift)) step = −gradient, but keeps its pinned elements as they are given.

        It is NaN where the matrix is not positive definite.
        """

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        """Of H + diag(shift) in its free rows and columns; NaN where that is not positive definite."""


def in_parts(algebra: Algebra, count: int) -> Iterator[slice]:
    return (slice(start, start + algebra.width) for start in range(0, count, algebra.width))


def algebra_for(program: Program, data_sets: int) -> Algebra:
    if not suits_kernels(program, data_sets):
        return OneByOne(program)
    from tagback.solve.lanes import InLanes

    return InLanes(program)


def suits_kernels(program: Program, data_sets: int) -> bool:
    return (
        data_sets >= FEWEST_FOR_KERNELS and 0 < program.unknowns <= MOST_UNKNOWNS_FOR_KERNELS and not program.is_large
    )


class OneByOne:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.width = max(200_000 // (program.arguments + program.unknowns**2), 1)
        self._split: tuple[ref[Floats], int, Arrow | None] | None = None

    def derivatives(self, point: Point) -> tuple[Floats, Floats, Floats]:
        gradients, weights = self.program.sweep_back(point)
        hessians = np.array([self.program.hessian(*pair) for pair in zip(point.slopes.T, weights.T, strict=True)])
        return gradients, hessians, np.einsum("kii->ik", hessians)

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        steps = np.where(pinned, step, 0.0)
        for column, member in enumerate(members):
            if len(free := np.flatnonzero(~pinned[:, column])):
                pull = -(gradient[:, column] + hessians[member] @ steps[:, column])
                if arrow := self._arrow_of(hessians, member):
                    steps[free, column] = arrow.solve(shift[:, column], ~pinned[:, column], pull)[free]
                    continue
                matrix = hessians[member][np.ix_(free, free)]
                matrix.flat[:: len(free) + 1] += shift[free, column]
                _, solution, failure = lapack.dposv(matrix.T, pull[free], overwrite_a=True)
                steps[free, column] = np.nan if failure else solution
        return steps

    def _arrow_of(self, hessians: Floats, member: int) -> Arrow | None:
        """One Hessian is solved with again and again."""
        if self._split is None or self._split[0]() is not hessians or self._split[1] != member:
            self._split = ref(hessians), member, Arrow.of(hessians[member])
        return self._split[2]

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        results = []
        for hessian, added, kept in zip(hessians, shift.T, free.T, strict=True):
            root, failure = lapack.dpotrf((hessian + np.diag(added))[np.ix_(kept, kept)])
            results.append(np.nan if failure else 2 * np.log(np.diag(root)).sum())
        return np.array(results)
