"""Rounding the best amounts to whole fish and tags, so that they still meet the targets or the budget."""

import numpy as np

from tagback.arrays import Floats
from tagback.design.search.convex import Goal
from tagback.design.search.problem import Problem

ROUND_OFF = 1e-9  # in steps: a limit this near to a whole step is on it
SOLVER_ERROR = 1e-4  # in steps: an amount this little above a whole step is not rounded up
SMALLEST_PRICE = 1e-12  # stands in for a price of 0, in a denominator
# A p-norm of the variances stands in for the largest. With so high a power, only targets that nearly tie for it count.
NORM_POWER = 200


def round_amounts(problem: Problem, goal: Goal, amounts: Floats, steps: Floats) -> Floats:
    """The amounts as whole multiples of their `steps`. Those that are 0 stay so, and no other becomes 0.

    To keep the targets they are rounded up. For a budget they are rounded to the nearest, and then adjusted.
    """
    least = np.ceil(problem.least / steps - ROUND_OFF) * steps
    most = np.floor(problem.most / steps + ROUND_OFF) * steps
    lower = np.where(amounts > 0, np.maximum(least, steps), least)
    upper = np.where(amounts > 0, most, lower)
    if goal.budget is None:
        return np.clip(np.ceil(amounts / steps - SOLVER_ERROR) * steps, lower, upper)
    nearest = np.clip(np.round(amounts / steps) * steps, lower, upper)
    affordable = _cut_to_budget(problem, goal.budget, nearest, steps, lower)
    return _spend_the_rest(problem, goal.budget, affordable, steps, upper)


def _cut_to_budget(problem: Problem, budget: float, amounts: Floats, steps: Floats, lower: Floats) -> Floats:
    """The amounts within the budget. Greedily, one step at a time is taken from where it does least for its price."""
    amounts = amounts.copy()
    while problem.cost(amounts) > budget:
        can_fall = (amounts > lower + steps / 2) & (problem.prices > 0)
        if not can_fall.any():
            break
        least_useful = np.where(can_fall, _marginal_gains(problem, amounts), np.inf).argmin()
        amounts[least_useful] -= steps[least_useful]
    return amounts


def _spend_the_rest(problem: Problem, budget: float, amounts: Floats, steps: Floats, upper: Floats) -> Floats:
    """The amounts with the budget used up. Greedily, one step at a time is added where it does most for its price."""
    amounts = amounts.copy()
    while True:
        affordable = problem.prices * steps <= budget - problem.cost(amounts)
        can_rise = (amounts < upper - steps / 2) & (problem.prices > 0) & affordable
        if not can_rise.any():
            return amounts
        most_useful = np.where(can_rise, _marginal_gains(problem, amounts), -np.inf).argmax()
        amounts[most_useful] += steps[most_useful]


def _marginal_gains(problem: Problem, amounts: Floats) -> Floats:
    """For each amount, how fast the largest variances fall with the money spent on it."""
    variances, jacobian = problem.variances(amounts)
    weights = (variances / variances.max()) ** NORM_POWER
    return np.asarray(-weights @ jacobian / np.maximum(problem.prices, SMALLEST_PRICE))
