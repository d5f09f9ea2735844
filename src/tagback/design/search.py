"""The cheapest programme that meets the targets, and the most precise one for a budget.

A grid of programmes is ranked by the instant mode. The best is simulated; the instant CVs are rescaled to agree with
that simulation, and the choice is made again until it stands.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.design import tasks
from tagback.design.goals import Search
from tagback.design.plan import Key, Plan
from tagback.design.runner import Outcome, Runner
from tagback.design.scenario import refuse_idle

MOST_ROUNDS = 6
MOST_MISSING = 0.05  # a programme whose fits give no estimate more often than this meets no target
FRONTIER_POINTS, KNOTS = 60, 12


@dataclass(frozen=True)
class Grid:
    levels: list[dict[Key, float]]
    cost: Floats
    cv: Floats  # instant; a column for each targeted row
    wanted: Floats

    def ratio(self, cv: Floats) -> Floats:
        """The worst CV as a multiple of its target."""
        return np.asarray(np.nan_to_num(cv / self.wanted, nan=np.inf, posinf=np.inf).max(axis=-1))


class Searcher:
    def __init__(self, search: Search, base: Plan, costs: Mapping[str, float], runner: Runner) -> None:
        self.search, self.base, self.costs, self.runner = search, base, costs, runner
        self.grid = self._grid()
        self.tried: dict[int, Outcome] = {}

    def answers(self) -> list[Outcome]:
        """Each is a scenario named for the question that it answers."""
        cost, budget = self.grid.cost, self.search.budget
        best = self._settle(lambda ratio: np.where(ratio <= 1, cost, np.inf), np.ones(len(cost), bool))
        answers = {"cheapest" if self.ratio(best) <= 1 else "closest": best}
        if budget is not None and (affordable := cost <= budget * (1 + 1e-12)).any():
            answers["for_budget"] = self._settle(lambda ratio: ratio, affordable)
        return [
            replace(it, plan=replace(it.plan, labels={"scenario": name, **it.plan.labels}))
            for name, it in answers.items()
        ]

    def ratio(self, outcome: Outcome) -> float:
        table = self._targeted(outcome)
        missing = (table.failed + table.not_identifiable > MOST_MISSING).any()
        return np.inf if missing else float(self.grid.ratio(table.cv.to_numpy()))

    def frontier(self) -> pd.DataFrame:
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
            found[pick], predicted = self.ratio(outcome), self._rescaled(outcome, pick)
        return self.tried[best(np.nan_to_num(found, nan=np.inf, posinf=np.inf), ~np.isnan(found))]

    def _rescaled(self, outcome: Outcome, pick: int) -> Floats:
        """Aims one Monte Carlo error high, so that the next simulation is likely to meet the targets."""
        table = self._targeted(outcome)
        factor = (table.cv + table.cv_mcse.fillna(0)).to_numpy() / self.grid.cv[pick]
        predicted = self.grid.ratio(self.grid.cv * np.where(np.isfinite(factor), factor, 1))
        if np.isinf(self.ratio(outcome)):  # too many fits gave nothing, so only a much larger programme can do
            predicted[self.grid.cost < 1.5 * self.grid.cost[pick]] = np.inf
        return predicted

    def _targeted(self, outcome: Outcome) -> pd.DataFrame:
        return outcome.statistics()[np.isfinite(self.search.wanted(outcome.preview.index))]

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
        scales = [{key[0]: level / most[key] for key, level in levels.items()} for levels in inner]
        coverage = [sum(levels.values()) for levels in outer]
        built, below, share = _knots(coverage)
        work = [(self.search.plan(self.base, most | outer[i]), self.search, self.costs, scales) for i in built]
        scans = self.runner.each(tasks.scan, work, "Searching")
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
        key: _levels(key, ends, len(ranges)) for key, ends in ranges.items() if (key[0] == "coverage") == coverage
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


def _levels(key: Key, ends: tuple[float, float], levers: int) -> list[float]:
    """Round numbers from one end to the other: in even steps for coverage, and in even ratios for counts."""
    low, high = ends
    if key[0] == "coverage":
        steps = (0.0001, 0.001, 0.005, 0.01)
        step = next(step for step in steps if (high - low) / step <= 100)
        inside = np.round(np.arange(np.ceil(low / step), high / step) * step, 4).tolist()
    else:
        count = {1: 400, 2: 100, 3: 45}[levers]
        inside = [float(f"{it:.3g}") for it in np.geomspace(low or high / 200, high, count)]
        inside = inside if key[-1] == "times" else [round(it) for it in inside]
    return sorted({*(level for level in inside if low <= level <= high), low, high})
