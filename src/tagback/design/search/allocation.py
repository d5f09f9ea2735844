"""How many fish to tag in each class: found from expected information, rounded, and confirmed by simulation."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design import tasks
from tagback.design.evaluation.names import value_names
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import Preview, preview
from tagback.design.file.checks import programme_of, refuse_idle
from tagback.design.file.goals import Search
from tagback.design.file.plan import Key, Plan
from tagback.design.file.truth import Truth
from tagback.design.running.runner import Runner
from tagback.design.search.answers import MOST_ROUNDS, Answers, cautious_cv, cv_ratio, named
from tagback.design.search.classes import Classes
from tagback.design.search.convex import Choice, Goal, solve, whole
from tagback.design.search.levels import levels_of
from tagback.design.search.problem import Problem, problem_of
from tagback.design.search.trips import MOST_FOR_PROOF, good, made_for, open_with, proven
from tagback.errors import InputError, listing
from tagback.verdict.finding import Finding

REFERENCE = 2000  # fish in each class, at the least, when the information is found
WORTH_ANOTHER_TRY = 1.05
NEAR_ENOUGH = 1.02  # where no programme meets the targets, the cheapest that comes this near to the best is taken
FOR_COMPARISON = 1e-5  # the tolerance for allocations that are only compared with the answer
FRONTIER = np.geomspace(0.25, 4, 9)  # multiples of the answer's cost
DOUBTED, OFF_BY = ("F", "M", "reporting", "movement", "shedding", "S", "f"), 1.5


class Answer(NamedTuple):
    coverage: float | None
    amounts: Floats
    plan: Plan
    preview: Preview


class Allocation:
    def __init__(self, search: Search, base: Plan, runner: Runner) -> None:
        self.search, self.base, self.runner = search, base, runner
        self.classes = classes = Classes(search, programme_of(search.corners(base)[1]))
        self.keys = {key[0]: key for key in search.ranges}
        self.coverages: list[float | None] = [None]
        if key := self.keys.get("coverage"):
            self.coverages = [*levels_of(key, search.ranges[key], 1)]
        planted = [0.01 if key[-1] == "times" else 1 for key in search.ranges if key[0] == "planted"]
        self.step = np.append(np.ones(len(classes)), planted)
        self._problems: dict[float | None, Problem] = {}
        self._outcomes: dict[str, Outcome] = {}
        self._token_fish: set[str] = set()  # the plans that have some
        fullest = self.problem(self.coverages[-1])
        refuse_idle([fullest.idle], base.file)
        if fullest.unknowable:
            raise InputError(
                f"{search.where} targets: no allocation can be found, because expected information gives no CV for "
                f"{listing(fullest.unknowable)}. Such a value is not identifiable, at a bound, or a dispersion."
            )
        if not fullest.identifies(fullest.most):
            raise InputError(f"{search.where} most: allows no fish in a class without which a target has no estimate.")

    def answers(self) -> Answers:
        cheapest, budget = self._cheapest(), self.search.budget
        found = {"cheapest" if self._ratio(cheapest) <= 1 else "closest": cheapest}
        if budget is not None and (affordable := self._for_budget(budget)):
            found["for_budget"] = affordable
        main = found.get("for_budget", cheapest)
        if even := self._even(main):
            found["even_split"] = even
        least = min(
            it.cost(_with_a_fish(it, it.least, [np.arange(len(self.classes))])) for it in self._problems.values()
        )
        outcomes = named({name: self._outcome(it) for name, it in found.items()})
        findings = list(self._findings(found))
        return Answers(outcomes, self._frontier(main), least, self._robustness(main), findings)

    def problem(self, coverage: float | None) -> Problem:
        if coverage not in self._problems:
            self._problems[coverage] = self._problem(coverage, {})
        return self._problems[coverage]

    def _problem(self, coverage: float | None, nudges: Mapping[str, float]) -> Problem:
        fish = np.full(len(self.classes), np.round(max(self.classes.usual, REFERENCE)))
        planted = [ends[1] for key, ends in self.search.ranges.items() if key[0] == "planted"]
        plan = replace(self._plan(coverage, np.append(fish, planted)), nudges=nudges, labels={})
        return tasks.perform(problem_of, plan, self.search, self.classes, self.runner.costs)

    def _plan(self, coverage: float | None, amounts: Floats) -> Plan:
        planted = round(float(amounts[-1]), 2)
        levels: dict[Key, float] = {
            key: float(coverage or 0) if name == "coverage" else planted if planted % 1 else int(planted)
            for name, key in self.keys.items()
        }
        return replace(self.search.plan(self.base, levels), counts=self.classes.rows(amounts[: len(self.classes)]))

    def _cheapest(self) -> Answer:
        """The instant CVs are corrected by each simulation, until one passes and no other is much cheaper.

        Among many targets, some will miss by chance. So each miss after the first also widens a margin on them all.
        """
        tried: list[Answer] = []
        factors: dict[str, float] = {}
        margin = 1.0
        for _ in range(MOST_ROUNDS):
            attainable = min(it.corrected(factors).ratio(it.most) for it in self._fullest())
            aim = max(1 / margin, attainable**0.99) if attainable < 1 else NEAR_ENOUGH * attainable
            answer = self._choose(Goal(ratio=aim), factors)
            assert answer
            passed = [it.preview.bill.total for it in tried if self._ratio(it) <= 1]
            if passed and min(passed) < WORTH_ANOTHER_TRY * answer.preview.bill.total:
                break
            tried.append(answer)
            if attainable >= 1 and len(tried) > bool(self.runner.replicates):
                break
            if np.isinf(ratio := self._ratio(answer)):  # too many fits gave nothing, so it must be much larger
                margin *= 1.25
            elif ratio > 1 and (factors or not self.runner.replicates):
                margin *= ratio * (1.01 if self.runner.replicates else 1.0001)
            elif not self.runner.replicates:
                break
            factors = self._factors(answer)
        return min(tried, key=lambda it: (max(self._ratio(it), 1), it.preview.bill.total))

    def _for_budget(self, budget: float) -> Answer | None:
        """Chosen again if the simulation shows that the instant mode misjudges some targets more than others."""
        first = self._choose(Goal(budget), {})
        if not first or not self.runner.replicates:
            return first
        second = self._choose(Goal(budget), factors := self._factors(first)) or first
        before, after = (self.problem(it.coverage).corrected(factors).ratio(it.amounts) for it in (first, second))
        return min(first, second, key=self._ratio) if before > WORTH_ANOTHER_TRY * after else first

    def _fullest(self) -> list[Problem]:
        """Full coverage can leave a target without data, so the level below it is looked at too."""
        return [it for it in map(self.problem, self.coverages[-2:]) if not it.unknowable]

    def _choose(self, goal: Goal, factors: dict[str, float]) -> Answer | None:
        coverage, choice = self._best_coverage(goal, factors)
        problem = self.problem(coverage).corrected(factors)
        if (choice := tasks.perform(proven, problem, goal, choice)).misses:
            return None
        try:
            amounts = _with_a_fish(problem, choice.amounts, [np.arange(len(self.classes))])
            return self._rounded(problem, goal, coverage, amounts)
        except InputError:  # the model names a label, such as a reward, that is left without any fish
            amounts = _with_a_fish(problem, choice.amounts, self.classes.labels())
            if answer := self._rounded(problem, goal, coverage, amounts):
                self._token_fish.add(answer.plan.fingerprint)
            return answer

    def _best_coverage(self, goal: Goal, factors: dict[str, float]) -> tuple[float | None, Choice]:
        """First at a few levels across the range, and then ever closer to the best."""
        choices: dict[int, Choice] = {}
        last, gap = len(self.coverages) - 1, max(len(self.coverages) // 6, 1)
        levels = {*range(0, last, gap), max(last - 1, 0), last}
        while True:
            for i in sorted(levels - choices.keys()):
                choices[i] = tasks.perform(good, self.problem(self.coverages[i]).corrected(factors), goal)
            pick = min(choices, key=lambda i: choices[i][:2])
            levels = {i for i in (pick - gap, pick + gap) if 0 <= i <= last}
            if levels <= choices.keys():
                if gap == 1:
                    return self.coverages[pick], choices[pick]
                gap //= 2

    def _rounded(self, problem: Problem, goal: Goal, coverage: float | None, amounts: Floats) -> Answer | None:
        """Sharing a class among its rows can cost a little more than was foreseen. That much is then held back."""
        budget, aim = goal.budget or np.inf, goal
        for _ in range(10):
            if not problem.identifies(found := whole(problem, aim, amounts, self.step)):
                break
            answer = self._answer(coverage, found)
            if (excess := answer.preview.bill.total - budget) <= 1e-9 * budget:
                return answer
            aim = Goal(problem.cost(found) - excess)
        return None

    def _answer(self, coverage: float | None, amounts: Floats) -> Answer:
        plan = self._plan(coverage, amounts)
        return Answer(coverage, amounts, plan, tasks.perform(preview, plan, self.runner.costs))

    def _even(self, main: Answer) -> Answer | None:
        """The same number in every class, as far as their limits allow, for no more than the same money."""
        problem, count = self.problem(main.coverage), len(self.classes)

        def amounts(each: int) -> Floats:
            return np.append(np.clip(each, self.classes.least, self.classes.most), main.amounts[count:])

        money = self.search.budget if main.preview.bill.total <= (self.search.budget or 0) else None
        fewest, most = 0, int(self.classes.most.max())
        while fewest < most:
            middle = (fewest + most + 1) // 2
            fits = problem.cost(amounts(middle)) <= (money or main.preview.bill.total) * (1 + 1e-12)
            fewest, most = (middle, most) if fits else (fewest, middle - 1)
        return self._answer(main.coverage, amounts(fewest)) if fewest else None

    def _outcome(self, answer: Answer) -> Outcome:
        if (key := answer.plan.fingerprint) not in self._outcomes:
            self._outcomes[key] = self.runner.finish([answer.plan], [answer.preview])[0]
        return self._outcomes[key]

    def _ratio(self, answer: Answer) -> float:
        return cv_ratio(self.search, self._outcome(answer))

    def _factors(self, answer: Answer) -> dict[str, float]:
        """By which the simulated CV of each target exceeds the instant one."""
        outcome, targets = self._outcome(answer), self.problem(answer.coverage).names
        with np.errstate(all="ignore"):
            factors = np.nan_to_num(cautious_cv(outcome) / outcome.statistics["instant_cv"], nan=1, posinf=1)
        return {
            name: it or 1
            for name, it in zip(value_names(answer.preview.index), factors, strict=True)
            if name in targets
        }

    def _with_the_same_trips(self, problem: Problem, main: Answer, budget: float) -> Choice:
        open_ = open_with(problem, made_for(problem, main.amounts))
        return tasks.perform(solve, problem, Goal(budget), open_, main.amounts, FOR_COMPARISON)

    def _frontier(self, main: Answer) -> pd.DataFrame:
        """With the answer's trips and coverage."""
        problem, rows = self.problem(main.coverage), []
        for budget in FRONTIER * problem.cost(main.amounts):
            misses, ratio, amounts = self._with_the_same_trips(problem, main, budget)
            if not misses:
                planted = {".".join(key): amounts[-1] for name, key in self.keys.items() if name == "planted"}
                fish = round(amounts[: len(self.classes)].sum())
                rows.append({"released": fish, **planted, "cost": problem.cost(amounts), "instant_cv_ratio": ratio})
        return pd.DataFrame(rows).drop_duplicates("released").reset_index(drop=True)

    def _robustness(self, main: Answer) -> pd.DataFrame:
        """The answer where one true value is off, beside the best allocation for that truth and the same money."""
        truth, rows = Truth(programme_of(main.plan)), []
        names = [name for name in DOUBTED if name in truth.values and truth.can_be_off(name)]
        for name, factor in ((name, factor) for name in names for factor in (1 / OFF_BY, OFF_BY)):
            row: dict[str, object] = {"parameter": name, "factor": factor}
            try:
                problem = self._problem(main.coverage, {name: float(np.log(factor))})
            except InputError:  # such a truth is impossible, as when S + f would pass 1
                problem = None
            if problem and not problem.unknowable:
                cost, ratio = problem.cost(main.amounts), problem.ratio(main.amounts)
                ideal = min(self._with_the_same_trips(problem, main, cost * (1 + 1e-9)).score, ratio)
                row |= {"cost": cost, "cv_ratio": ratio, "best_cv_ratio": ideal, "loss": ratio / ideal - 1}
            rows.append(row)
        return pd.DataFrame(rows, columns=["parameter", "factor", "cost", "cv_ratio", "best_cv_ratio", "loss"])

    def _findings(self, found: Mapping[str, Answer]) -> Iterator[Finding]:
        if any(it.plan.fingerprint in self._token_fish for it in found.values()):
            message = "Some classes have one fish only because the model names them. The targets need none there."
            yield Finding("token_fish", "note", message, "Take those classes out of the design.")
        if (trips := len(self.problem(self.coverages[-1]).trip_prices)) > MOST_FOR_PROOF:
            message = (
                f"The {trips} possible trips are too many to compare every set of them, so a better set may exist."
            )
            yield Finding("trips", "note", message, "To try a set of your own, set most = 0 for the other trips.")
        if "even_split" not in found:
            message = "There is no even split to compare with: the same money would not put one fish in every class."
            yield Finding("even_split", "note", message)


def _with_a_fish(problem: Problem, amounts: Floats, groups: list[Ints]) -> Floats:
    """Each of these groups of classes that has none gets one, where that costs least."""
    amounts, one = amounts.copy(), np.eye(len(amounts))
    for members in groups:
        if not amounts[members].any() and len(allowed := members[problem.most[members] > 0]):
            amounts[allowed[np.argmin([problem.cost(amounts + one[it]) for it in allowed])]] = 1
    return amounts
