"""Precision and cost as functions of the amounts: the fish in each class, and then perhaps the planted tags.

Each fish adds the same expected information as the last, I(n) = I₀ + Σ nⱼ Iⱼ, or with a negative binomial's `size`
ever less. So a value's precision, 1/(gᵀ I⁻¹ g), is concave in the amounts, and the best allocation is a convex problem.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.design.evaluation.bill import bill_of
from tagback.design.evaluation.expected_information import RIDGE, ExpectedInformation, expected_information
from tagback.design.evaluation.names import value_names
from tagback.design.evaluation.pseudo_true import pseudo_true_values
from tagback.design.evaluation.scenario import Scenario
from tagback.design.evaluation.scenario_cache import scenario_of
from tagback.design.file.costs import Costs
from tagback.design.file.goals import Search
from tagback.design.file.plan import Plan
from tagback.design.search.classes import Classes
from tagback.errors import InputError

STEP = 1e-6


@dataclass(frozen=True)
class Problem:
    """An allocation to be found. `least`, `most`, `prices` and `trips` have a row for each amount."""

    known: ExpectedInformation
    names: list[str]  # of the targeted values
    unknowable: list[str]  # those of them that have no instant CV
    gradients: Floats  # of all of them, in units of the SD that each target allows
    amount_of_cell: Ints  # −1 for data that no amount changes
    reference: Floats  # the amounts at which `known` was found
    least: Floats
    most: Floats
    prices: Floats
    other_costs: float
    trips: Mask  # for each amount, the trips that it needs
    trip_prices: Floats
    idle: dict[str, str]

    def fixed_cost(self, used: Mask) -> float:
        return self.other_costs + float(self.trip_prices @ self.trips[used].any(axis=0))

    def cost(self, amounts: Floats) -> float:
        return self.fixed_cost(amounts > 0) + float(self.prices @ amounts)

    def ratio(self, amounts: Floats) -> float:
        """The worst CV as a multiple of its target."""
        return float(np.sqrt(self._solve(amounts)[0].max()))

    def identifies(self, amounts: Floats) -> bool:
        """Whether the data give every target its variance, and not the ridge, whose share a larger one would change."""
        return bool((self._solve(amounts)[0] < 2 * self._solve(amounts, 10 * RIDGE)[0]).all())

    def variances(self, amounts: Floats) -> tuple[Floats, Floats]:
        """Each target's as a multiple of the one allowed, and their slopes in the amounts.

        With u = I⁻¹ g the variance is uᵀ J u. It changes by uᵀ dJ u − 2 uᵀ dI v, where v = I⁻¹ J u.
        """
        variances, u, v = self._solve(amounts)
        times, scores = self._times(amounts), self.known.scores
        dI, dJ = (np.array(self.known.weights(times + STEP)) - self.known.weights(times - STEP)) / (2 * STEP)
        along = scores @ u
        of_cells = along * (dJ[:, None] * along - 2 * dI[:, None] * (along if v is u else scores @ v))
        return variances, of_cells.T @ self._cells_of_amounts

    def corrected(self, factors: dict[str, float]) -> Self:
        """With each instant CV multiplied by its factor."""
        usual = max(factors.values(), default=1)
        return replace(self, gradients=self.gradients * np.array([[factors.get(name, usual)] for name in self.names]))

    @cached_property
    def _cells_of_amounts(self) -> Floats:
        return np.asarray((self.amount_of_cell[:, None] == np.arange(len(self.reference))) / self.reference)

    def _times(self, amounts: Floats) -> Floats:
        return np.append(amounts / self.reference, 1)[self.amount_of_cell]

    def _solve(self, amounts: Floats, ridge: float = RIDGE) -> tuple[Floats, Floats, Floats]:
        """The variances, u and v."""
        matrices = self.known.matrices(self._times(amounts))
        matrices += ridge * max(matrices.max(), 1) * np.eye(self.gradients.shape[1])
        u = np.linalg.solve(matrices[0], self.gradients.T)
        Ju = matrices[-1] @ u
        return (u * Ju).sum(axis=0), u, np.linalg.solve(matrices[0], Ju) if self.known.is_sandwich else u


def problem_of(plan: Plan, search: Search, classes: Classes, costs: Costs) -> Problem:
    """The problem for a plan that has fish in every class, and the most planted tags."""
    scenario = scenario_of(plan)
    known = expected_information(scenario, pseudo_true_values(scenario))
    bill = bill_of(scenario, costs)
    wanted = search.wanted(scenario.index)
    of_row = classes.of_row[scenario.programme.releases.counts > 0]
    of_release = _class_of_releases(scenario, of_row, search)
    names = value_names(scenario.index)
    rows = np.flatnonzero(np.isfinite(wanted))
    fish = np.bincount(of_row, bill.fish)
    prices = np.bincount(of_row, bill.fish * (bill.tagging + bill.reward)) / fish
    if "most" not in search.limits and not prices.all():
        free = classes.name(int(prices.argmin()))
        raise InputError(f"{search.where} allocate: the fish of {free} cost nothing. Give them a price, or set most.")
    planted = [ends for key, ends in search.ranges.items() if key[0] == "planted"]
    trips = np.zeros((len(classes) + len(planted), len(bill.trip_prices)), bool)
    trips[of_row, bill.trip] = True
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = np.where(known.usable, wanted * np.abs(known.value), np.nan)
        gradients = known.gradients[rows] / allowed[rows, None]
    return Problem(
        known,
        [names[row] for row in rows],
        [names[row] for row in rows if not allowed[row] > 0],
        gradients,
        np.where(known.planted & bool(planted), len(classes), np.append(of_release, -1)[known.release]),
        reference=np.append(fish, [most for _, most in planted]),
        least=np.append(classes.least, [least for least, _ in planted]),
        most=np.append(classes.most, [most for _, most in planted]),
        prices=np.append(prices, [bill.planted / most for _, most in planted]),
        other_costs=bill.coverage + (0 if planted else bill.planted),
        trips=trips[:, bill.trip_prices > 0],
        trip_prices=bill.trip_prices[bill.trip_prices > 0],
        idle=scenario.idle,
    )


def _class_of_releases(scenario: Scenario, of_row: Ints, search: Search) -> Ints:
    sizes = scenario.sizes
    classes = np.zeros(len(scenario.model.tag_returns.N), np.int64)
    classes[sizes.release] = of_row[sizes.row]
    if (classes[sizes.release] != of_row[sizes.row]).any():
        raise InputError(
            f"{search.where} allocate: rows that differ only in their release_time within one "
            f"{scenario.data.span.calendar.unit} are one release, whose returns are counted together. Tell them apart "
            'by a further column, such as season = "spring", and allocate by that.'
        )
    return classes
