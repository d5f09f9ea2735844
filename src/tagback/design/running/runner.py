"""Running scenarios: first a preview of each, which also checks it, and then its replicates in batches."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import ceil
from typing import Any, TypeVar

import numpy as np

from tagback.arrays import Floats
from tagback.design import tasks
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import Preview, ReplicateSetup, preview
from tagback.design.evaluation.tally import Tally
from tagback.design.file.costs import Costs
from tagback.design.file.plan import Plan
from tagback.design.running.pool import Pool
from tagback.design.running.progress import Progress
from tagback.design.running.saved import SavedRun
from tagback.errors import InputError

T = TypeVar("T")
MOST_KEPT_ESTIMATES = 5_000_000


@dataclass
class ScenarioRun:
    """The replicates of one scenario, so far."""

    plan: Plan
    preview: Preview
    tally: Tally | None = None
    kept: list[Floats] = field(default_factory=list)  # with keep_replicates, the estimates of each batch

    @property
    def replicates_done(self) -> int:
        return self.tally.replicates if self.tally else 0


@dataclass(frozen=True)
class Runner:
    """Takes plans to their outcomes on a pool, while it shows progress and saves the finished work."""

    pool: Pool
    saved: SavedRun
    progress: Progress
    costs: Costs
    replicates: int  # for each scenario; 0 in the instant mode
    seed: int
    keep_replicates: bool

    def map(self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], title: str) -> list[T]:
        """The task's result for each tuple of arguments, as one stage of progress."""
        results = []
        with self.progress.stage(title, len(arguments)) as advance:
            for result in self.pool.map(task, arguments):
                results.append(result)
                advance(1)
        return results

    def previews(self, plans: Sequence[Plan]) -> list[Preview]:
        will_simulate = self.replicates > 0
        return self.map(preview, [(plan, self.costs, will_simulate) for plan in plans], "Preparing")

    def outcomes(self, plans: Sequence[Plan], previews: Sequence[Preview]) -> list[Outcome]:
        """Each plan's outcome: simulated, or in the instant mode from its preview alone."""
        scenarios = list(zip(plans, previews, strict=True))
        if not self.replicates:
            return [Outcome(plan, preview, None) for plan, preview in scenarios]
        if self.keep_replicates:
            _refuse_too_many_kept(self.replicates * sum(len(preview.index) for preview in previews))
        runs = {plan.fingerprint: ScenarioRun(plan, preview) for plan, preview in scenarios}  # equal plans share one
        self._resume(list(runs.values()))
        self._simulate(runs)
        outcomes = []
        for plan, plan_preview in scenarios:
            run = runs[plan.fingerprint]
            kept = np.concatenate(run.kept, axis=2) if self.keep_replicates else None
            outcomes.append(Outcome(plan, plan_preview, run.tally, kept))
        return outcomes

    def _resume(self, runs: Sequence[ScenarioRun]) -> None:
        """Gives each run the work that was saved for it."""
        if self.saved.is_unidentified:
            self.progress.inform(
                "The saved work is damaged and does not say which run it is from, so it is done again."
            )
        self.saved.begin()
        for run in runs:
            self._load(run)
        if done := sum(run.replicates_done for run in runs):
            self.progress.inform(f"Resuming: {done:,} replicates are done already.")
            if self.saved.is_from_other_versions:
                self.progress.inform("Other versions of the software did those, so a fresh run could differ by chance.")

    def _load(self, run: ScenarioRun) -> None:
        """Gives a run its saved tally, unless the estimates that are to be kept with it are missing."""
        tally = self.saved.load(run.plan.fingerprint)
        if not tally:
            return
        if self.keep_replicates:
            batches = ceil(tally.replicates / tasks.batch_size(run.preview))
            kept = self.saved.load_kept(run.plan.fingerprint, batches)
            if kept is None:
                return
            run.kept = kept
        run.tally = tally

    def _simulate(self, runs: dict[str, ScenarioRun]) -> None:
        """Draws and fits the replicates that the runs still lack, and saves the work after each batch."""
        done_before = {key: run.replicates_done for key, run in runs.items()}

        def batches() -> Iterator[tuple[Plan, ReplicateSetup, int, int, int, bool]]:
            """The arguments of `simulate_batch`. They are not listed, so that memory does not grow with the run."""
            for key, run in runs.items():
                size = tasks.batch_size(run.preview)
                for first in range(done_before[key], self.replicates, size):
                    count = min(size, self.replicates - first)
                    yield run.plan, run.preview.aim, self.seed, first // size, count, self.keep_replicates

        with self.progress.simulation_stage(self.replicates * len(runs), sum(done_before.values())) as advance:
            keys = (plan.fingerprint for plan, *_ in batches())
            results = self.pool.map(tasks.simulate_batch, batches())
            for key, (tally, kept) in zip(keys, results, strict=True):
                run = runs[key]
                run.tally = run.tally + tally if run.tally else tally
                if kept is not None:
                    self.saved.save_kept(key, len(run.kept), kept)
                    run.kept.append(kept)
                self.saved.save(key, run.tally)
                advance(tally.replicates)


def _refuse_too_many_kept(estimates: int) -> None:
    if estimates > MOST_KEPT_ESTIMATES:
        raise InputError(
            f"keep_replicates: that would be {estimates:,} estimates, and the limit is {MOST_KEPT_ESTIMATES:,}. Use "
            "fewer replicates or scenarios."
        )
