"""Anchors: as few rows of a design matrix as span all the others. Values at those cells give the value at any cell."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from tagback import thresholds
from tagback.arrays import Floats, Ints, Sparse, dot, with_entries


def choose_anchors(design: Sparse, preferred: Ints | None = None) -> tuple[Ints, Sparse]:
    """The anchors, and the weights by which every cell follows from them."""
    if preferred is not None and len(preferred):
        among_preferred, _ = choose_anchors(design[preferred])
        return _by_adding_rows(design, preferred[among_preferred])
    if design.shape[0] * design.shape[1] <= thresholds.LARGEST_DENSE_DESIGN_MATRIX:
        return _by_pivoted_qr(design.toarray())
    return _by_adding_rows(design)


def _by_pivoted_qr(design: Floats) -> tuple[Ints, Sparse]:
    """Pivoting takes the most extreme rows first, such as the two ends of a trend."""
    sizes = np.linalg.norm(design, axis=0)
    directions, singular_values, _ = np.linalg.svd(design / np.where(sizes > 0, sizes, 1), full_matrices=False)
    basis = directions[:, singular_values > 1e-10 * singular_values[0]]
    pivots = linalg.qr(basis.T, mode="r", pivoting=True)[1]
    anchors = np.sort(pivots[: basis.shape[1]]).astype(np.int64)
    return anchors, sparse.csr_array(_rounded(np.linalg.solve(basis[anchors].T, basis.T).T))


def _by_adding_rows(design: Sparse, first: Ints | None = None) -> tuple[Ints, Sparse]:
    """Start from the `first` rows, or from those where some column is least or most. Add any that they do not span."""
    by_column = sparse.csc_array(design)
    column = np.repeat(np.arange(design.shape[1]), np.diff(by_column.indptr))
    ends = [by_column.indices[np.lexsort([sign * by_column.data, column])[by_column.indptr[:-1]]] for sign in (1, -1)]
    sizes = np.sqrt(np.bincount(column, by_column.data**2) / np.diff(by_column.indptr))
    design = with_entries(design, design.data / np.where(sizes > 0, sizes, 1)[design.indices])
    anchors: Ints = np.unique(ends) if first is None else first
    generator = np.random.default_rng(0)
    while True:
        anchors = anchors[_independent_rows(design[anchors])]
        columns = _independent_rows(sparse.csr_array(design[anchors].T))
        kept: Sparse = sparse.csr_array(design[:, columns])
        inverse = linalg.inv(sparse.csr_array(kept[anchors]).toarray())
        weights = sparse.csr_array(kept @ sparse.csr_array(_rounded(inverse)))
        # Random coefficients reveal any row that the anchors do not span.
        trial = dot(design, generator.normal(size=design.shape[1]))
        missed = np.flatnonzero(np.abs(dot(weights, trial[anchors]) - trial) > 1e-6)
        if not len(missed):
            weights.data = _rounded(weights.data)
            weights.eliminate_zeros()
            return anchors.astype(np.int64), weights
        more = generator.choice(missed, min(len(missed), design.shape[1] - len(anchors) + 1), replace=False)
        anchors = np.union1d(anchors, more)


def _independent_rows(rows: Sparse) -> Ints:
    """A largest set of linearly independent rows, by a pivoted Cholesky factor."""
    products = sparse.csr_array(rows @ rows.T).toarray()
    _, pivots, rank, _ = lapack.dpstrf(products.T, tol=1e-11 * products.max(), overwrite_a=True)
    return np.sort(pivots[:rank] - 1).astype(np.int64)


def _rounded(weights: Floats) -> Floats:
    """With weights that are whole numbers but for rounding made exactly so, which keeps the matrix sparse."""
    whole = np.round(weights)
    return np.where(np.abs(weights - whole) < 1e-9, whole, weights)
