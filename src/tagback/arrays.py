"""Names for the array types, and a few helpers. In a batch, the last axis runs over data sets."""

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, diags_array

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
if TYPE_CHECKING:
    Sparse: TypeAlias = csr_array[np.float64, tuple[int, int]]
else:
    Sparse = csr_array


def dot(matrix: Sparse, array: Floats | Mask) -> Floats:
    """matrix @ array, for the type checker, which cannot tell that it is dense."""
    return np.asarray(matrix @ array)


def with_entries(matrix: Sparse, entries: Floats) -> Sparse:
    """A sparse matrix with other numbers in the same places. SciPy's own ways would first sort them."""
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)


def row_view(matrix: Sparse, rows: slice) -> Sparse:
    """matrix[rows], without a copy."""
    starts = matrix.indptr[rows.start : rows.stop + 1]
    entries = slice(starts[0], starts[-1])
    view: Sparse = csr_array((len(starts) - 1, matrix.shape[1]))  # given its parts, the constructor would copy them
    view.data, view.indices, view.indptr = matrix.data[entries], matrix.indices[entries], starts - starts[0]
    return view


def diagonal_matrix(values: Floats) -> Sparse:
    return csr_array(diags_array(values))


def indicator_matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    """A sparse matrix with a 1 at each of these positions."""
    positions = rows.astype(np.int32), columns.astype(np.int32)  # SciPy would keep 64 bits, in every product too
    return csr_array((np.ones(len(rows)), positions), shape=shape)


def count_up(lengths: Ints) -> Ints:
    """0, 1, …, n − 1 for each length n in turn."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))


def preceding(counts: Ints, *, and_itself: bool = False) -> Sparse:
    """A square matrix whose row i marks counts[i] columns, which end just before column i, or else at it."""
    rows = np.repeat(np.arange(len(counts)), counts)
    columns = rows - count_up(counts) - (0 if and_itself else 1)
    return indicator_matrix(rows, columns, (len(counts), len(counts)))


def reciprocal_or_zero(values: Floats) -> Floats:
    """1/x where x is positive, and 0 elsewhere: the weight of a cell that cannot vary."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 1e-300)


def consecutive_slices(lengths: Iterable[int], start: int = 0) -> Iterator[slice]:
    """Where each of some vectors lies when they are put end to end."""
    for length in lengths:
        yield slice(start, start + length)
        start += length


def chunks(count: int, size: int) -> list[slice]:
    """Slices that cover `count` items, `size` at a time."""
    return [slice(start, start + size) for start in range(0, count, size)]
