"""Running scenarios: first a look at each, which also checks it, and then the replicates."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import pandas as pd

from tagback.design import tasks
from tagback.design.bar import Bar
from tagback.design.plan import Plan
from tagback.design.pool import Pool
from tagback.design.saved import SavedRun
from tagback.design.tally import STATISTICS, Tally
from tagback.design.tasks import Preview

T = TypeVar("T")


@dataclass(frozen=True)
class Outcome:
    plan: Plan
    preview: Preview
    tally: Tally | None  # none in the instant mode

    def statistics(self) -> pd.DataFrame:
        """Each row's truth, statistics and instant CV."""
        rows = self.preview.rows
        mean, sd, cv = rows.instant_mean, rows.instant_sd, rows.instant_sd / rows.instant_mean.abs()
        found: dict[str, Any]
        if self.tally:
            found = self.tally.statistics(self.preview.centre, rows.truth.to_numpy())
        else:
            bias = (mean - rows.truth).mask((mean - rows.truth).abs() < 1e-9 * rows.truth.abs(), 0)
            found = {"mean": mean, "sd": sd, "cv": cv, "bias": bias, "rmse": (sd**2 + bias**2) ** 0.5}
        table = pd.DataFrame({"truth": rows.truth, **found}).reindex(columns=["truth", *STATISTICS])
        return table.assign(instant_cv=cv, instant_doubt=rows.instant_doubt, derived=rows.derived)


@dataclass(frozen=True)
class Runner:
    pool: Pool
    saved: SavedRun
    progress: Bar
    replicates: int  # 0 in the instant mode
    seed: int

    def each(self, task: Callable[..., T], arguments: Sequence[tuple[Any, ...]], doing: str) -> list[T]:
        bar, results = self.progress.add_task(doing, total=len(arguments)), []
        for result in self.pool.map(task, arguments):
            results.append(result)
            self.progress.advance(bar)
        self.progress.remove_task(bar)
        return results

    def preview(self, plans: Sequence[Plan]) -> list[Preview]:
        return self.each(tasks.preview, [(plan,) for plan in plans], "Preparing")

    def finish(self, plans: Sequence[Plan], previews: Sequence[Preview]) -> list[Outcome]:
        tallies = self._simulate(plans, previews) if self.replicates else {}
        return [Outcome(plan, it, tallies.get(plan.fingerprint)) for plan, it in zip(plans, previews, strict=True)]

    def _simulate(self, plans: Sequence[Plan], previews: Sequence[Preview]) -> dict[str, Tally]:
        self.saved.begin()
        work = {plan.fingerprint: (plan, preview.batch) for plan, preview in zip(plans, previews, strict=True)}
        tallies = {key: tally for key in work if (tally := self.saved.load(key))}
        done = {key: tallies[key].replicates if key in tallies else 0 for key in work}
        if tallies:
            self.progress.say(f"Resuming: {sum(done.values()):,} replicates are done already.")
            if self.saved.other_software:
                self.progress.say("Other versions of the software did those, so a fresh run could differ by chance.")

        def batches() -> Iterator[tuple[Plan, int, int, int]]:
            for key, (plan, size) in work.items():
                for first in range(done[key], self.replicates, size):
                    yield plan, self.seed, first // size, min(size, self.replicates - first)

        bar = self.progress.add_task("Simulating", total=self.replicates * len(work), completed=sum(done.values()))
        for (plan, *_), tally in zip(batches(), self.pool.map(tasks.simulate_batch, batches()), strict=True):
            key = plan.fingerprint
            tallies[key] = tallies[key] + tally if key in tallies else tally
            self.saved.save(key, tallies[key])
            self.progress.advance(bar, tally.replicates)
        self.progress.remove_task(bar)
        return tallies
