"""Profile likelihood, for parameters and derived quantities alike, and for many data sets at once.

A spring pulls one value towards a target while everything else is refitted. Wherever the value comes to rest is an
exact point of its profile, and the spring's force there is the profile's slope.
"""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.calculus import Program
from tagback.calculus.functions import square
from tagback.inference.estimator import Estimator
from tagback.inference.status import ranges
from tagback.inference.walk import Walk

MOST_ROUNDS = 24
FADED = 8


@dataclass(frozen=True)
class ProfilePoints:
    x: Floats
    value: Floats
    rise: Floats  # of the nll; NaN where the refit did not converge


class Profiler:
    """Profiles some of the reported `rows` around the estimates `x`, which have a column for each column of `data`.

    Unknowns that are `held` stay where they are. In the methods, `row` and `fit` pick a row and a column for each job.
    """

    def __init__(self, estimator: Estimator, x: Floats, data: Floats, rows: Ints, held: slice = slice(0)) -> None:
        model = estimator.model
        self.estimator, self.data, self.rows, self.space = estimator, data, np.unique(rows), estimator.holding(held)
        objective = model.objective.expression  # its data come first on the tape
        weights, target = model.tape.data(len(self.rows)), model.tape.data(1)
        self.program = Program(objective + square((weights * model.report.expression[self.rows]).sum() - target))
        # A value that has faded away on its link's scale would not feel the spring, nor effects with an SD of 0.
        self.start = x.copy()
        for it in (parameter.coefficients for parameter in model.parameters.values()):
            if it.link != "identity":
                self.start[it.unknowns] = np.clip(x[it.unknowns], -FADED, FADED if it.link == "logit" else np.inf)
        self.start[model.effects.sds] = np.maximum(x[model.effects.sds], 0.03)
        self.x, self.estimate, self.nll = x, model.report.run(x).values, estimator.nll(x, data)
        # Each data set's lowest point so far. If that is below its estimate, the fit had found the wrong peak.
        self.lowest, self.fall = x.copy(), np.zeros(x.shape[1])

    def pull(self, row: Ints, fit: Ints, target: Floats, spring: Floats, start: Floats) -> ProfilePoints:
        """Minimise the nll plus (spring · (value − target))²."""
        model, jobs = self.estimator.model, np.arange(len(row))
        inputs = np.zeros((self.program.data_size, len(row)))
        inputs[: len(self.data)] = self.data[:, fit]
        inputs[np.searchsorted(self.rows, row) - len(self.rows) - 1, jobs], inputs[-1] = spring, spring * target
        found = self.estimator.refit(model, self.program, start, inputs, self.space)
        rise = np.where(found.converged, self.estimator.nll(found.x, self.data[:, fit]) - self.nll[fit], np.nan)
        for job in np.flatnonzero(rise < 0):
            if -rise[job] > self.fall[fit[job]]:
                self.lowest[:, fit[job]], self.fall[fit[job]] = found.x[:, job], -rise[job]
        return ProfilePoints(found.x, model.report.run(found.x).values[row, jobs], rise)

    def limits(self, row: Ints, fit: Ints, se: Floats, rise: Floats) -> tuple[Floats, Floats]:
        """The lower and upper values at which the nll has risen by `rise`; NaN where the search fails.

        If it never rises that far, the limit is a bound. So this also gives the share of `rise` that was reached.
        """
        side = np.repeat([-1.0, 1.0], len(row))
        row, fit, se, rise = np.tile(row, 2), np.tile(fit, 2), np.tile(se, 2), np.tile(rise, 2)
        estimate = self.estimate[row, fit]
        first = np.where(se > 0, 1.04 * se * np.sqrt(2 * rise), 0.02 + 0.05 * np.abs(estimate))
        limit, reached, x = self._walk(row, fit, side, rise, first, self.start[:, fit])
        # A walk can end in a side valley. If another has gone farther within the rise, it goes on from there.
        values, farthest = self.estimator.model.report.run(x).values, np.arange(len(row))
        for jobs in (np.flatnonzero((fit == it) & ~np.isnan(limit)) for it in np.unique(fit)):
            if len(jobs):
                farthest[jobs] = jobs[np.nan_to_num(side[jobs, None] * values[np.ix_(row[jobs], jobs)]).argmax(axis=1)]
        distance = side * (values[row, farthest] - estimate)
        if len(again := np.flatnonzero(distance > 1.06 * side * (limit - estimate) + 1e-9)):
            task = row[again], fit[again], side[again], rise[again]
            farther, share, _ = self._walk(*task, distance[again], x[:, farthest[again]])
            gained = side[again] * farther > side[again] * limit[again]
            limit[again[gained]], reached[again[gained]] = farther[gained], share[gained]
        return limit.reshape(2, -1), reached.reshape(2, -1)

    def _walk(
        self, row: Ints, fit: Ints, side: Floats, rise: Floats, first: Floats, x: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each job's limit, the share of the rise that it reached, and the unknowns at its last good point."""
        model, estimate = self.estimator.model, self.estimate[row, fit]
        bound = np.where(side < 0, *(end[row, 0] for end in ranges(model)))
        bound = np.where(side * (bound - estimate) < -1e-6, side * np.inf, bound)  # a derived value can pass its bound
        walk = Walk(side * (bound - estimate), first, rise)
        for _ in range(MOST_ROUNDS):
            if not len(live := np.flatnonzero(np.isnan(walk.limit))):
                break
            step, spring = walk.next(live)
            points = self.pull(row[live], fit[live], estimate[live] + side[live] * step, spring, x[:, live])
            endless = (side[live] > 0) & (points.x >= model.bounds.endless[:, None]).any(axis=0)
            good = walk.learn(live, side[live] * (points.value - estimate[live]), points.rise, endless)
            x[:, live[good]] = points.x[:, good]
        # Where the search has to stop a rate that runs off, whatever grows with that rate has no limit either.
        ran_off = model.report.depends_on(x >= model.bounds.endless[:, None])[row, np.arange(len(row))]
        unlimited = (walk.limit >= walk.room) | (ran_off & (bound == np.inf))
        return np.where(unlimited, bound, estimate + side * walk.limit), walk.reached, x
