"""The study's clock. A *step* is one period of one year; without periods, it is the year."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.study.numbers import number, scaled_to_one

MOST_PERIODS = 53
UNITS = ("years", "periods")
INSTANT = 1e-9  # of a year: times closer than this differ only by rounding
DAY = 1 / 365.25
FEW_HOURS = 0.00051  # what is lost when a time is typed with three decimals, as 0.167 is for 1 March
MOST_DAYS = 36525


@dataclass(frozen=True)
class Calendar:
    lengths: tuple[float, ...] = (1.0,)  # of the periods, as shares of the year
    has_periods: bool = False  # otherwise a column called `period` is the user's own

    @classmethod
    def parse(cls, given: object, where: str) -> Self:
        if given is None:
            return cls()
        if pd.api.types.is_integer(given) and 1 <= given <= MOST_PERIODS:
            return cls((1 / int(given),) * int(given), True)
        if not isinstance(given, list | tuple) or not 1 <= len(given) <= MOST_PERIODS:
            raise InputError(
                f"{where}: must be the number of periods in a year, from 1 to {MOST_PERIODS}, such as 4 for quarters; "
                f"or a list of their lengths, such as [0.4, 0.6]. It is {given!r}."
            )
        lengths = [number(length, where) for length in given]
        if min(lengths) <= 0:
            raise InputError(f"{where}: each period's length must be above 0, not {min(lengths):g}.")
        return cls(tuple(scaled_to_one(lengths, f"{where}: the lengths")), True)

    @property
    def per_year(self) -> int:
        return len(self.lengths)

    @property
    def periods(self) -> range:
        return range(1, self.per_year + 1)

    @property
    def edges(self) -> Floats:
        """The share of the year that has passed when each period begins, and then 1."""
        return np.append(np.cumsum([0, *self.lengths[:-1]]), 1.0)

    @property
    def columns(self) -> list[str]:
        """Those that name a step."""
        return ["year", "period"] if self.has_periods else ["year"]

    @property
    def unit(self) -> str:
        return "period" if self.has_periods else "year"

    def check_last_period(self, period: object, last_year: object, where: str) -> None:
        if period is None:
            return
        if not self.has_periods or last_year is None:
            raise InputError(f"{where}: names a period of the last year, so it needs both periods and last_year.")
        if not pd.api.types.is_integer(period) or not 1 <= period <= self.per_year:
            raise InputError(f"{where}: must be a whole number from 1 to {self.per_year}, not {period!r}.")

    def duration(self, given: object, where: str, least: int, otherwise: str = "") -> int:
        """In steps, from a number of years or from { periods = 2 }."""
        parts = dict(given) if isinstance(given, Mapping) else {"years": given}
        unit, count = next(iter(parts.items()), (None, None))
        if len(parts) != 1 or unit not in UNITS or not pd.api.types.is_integer(count) or not least <= count <= 1e6:
            wanted = f"a whole number of years, {least} or more, or of periods as in {{ periods = 2 }}{otherwise}"
            raise InputError(f"{where}: must be {wanted}; not {given!r}.")
        if unit == "periods" and not self.has_periods:
            raise InputError(f"{where}: is in periods, but the study has none. Give years, or add periods = 4.")
        return int(count) * (self.per_year if unit == "years" else 1)

    def period_at(self, time: Floats) -> Ints:
        return np.asarray(np.searchsorted(self.edges[:-1], time + INSTANT), np.int64)

    def step_at(self, time: Floats) -> Ints:
        """The step that holds each time, which is a year plus the share of it that has passed."""
        year = np.floor(time + INSTANT).astype(np.int64)
        return year * self.per_year + self.period_at(time - year) - 1

    def first_step(self, rows: pd.DataFrame, prefix: str = "") -> Ints:
        """Steps are numbered on from year 0. A row that names no period covers its whole year."""
        return self._step(rows, prefix, 1)

    def last_step(self, rows: pd.DataFrame, prefix: str = "") -> Ints:
        return self._step(rows, prefix, self.per_year)

    def labels(self, steps: Ints) -> dict[str, Ints]:
        year, before = np.divmod(steps, self.per_year)
        return dict(zip(self.columns, (year, before + 1), strict=False))

    def name(self, step: int) -> str:
        year, before = divmod(int(step), self.per_year)
        return f"period {before + 1} of {year}" if self.has_periods else str(year)

    def _step(self, rows: pd.DataFrame, prefix: str, otherwise: int) -> Ints:
        named = self.has_periods and f"{prefix}period" in rows
        period = rows[f"{prefix}period"].to_numpy(np.int64, na_value=otherwise) if named else otherwise
        return np.asarray(rows[f"{prefix}year"].to_numpy(np.int64) * self.per_year + period - 1)


def snapped(times: Floats, marks: Floats, within: float = FEW_HOURS) -> Floats:
    """Each time as it is, unless it is one of the marks but for rounding."""
    nearest = marks[np.abs(times[:, None] - marks).argmin(axis=1)]
    return np.where(np.abs(times - nearest) < within, nearest, times)


def whole_days(given: Any, where: str, least: int = 1) -> int:
    if not (pd.api.types.is_integer(given) and least <= given <= MOST_DAYS):
        raise InputError(f"{where}: must be a whole number of days from {least} to {MOST_DAYS:,}, not {given!r}.")
    return int(given)
