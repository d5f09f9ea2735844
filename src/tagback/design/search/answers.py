"""What every search gives, and how it judges a programme."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.evaluation.outcome import Outcome
from tagback.design.file.goals import Search
from tagback.verdict.finding import Finding

MOST_SIMULATIONS = 6  # of programmes, in the search for one answer
MOST_MISSING = 0.05  # a programme whose fits give no estimate more often than this meets no target
COST_ROUND_OFF = 1e-12  # the proportion by which a sum of prices may exceed a budget and still be within it


@dataclass(frozen=True)
class SearchAnswers:
    """The programmes that a search has chosen, with the tables and findings that go with them."""

    outcomes: list[Outcome]  # each is a scenario named for the question that it answers
    frontier: pd.DataFrame
    least_cost: float  # of any programme in the ranges
    robustness: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: list[Finding] = field(default_factory=list)


def as_scenarios(outcomes: dict[str, Outcome]) -> list[Outcome]:
    """The outcomes, each with its name as the label `scenario`."""
    scenarios = []
    for name, outcome in outcomes.items():
        plan = replace(outcome.plan, labels={"scenario": name, **outcome.plan.labels})
        scenarios.append(replace(outcome, plan=plan))
    return scenarios


def largest_ratio(cv: Floats, target_cv: Floats) -> Floats:
    """The largest CV as a multiple of its target, along the last axis. A missing CV counts as infinite."""
    return np.asarray(np.nan_to_num(cv / target_cv, nan=np.inf, posinf=np.inf).max(axis=-1))


def cv_ratio(search: Search, outcome: Outcome) -> float:
    """An outcome's largest CV as a multiple of its target; or infinity, if too many fits miss a targeted value."""
    target_cv = search.wanted(outcome.preview.index)
    targeted = np.isfinite(target_cv)
    statistics = outcome.statistics
    missing = statistics["failed"] + statistics["not_identifiable"]
    if (missing[targeted] > MOST_MISSING).any():
        return np.inf
    return float(largest_ratio(statistics["cv"][targeted], target_cv[targeted]))


def cautious_cv(outcome: Outcome) -> Floats:
    """Each CV plus its Monte Carlo error, so that a programme chosen by it is likely to pass its own simulation."""
    return outcome.statistics["cv"] + np.nan_to_num(outcome.statistics["cv_mcse"])
