"""The lengths of growing fish, and the grid of round lengths at which results are shown."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.study.data import Data
from tagback.study.growth import LENGTH, Growth
from tagback.study.index import distinct_rows
from tagback.study.parameter import ParameterSetting
from tagback.study.settings import Settings
from tagback.study.terms import CURVES, TRENDS, Factor
from tagback.study.timing import Season

ON_GRID = "_on_grid"  # a column that marks a design row of the grid, at which there need be no fish
MOST_GRID_POINTS = 20
MOST_GROWTH = 0.05  # in one part of a step, as a share of the greatest length
MOMENT = 1e-6  # of a year: the part that holds a pulse


def at_times(growth: Growth, steps: CohortSteps, time: Floats) -> Floats:
    """The length of each row's fish at its own time."""
    born = steps.labels.cohort.to_numpy(float) if "cohort" in steps.labels else np.nan
    return growth.lengths(steps.labels, time - steps.began, time - born)


@dataclass(frozen=True)
class GrowthCuts:
    """Where steps are cut as fish grow: at each size limit, and often if some rate is a smooth function of length."""

    growth: Growth
    size_limits: tuple[float, ...]
    smooth: bool

    @classmethod
    def of(cls, growth: Growth, settings: Settings) -> Self:
        at_release = ("tag_survival", "retention")
        later = [setting for name, setting in settings.parameters.items() if name not in at_release]
        return cls(growth, tuple(block_starts(later).tolist()), give_smooth_rates(later))

    def cut(self, steps: CohortSteps, seasons: Sequence[Season]) -> CohortSteps:
        """The steps in parts, for each of which one length will do: that of its middle."""
        length = at_times(self.growth, steps, steps.year + steps.since)
        to_each_limit = [self.growth.years_to_grow(steps.labels, length, limit) for limit in self.size_limits]
        steps = steps.cut(steps.year + steps.since + years for years in to_each_limit)
        if not self.smooth:
            return steps
        edges = [season.start for season in seasons]
        edges += [season.start + MOMENT for season in seasons if not season.length]
        steps = steps.cut(np.add(steps.year, edge) for edge in edges)
        first = at_times(self.growth, steps, steps.year + steps.since)
        last = at_times(self.growth, steps, steps.year + steps.until)
        most = MOST_GROWTH * self.growth.of_each(steps.labels, lambda curve: curve.longest)
        parts = np.fmax(np.ceil((last - first) / most), 1)
        duration = (steps.until - steps.since) / parts
        return steps.cut(steps.year + steps.since + part * duration for part in range(1, int(parts.max())))


@dataclass(frozen=True)
class LengthGrid:
    """Hardly two fish have the same length, so a value that changes smoothly with it is reported at these `lengths`."""

    lengths: Floats
    block_starts: Floats

    @classmethod
    def among(cls, lengths: Floats, settings: Iterable[ParameterSetting]) -> Self:
        """Round numbers over the range of these lengths, and the size limits that lie within it."""
        starts = block_starts(settings)
        lengths = lengths[~np.isnan(lengths)]
        rounded = round_numbers(lengths.min(), lengths.max(), MOST_GRID_POINTS) if len(lengths) else lengths
        within = np.isin(np.searchsorted(rounded, starts), range(1, len(rounded)))
        return cls(np.union1d(rounded, starts[within]), starts)

    def design_rows(
        self, rows: pd.DataFrame, settings: Iterable[ParameterSetting], data: Data
    ) -> tuple[pd.DataFrame, Ints]:
        """Each combination of the columns that the settings name, at each length; and the rows that were copied.

        A combination gets only the blocks of length that it has, so that no new unknowns arise.
        """
        of_fish = rows[LENGTH].to_numpy(float)
        if np.isnan(of_fish).all():
            return rows[:0], np.zeros(0, np.int64)
        low = np.searchsorted(self.lengths, np.nanmin(of_fish), "right")
        high = np.searchsorted(self.lengths, np.nanmax(of_fish))
        grid = self.lengths[max(low - 1, 0) : high + 1]
        block_of_row = np.searchsorted(self.block_starts, of_fish, "right")
        block_of_grid = np.searchsorted(self.block_starts, grid, "right")

        named = {name for setting in settings for name in setting.columns_named}
        named |= {name for table in (data.covariates, data.shares) if table for name in table.frame.columns}
        others = [rows[name] for name in rows.columns if name in named and name != LENGTH]
        firsts, _ = distinct_rows([*others, block_of_row, np.isnan(of_fish)], len(rows))
        row, point = np.nonzero((block_of_row[firsts, None] == block_of_grid) & ~np.isnan(of_fish[firsts, None]))
        return rows.iloc[firsts[row]].assign(length=grid[point], **{ON_GRID: True}), firsts[row]


def round_numbers(low: float, high: float, most: int) -> Floats:
    """Evenly spaced round numbers within a range, and its two ends rounded outwards."""
    if low == high:
        return np.array([low])
    power = 10 ** np.floor(np.log10((high - low) / most))
    step = next(power * digit for digit in (1, 2, 5, 10) if (high - low) / (power * digit) <= most)
    fine = 10 ** np.floor(np.log10(step / 5))
    lowest = np.floor(low / fine + 1e-9) * fine or low  # never 0, which has no logarithm
    highest = np.ceil(high / fine - 1e-9) * fine
    inside = np.arange(np.ceil(low / step), np.floor(high / step) + 1) * step
    return np.unique(np.round([lowest, highest, *inside], 12))


def block_starts(settings: Iterable[ParameterSetting]) -> Floats:
    """The lengths at which a block starts, in any of these settings."""
    starts: list[float] = []
    for setting in settings:
        starts += [start for factor in _length_factors(setting) if factor.kind == "blocks" for start in factor.numbers]
        if setting.source:
            starts += setting.source.length_blocks.tolist()
    return np.unique(starts)


def in_blocks(numbers: Floats, starts: Sequence[float] | Floats) -> Floats:
    """Each number as the start of its block, if it lies in any."""
    block = np.searchsorted(starts, numbers, side="right") - 1
    return np.where(np.isnan(numbers) | (block < 0), numbers, np.append(starts, np.nan)[block])


def varies_smoothly(setting: ParameterSetting) -> bool:
    """Whether its reported values change smoothly with length. Under a curve they are at full selection, and do not."""
    return any(factor.kind in (*TRENDS, "proportional") for factor in _length_factors(setting))


def give_smooth_rates(settings: Iterable[ParameterSetting]) -> bool:
    """Whether what the fish meet under these settings changes smoothly with length."""
    smooth = (*TRENDS, "proportional", *CURVES)
    return any(factor.kind in smooth for setting in settings for factor in _length_factors(setting))


def _length_factors(setting: ParameterSetting) -> list[Factor]:
    return [factor for factor in setting.formula.every_factor if factor.column == LENGTH] if setting.formula else []
