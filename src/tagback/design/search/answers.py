"""What every search gives, and how it judges a programme."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.evaluation.outcome import Outcome
from tagback.design.file.goals import Search
from tagback.verdict.finding import Finding

MOST_ROUNDS = 6  # of simulation, for one answer
MOST_MISSING = 0.05  # a programme whose fits give no estimate more often than this meets no target


@dataclass(frozen=True)
class Answers:
    outcomes: list[Outcome]  # each is a scenario named for the question that it answers
    frontier: pd.DataFrame
    least_cost: float
    robustness: pd.DataFrame = field(default_factory=pd.DataFrame)
    findings: list[Finding] = field(default_factory=list)


def named(outcomes: dict[str, Outcome]) -> list[Outcome]:
    return [
        replace(it, plan=replace(it.plan, labels={"scenario": name, **it.plan.labels})) for name, it in outcomes.items()
    ]


def worst(ratios: Floats) -> Floats:
    """Along the last axis. A blank is as bad as can be."""
    return np.asarray(np.nan_to_num(ratios, nan=np.inf, posinf=np.inf).max(axis=-1))


def cv_ratio(search: Search, outcome: Outcome) -> float:
    """The worst CV as a multiple of its target."""
    wanted, found = search.wanted(outcome.preview.index), outcome.statistics
    rows = np.isfinite(wanted)
    missing = ((found["failed"] + found["not_identifiable"])[rows] > MOST_MISSING).any()
    return np.inf if missing else float(worst(found["cv"][rows] / wanted[rows]))


def cautious_cv(outcome: Outcome) -> Floats:
    """One Monte Carlo error high, so that a programme chosen by it is likely to pass its own simulation."""
    return outcome.statistics["cv"] + np.nan_to_num(outcome.statistics["cv_mcse"])
