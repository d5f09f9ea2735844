"""Which of a formula's cells stand for all the others."""

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Sparse, dot, with_entries

SMALL_DESIGN = 200_000  # cells times effects


def anchor(design: Sparse, preferred: Ints | None = None) -> tuple[Ints, Sparse]:
    """The anchors, and the weights by which every cell follows from them."""
    if preferred is not None and len(preferred):
        return _among_few(design, preferred[anchor(design[preferred])[0]])
    few = design.shape[0] * design.shape[1] <= SMALL_DESIGN
    return _among_all(design.toarray()) if few else _among_few(design)


def _among_all(design: Floats) -> tuple[Ints, Sparse]:
    """Pivoting picks a trend's ends."""
    sizes = np.linalg.norm(design, axis=0)
    directions, strengths, _ = np.linalg.svd(design / np.where(sizes > 0, sizes, 1), full_matrices=False)
    basis = directions[:, strengths > 1e-10 * strengths[0]]
    anchors = np.sort(linalg.qr(basis.T, mode="r", pivoting=True)[1][: basis.shape[1]]).astype(np.int64)
    return anchors, _tidied(np.linalg.solve(basis[anchors].T, basis.T).T)


def _among_few(design: Sparse, first: Ints | None = None) -> tuple[Ints, Sparse]:
    """Tries the `first` cells, or those in which some effect is at its least or its most; then any left open."""
    by_effect = sparse.csc_array(design)
    effect = np.repeat(np.arange(design.shape[1]), np.diff(by_effect.indptr))
    ends = [by_effect.indices[np.lexsort([sign * by_effect.data, effect])[by_effect.indptr[:-1]]] for sign in (1, -1)]
    sizes = np.sqrt(np.bincount(effect, by_effect.data**2) / np.diff(by_effect.indptr))
    design = with_entries(design, design.data / np.where(sizes > 0, sizes, 1)[design.indices])
    anchors: Ints = np.unique(ends) if first is None else first
    generator = np.random.default_rng(0)
    while True:
        anchors = anchors[_independent(design[anchors])]
        effects = _independent(sparse.csr_array(design[anchors].T))
        kept: Sparse = sparse.csr_array(design[:, effects])
        weights = sparse.csr_array(kept @ _tidied(linalg.inv(sparse.csr_array(kept[anchors]).toarray())))
        trial = dot(design, generator.normal(size=design.shape[1]))
        if not len(missed := np.flatnonzero(np.abs(dot(weights, trial[anchors]) - trial) > 1e-6)):
            weights.data = _rounded(weights.data)
            weights.eliminate_zeros()
            return anchors.astype(np.int64), weights
        more = generator.choice(missed, min(len(missed), design.shape[1] - len(anchors) + 1), replace=False)
        anchors = np.union1d(anchors, more)


def _independent(rows: Sparse) -> Ints:
    """As many of them as are, in order."""
    products = sparse.csr_array(rows @ rows.T).toarray()
    _, pivots, rank, _ = lapack.dpstrf(products.T, tol=1e-11 * products.max(), overwrite_a=True)
    return np.sort(pivots[:rank] - 1).astype(np.int64)


def _tidied(weights: Floats) -> Sparse:
    return sparse.csr_array(_rounded(weights))


def _rounded(weights: Floats) -> Floats:
    whole = np.round(weights)
    return np.where(np.abs(weights - whole) < 1e-9, whole, weights)
