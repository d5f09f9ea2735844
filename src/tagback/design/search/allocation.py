"""The search for how many fish to tag in each class: allocated by expected information, and confirmed by simulation."""

from collections.abc import Iterator, Mapping

import numpy as np

from tagback.design.evaluation.names import value_names
from tagback.design.evaluation.outcome import Outcome
from tagback.design.file.goals import Search
from tagback.design.file.plan import Plan
from tagback.design.running.runner import Runner
from tagback.design.search.allocator import Allocation, Allocator
from tagback.design.search.answers import MOST_SIMULATIONS, SearchAnswers, as_scenarios, cautious_cv, cv_ratio
from tagback.design.search.convex import Goal
from tagback.design.search.sensitivity import frontier_table, robustness_table
from tagback.design.search.trips import MOST_TRIPS_TO_BRANCH
from tagback.verdict.finding import Finding

WORTH_SIMULATING = 1.05  # another allocation must promise to be better by this factor
NEAR_ENOUGH = 1.02  # where no programme meets the targets, the cheapest that comes this near to the best is taken
INSIDE_REACH = 0.99  # the lowest CV ratio in reach, to this power, is a little nearer 1, and so can be solved for

# The factors by which the safety margin on the targets grows after a miss.
AFTER_FAILURE = 1.25  # where too many fits gave no estimate, so that the programme must be much larger
AFTER_SIMULATED_MISS = 1.01  # on top of the miss itself, for Monte Carlo error
AFTER_INSTANT_MISS = 1.0001  # on top of the miss itself, for rounding


class AllocationSearch:
    """The search of a design with `allocate`."""

    def __init__(self, search: Search, base: Plan, runner: Runner) -> None:
        self.search, self.runner = search, runner
        self.allocator = Allocator(search, base, runner.costs)
        self._outcomes: dict[str, Outcome] = {}  # by the fingerprint of the plan

    def answers(self) -> SearchAnswers:
        cheapest = self._cheapest()
        name = "cheapest" if self._cv_ratio(cheapest) <= 1 else "closest"
        chosen = {name: cheapest}
        if for_budget := self._for_budget():
            chosen["for_budget"] = for_budget
        main = for_budget or cheapest
        budget = self.search.budget
        money = budget if budget is not None and main.cost <= budget else main.cost
        if even_split := self.allocator.even_split(main, money):
            chosen["even_split"] = even_split
        return SearchAnswers(
            outcomes=as_scenarios({name: self._outcome(allocation) for name, allocation in chosen.items()}),
            frontier=frontier_table(self.allocator, main),
            least_cost=self.allocator.least_cost(),
            robustness=robustness_table(self.allocator, main),
            findings=list(self._findings(chosen)),
        )

    def _cheapest(self) -> Allocation:
        """The cheapest allocation that meets the targets, or else the closest.

        The instant CVs are corrected by each simulation, until one passes and no other is much cheaper. Among many
        targets, some will miss by chance. So each miss after the first also widens a safety margin on them all.
        """
        simulating = self.runner.replicates > 0
        tried: list[Allocation] = []
        corrections: dict[str, float] = {}
        margin = 1.0
        for _ in range(MOST_SIMULATIONS):
            lowest = self.allocator.lowest_cv_ratio(corrections)
            aim = max(1 / margin, lowest**INSIDE_REACH) if lowest < 1 else NEAR_ENOUGH * lowest
            allocation = self.allocator.best(Goal(cv_ratio=aim), corrections)
            assert allocation
            passing_costs = [earlier.cost for earlier in tried if self._cv_ratio(earlier) <= 1]
            if passing_costs and min(passing_costs) < WORTH_SIMULATING * allocation.cost:
                break
            tried.append(allocation)
            if lowest >= 1 and (len(tried) > 1 or not simulating):  # out of reach, with no correction still to come
                break
            ratio = self._cv_ratio(allocation)
            if np.isinf(ratio):
                margin *= AFTER_FAILURE
            elif not simulating:
                if ratio <= 1:
                    break
                margin *= ratio * AFTER_INSTANT_MISS
            elif ratio > 1 and corrections:
                margin *= ratio * AFTER_SIMULATED_MISS
            corrections = self._corrections(allocation)
        return min(tried, key=lambda allocation: (max(self._cv_ratio(allocation), 1), allocation.cost))

    def _for_budget(self) -> Allocation | None:
        """The most precise allocation within the budget, if there is a budget and it buys one.

        It is chosen again if its simulation shows that the instant mode misjudges some targets more than others.
        """
        if self.search.budget is None:
            return None
        goal = Goal(budget=self.search.budget)
        first = self.allocator.best(goal, {})
        if not first or not self.runner.replicates:
            return first
        corrections = self._corrections(first)
        second = self.allocator.best(goal, corrections) or first

        def predicted_ratio(allocation: Allocation) -> float:
            return self.allocator.problem(allocation.coverage).corrected(corrections).ratio(allocation.amounts)

        if predicted_ratio(first) > WORTH_SIMULATING * predicted_ratio(second):
            return min(first, second, key=self._cv_ratio)
        return first

    def _outcome(self, allocation: Allocation) -> Outcome:
        """The allocation's outcome, which is simulated when first asked for, unless in the instant mode."""
        key = allocation.plan.fingerprint
        if key not in self._outcomes:
            self._outcomes[key] = self.runner.outcomes([allocation.plan], [allocation.preview])[0]
        return self._outcomes[key]

    def _cv_ratio(self, allocation: Allocation) -> float:
        return cv_ratio(self.search, self._outcome(allocation))

    def _corrections(self, allocation: Allocation) -> dict[str, float]:
        """For each target, its simulated CV as a multiple of its instant one; or 1, where that cannot be told."""
        outcome = self._outcome(allocation)
        targets = self.allocator.problem(allocation.coverage).names
        with np.errstate(all="ignore"):
            factors = np.nan_to_num(cautious_cv(outcome) / outcome.statistics["instant_cv"], nan=1, posinf=1)
        names = value_names(allocation.preview.index)
        return {name: factor or 1 for name, factor in zip(names, factors, strict=True) if name in targets}

    def _findings(self, chosen: Mapping[str, Allocation]) -> Iterator[Finding]:
        allocator = self.allocator
        if any(allocator.has_token_fish(allocation) for allocation in chosen.values()):
            message = "Some classes have one fish only because the model names them. The targets need none there."
            yield Finding("token_fish", "note", message, "Take those classes out of the design.")
        trips = len(allocator.problem(allocator.coverages[-1]).trip_prices)
        if trips > MOST_TRIPS_TO_BRANCH:
            message = (
                f"The {trips} possible trips are too many to compare every set of them, so a better set may exist."
            )
            yield Finding("trips", "note", message, "To try a set of your own, set most = 0 for the other trips.")
        if "even_split" not in chosen:
            message = "There is no even split to compare with: the same money would not put one fish in every class."
            yield Finding("even_split", "note", message)
