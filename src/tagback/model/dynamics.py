"""The one rule that advances fish through a step. Each value is a vector over groups of fish and their steps.

Rates are per year. Fish at liberty for d years of a step, and fished evenly, meet

    Z = (F + M) · d        S = exp(−Z)        u = F · d/Z · (1 − S)

A year is the step with d = 1. Where fishing has seasons, the same holds for each season's part of the step.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from tagback.arrays import Floats, Ints
from tagback.calculus import Expr, total
from tagback.calculus.functions import exp, log, mean_decay, running_sum
from tagback.model.lives import Lives
from tagback.study.calendar import INSTANT
from tagback.study.timing import Season

Gear: TypeAlias = tuple[str, str]  # a fishery, and the fate of the fish: kept or released


@dataclass(frozen=True)
class Rates:
    F: Mapping[Gear, Expr]  # the rate at which each gear takes fish, or their tags
    killing: Mapping[Gear, Expr]  # the part of it that kills the fish
    M: Expr
    additivity: Expr
    seasons: Sequence[Season]

    def __getitem__(self, rows: Ints | slice) -> "Rates":
        F, killing = ({gear: rate[rows] for gear, rate in rates.items()} for rates in (self.F, self.killing))
        return Rates(F, killing, self.M[rows], self.additivity[rows], self.seasons)

    def of_fish(self) -> Self:
        """The rates for the fish themselves: one that is let go and lives is still there."""
        return replace(self, F=self.killing)

    def with_loss(self, rate: Expr) -> Self:
        return replace(self, M=self.M + rate)


class Passage(NamedTuple):
    """What a step does to the fish that enter it."""

    Z: Expr  # −log S
    u: dict[Gear, Expr]  # the share that each gear takes


def advance(lives: Lives, rates: Rates) -> Passage:
    Z, u = 0 * rates.M, dict.fromkeys(rates.F, 0 * rates.M)
    for season in rates.seasons:
        part = _part_of(season, lives)
        fishing = {gear: F * (season.effort[gear[0]] * part) for gear, F in rates.F.items()}
        mortality = total(fishing.values()) + rates.M * (season.length * part)
        exposure = exp(-Z) * mean_decay(mortality)
        u = {gear: u[gear] + fishing[gear] * exposure for gear in u}
        Z += mortality
    return Passage(Z if rates.additivity.equals(1).all() else Z + _compensation(lives, rates), u)


def alive(lives: Lives, passage: Passage) -> Expr:
    """The share of a group that is still there at the start of each step: the product of S over earlier steps."""
    return exp(-running_sum(passage.Z, lives.earlier))


def caught(lives: Lives, passage: Passage) -> dict[Gear, Expr]:
    """The share of a group that each gear takes in each step."""
    survivors = alive(lives, passage)
    return {gear: survivors * u for gear, u in passage.u.items()}


def caught_with_a_tag(lives: Lives, rates: Rates, retention: Expr, shedding: Expr) -> dict[Gear, Expr]:
    """The same for fish that still have a tag. Of two tags either will do: P(A or B) = 2 P(A) − P(A and B)."""
    one = {gear: retention * p for gear, p in caught(lives, advance(lives, rates.with_loss(shedding))).items()}
    if "tags" not in lives.steps:
        return one
    second = lives.steps.tags.to_numpy(float) - 1
    both = caught(lives, advance(lives, rates.with_loss(2 * shedding)))
    return {gear: one[gear] + second * (one[gear] - retention * retention * both[gear]) for gear in one}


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
    """What Z gains when a year ends, so that its S = exp(−M) · (1 − b · u), where u = 1 − exp(−F)."""
    killed = total(F * effort(lives, rates.seasons, fishery) for (fishery, _), F in rates.killing.items())
    F = killed.combine(lives.year_ending)
    return -F - log(1 - rates.additivity * (1 - exp(-F)))
