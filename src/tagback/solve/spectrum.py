"""What a matrix of curvatures says about functions of the unknowns: their variances, and which it cannot pin down."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tagback.arrays import Floats, Mask, Sparse, dot

FEWEST_FOR_CHOLESKY = 300  # eigenvectors cost ten times as much, which from here on is worth saving


@dataclass(frozen=True)
class Spectrum:
    """Its vectors are in scaled unknowns, for which the matrix's diagonal is about 1."""

    scale: Floats  # 0 for an unknown that is held
    flat: Floats  # orthonormal directions with no curvature to speak of
    root: Floats  # root · rootᵀ inverts the matrix, apart from those
    curves_down: bool

    @classmethod
    def of(cls, matrix: Floats, floor: Floats, free: Mask, flat_below: float) -> "Spectrum":
        """`floor` is a curvature that counts as slight for each unknown, so that rounding is not scaled up."""
        scale = free / np.sqrt(np.abs(np.diag(matrix)) + floor)
        scaled = matrix[np.ix_(free, free)]  # with thousands of unknowns, memory allows few copies
        scaled *= np.outer(scale[free], scale[free])
        quick = _by_cholesky(scaled, flat_below) if len(scaled) >= FEWEST_FOR_CHOLESKY else None
        flat, root, lowest = quick or _by_eigenvectors(scaled, flat_below)
        both = np.zeros((len(scale), len(scaled)))
        both[free, : flat.shape[1]], both[free, flat.shape[1] :] = flat, root
        return cls(scale, both[:, : flat.shape[1]], both[:, flat.shape[1] :], lowest < -flat_below)

    def undetermined(self, gradients: Sparse, share: float) -> Mask:
        """The functions whose gradient has more than this share of its length along flat directions."""
        scaled = gradients @ sparse.diags_array(self.scale)
        along = np.linalg.norm(dot(scaled, self.flat), axis=1)
        return np.asarray(along > share * np.sqrt(scaled.power(2).sum(axis=1)))

    def covariance_root(self, gradients: Sparse) -> Floats:
        """R such that R Rᵀ is the covariance of those functions that are determined."""
        return dot(sparse.csr_array(gradients @ sparse.diags_array(self.scale)), self.root)


def _by_eigenvectors(matrix: Floats, flat_below: float) -> tuple[Floats, Floats, float]:
    curvatures, directions = np.linalg.eigh(matrix)
    flat = curvatures < flat_below
    return directions[:, flat], directions[:, ~flat] / np.sqrt(curvatures[~flat]), curvatures.min(initial=0)


def _by_cholesky(matrix: Floats, flat_below: float) -> tuple[Floats, Floats, float] | None:
    """The same from a pivoted factor, if that proves every direction to be either flat or not."""
    factor, pivots, rank, _ = lapack.dpstrf(matrix, tol=100 * flat_below)
    if not rank:
        return None
    kept, rest = pivots[:rank] - 1, pivots[rank:] - 1
    inverse, coupling = np.triu(factor[:rank, :rank]), factor[:rank, rank:].copy()
    del factor
    inverse = lapack.dtrtri(inverse.T, lower=True, overwrite_c=True)[0].T
    root, flat = np.zeros((len(matrix), rank)), np.zeros((len(matrix), len(rest)))
    root[kept], flat[kept], flat[rest] = inverse, -(inverse @ coupling), np.eye(len(rest))
    del inverse
    flat = np.linalg.qr(flat)[0]
    if not (np.vdot(root, root) * flat_below < 1 and np.linalg.norm(flat.T @ matrix @ flat) < flat_below):
        return None
    root -= flat @ (flat.T @ root)
    return flat, root, 0.0
