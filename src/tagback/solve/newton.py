"""Newton's method with bounds, damping and a backtracking line search. It advances a batch of problems together.

Each round evaluates every unfinished problem once. One that has gone downhill takes a new Newton step; one that has
not tries a shorter part of its last step.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Inputs, Program, take_columns
from tagback.autodiff.inputs import batch_size
from tagback.solve.backend import backend_for
from tagback.solve.levenberg_marquardt import DAMPING, UNDAMPED, NewtonStep, QuadraticModel
from tagback.solve.sr1 import SR1Update
from tagback.solve.transform import ParameterTransform

# The line search
ARMIJO = 1e-4  # a step must gain this share of what its slope promises
BACKTRACKING = 0.4  # each further try is this much of the last
SHORTEST_TRY = 0.02  # of the Newton step
# The watchdog technique: in a narrow, curved valley a good step ends a little way up the side. Such a rise is allowed
# once for each new best value, if the step promised less than NEAR_THE_FLOOR.
WATCHDOG_RISE, NEAR_THE_FLOOR = 0.1, 0.01
EXTRAPOLATION = 7  # Newton steps at once, where each would gain little

# Levels of damping
FIRST_DAMPING = 6
LEAST_DAMPING_AFTER_FAILURE = 7

# Convergence
NOTHING_TO_GAIN = 1e-4  # along a ridge
COARSE_TOLERANCE = 1e-6  # it is a thousandth of a standard error
LONGEST_LAST_STEP = 0.01  # in units; a longer one lies along a ridge


@dataclass(frozen=True)
class Minimum:
    """Where each problem's search ended."""

    x: Floats
    value: Floats
    converged: Mask
    rounds: Ints

    def __getitem__(self, problems: Ints | list[int]) -> Self:
        return type(self)(self.x[:, problems], self.value[problems], self.converged[problems], self.rounds[problems])

    def update(self, problems: Ints, again: Self) -> None:
        """Take the ends of another search for some of the problems."""
        self.x[:, problems], self.value[problems], self.converged[problems] = again.x, again.value, again.converged


class Integral(Protocol):
    """A term that integrates random effects out of the objective `f`. `Laplace` is the one that there is."""

    f: Program
    exact: Mask

    @property
    def approximated(self) -> Mask: ...

    def at_mode(self, program: Program, x: Floats, inputs: Inputs) -> Floats: ...

    def value(self, x: Floats, inputs: Inputs) -> Floats: ...

    def derivatives(self, x: Floats, inputs: Inputs) -> tuple[Floats, Floats]: ...


def minimise(
    program: Program,
    start: Floats,
    inputs: Inputs,
    transform: ParameterTransform,
    *,
    tolerance: float = 1e-9,
    most_rounds: int = 200,
    near: bool = False,
    may_go_on: Callable[[int], bool] = lambda problems: True,
    integral: Integral | None = None,
) -> Minimum:
    """Minimise the program's result, plus any integral, for each column of `start` or of the `inputs`.

    A problem has converged when its Hessian has no direction of descent, and the Newton step promises to gain less
    than half the tolerance. That step is then taken too. From a start that is `near`, the first step is not damped.
    Before each round, `may_go_on` is told how many problems it will advance.
    """
    count = max(start.shape[1], batch_size(inputs))
    x = np.clip(np.broadcast_to(start, (program.unknown_count, count)), transform.lower, transform.upper)
    if not program.unknown_count:
        value = program.values(x, inputs)[0]
        return Minimum(x, value, np.isfinite(value), np.zeros(count, np.int64))
    search = _Search(program, x, inputs, transform, tolerance, integral)
    search.damping_level[:] = 0 if near else FIRST_DAMPING
    with np.errstate(all="ignore"):
        for _ in range(most_rounds):
            running = np.flatnonzero(search.running)
            if not len(running) or not may_go_on(len(running)):
                break
            for members in np.array_split(running, np.ceil(len(running) / search.backend.width)):
                search.advance(members)
    return Minimum(search.x, search.value, search.converged, search.rounds)


class _Search:
    """The state of every problem. Its next trial point is `step_length` times its `step` away from `x`."""

    def __init__(
        self,
        program: Program,
        x: Floats,
        inputs: Inputs,
        transform: ParameterTransform,
        tolerance: float,
        integral: Integral | None,
    ) -> None:
        count = x.shape[1]
        self.program, self.x, self.inputs, self.transform, self.integral = program, x, inputs, transform, integral
        self.has_many_unknowns = len(x) > thresholds.MOST_UNKNOWNS_FOR_COMMON_DAMPING
        self.tolerance = max(tolerance, COARSE_TOLERANCE) if self.has_many_unknowns else tolerance
        self.backend = backend_for(program, 1 if integral else count)
        self.sr1 = SR1Update(integral.approximated, integral.exact, count) if integral else None
        self.step, self.unit = np.zeros((2, *x.shape))
        self.value, self.best_value = np.full((2, count), np.inf)
        self.slope, self.step_length = np.zeros((2, count))
        self.damping_level, self.rounds = np.zeros((2, count), np.int64)
        self.running = np.ones(count, bool)
        self.converged, self.on_ridge = np.zeros((2, count), bool)

    def advance(self, members: Ints) -> None:
        """One round for some of the problems."""
        x, unit, step = _take(members, self.x, self.unit, self.step)
        inputs = take_columns(self.inputs, members)
        x = mode = self.transform.move(x, unit, self.step_length[members] * step)
        if self.integral:
            x = mode = self.integral.at_mode(self.program, x, inputs)
            if self.program is not self.integral.f:  # its further terms, such as a profile's, are not integrated
                mode = self.integral.at_mode(self.integral.f, x, inputs)
        evaluation = self.program.evaluate(x, inputs)
        value = evaluation.values[0]
        if self.integral:
            value = value + self.integral.value(mode, inputs)

        accepted = self._is_acceptable(members, value)
        if accepted.any():
            gradient, hessians, diagonal = self.backend.derivatives(evaluation)
            accepted &= np.isfinite(gradient).all(axis=0)
        self.best_value[members] = np.minimum(self.best_value[members], self.value[members])
        self.rounds[members] += 1
        self._backtrack(members[~accepted])
        if not accepted.any():
            return

        columns, members = np.flatnonzero(accepted), members[accepted]
        x, gradient, diagonal = _take(columns, x, gradient, diagonal)
        self.x[:, members], self.value[members] = x, value[columns]
        if self.integral and self.sr1:
            its_gradient, its_hessians = self.integral.derivatives(mode[:, columns], take_columns(inputs, columns))
            self.sr1.complete(members, mode[:, columns], its_gradient, its_hessians)
            gradient += its_gradient
            hessians[columns] += its_hessians
        self._take_new_step(members, x, QuadraticModel(self.backend, hessians, columns, diagonal, gradient))

    def _is_acceptable(self, members: Ints, value: Floats) -> Mask:
        before, length, slope = self.value[members], self.step_length[members], self.slope[members]
        rounding = 1e-14 * np.abs(value) + (1e-9 if self.integral else 1e-11)
        fell_enough = value <= before + ARMIJO * length * slope + rounding
        may_rise = (before < self.best_value[members]) & (length == 1) & (slope > -NEAR_THE_FLOOR)
        return np.asarray((fell_enough | (may_rise & (value < before + WATCHDOG_RISE))) & np.isfinite(value))

    def _backtrack(self, members: Ints) -> None:
        """Try less of the step. When that fails again and again, go back and find a step with more damping."""
        self.running[members[self.step_length[members] == 0]] = False
        self.step_length[members] *= BACKTRACKING
        stuck = members[self.step_length[members] < SHORTEST_TRY]
        # A ridge too flat to gain anything on, and too curved to follow: only the way up its sides is left to check.
        self.on_ridge[stuck] = (self.damping_level[stuck] <= UNDAMPED) & (self.slope[stuck] > -NOTHING_TO_GAIN)
        self.step_length[stuck] = 0
        self.damping_level[stuck] = np.maximum(self.damping_level[stuck] + 4, LEAST_DAMPING_AFTER_FAILURE)
        self.running[stuck[self.damping_level[stuck] >= len(DAMPING)]] = False

    def _take_new_step(self, members: Ints, x: Floats, quadratic: QuadraticModel) -> None:
        last_length = self.step_length[members]
        # Success earns less damping: two levels for a part of a step, three for a whole one, and all near the minimum.
        whole, near_minimum = last_length == 1, self.slope[members] > -1
        levels_down = np.select([whole & near_minimum, whole, last_length > 0], [len(DAMPING), 3, 2])
        new = quadratic.step_from(x, self.transform, np.maximum(self.damping_level[members] - levels_down, 0))
        self.step_length[members] = np.where(self._is_creeping(members, new), EXTRAPOLATION, 1)
        self.unit[:, members], self.step[:, members] = new.unit, new.step
        self.slope[members], self.damping_level[members] = new.slope, new.damping_level

        is_minimum = (new.damping_level <= UNDAMPED) | (self.on_ridge[members] & (last_length == 0))
        done = (new.decrement < self.tolerance) & is_minimum
        last = done & (np.abs(new.step).max(axis=0) < LONGEST_LAST_STEP)
        if last.any():
            self.x[:, members[last]] = self.transform.move(x[:, last], new.unit[:, last], new.step[:, last])
            self.value[members[last]] += new.slope[last] / 2
        self.converged[members[done]] = True
        self.running[members[done | (new.damping_level >= len(DAMPING))]] = False

    def _is_creeping(self, members: Ints, new: NewtonStep) -> Mask:
        """The problems whose steps each gain little, and go on in the same way."""
        last_length, last_slope = self.step_length[members], self.slope[members]
        gains_little = new.slope > -0.02
        if self.integral:
            # An SD is leaving 0, where the likelihood is level: each step gains a little more than the last.
            return gains_little & (last_length >= 1) & (new.damping_level > UNDAMPED) & (new.slope < last_slope)
        if self.has_many_unknowns:
            # Values that fade to 0 on a log scale fall by a factor e in each step, and so does the gain.
            falls_by_e = np.abs(new.slope / last_slope - 0.37) < 0.1
            return np.asarray(gains_little & (last_length == 1) & (new.damping_level == 0) & falls_by_e)
        return np.zeros(len(members), bool)


def _take(columns: Ints, *arrays: Floats) -> list[Floats]:
    """array[:, columns] of each, but still stored by rows, as the kernels and the tape want them."""
    return [array.take(columns, axis=1) for array in arrays]
