"""How an allocation compares with the best for other budgets and for other true values, by the instant mode."""

from itertools import product

import numpy as np
import pandas as pd

from tagback.design import tasks
from tagback.design.file.checks import programme_of
from tagback.design.file.truth import Truth
from tagback.design.search.allocator import BILL_ROUND_OFF, Allocation, Allocator
from tagback.design.search.convex import ConvexSolution, Goal, solve
from tagback.design.search.problem import Problem
from tagback.design.search.trips import available_with_same_trips
from tagback.errors import InputError

TOLERANCE = 1e-5  # of the solver, for allocations that are only compared with the answer
FRONTIER_BUDGETS = np.geomspace(0.25, 4, 9)  # as multiples of the answer's cost
VARIED_PARAMETERS = ("F", "M", "reporting", "movement", "shedding", "S", "f")
OFF_BY = 1.5  # the factor by which each of them is made smaller and larger


def frontier_table(allocator: Allocator, answer: Allocation) -> pd.DataFrame:
    """The lowest CV ratio at each of several budgets, with the answer's trips and coverage."""
    problem = allocator.problem(answer.coverage)
    rows = []
    for budget in FRONTIER_BUDGETS * problem.cost(answer.amounts):
        best = _best_with_same_trips(problem, answer, budget)
        if best.infeasible:
            continue
        row = {"released": round(best.amounts[: len(allocator.classes)].sum())}
        if allocator.planted_key:
            row[".".join(allocator.planted_key)] = best.amounts[-1]
        rows.append({**row, "cost": problem.cost(best.amounts), "instant_cv_ratio": best.score})
    return pd.DataFrame(rows).drop_duplicates("released").reset_index(drop=True)


def robustness_table(allocator: Allocator, answer: Allocation) -> pd.DataFrame:
    """The answer where one true value is off, beside the best allocation for that truth and the same money."""
    truth = Truth(programme_of(answer.plan))
    parameters = [name for name in VARIED_PARAMETERS if name in truth.values and truth.can_be_off(name)]
    rows = [
        {"parameter": parameter, "factor": factor, **_comparison(allocator, answer, parameter, factor)}
        for parameter, factor in product(parameters, (1 / OFF_BY, OFF_BY))
    ]
    return pd.DataFrame(rows, columns=["parameter", "factor", "cost", "cv_ratio", "best_cv_ratio", "loss"])


def _comparison(allocator: Allocator, answer: Allocation, parameter: str, factor: float) -> dict[str, float]:
    """The figures of one row of the robustness table, or none if they cannot be had."""
    try:
        problem = allocator.problem_with_other_truth(answer.coverage, {parameter: float(np.log(factor))})
    except InputError:  # such a truth is impossible, as when S + f would pass 1
        return {}
    if problem.unknowable:
        return {}
    cost, ratio = problem.cost(answer.amounts), problem.ratio(answer.amounts)
    best = _best_with_same_trips(problem, answer, cost * (1 + BILL_ROUND_OFF))
    best_ratio = min(best.score, ratio)
    return {"cost": cost, "cv_ratio": ratio, "best_cv_ratio": best_ratio, "loss": ratio / best_ratio - 1}


def _best_with_same_trips(problem: Problem, answer: Allocation, budget: float) -> ConvexSolution:
    available = available_with_same_trips(problem, answer.amounts)
    return tasks.perform(solve, problem, Goal(budget=budget), available, answer.amounts, TOLERANCE)
