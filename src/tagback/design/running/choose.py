"""Which pool a run gets."""

import os
import re
from collections.abc import Sequence

import numpy as np

from tagback.design.file.plan import Plan
from tagback.design.running.pool import Pool
from tagback.design.running.progress import Progress

# Rough times in seconds, by which a run is judged too short to pay for starting workers.
TO_PREPARE_A_YEAR, TO_FIT_A_YEAR, TO_INTEGRATE, TO_START_WORKERS = 0.04, 4e-5, 0.05, 3.0


def pool_for(
    plans: Sequence[Plan], replicates: int, workers: int | None, scheduler: str | None, progress: Progress
) -> Pool:
    if scheduler:
        from tagback.design.running.cluster import Cluster

        return Cluster(scheduler, progress.warn)
    if (workers := workers or _workers_worth_starting(plans, replicates)) == 1:
        return Pool()
    from tagback.design.running.local import LocalWorkers

    return LocalWorkers(workers)


def _workers_worth_starting(plans: Sequence[Plan], replicates: int) -> int:
    years = [plan.settings["years"] * plan.settings.get("cohorts", 1) for plan in plans]
    seconds = TO_PREPARE_A_YEAR * sum({plan.shape: count for plan, count in zip(plans, years, strict=True)}.values())
    seconds += sum(replicates * TO_FIT_A_YEAR * count * max(count / 5, 1) for count in years)
    seconds += sum(replicates * TO_INTEGRATE for plan in plans if re.search(r"\b(random|walk)\s*\(", str(plan.model)))
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(np.clip(seconds // TO_START_WORKERS, 1, cores))
