"""Following fish from step to step, and from area to area.

With n the row of fish by area and s = diag(S), a step takes n to

    n s          with one area
    n P s        if fish move at its start; P holds the probabilities of moving
    n s P        if they move at its end
    n exp(A)     if they move all the time, at the yearly rates Q; A = Q · d − diag(Z)
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, concatenate, distinct_elements, total
from tagback.autodiff.functions import damping_factor, exp, running_sum
from tagback.autodiff.matrices import Matrices, exponential
from tagback.model.equations.dynamics import Rates, advance, season_intervals
from tagback.model.layout.cells import Fleet
from tagback.model.layout.cohort_steps import CohortSteps

FASTEST = 200  # a year: beyond it, estimated rates of leaving an area, alive or dead, are slowed together

# Takes n through a part of a step. It is given the n of some rows of the steps, one after another, and those rows.
Transition: TypeAlias = Callable[[Expr, Ints], Expr]


class Projection(NamedTuple):
    """What becomes of some groups of fish in each of their steps."""

    alive: dict[str, Expr]  # in each area when the step begins
    caught: dict[Fleet, Expr]


def follow(steps: CohortSteps, rates: Rates, start: Mapping[str, Expr]) -> Projection:
    """Project each group forward from `start`, which has its fish in each area."""
    areas = list(rates.M)
    if rates.movement and rates.movement_timing == "continuous":
        return _moving_all_the_time(steps, rates, start)
    Z, u = advance(steps, rates)
    if not rates.movement:
        alive = fished = {area: start[area][steps.group] * exp(-running_sum(Z[area], steps.position)) for area in areas}
    else:
        P, matrix_of_row = probabilities(rates.movement, areas)
        S = _by_row([exp(-Z[area]) for area in areas])

        def move(n: Expr, rows: Ints) -> Expr:
            return P.times(n, matrix_of_row[rows])

        def survive(n: Expr, rows: Ints) -> Expr:
            return n * S[_in_each_area(rows, areas)]

        transitions = (move, [survive]) if rates.movement_timing == "start" else (None, [survive, move])
        alive, fished = (_by_area(n, areas) for n in _step_forward(steps, start, *transitions))
    return Projection(alive, {fleet: fished[fleet.area] * u[fleet] for fleet in u})


def moves_in(steps: CohortSteps, timing: str) -> Mask:
    """The steps in which movement matters. Fish released after a step has begun miss a move at its start."""
    if timing == "start":
        return steps.begins_its_step
    if timing == "end":
        return steps.ends_its_step & steps.goes_on
    return np.ones(len(steps), bool)


def probabilities(moving: Mapping[tuple[str, str], Expr], areas: Sequence[str]) -> tuple[Matrices, Ints]:
    """The distinct matrices P, and each row's."""
    firsts, matrix_of_row = distinct_elements(list(moving.values()))
    return _generator({route: rate[firsts] for route, rate in moving.items()}, {}, areas) + 1, matrix_of_row


def exponentials(
    moving: Mapping[tuple[str, str], Expr], Z: Mapping[str, Expr], d: Floats, areas: Sequence[str]
) -> tuple[Matrices, Matrices]:
    """exp(A), and W = ∫₀¹ exp(A t) dt."""
    A = _generator({route: rate * d for route, rate in moving.items()}, Z, areas)
    largest_known = np.abs(A.entries.constant_part).max()
    if A.entries.is_constant.all():
        return exponential(A, largest_known)
    # The series holds only up to some rate, and a search may try any. Slowing all of an area's rates alike changes no
    # fate's chance, and leaves the stay there shorter than two days.
    size = len(areas)
    knee = largest_known + FASTEST * d.max()
    slowing = damping_factor(-_by_row([A.entry(a, a) for a in range(size)]), knee)
    matrix, row, column = np.indices((len(A), size, size)).reshape(3, -1)
    E, W = exponential(Matrices(A.entries * slowing[matrix * size + row], size), 2 * knee)
    return E, Matrices(W.entries * slowing[matrix * size + column], size)


def _moving_all_the_time(steps: CohortSteps, rates: Rates, start: Mapping[str, Expr]) -> Projection:
    """A fleet takes F · d · (n W) of the fish in its area. Rows with the same rates share their matrices."""
    areas = list(rates.M)
    intervals = list(season_intervals(steps, rates))
    mortality = [part for interval in intervals for part in (*interval.Z.values(), rates.additivity.lift(interval.d))]
    firsts, matrix_of_row = distinct_elements([*rates.movement.values(), *mortality])
    moving = {route: rate[firsts] for route, rate in rates.movement.items()}

    so_far: list[Matrices] = []  # from the step's start to the end of each interval
    exposures = []
    for interval in intervals:
        E, W = exponentials(moving, {area: Z[firsts] for area, Z in interval.Z.items()}, interval.d[firsts], areas)
        exposures.append(so_far[-1] @ W if so_far else W)
        so_far.append(so_far[-1] @ E if so_far else E)
    n, _ = _step_forward(steps, start, None, [lambda n, rows: so_far[-1].times(n, matrix_of_row[rows])])

    mean_alive = [_by_area(W.times(n, matrix_of_row), areas) for W in exposures]
    caught = {
        fleet: total(
            interval.fishing[fleet] * alive[fleet.area] for interval, alive in zip(intervals, mean_alive, strict=True)
        )
        for fleet in rates.F
    }
    return Projection(_by_area(n, areas), caught)


def _step_forward(
    steps: CohortSteps, start: Mapping[str, Expr], before_fishing: Transition | None, rest: Sequence[Transition]
) -> tuple[Expr, Expr]:
    """The fish by area when each step begins, and when its fishing does. All groups take each step together."""
    areas, goes_on = list(start), steps.goes_on
    n = _by_row(list(start.values()))
    rows = np.flatnonzero(steps.is_first)
    visited, at_start, at_fishing = [], [], []
    while True:
        visited.append(rows)
        at_start.append(n)
        if before_fishing:
            n = before_fishing(n, rows)
        at_fishing.append(n)
        going_on = np.flatnonzero(goes_on[rows])
        if not len(going_on):
            break
        n, rows = n[_in_each_area(going_on, areas)], rows[going_on]
        for transition in rest:
            n = transition(n, rows)
        rows = rows + 1
    order = _in_each_area(np.argsort(np.concatenate(visited)), areas)
    alive = concatenate(at_start)[order]
    return alive, concatenate(at_fishing)[order] if before_fishing else alive


def _generator(moving: Mapping[tuple[str, str], Expr], Z: Mapping[str, Expr], areas: Sequence[str]) -> Matrices:
    """The generator of the Markov process: the rates of moving, and a diagonal with which each row adds up to −Z."""
    entries = {(areas.index(area), areas.index(to_area)): rate for (area, to_area), rate in moving.items()}
    for a, area in enumerate(areas):
        losses = [rate for (origin, _), rate in moving.items() if origin == area]
        if Z:
            losses.append(Z[area])
        if losses:
            entries[a, a] = -total(losses)
    return Matrices.of(entries, len(areas))


def _by_row(by_area: Sequence[Expr]) -> Expr:
    """A vector for each area as one vector, in which each row's areas lie together."""
    return concatenate(by_area)[np.arange(len(by_area) * len(by_area[0])).reshape(len(by_area), -1).T.ravel()]


def _by_area(n: Expr, areas: Sequence[str]) -> dict[str, Expr]:
    return {area: n[a :: len(areas)] for a, area in enumerate(areas)}


def _in_each_area(rows: Ints, areas: Sequence[str]) -> Ints:
    """Where these rows lie in a vector that `_by_row` has made."""
    return np.asarray(rows[:, None] * len(areas) + np.arange(len(areas))).ravel()
