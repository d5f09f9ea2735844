"""A fit seen as a weighted linear regression, which tells how its residuals should behave."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Mask, Sparse, diagonal_matrix
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.standard_errors import invert
from tagback.solve.sparse_products import gram


@dataclass(frozen=True)
class Linearised:
    """The vectors have an element for each cell."""

    mean: Floats
    dispersion: Floats
    variance: Floats
    precision: Sparse
    jacobian: Sparse  # of the means
    root: Floats  # root · rootᵀ is the unknowns' covariance, from expected information

    @classmethod
    def at(cls, estimator: Estimator, x: Floats) -> "Linearised":
        model = estimator.model
        mean, dispersion, jacobian = model.linearise(x)
        precision = model.precision(mean, dispersion)
        free: Mask = (x > model.bounds.lower) & (x < model.bounds.upper) & ~model.random_effects.is_sd
        inverse = invert(estimator, x, model.random_effects.add_precision(gram(jacobian, precision)), free)
        root = inverse.covariance_root(diagonal_matrix(np.ones(len(x))))[:]
        return cls(mean, dispersion, model.variance(mean, dispersion), precision, jacobian, root)
