"""Baranov's equations, which advance fish through a step. Each value is a vector over groups of fish and their steps.

Rates are per year. Fish at liberty for d years of a step, and fished evenly, meet

    Z = (F + M) · d        S = exp(−Z)        u = F · d/Z · (1 − S)

A year is the step with d = 1. Where fishing has seasons, the same holds for each season's part of the step.
This is what befalls a fish in one area; `movement.py` takes it from one to another.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self, TypeVar

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, total
from tagback.autodiff.functions import exp, log, mean_decay
from tagback.model.layout.cells import Fleet
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.study.calendar import INSTANT
from tagback.study.timing import Season

Key = TypeVar("Key")


@dataclass(frozen=True)
class Rates:
    """The instantaneous rates in each of some steps."""

    F: Mapping[Fleet, Expr]  # the rate at which each fleet takes fish, or their tags
    killing: Mapping[Fleet, Expr]  # the part of it that kills the fish
    M: Mapping[str, Expr]  # in each area
    movement: Mapping[tuple[str, str], Expr]  # from one area to another
    additivity: Expr
    seasons: Sequence[Season]
    movement_timing: str
    unseen: Mapping[Fleet, Expr] = field(default_factory=dict)  # the part of F after which a tag goes on, unreported

    def __getitem__(self, rows: Ints | slice) -> Self:
        return self.with_each(lambda rate: rate[rows])

    def with_each(self, change: Callable[[Expr], Expr]) -> Self:
        """With one change made to every rate."""

        def changed(rates: Mapping[Key, Expr]) -> dict[Key, Expr]:
            return {key: change(rate) for key, rate in rates.items()}

        F = changed(self.F)
        killing = {fleet: F[fleet] if rate is self.F[fleet] else change(rate) for fleet, rate in self.killing.items()}
        return replace(
            self,
            F=F,
            killing=killing,
            M=changed(self.M),
            movement=changed(self.movement),
            unseen=changed(self.unseen),
            additivity=change(self.additivity),
        )

    def of_fish(self) -> Self:
        """The rates for the fish themselves: one that is let go and lives is still there."""
        return replace(self, F=self.killing, unseen={})

    def harmless_where(self, rows: Mask) -> Self:
        """The rates if, in these rows, fish only move."""
        harmless = self.with_each(lambda rate: rate * np.where(rows, 0.0, 1.0))
        return replace(harmless, movement=self.movement, additivity=self.additivity)

    def with_loss(self, shedding: Mapping[str, Expr], tags: int = 1) -> Self:
        """The rates for fish that count only while they keep all of so many tags."""
        return replace(self, M={area: M + tags * shedding[area] for area, M in self.M.items()})


class SeasonInterval(NamedTuple):
    """The part of a season that the fish live through in a step."""

    d: Floats
    fishing: dict[Fleet, Expr]  # F · d
    Z: dict[str, Expr]


class StepMortality(NamedTuple):
    """What a step does to the fish that stay in an area."""

    Z: dict[str, Expr]  # −log S
    u: dict[Fleet, Expr]  # the share that each fleet takes


def advance(steps: CohortSteps, rates: Rates) -> StepMortality:
    """Baranov's Z, and each fleet's u, in each step."""
    zero = rates.additivity.lift(0)
    Z = dict.fromkeys(rates.M, zero)
    u = dict.fromkeys(rates.F, zero)
    for interval in season_intervals(steps, rates):
        mean_alive = {area: exp(-Z[area]) * mean_decay(interval.Z[area]) for area in Z}
        u = {fleet: u[fleet] + interval.fishing[fleet] * mean_alive[fleet.area] for fleet in u}
        Z = {area: Z[area] + interval.Z[area] for area in Z}
    if not rates.additivity.equals(1).all():
        Z = {area: Z[area] + _compensation(steps, rates) for area in Z}
    return StepMortality(Z, u)


def season_intervals(steps: CohortSteps, rates: Rates) -> Iterator[SeasonInterval]:
    for season in rates.seasons:
        part = _part_of(season, steps)
        d = season.length * part
        fishing = {}
        losses = {area: [M * d] for area, M in rates.M.items()}
        for fleet, F in rates.F.items():
            effort = season.effort[fleet.fishery] * part
            fishing[fleet] = F * effort
            losses[fleet.area].append((F - rates.unseen[fleet]) * effort if fleet in rates.unseen else fishing[fleet])
        yield SeasonInterval(d, fishing, {area: total(parts) for area, parts in losses.items()})


def effort(steps: CohortSteps, seasons: Sequence[Season], fishery: str) -> Floats:
    """The share of a fishery's yearly effort that the fish meet in each step."""
    return np.asarray(sum(season.effort[fishery] * _part_of(season, steps) for season in seasons))


def _part_of(season: Season, steps: CohortSteps) -> Floats:
    """The share of a season that the fish live through in each step. A pulse between two steps is in the later one."""
    if not season.length:
        moment = min(season.start, 1 - 2 * INSTANT) + INSTANT
        return ((steps.since < moment) & (moment < steps.until)).astype(float)
    overlap = np.minimum(steps.until, season.start + season.length) - np.maximum(steps.since, season.start)
    return np.where(overlap > INSTANT, overlap / season.length, 0)


def _compensation(steps: CohortSteps, rates: Rates) -> Expr:
    """What Z gains when a year ends, so that its S = exp(−M) · (1 − b · u), where u = 1 − exp(−F). For one area."""
    killed = total(F * effort(steps, rates.seasons, fleet.fishery) for fleet, F in rates.killing.items())
    F = killed.combine(steps.year_ending)
    return -F - log(1 - rates.additivity * (1 - exp(-F)))
