"""What a matrix of curvatures says about functions of the unknowns: their variances, and which it cannot pin down."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Mask, Sparse, dot


@dataclass(frozen=True)
class Spectrum:
    scale: Floats  # makes the diagonal about 1; 0 for an unknown that is held
    directions: Floats
    curvatures: Floats
    flat: Mask

    @classmethod
    def of(cls, matrix: Floats, floor: Floats, free: Mask, flat_below: float) -> "Spectrum":
        """`floor` is a curvature that counts as slight for each unknown, so that rounding is not scaled up."""
        scale = free / np.sqrt(np.abs(np.diag(matrix)) + floor)
        curvatures, vectors = np.linalg.eigh((matrix * np.outer(scale, scale))[np.ix_(free, free)])
        directions = np.zeros((len(scale), len(curvatures)))
        directions[free] = vectors
        return cls(scale, directions, curvatures, curvatures < flat_below)

    def undetermined(self, gradients: Sparse, share: float) -> Mask:
        """The functions whose gradient has more than this share of its length along flat directions."""
        scaled = gradients @ sparse.diags_array(self.scale)
        along = np.linalg.norm(dot(scaled, self.directions[:, self.flat]), axis=1)
        return np.asarray(along > share * np.sqrt(scaled.power(2).sum(axis=1)))

    def covariance_root(self, gradients: Sparse) -> Floats:
        """R such that R Rᵀ is the covariance of those functions that are determined."""
        root = self.scale[:, None] * self.directions[:, ~self.flat] / np.sqrt(self.curvatures[~self.flat])
        return dot(gradients, root)
