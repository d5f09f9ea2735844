"""What a matrix of curvatures says about functions of the unknowns: their variances, and which it cannot pin down."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Mask, Sparse, dot

ROWS = 256  # at a time
FEWEST_FOR_CHOLESKY = 300  # eigenvectors cost ten times as much, which from here on is worth saving


@dataclass(frozen=True)
class Spectrum:
    """Its vectors are in scaled unknowns, for which the matrix's diagonal is about 1."""

    scale: Floats  # 0 for an unknown that is held
    flat: Floats  # orthonormal directions with no curvature to speak of, or a negative one
    root: Floats  # root · rootᵀ inverts the matrix, apart from those

    @classmethod
    def of(cls, matrix: Floats, floor: Floats, free: Mask, flat_below: float) -> "Spectrum":
        """`floor` is a curvature that counts as slight for each unknown, so that rounding is not scaled up."""
        scale = free / np.sqrt(np.abs(np.diag(matrix)) + floor)
        scaled = matrix[np.ix_(free, free)]  # with thousands of unknowns, memory allows few copies
        scaled *= np.outer(scale[free], scale[free])
        quick = _by_cholesky(scaled, flat_below) if len(scaled) >= FEWEST_FOR_CHOLESKY else None
        flat, root = quick or _by_eigenvectors(scaled, flat_below)
        both = np.zeros((len(scale), len(scaled)))
        both[free, : flat.shape[1]], both[free, flat.shape[1] :] = flat, root
        return cls(scale, both[:, : flat.shape[1]], both[:, flat.shape[1] :])

    def yielding(self, matrix: Floats, give: Floats) -> "Spectrum":
        """With some held unknowns let go against a further curvature, and the others following them.

        Their profile may curve the wrong way, as it can at a bound. It is then taken as level.
        """
        own = np.flatnonzero(give > 0)
        explained = self.covariance_root(sparse.csr_array(matrix[own]))
        profile = matrix[np.ix_(own, own)] - explained @ explained.T
        if np.linalg.eigvalsh(profile + np.diag(give[own]))[0] <= 0:
            curvatures, directions = np.linalg.eigh(profile)
            profile = directions * np.maximum(curvatures, 0) @ directions.T
        scale, following = self.scale.copy(), -self.root @ explained.T
        scale[own] = (np.abs(matrix[own, own]) + give[own]) ** -0.5
        following[own] = np.diag(1 / scale[own])
        curvatures, directions = np.linalg.eigh(profile + np.diag(give[own]))
        added = following @ directions / np.sqrt(np.maximum(curvatures, 1e-300))
        return replace(self, scale=scale, root=np.hstack([self.root, added]))

    def undetermined(self, gradients: Sparse, share: float, least: Floats | float = 0) -> Mask:
        """The functions whose gradient has more than this share of its length along flat directions, and `least`."""
        scaled = gradients @ sparse.diags_array(self.scale)
        along = np.linalg.norm(dot(scaled, self.flat), axis=1)
        return np.asarray(along > np.maximum(share * np.sqrt(scaled.power(2).sum(axis=1)), least))

    def covariance_root(self, gradients: Sparse) -> Floats:
        """R such that R Rᵀ is the covariance of those functions that are determined."""
        return self.lazy_root(gradients)[:]

    def lazy_root(self, gradients: Sparse) -> "Root":
        return Root(sparse.csr_array(gradients @ sparse.diags_array(self.scale)), self.root)


@dataclass(frozen=True)
class Root:
    """The same as a product, since the rows of tens of thousands of values would fill the memory."""

    gradients: Sparse
    of_unknowns: Floats

    def __getitem__(self, rows: Ints | Mask | slice) -> Floats:
        return dot(self.gradients[rows], self.of_unknowns)

    @cached_property
    def sd(self) -> Floats:
        parts = (self[first : first + ROWS] for first in range(0, self.gradients.shape[0], ROWS))
        return np.asarray(np.sqrt(np.concatenate([np.zeros(0), *(np.einsum("ij,ij->i", it, it) for it in parts)])))

    def covariances(self, rows: Ints, others: Ints) -> Floats:
        return dot(self.gradients[rows], self.of_unknowns @ self[others].T)


def _by_eigenvectors(matrix: Floats, flat_below: float) -> tuple[Floats, Floats]:
    curvatures, directions = np.linalg.eigh(matrix)
    flat = curvatures < flat_below
    return directions[:, flat], directions[:, ~flat] / np.sqrt(curvatures[~flat])


def _by_cholesky(matrix: Floats, flat_below: float) -> tuple[Floats, Floats] | None:
    """The same from a pivoted factor, unless a flat direction hides among its pivots."""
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
    if not _largest_square(root) * flat_below < 0.5:
        return None
    # What the pivots left over has a slight curvature or none, and is small enough for eigenvectors.
    rest = np.linalg.qr(flat)[0]
    flat, slight = _by_eigenvectors(rest.T @ matrix @ rest, flat_below)
    flat, root = rest @ flat, np.hstack([root, rest @ slight]) if slight.size else root
    root -= flat @ (flat.T @ root)
    return flat, root


def _largest_square(root: Floats) -> float:
    """Of its singular values, by the power method."""
    direction = np.random.default_rng(0).normal(size=len(root))
    for _ in range(12):
        direction = root @ (direction / np.linalg.norm(direction) @ root)
    return float(np.linalg.norm(direction))
