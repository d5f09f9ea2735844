"""A fit seen as a weighted linear regression, which tells how its residuals should behave."""

from dataclasses import dataclass

from scipy import sparse

from tagback.arrays import Floats, Mask, Sparse
from tagback.inference.estimator import Estimator
from tagback.inference.uncertainty import spectrum_at
from tagback.solve.blocks import gram, variances


@dataclass(frozen=True)
class Linearised:
    mean: Floats
    spread: Floats
    variance: Floats
    precision: Sparse
    jacobian: Sparse  # of the means
    root: Floats  # root · rootᵀ is the unknowns' covariance, from expected information

    @classmethod
    def at(cls, estimator: Estimator, x: Floats) -> "Linearised":
        model = estimator.model
        mean, spread, jacobian = model.linearise(x)
        precision = model.precision(mean, spread)
        free: Mask = (x > model.bounds.lower) & (x < model.bounds.upper) & ~model.effects.sds
        spectrum = spectrum_at(estimator, x, model.effects.add_precision(gram(jacobian, precision)), free)
        root = spectrum.covariance_root(sparse.csr_array(sparse.eye_array(len(x))))
        return cls(mean, spread, model.variance(mean, spread), precision, jacobian, root)

    def fitted_variance(self, sums: Sparse | None = None) -> Floats:
        """The variance of each cell's fitted mean, or of sums of them. The residuals lack that much."""
        jacobian = self.jacobian if sums is None else sparse.csr_array(sums @ self.jacobian)
        return variances(jacobian, self.root)
