"""The best amounts once the trips are given: a convex problem, which is solved by sequential quadratic programming.

The amounts are the fish in each class, and then perhaps the planted tags. Here they need not be whole numbers.
A CV ratio is the largest CV as a multiple of its target.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from tagback.arrays import Floats, Mask
from tagback.design.search.problem import Problem
from tagback.design.stopping import stop_if_asked

TINY = 1e-300  # stands in for a price or a sum of 0, in a denominator
SMALLEST_AMOUNT = 1e-4  # in a class that is available, since at 0 a variance may have no derivative
NEGLIGIBLE_AMOUNT = 0.01  # less than this in a solution counts as none
SMALLEST_START = 1e-3  # each class starts with at least this share of the mean spending, so as to be off its bound
SMALLEST_GAIN = 1e-6  # two scores that differ by a smaller proportion are a tie

SQP_TOLERANCE = 1e-7
SQP_ITERATIONS = 200
SQP_RUNS = 3  # SLSQP sometimes stalls, and goes on if it is restarted from there

# For Brent's method, which finds the logarithm of a factor for all the amounts.
LARGEST_LOG_FACTOR = 30  # enough to take any amount to its limit
LOG_FACTOR_TOLERANCE = 1e-7


@dataclass(frozen=True)
class Goal:
    """What to minimise: the CV ratio within a `budget`; or without one, the cost of reaching a `cv_ratio`."""

    budget: float | None = None
    cv_ratio: float = 1.0


class ConvexSolution(NamedTuple):
    """The best amounts for a goal with one set of trips."""

    infeasible: bool  # the budget or the targets cannot be met
    score: float  # what the goal minimises; if infeasible, the lowest CV ratio in reach, or infinity for a budget
    amounts: Floats

    def rank(self) -> tuple[bool, float]:
        """A key for sorting, which puts the best first."""
        return self.infeasible, self.score

    def beats(self, other: "ConvexSolution") -> bool:
        return (self.infeasible, self.score * (1 + SMALLEST_GAIN)) < other.rank()


def solve(
    problem: Problem, goal: Goal, available: Mask, start: Floats | None = None, tolerance: float = SQP_TOLERANCE
) -> ConvexSolution:
    """The best amounts, of which only the `available` ones may be above 0."""
    stop_if_asked()
    limits = _AmountLimits(
        lower=np.where(available, np.maximum(problem.least, SMALLEST_AMOUNT), 0),
        upper=np.where(available, np.maximum(problem.most, SMALLEST_AMOUNT), 0),
    )
    per_money = np.where(problem.prices > 0, amounts_bought(problem, 1), limits.upper)
    if start is None:
        start = per_money
    else:
        start = np.maximum(start, SMALLEST_START * per_money * np.mean(start * problem.prices))
    if goal.budget is None:
        return _cheapest(problem, goal.cv_ratio, start, limits, tolerance)
    return _most_precise(problem, goal.budget, available, start, limits, tolerance)


def amounts_bought(problem: Problem, money: float) -> Floats:
    """How much of each amount the money would buy, if it were all spent on that one."""
    return np.asarray(money / np.maximum(problem.prices, TINY))


class _AmountLimits(NamedTuple):
    lower: Floats
    upper: Floats


def _cheapest(
    problem: Problem, cv_ratio: float, start: Floats, limits: _AmountLimits, tolerance: float
) -> ConvexSolution:
    attainable = problem.ratio(limits.upper)
    if attainable > cv_ratio:
        return ConvexSolution(infeasible=True, score=attainable, amounts=limits.upper)
    amounts = _scaled_to_cv_ratio(problem, start, limits, cv_ratio)
    if _can_be_improved(problem, amounts, limits):
        optimum = _Sqp(problem, amounts, limits, cv_ratio).minimise_spending(tolerance)
        optimum = _scaled_to_cv_ratio(problem, optimum, limits, cv_ratio)
        amounts = min(optimum, amounts, key=lambda candidate: float(problem.prices @ candidate))
    amounts = _without_negligible(amounts)
    return ConvexSolution(infeasible=False, score=problem.cost(amounts), amounts=amounts)


def _most_precise(
    problem: Problem, budget: float, available: Mask, start: Floats, limits: _AmountLimits, tolerance: float
) -> ConvexSolution:
    money = budget - problem.fixed_cost(available)
    if problem.prices @ limits.lower > money:
        return ConvexSolution(infeasible=True, score=np.inf, amounts=_scaled_to_spend(problem, start, limits, budget))
    amounts = _scaled_to_spend(problem, start, limits, money)
    if _can_be_improved(problem, amounts, limits):
        optimum = _Sqp(problem, amounts, limits, problem.ratio(amounts)).maximise_precision(money, tolerance)
        optimum = _scaled_to_spend(problem, optimum, limits, money)
        amounts = min(optimum, amounts, key=problem.ratio)
    amounts = _without_negligible(amounts)
    return ConvexSolution(infeasible=False, score=problem.ratio(amounts), amounts=amounts)


def _can_be_improved(problem: Problem, amounts: Floats, limits: _AmountLimits) -> bool:
    """Whether some amount is free to change, and there is money to move."""
    return bool((limits.upper > limits.lower).any() and problem.prices @ amounts)


def _without_negligible(amounts: Floats) -> Floats:
    return np.where(amounts < NEGLIGIBLE_AMOUNT, 0, amounts)


class _Sqp:
    """The problem as SciPy's SLSQP takes it, with everything scaled to be near 1.

    The constraints are on the targets' precisions (1/variance), since those are nearly linear in the amounts. Each is
    a multiple of the precision at `cv_ratio`. The variables z are the free amounts, in units that cost alike, and last
    a floor t under every precision. Maximising t is the smooth (epigraph) form of maximising the lowest precision.
    """

    def __init__(self, problem: Problem, start: Floats, limits: _AmountLimits, cv_ratio: float) -> None:
        self.problem, self.start = problem, start
        self.free = limits.upper > limits.lower
        self.lower, self.upper = limits.lower[self.free], limits.upper[self.free]
        self.reference_variance = cv_ratio**2
        self.money_unit = problem.prices @ start
        cost_of_unit = self.money_unit / np.sqrt(self.free.sum())
        self.units = np.minimum(amounts_bought(problem, cost_of_unit)[self.free], self.upper)
        self.scaled_prices = np.append(problem.prices[self.free] * self.units / self.money_unit, 0)
        self._latest: dict[bytes, tuple[Floats, Floats]] = {}

    def minimise_spending(self, tolerance: float) -> Floats:
        """The cheapest amounts at which every precision is at least 1."""
        return self._minimise(self.scaled_prices, (1, 1), [], tolerance)

    def maximise_precision(self, money: float, tolerance: float) -> Floats:
        """The amounts with the highest floor t, among those that the money buys."""
        affordable = {
            "type": "ineq",
            "fun": lambda z: (money - self.problem.prices @ self._amounts(z)) / self.money_unit,
            "jac": lambda z: -self.scaled_prices,
        }
        gradient_of_floor = np.append(np.zeros(len(self.units)), 1)
        return self._minimise(-gradient_of_floor, (0, np.inf), [affordable], tolerance)

    def _minimise(
        self, gradient: Floats, floor_bounds: tuple[float, float], constraints: list[Any], tolerance: float
    ) -> Floats:
        """The amounts that minimise gradient · z, with every precision above the floor and under these constraints."""
        above_floor = {"type": "ineq", "fun": lambda z: self._slack(z)[0], "jac": lambda z: self._slack(z)[1]}
        settings: dict[str, Any] = {
            "method": "SLSQP",
            "fun": lambda z: gradient @ z,
            "jac": lambda z: gradient,
            "bounds": [*zip(self.lower / self.units, self.upper / self.units, strict=True), floor_bounds],
            "constraints": [above_floor, *constraints],
            "options": {"ftol": tolerance, "maxiter": SQP_ITERATIONS},
        }
        z = np.append(self.start[self.free] / self.units, 1)
        for _ in range(SQP_RUNS):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "StatedValues in x were outside")  # by rounding, in SciPy 1.15
                result = minimize(x0=z, **settings)
            z = result.x
            if result.success:
                break
        return self._amounts(z)

    def _amounts(self, z: Floats) -> Floats:
        amounts = self.start.copy()
        amounts[self.free] = np.clip(z[:-1] * self.units, self.lower, self.upper)
        return amounts

    def _slack(self, z: Floats) -> tuple[Floats, Floats]:
        """Each target's precision less the floor, and the Jacobian. They are kept, as SciPy asks for each in turn."""
        key = z.tobytes()
        if key not in self._latest:
            variances, of_variances = self.problem.variances(self._amounts(z))
            precisions = self.reference_variance / variances
            of_precisions = -of_variances[:, self.free] * self.units * (self.reference_variance / variances**2)[:, None]
            jacobian = np.column_stack([of_precisions, -np.ones(len(precisions))])
            self._latest = {key: (precisions - z[-1], jacobian)}
        return self._latest[key]


def _scaled_to_cv_ratio(problem: Problem, amounts: Floats, limits: _AmountLimits, cv_ratio: float) -> Floats:
    """The multiple of the amounts that just reaches this CV ratio."""
    return _scaled_to_root(amounts, limits, lambda scaled: np.log(problem.ratio(scaled) / cv_ratio))


def _scaled_to_spend(problem: Problem, amounts: Floats, limits: _AmountLimits, money: float) -> Floats:
    """The multiple of the amounts that costs this money, apart from the fixed costs."""

    def unspent(scaled: Floats) -> float:
        return float(np.log(money / max(float(problem.prices @ scaled), TINY)))

    return _scaled_to_root(amounts, limits, unspent)


def _scaled_to_root(amounts: Floats, limits: _AmountLimits, shortfall: Callable[[Floats], float]) -> Floats:
    """The least multiple of the amounts, clipped to their limits, that has no shortfall. By Brent's method.

    The shortfall must fall as the amounts grow. If it never crosses 0, the amounts go to their limits.
    """

    def scaled(log_factor: float) -> Floats:
        return np.asarray(np.clip(amounts * np.exp(log_factor), limits.lower, limits.upper))

    is_short = shortfall(scaled(0)) > 0
    far_end = LARGEST_LOG_FACTOR if is_short else -LARGEST_LOG_FACTOR
    if (shortfall(scaled(far_end)) > 0) == is_short:
        return scaled(far_end)
    root = brentq(lambda log_factor: shortfall(scaled(log_factor)), 0, far_end, xtol=LOG_FACTOR_TOLERANCE)
    return scaled(root + 2 * LOG_FACTOR_TOLERANCE)  # surely past the root
