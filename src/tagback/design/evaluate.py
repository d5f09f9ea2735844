"""From a design to its result."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from tagback.analysis.provenance import versions
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.shelf import make_room
from tagback.design.file.checks import refuse_idle
from tagback.design.file.definition import Design, as_design
from tagback.design.file.plan import fingerprint
from tagback.design.file.values import whole_number
from tagback.design.result import DesignResult, refuse_folder_of_a_fit
from tagback.design.results import assemble
from tagback.design.results.findings import Reviewer, about_answers
from tagback.design.running.choose import pool_for
from tagback.design.running.progress import Progress
from tagback.design.running.runner import Runner
from tagback.design.running.saved import SavedRun
from tagback.design.search.answers import cv_ratio
from tagback.design.search.grid import GridSearch
from tagback.design.simulation import LARGEST_SEED
from tagback.design.stopping import orderly_stop
from tagback.errors import InputError
from tagback.tables.arguments import as_path, check_flags
from tagback.verdict.finding import Finding

REPLICATES, MOST_REPLICATES, MOST_WORKERS = 1000, 10**8, 256


def evaluate_design(
    design: Design | str | os.PathLike[str],
    *,
    replicates: int | None = None,
    seed: int | None = None,
    instant: bool = False,
    keep_replicates: bool = False,
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | Callable[[int, int], object] = False,
) -> DesignResult:
    """The precision of each scenario of a design, or the answers to its search.

    There are 1,000 `replicates` with `seed` 1 by default; `instant` uses expected information instead.
    `keep_replicates` keeps every estimate of each. With a folder `out`, the results are written there, and a run that
    was stopped resumes. The work is shared among `workers` processes (by default all cores, if the run is long
    enough), or sent to the Dask `scheduler` at that address. `progress` may be a function, which is called with the
    replicates done and planned so far; whatever it raises stops the run.
    """
    check_flags(instant=instant, keep_replicates=keep_replicates, progress=callable(progress) or progress)
    if instant and keep_replicates:
        raise InputError("keep_replicates: would have no effect, because the instant mode simulates nothing.")
    replicates, seed = _check_options(replicates, seed, instant, workers, scheduler)
    design, folder = as_design(design), None if out is None else as_path(out, "out")
    if folder:
        refuse_folder_of_a_fit(folder)
    plans, search, costs = design._plans, design._search, design._costs
    identity = fingerprint([[plan.fingerprint for plan in plans], design._given.get("search"), costs.given])
    saved = SavedRun(folder, {"design": identity, "number of replicates": replicates, "seed": seed})
    shown = Progress(progress)
    with orderly_stop():
        with closing(pool_for(plans * (4 if search else 1), replicates, workers, scheduler, shown)) as pool:
            runner = Runner(pool, saved, shown, costs, replicates, seed, keep_replicates)
            result = _search(design, runner) if search else _sweep(design, runner)
        make_room()
        if folder:
            result.save(folder)
    if folder:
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


def _sweep(design: Design, runner: Runner) -> DesignResult:
    previews = runner.preview(design._plans)
    refuse_idle([it.idle for it in previews], design._base.file)
    outcomes = runner.finish(design._plans, previews)
    precision, scenarios = assemble.precision_table(outcomes), assemble.scenarios_table(outcomes, design._costs)
    return _result(design, runner, outcomes, [], precision=precision, scenarios=scenarios, frontier=pd.DataFrame())


def _search(design: Design, runner: Runner) -> DesignResult:
    from tagback.design.search.allocation import Allocation  # which loads SciPy's optimisers

    search = design._search
    assert search
    answers = (Allocation if search.allocate else GridSearch)(search, design._base, runner).answers()
    outcomes = answers.outcomes
    wanted = np.concatenate([search.wanted(it.preview.index) for it in outcomes])
    precision = assemble.precision_table(outcomes).assign(target_cv=np.where(np.isinf(wanted), np.nan, wanted))
    scenarios = assemble.scenarios_table(outcomes, design._costs).drop(columns="number")
    scenarios.insert(list(scenarios.columns).index("cost") + 1, "cv_ratio", [cv_ratio(search, it) for it in outcomes])
    return _result(
        design,
        runner,
        outcomes,
        [*about_answers(scenarios, precision, search.budget, answers.least_cost), *answers.findings],
        precision=precision,
        scenarios=scenarios,
        frontier=answers.frontier,
        allocation=assemble.allocation_table(outcomes, search.allocate),
        robustness=answers.robustness,
    )


def _result(
    design: Design, runner: Runner, outcomes: Sequence[Outcome], findings: list[Finding], **tables: pd.DataFrame
) -> DesignResult:
    findings = [*findings, *Reviewer(outcomes, tables["precision"], tables["scenarios"]).findings()]
    findings.sort(key=lambda it: ("problem", "warning", "note").index(it.severity))
    return DesignResult(
        title=design.title,
        **tables,
        correlations=assemble.correlations_table(outcomes),
        costs=assemble.costs_table(outcomes, design._costs),
        replicates=assemble.replicates_table(outcomes, tables["precision"]),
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
