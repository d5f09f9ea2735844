"""Which trips to make. Their fixed costs break the problem's convexity, so sets of them must be compared."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.design.search.convex import Choice, Goal, solve
from tagback.design.search.problem import Problem

MOST_FOR_PROOF = 8  # trips
MOVES_SOLVED = 6  # of the changes of trips that look best, how many are solved before a local search gives up
ROUGHLY = 1e-4  # the tolerance with which sets of trips are compared


def good(problem: Problem, goal: Goal) -> Choice:
    """By local searches, from all the trips and from the best one or two."""
    if problem.unknowable:
        return Choice(True, np.inf, problem.least)
    if not len(every := np.ones(len(problem.trip_prices), bool)):
        return solve(problem, goal, open_with(problem, every))
    choice, one = _improved(problem, goal, every), np.eye(len(every), dtype=bool)
    few = [_needed(problem) | a | b for a, b in combinations_with_replacement(one, 2)]
    evenly = np.minimum(max(problem.prices @ choice.amounts, 1) / np.maximum(problem.prices, 1e-300), problem.most)
    few = [it for it in few if problem.trips[open_with(problem, it)].any()]
    promises = [_promise(problem, goal, evenly * open_with(problem, it)) for it in few]
    if few and min(promises) < 4 * _promise(problem, goal, choice.amounts):
        choice = min(choice, _improved(problem, goal, few[np.argmin(promises)]), key=lambda it: it[:2])
    return solve(problem, goal, open_with(problem, made_for(problem, choice.amounts)), choice.amounts)


def proven(problem: Problem, goal: Goal, choice: Choice) -> Choice:
    """The best of all sets of a few trips, by branch and bound: a trip that is yet undecided is made for free."""
    count, needed = len(problem.trip_prices), _needed(problem)
    if not 0 < count <= MOST_FOR_PROOF or problem.unknowable:
        return choice
    branches = [(np.ones(count, bool), 0, choice.amounts)]
    while branches:
        made, decided, start = branches.pop()
        if not problem.trips[open_ := open_with(problem, made)].any():
            continue
        relaxed = replace(problem, trip_prices=problem.trip_prices * (np.arange(count) < decided))
        if (bound := solve(relaxed, goal, open_, start)).misses or not bound.beats(choice):
            continue
        if decided == count:
            choice = bound
            continue
        sets = [made, *[made & (np.arange(count) != decided)] * (not needed[decided])]
        branches += [(it, decided + 1, bound.amounts) for it in sets]
    return choice


def made_for(problem: Problem, amounts: Floats) -> Mask:
    return np.asarray(problem.trips[amounts > 0].any(axis=0))


def open_with(problem: Problem, made: Mask) -> Mask:
    return np.asarray(~problem.trips[:, ~made].any(axis=1) & (problem.most > 0))


def _needed(problem: Problem) -> Mask:
    return made_for(problem, problem.least)


def _improved(problem: Problem, goal: Goal, made: Mask) -> Choice:
    """Trips are dropped, added and swapped for as long as that gains."""
    choice, tried = solve(problem, goal, open_with(problem, made), None, ROUGHLY), {made.tobytes()}
    while True:
        moves = [it for it in _moves(problem, made, choice.amounts) if it.tobytes() not in tried]
        starts = [_carried(problem, choice.amounts, open_with(problem, it)) for it in moves]
        for i in np.argsort([_promise(problem, goal, it) for it in starts], kind="stable")[:MOVES_SOLVED]:
            tried.add(moves[i].tobytes())
            other = solve(problem, goal, open_with(problem, moves[i]), starts[i], ROUGHLY)
            too_dear = goal.budget is not None and choice.misses and moves[i].sum() < made.sum()
            if other.beats(choice) or too_dear:
                made, choice = moves[i], other
                break
        else:
            return choice


def _moves(problem: Problem, made: Mask, amounts: Floats) -> Iterator[Mask]:
    """Other sets of trips: without the unused ones, with one more or fewer, and with one in place of another."""
    needed, flips = _needed(problem), np.eye(len(made), dtype=bool)
    dropped, added = flips[made & ~needed], flips[~made]
    unused = made & ~made_for(problem, amounts)
    for flip in (unused, *dropped, *added, *(drop | add for drop in dropped for add in added)):
        if problem.trips[open_with(problem, made ^ flip)].any():
            yield made ^ flip


def _carried(problem: Problem, amounts: Floats, open_: Mask) -> Floats:
    """A first guess for other trips, in which a class that had no fish gets the average money."""
    money = np.mean((problem.prices * amounts)[amounts > 0])
    visited = open_with(problem, made_for(problem, amounts))
    return np.asarray(
        np.minimum(np.where(visited, amounts, money / np.maximum(problem.prices, 1e-300)), problem.most) * open_
    )


def _promise(problem: Problem, goal: Goal, amounts: Floats) -> float:
    """The score, if variances were in inverse proportion to the money."""
    effort, fixed = problem.ratio(amounts) ** 2 * float(problem.prices @ amounts), problem.fixed_cost(amounts > 0)
    return (
        fixed + effort / goal.ratio**2 if goal.budget is None else effort / max(goal.budget - fixed, goal.budget / 1e3)
    )
