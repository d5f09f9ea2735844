"""A grid search for the cheapest programme that meets the targets, and the most precise one for a budget.

The grid is ranked by the instant mode. The best programme is simulated; the instant CVs are rescaled to agree with that
simulation, and the choice is made again until it stands.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.design.evaluation.bill import bill_of
from tagback.design.evaluation.expected_information import expected_information
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.pseudo_true import pseudo_true_values
from tagback.design.evaluation.scenario_cache import scenario_of
from tagback.design.file.checks import refuse_unused
from tagback.design.file.costs import Costs
from tagback.design.file.goals import Search
from tagback.design.file.plan import Key, Plan
from tagback.design.running.runner import Runner
from tagback.design.search.answers import (
    COST_ROUND_OFF,
    MOST_SIMULATIONS,
    SearchAnswers,
    as_scenarios,
    cautious_cv,
    cv_ratio,
    largest_ratio,
)
from tagback.design.search.levels import levels_of

COVERAGE_KNOTS = 12  # the coverages at which a model is built; the others are interpolated
SMALLEST_COVERAGE = 1e-9  # stands in for 0, in a logarithm
FRONTIER_POINTS = 60  # at most
FRONTIER_GAIN = 1e-9  # the proportion by which a programme must beat every cheaper one, so that round-off does not
COST_AFTER_FAILURE = 1.5  # if too many of a programme's fits give no estimate, the next costs so many times as much


@dataclass(frozen=True)
class ProgrammeGrid:
    """Every combination of the searched settings' levels, with its cost and instant CVs."""

    levels: list[dict[Key, float]]
    cost: Floats
    cv: Floats  # a row for each programme, and a column for each targeted value
    target_cv: Floats

    def cv_ratios(self, corrections: Floats | float = 1) -> Floats:
        """Each programme's largest CV as a multiple of its target, with each value's CV times its correction."""
        return largest_ratio(self.cv * corrections, self.target_cv)


class GridSearch:
    """The search of a design without `allocate`."""

    def __init__(self, search: Search, base: Plan, runner: Runner) -> None:
        self.search, self.base, self.runner = search, base, runner
        self.grid = _build_grid(search, base, runner)
        self._outcomes: dict[int, Outcome] = {}  # by position in the grid

    def answers(self) -> SearchAnswers:
        cost, budget = self.grid.cost, self.search.budget
        cheapest = self._choose(lambda ratios: np.where(ratios <= 1, cost, np.inf), np.ones(len(cost), bool))
        name = "cheapest" if cv_ratio(self.search, cheapest) <= 1 else "closest"
        chosen = {name: cheapest}
        if budget is not None:
            affordable = cost <= budget * (1 + COST_ROUND_OFF)
            if affordable.any():
                chosen["for_budget"] = self._choose(lambda ratios: ratios, affordable)
        return SearchAnswers(as_scenarios(chosen), self._frontier(), cost.min())

    def _choose(self, score: Callable[[Floats], Floats], allowed: Mask) -> Outcome:
        """The allowed programme with the lowest `score`, a function of the CV ratios. Ties go to the most precise."""

        def best(ratios: Floats, among: Mask) -> int:
            return int(np.lexsort([self.grid.cost, ratios, score(ratios), ~among])[0])  # the last key sorts first

        predicted = self.grid.cv_ratios()
        simulated = np.full(len(allowed), np.inf)
        is_simulated = np.zeros(len(allowed), bool)
        for _ in range(MOST_SIMULATIONS):
            position = best(np.where(is_simulated, simulated, predicted), allowed)
            if is_simulated[position]:
                break
            simulated[position] = cv_ratio(self.search, self._outcome(position))
            is_simulated[position] = True
            predicted = self._calibrated_ratios(position)
        return self._outcome(best(simulated, is_simulated))

    def _calibrated_ratios(self, position: int) -> Floats:
        """Every programme's CV ratio, with the instant CVs rescaled to agree with the simulation of this one."""
        outcome = self._outcome(position)
        targeted = np.isfinite(self.search.wanted(outcome.preview.index))
        corrections = cautious_cv(outcome)[targeted] / self.grid.cv[position]
        ratios = self.grid.cv_ratios(np.where(np.isfinite(corrections), corrections, 1))
        if np.isinf(cv_ratio(self.search, outcome)):
            ratios[self.grid.cost < COST_AFTER_FAILURE * self.grid.cost[position]] = np.inf
        return ratios

    def _outcome(self, position: int) -> Outcome:
        if position not in self._outcomes:
            plans = [self.search.plan(self.base, self.grid.levels[position])]
            self._outcomes[position] = self.runner.outcomes(plans, self.runner.previews(plans))[0]
        return self._outcomes[position]

    def _frontier(self) -> pd.DataFrame:
        """The Pareto frontier by the instant mode: the programmes that no cheaper one beats."""
        cost, ratios = self.grid.cost, self.grid.cv_ratios()
        by_cost = np.lexsort([ratios, cost])
        best_of_cheaper = np.minimum.accumulate([np.inf, *ratios[by_cost][:-1]])
        frontier = by_cost[ratios[by_cost] < best_of_cheaper * (1 - FRONTIER_GAIN)]
        if len(frontier) > FRONTIER_POINTS:
            frontier = frontier[_evenly_spaced(cost[frontier], ratios[frontier])]
        levels = {".".join(key): [self.grid.levels[i][key] for i in frontier] for key in self.search.ranges}
        return pd.DataFrame({**levels, "cost": cost[frontier], "instant_cv_ratio": ratios[frontier]})


def _evenly_spaced(cost: Floats, ratios: Floats) -> Ints:
    """The positions of some points that are spread evenly along a frontier, with both its axes in logarithms."""
    distance = np.log(ratios[0] / ratios) + np.log1p(cost / np.median(cost))
    return np.unique(np.searchsorted(distance, np.linspace(distance[0], distance[-1], FRONTIER_POINTS)))


@dataclass(frozen=True)
class GridSlice:
    """The programmes of a grid that have one coverage."""

    cv: Floats  # instant; a row for each programme, and a column for each targeted value
    cost: list[float]
    target_cv: Floats
    idle: dict[str, str]  # the settings that do nothing, each with the reason


def grid_slice(plan: Plan, search: Search, costs: Costs, multiples: list[tuple[float, float]]) -> GridSlice:
    """The programmes that have these multiples of the plan's releases and planted tags, from its one model."""
    scenario = scenario_of(plan)
    information = expected_information(scenario, pseudo_true_values(scenario))
    bill = bill_of(scenario, costs).items
    target_cv = search.wanted(scenario.index)
    idle = scenario.idle
    targeted = np.isfinite(target_cv)
    sd_at = information.scaled()
    with np.errstate(divide="ignore", invalid="ignore"):
        sd = np.array([sd_at(releases, planted)[targeted] for releases, planted in multiples])
        cv = sd / np.abs(information.value[targeted])
    cost_of_releases = bill["releases"] + bill["returns"]
    fixed_cost = bill["trips"] + bill["coverage"]
    cost = [fixed_cost + releases * cost_of_releases + planted * bill["planted"] for releases, planted in multiples]
    return GridSlice(cv, cost, target_cv[targeted], idle)


def _build_grid(search: Search, base: Plan, runner: Runner) -> ProgrammeGrid:
    """The grid, from a model at each of a few coverages that has the most releases and planted tags."""
    most = {key: ends[1] for key, ends in search.ranges.items()}
    coverage_levels = _combinations(search, ["coverage"])
    tag_levels = _combinations(search, ["releases", "planted"])
    multiples = []
    for levels in tag_levels:
        of_most = {key[0]: level / most[key] for key, level in levels.items()}
        multiples.append((of_most.get("releases", 1), of_most.get("planted", 1)))

    coverages = [next(iter(levels.values()), 0) for levels in coverage_levels]  # a lone 0 if it is not searched
    knots = _knots(coverages)
    arguments = [(search.plan(base, most | coverage_levels[knot]), search, runner.costs, multiples) for knot in knots]
    slices = runner.map(grid_slice, arguments, "Searching")
    refuse_unused([part.idle for part in slices], base.file)
    cost, cv = _interpolate(slices, coverages, knots)

    combined = [coverage | tags for coverage, tags in product(coverage_levels, tag_levels)]
    in_written_order = [{key: levels[key] for key in search.ranges} for levels in combined]
    return ProgrammeGrid(in_written_order, cost.ravel(), cv.reshape(len(combined), -1), slices[-1].target_cv)


def _combinations(search: Search, names: Sequence[str]) -> list[dict[Key, float]]:
    """Every combination of the levels of these settings. If none of them is searched, there is one, which is empty."""
    ranges = search.ranges
    levels = {key: levels_of(key, ends, len(ranges)) for key, ends in ranges.items() if key[0] in names}
    return [dict(zip(levels, point, strict=True)) for point in product(*levels.values())]


def _knots(coverages: list[float]) -> Ints:
    """The positions of the coverages at which to build a model: both ends, and others evenly spaced in logarithms."""
    logs = _log_coverage(coverages)
    last = len(coverages) - 1
    # Coverages of 0 and 1 stand apart, since a part of the data vanishes there.
    start = 1 if coverages[0] == 0 and last > 0 else 0
    end = last - 1 if coverages[-1] == 1 else last
    spaced = np.searchsorted(logs, np.linspace(logs[start], logs[end], COVERAGE_KNOTS))
    return np.unique([0, *spaced, last])


def _interpolate(slices: list[GridSlice], coverages: list[float], knots: Ints) -> tuple[Floats, Floats]:
    """The costs and CVs at every coverage. Between knots, cost is linear in coverage, and log CV in log coverage."""
    knot_coverages = np.take(coverages, knots)
    knot_costs = np.array([part.cost for part in slices])
    cost = np.column_stack([np.interp(coverages, knot_coverages, column) for column in knot_costs.T])

    logs = _log_coverage(coverages)
    whole, fraction = np.divmod(np.interp(logs, logs[knots], np.arange(len(knots))), 1)
    below = whole.astype(np.int64)
    above = np.minimum(below + 1, len(knots) - 1)
    weight = fraction[:, None, None]
    knot_cv = np.array([part.cv for part in slices])
    return cost, knot_cv[below] ** (1 - weight) * knot_cv[above] ** weight


def _log_coverage(coverages: list[float]) -> Floats:
    return np.asarray(np.log(np.maximum(coverages, SMALLEST_COVERAGE)))
