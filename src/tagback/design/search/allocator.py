"""The best allocation of the fish for one goal, by expected information alone.

The coverage is chosen by a pattern search, the trips within that (`trips.py`), and the amounts within those
(`convex.py`). The amounts are then rounded (`rounding.py`).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.design import tasks
from tagback.design.evaluation.preview import Preview, preview
from tagback.design.file.checks import programme_of, refuse_unused
from tagback.design.file.costs import Costs
from tagback.design.file.goals import Search
from tagback.design.file.plan import Key, Plan
from tagback.design.search.answers import COST_ROUND_OFF
from tagback.design.search.classes import Classes
from tagback.design.search.convex import ConvexSolution, Goal
from tagback.design.search.levels import levels_of
from tagback.design.search.problem import Problem, problem_of
from tagback.design.search.rounding import round_amounts
from tagback.design.search.trips import branch_and_bound, local_search
from tagback.errors import InputError, listing

REFERENCE_FISH = 2000  # in each class, at the least, in the plan from which the information of one fish is found
FIRST_COVERAGE_STEPS = 6  # the pattern search first crosses the range of coverage in about so many steps
PLANTED_DECIMALS = 2  # of planted.times, which is a multiple and need not be whole
MOST_ROUNDINGS = 10  # attempts to round an allocation so that its bill is within the budget
BILL_ROUND_OFF = 1e-9  # the proportion by which that bill may exceed the budget


@dataclass(frozen=True)
class Allocation:
    """One programme of whole fish, with its plan and what the instant mode says of it."""

    coverage: float | None  # none if it is not searched
    amounts: Floats  # the fish in each class, and then the planted tags if they are searched
    plan: Plan
    preview: Preview

    @property
    def cost(self) -> float:
        return self.preview.bill.total


class Allocator:
    """Finds allocations for a search. `corrections` are factors for the instant CVs, by the name of each target."""

    def __init__(self, search: Search, base: Plan, costs: Costs) -> None:
        self.search, self.base, self.costs = search, base, costs
        _, largest = search.corners(base)
        self.classes = Classes(search, programme_of(largest))
        keys = {key[0]: key for key in search.ranges}
        self.planted_key = keys.get("planted")
        self.coverages: list[float | None] = [None]
        if coverage_key := keys.get("coverage"):
            self.coverages = list(levels_of(coverage_key, search.ranges[coverage_key], 1))
        self._steps = np.ones(len(self.classes))  # to which the amounts are rounded
        if self.planted_key:
            self._steps = np.append(self._steps, 10.0**-PLANTED_DECIMALS if self.planted_key[-1] == "times" else 1)
        self._problems: dict[float | None, Problem] = {}
        self._with_token_fish: set[str] = set()  # the fingerprints of plans
        self._refuse_impossible()

    def problem(self, coverage: float | None) -> Problem:
        """Precision and cost as functions of the amounts, at this coverage."""
        if coverage not in self._problems:
            self._problems[coverage] = self.problem_with_other_truth(coverage, {})
        return self._problems[coverage]

    def problem_with_other_truth(self, coverage: float | None, shifts: Mapping[str, float]) -> Problem:
        """A problem built afresh, with these shifts added to true values on the scale of their link."""
        amounts = np.full(len(self.classes), np.round(max(self.classes.mean_fish, REFERENCE_FISH)))
        if self.planted_key:
            _, most_planted = self.search.ranges[self.planted_key]
            amounts = np.append(amounts, most_planted)
        plan = replace(self._plan(coverage, amounts), nudges=shifts, labels={})
        return tasks.perform(problem_of, plan, self.search, self.classes, self.costs)

    def best(self, goal: Goal, corrections: dict[str, float]) -> Allocation | None:
        """The best allocation for the goal, if any meets it."""
        coverage, solution = self._best_coverage(goal, corrections)
        problem = self.problem(coverage).corrected(corrections)
        solution = tasks.perform(branch_and_bound, problem, goal, solution)
        if solution.infeasible:
            return None
        try:
            return self._rounded(problem, goal, coverage, self._with_any_fish(problem, solution.amounts))
        except InputError:  # the model names a label, such as a reward, that is left without any fish
            amounts = _with_a_fish_in_each(problem, solution.amounts, self.classes.grouped_by_label())
            if allocation := self._rounded(problem, goal, coverage, amounts):
                self._with_token_fish.add(allocation.plan.fingerprint)
            return allocation

    def has_token_fish(self, allocation: Allocation) -> bool:
        """Whether some class has one fish only because the model names it."""
        return allocation.plan.fingerprint in self._with_token_fish

    def even_split(self, like: Allocation, money: float) -> Allocation | None:
        """The most fish that the money buys with the same number in every class, as far as their limits allow.

        The number is found by bisection. The coverage and the planted tags are those of `like`.
        """
        problem = self.problem(like.coverage)
        planted = like.amounts[len(self.classes) :]

        def amounts(fish: int) -> Floats:
            return np.append(np.clip(fish, self.classes.least, self.classes.most), planted)

        lower, upper = 0, int(self.classes.most.max())
        while lower < upper:
            middle = (lower + upper + 1) // 2
            if problem.cost(amounts(middle)) <= money * (1 + COST_ROUND_OFF):
                lower = middle
            else:
                upper = middle - 1
        return self._allocation(like.coverage, amounts(lower)) if lower else None

    def lowest_cv_ratio(self, corrections: dict[str, float]) -> float:
        """The CV ratio with the most of everything.

        Full coverage can leave a target without data, so the level below it is looked at too.
        """
        problems = [self.problem(coverage) for coverage in self.coverages[-2:]]
        return min(problem.corrected(corrections).ratio(problem.most) for problem in problems if not problem.unknowable)

    def least_cost(self) -> float:
        """The cost of the smallest programme, among the coverages that have been tried."""
        return min(problem.cost(self._with_any_fish(problem, problem.least)) for problem in self._problems.values())

    def _refuse_impossible(self) -> None:
        problem, where = self.problem(self.coverages[-1]), self.search.where
        refuse_unused([problem.idle], self.base.file)
        if problem.unknowable:
            raise InputError(
                f"{where} targets: no allocation can be found, because expected information gives no CV for "
                f"{listing(problem.unknowable)}. Such a value is not identifiable, at a bound, or a dispersion."
            )
        if not problem.identifies(problem.most):
            raise InputError(f"{where} most: allows no fish in a class without which a target has no estimate.")

    def _best_coverage(self, goal: Goal, corrections: dict[str, float]) -> tuple[float | None, ConvexSolution]:
        """The best coverage and its solution, by a pattern search.

        It starts with a few levels across the range. It then looks one step to either side of the best so far, and
        halves the step whenever neither is better.
        """
        solutions: dict[int, ConvexSolution] = {}  # by position in the coverages
        last = len(self.coverages) - 1
        step = max(len(self.coverages) // FIRST_COVERAGE_STEPS, 1)
        to_try = {*range(0, last, step), max(last - 1, 0), last}
        while True:
            for position in sorted(to_try - solutions.keys()):
                problem = self.problem(self.coverages[position]).corrected(corrections)
                solutions[position] = tasks.perform(local_search, problem, goal)
            best = min(solutions, key=lambda position: solutions[position].rank())
            to_try = {position for position in (best - step, best + step) if 0 <= position <= last}
            if to_try <= solutions.keys():
                if step == 1:
                    return self.coverages[best], solutions[best]
                step //= 2

    def _rounded(self, problem: Problem, goal: Goal, coverage: float | None, amounts: Floats) -> Allocation | None:
        """The allocation in whole fish, if one is within the budget and can estimate every target.

        Sharing a class among its rows can cost a little more than was foreseen. That much is then held back.
        """
        budget = goal.budget or np.inf
        for _ in range(MOST_ROUNDINGS):
            rounded = round_amounts(problem, goal, amounts, self._steps)
            if not problem.identifies(rounded):
                break
            allocation = self._allocation(coverage, rounded)
            excess = allocation.cost - budget
            if excess <= BILL_ROUND_OFF * budget:
                return allocation
            goal = Goal(budget=problem.cost(rounded) - excess)
        return None

    def _with_any_fish(self, problem: Problem, amounts: Floats) -> Floats:
        """The amounts, with one fish if they have none, since a programme must release some."""
        return _with_a_fish_in_each(problem, amounts, [np.arange(len(self.classes))])

    def _allocation(self, coverage: float | None, amounts: Floats) -> Allocation:
        plan = self._plan(coverage, amounts)
        return Allocation(coverage, amounts, plan, tasks.perform(preview, plan, self.costs))

    def _plan(self, coverage: float | None, amounts: Floats) -> Plan:
        levels: dict[Key, float] = {}
        for key in self.search.ranges:
            if key == self.planted_key:
                planted = round(float(amounts[-1]), PLANTED_DECIMALS)
                levels[key] = int(planted) if planted.is_integer() else planted
            else:
                levels[key] = float(coverage or 0)
        counts = self.classes.apportion(amounts[: len(self.classes)])
        return replace(self.search.plan(self.base, levels), counts=counts)


def _with_a_fish_in_each(problem: Problem, amounts: Floats, groups: list[Ints]) -> Floats:
    """The amounts, with one fish for each of these groups of classes that has none, where it costs least."""
    amounts = amounts.copy()
    one_fish = np.eye(len(amounts))
    for members in groups:
        allowed = members[problem.most[members] > 0]
        if len(allowed) and not amounts[members].any():
            costs = [problem.cost(amounts + one_fish[member]) for member in allowed]
            amounts[allowed[np.argmin(costs)]] = 1
    return amounts
