"""Products with a long sparse Jacobian. Rows that lie together use much the same columns, so they make dense blocks."""

from collections.abc import Iterator
from functools import cache

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, chunks, dot

ROWS_IN_A_BLOCK = 512


def gram(jacobian: Sparse, weights: Sparse | None = None) -> Floats:
    """Jᵀ W J, where W is nearly diagonal, and by default the identity."""
    result = np.zeros((jacobian.shape[1], jacobian.shape[1]))
    diagonal = np.ones(jacobian.shape[0]) if weights is None else weights.diagonal()
    for rows, columns, block in _dense_blocks(jacobian):
        block *= np.sqrt(diagonal[rows, None])
        result[np.ix_(columns, columns)] += block.T @ block
    if weights is not None:
        above_diagonal = sparse.csr_array(sparse.triu(weights, 1))
        if above_diagonal.count_nonzero():
            half = sparse.csr_array((above_diagonal @ jacobian).T @ jacobian).toarray()
            result += half + half.T
    return result


def variances(jacobian: Sparse, root: Floats) -> Floats:
    """The diagonal of J R Rᵀ Jᵀ: variances by the delta method. Each block is multiplied in the cheaper order."""
    result = np.zeros(jacobian.shape[0])
    whole_covariance = cache(lambda: root @ root.T)
    use_whole = jacobian.shape[0] > 20 * len(root)  # with so many rows, all of R Rᵀ costs less than its parts
    for rows, columns, block in _dense_blocks(jacobian):
        cost_of_covariance = 0 if use_whole else root.shape[1] / 2
        if len(block) * root.shape[1] > len(columns) * (cost_of_covariance + len(block)):
            if use_whole:
                covariance = whole_covariance()[np.ix_(columns, columns)]
            else:
                part = root[columns]
                covariance = part @ part.T
            result[rows] = np.einsum("ij,ij->i", block @ covariance, block).clip(0)
        else:
            result[rows] = np.square(dot(jacobian[rows], root)).sum(axis=1)
    return result


def _dense_blocks(matrix: Sparse) -> Iterator[tuple[slice, Ints, Floats]]:
    """Each run of rows, the columns that it uses, and its entries in those."""
    for rows in chunks(matrix.shape[0], ROWS_IN_A_BLOCK):
        starts = matrix.indptr[rows.start : rows.stop + 1]
        entries = slice(starts[0], starts[-1])
        used = np.bincount(matrix.indices[entries], minlength=matrix.shape[1]) > 0
        columns = (np.cumsum(used, dtype=starts.dtype) - 1).take(matrix.indices[entries])
        block = sparse.csr_array((matrix.data[entries], columns, starts - starts[0]), (len(starts) - 1, used.sum()))
        yield rows, np.flatnonzero(used), block.toarray()
