"""Evaluating a design: its options are checked, its sweep or search is run, and its result is put together."""

import os
from collections.abc import Callable, Sequence
from contextlib import closing

import numpy as np
import pandas as pd

from tagback.analysis.provenance import versions
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.scenario_cache import trim_cache
from tagback.design.file.checks import refuse_unused
from tagback.design.file.definition import Design, as_design
from tagback.design.file.goals import Search
from tagback.design.file.plan import fingerprint
from tagback.design.result import DesignResult, refuse_folder_of_a_fit
from tagback.design.results import assemble
from tagback.design.results.findings import about_answers, about_scenarios
from tagback.design.running.choose import choose_pool
from tagback.design.running.progress import Progress
from tagback.design.running.runner import Runner
from tagback.design.running.saved import SavedRun
from tagback.design.search.answers import cv_ratio
from tagback.design.search.grid import GridSearch
from tagback.design.simulation import LARGEST_SEED
from tagback.design.stopping import orderly_stop
from tagback.errors import InputError
from tagback.tables.arguments import as_path, check_flags, whole_number
from tagback.verdict.finding import Finding

DEFAULT_REPLICATES = 1000
DEFAULT_SEED = 1
MOST_REPLICATES = 10**8
MOST_WORKERS = 256
SCENARIOS_IN_A_SEARCH = 4  # roughly, to judge how many workers it is worth
SEVERITIES = ("problem", "warning", "note")  # the order of the findings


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
    if instant:
        _refuse_in_instant_mode(keep_replicates=keep_replicates or None, replicates=replicates, seed=seed)
    _check_workers(workers, scheduler)
    if instant:
        replicates = 0
    else:
        replicates = DEFAULT_REPLICATES if replicates is None else replicates
        replicates = whole_number(replicates, "replicates", 2, MOST_REPLICATES)
    seed = whole_number(DEFAULT_SEED if seed is None else seed, "seed", 0, LARGEST_SEED)
    design = as_design(design)
    folder = None if out is None else as_path(out, "out")
    if folder:
        refuse_folder_of_a_fit(folder)

    saved = SavedRun(folder, {"design": _fingerprint_of(design), "number of replicates": replicates, "seed": seed})
    display = Progress(progress)
    expected_plans = design._plans * SCENARIOS_IN_A_SEARCH if design._search else design._plans
    with orderly_stop():
        with closing(choose_pool(expected_plans, replicates, workers, scheduler, display)) as pool:
            runner = Runner(pool, saved, display, design._costs, replicates, seed, keep_replicates)
            result = _run_search(design, design._search, runner) if design._search else _run_sweep(design, runner)
        trim_cache()
        if folder:
            result.save(folder)
    saved.discard()
    return result


def _refuse_in_instant_mode(**options: object) -> None:
    """Refuses any of these options of simulation that is not None."""
    for name, value in options.items():
        if value is not None:
            raise InputError(f"{name}: would have no effect, because the instant mode simulates nothing.")


def _check_workers(workers: int | None, scheduler: str | None) -> None:
    if workers is not None:
        whole_number(workers, "workers", 1, MOST_WORKERS)
        if scheduler is not None:
            raise InputError("workers: would have no effect, because the scheduler's own workers are used.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("scheduler: must be an address, such as tcp://127.0.0.1:8786.")


def _fingerprint_of(design: Design) -> str:
    """The hash by which a saved run knows its design. What enters it is part of the format of saved runs."""
    plans = [plan.fingerprint for plan in design._plans]
    return fingerprint([plans, design._given.get("search"), design._costs.given])


def _run_sweep(design: Design, runner: Runner) -> DesignResult:
    previews = runner.previews(design._plans)
    refuse_unused([preview.idle for preview in previews], design._base.file)
    outcomes = runner.outcomes(design._plans, previews)
    return _result(
        design,
        runner,
        outcomes,
        search_findings=[],
        precision=assemble.precision_table(outcomes),
        scenarios=assemble.scenarios_table(outcomes, design._costs),
        frontier=pd.DataFrame(),
    )


def _run_search(design: Design, search: Search, runner: Runner) -> DesignResult:
    from tagback.design.search.allocation import AllocationSearch  # which loads SciPy's optimisers

    method = AllocationSearch if search.allocate else GridSearch
    answers = method(search, design._base, runner).answers()
    outcomes = answers.outcomes
    target_cv = np.concatenate([search.wanted(outcome.preview.index) for outcome in outcomes])
    precision = assemble.precision_table(outcomes).assign(target_cv=np.where(np.isinf(target_cv), np.nan, target_cv))
    scenarios = assemble.scenarios_table(outcomes, design._costs).drop(columns="number")
    after_cost = list(scenarios.columns).index("cost") + 1
    scenarios.insert(after_cost, "cv_ratio", [cv_ratio(search, outcome) for outcome in outcomes])
    return _result(
        design,
        runner,
        outcomes,
        search_findings=[*about_answers(scenarios, precision, search.budget, answers.least_cost), *answers.findings],
        precision=precision,
        scenarios=scenarios,
        frontier=answers.frontier,
        allocation=assemble.allocation_table(outcomes, search.allocate),
        robustness=answers.robustness,
    )


def _result(
    design: Design, runner: Runner, outcomes: Sequence[Outcome], search_findings: list[Finding], **tables: pd.DataFrame
) -> DesignResult:
    """The result, from these tables and from those that a sweep and a search make alike."""
    findings = [*search_findings, *about_scenarios(outcomes, tables["precision"], tables["scenarios"])]
    findings.sort(key=lambda finding: SEVERITIES.index(finding.severity))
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
