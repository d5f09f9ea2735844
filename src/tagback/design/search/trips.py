"""Which tagging trips to make, by local search and by branch and bound.

Their fixed costs break the problem's convexity, so sets of them must be compared. A set is a mask over all the trips.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.design.search.convex import ConvexSolution, Goal, amounts_bought, solve
from tagback.design.search.problem import Problem

MOST_TRIPS_TO_BRANCH = 8  # the work of branch and bound can double with each
NEIGHBOURS_SOLVED = 6  # only so many of the most promising are solved before a set counts as a local optimum
COMPARISON_TOLERANCE = 1e-4  # a rough solution is enough to compare sets of trips
RESTART_WITHIN = 4  # a small set gets its own local search if its estimated score is below this multiple of the best
SPARE_DIVISOR = 1e3  # where the fixed costs use up a budget, one part in so many is taken to be left


def local_search(problem: Problem, goal: Goal) -> ConvexSolution:
    """A good solution, by hill climbing from all the trips, and again from the most promising one or two."""
    if problem.unknowable:
        return ConvexSolution(infeasible=True, score=np.inf, amounts=problem.least)
    all_trips = np.ones(len(problem.trip_prices), bool)
    if not len(all_trips):
        return solve(problem, goal, available_with(problem, all_trips))
    best = _hill_climb(problem, goal, all_trips)
    small_set = _promising_small_set(problem, goal, best.amounts)
    if small_set is not None:
        best = min(best, _hill_climb(problem, goal, small_set), key=ConvexSolution.rank)
    return solve(problem, goal, available_with_same_trips(problem, best.amounts), best.amounts)


def branch_and_bound(problem: Problem, goal: Goal, best: ConvexSolution) -> ConvexSolution:
    """The best solution over all sets of trips, given the `best` so far. With too many trips, that one stands.

    The trips are decided in order, depth first. The bound on a branch is its solution with the undecided trips free.
    """
    count = len(problem.trip_prices)
    if not 0 < count <= MOST_TRIPS_TO_BRANCH or problem.unknowable:
        return best
    required = _required_trips(problem)
    branches = [(np.ones(count, bool), 0, best.amounts)]
    while branches:
        trips, decided, start = branches.pop()
        if not _allows_tagging(problem, trips):
            continue
        relaxed = replace(problem, trip_prices=np.where(np.arange(count) < decided, problem.trip_prices, 0))
        bound = solve(relaxed, goal, available_with(problem, trips), start)
        if bound.infeasible or not bound.beats(best):
            continue
        if decided == count:
            best = bound
            continue
        branches.append((trips, decided + 1, bound.amounts))
        if not required[decided]:
            without_next = trips & (np.arange(count) != decided)
            branches.append((without_next, decided + 1, bound.amounts))
    return best


def available_with(problem: Problem, trips: Mask) -> Mask:
    """Which amounts can be above 0 if only these trips are made."""
    lacks_a_trip = problem.trips[:, ~trips].any(axis=1)
    return np.asarray(~lacks_a_trip & (problem.most > 0))


def available_with_same_trips(problem: Problem, amounts: Floats) -> Mask:
    """Which amounts can be above 0 without a trip beyond those that these amounts need."""
    return available_with(problem, _trips_needed(problem, amounts))


def _trips_needed(problem: Problem, amounts: Floats) -> Mask:
    return np.asarray(problem.trips[amounts > 0].any(axis=0))


def _required_trips(problem: Problem) -> Mask:
    """The trips to classes whose least number of fish is above 0."""
    return _trips_needed(problem, problem.least)


def _allows_tagging(problem: Problem, trips: Mask) -> bool:
    """Whether some class can have fish from these trips."""
    return bool(problem.trips[available_with(problem, trips)].any())


def _promising_small_set(problem: Problem, goal: Goal, best_amounts: Floats) -> Mask | None:
    """The required trips and the one or two others that look best, unless they look far worse than the best amounts."""
    required = _required_trips(problem)
    single_trips = np.eye(len(required), dtype=bool)
    sets = [required | first | second for first, second in combinations_with_replacement(single_trips, 2)]
    sets = [trips for trips in sets if _allows_tagging(problem, trips)]
    money = max(float(problem.prices @ best_amounts), 1)
    equal_spending = np.minimum(amounts_bought(problem, money), problem.most)
    scores = [_estimated_score(problem, goal, equal_spending * available_with(problem, trips)) for trips in sets]
    if sets and min(scores) < RESTART_WITHIN * _estimated_score(problem, goal, best_amounts):
        return np.asarray(sets[np.argmin(scores)])
    return None


def _hill_climb(problem: Problem, goal: Goal, trips: Mask) -> ConvexSolution:
    """A local optimum, reached by moving to the first neighbouring set of trips that is better, while there is one."""
    best = solve(problem, goal, available_with(problem, trips), None, COMPARISON_TOLERANCE)
    tried = {trips.tobytes()}
    while True:
        neighbours = [other for other in _neighbours(problem, trips, best.amounts) if other.tobytes() not in tried]
        starts = [_warm_start(problem, best.amounts, available_with(problem, other)) for other in neighbours]
        scores = [_estimated_score(problem, goal, start) for start in starts]
        over_budget = goal.budget is not None and best.infeasible  # then any set of fewer trips is progress
        for i in np.argsort(scores, kind="stable")[:NEIGHBOURS_SOLVED]:
            neighbour = neighbours[i]
            tried.add(neighbour.tobytes())
            solution = solve(problem, goal, available_with(problem, neighbour), starts[i], COMPARISON_TOLERANCE)
            if solution.beats(best) or (over_budget and neighbour.sum() < trips.sum()):
                trips, best = neighbour, solution
                break
        else:
            return best


def _neighbours(problem: Problem, trips: Mask, amounts: Floats) -> Iterator[Mask]:
    """Other sets of trips: without the unused ones, with one fewer or more, and with one in place of another."""
    single_trips = np.eye(len(trips), dtype=bool)
    unused = trips & ~_trips_needed(problem, amounts)
    drops = single_trips[trips & ~_required_trips(problem)]
    additions = single_trips[~trips]
    swaps = [drop | addition for drop, addition in product(drops, additions)]
    for change in (unused, *drops, *additions, *swaps):
        neighbour = trips ^ change
        if _allows_tagging(problem, neighbour):
            yield neighbour


def _warm_start(problem: Problem, amounts: Floats, available: Mask) -> Floats:
    """A first guess for other trips. Classes keep their amounts, and one that gains a trip gets the mean spending."""
    mean_spending = float(np.mean((problem.prices * amounts)[amounts > 0]))
    guess = np.where(available_with_same_trips(problem, amounts), amounts, amounts_bought(problem, mean_spending))
    return np.asarray(np.minimum(guess, problem.most) * available)


def _estimated_score(problem: Problem, goal: Goal, amounts: Floats) -> float:
    """The cost, or for a budget the squared CV ratio, of the multiple of these amounts that would meet the goal.

    It is quick, because it takes variances to be in inverse proportion to the money spent.
    """
    money_for_targets = problem.ratio(amounts) ** 2 * float(problem.prices @ amounts)
    fixed_cost = problem.fixed_cost(amounts > 0)
    if goal.budget is None:
        return fixed_cost + money_for_targets / goal.cv_ratio**2
    return money_for_targets / max(goal.budget - fixed_cost, goal.budget / SPARE_DIVISOR)
