"""Choosing where a run's work is done: in this process, by local workers, or on a cluster."""

import os
import re
from collections.abc import Sequence

import numpy as np

from tagback.design.file.plan import Plan
from tagback.design.running.pool import Pool
from tagback.design.running.progress import Progress

# Rough times, by which a run is judged too short to pay for starting workers.
SECONDS_TO_BUILD_A_YEAR = 0.04  # of a model
SECONDS_TO_FIT_A_YEAR = 4e-5  # of a replicate
SECONDS_FOR_RANDOM_EFFECTS = 0.05  # of a replicate
SECONDS_WORTH_A_WORKER = 3.0
QUADRATIC_FROM = 5  # beyond so many years, the time to fit grows with their square

# A guess from the text is enough for a rough time. The model is not parsed until its scenario is built, which is where
# its faults are reported.
RANDOM_EFFECT = re.compile(r"\b(random|walk)\s*\(")


def choose_pool(
    plans: Sequence[Plan], replicates: int, workers: int | None, scheduler: str | None, progress: Progress
) -> Pool:
    """The pool that the user asks for, or else one with as many workers as the run is worth."""
    if scheduler:
        from tagback.design.running.cluster import ClusterPool

        return ClusterPool(scheduler, progress.warn)
    workers = workers or _workers_worth_starting(plans, replicates)
    if workers == 1:
        return Pool()
    from tagback.design.running.local import LocalPool

    return LocalPool(workers)


def _workers_worth_starting(plans: Sequence[Plan], replicates: int) -> int:
    years_of_shapes = {plan.shape: _cohort_years(plan) for plan in plans}  # plans of one shape share their model
    seconds = SECONDS_TO_BUILD_A_YEAR * sum(years_of_shapes.values())
    seconds += replicates * sum(_seconds_to_fit(plan) for plan in plans)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(np.clip(seconds // SECONDS_WORTH_A_WORKER, 1, cores))


def _seconds_to_fit(plan: Plan) -> float:
    """The rough time for one replicate."""
    years = _cohort_years(plan)
    seconds = SECONDS_TO_FIT_A_YEAR * years * max(years / QUADRATIC_FROM, 1)
    if RANDOM_EFFECT.search(str(plan.model)):
        seconds += SECONDS_FOR_RANDOM_EFFECTS
    return seconds


def _cohort_years(plan: Plan) -> int:
    """The years of returns, summed over the cohorts, as a measure of a model's size."""
    return int(plan.settings["years"] * plan.settings.get("cohorts", 1))
