"""From a design to its result."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager

import numpy as np
import pandas as pd

from tagback.analysis.provenance import versions
from tagback.design import tables
from tagback.design.bar import Bar
from tagback.design.definition import Design, as_design
from tagback.design.findings import Reviewer, about_answers
from tagback.design.plan import fingerprint
from tagback.design.pool import Pool, cores, dask_pool, local_pool
from tagback.design.result import DesignResult, refuse_folder_of_a_fit
from tagback.design.runner import Outcome, Runner
from tagback.design.saved import SavedRun
from tagback.design.scenario import refuse_idle
from tagback.design.search import Searcher
from tagback.design.simulation import LARGEST_SEED
from tagback.design.values import whole_number
from tagback.errors import InputError
from tagback.tables.arguments import as_path, check_flags
from tagback.verdict.finding import Finding

REPLICATES, MOST_REPLICATES, MOST_WORKERS = 1000, 10**8, 256
# Rough times in seconds, by which a run is judged too short to pay for starting workers.
TO_PREPARE, TO_FIT_A_YEAR, TO_START_WORKERS = 0.2, 4e-5, 3.0


def evaluate_design(
    design: Design | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    instant: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> DesignResult:
    """The precision of each scenario of a design, or the answers to its search.

    There are 1,000 `replicates` with `seed` 1 by default; `instant` uses expected information instead. With a folder
    `out`, the results are written there, and a run that was stopped resumes. The work is shared among `workers`
    processes (by default all cores, if the run is long enough), or sent to the Dask `scheduler` at that address.
    """
    check_flags(instant=instant, progress=progress)
    replicates, seed = _check_options(replicates, seed, instant, workers, scheduler)
    design, folder = as_design(design), None if out is None else as_path(out, "out")
    if folder:
        refuse_folder_of_a_fit(folder)
    identity = fingerprint([[plan.fingerprint for plan in design._plans], design._given.get("search"), design._costs])
    saved = SavedRun(folder, {"design": identity, "number of replicates": replicates, "seed": seed})
    with _pool(design, replicates, workers, scheduler) as pool, Bar(shown=progress) as bar:
        runner = Runner(pool, saved, bar, replicates, seed)
        result = _search(design, runner) if design._search else _sweep(design, runner)
    if folder:
        result.save(folder)
        saved.discard()
    return result


def _check_options(
    replicates: int | None, seed: int | None, instant: bool, workers: int | None, scheduler: str | None
) -> tuple[int, int]:
    for name, given in (("replicates", replicates), ("seed", seed)):
        if instant and given is not None:
            raise InputError(f"{name}: would have no effect, because the instant mode simulates nothing.")
    if workers is not None:
        whole_number(workers, "workers", 1, MOST_WORKERS)
        if scheduler is not None:
            raise InputError("workers: would have no effect, because the scheduler's own workers are used.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("scheduler: must be an address, such as tcp://127.0.0.1:8786.")
    count = whole_number(REPLICATES if replicates is None else replicates, "replicates", 2, MOST_REPLICATES)
    return 0 if instant else count, whole_number(1 if seed is None else seed, "seed", 0, LARGEST_SEED)


def _pool(design: Design, replicates: int, workers: int | None, scheduler: str | None) -> AbstractContextManager[Pool]:
    if scheduler:
        return dask_pool(scheduler)
    plans = design._plans * (40 if design._search else 1)
    years = [plan.settings["years"] * plan.settings.get("cohorts", 1) for plan in plans]
    seconds = sum(count / 5 * TO_PREPARE + replicates * TO_FIT_A_YEAR * count * max(count / 5, 1) for count in years)
    return local_pool(workers or int(np.clip(seconds // TO_START_WORKERS, 1, cores())))


def _sweep(design: Design, runner: Runner) -> DesignResult:
    previews = runner.preview(design._plans)
    refuse_idle([it.idle for it in previews], design._base.file)
    outcomes = runner.finish(design._plans, previews)
    precision, scenarios = tables.precision_table(outcomes), tables.scenarios_table(outcomes, design._costs)
    return _result(design, runner, outcomes, precision, scenarios, pd.DataFrame(), [])


def _search(design: Design, runner: Runner) -> DesignResult:
    search = design._search
    assert search
    searcher = Searcher(search, design._base, design._costs, runner)
    outcomes = searcher.answers()
    wanted = np.concatenate([search.wanted(it.preview.index) for it in outcomes])
    precision = tables.precision_table(outcomes).assign(target_cv=np.where(np.isinf(wanted), np.nan, wanted))
    scenarios = tables.scenarios_table(outcomes, design._costs).drop(columns="number")
    scenarios.insert(list(scenarios.columns).index("cost") + 1, "cv_ratio", [searcher.ratio(it) for it in outcomes])
    findings = list(about_answers(scenarios, precision, search.budget, searcher.grid.cost.min()))
    return _result(design, runner, outcomes, precision, scenarios, searcher.frontier(), findings)


def _result(
    design: Design,
    runner: Runner,
    outcomes: Sequence[Outcome],
    precision: pd.DataFrame,
    scenarios: pd.DataFrame,
    frontier: pd.DataFrame,
    findings: list[Finding],
) -> DesignResult:
    findings = [*findings, *Reviewer(outcomes, precision, scenarios).findings()]
    findings.sort(key=lambda it: ("problem", "warning", "note").index(it.severity))
    return DesignResult(
        title=design.title,
        precision=precision,
        scenarios=scenarios,
        correlations=tables.correlations_table(outcomes),
        frontier=frontier,
        findings=pd.DataFrame(findings, columns=list(Finding._fields), dtype=object),
        settings={
            "replicates": runner.replicates or None,
            "seed": runner.seed if runner.replicates else None,
            "swept": design._swept,
            "budget": design._search.budget if design._search else None,
            "design": design._given,
        },
        versions=versions(),
    )
