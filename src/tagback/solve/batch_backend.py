"""The back end for many small problems at once, on the compiled kernels."""

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Evaluation, Program
from tagback.autodiff.compiled.simd import LANES
from tagback.solve import kernels

# Wide enough that NumPy's cost per call is spread thin, and narrow enough to stay in the processor's cache.
NUMBERS_AT_A_TIME = 1_000_000


class BatchBackend:
    """A `Backend` whose Hessians are packed, in blocks of LANES data sets."""

    def __init__(self, program: Program) -> None:
        self.program = program
        self.width = max(NUMBERS_AT_A_TIME // (program.graph.argument_count + program.unknown_count**2 // 8), LANES)

    def derivatives(self, evaluation: Evaluation) -> tuple[Floats, Floats, Floats]:
        chain_rule = self.program.chain_rule
        slopes, curvatures = _uniform(evaluation.slopes, evaluation.curvatures)
        size = self.program.unknown_count
        return kernels.derivatives(chain_rule.as_arrays, chain_rule.partner, size, slopes, curvatures)

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        return kernels.solve(hessians, members, *_uniform(shift, ~pinned, step * pinned, gradient))

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        inverse_pivots = kernels.inverse_pivots(hessians, *_uniform(shift, free))
        return np.asarray(-np.log(inverse_pivots + ~free).sum(axis=0))

    def variances(
        self, hessians: Floats, shift: Floats, free: Mask, least_pivot: Floats, of: Program, at: Evaluation
    ) -> Floats:
        """The variance of each result of another program; NaN for a problem with a pivot below the least."""
        shift, is_free, least_pivot, slopes = _uniform(shift, free, least_pivot, at.slopes)
        return kernels.variances(hessians, shift, is_free, least_pivot, of.chain_rule.as_arrays, slopes)


def _uniform(*arrays: Floats | Mask) -> list[Floats]:
    """The arrays in one memory layout and one type, so that each kernel is compiled once."""
    return [np.ascontiguousarray(array, float) for array in arrays]
