"""Compiled loops for many small problems. They know no model, so Numba compiles them once and keeps them on disk.

Problems go through in blocks of LANES. Work arrays have a column for each lane, so that vector instructions serve
them all. A symmetric matrix is packed by rows: element (i, j ≤ i) is at i (i + 1)/2 + j. Plain loops stand where
NumPy's expressions would do, since each of those adds up to a second to the compiling.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.calculus.compiled import (
    LANES,
    add_multiple,
    add_product,
    compiled,
    filled,
    load,
    load_from,
    set_product,
    store,
    times,
    work_array,
)


class Chain(NamedTuple):
    """A program's chain rule, as rows of sparse matrices: each row of J is its `direct` part plus `links` to others."""

    starts: Ints
    columns: Ints
    direct: Floats  # one for each entry of J
    link_starts: Ints
    link_arguments: Ints  # whose slope each link has
    sources: Ints  # each argument's row of J
    link_weights: Floats
    varying: Ints  # the arguments that an unknown enters
    nodes: int  # the rows before those of the results


@compiled
def _load_rows(block: Floats, source: Floats, first: int, rows: Iterable[int]) -> None:
    """Spare lanes repeat the last problem."""
    last = source.shape[1] - 1
    for row in rows:
        if first + LANES <= last + 1:
            store(block, row, load_from(source, row * source.shape[1] + first))
        else:
            for lane in range(LANES):
                block[row, lane] = source[row, min(first + lane, last)]


@compiled
def _load(block: Floats, source: Floats, first: int) -> None:
    _load_rows(block, source, first, range(len(source)))


@compiled
def _propagate(chain: Chain, rows: int, slopes: Floats, jacobian: Floats, slot: Ints) -> None:
    starts, columns, direct, link_starts, link_arguments, sources, link_weights, _, _ = chain
    for row in range(rows):
        for entry in range(starts[row], starts[row + 1]):
            slot[np.uintp(columns[np.uintp(entry)])] = entry
            store(jacobian, entry, filled(direct[np.uintp(entry)]))
        for link in range(link_starts[row], link_starts[row + 1]):
            argument = np.uintp(link_arguments[np.uintp(link)])
            source = np.uintp(sources[argument])
            factor = times(filled(link_weights[np.uintp(link)]), load(slopes, argument))
            for entry in range(starts[source], starts[source + np.uintp(1)]):
                add_multiple(jacobian, slot[np.uintp(columns[np.uintp(entry)])], factor, jacobian, entry)


@compiled
def _sweep_back(chain: Chain, slopes: Floats, adjoints: Floats, pulled: Floats, gradient: Floats) -> None:
    """The derivatives of the results' sum in each node, in the step that each argument enters, and in the unknowns."""
    starts, columns, direct, link_starts, link_arguments, sources, link_weights, _, nodes = chain
    pulled.fill(0)
    gradient.fill(0)
    for row in range(len(adjoints)):
        store(adjoints, row, filled(0.0 if row < nodes else 1.0))
    for row in range(len(adjoints) - 1, -1, -1):
        adjoint = load(adjoints, row)
        for entry in range(starts[row], starts[row + 1]):
            if direct[np.uintp(entry)] != 0:
                add_multiple(gradient, columns[np.uintp(entry)], filled(direct[np.uintp(entry)]), adjoints, row)
        for link in range(link_starts[row], link_starts[row + 1]):
            argument, weight = np.uintp(link_arguments[np.uintp(link)]), filled(link_weights[np.uintp(link)])
            add_multiple(pulled, argument, weight, adjoints, row)
            add_multiple(adjoints, sources[argument], times(weight, adjoint), slopes, argument)


@compiled
def derivatives(
    chain: Chain, partner: Ints, size: int, slopes: Floats, curves: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each column of `slopes` and `curves`: the gradient; Jᵀ W J, in blocks; and its diagonal."""
    (arguments, count), starts, columns = slopes.shape, chain.starts, chain.columns
    blocks, packed = (count + LANES - 1) // LANES, size * (size + 1) // 2
    result = work_array(blocks * packed).reshape(blocks, packed, LANES)
    gradients, diagonals = np.empty((size, count)), np.empty((size, count))
    slope, curve, pulled = work_array(arguments), work_array(arguments), work_array(arguments)
    jacobian, adjoints, gradient = work_array(len(columns)), work_array(len(starts) - 1), work_array(size)
    slot = np.zeros(size, np.int64)
    for block in range(blocks):
        _load_rows(slope, slopes, block * LANES, chain.varying)
        _load_rows(curve, curves, block * LANES, chain.varying)
        _propagate(chain, chain.nodes, slope, jacobian, slot)
        _sweep_back(chain, slope, adjoints, pulled, gradient)
        hessian = result[block]
        for argument in chain.varying:
            if partner[argument] < 0:
                continue
            row, other = chain.sources[argument], chain.sources[partner[argument]]
            begin, end = starts[other], starts[other + 1]
            curvature = times(load(pulled, argument), load(curve, argument))
            for entry in range(starts[row], starts[row + 1] if end > begin else 0):
                i, factor = columns[np.uintp(entry)], times(curvature, load(jacobian, entry))
                packed_row = i * (i + 1) // 2
                for second in range(begin, end):
                    j = columns[np.uintp(second)]
                    if j > i:
                        break
                    add_multiple(hessian, packed_row + j, factor, jacobian, second)
        for i in range(size):
            for lane in range(min(LANES, count - block * LANES)):
                gradients[i, block * LANES + lane] = gradient[i, lane]
                diagonals[i, block * LANES + lane] = hessian[i * (i + 3) // 2, lane]
    return gradients, result, diagonals


@compiled
def _factorise(matrix: Floats, size: int, least_pivot: Floats, free: Floats, inverse: Floats, column: Floats) -> None:
    """Overwrite with −L of L D Lᵀ, and give 1/D: NaN for a pivot that is too small, 0 for a row that is not free."""
    for k in range(size):
        for lane in range(LANES):
            pivot = matrix[np.uintp(k * (k + 3) // 2), lane]
            inverse[k, lane] = 0.0 if free[k, lane] == 0 else 1 / pivot if pivot > least_pivot[k, lane] else np.nan
            column[k, lane] = -inverse[k, lane]
        for i in range(k + 1, size):
            set_product(column, i, matrix, i * (i + 1) // 2 + k, free, k)
        for i in range(k + 1, size):
            row = i * (i + 1) // 2
            factor = times(load(column, i), load(column, k))
            store(matrix, row + k, factor)
            for j in range(k + 1, i + 1):
                add_multiple(matrix, row + j, factor, column, j)


@compiled
def _forward(factor: Floats, size: int, first: int, vector: Floats) -> None:
    for k in range(first, size):
        for i in range(k + 1, size):
            add_product(vector, i, factor, i * (i + 1) // 2 + k, vector, k)


@compiled
def _gather(matrix: Floats, hessians: Floats, members: Ints, shift: Floats, first: int) -> None:
    """A block of H + diag(shift)."""
    last, source = len(members) - 1, hessians.ravel()
    starts, in_a_row = np.zeros(LANES, np.int64), True
    for lane in range(LANES):
        block, place = divmod(members[min(first + lane, last)], LANES)
        starts[lane] = block * matrix.size + place
        in_a_row &= starts[lane] == starts[0] + lane
    for entry in range(len(matrix)):
        if in_a_row:
            store(matrix, entry, load_from(source, starts[0] + entry * LANES))
        else:
            for lane in range(LANES):
                matrix[np.uintp(entry), lane] = source[np.uintp(starts[lane] + entry * LANES)]
    for i in range(len(shift)):
        for lane in range(LANES):
            matrix[np.uintp(i * (i + 3) // 2), lane] += shift[i, min(first + lane, last)]


@compiled
def solve(hessians: Floats, members: Ints, shift: Floats, free: Floats, step: Floats, gradient: Floats) -> Floats:
    """See `Algebra.solve`. Here `free` is 1 or 0, and `step` is 0 where it is 1."""
    size, count = gradient.shape
    result, matrix = np.empty((size, count)), work_array(hessians.shape[1])
    loose, given, vector = work_array(size), work_array(size), work_array(size)
    inverse, column, zeros = work_array(size), work_array(size), work_array(size)
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(loose, free, first)
        _load(given, step, first)
        _load(vector, gradient, first)
        for i in range(size):
            moved = False
            for lane in range(LANES):
                moved |= given[i, lane] != 0
            for j in range(size if moved else 0):
                add_product(vector, j, matrix, max(i, j) * (max(i, j) + 1) // 2 + min(i, j), given, i)
        _factorise(matrix, size, zeros, loose, inverse, column)
        _forward(matrix, size, 0, vector)
        for i in range(size):
            for lane in range(LANES):
                vector[i, lane] *= -inverse[i, lane]
        for i in range(size - 1, -1, -1):
            for k in range(i):
                add_product(vector, k, matrix, i * (i + 1) // 2 + k, vector, i)
            for lane in range(min(LANES, count - first)):
                result[i, first + lane] = vector[i, lane] + given[i, lane]
    return result


@compiled
def inverse_pivots(hessians: Floats, shift: Floats, free: Floats) -> Floats:
    """1/D of H + diag(shift)."""
    size, count = free.shape
    result, matrix, members = np.empty((size, count)), work_array(hessians.shape[1]), np.arange(count)
    column, loose, inverse, zeros = work_array(size), work_array(size), work_array(size), work_array(size)
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(loose, free, first)
        _factorise(matrix, size, zeros, loose, inverse, column)
        for i in range(size):
            for lane in range(min(LANES, count - first)):
                result[i, first + lane] = inverse[i, lane]
    return result


@compiled
def variances(
    hessians: Floats, shift: Floats, free: Floats, least_pivot: Floats, chain: Chain, slopes: Floats
) -> Floats:
    """g H⁻¹ gᵀ for the gradient g of each of the chain's results; all NaN where H is close to singular."""
    (size, count), arguments, rows, nodes = free.shape, len(slopes), len(chain.starts) - 1, chain.nodes
    result, matrix, members = np.empty((rows - nodes, count)), work_array(hessians.shape[1]), np.arange(count)
    loose, least, inverse, vector = work_array(size), work_array(size), work_array(size), work_array(size)
    slope, jacobian, factor, slot = (
        work_array(arguments),
        work_array(len(chain.columns)),
        work_array(1),
        np.zeros(size, np.int64),
    )
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(loose, free, first)
        _load(least, least_pivot, first)
        _load(slope, slopes, first)
        _factorise(matrix, size, least, loose, inverse, vector)
        _propagate(chain, rows, slope, jacobian, slot)
        for row in range(nodes, rows):
            start, end = chain.starts[row], chain.starts[row + 1]
            vector.fill(0)
            factor.fill(0)
            for entry in range(start, end):
                for lane in range(LANES):
                    vector[chain.columns[entry], lane] = jacobian[entry, lane]
            _forward(matrix, size, chain.columns[start] if end > start else size, vector)
            for i in range(size):
                set_product(vector, i, vector, i, vector, i)
                add_product(factor, 0, vector, i, inverse, i)
            for lane in range(min(LANES, count - first)):
                result[row - nodes, first + lane] = factor[0, lane]
    return result
