"""The cheapest programme that meets the targets, and the most precise one for a budget.

A grid of programmes is ranked by the instant mode. The best is simulated; the instant CVs are rescaled to agree with
that simulation, and the choice is made again until it stands.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.design.evaluation.bill import bill_of
from tagback.design.evaluation.instant import information
from tagback.design.evaluation.limit import limiting_estimate
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.shelf import ready
from tagback.design.file.checks import refuse_idle
from tagback.design.file.costs import Costs
from tagback.design.file.goals import Search
from tagback.design.file.plan import Key, Plan
from tagback.design.running.runner import Runner
from tagback.design.search.answers import MOST_ROUNDS, Answers, cautious_cv, cv_ratio, named, worst
from tagback.design.search.levels import levels_of

FRONTIER_POINTS, KNOTS = 60, 12


@dataclass(frozen=True)
class Grid:
    levels: list[dict[Key, float]]
    cost: Floats
    cv: Floats  # instant; a column for each targeted row
    wanted: Floats

    def ratio(self, cv: Floats) -> Floats:
        """The worst CV as a multiple of its target."""
        return worst(cv / self.wanted)


@dataclass(frozen=True)
class Scan:
    cv: Floats  # instant; a row for each programme, and a column for each targeted value
    cost: list[float]
    wanted: Floats
    idle: dict[str, str]


def scan(plan: Plan, search: Search, costs: Costs, scales: list[tuple[float, float]]) -> Scan:
    """For other multiples of the plan's releases and planted tags."""
    with ready(plan) as scenario:
        known, bill = information(scenario, limiting_estimate(scenario)), bill_of(scenario, costs).items
        wanted, idle = search.wanted(scenario.index), scenario.idle
    rows, sd = np.isfinite(wanted), known.scaled()
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = np.array([sd(*scale)[rows] for scale in scales]) / np.abs(known.value[rows])
    tags, fixed = bill["releases"] + bill["returns"], bill["trips"] + bill["coverage"]
    return Scan(cv, [fixed + a * tags + b * bill["planted"] for a, b in scales], wanted[rows], idle)


class GridSearch:
    def __init__(self, search: Search, base: Plan, runner: Runner) -> None:
        self.search, self.base, self.runner = search, base, runner
        self.grid = self._grid()
        self.tried: dict[int, Outcome] = {}

    def answers(self) -> Answers:
        cost, budget = self.grid.cost, self.search.budget
        best = self._settle(lambda ratio: np.where(ratio <= 1, cost, np.inf), np.ones(len(cost), bool))
        answers = {"cheapest" if cv_ratio(self.search, best) <= 1 else "closest": best}
        if budget is not None and (affordable := cost <= budget * (1 + 1e-12)).any():
            answers["for_budget"] = self._settle(lambda ratio: ratio, affordable)
        return Answers(named(answers), self._frontier(), cost.min())

    def _frontier(self) -> pd.DataFrame:
        """The programmes that no cheaper one beats, by the instant mode."""
        grid, ratio = self.grid, self.grid.ratio(self.grid.cv)
        order = np.lexsort([ratio, grid.cost])
        order = order[ratio[order] < np.minimum.accumulate([np.inf, *ratio[order][:-1]]) * (1 - 1e-9)]
        if len(order) > FRONTIER_POINTS:
            along = np.log(ratio[order[0]] / ratio[order]) + np.log1p(grid.cost[order] / np.median(grid.cost[order]))
            order = order[np.unique(np.searchsorted(along, np.linspace(along[0], along[-1], FRONTIER_POINTS)))]
        levels = {".".join(key): [grid.levels[i][key] for i in order] for key in self.search.ranges}
        return pd.DataFrame({**levels, "cost": grid.cost[order], "instant_cv_ratio": ratio[order]})

    def _settle(self, score: Callable[[Floats], Floats], allowed: Mask) -> Outcome:
        """The allowed programme of the lowest score; failing any, the most precise."""

        def best(ratio: Floats, among: Mask) -> int:
            return int(np.lexsort([self.grid.cost, ratio, score(ratio), ~among])[0])

        found = np.full(len(allowed), np.nan)
        predicted = self.grid.ratio(self.grid.cv)
        for _ in range(MOST_ROUNDS):
            if not np.isnan(found[pick := best(np.where(np.isnan(found), predicted, found), allowed)]):
                break
            outcome = self._try(pick)
            found[pick], predicted = cv_ratio(self.search, outcome), self._rescaled(outcome, pick)
        return self.tried[best(np.nan_to_num(found, nan=np.inf, posinf=np.inf), ~np.isnan(found))]

    def _rescaled(self, outcome: Outcome, pick: int) -> Floats:
        factor = cautious_cv(outcome)[np.isfinite(self.search.wanted(outcome.preview.index))] / self.grid.cv[pick]
        predicted = self.grid.ratio(self.grid.cv * np.where(np.isfinite(factor), factor, 1))
        if np.isinf(
            cv_ratio(self.search, outcome)
        ):  # too many fits gave nothing, so only a much larger programme can do
            predicted[self.grid.cost < 1.5 * self.grid.cost[pick]] = np.inf
        return predicted

    def _try(self, pick: int) -> Outcome:
        if pick not in self.tried:
            plans = [self.search.plan(self.base, self.grid.levels[pick])]
            self.tried[pick] = self.runner.finish(plans, self.runner.preview(plans))[0]
        return self.tried[pick]

    def _grid(self) -> Grid:
        """A model is built at a few coverages, with the most releases and planted tags. The rest follows from those."""
        ranges = self.search.ranges
        most = {key: ends[1] for key, ends in ranges.items()}
        outer, inner = (_combinations(ranges, coverage=it) for it in (True, False))
        shares = [{key[0]: level / most[key] for key, level in levels.items()} for levels in inner]
        scales = [(it.get("releases", 1), it.get("planted", 1)) for it in shares]
        coverage = [sum(levels.values()) for levels in outer]
        built, below, share = _knots(coverage)
        work = [(self.search.plan(self.base, most | outer[i]), self.search, self.runner.costs, scales) for i in built]
        scans = self.runner.each(scan, work, "Searching")
        refuse_idle([it.idle for it in scans], self.base.file)
        cost = np.array(
            [np.interp(coverage, np.take(coverage, built), it) for it in np.array([it.cost for it in scans]).T]
        ).T
        known, share = np.array([it.cv for it in scans]), share[:, None, None]
        cv = known[below] ** (1 - share) * known[np.minimum(below + 1, len(built) - 1)] ** share
        levels = [{key: (a | b)[key] for key in ranges} for a in outer for b in inner]
        return Grid(levels, cost.ravel(), cv.reshape(len(levels), -1), scans[-1].wanted)


def _combinations(ranges: Mapping[Key, tuple[float, float]], *, coverage: bool) -> list[dict[Key, float]]:
    levels = {
        key: levels_of(key, ends, len(ranges)) for key, ends in ranges.items() if (key[0] == "coverage") == coverage
    }
    return [dict(zip(levels, point, strict=True)) for point in product(*levels.values())]


def _knots(coverage: list[float]) -> tuple[Ints, Ints, Floats]:
    """The levels to build; and for every level, the knot below it and how far it lies towards the next, in logs."""
    x = np.log(np.maximum(coverage, 1e-9))
    # Coverages of 0 and 1 stand apart, since a part of the data vanishes there.
    first, last = min(coverage[0] == 0, len(x) - 1), len(x) - 1 - (coverage[-1] == 1)
    built = np.unique([0, *np.searchsorted(x, np.linspace(x[int(first)], x[last], KNOTS)), len(x) - 1])
    below, share = np.divmod(np.interp(x, x[built], np.arange(len(built))), 1)
    return built, below.astype(np.int64), share
