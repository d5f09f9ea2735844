"""A damped Newton method with bounds, which advances a batch of problems together.

Each round evaluates every unfinished problem once. One that has gone downhill takes a new Newton step; one that has
not tries a shorter part of its last step.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Program
from tagback.solve.curvature import algebra_for
from tagback.solve.integral import Integral, Secants
from tagback.solve.space import Space
from tagback.solve.step import DAMPING, MANY, UNDAMPED, Quadratic

FIRST_RUNG = 6
ALLOWED_RISE = 0.1
NOTHING_TO_GAIN = 1e-4
FINEST_AMONG_MANY = 1e-6  # as a tolerance; it is a thousandth of a standard error
STRIDE = 7  # Newton steps at once


@dataclass(frozen=True)
class Minimum:
    x: Floats
    value: Floats
    converged: Mask
    rounds: Ints

    def update(self, problems: Ints, again: "Minimum") -> None:
        """Takes the ends of another search for some of the problems."""
        self.x[:, problems], self.value[problems], self.converged[problems] = again.x, again.value, again.converged


def minimise(
    program: Program,
    start: Floats,
    data: Floats,
    space: Space,
    *,
    tolerance: float = 1e-9,
    most_rounds: int = 200,
    near: bool = False,
    may_go_on: Callable[[int], bool] = lambda problems: True,
    integral: Integral | None = None,
) -> Minimum:
    """Minimise the program's result for each column of `data`.

    A problem has converged when its Hessian has no direction of descent, and the Newton step promises to gain less
    than half the tolerance. That step is then taken too. From a start that is `near`, the first step is not damped.
    Before each round, `may_go_on` is told how many problems it will advance.
    """
    tolerance = max(tolerance, FINEST_AMONG_MANY * (program.unknowns > MANY))
    search = _Search(program, start, data, space, tolerance, integral)
    search.rung[:] = 0 if near else FIRST_RUNG
    with np.errstate(all="ignore"):
        for _ in range(most_rounds if program.unknowns else 0):
            if not len(live := np.flatnonzero(search.live)) or not may_go_on(len(live)):
                break
            for members in np.array_split(live, -(-len(live) // search.algebra.width)):
                search.advance(members)
    if not program.unknowns:
        search.value = program.run(search.x, data).values[0]
        search.converged = np.isfinite(search.value)
    return Minimum(search.x, search.value, search.converged, search.rounds)


class _Search:
    def __init__(
        self, program: Program, start: Floats, data: Floats, space: Space, tolerance: float, integral: Integral | None
    ) -> None:
        count = data.shape[1]
        self.program, self.data, self.space, self.tolerance = program, data, space, tolerance
        self.integral, self.algebra = integral, algebra_for(program, 1 if integral else count)
        self.secants = integral and Secants(integral, count)
        self.x = np.clip(np.broadcast_to(start, (program.unknowns, count)), space.lower, space.upper)
        self.step, self.unit = np.zeros_like(self.x), np.zeros_like(self.x)
        self.value, self.slope, self.length = np.full(count, np.inf), np.zeros(count), np.zeros(count)
        self.rung, self.rounds = np.zeros((2, count), np.int64)
        self.best = self.value.copy()
        self.live, self.converged, self.on_ridge = np.ones(count, bool), np.zeros(count, bool), np.zeros(count, bool)

    def advance(self, members: Ints) -> None:
        length = self.length[members]
        x, unit, step, data = _columns(members, self.x, self.unit, self.step, self.data)
        x, added = self.space.move(x, unit, length * step), np.zeros(len(members))
        if integral := self.integral:
            x = settled = integral.settled(self.program, x, data)
            settled = x if self.program is integral.f else integral.settled(integral.f, x, data)
            added = integral.value(settled, data)
        point = self.program.run(x, data)
        value = point.values[0] + added
        rounding = 1e-14 * np.abs(value) + (1e-9 if integral else 1e-11)
        better = value <= self.value[members] + 1e-4 * length * self.slope[members] + rounding
        # In a narrow, curved valley a good step ends a little way up the side. Allow that once for each new best.
        at_best = (self.value[members] < self.best[members]) & (length == 1) & (self.slope[members] > -0.01)
        better |= at_best & (value < self.value[members] + ALLOWED_RISE)
        self.best[members] = np.minimum(self.best[members], self.value[members])
        better &= np.isfinite(value)
        if better.any():
            gradient, hessians, diagonal = self.algebra.derivatives(point)
            better &= np.isfinite(gradient).all(axis=0)
        self.rounds[members] += 1
        self._shorten(members[~better])
        if better.any():
            columns, members = np.flatnonzero(better), members[better]
            x, gradient, diagonal = _columns(columns, x, gradient, diagonal)
            self.x[:, members], self.value[members] = x, value[columns]
            if self.secants:
                slopes, curvature = self.secants.derivatives(members, settled[:, columns], data[:, columns])
                gradient += slopes
                hessians[columns] += curvature
            self._aim(members, x, Quadratic(self.algebra, hessians, columns, diagonal, gradient))

    def _shorten(self, members: Ints) -> None:
        """Try less of the step; when that fails again and again, go back and aim with more damping."""
        self.live[members[self.length[members] == 0]] = False
        self.length[members] *= 0.4
        stuck = members[self.length[members] < 0.02]
        # A ridge too flat to gain anything on, and too curved to follow: only the way up its sides is left to check.
        self.on_ridge[stuck] = (self.rung[stuck] <= UNDAMPED) & (self.slope[stuck] > -NOTHING_TO_GAIN)
        self.length[stuck] = 0
        self.rung[stuck] = np.maximum(self.rung[stuck] + 4, 7)
        self.live[stuck[self.rung[stuck] >= len(DAMPING)]] = False

    def _aim(self, members: Ints, x: Floats, local: Quadratic) -> None:
        length = self.length[members]
        # Success earns less damping; near the minimum, none.
        relief = np.where(length == 1, np.where(self.slope[members] > -1, len(DAMPING), 3), 2 * (length > 0))
        aim = local.best_step(x, self.space, np.maximum(self.rung[members] - relief, 0))
        self.unit[:, members], self.step[:, members] = aim.unit, aim.step
        # Values that fade to 0 on a log scale fall by a factor e in each step, and so does the gain. Hurry them.
        fading = (
            (length == 1) & (aim.rung == 0) & (aim.slope > -0.02) & (abs(aim.slope / self.slope[members] - 0.37) < 0.1)
        )
        # So too an SD that is leaving 0, where the likelihood is level: each step gains a little more than the last.
        leaving = (length >= 1) & (aim.rung > UNDAMPED) & (aim.slope > -0.02) & (aim.slope < self.slope[members])
        self.slope[members], self.rung[members] = aim.slope, aim.rung
        self.length[members] = np.where(leaving if self.integral else fading & (len(x) > MANY), STRIDE, 1)
        done = (aim.promise < self.tolerance) & ((aim.rung <= UNDAMPED) | (self.on_ridge[members] & (length == 0)))
        if (last := done & (np.abs(aim.step).max(axis=0) < 0.01)).any():  # a longer step lies along a ridge
            self.x[:, members[last]] = self.space.move(x[:, last], aim.unit[:, last], aim.step[:, last])
            self.value[members[last]] += aim.slope[last] / 2
        self.converged[members[done]] = True
        self.live[members[done | (aim.rung >= len(DAMPING))]] = False


def _columns(chosen: Ints, *arrays: Floats) -> list[Floats]:
    """array[:, chosen] of each, but still stored by rows, as the kernels and the tape want them."""
    return [array.take(chosen, axis=1) for array in arrays]
