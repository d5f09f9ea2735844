"""The best amounts for a goal, once the trips are given."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq, minimize

from tagback.arrays import Floats, Mask
from tagback.design.search.problem import Problem
from tagback.design.stopping import stop_if_asked

TRACE = 1e-4  # of a fish: the fewest in an open class, since at none a variance may have no slope
NONE = 0.01  # fewer count as none
EXACTLY = 1e-7  # as a tolerance


class Choice(NamedTuple):
    """Of two, the smaller is the better."""

    misses: bool  # the budget, or the targets
    score: float
    amounts: Floats

    def beats(self, other: "Choice") -> bool:
        return (self.misses, self.score * (1 + 1e-6)) < (other.misses, other.score)


@dataclass(frozen=True)
class Goal:
    """The lowest ratio for a `budget`; or without one, the lowest cost for a `ratio`."""

    budget: float | None = None
    ratio: float = 1.0


def solve(problem: Problem, goal: Goal, open_: Mask, start: Floats | None = None, tolerance: float = EXACTLY) -> Choice:
    """With only the open amounts above 0. Where the goal is out of reach, the score says how near it comes."""
    stop_if_asked()
    low, high = (np.where(open_, np.maximum(end, TRACE), 0) for end in (problem.least, problem.most))
    unit = np.where(problem.prices > 0, 1 / np.maximum(problem.prices, 1e-300), high)
    start = unit if start is None else np.maximum(start, 1e-3 * unit * np.mean(start * problem.prices))
    if (budget := goal.budget) is None:
        if (attainable := problem.ratio(high)) > goal.ratio:
            return Choice(True, attainable, high)
        start = _stretched(start, low, high, lambda it: np.log(problem.ratio(it) / goal.ratio))
        amounts = _tidy(_descend(problem, goal, start, low, high, tolerance))
        return Choice(False, problem.cost(amounts), amounts)
    spare = budget - problem.fixed_cost(open_)
    if problem.prices @ low > spare:
        amounts = _stretched(start, low, high, lambda it: _unspent(problem, it, budget))
        return Choice(True, np.inf, amounts)
    start = _stretched(start, low, high, lambda it: _unspent(problem, it, spare))
    amounts = _tidy(_descend(problem, Goal(spare), start, low, high, tolerance))
    return Choice(False, problem.ratio(amounts), amounts)


def whole(problem: Problem, goal: Goal, amounts: Floats, step: Floats) -> Floats:
    """In whole steps: upwards to keep the targets; or within the budget, with the change spent where it does most."""
    low, high = np.ceil(problem.least / step - 1e-9) * step, np.floor(problem.most / step + 1e-9) * step
    low = np.where(amounts > 0, np.maximum(low, step), low)
    high = np.where(amounts > 0, high, low)
    if goal.budget is None:
        return np.clip(np.ceil(amounts / step - 1e-4) * step, low, high)
    amounts, prices = np.clip(np.round(amounts / step) * step, low, high), problem.prices

    def gain() -> Floats:
        variances, slopes = problem.variances(amounts)
        return np.asarray(-((variances / variances.max()) ** 200) @ slopes / np.maximum(prices, 1e-12))

    while problem.cost(amounts) > goal.budget and (can := (amounts > low + step / 2) & (prices > 0)).any():
        i = np.where(can, gain(), np.inf).argmin()
        amounts[i] -= step[i]
    while (
        can := (amounts < high - step / 2) & (prices > 0) & (prices * step <= goal.budget - problem.cost(amounts))
    ).any():
        i = np.where(can, gain(), -np.inf).argmax()
        amounts[i] += step[i]
    return amounts


def _descend(problem: Problem, goal: Goal, start: Floats, low: Floats, high: Floats, tolerance: float) -> Floats:
    """Both goals in terms of the precisions, which are nearly linear. The last variable is the lowest precision."""
    if not (free := high > low).any() or not (spent := problem.prices @ start):
        return start
    unit = np.minimum(spent / np.sqrt(free.sum()) / np.maximum(problem.prices, 1e-300), high)[free]
    level = problem.ratio(start) ** 2 if goal.budget else goal.ratio**2
    prices = np.append(problem.prices[free] * unit / spent, 0)
    lowest, last = np.eye(len(prices))[-1], dict[bytes, tuple[Floats, Floats]]()

    def amounts(z: Floats) -> Floats:
        found = start.copy()
        found[free] = np.clip(z[:-1] * unit, low[free], high[free])
        return found

    def margins(z: Floats) -> tuple[Floats, Floats]:
        if z.tobytes() not in last:
            variances, slopes = problem.variances(amounts(z))
            slopes = -slopes[:, free] * unit * (level / variances**2)[:, None]
            last.clear()
            last[z.tobytes()] = level / variances - z[-1], np.column_stack([slopes, -np.ones(len(slopes))])
        return last[z.tobytes()]

    limits: list[Any] = [{"type": "ineq", "fun": lambda z: margins(z)[0], "jac": lambda z: margins(z)[1]}]
    if budget := goal.budget:
        limits += [
            {"type": "ineq", "fun": lambda z: (budget - problem.prices @ amounts(z)) / spent, "jac": lambda z: -prices}
        ]
    slope = -lowest if budget else prices
    bounds = [*zip(low[free] / unit, high[free] / unit, strict=True), (0, np.inf) if budget else (1, 1)]
    z = np.append(start[free] / unit, 1)
    settings: dict[str, Any] = {"fun": lambda z: slope @ z, "jac": lambda z: slope, "method": "SLSQP"}
    settings |= {"bounds": bounds, "constraints": limits, "options": {"ftol": tolerance, "maxiter": 200}}
    for _ in range(3):  # it sometimes stalls, and then goes on from there
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside")  # by rounding, in SciPy 1.15
            found = minimize(x0=z, **settings)
        z = found.x
        if found.success:
            break
    if budget:
        end = _stretched(amounts(z), low, high, lambda it: _unspent(problem, it, budget))
        return min(end, start, key=problem.ratio)
    end = _stretched(amounts(z), low, high, lambda it: np.log(problem.ratio(it) / goal.ratio))
    return min(end, start, key=lambda it: float(problem.prices @ it))


def _stretched(amounts: Floats, low: Floats, high: Floats, excess: Callable[[Floats], float]) -> Floats:
    """The least multiple of the amounts, kept within their limits, that leaves no excess."""

    def times(log: float) -> Floats:
        return np.asarray(np.clip(amounts * np.exp(log), low, high))

    if (wanting := excess(times(0)) > 0) == (excess(times(end := 30 if wanting else -30)) > 0):
        return times(end)
    return times(brentq(lambda log: excess(times(log)), 0, end, xtol=1e-7) + 2e-7)


def _unspent(problem: Problem, amounts: Floats, money: float) -> float:
    return float(np.log(money / max(float(problem.prices @ amounts), 1e-300)))


def _tidy(amounts: Floats) -> Floats:
    return np.where(amounts < NONE, 0, amounts)
