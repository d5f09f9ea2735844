"""The pieces of work. Each depends on its arguments alone, so it does not matter where or how often it runs."""

import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from tagback.arrays import Floats, Mask
from tagback.design.goals import Search, price
from tagback.design.instant import doubts, information
from tagback.design.plan import Plan
from tagback.design.scenario import Scenario
from tagback.design.tally import Tally
from tagback.inference.replicates import fit_replicates
from tagback.inference.status import Estimates
from tagback.inference.wald import wald_intervals
from tagback.verdict.before import normal_catch_cv

T = TypeVar("T")
LARGEST_BATCH, CELLS_IN_A_BATCH = 1000, 200_000
CELLS_KEPT = 15_000  # in the scenarios that a worker keeps ready
MOST_CORRELATED = 300

_local = threading.local()


@dataclass(frozen=True)
class Preview:
    """What is known of a scenario before any replicate is drawn."""

    rows: pd.DataFrame  # the index, and truth, derived, instant_mean, instant_sd and instant_doubt
    correlation: Floats
    paired: Mask  # the rows that have correlations
    centre: Floats
    idle: dict[str, str]
    amounts: dict[str, float]
    returns: float  # expected
    model_is_right: bool
    dispersion_added: bool
    normal_catch_cv: float
    cells: int

    @property
    def index(self) -> pd.DataFrame:
        return self.rows.iloc[:, : list(self.rows.columns).index("truth")]

    @property
    def batch(self) -> int:
        return int(np.clip(CELLS_IN_A_BATCH // self.cells, 2, LARGEST_BATCH))


@dataclass(frozen=True)
class Scan:
    cv: Floats  # instant; a row for each programme, and a column for each targeted value
    cost: list[float]
    wanted: Floats
    idle: dict[str, str]


def perform(task: Callable[..., T], *arguments: Any) -> T:
    """On one thread: more would fight with the other workers, and could change the last digits."""
    with _thread_pools().limit(limits=1):
        return task(*arguments)


def preview(plan: Plan) -> Preview:
    scenario = ready(plan)
    known, paired = information(scenario), _paired(scenario)
    sd = known.sd()
    unit = known.root()[paired] / sd[paired, None]
    doubt = pd.Series(doubts(scenario, known), dtype=object)
    return Preview(
        rows=scenario.rows.assign(instant_mean=known.value, instant_sd=sd, instant_doubt=doubt),
        correlation=(unit @ unit.T).astype(np.float32),
        paired=paired,
        centre=_centre(scenario),
        idle=scenario.idle,
        amounts=scenario.programme.amounts,
        returns=float(scenario.expected[scenario.model.cells.data == "returns"].sum()),
        model_is_right=scenario.limit[1],
        dispersion_added="dispersion" in scenario.model.settings.given and "dispersion" not in plan.model,
        normal_catch_cv=normal_catch_cv(scenario.model),
        cells=len(scenario.expected),
    )


def simulate_batch(plan: Plan, seed: int, batch: int, count: int) -> Tally:
    """Every scenario has the same random streams, so adding one to a design leaves the others as they were."""
    scenario = ready(plan)
    data = scenario.draw(np.random.default_rng([seed, batch]), count)
    fits = fit_replicates(scenario.estimator, data, scenario.limit[0])
    found, rows, truth = fits.estimates, scenario.estimated, scenario.truth[:, None]
    lower, upper = wald_intervals(scenario.model, found.value, found.se)
    return Tally.of(
        Estimates(found.value[rows], found.se[rows], found.status[rows]),
        fits.converged,
        covered=((lower <= truth) & (truth <= upper))[rows],
        negative=data[scenario.catches].min(axis=0, initial=0) < 0,
        centre=_centre(scenario),
        paired=_paired(scenario),
    )


def scan(plan: Plan, search: Search, costs: Mapping[str, float], scales: list[dict[str, float]]) -> Scan:
    """For other numbers of releases and planted tags: information and cost grow in proportion to each."""
    scenario = Scenario(plan)
    known, wanted = information(scenario), search.wanted(scenario.rows.drop(columns=["truth", "derived"]))
    rows, amounts = np.isfinite(wanted), scenario.programme.amounts
    with np.errstate(divide="ignore", invalid="ignore"):
        cv = np.array([known.sd(scale)[rows] for scale in scales]) / np.abs(known.value[rows])
    cost = [price({name: amount * scale.get(name, 1) for name, amount in amounts.items()}, costs) for scale in scales]
    return Scan(cv, cost, wanted[rows], scenario.idle)


def ready(plan: Plan) -> Scenario:
    kept: dict[str, Scenario] = vars(_local).setdefault("scenarios", {})
    if plan.fingerprint not in kept:
        while sum(len(scenario.expected) + 50 for scenario in kept.values()) > CELLS_KEPT:
            del kept[next(iter(kept))]
        kept[plan.fingerprint] = Scenario(plan)
    return kept[plan.fingerprint]


def forget() -> None:
    vars(_local).clear()


def _centre(scenario: Scenario) -> Floats:
    return np.nan_to_num(scenario.model.report.values(scenario.limit[0])[scenario.estimated], posinf=0, neginf=0)


def _paired(scenario: Scenario) -> Mask:
    own = ~scenario.model.report.is_derived[scenario.estimated]
    return np.asarray((own | (len(own) <= MOST_CORRELATED)) & (own.sum() <= MOST_CORRELATED))


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
