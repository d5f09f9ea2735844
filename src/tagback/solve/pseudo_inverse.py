"""The pseudo-inverse of an information matrix: the variances of functions of the unknowns, and which have none."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask, Sparse, chunks, dot

ROWS_AT_A_TIME = 256
POWER_ITERATIONS = 12


@dataclass(frozen=True)
class CovarianceRoot:
    """R such that R Rᵀ is the covariance of some functions. Its rows are made on demand, since all would not fit."""

    gradients: Sparse
    root_of_unknowns: Floats

    def __getitem__(self, rows: Ints | Mask | slice) -> Floats:
        return dot(self.gradients[rows], self.root_of_unknowns)

    @cached_property
    def sd(self) -> Floats:
        variances = np.zeros(self.gradients.shape[0])
        for rows in chunks(len(variances), ROWS_AT_A_TIME):
            root = self[rows]
            variances[rows] = np.einsum("ij,ij->i", root, root)
        return np.sqrt(variances)

    def covariances(self, rows: Ints, others: Ints) -> Floats:
        return dot(self.gradients[rows], self.root_of_unknowns @ self[others].T)


@dataclass(frozen=True)
class PseudoInverse:
    """A matrix's null space, and its inverse elsewhere. Both are in scaled unknowns, whose diagonal is about 1."""

    scale: Floats  # 0 for an unknown that is held
    null_space: Floats  # orthonormal directions with no curvature to speak of, or a negative one
    root: Floats  # root · rootᵀ is the pseudo-inverse

    @classmethod
    def of(cls, matrix: Floats, floor: Floats, free: Mask, null_below: float) -> Self:
        """`floor` is a curvature that counts as slight for each unknown, so that rounding is not scaled up."""
        scale = free / np.sqrt(np.abs(np.diag(matrix)) + floor)
        scaled = matrix[np.ix_(free, free)]  # with thousands of unknowns, memory allows few copies
        scaled *= np.outer(scale[free], scale[free])
        parts = None
        if len(scaled) >= thresholds.FEWEST_UNKNOWNS_FOR_PIVOTED_CHOLESKY:
            parts = _by_pivoted_cholesky(scaled, null_below)
        null_space, root = parts or _by_eigenvectors(scaled, null_below)
        nullity = null_space.shape[1]
        both = np.zeros((len(scale), len(scaled)))
        both[free, :nullity], both[free, nullity:] = null_space, root
        return cls(scale, both[:, :nullity], both[:, nullity:])

    def with_unknowns_released(self, matrix: Floats, added_curvature: Floats) -> Self:
        """The inverse when the held unknowns that have an `added_curvature` vary too, by the Schur complement.

        That complement is the curvature of their profile. It may be negative, as it can at a bound, and is then 0.
        """
        released = np.flatnonzero(added_curvature > 0)
        added = np.diag(added_curvature[released])
        explained = self.covariance_root(sparse.csr_array(matrix[released]))[:]
        profile = matrix[np.ix_(released, released)] - explained @ explained.T
        if np.linalg.eigvalsh(profile + added)[0] <= 0:
            curvatures, directions = np.linalg.eigh(profile)
            profile = directions * np.maximum(curvatures, 0) @ directions.T
        scale = self.scale.copy()
        scale[released] = (np.abs(matrix[released, released]) + added_curvature[released]) ** -0.5
        response = -self.root @ explained.T
        response[released] = np.diag(1 / scale[released])
        curvatures, directions = np.linalg.eigh(profile + added)
        further_columns = response @ directions / np.sqrt(np.maximum(curvatures, 1e-300))
        return replace(self, scale=scale, root=np.hstack([self.root, further_columns]))

    def not_estimable(self, gradients: Sparse, share: float, least: Floats | float = 0) -> Mask:
        """The functions whose gradient has more than this share of its length in the null space, and `least`."""
        scaled = gradients @ sparse.diags_array(self.scale)
        in_null_space = np.linalg.norm(dot(scaled, self.null_space), axis=1)
        return np.asarray(in_null_space > np.maximum(share * np.sqrt(scaled.power(2).sum(axis=1)), least))

    def covariance_root(self, gradients: Sparse) -> CovarianceRoot:
        """The delta method, which holds for those of the functions that are estimable."""
        return CovarianceRoot(sparse.csr_array(gradients @ sparse.diags_array(self.scale)), self.root)


def _by_eigenvectors(matrix: Floats, null_below: float) -> tuple[Floats, Floats]:
    """The null space, and the root of the pseudo-inverse."""
    curvatures, directions = np.linalg.eigh(matrix)
    null = curvatures < null_below
    return directions[:, null], directions[:, ~null] / np.sqrt(curvatures[~null])


def _by_pivoted_cholesky(matrix: Floats, null_below: float) -> tuple[Floats, Floats] | None:
    """The null space and the root; or None, if a flat direction hides among the factor's pivots."""
    factor, pivots, rank, _ = lapack.dpstrf(matrix, tol=100 * null_below)
    if not rank:
        return None
    kept, left_over = pivots[:rank] - 1, pivots[rank:] - 1
    inverse = np.triu(factor[:rank, :rank])
    coupling = factor[:rank, rank:].copy()
    del factor
    inverse = lapack.dtrtri(inverse.T, lower=True, overwrite_c=True)[0].T
    root = np.zeros((len(matrix), rank))
    root[kept] = inverse
    rest = np.zeros((len(matrix), len(left_over)))
    rest[kept] = -(inverse @ coupling)
    rest[left_over] = np.eye(len(left_over))
    del inverse
    if not _largest_eigenvalue(root) * null_below < 0.5:
        return None
    # What the pivots left over has a slight curvature or none, and is small enough for eigenvectors.
    basis = np.linalg.qr(rest)[0]
    null_in_basis, root_in_basis = _by_eigenvectors(basis.T @ matrix @ basis, null_below)
    null_space = basis @ null_in_basis
    if root_in_basis.size:
        root = np.hstack([root, basis @ root_in_basis])
    root -= null_space @ (null_space.T @ root)
    return null_space, root


def _largest_eigenvalue(root: Floats) -> float:
    """The largest eigenvalue of root · rootᵀ, by the power method."""
    direction = np.random.default_rng(0).normal(size=len(root))
    for _ in range(POWER_ITERATIONS):
        direction = root @ (direction / np.linalg.norm(direction) @ root)
    return float(np.linalg.norm(direction))
