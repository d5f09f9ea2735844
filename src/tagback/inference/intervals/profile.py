"""Profile likelihood, for parameters and derived quantities alike, and for many data sets at once."""

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.inference.fitting.estimator import Estimator
from tagback.model.model import OBSERVED
from tagback.solve.profile_search import ProfilePoints, ProfileSearch, spring_inputs, with_springs

MOST_ROUNDS = 24
FADED = 8  # on a link's scale, from where a value is as good as 0 or 1
LEAST_STARTING_SD = 0.03


class Profiler:
    """Profiles some of the reported `rows` around the estimates `x`, which have a column for each column of `data`.

    Unknowns that are `held` stay where they are. In the methods, `row` and `fit` pick a row and a column for each job.
    """

    def __init__(self, estimator: Estimator, x: Floats, data: Floats, rows: Ints, held: Mask) -> None:
        model = estimator.model
        self.estimator, self.x, self.data, self.held = estimator, x, data, held
        self.rows = np.unique(rows)
        self.objective = with_springs(model.objective, model.reported.expression[self.rows])
        self.estimate = model.reported.values(x)
        self.nll = estimator.nll(x, data)

        # A value that has faded away on its link's scale would not feel the spring, nor effects with an SD of 0.
        self.start = x.copy()
        for parameter in model.parameters.values():
            own, link = parameter.coefficients.unknowns, parameter.coefficients.link
            if link != "identity":
                self.start[own] = np.clip(x[own], -FADED, FADED if link == "logit" else np.inf)
        is_sd = model.random_effects.is_sd
        self.start[is_sd] = np.maximum(x[is_sd], LEAST_STARTING_SD)

        # Each data set's lowest point so far. If that is below its estimate, the fit had found the wrong peak.
        self.lowest = x.copy()
        self.fall = np.zeros(x.shape[1])

    def pull(self, row: Ints, fit: Ints, target: Floats, spring: Floats, start: Floats) -> ProfilePoints:
        """Minimise the nll plus (spring · (value − target))²."""
        model, data = self.estimator.model, self.data[:, fit]
        inputs = {OBSERVED: data, **spring_inputs(len(self.rows), np.searchsorted(self.rows, row), target, spring)}
        found = self.estimator.refit(self.objective, start, inputs, self.held)
        rise = np.where(found.converged, self.estimator.nll(found.x, data) - self.nll[fit], np.nan)
        for job in np.flatnonzero(rise < 0):
            if -rise[job] > self.fall[fit[job]]:
                self.lowest[:, fit[job]], self.fall[fit[job]] = found.x[:, job], -rise[job]
        value = model.reported.values(found.x)[row, np.arange(len(row))]
        ran_away = np.asarray((found.x >= model.bounds.runaway[:, None]).any(axis=0))
        return ProfilePoints(found.x, value, rise, ran_away)

    def limits(self, row: Ints, fit: Ints, se: Floats, rise: Floats) -> tuple[Floats, Floats]:
        """The lower and upper values at which the nll has risen by `rise`; NaN where the search fails.

        If it never rises that far, the limit is a bound. So this also gives the share of `rise` that was reached.
        """
        side = np.repeat([-1.0, 1.0], len(row))
        row, fit, se, rise = np.tile(row, 2), np.tile(fit, 2), np.tile(se, 2), np.tile(rise, 2)
        estimate = self.estimate[row, fit]
        guess = np.where(se > 0, 1.04 * se * np.sqrt(2 * rise), 0.02 + 0.05 * np.abs(estimate))
        x = self.start[:, fit]
        limit, reached = self._search(row, fit, side, rise, guess, x)

        # A search can end in a side valley. If another has gone farther within the rise, it goes on from there.
        values = self.estimator.model.reported.values(x)
        farthest = np.arange(len(row))
        for column in np.unique(fit):
            jobs = np.flatnonzero((fit == column) & ~np.isnan(limit))
            if len(jobs):
                farthest[jobs] = jobs[np.nan_to_num(side[jobs, None] * values[np.ix_(row[jobs], jobs)]).argmax(axis=1)]
        distance = side * (values[row, farthest] - estimate)
        again = np.flatnonzero(distance > 1.06 * side * (limit - estimate) + 1e-9)
        if len(again):
            start = x[:, farthest[again]]
            farther, share = self._search(row[again], fit[again], side[again], rise[again], distance[again], start)
            gained = side[again] * farther > side[again] * limit[again]
            limit[again[gained]], reached[again[gained]] = farther[gained], share[gained]
        return limit.reshape(2, -1), reached.reshape(2, -1)

    def _search(
        self, row: Ints, fit: Ints, side: Floats, rise: Floats, guess: Floats, x: Floats
    ) -> tuple[Floats, Floats]:
        """Each job's limit, and the share of the rise that it reached. `x` is moved to each one's last good point."""
        model, estimate = self.estimator.model, self.estimate[row, fit]
        bound = np.where(side < 0, model.reported.lower[row], model.reported.upper[row])
        bound = np.where(side * (bound - estimate) < -1e-6, side * np.inf, bound)  # a derived value can pass its bound
        search = ProfileSearch(estimate, side, bound, guess, rise)
        search.run(lambda live, *pull: self.pull(row[live], fit[live], *pull), x, MOST_ROUNDS)
        # Where the search has to stop a rate that runs away, whatever grows with that rate has no limit either.
        ran_away = model.reported.depends_on(x >= model.bounds.runaway[:, None])[row, np.arange(len(row))]
        return np.where(ran_away & (bound == np.inf), bound, search.limit), search.reached
