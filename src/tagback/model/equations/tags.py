"""From the fish that are caught to the tags that are reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tagback.autodiff import Expr, total
from tagback.model.equations.dynamics import Rates
from tagback.model.equations.movement import follow
from tagback.model.layout.cells import Fleet, ReturnKind
from tagback.model.layout.cohort_steps import CohortSteps


@dataclass(frozen=True)
class TagRates:
    """All that decides a tag's fate. Each value is a vector over some steps."""

    rates: Rates
    retention: Expr
    shedding: Mapping[str, Expr]  # in each area
    reported: Mapping[tuple[Fleet, bool], Expr]  # the share of a fleet's tags that comes back, by observers or not

    def with_each(self, change: Callable[[Expr], Expr]) -> Self:
        shedding = {area: change(rate) for area, rate in self.shedding.items()}
        reported = {part: change(share) for part, share in self.reported.items()}
        return type(self)(self.rates.with_each(change), change(self.retention), shedding, reported)

    def returns(
        self, steps: CohortSteps, kinds: list[ReturnKind], areas: np.ndarray | None = None
    ) -> dict[ReturnKind, Expr]:
        """The chance of each kind of return in each step. Groups start in their `areas`, or else where released."""
        caught = self._caught_with_a_tag(steps, steps.starts.get("release_area") if areas is None else areas)
        returned = {(fleet, observed): caught[fleet] * share for (fleet, observed), share in self.reported.items()}
        return {kind: total(p for part, p in returned.items() if kind.includes(*part)) for kind in kinds}

    def _caught_with_a_tag(self, steps: CohortSteps, areas: object) -> dict[Fleet, Expr]:
        """Of two tags either will do: P(A or B) = 2 P(A) − P(A and B)."""
        retention, tape = self.retention, self.retention.tape
        everywhere = np.ones(len(steps.starts))
        start = {area: tape.constant(np.asarray(areas == area) if area else everywhere) for area in self.rates.M}
        caught = follow(steps, self.rates.with_loss(self.shedding), start).caught
        one = {fleet: retention * p for fleet, p in caught.items()}
        if "tags" not in steps.labels or (steps.labels.tags == 1).all():
            return one
        has_second = steps.labels.tags.to_numpy(float) - 1
        both = follow(steps, self.rates.with_loss(self.shedding, tags=2), start).caught
        return {fleet: one[fleet] + has_second * (one[fleet] - retention * retention * both[fleet]) for fleet in one}
