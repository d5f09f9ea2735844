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
from tagback.calculus import Expr, alike, concatenate, total
from tagback.calculus.functions import exp, running_sum, slowing
from tagback.calculus.matrices import Matrices, exponential
from tagback.model.dynamics import Gear, Rates, advance, spells
from tagback.model.lives import Lives

FASTEST = 200  # a year: beyond it, estimated rates of leaving an area, alive or dead, are slowed together

# Takes the fish by area of some of the lives' rows, one row after another, through a part of their steps.
Stage: TypeAlias = Callable[[Expr, Ints], Expr]


class Fates(NamedTuple):
    alive: dict[str, Expr]  # in each area when each step begins
    caught: dict[Gear, Expr]


def follow(lives: Lives, rates: Rates, start: Mapping[str, Expr]) -> Fates:
    """`start` has each group's fish in each area."""
    areas = list(rates.M)
    if rates.movement and rates.movement_timing == "continuous":
        return _moving_all_the_time(lives, rates, start)
    Z, u = advance(lives, rates)
    if not rates.movement:
        alive = fished = {it: start[it][lives.group] * exp(-running_sum(Z[it], lives.earlier)) for it in areas}
    else:
        P, which = probabilities(rates.movement, areas)
        S = _by_row([exp(-Z[area]) for area in areas])

        def move(n: Expr, rows: Ints) -> Expr:
            return P.times(n, which[rows])

        def survive(n: Expr, rows: Ints) -> Expr:
            return n * S[_in_each_area(rows, areas)]

        stages = (move, [survive]) if rates.movement_timing == "start" else (None, [survive, move])
        alive, fished = (_by_area(n, areas) for n in _walk(lives, start, *stages))
    return Fates(alive, {gear: fished[gear.area] * u[gear] for gear in u})


def moves_in(lives: Lives, timing: str) -> Mask:
    """The steps in which movement matters. Fish released after a step has begun miss a move at its start."""
    if timing == "start":
        return lives.begins_its_step
    return lives.ends_its_step & lives.goes_on if timing == "end" else np.ones(len(lives), bool)


def probabilities(moving: Mapping[tuple[str, str], Expr], areas: Sequence[str]) -> tuple[Matrices, Ints]:
    """The distinct matrices P, and each row's."""
    firsts, which = alike(list(moving.values()))
    return _generator({route: it[firsts] for route, it in moving.items()}, {}, areas) + 1, which


def exponentials(
    moving: Mapping[tuple[str, str], Expr], Z: Mapping[str, Expr], d: Floats, areas: Sequence[str]
) -> tuple[Matrices, Matrices]:
    """exp(A), and W = ∫₀¹ exp(A t) dt."""
    A = _generator({route: rate * d for route, rate in moving.items()}, Z, areas)
    known = np.abs(A.entries.constant_part).max()
    if A.entries.is_constant.all():
        return exponential(A, known)
    # The series holds only up to some rate, and a search may try any. Slowing all of an area's rates alike changes no
    # fate's chance, and leaves the stay there shorter than two days.
    knee, size = known + FASTEST * d.max(), len(areas)
    pace = slowing(-_by_row([A.entry(a, a) for a in range(size)]), knee)
    matrix, row, column = np.indices((len(A), size, size)).reshape(3, -1)
    E, W = exponential(Matrices(A.entries * pace[matrix * size + row], size), 2 * knee)
    return E, Matrices(W.entries * pace[matrix * size + column], size)


def _moving_all_the_time(lives: Lives, rates: Rates, start: Mapping[str, Expr]) -> Fates:
    """A gear takes F · d · (n W) of the fish in its area."""
    areas, parts = list(rates.M), list(spells(lives, rates))
    rows = [it for spell in parts for it in (*spell.Z.values(), rates.additivity.lift(spell.d))]
    firsts, which = alike([*rates.movement.values(), *rows])
    moving = {route: rate[firsts] for route, rate in rates.movement.items()}
    so_far: list[Matrices] = []
    exposures = []
    for spell in parts:
        E, W = exponentials(moving, {area: Z[firsts] for area, Z in spell.Z.items()}, spell.d[firsts], areas)
        exposures.append(so_far[-1] @ W if so_far else W)
        so_far.append(so_far[-1] @ E if so_far else E)
    n = _walk(lives, start, None, [lambda n, rows: so_far[-1].times(n, which[rows])])[0]
    exposed = [(spell.fishing, _by_area(W.times(n, which), areas)) for spell, W in zip(parts, exposures, strict=True)]
    return Fates(_by_area(n, areas), {gear: total(F[gear] * m[gear.area] for F, m in exposed) for gear in rates.F})


def _walk(lives: Lives, start: Mapping[str, Expr], first: Stage | None, rest: Sequence[Stage]) -> tuple[Expr, Expr]:
    """The fish by area when each step begins, and after its first stage. All groups take each step together."""
    areas, goes_on = list(start), lives.goes_on
    n, rows, found = _by_row(list(start.values())), np.flatnonzero(lives.is_first), []
    while True:
        found.append((rows, n, n := first(n, rows) if first else n))
        if not len(kept := np.flatnonzero(goes_on[rows])):
            break
        n, rows = n[_in_each_area(kept, areas)], rows[kept]
        for stage in rest:
            n = stage(n, rows)
        rows = rows + 1
    taken, before, after = zip(*found, strict=True)
    order = _in_each_area(np.argsort(np.concatenate(taken)), areas)
    beginning = concatenate(before)[order]
    return beginning, concatenate(after)[order] if first else beginning


def _generator(moving: Mapping[tuple[str, str], Expr], Z: Mapping[str, Expr], areas: Sequence[str]) -> Matrices:
    """Each row adds up to −Z."""
    entries = {(areas.index(area), areas.index(to_area)): rate for (area, to_area), rate in moving.items()}
    for a, area in enumerate(areas):
        if losses := [rate for route, rate in moving.items() if route[0] == area] + ([Z[area]] if Z else []):
            entries[a, a] = -total(losses)
    return Matrices.of(entries, len(areas))


def _by_row(by_area: Sequence[Expr]) -> Expr:
    return concatenate(by_area)[np.arange(len(by_area) * len(by_area[0])).reshape(len(by_area), -1).T.ravel()]


def _by_area(n: Expr, areas: Sequence[str]) -> dict[str, Expr]:
    return {area: n[a :: len(areas)] for a, area in enumerate(areas)}


def _in_each_area(rows: Ints, areas: Sequence[str]) -> Ints:
    return np.asarray(rows[:, None] * len(areas) + np.arange(len(areas))).ravel()
