"""From the fish that are caught to the tags that are reported."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from tagback.calculus import Expr, total
from tagback.model.cells import Kind
from tagback.model.dynamics import Gear, Rates
from tagback.model.lives import Lives
from tagback.model.movement import follow


@dataclass(frozen=True)
class TagRates:
    """All that decides a tag's fate. Each value is a vector over the rows of some lives."""

    rates: Rates
    retention: Expr
    shedding: Mapping[str, Expr]  # in each area
    reported: Mapping[tuple[Gear, bool], Expr]  # the share of a gear's tags that comes back, by observers or not

    def with_each(self, change: Callable[[Expr], Expr]) -> Self:
        shedding = {area: change(rate) for area, rate in self.shedding.items()}
        reported = {part: change(share) for part, share in self.reported.items()}
        return type(self)(self.rates.with_each(change), change(self.retention), shedding, reported)

    def returns(self, lives: Lives, kinds: list[Kind], areas: np.ndarray | None = None) -> dict[Kind, Expr]:
        """The chance of each kind of return in each row. Groups start in their `areas`, or else where released."""
        caught = self._caught_with_a_tag(lives, lives.starts.get("release_area") if areas is None else areas)
        parts = {(*gear, observed): caught[gear] * share for (gear, observed), share in self.reported.items()}
        return {kind: total(p for part, p in parts.items() if kind.counts(part)) for kind in kinds}

    def _caught_with_a_tag(self, lives: Lives, areas: object) -> dict[Gear, Expr]:
        """Of two tags either will do: P(A or B) = 2 P(A) − P(A and B)."""
        retention, constant, groups = self.retention, self.retention.tape.constant, len(lives.starts)
        start = {area: constant(np.asarray(areas == area) if area else np.ones(groups)) for area in self.rates.M}
        caught = follow(lives, self.rates.with_loss(self.shedding), start).caught
        one = {gear: retention * p for gear, p in caught.items()}
        if "tags" not in lives.steps or not (second := lives.steps.tags.to_numpy(float) - 1).any():
            return one
        both = follow(lives, self.rates.with_loss(self.shedding, 2), start).caught
        return {gear: one[gear] + second * (one[gear] - retention * retention * both[gear]) for gear in one}
