"""Compiled loops for many small problems. They know no model, so Numba compiles them once and keeps them on disk.

Problems go through in blocks of LANES. Work arrays have a column for each lane, so that vector instructions serve
them all. Plain loops stand where NumPy's expressions would do, since each of those adds up to a second to the
compiling. Indices are made unsigned with `np.uintp`, which spares the test for one that counts from the end.
"""

from collections.abc import Iterable

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.autodiff.chain_rule import ChainRuleArrays
from tagback.autodiff.compiled.jit import compiled, inlined
from tagback.autodiff.compiled.simd import (
    LANES,
    add_multiple,
    add_product,
    filled,
    load,
    load_from,
    set_product,
    store,
    times,
    work_array,
)


@inlined
def _packed(i: int, j: int) -> int:
    """Where element (i, j ≤ i) of a symmetric matrix lies, when its lower triangle is packed by rows."""
    return i * (i + 1) // 2 + j


@compiled
def _load_rows(block: Floats, source: Floats, first: int, rows: Iterable[int]) -> None:
    """Copy some rows of the problems from `first` on into a block. Spare lanes repeat the last problem."""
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
def _fill_jacobian(chain: ChainRuleArrays, rows: int, slopes: Floats, jacobian: Floats, slot: Ints) -> None:
    """Fill in the entries of the first so many rows of J. `slot` is scratch space, with room for each unknown."""
    starts, columns, direct, link_starts, link_arguments, link_weights, node_of_argument, _, _ = chain
    for row in range(rows):
        for entry in range(starts[row], starts[row + 1]):
            slot[np.uintp(columns[np.uintp(entry)])] = entry
            store(jacobian, entry, filled(direct[np.uintp(entry)]))
        for link in range(link_starts[row], link_starts[row + 1]):
            argument = np.uintp(link_arguments[np.uintp(link)])
            source = np.uintp(node_of_argument[argument])
            factor = times(filled(link_weights[np.uintp(link)]), load(slopes, argument))
            for entry in range(starts[source], starts[source + np.uintp(1)]):
                add_multiple(jacobian, slot[np.uintp(columns[np.uintp(entry)])], factor, jacobian, entry)


@compiled
def _reverse_sweep(
    chain: ChainRuleArrays, slopes: Floats, adjoints: Floats, operation_adjoints: Floats, gradient: Floats
) -> None:
    """Fill in the adjoints of the nodes, those of the operation that each argument enters, and the gradient."""
    starts, columns, direct, link_starts, link_arguments, link_weights, node_of_argument, _, nodes = chain
    operation_adjoints.fill(0)
    gradient.fill(0)
    for row in range(len(adjoints)):
        store(adjoints, row, filled(0.0 if row < nodes else 1.0))
    for row in range(len(adjoints) - 1, -1, -1):
        adjoint = load(adjoints, row)
        for entry in range(starts[row], starts[row + 1]):
            if direct[np.uintp(entry)] != 0:
                add_multiple(gradient, columns[np.uintp(entry)], filled(direct[np.uintp(entry)]), adjoints, row)
        for link in range(link_starts[row], link_starts[row + 1]):
            argument = np.uintp(link_arguments[np.uintp(link)])
            weight = filled(link_weights[np.uintp(link)])
            add_multiple(operation_adjoints, argument, weight, adjoints, row)
            add_multiple(adjoints, node_of_argument[argument], times(weight, adjoint), slopes, argument)


@compiled
def derivatives(
    chain: ChainRuleArrays, partner: Ints, size: int, slopes: Floats, curvatures: Floats
) -> tuple[Floats, Floats, Floats]:
    """For each column of `slopes` and `curvatures`: the gradient; Jᵀ W J, in blocks; and its diagonal."""
    arguments, count = slopes.shape
    starts, columns = chain.starts, chain.columns
    blocks = (count + LANES - 1) // LANES
    packed = _packed(size, 0)
    result = work_array(blocks * packed).reshape(blocks, packed, LANES)
    gradients, diagonals = np.empty((size, count)), np.empty((size, count))
    slope = work_array(arguments)
    curvature = work_array(arguments)
    operation_adjoints = work_array(arguments)
    jacobian = work_array(len(columns))
    adjoints = work_array(len(starts) - 1)
    gradient = work_array(size)
    slot = np.zeros(size, np.int64)
    for block in range(blocks):
        _load_rows(slope, slopes, block * LANES, chain.varying_arguments)
        _load_rows(curvature, curvatures, block * LANES, chain.varying_arguments)
        _fill_jacobian(chain, chain.node_count, slope, jacobian, slot)
        _reverse_sweep(chain, slope, adjoints, operation_adjoints, gradient)
        hessian = result[block]
        for argument in chain.varying_arguments:
            if partner[argument] < 0:
                continue
            row, other = chain.node_of_argument[argument], chain.node_of_argument[partner[argument]]
            begin, end = starts[other], starts[other + 1]
            weight = times(load(operation_adjoints, argument), load(curvature, argument))
            for entry in range(starts[row], starts[row + 1] if end > begin else 0):
                i = columns[np.uintp(entry)]
                factor = times(weight, load(jacobian, entry))
                packed_row = _packed(i, 0)
                for second in range(begin, end):
                    j = columns[np.uintp(second)]
                    if j > i:
                        break
                    add_multiple(hessian, packed_row + j, factor, jacobian, second)
        for i in range(size):
            for lane in range(min(LANES, count - block * LANES)):
                gradients[i, block * LANES + lane] = gradient[i, lane]
                diagonals[i, block * LANES + lane] = hessian[_packed(i, i), lane]
    return gradients, result, diagonals


@compiled
def _factorise(matrix: Floats, size: int, least_pivot: Floats, free: Floats, inverse: Floats, column: Floats) -> None:
    """The L D Lᵀ factorisation. It overwrites the matrix with −L, and fills `inverse` with 1/D.

    That is NaN for a pivot that is too small, and 0 for a row that is not free. `column` is scratch space.
    """
    for k in range(size):
        for lane in range(LANES):
            pivot = matrix[np.uintp(_packed(k, k)), lane]
            reciprocal = 1 / pivot if pivot > least_pivot[k, lane] else np.nan
            inverse[k, lane] = 0.0 if free[k, lane] == 0 else reciprocal
            column[k, lane] = -inverse[k, lane]
        for i in range(k + 1, size):
            set_product(column, i, matrix, _packed(i, k), free, k)
        for i in range(k + 1, size):
            row = _packed(i, 0)
            factor = times(load(column, i), load(column, k))
            store(matrix, row + k, factor)
            for j in range(k + 1, i + 1):
                add_multiple(matrix, row + j, factor, column, j)


@compiled
def _forward_substitution(factor: Floats, size: int, first: int, vector: Floats) -> None:
    """Overwrite the vector with L⁻¹ times it. It must be 0 before the row `first`."""
    for k in range(first, size):
        for i in range(k + 1, size):
            add_product(vector, i, factor, _packed(i, k), vector, k)


@compiled
def _gather(matrix: Floats, hessians: Floats, members: Ints, shift: Floats, first: int) -> None:
    """Fill the matrix with H + diag(shift), for the block of members from `first` on."""
    last = len(members) - 1
    source = hessians.ravel()
    starts = np.zeros(LANES, np.int64)
    in_a_row = True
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
            matrix[np.uintp(_packed(i, i)), lane] += shift[i, min(first + lane, last)]


@compiled
def solve(hessians: Floats, members: Ints, shift: Floats, free: Floats, step: Floats, gradient: Floats) -> Floats:
    """See `Backend.solve`. Here `free` is 1 or 0, and `step` is 0 where it is 1."""
    size, count = gradient.shape
    result = np.empty((size, count))
    matrix = work_array(hessians.shape[1])
    is_free, given, vector = work_array(size), work_array(size), work_array(size)
    inverse, column, zeros = work_array(size), work_array(size), work_array(size)
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(is_free, free, first)
        _load(given, step, first)
        _load(vector, gradient, first)
        for i in range(size):
            moved = False
            for lane in range(LANES):
                moved |= given[i, lane] != 0
            for j in range(size if moved else 0):
                add_product(vector, j, matrix, _packed(max(i, j), min(i, j)), given, i)
        _factorise(matrix, size, zeros, is_free, inverse, column)
        _forward_substitution(matrix, size, 0, vector)
        for i in range(size):
            for lane in range(LANES):
                vector[i, lane] *= -inverse[i, lane]
        for i in range(size - 1, -1, -1):
            for k in range(i):
                add_product(vector, k, matrix, _packed(i, k), vector, i)
            for lane in range(min(LANES, count - first)):
                result[i, first + lane] = vector[i, lane] + given[i, lane]
    return result


@compiled
def inverse_pivots(hessians: Floats, shift: Floats, free: Floats) -> Floats:
    """1/D in the L D Lᵀ factorisation of H + diag(shift)."""
    size, count = free.shape
    result = np.empty((size, count))
    matrix = work_array(hessians.shape[1])
    members = np.arange(count)
    column, is_free, inverse, zeros = work_array(size), work_array(size), work_array(size), work_array(size)
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(is_free, free, first)
        _factorise(matrix, size, zeros, is_free, inverse, column)
        for i in range(size):
            for lane in range(min(LANES, count - first)):
                result[i, first + lane] = inverse[i, lane]
    return result


@compiled
def variances(
    hessians: Floats, shift: Floats, free: Floats, least_pivot: Floats, chain: ChainRuleArrays, slopes: Floats
) -> Floats:
    """g H⁻¹ gᵀ for the gradient g of each of the chain's results; all NaN where H is close to singular."""
    size, count = free.shape
    rows, nodes = len(chain.starts) - 1, chain.node_count
    result = np.empty((rows - nodes, count))
    matrix = work_array(hessians.shape[1])
    members = np.arange(count)
    is_free, least, inverse, vector = work_array(size), work_array(size), work_array(size), work_array(size)
    slope = work_array(len(slopes))
    jacobian = work_array(len(chain.columns))
    variance = work_array(1)
    slot = np.zeros(size, np.int64)
    for first in range(0, count, LANES):
        _gather(matrix, hessians, members, shift, first)
        _load(is_free, free, first)
        _load(least, least_pivot, first)
        _load(slope, slopes, first)
        _factorise(matrix, size, least, is_free, inverse, vector)
        _fill_jacobian(chain, rows, slope, jacobian, slot)
        for row in range(nodes, rows):
            start, end = chain.starts[row], chain.starts[row + 1]
            vector.fill(0)
            variance.fill(0)
            for entry in range(start, end):
                for lane in range(LANES):
                    vector[chain.columns[entry], lane] = jacobian[entry, lane]
            _forward_substitution(matrix, size, chain.columns[start] if end > start else size, vector)
            for i in range(size):
                set_product(vector, i, vector, i, vector, i)
                add_product(variance, 0, vector, i, inverse, i)
            for lane in range(min(LANES, count - first)):
                result[row - nodes, first + lane] = variance[0, lane]
    return result
