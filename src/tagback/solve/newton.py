"""A damped Newton method with bounds, which advances a batch of problems together.

Each round evaluates every unfinished problem once. One that has gone downhill takes a new Newton step; one that has
not tries a shorter part of its last step.
"""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program
from tagback.solve.curvature import Algebra, algebra_for

DAMPING = np.array([1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.04, 0.15, 0.5, 2, 10, 1e2, 1e3, 1e4, 1e6, 1e8, 1e12])
UNDAMPED = 2  # the last rung that still counts as a Newton step: a ridge needs a little damping
LONGEST_STEP = 2.0  # in units
ON_BOUND = 1e-10


@dataclass(frozen=True)
class Space:
    """Where the unknowns may go, and how they move. Arrays have a row for each unknown.

    Rates multiply each other, so they move as log(x + offset) does: that straightens the likelihood's ridges, yet
    lets x reach 0. The other unknowns move in straight lines, and `offset` is then just their unit.
    """

    lower: Floats
    upper: Floats
    offset: Floats
    multiplies: Mask

    def unit(self, x: Floats) -> Floats:
        return np.asarray(self.offset + self.multiplies * x)

    def of(self, members: Ints) -> "Space":
        lower, upper = (end if end.shape[1] == 1 else end[:, members] for end in (self.lower, self.upper))
        return Space(lower, upper, self.offset, self.multiplies)

    def move(self, x: Floats, step: Floats) -> Floats:
        """Take a step that is measured in units."""
        unit = self.unit(x)
        moved = x + unit * np.where(self.multiplies, np.expm1(step), step)
        moved = np.where(moved < self.lower + ON_BOUND * unit, self.lower, moved)
        return np.where(moved > self.upper - ON_BOUND * unit, self.upper, moved)

    def reach(self, x: Floats) -> tuple[Floats, Floats]:
        """The longest steps down and up, in units."""
        unit = self.unit(x)
        with np.errstate(divide="ignore", invalid="ignore"):
            down, up = (
                np.where(self.multiplies, np.log1p(gap), gap)
                for gap in ((self.lower - x) / unit, (self.upper - x) / unit)
            )
        return np.fmax(down, -LONGEST_STEP), np.fmin(up, LONGEST_STEP)


@dataclass(frozen=True)
class Minimum:
    x: Floats
    value: Floats
    converged: Mask
    rounds: Ints


def minimise(
    program: Program,
    start: Floats,
    data: Floats,
    space: Space,
    *,
    tolerance: float = 1e-9,
    most_rounds: int = 300,
) -> Minimum:
    """Minimise the program's result for each column of `data`.

    A problem has converged when its Hessian has no direction of descent, and the Newton step promises to gain less
    than half the tolerance. That step is then taken too.
    """
    search = _Search(program, start, data, space, tolerance)
    with np.errstate(all="ignore"):
        for _ in range(most_rounds if program.unknowns else 0):
            if not len(live := np.flatnonzero(search.live)):
                break
            for members in np.array_split(live, -(-len(live) // search.algebra.width)):
                search.advance(members)
    if not program.unknowns:
        search.value = program.run(search.x, data).values[0]
        search.converged = np.isfinite(search.value)
    return Minimum(search.x, search.value, search.converged, search.rounds)


class _Search:
    def __init__(self, program: Program, start: Floats, data: Floats, space: Space, tolerance: float) -> None:
        count = data.shape[1]
        self.program, self.data, self.space, self.tolerance = program, data, space, tolerance
        self.algebra = algebra_for(program, count)
        self.x = np.clip(np.broadcast_to(start, (program.unknowns, count)), space.lower, space.upper)
        self.step = np.zeros_like(self.x)
        self.value, self.slope, self.length = np.full(count, np.inf), np.zeros(count), np.zeros(count)
        self.rung, self.rounds = np.zeros((2, count), np.int64)
        self.live, self.converged = np.ones(count, bool), np.zeros(count, bool)

    def advance(self, members: Ints) -> None:
        space, length = self.space.of(members), self.length[members]
        x = space.move(self.x[:, members], length * self.step[:, members])
        point = self.program.run(x, self.data[:, members])
        gradient, weights = self.program.sweep_back(point)
        value = point.values[0]
        rounding = 1e-14 * np.abs(value) + 1e-11
        better = value <= self.value[members] + 1e-4 * length * self.slope[members] + rounding
        better &= np.isfinite(value) & np.isfinite(gradient).all(axis=0)
        self.rounds[members] += 1
        self._shorten(members[~better])
        if better.any():
            hessians, diagonal = self.algebra.hessians(point.slopes, weights)
            columns, members = np.flatnonzero(better), members[better]
            self.x[:, members], self.value[members] = x[:, columns], value[columns]
            local = _Quadratic(self.algebra, hessians, columns, diagonal[:, columns], gradient[:, columns])
            self._aim(members, local)

    def _shorten(self, members: Ints) -> None:
        """Try less of the step; when that fails again and again, go back and aim with more damping."""
        self.live[members[self.length[members] == 0]] = False
        self.length[members] *= 0.4
        stuck = members[self.length[members] < 0.02]
        self.length[stuck] = 0
        self.rung[stuck] = np.maximum(self.rung[stuck] + 4, 7)
        self.live[stuck[self.rung[stuck] >= len(DAMPING)]] = False

    def _aim(self, members: Ints, local: "_Quadratic") -> None:
        x, space = self.x[:, members], self.space.of(members)
        rung = np.maximum(self.rung[members] - 2 * (self.length[members] > 0) - (self.length[members] == 1), 0)
        step, slope, promise, rung = local.best_step(x, space, rung)
        done = (promise < self.tolerance) & (rung <= UNDAMPED)
        self.step[:, members], self.slope[members], self.rung[members], self.length[members] = step, slope, rung, 1
        if done.any():
            last = np.where(np.abs(step[:, done]).max(axis=0) < 0.01, step[:, done], 0)  # a long one lies along a ridge
            self.x[:, members[done]] = self.space.of(members[done]).move(x[:, done], last)
            self.value[members[done]] += slope[done] / 2 * last.any(axis=0)
        self.converged[members[done]] = True
        self.live[members[done | (rung >= len(DAMPING))]] = False


@dataclass(frozen=True)
class _Quadratic:
    """The objective near some of the problems' present points."""

    algebra: Algebra
    hessians: Floats
    columns: Ints
    diagonal: Floats
    gradient: Floats

    def best_step(self, x: Floats, space: Space, rung: Ints) -> tuple[Floats, Floats, Floats, Ints]:
        """The step in units, its slope, the slope before it was cut to fit, and the damping that it needed."""
        unit, (down, up) = space.unit(x), space.reach(x)
        pull = self.gradient * unit
        held = ((down == 0) & (pull > -1e-9)) | ((up == 0) & (pull < 1e-9))
        bend = space.multiplies * self.gradient / unit
        scale = np.abs(self.diagonal + bend) + 1 / (unit * unit)
        down, up = down * unit, up * unit
        step, slope, promise = np.zeros_like(x), np.zeros(len(rung)), np.full(len(rung), np.inf)
        todo = np.arange(len(rung))
        while len(todo):
            shift = bend[:, todo] + DAMPING[rung[todo]] * scale[:, todo]
            step[:, todo], promise[todo] = self._fit_step(todo, shift, held[:, todo], down[:, todo], up[:, todo])
            slope[todo] = (self.gradient[:, todo] * step[:, todo]).sum(axis=0)
            todo = todo[~((slope[todo] < 0) | (promise[todo] < 1e-12))]
            rung[todo] += 1
            todo = todo[rung[todo] < len(DAMPING)]
        return step / unit, slope, promise, rung

    def _fit_step(self, todo: Ints, shift: Floats, pinned: Mask, down: Floats, up: Floats) -> tuple[Floats, Floats]:
        """The Newton step; where it goes too far, that element is pinned at its limit and the rest found anew."""
        gradient, columns = self.gradient[:, todo], self.columns[todo]
        step = self.algebra.solve(self.hessians, columns, shift, pinned, np.zeros_like(gradient), gradient)
        promise = -(gradient * step).sum(axis=0)
        for _ in range(3):
            beyond = (step < down) | (step > up)
            if not len(again := np.flatnonzero(beyond.any(axis=0))):
                return step, promise
            pinned, step = pinned | beyond, np.clip(step, down, up)
            given = (part[:, again] for part in (shift, pinned, step, gradient))
            step[:, again] = self.algebra.solve(self.hessians, columns[again], *given)
        return np.clip(step, down, up), promise
