"""Names for the array types. In a batch, the last axis runs over data sets."""

from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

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
    """Other numbers in the same places. SciPy's own ways would first sort them."""
    return csr_array((entries, matrix.indices, matrix.indptr), shape=matrix.shape)
