"""The search for the limits of profile likelihood intervals, for many profiles of any objective at once.

A quadratic penalty, the *spring*, pulls one value towards a target while everything else is refitted. Wherever the
value comes to rest is an exact point of its profile, and the spring's force there is the profile's slope.

The next target comes from Newton's method, taking the rise to be a power of the distance from the estimate. That is
exact for a parabola, and for the straight profile of a value at a bound. Distances are *stretched* so that the bound is
infinitely far, as a logarithm does for a rate.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, Inputs
from tagback.autodiff.functions import square
from tagback.solve.objective import Objective

SPRINGS, TARGET = "springs", "spring times target"  # the names of two inputs
SPRING = 5.0  # leaves a value a 25th of its way short of the target; stiffer springs take more steps
STIFFER, STIFFEST = 16, 256
NEAR_ENOUGH = 0.05  # of the rise; the profile's slope gives the rest of the way
SECOND_TRIES = 2
THE_END = 7  # a stretched distance, in units of the room, that leaves a thousandth of the way to the bound
LEVEL = 0.02  # the power of a profile that has levelled off


def with_springs(objective: Objective, values: Expr) -> Objective:
    """The objective plus (spring · (value − target))², for whichever of the values `spring_inputs` picks."""
    tape = values.tape
    springs, target = tape.input(SPRINGS, np.zeros(len(values))), tape.input(TARGET, np.zeros(1))
    return objective.plus(square((springs * values).sum() - target))


def spring_inputs(count: int, which: Ints, target: Floats, spring: Floats) -> Inputs:
    """For each problem of a batch, pull one of the `count` values."""
    springs = np.zeros((count, len(which)))
    springs[which, np.arange(len(which))] = spring
    return {SPRINGS: springs, TARGET: (spring * target)[None]}


class ProfilePoints(NamedTuple):
    """Where some refits came to rest."""

    x: Floats
    value: Floats
    rise: Floats  # of the nll; NaN where the refit did not converge
    ran_away: Mask  # whether some unknown went off towards infinity


# Refits some of the profiles, given their positions, targets, springs and starts.
Pull: TypeAlias = Callable[[Ints, Floats, Floats, Floats], ProfilePoints]


class ProfileSearch:
    """Each profile goes to one `side` of its `estimate`, −1 or 1, until it has risen by `rise` or meets its `bound`.

    `guess` is the first distance to try. After `run`, `distance` is that of each limit, or NaN if the search failed,
    and `reached` is the share of the rise that it got to.
    """

    def __init__(self, estimate: Floats, side: Floats, bound: Floats, guess: Floats, rise: Floats) -> None:
        self.estimate, self.side, self.bound, self.guess, self.rise = estimate, side, bound, guess, rise
        self.room = room = side * (bound - estimate)
        count = len(room)
        self.distance = np.where(room <= 1e-6 * guess, room, np.nan)
        self.reached = np.zeros(count)
        self._aim = np.minimum(guess, 2 * room)  # the next target, as a stretched distance
        self._stiffness = np.ones(count)
        # The aims that bracket the limit, and the distances at which the value came to rest for each.
        self._inner_aim, self._outer_aim = np.zeros(count), np.full(count, np.inf)
        self._inner_rest, self._outer_rest = np.zeros(count), np.full(count, np.nan)
        self._second_tries = np.zeros(count)

    @property
    def limit(self) -> Floats:
        return np.where(self.distance >= self.room, self.bound, self.estimate + self.side * self.distance)

    def run(self, pull: Pull, x: Floats, most_rounds: int) -> None:
        """`x` has a start for each profile. It is left with the unknowns at each one's last good point."""
        for _ in range(most_rounds):
            live = np.flatnonzero(np.isnan(self.distance))
            if not len(live):
                return
            estimate, side, room = self.estimate[live], self.side[live], self.room[live]
            step = _unstretched(self._aim[live], room)
            spring = SPRING * self._stiffness[live] * np.sqrt(self.rise[live]) / np.minimum(step, room - step)
            points = pull(live, estimate + side * step, spring, x[:, live])
            good = self._update(live, step, spring, side * (points.value - estimate), points)
            x[:, live[good]] = points.x[:, good]

    @np.errstate(all="ignore")
    def _update(self, live: Ints, step: Floats, spring: Floats, rest: Floats, points: ProfilePoints) -> Mask:
        """Take in the distances at which the values came to `rest`. Returns the points to go on from."""
        room, aim, inner_rest = self.room[live], self._aim[live], self._inner_rest[live]
        ratio = points.rise / self.rise[live]
        inside, failed = ratio < 1, np.isnan(ratio)

        # Newton's step: the factor by which the stretched distance should change.
        stretched = _stretched(rest, room)
        slope = 2 * spring**2 * (step - rest)
        power = slope * (1 - rest / room) * stretched / points.rise
        factor = np.where((ratio > 0) & (power > 0), ratio ** (-1 / power), np.inf)
        close = (np.abs(ratio - 1) < NEAR_ENOUGH) & (np.abs(factor - 1) < NEAR_ENOUGH)

        # A value that hardly moves has too weak a spring, or else other values' bounds hold it back.
        blocked = inside & (rest - inner_rest < 0.1 * (step - inner_rest))
        stuck = blocked & (self._stiffness[live] >= STIFFEST)
        moved = inside & ~blocked
        ran_away = points.ran_away & (self.side[live] > 0)
        at_the_end = moved & ((aim >= THE_END * room) | (step > 1e4 * self.guess[live]))
        at_the_end |= ran_away & (stuck | (moved & (power < LEVEL) & (room == np.inf)))
        at_the_end |= failed & (inner_rest > 0.99 * room)

        inner = np.where(moved, aim, self._inner_aim[live])
        # A stiffer spring takes the value nearer its target, so only aims up to where it now rests are surely inside.
        inner = np.where(blocked, np.fmin(inner, np.maximum(stretched, 0)), inner)
        outer = np.where(inside, self._outer_aim[live], aim)
        self._inner_rest[live] = np.where(inside, rest, inner_rest)
        self._outer_rest[live] = np.select([inside, failed], [self._outer_rest[live], np.nan], rest)
        self.distance[live] = np.select(
            [close, at_the_end, stuck, outer < 1.002 * inner],
            [_unstretched(stretched * factor, room), room, rest, self._outer_rest[live]],
            np.nan,
        )
        self.reached[live] = np.where(~close & (at_the_end | stuck), np.fmax(ratio, 0), 1)

        # A refit from afar can fail, or end in a worse valley. If the way there looks clear, it is tried from nearby.
        proposal = aim * np.where(blocked, 1, np.clip(factor, 0.1, 3.5))
        again = moved & (proposal > outer) & (outer < 1.3 * inner) & (self._second_tries[live] < SECOND_TRIES)
        outer = np.where(again, np.inf, outer)
        self._second_tries[live[again]] += 1
        self._inner_aim[live], self._outer_aim[live] = inner, outer

        bisection = np.where(outer < np.inf, (inner + outer) / 2, 1.3 * inner)
        is_bracketed = (proposal > inner) & (proposal < outer) & ~failed
        self._aim[live] = np.minimum(np.where(is_bracketed, proposal, bisection), THE_END * room)
        self._stiffness[live[blocked]] *= STIFFER
        return np.asarray(inside | close)


@np.errstate(all="ignore")
def _stretched(distance: Floats, room: Floats) -> Floats:
    return np.where(room < np.inf, -room * np.log1p(-distance / room), distance)


@np.errstate(all="ignore")
def _unstretched(stretched: Floats, room: Floats) -> Floats:
    return np.where(room < np.inf, -room * np.expm1(-stretched / room), stretched)
