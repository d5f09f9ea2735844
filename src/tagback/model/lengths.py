"""The lengths of growing fish, and the few round ones at which results are shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.model.lives import Lives
from tagback.model.where import distinct
from tagback.study.data import Data
from tagback.study.growth import LENGTH, Growth
from tagback.study.parameter import ParameterSetting
from tagback.study.settings import Settings
from tagback.study.terms import CURVES, TRENDS, Factor
from tagback.study.timing import Season

SHOWN = "_shown"  # marks a place that no fish need be at
MOST_SHOWN = 20
MOST_GROWTH = 0.05  # in one part of a step, as a share of the greatest length
MOMENT = 1e-6  # of a year: the part that holds a pulse


def at_times(growth: Growth, lives: Lives, time: Floats) -> Floats:
    """The length of each row's fish at its own time."""
    born = lives.steps.cohort.to_numpy(float) if "cohort" in lives.steps else np.nan
    return growth.lengths(lives.steps, time - lives.began, time - born)


@dataclass(frozen=True)
class Growing:
    """How a model's rates change as fish grow: at size `limits`, or `smoothly`."""

    growth: Growth
    limits: tuple[float, ...]
    smoothly: bool

    @classmethod
    def of(cls, growth: Growth, settings: Settings) -> Self:
        after_release = [it for name, it in settings.parameters.items() if name not in ("tag_survival", "retention")]
        return cls(growth, tuple(block_starts(after_release).tolist()), give_smooth_rates(after_release))

    def cut(self, lives: Lives, seasons: Sequence[Season]) -> Lives:
        """Into parts for each of which one length will do, that of its middle."""
        length = at_times(self.growth, lives, lives.year + lives.since)
        to_each_limit = (self.growth.years_to_grow(lives.steps, length, limit) for limit in self.limits)
        lives = lives.cut(lives.year + lives.since + years for years in to_each_limit)
        if not self.smoothly:
            return lives
        edges = [season.start for season in seasons] + [it.start + MOMENT for it in seasons if not it.length]
        lives = lives.cut(np.add(lives.year, edge) for edge in edges)
        first, last = (at_times(self.growth, lives, lives.year + share) for share in (lives.since, lives.until))
        most = MOST_GROWTH * self.growth.of_each(lives.steps, lambda curve: curve.longest)
        parts = np.fmax(np.ceil((last - first) / most), 1)
        each = (lives.until - lives.since) / parts
        return lives.cut(lives.year + lives.since + part * each for part in range(1, int(parts.max())))


def round_numbers(low: float, high: float, most: int) -> Floats:
    """Evenly spaced ones within a range, and its two ends rounded outwards."""
    if low == high:
        return np.array([low])
    power = 10 ** np.floor(np.log10((high - low) / most))
    step = next(power * it for it in (1, 2, 5, 10) if (high - low) / (power * it) <= most)
    fine = 10 ** np.floor(np.log10(step / 5))
    ends = np.floor(low / fine + 1e-9) * fine or low, np.ceil(high / fine - 1e-9) * fine
    inside = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
    return np.unique(np.round([*ends, *inside], 12))


def block_starts(settings: Iterable[ParameterSetting]) -> Floats:
    """Of all the blocks of length in these formulas."""
    return np.unique([start for it in _of_length(settings) if it.kind == "blocks" for start in it.numbers])


def varies_smoothly(setting: ParameterSetting) -> bool:
    """Whether its own rows do, with length. Under a curve they are at full selection, and do not."""
    return _uses_length([setting], (*TRENDS, "proportional"))


def give_smooth_rates(settings: Iterable[ParameterSetting]) -> bool:
    """Whether what the fish meet under these settings changes smoothly with length."""
    return _uses_length(settings, (*TRENDS, "proportional", *CURVES))


def _uses_length(settings: Iterable[ParameterSetting], kinds: Sequence[str]) -> bool:
    return any(it.kind in kinds for it in _of_length(settings))


def _of_length(settings: Iterable[ParameterSetting]) -> list[Factor]:
    return [factor for it in settings if it.formula for factor in it.formula.every_factor if factor.column == LENGTH]


def in_blocks(numbers: Floats, starts: Sequence[float] | Floats) -> Floats:
    """Each one as the start of its block, if it lies in any."""
    block = np.searchsorted(starts, numbers, side="right") - 1
    return np.where(np.isnan(numbers) | (block < 0), numbers, np.append(starts, np.nan)[block])


@dataclass(frozen=True)
class Shown:
    """Hardly two fish have the same length, so a value that changes smoothly with it is reported at these `lengths`."""

    lengths: Floats
    starts: Floats

    @classmethod
    def among(cls, lengths: Floats, settings: Iterable[ParameterSetting]) -> Self:
        starts, lengths = block_starts(settings), lengths[~np.isnan(lengths)]
        rounded = round_numbers(lengths.min(), lengths.max(), MOST_SHOWN) if len(lengths) else lengths
        return cls(
            np.union1d(rounded, starts[np.isin(np.searchsorted(rounded, starts), range(1, len(rounded)))]), starts
        )

    def places(
        self, places: pd.DataFrame, settings: Iterable[ParameterSetting], data: Data
    ) -> tuple[pd.DataFrame, Ints]:
        """Each combination of the columns that the settings name, at each length; and the rows that were copied.

        A combination gets only the blocks of length that it has, so that no new unknowns arise.
        """
        own = places[LENGTH].to_numpy(float)
        if np.isnan(own).all():
            return places[:0], np.zeros(0, np.int64)
        low, high = (
            np.searchsorted(self.lengths, np.nanmin(own), "right"),
            np.searchsorted(self.lengths, np.nanmax(own)),
        )
        lengths = self.lengths[max(low - 1, 0) : high + 1]
        blocks = [np.searchsorted(self.starts, it, "right") for it in (own, lengths)]
        named = {name for it in settings for name in (*it.columns, *(key for rule in it.bounds for key in rule.cells))}
        named |= {name for it in (data.covariates, data.shares) if it for name in it.frame.columns}
        others = [places[name] for name in places.columns if name in named and name != LENGTH]
        firsts = distinct([*others, blocks[0], np.isnan(own)], len(places))[0]
        row, length = np.nonzero((blocks[0][firsts, None] == blocks[1]) & ~np.isnan(own[firsts, None]))
        return places.iloc[firsts[row]].assign(length=lengths[length], _shown=True), firsts[row]
