"""Maximum likelihood and profile intervals for small multinomial models."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq, minimize

from tagback.arrays import Floats, Mask
from tagback.auxiliary.intervals import Estimate, Z

Batch: TypeAlias = NDArray[Any]  # a row for each point; complex, so that one call gives exact derivatives
TINY = 1e-10
NEAR = 1e-7  # to a bound, as near as the search can tell


class Optimum(NamedTuple):
    point: Floats
    nll: float


@dataclass(frozen=True)
class Multinomial:
    counts: Floats
    chances: Callable[[Batch], Batch]  # of each count, from the parameters
    start: Floats
    lower: Floats
    upper: Floats
    has_remainders: bool = False  # whether the bounds alone let a chance fall below 0

    @cached_property
    def best(self) -> Optimum:
        return self._search(self.start, np.ones(len(self.start), bool))

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the observed information; 0 for values on a bound, and where there is no inverse."""
        point = self.best.point
        inside = np.flatnonzero((point > self.lower) & (point < self.upper))
        steps = np.diag(1e-5 * np.minimum(self._scale(point), np.minimum(point - self.lower, self.upper - point)))
        rows = [(self._nll(point + steps[i])[1] - self._nll(point - steps[i])[1]) / (2 * steps[i, i]) for i in inside]
        information = np.reshape(rows, (len(inside), len(point)))[:, inside]
        covariance = np.zeros((len(point), len(point)))
        if len(inside) and np.linalg.eigvalsh(information)[0] > 0:
            covariance[np.ix_(inside, inside)] = np.linalg.inv(information)
        return covariance

    def estimate(self, index: int, ceiling: float = np.inf) -> Estimate:
        """One parameter, with its profile interval. The upper limit is not sought above `ceiling`."""
        value, se = float(self.best.point[index]), float(np.sqrt(abs(self.covariance[index, index])))
        top = min(ceiling, self.upper[index])
        upper = self._limit(index, se, top) if value < top else top
        return Estimate(value, se, self._limit(index, se, self.lower[index]), float(upper))

    def _limit(self, index: int, se: float, bound: float) -> float:
        """Step from the estimate towards a bound until the profile passes the 95% level, then find where."""
        best, others = self.best, np.arange(len(self.start)) != index
        known = {float(best.point[index]): -Z}

        def excess(value: float) -> float:
            if value not in known:
                rise = self._search(np.where(others, best.point, value), others).nll - best.nll
                known[value] = float(np.sqrt(2 * max(rise, 0))) - Z
            return known[value]

        near, step = float(best.point[index]), 1.5 * (se or self._scale(self.start)[index])
        while near != bound:
            far = float(bound if abs(bound - near) <= step else near + np.copysign(step, bound - near))
            if excess(far) > 0:
                return float(brentq(excess, near, far, xtol=1e-5 * abs(far - near)))
            near, step = far, 2 * step
        return near

    def _search(self, start: Floats, free: Mask) -> Optimum:
        """Search from `start`; where the data are impossible there, from the usual start too."""
        starts = [start, np.where(free, self.start, start)] if self._is_impossible(start) else [start]
        return min((self._converge(point, free) for point in starts), key=lambda found: found.nll)

    def _converge(self, start: Floats, free: Mask) -> Optimum:
        """Descend afresh after a long way, since the scales change along it."""
        best = Optimum(start, self._nll(start)[0])
        for _ in range(20 if free.any() else 0):
            found, success = self._descend(best.point, free)
            gain = best.nll - found.nll
            best = found if gain > 0 else best
            if gain < (10 if success else 1e-9):
                break
        return best

    def _descend(self, start: Floats, free: Mask) -> tuple[Optimum, bool]:
        scale, empty = self._scale(start)[free], self.counts == 0

        def place(steps: Floats) -> Floats:
            point = start.copy()
            point[free] += steps * scale
            return np.clip(point, self.lower, self.upper)

        def objective(steps: Floats) -> tuple[float, Floats]:
            value, gradient = self._nll(place(steps))
            return value, gradient[free] * scale

        # Where nothing was counted, the likelihood itself does not keep the chance from falling below 0.
        positive: Any = {
            "type": "ineq",
            "fun": lambda steps: self._slopes(place(steps))[0][empty],
            "jac": lambda steps: self._slopes(place(steps))[1][free].T[empty] * scale,
        }
        found = minimize(
            objective,
            np.zeros(len(scale)),
            jac=True,
            method="SLSQP",
            bounds=list(zip((self.lower - start)[free] / scale, (self.upper - start)[free] / scale, strict=True)),
            constraints=[positive] if self.has_remainders and empty.any() else [],
            options={"ftol": 1e-11, "maxiter": 200},
        )
        point = place(found.x)
        for bound in (self.lower, self.upper):
            point = np.where(free & (np.abs(point - bound) < NEAR), bound, point)
        return Optimum(point, self._nll(point)[0]), bool(found.success)

    def _nll(self, point: Floats) -> tuple[float, Floats]:
        """Below TINY the logarithm goes on as a line, so that a search can find its way back."""
        chances, slopes = self._slopes(point)
        floored = np.maximum(chances, TINY)
        value = -self.counts @ (np.log(floored) + (chances - floored) / TINY)
        return float(value - np.minimum(chances + NEAR, 0).sum() / TINY), -slopes @ (self.counts / floored)

    def _is_impossible(self, point: Floats) -> bool:
        return bool((self._slopes(point)[0] < np.where(self.counts > 0, TINY, -NEAR)).any())

    def _slopes(self, point: Floats) -> tuple[Floats, Floats]:
        """The chances and their derivatives, by the complex step."""
        chances = self.chances(point + 1e-30j * np.eye(len(point)))
        return chances[0].real, chances.imag * 1e30

    def _scale(self, point: Floats) -> Floats:
        """Roughly each parameter's SE, were the others known."""
        chances, slopes = self._slopes(point)
        return np.asarray(1 / np.sqrt(1 + (slopes / np.maximum(chances, 1e-3)) ** 2 @ self.counts))
