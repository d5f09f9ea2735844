"""The algebra of many small problems at once, on the compiled kernels."""

from weakref import WeakKeyDictionary

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program
from tagback.calculus.compiled import LANES
from tagback.calculus.program import Point
from tagback.solve import kernels

# Wide enough that NumPy's cost per call is spread thin, and narrow enough to stay in the processor's cache.
NUMBERS_AT_A_TIME = 1_000_000

# Once it has freed a block this large, the C library keeps smaller ones for reuse. Otherwise every round's arrays go
# back to the system and fault in again, which costs a seventh of the time on Linux.
np.empty(4_000_000)

_chains: WeakKeyDictionary[Program, kernels.Chain] = WeakKeyDictionary()


class InLanes:
    def __init__(self, program: Program) -> None:
        self.program = program
        self.width = max(NUMBERS_AT_A_TIME // (program.arguments + program.unknowns**2 // 8), LANES)

    def derivatives(self, point: Point) -> tuple[Floats, Floats, Floats]:
        program, local = self.program, (_plain(point.slopes), _plain(point.curves))
        return kernels.derivatives(_chain(program), program.partner, program.unknowns, *local)

    def solve(
        self, hessians: Floats, members: Ints, shift: Floats, pinned: Mask, step: Floats, gradient: Floats
    ) -> Floats:
        return kernels.solve(hessians, members, _plain(shift), _plain(~pinned), _plain(step * pinned), _plain(gradient))

    def log_determinants(self, hessians: Floats, shift: Floats, free: Mask) -> Floats:
        return np.asarray(-np.log(kernels.inverse_pivots(hessians, _plain(shift), _plain(free)) + ~free).sum(axis=0))

    def variances(
        self, hessians: Floats, shift: Floats, free: Mask, least_pivot: Floats, of: Program, slopes: Floats
    ) -> Floats:
        """The variance of each result of another program; NaN for a problem with a pivot below the least."""
        return kernels.variances(hessians, _plain(shift), _plain(free), _plain(least_pivot), _chain(of), _plain(slopes))


def _plain(array: Floats | Mask) -> Floats:
    """One memory layout and one type, so that each kernel is compiled once."""
    return np.ascontiguousarray(array, float)


def _chain(program: Program) -> kernels.Chain:
    if program not in _chains:
        pattern, links = program.pattern, program.links
        rows = np.repeat(np.arange(pattern.shape[0]), np.diff(pattern.indptr))
        direct = _plain(program.direct.toarray()[rows, pattern.indices])
        indices = pattern.indptr, pattern.indices, links.indptr, links.indices, program.source
        starts, columns, link_starts, link_arguments, sources = (part.astype(np.int64) for part in indices)
        weights, varying = _plain(links.data), np.flatnonzero(np.diff(starts)[sources])
        parts = starts, columns, direct, link_starts, link_arguments, sources, weights, varying
        _chains[program] = kernels.Chain(*parts, program.nodes)
    return _chains[program]
