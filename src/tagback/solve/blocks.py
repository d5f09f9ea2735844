"""Products with a long sparse Jacobian. Rows that lie together use much the same columns, so they make dense blocks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, dot

ROWS = 512


def gram(jacobian: Sparse, weights: Sparse | None = None) -> Floats:
    """Jᵀ W J, where W is nearly diagonal, and by default the identity."""
    result = np.zeros((jacobian.shape[1], jacobian.shape[1]))
    diagonal = np.ones(jacobian.shape[0]) if weights is None else weights.diagonal()
    for rows, columns, block in _blocks(jacobian):
        block *= np.sqrt(diagonal[rows, None])
        result[np.ix_(columns, columns)] += block.T @ block
    if weights is not None and (rest := sparse.csr_array(sparse.triu(weights, 1))).count_nonzero():
        across = sparse.csr_array((rest @ jacobian).T @ jacobian).toarray()
        result += across + across.T
    return result


def variances(jacobian: Sparse, root: Floats) -> Floats:
    """The diagonal of J R Rᵀ Jᵀ."""
    result, whole = np.zeros(jacobian.shape[0]), cache(lambda: root @ root.T)
    many = jacobian.shape[0] > 20 * len(root)  # rows, so that the whole of R Rᵀ costs less than its parts
    for rows, columns, block in _blocks(jacobian):
        if len(block) * root.shape[1] > len(columns) * (root.shape[1] / 2 * (not many) + len(block)):
            covariance = whole()[np.ix_(columns, columns)] if many else (own := root[columns]) @ own.T
            result[rows] = np.einsum("ij,ij->i", block @ covariance, block).clip(0)
        else:
            result[rows] = np.square(dot(jacobian[rows], root)).sum(axis=1)
    return result


def _blocks(matrix: Sparse) -> Iterator[tuple[slice, Ints, Floats]]:
    for first in range(0, matrix.shape[0], ROWS):
        starts = matrix.indptr[first : first + ROWS + 1]
        entries = slice(starts[0], starts[-1])
        used = np.bincount(matrix.indices[entries], minlength=matrix.shape[1]) > 0
        places = (np.cumsum(used, dtype=starts.dtype) - 1).take(matrix.indices[entries])
        block = sparse.csr_array((matrix.data[entries], places, starts - starts[0]), (len(starts) - 1, used.sum()))
        yield slice(first, first + ROWS), np.flatnonzero(used), block.toarray()
