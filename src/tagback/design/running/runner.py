"""Running scenarios: first a look at each, which also checks it, and then the replicates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from tagback.arrays import Floats
from tagback.design import tasks
from tagback.design.evaluation.outcome import Outcome
from tagback.design.evaluation.preview import Aim, Preview, preview
from tagback.design.evaluation.tally import Tally
from tagback.design.file.costs import Costs
from tagback.design.file.plan import Plan
from tagback.design.running.pool import Pool
from tagback.design.running.progress import Progress
from tagback.design.running.saved import SavedRun
from tagback.errors import InputError

T = TypeVar("T")
MOST_KEPT = 5_000_000  # estimates


@dataclass
class Run:
    """The replicates of one scenario, so far."""

    plan: Plan
    preview: Preview
    tally: Tally | None = None
    kept: list[Floats] = field(default_factory=list)

    @property
    def done(self) -> int:
        return self.tally.replicates if self.tally else 0


@dataclass(frozen=True)
class Runner:
    pool: Pool
    saved: SavedRun
    progress: Progress
    costs: Costs
    replicates: int  # 0 in the instant mode
    seed: int
    keep: bool  # every replicate's estimates

    def each(self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], doing: str) -> list[T]:
        results = []
        with self.progress.stage(doing, len(arguments)) as advance:
            for result in self.pool.map(task, arguments):
                results.append(result)
                advance(1)
        return results

    def preview(self, plans: Sequence[Plan]) -> list[Preview]:
        return self.each(preview, [(plan, self.costs, self.replicates > 0) for plan in plans], "Preparing")

    def finish(self, plans: Sequence[Plan], previews: Sequence[Preview]) -> list[Outcome]:
        if not self.replicates:
            return [Outcome(plan, it, None) for plan, it in zip(plans, previews, strict=True)]
        if self.keep and (count := self.replicates * sum(len(it.index) for it in previews)) > MOST_KEPT:
            raise InputError(
                f"keep_replicates: that would be {count:,} estimates, and the limit is {MOST_KEPT:,}. Use fewer "
                "replicates or scenarios."
            )
        runs = {plan.fingerprint: Run(plan, it) for plan, it in zip(plans, previews, strict=True)}
        self._resume(list(runs.values()))
        self._simulate(runs)
        return [
            Outcome(plan, it, run.tally, np.concatenate(run.kept, axis=2) if self.keep else None)
            for plan, it in zip(plans, previews, strict=True)
            for run in [runs[plan.fingerprint]]
        ]

    def _resume(self, runs: Sequence[Run]) -> None:
        if self.saved.is_unknown:
            self.progress.say("The saved work is damaged and does not say which run it is from, so it is done again.")
        self.saved.begin()
        for run in runs:
            if tally := self.saved.load(run.plan.fingerprint):
                batches = -(-tally.replicates // tasks.batch_size(run.preview))
                if (kept := self.saved.load_kept(run.plan.fingerprint, batches * self.keep)) is not None:
                    run.tally, run.kept = tally, kept
        if done := sum(run.done for run in runs):
            self.progress.say(f"Resuming: {done:,} replicates are done already.")
            if self.saved.other_software:
                self.progress.say("Other versions of the software did those, so a fresh run could differ by chance.")

    def _simulate(self, runs: dict[str, Run]) -> None:
        done = {key: run.done for key, run in runs.items()}

        def batches() -> Iterator[tuple[Plan, Aim, int, int, int, bool]]:
            for key, run in runs.items():
                for first in range(done[key], self.replicates, size := tasks.batch_size(run.preview)):
                    count = min(size, self.replicates - first)
                    yield run.plan, run.preview.aim, self.seed, first // size, count, self.keep

        with self.progress.replicates(self.replicates * len(runs), sum(done.values())) as advance:
            for (plan, *_), (tally, kept) in zip(
                batches(), self.pool.map(tasks.simulate_batch, batches()), strict=True
            ):
                run = runs[plan.fingerprint]
                run.tally = run.tally + tally if run.tally else tally
                if kept is not None:
                    self.saved.save_kept(plan.fingerprint, len(run.kept), kept)
                    run.kept.append(kept)
                self.saved.save(plan.fingerprint, run.tally)
                advance(tally.replicates)
