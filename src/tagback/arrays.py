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
    parts = matrix.data[entries], matrix.indices[entries], starts - starts[0]
    return csr_array(parts, shape=(len(starts) - 1, matrix.shape[1]))


def diagonal_matrix(values: Floats) -> Sparse:
    return csr_array(diags_array(values))


def indicator_matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    """A sparse matrix with a 1 at each of these positions."""
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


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
