"""Laplace's method. With f(θ, u) the objective and û(θ) its minimum over the effects u, integrating them out adds

    D(θ) = ½ log det H,        H the Hessian of f in u, at û(θ).

So f + D is minimised over all the unknowns together, and the inverse of its Hessian is the covariance of them all.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program
from tagback.calculus.program import Point
from tagback.calculus.third import gradient_of_curvature
from tagback.solve.newton import minimise
from tagback.solve.space import Space
from tagback.solve.thin import Elimination

NUDGE = 1e-5  # in units, for differences of the gradient
NUMBERS_AT_A_TIME = 1_000_000


@dataclass(frozen=True)
class Laplace:
    """D for the objective `f`. Its Hessian is worked out only in the rows and columns of the `curved` unknowns."""

    f: Program
    effects: Mask
    space: Space
    curved: Mask
    _latest: dict[bytes, tuple[Point, list[Floats]]] = field(default_factory=dict)

    def settled(self, program: Program, x: Floats, data: Floats) -> Floats:
        """With the effects at that program's minimum; NaN if it has none."""
        space = replace(self.space, held=~self.effects[:, None])
        found = minimise(program, x, data[: program.data_size], space, tolerance=1e-6, near=True, most_rounds=60)
        return np.where(found.converged, found.x, np.nan)

    def value(self, x: Floats, data: Floats) -> Floats:
        """At settled points."""
        factors = [self._factor(it) for part in self._parts(x) for it in self._expanded(x[:, part], data[:, part])[1]]
        return np.array([np.log(np.diag(it)).sum() for it in factors])

    def derivatives(self, x: Floats, data: Floats) -> tuple[Floats, Floats]:
        """The gradients at settled points, and a stack of their Hessians."""
        gradient, following = self._gradient(x, data)
        hessians, curved = np.zeros((x.shape[1], len(x), len(x))), np.flatnonzero(self.curved)
        unit = self.space.unit(x)
        nudges = (NUDGE * np.where(x + NUDGE * unit > self.space.upper, -unit, unit))[curved]
        which, column = np.divmod(np.arange(nudges.size), x.shape[1])
        nudged = x[:, column] + following[column, :, which].T * nudges.ravel()
        change = (self._gradient(nudged, data[:, column])[0] - gradient[:, column]) / nudges.ravel()
        hessians[column, :, curved[which]] = change.T
        hessians += hessians.transpose(0, 2, 1)
        hessians[:, curved[:, None], curved] /= 2
        return gradient, hessians

    @property
    def untold(self) -> Mask:
        return ~self.effects & ~self.curved

    @property
    def in_full(self) -> "Laplace":
        whole = replace(self, curved=~self.effects)
        vars(whole)["_elimination"] = self._elimination
        return whole

    def _gradient(self, x: Floats, data: Floats) -> tuple[Floats, Floats]:
        """Also gives, for each point, how all the unknowns follow each of the curved ones."""
        u, width, curved = self._ordered, self._elimination.width, np.flatnonzero(self.curved)
        gradient, following = np.zeros_like(x), np.zeros((x.shape[1], len(x), len(curved)))
        following[:, curved, np.arange(len(curved))] = 1
        for part in self._parts(x):
            point, hessians = self._expanded(x[:, part], data[:, part])
            factors, directions = list(map(self._factor, hessians)), np.zeros((len(x), len(hessians), width))
            directions[u] = np.stack([self._elimination.root(it) for it in factors], axis=1)
            direct = gradient_of_curvature(self.f, point, directions) / 2
            for at, (hessian, factor) in enumerate(zip(hessians, factors, strict=True)):
                effects_follow = -lapack.dpotrs(factor, hessian[u], lower=True)[0]
                gradient[:, part.start + at] = (direct[:, at] + direct[u, at] @ effects_follow) * ~self.effects
                following[part.start + at, u] = effects_follow[:, curved]
        return gradient, following

    def _parts(self, x: Floats) -> list[slice]:
        count = max(NUMBERS_AT_A_TIME // (self.f.arguments * self._elimination.width), 1)
        return [slice(start, start + count) for start in range(0, x.shape[1], count)]

    def _expanded(self, x: Floats, data: Floats) -> tuple[Point, list[Floats]]:
        """The latest is kept, since the gradient is usually wanted where the value just was."""
        if (key := x.tobytes() + data.tobytes()) not in self._latest:
            point = self.f.run(x, data[: self.f.data_size])
            pairs = zip(point.slopes.T, self.f.sweep_back(point)[1].T, strict=True)
            self._latest.clear()
            self._latest[key] = point, [self.f.hessian(*pair) for pair in pairs]
        return self._latest[key]

    def _factor(self, hessian: Floats) -> Floats:
        factor, failure = lapack.dpotrf(hessian[np.ix_(self._ordered, self._ordered)], lower=True)
        return np.full_like(factor, np.nan) if failure else np.asarray(factor)

    @cached_property
    def _ordered(self) -> Ints:
        return np.flatnonzero(self.effects)[self._elimination.order]

    @cached_property
    def _elimination(self) -> Elimination:
        """Random slopes show which effects can meet at any point."""
        slopes, weights = np.random.default_rng(0).uniform(0.5, 1, (2, self.f.arguments))
        return Elimination.of(self.f.hessian(slopes, weights)[np.ix_(self.effects, self.effects)] != 0)
