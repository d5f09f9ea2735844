"""Survival and capture within a year. Each value is a vector over groups of fish and their years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from tagback.calculus import Expr, total
from tagback.calculus.functions import exp, log, mean_decay
from tagback.model.layout import Lives
from tagback.study.timing import Period

Gear: TypeAlias = tuple[str, str]  # a fishery, and the fate of the fish: kept or released


@dataclass(frozen=True)
class Rates:
    F: Mapping[Gear, Expr]  # the rate at which each gear takes fish, or their tags
    killing: Mapping[Gear, Expr]  # the part of it that kills the fish
    M: Expr
    additivity: Expr
    periods: Sequence[Period]

    def of_fish(self) -> "Rates":
        """The rates for the fish themselves: one that is let go and lives is still there."""
        return Rates(self.killing, self.killing, self.M, self.additivity, self.periods)

    def with_loss(self, rate: Expr) -> "Rates":
        return Rates(self.F, self.killing, self.M + rate, self.additivity, self.periods)


def total_mortality(rates: Rates) -> Expr:
    """Z = −log S. With compensation, S = exp(−M) · (1 − b · u), where u = 1 − exp(−F)."""
    Z = total(rates.F.values()) + rates.M
    if rates.additivity.equals(1).all():
        return Z
    F = total(rates.killing.values())
    return Z - F - log(1 - rates.additivity * (1 - exp(-F)))


def exploitation(rates: Rates) -> dict[Gear, Expr]:
    """u = F/Z · (1 − exp(−Z)) for each gear, summed over the periods of the year."""
    u = {gear: 0 * F for gear, F in rates.F.items()}
    Z_so_far = 0 * rates.M
    for period in rates.periods:
        F = {gear: rate * period.effort[gear[0]] for gear, rate in rates.F.items()}
        Z = total(F.values()) + rates.M * period.length
        exposure = exp(-Z_so_far) * mean_decay(Z)
        u = {gear: u[gear] + F[gear] * exposure for gear in u}
        Z_so_far += Z
    return u


def alive(lives: Lives, rates: Rates) -> Expr:
    """The share of a group that is still there at the start of the year: the product of S over earlier years."""
    return exp(-lives.sum_of_earlier(total_mortality(rates)))


def caught(lives: Lives, rates: Rates) -> dict[Gear, Expr]:
    """The share of a group that each gear takes in the year."""
    survivors = alive(lives, rates)
    return {gear: survivors * u for gear, u in exploitation(rates).items()}


def caught_with_a_tag(lives: Lives, rates: Rates, retention: Expr, shedding: Expr) -> dict[Gear, Expr]:
    """The same for fish that still have a tag. Of two tags either will do: P(A or B) = 2 P(A) − P(A and B)."""
    one = {gear: retention * p for gear, p in caught(lives, rates.with_loss(shedding)).items()}
    if "tags" not in lives.years:
        return one
    second = lives.years.tags.to_numpy(float) - 1
    both = caught(lives, rates.with_loss(2 * shedding))
    return {gear: one[gear] + second * (one[gear] - retention * retention * both[gear]) for gear in one}
