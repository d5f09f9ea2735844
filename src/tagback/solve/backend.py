"""Back ends for a batch's derivatives and the linear algebra on them: SciPy for a few, compiled kernels for many."""

from typing import Protocol
from weakref import ref

import numpy as np
from scipy.linalg import lapack

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Evaluation, Program
from tagback.autodiff.compiled import compiler_works
from tagback.solve.schur import SchurSolver

NUMBERS_AT_A_TIME = 200_000


class Backend(Protocol):
    """Arrays have a column for each data set. `members` picks some of the Hessians, to match those columns."""

    width: int  # how many data sets to work on at a time

    def derivatives(self, evaluation: Evaluation) -> tuple[Floats, Floats, Floats]:
        """The gradients; the Hessians, in a layout of the back end's own; and their diagonals."""

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        """The step that solves (H + diag(shift)) step = −gradient, but keeps its pinned elements as they are given.

        It is NaN where the matrix is not positive definite.
        """

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        """log det(H + diag(shift)) in the free rows and columns; NaN where that is not positive definite."""


def backend_for(program: Program, data_sets: int) -> Backend:
    _keep_freed_memory()
    if not uses_batch_backend(program, data_sets):
        return SciPyBackend(program)
    from tagback.solve.batch_backend import BatchBackend

    return BatchBackend(program)


def _keep_freed_memory() -> None:
    """Once it has freed a block this large, Linux's C library keeps smaller ones for reuse. Elsewhere it does nothing.

    Otherwise every round's arrays go back to the system and fault in again, which costs a seventh of the time.
    """
    np.empty(4_000_000)


def uses_batch_backend(program: Program, data_sets: int) -> bool:
    return is_batch_of_small_problems(program, data_sets) and compiler_works()


def is_batch_of_small_problems(program: Program, data_sets: int) -> bool:
    return (
        data_sets >= thresholds.FEWEST_DATA_SETS_FOR_BATCH_BACKEND
        and 0 < program.unknown_count <= thresholds.MOST_UNKNOWNS_FOR_BATCH_BACKEND
        and program.has_own_graph
        and not program.chain_rule.is_large
    )


class SciPyBackend:
    """Takes the data sets one by one. Its Hessians are a stack of full matrices."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.width = max(NUMBERS_AT_A_TIME // (program.graph.argument_count + program.unknown_count**2), 1)
        self._latest: tuple[ref[Floats], int, SchurSolver | None] | None = None

    def derivatives(self, evaluation: Evaluation) -> tuple[Floats, Floats, Floats]:
        gradients, hessians = self.program.gradients_and_hessians(evaluation)
        return gradients, hessians, np.einsum("kii->ik", hessians)

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        steps = np.where(pinned, step, 0.0)
        for column, member in enumerate(members):
            free = np.flatnonzero(~pinned[:, column])
            if not len(free):
                continue
            right_side = -(gradient[:, column] + hessians[member] @ steps[:, column])
            if schur := self._schur_solver(hessians, member):
                steps[free, column] = schur.solve(shift[:, column], ~pinned[:, column], right_side)[free]
            else:
                matrix = hessians[member][np.ix_(free, free)]
                matrix.flat[:: len(free) + 1] += shift[free, column]
                _, solution, failed = lapack.dposv(matrix.T, right_side[free], overwrite_a=True)
                steps[free, column] = np.nan if failed else solution
        return steps

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        results = []
        for hessian, added, kept in zip(hessians, shift.T, free.T, strict=True):
            cholesky, failed = lapack.dpotrf((hessian + np.diag(added))[np.ix_(kept, kept)])
            results.append(np.nan if failed else 2 * np.log(np.diag(cholesky)).sum())
        return np.array(results)

    def _schur_solver(self, hessians: Floats, member: int) -> SchurSolver | None:
        """The latest is kept, since one Hessian is solved with again and again."""
        if self._latest is None or self._latest[0]() is not hessians or self._latest[1] != member:
            self._latest = ref(hessians), member, SchurSolver.of(hessians[member])
        return self._latest[2]
