"""Profile likelihood, for parameters and derived quantities alike.

A stiff spring pulls one value towards a target while everything else is refitted. Wherever the value comes to rest is
an exact point of its profile.
"""

from dataclasses import dataclass, replace

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.calculus import Program
from tagback.calculus.functions import square
from tagback.inference.estimator import STIFFNESS, Estimator
from tagback.inference.status import ranges
from tagback.solve.newton import Minimum, minimise

SPRING = 40.0  # the spring's scale is the distance to the target, divided by this
MOST_ROUNDS = 24
FADED = 8


@dataclass(frozen=True)
class ProfilePoints:
    x: Floats
    value: Floats
    nll: Floats  # NaN where the refit did not converge


class Profiler:
    """Profiles some of the reported `rows` around the estimate `x`. Unknowns that are `held` stay where they are."""

    def __init__(self, estimator: Estimator, x: Floats, rows: Ints, held: slice = slice(0)) -> None:
        self.model = model = estimator.model
        self.x, self.rows = x, rows
        lower, upper = estimator.space.lower.copy(), estimator.space.upper.copy()
        lower[held, 0] = upper[held, 0] = x[held]
        self.space = replace(estimator.space, lower=lower, upper=upper)
        objective = model.objective.expression  # its data come first on the tape
        weights, target = model.tape.data(len(rows)), model.tape.data(1)
        self.program = Program(objective + square((weights * model.report.expression[rows]).sum() - target))
        # A value that has faded away on its link's scale would not feel the spring.
        self.start = x.copy()
        for it in (parameter.coefficients for parameter in model.parameters.values()):
            if it.link != "identity":
                self.start[it.unknowns] = np.clip(x[it.unknowns], -FADED, FADED if it.link == "logit" else np.inf)
        self.estimate = model.report.values(x)[rows]
        self.nll = model.nll(x[:, None], model.observed[:, None])[0]

    def pull(self, which: Ints, target: Floats, scale: Floats, start: Floats) -> ProfilePoints:
        """Pull the value of `rows[which]` to each target, missing it by much less than `scale`."""
        model, columns = self.model, np.arange(len(which))
        data = np.zeros((self.program.data_size, len(which)))
        data[: len(model.observed)] = model.observed[:, None]
        found = Minimum(start, *np.zeros((3, 0)))
        for stage, stiffness in enumerate(STIFFNESS if model.bounds.are_soft else STIFFNESS[-2:]):
            spring = SPRING / scale / (8 if stage == 0 else 1)
            data[model.objective.data_size - 1] = stiffness
            data[which - len(self.rows) - 1, columns], data[-1] = spring, spring * target
            found = minimise(self.program, found.x, data, self.space, tolerance=1e-5, most_rounds=40)
        nll = model.nll(found.x, model.observed[:, None])
        value = model.report.run(found.x).values[self.rows[which], columns]
        return ProfilePoints(found.x, value, np.where(found.converged, nll, np.nan))

    def limits(self, se: Floats, rise: float) -> tuple[Floats, Floats]:
        """Where the nll has risen by `rise` on each side; a bound if it never does, and NaN if the search fails."""
        which, side = np.tile(np.arange(len(self.rows)), 2), np.repeat([-1.0, 1.0], len(self.rows))
        bound = np.concatenate([end[self.rows, 0] for end in ranges(self.model)])
        estimate = self.estimate[which]
        room = side * (bound - estimate)
        first = np.where(se[which] > 0, se[which] * np.sqrt(2 * rise), 0.02 + 0.05 * np.abs(estimate))
        distance = np.minimum(first, 0.8 * room)
        limit = np.where(room <= 1e-6 * first, np.where(room < -1e-6, estimate, bound), np.nan)
        bracket, x = _Bracket(len(which)), np.repeat(self.start[:, None], len(which), axis=1)
        for _ in range(MOST_ROUNDS):
            if not len(live := np.flatnonzero(np.isnan(limit))):
                break
            step, sign = distance[live], side[live]
            scale = np.minimum(step, np.maximum(room[live] - step, 1e-3 * step))
            points = self.pull(which[live], estimate[live] + sign * step, scale, x[:, live])
            ratio = (points.nll - self.nll) / rise
            inside = ratio < 1
            short = step - sign * (points.value - estimate[live]) > 0.5 * step  # stopped by other values' bounds
            x[:, live[inside & ~short]] = points.x[:, inside & ~short]
            to_the_end = inside & ((step >= room[live] * (1 - 1e-6)) | (step > 1e4 * first[live]))
            to_the_end |= inside & short & (points.x >= self.model.bounds.endless[:, None]).any(axis=0) & (sign > 0)
            reached = (np.abs(ratio - 1) < 1e-3) | (inside & short & ~to_the_end)
            limit[live] = np.where(reached, points.value, np.where(to_the_end, bound[live], np.nan))
            distance[live] = np.minimum(bracket.next(live, step, ratio), room[live])
        return limit[: len(self.rows)], limit[len(self.rows) :]


class _Bracket:
    """Seeks the distance at which a ratio is 1, taking the ratio to grow as a power of the distance."""

    def __init__(self, size: int) -> None:
        self.inner, self.outer = np.zeros(size), np.full(size, np.inf)
        self.last = np.full((2, size), np.nan)

    def next(self, live: Ints, distance: Floats, ratio: Floats) -> Floats:
        inner = self.inner[live] = np.where(ratio < 1, distance, self.inner[live])
        outer = self.outer[live] = np.where(ratio < 1, self.outer[live], distance)
        with np.errstate(all="ignore"):
            now = np.log([distance, np.maximum(ratio, 1e-9)])
            power = np.nan_to_num((now[1] - self.last[1, live]) / (now[0] - self.last[0, live]), nan=2)
            guess = distance * np.exp(np.clip(-now[1] / np.maximum(power, 0.05), -2, 1.2))
        self.last[:, live] = now
        return np.where(
            (guess > inner) & (guess < outer), guess, np.where(outer < np.inf, (inner + outer) / 2, 2 * inner)
        )
