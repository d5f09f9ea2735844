"""The one rule that advances fish through a step. Each value is a vector over groups of fish and their steps.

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
from tagback.calculus import Expr, total
from tagback.calculus.functions import exp, log, mean_decay
from tagback.model.lives import Lives
from tagback.study.calendar import INSTANT
from tagback.study.timing import Season

Key = TypeVar("Key")


class Gear(NamedTuple):
    """One way in which a tag is taken. The fishery and the area are empty where a study names none."""

    fishery: str
    area: str
    fate: str = "kept"  # or released


@dataclass(frozen=True)
class Rates:
    F: Mapping[Gear, Expr]  # the rate at which each gear takes fish, or their tags
    killing: Mapping[Gear, Expr]  # the part of it that kills the fish
    M: Mapping[str, Expr]  # in each area
    movement: Mapping[tuple[str, str], Expr]  # from one area to another
    additivity: Expr
    seasons: Sequence[Season]
    movement_timing: str
    unseen: Mapping[Gear, Expr] = field(default_factory=dict)  # the part of F after which a tag goes on, unreported

    def __getitem__(self, rows: Ints | slice) -> Self:
        return self.with_each(lambda rate: rate[rows])

    def with_each(self, change: Callable[[Expr], Expr]) -> Self:
        def changed(rates: Mapping[Key, Expr]) -> dict[Key, Expr]:
            return {key: change(rate) for key, rate in rates.items()}

        F = changed(self.F)
        killing = {gear: F[gear] if rate is self.F[gear] else change(rate) for gear, rate in self.killing.items()}
        M, movement, unseen = changed(self.M), changed(self.movement), changed(self.unseen)
        return replace(
            self, F=F, killing=killing, M=M, movement=movement, additivity=change(self.additivity), unseen=unseen
        )

    def of_fish(self) -> Self:
        """The rates for the fish themselves: one that is let go and lives is still there."""
        return replace(self, F=self.killing, unseen={})

    def harmless_where(self, rows: Mask) -> Self:
        """In these rows fish only move."""
        harmless = self.with_each(lambda rate: rate * np.where(rows, 0.0, 1.0))
        return replace(harmless, movement=self.movement, additivity=self.additivity)

    def with_loss(self, rates: Mapping[str, Expr], times: int = 1) -> Self:
        return replace(self, M={area: M + times * rates[area] for area, M in self.M.items()})


class Spell(NamedTuple):
    """The part of a season that the fish live through in a step."""

    d: Floats
    fishing: dict[Gear, Expr]  # F · d
    Z: dict[str, Expr]


class Passage(NamedTuple):
    """What a step does to the fish that stay in an area."""

    Z: dict[str, Expr]  # −log S
    u: dict[Gear, Expr]  # the share that each gear takes


def advance(lives: Lives, rates: Rates) -> Passage:
    nothing = rates.additivity.lift(0)
    Z, u = dict.fromkeys(rates.M, nothing), dict.fromkeys(rates.F, nothing)
    for spell in spells(lives, rates):
        exposure = {area: exp(-Z[area]) * mean_decay(spell.Z[area]) for area in Z}
        u = {gear: u[gear] + spell.fishing[gear] * exposure[gear.area] for gear in u}
        Z = {area: Z[area] + spell.Z[area] for area in Z}
    if not rates.additivity.equals(1).all():
        Z = {area: Z[area] + _compensation(lives, rates) for area in Z}
    return Passage(Z, u)


def spells(lives: Lives, rates: Rates) -> Iterator[Spell]:
    for season in rates.seasons:
        part = _part_of(season, lives)
        d, fishing = season.length * part, {}
        losses = {area: [M * d] for area, M in rates.M.items()}
        for gear, F in rates.F.items():
            effort = season.effort[gear.fishery] * part
            fishing[gear] = F * effort
            losses[gear.area].append((F - rates.unseen[gear]) * effort if gear in rates.unseen else fishing[gear])
        yield Spell(d, fishing, {area: total(parts) for area, parts in losses.items()})


def effort(lives: Lives, seasons: Sequence[Season], fishery: str) -> Floats:
    """The share of a fishery's yearly effort that the fish meet in each step."""
    return np.asarray(sum(season.effort[fishery] * _part_of(season, lives) for season in seasons))


def _part_of(season: Season, lives: Lives) -> Floats:
    """The share of a season that the fish live through in each step. A pulse between two steps is in the later one."""
    if not season.length:
        moment = min(season.start, 1 - 2 * INSTANT) + INSTANT
        return ((lives.since < moment) & (moment < lives.until)).astype(float)
    overlap = np.minimum(lives.until, season.start + season.length) - np.maximum(lives.since, season.start)
    return np.where(overlap > INSTANT, overlap / season.length, 0)


def _compensation(lives: Lives, rates: Rates) -> Expr:
    """What Z gains when a year ends, so that its S = exp(−M) · (1 − b · u), where u = 1 − exp(−F). For one area."""
    killed = total(F * effort(lives, rates.seasons, gear.fishery) for gear, F in rates.killing.items())
    F = killed.combine(lives.year_ending)
    return -F - log(1 - rates.additivity * (1 - exp(-F)))
