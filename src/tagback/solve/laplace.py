"""Laplace's approximation. With f(θ, u) the objective and û(θ) its mode in the random effects u, integrating them adds

    D(θ) = ½ log det H,        H the Hessian of f in u, at û(θ).

So f + D is minimised over all the unknowns together, and the inverse of its Hessian is the covariance of them all.
"""

from copy import copy
from functools import cache
from typing import Self

import numpy as np
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Mask, chunks
from tagback.autodiff import Evaluation, Inputs, Program, take_columns
from tagback.solve.newton import minimise
from tagback.solve.sparse_inverse import MinimumDegreeOrder
from tagback.solve.transform import ParameterTransform

DIFFERENCE_STEP = 1e-5  # in units, for differences of the gradient
NUMBERS_AT_A_TIME = 1_000_000


class Laplace:
    """The term D for the objective `f`. Its Hessian is found only in the rows and columns of the `exact` unknowns."""

    def __init__(self, f: Program, effects: Mask, transform: ParameterTransform, exact: Mask) -> None:
        self.f, self.effects, self.transform, self.exact = f, effects, transform, exact
        self._elimination = cache(lambda: _elimination_order(f, effects))
        self._latest: tuple[bytes, Evaluation, Floats] | None = None

    @property
    def approximated(self) -> Mask:
        """The fixed effects among which its Hessian is left at 0, for a search to learn."""
        return ~self.effects & ~self.exact

    def with_whole_hessian(self) -> Self:
        whole = copy(self)
        whole.exact = ~self.effects
        return whole

    def at_mode(self, program: Program, x: Floats, inputs: Inputs) -> Floats:
        """The inner optimisation: x with the random effects at that program's minimum, or NaN if it has none."""
        transform = self.transform.holding(~self.effects)
        found = minimise(program, x, inputs, transform, tolerance=1e-6, near=True, most_rounds=60)
        return np.where(found.converged, found.x, np.nan)

    def value(self, x: Floats, inputs: Inputs) -> Floats:
        """D, at points whose random effects are at their mode."""
        values = []
        for part in self._chunks(x):
            _, hessians = self._hessians(x[:, part], take_columns(inputs, part))
            values += [np.log(np.diag(self._cholesky(hessian))).sum() for hessian in hessians]
        return np.array(values)

    def derivatives(self, x: Floats, inputs: Inputs) -> tuple[Floats, Floats]:
        """D's gradients at such points, and a stack of its Hessians from differences of the gradient."""
        size, count = x.shape
        exact = np.flatnonzero(self.exact)
        gradient, response = self._gradient(x, inputs)
        unit = self.transform.unit(x)
        steps = (DIFFERENCE_STEP * np.where(x + DIFFERENCE_STEP * unit > self.transform.upper, -unit, unit))[exact]
        # One displaced point for each exact unknown and each data set.
        which, column = np.divmod(np.arange(steps.size), count)
        displaced = x[:, column] + response[column, :, which].T * steps.ravel()
        displaced_gradient, _ = self._gradient(displaced, take_columns(inputs, column))
        hessians = np.zeros((count, size, size))
        hessians[column, :, exact[which]] = ((displaced_gradient - gradient[:, column]) / steps.ravel()).T
        hessians += hessians.transpose(0, 2, 1)
        hessians[:, exact[:, None], exact] /= 2
        return gradient, hessians

    def _gradient(self, x: Floats, inputs: Inputs) -> tuple[Floats, Floats]:
        """D's gradient; and for each point, how all the unknowns respond to each of the exact ones."""
        u, elimination, exact = self._effects_in_order, self._elimination(), np.flatnonzero(self.exact)
        fixed = np.flatnonzero(~self.effects)
        gradient = np.zeros_like(x)
        response = np.zeros((x.shape[1], len(x), len(exact)))
        response[:, exact, np.arange(len(exact))] = 1
        for part in self._chunks(x):
            evaluation, hessians = self._hessians(x[:, part], take_columns(inputs, part))
            factors = [self._cholesky(hessian) for hessian in hessians]
            # dD = ½ tr(H⁻¹ dH) = ½ Σ rᵀ dH r, over the columns r of a root of H⁻¹.
            directions = np.zeros((len(x), len(hessians), elimination.width))
            directions[u] = np.stack([elimination.inverse_root(factor) for factor in factors], axis=1)
            partial = self.f.gradient_of_curvature(evaluation, directions) / 2
            for k, (hessian, factor) in enumerate(zip(hessians, factors, strict=True)):
                du_dx = -lapack.dpotrs(factor, hessian[np.ix_(u, fixed)], lower=True)[0]
                gradient[fixed, part.start + k] = partial[fixed, k] + partial[u, k] @ du_dx
                response[part.start + k, u] = du_dx[:, self.exact[fixed]]
        return gradient, response

    def _chunks(self, x: Floats) -> list[slice]:
        numbers_for_each = self.f.graph.argument_count * self._elimination().width
        return chunks(x.shape[1], max(NUMBERS_AT_A_TIME // numbers_for_each, 1))

    def _hessians(self, x: Floats, inputs: Inputs) -> tuple[Evaluation, Floats]:
        """f and its Hessians. The latest are kept, since the gradient is usually wanted where the value just was."""
        key = b"".join([x.tobytes(), *(name.encode() + values.tobytes() for name, values in inputs.items())])
        latest = self._latest
        if latest is None or latest[0] != key:
            evaluation = self.f.evaluate(x, inputs)
            latest = self._latest = key, evaluation, self.f.gradients_and_hessians(evaluation)[1]
        return latest[1:]

    def _cholesky(self, hessian: Floats) -> Floats:
        return self._elimination().cholesky(hessian, np.flatnonzero(self.effects))

    @property
    def _effects_in_order(self) -> Ints:
        return np.flatnonzero(self.effects)[self._elimination().order]


def _elimination_order(f: Program, effects: Mask) -> MinimumDegreeOrder:
    """An order of the effects from the Hessian's sparsity, which random slopes reveal."""
    slopes, weights = np.random.default_rng(0).uniform(0.5, 1, (2, f.graph.argument_count))
    return MinimumDegreeOrder.of(f.chain_rule.hessian(slopes, weights)[np.ix_(effects, effects)] != 0)
