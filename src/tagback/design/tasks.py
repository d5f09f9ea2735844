"""The pieces of work. Each depends on its arguments alone, so it does not matter where or how often it runs."""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

from tagback.arrays import Floats
from tagback.design.evaluation.preview import Preview, ReplicateSetup
from tagback.design.evaluation.scenario_cache import scenario_of
from tagback.design.evaluation.tally import Tally
from tagback.design.file.plan import Plan
from tagback.design.stopping import stop_if_asked
from tagback.inference.fitting.replicates import fit_replicates
from tagback.inference.fitting.status import Estimates
from tagback.inference.intervals.wald import wald_intervals

T = TypeVar("T")
LARGEST_BATCH, CELLS_IN_A_BATCH = 1000, 200_000
LARGEST_BATCH_WITH_EFFECTS = 25  # the replicates of a model with random effects are fitted one by one


class Batch(NamedTuple):
    tally: Tally
    kept: Floats | None  # the truth, estimate, SE and status (−1 for a failed fit) of each row in each replicate


def perform(task: Callable[..., T], *arguments: Any) -> T:
    """Do a task on one thread. More would fight with the other workers, and could change the last digits."""
    stop_if_asked()
    with _thread_pools().limit(limits=1):
        return task(*arguments)


def batch_size(preview: Preview) -> int:
    largest = LARGEST_BATCH_WITH_EFFECTS if preview.has_effects else LARGEST_BATCH
    return int(np.clip(CELLS_IN_A_BATCH // preview.cells, 2, largest))


def simulate_batch(plan: Plan, aim: ReplicateSetup, seed: int, batch: int, count: int, keep: bool) -> Batch:
    """Draw, fit and tally one batch of replicates.

    Every scenario has the same random streams, so adding one to a design leaves the others as they were.
    """
    scenario = scenario_of(plan)
    data, truth = scenario.draw(np.random.default_rng([seed, batch]), count)
    fits = fit_replicates(scenario.estimator(aim.start), data, aim.start)
    found, rows = fits.estimates, scenario.estimated
    lower, upper = wald_intervals(scenario.model, found.value, found.se)
    # An estimate is judged against the truth of its own replicate.
    truth_deviation = np.nan_to_num(truth - scenario.true_values[:, None]) if scenario.varies else 0
    tally = Tally.of(
        Estimates((found.value - truth_deviation)[rows], found.se[rows], found.status[rows]),
        fits.converged,
        covered=((lower <= truth) & (truth <= upper))[rows],
        negative=data[scenario.kinds == "catch"].min(axis=0, initial=0) < 0,
        centre=aim.centre,
        paired=aim.paired,
    )
    per_replicate = truth, found.value, found.se, np.where(fits.converged, found.status, -1)
    return Batch(tally, np.array(np.broadcast_arrays(*per_replicate))[:, rows] if keep else None)


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()
