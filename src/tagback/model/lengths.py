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
from tagback.study.terms import CURVES, TRENDS, Factor

SHOWN = "_shown"  # marks a place that no fish need be at
MOST_SHOWN = 20


def in_each_step(growth: Growth, lives: Lives) -> Floats:
    """In the middle of the time at liberty in that step."""
    return _lengths(growth, lives, (lives.since + lives.until) / 2)


def at_the_start(growth: Growth, lives: Lives) -> Floats:
    return np.asarray(_lengths(growth, lives, lives.since)[lives.elapsed == 0])


def _lengths(growth: Growth, lives: Lives, time_of_year: Floats) -> Floats:
    years = lives.steps.year.to_numpy(float)
    began = (years + lives.since)[lives.elapsed == 0][lives.group]
    born = lives.steps.cohort.to_numpy(float) if "cohort" in lives.steps else np.nan
    return growth.lengths(lives.steps, years + time_of_year - began, years + time_of_year - born)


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
