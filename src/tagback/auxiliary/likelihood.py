"""Small multinomial models, fitted and profiled by the engine that fits studies."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.auxiliary.intervals import Estimate, Z
from tagback.calculus import Expr, Program, Tape
from tagback.calculus.functions import counted_log, square, wall
from tagback.errors import InputError
from tagback.inference.estimator import STIFFNESS
from tagback.inference.walk import Walk
from tagback.solve.newton import minimise
from tagback.solve.space import Space

RISE = Z**2 / 2  # of the nll, at the end of a 95% interval
NEAR = 1e-4  # to a bound, from which only the barrier may be keeping a parameter
MOST_STEPS = 60
FAILED = "The search for the best fit did not converge. The counts may be too few for this analysis."


class Optimum(NamedTuple):
    point: Floats
    nll: float


class Multinomial:
    """`chances` gives each count's chance from the parameters.

    The first so many chances may be `remainders`, which the parameters' bounds alone let fall below 0. If the
    likelihood may have several peaks, `start` has a row for each.
    """

    def __init__(
        self,
        counts: Floats,
        chances: Callable[[Expr], Expr],
        start: Floats,
        lower: Floats,
        upper: Floats,
        *,
        remainders: int = 0,
    ) -> None:
        self.starts = np.atleast_2d(start).T
        tape, start = Tape(), self.starts[:, 0]
        x = tape.unknowns(len(start))
        p = chances(x)
        # A spring can pull one parameter towards a target, which traces its profile.
        spring, target, stiffness = tape.data(len(start)), tape.data(1), tape.data(1)
        # Where nothing was counted, the likelihood itself does not keep the chance from falling below 0.
        unguarded = np.flatnonzero(counts[:remainders] == 0)
        barrier = wall(-stiffness[np.zeros_like(unguarded)] * p[unguarded]).sum()
        seen = counts > 0
        nll = -counted_log(p[seen], counts[seen]).sum()
        self.nll, self.objective = Program(nll), Program(nll + barrier + square((spring * x).sum() - target))
        self.stages = STIFFNESS if len(unguarded) else STIFFNESS[-1:]
        self.lower, self.upper = lower, upper
        is_rate = lower == 0
        self.space = Space(lower[:, None], upper[:, None], np.where(is_rate, 0.1 * start, 1)[:, None], is_rate[:, None])

    @cached_property
    def best(self) -> Optimum:
        x, converged = self._lowest(self.starts[:, :, None], np.zeros((len(self.starts) + 1, 1)), 1e-9)
        if not converged[0]:
            raise InputError(FAILED)
        x = x[:, 0]
        on_bounds = np.where(x < self.lower + NEAR, self.lower, np.where(x > self.upper - NEAR, self.upper, x))
        nll, nll_there = (float(self.nll.values(it)[0]) for it in (x, on_bounds))
        return Optimum(on_bounds, nll_there) if nll_there <= nll + 1e-12 else Optimum(x, nll)

    @cached_property
    def covariance(self) -> Floats:
        """The inverse of the observed information; 0 for values on a bound, and where there is no inverse."""
        x = self.best.point
        point, inside = self.nll.run(x[:, None]), np.ix_(*[(x > self.lower) & (x < self.upper)] * 2)
        information = self.nll.hessian(point.slopes[:, 0], self.nll.sweep_back(point)[1][:, 0])[inside]
        covariance = np.zeros((len(x), len(x)))
        if information.size and np.linalg.eigvalsh(information)[0] > 0:
            covariance[inside] = np.linalg.inv(information)
        return covariance

    def estimate(self, index: int, ceiling: float = np.inf) -> Estimate:
        """One parameter, with its profile interval. The upper limit is not sought above `ceiling`."""
        best, side = self.best, np.array([-1.0, 1.0])
        value, se = float(best.point[index]), float(np.sqrt(self.covariance[index, index]))
        ends = np.array([self.lower[index], min(ceiling, self.upper[index])])
        room, unit = np.maximum(side * (ends - value), 0), self.space.unit(best.point[:, None])[index, 0]
        walk = Walk(room, np.full(2, min(Z * se or np.inf, 2 * unit)), np.full(2, RISE))
        x = best.point[:, None].repeat(2, axis=1)
        for _ in range(MOST_STEPS):
            if not len(live := np.flatnonzero(np.isnan(walk.limit))):
                lower, upper = np.where(walk.limit >= room, ends, value + side * walk.limit)
                return Estimate(value, se, float(lower), float(upper))
            step, spring = walk.next(live)
            pull = np.zeros((len(x) + 1, len(live)))
            pull[index], pull[-1] = spring, spring * (value + side[live] * step)
            others = self.starts[:, :, None].repeat(len(live), axis=2)[:, : None if self.starts.shape[1] > 1 else 0]
            there, converged = self._lowest(np.concatenate([x[:, None, live], others], axis=1), pull, 1e-5)
            rise = np.where(converged, self.nll.run(there).values[0] - best.nll, np.nan)
            good = walk.learn(live, side[live] * (there[index] - value), rise, np.zeros(len(live), bool))
            x[:, live[good]] = there[:, good]
        raise InputError(FAILED)

    def _lowest(self, starts: Floats, pulls: Floats, tolerance: float) -> tuple[Floats, Mask]:
        """For each column of `pulls`, the best end of its searches. `starts` is by parameter, search and pull."""
        size, searches, jobs = starts.shape
        x, data = starts.reshape(size, -1), np.tile(np.vstack([pulls, np.zeros(jobs)]), searches)
        for stiffness in self.stages:
            data[-1] = stiffness
            found = minimise(self.objective, x, data, self.space, tolerance=tolerance, near=True)
            x = found.x
        chosen = np.where(found.converged, found.value, np.inf).reshape(searches, jobs).argmin(axis=0)
        columns = chosen * jobs + np.arange(jobs)
        return x[:, columns], found.converged[columns]
