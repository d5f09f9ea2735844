"""How a study divides time.

A *step* is one period of one year; without periods, it is the year. Steps are numbered on from 0, the first period of
the year 0. A *time* is a year plus the share of it that has passed, so 2020.5 is the middle of 2020.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.study.numbers import number, scaled_to_one
from tagback.tables.arguments import whole_number

MOST_PERIODS = 53  # weeks
MOST_DAYS = 36525  # a century
LONGEST_DURATION = 1e6  # in years or periods; it keeps the numbers of steps from overflowing
DURATION_UNITS = ("years", "periods")

# In years:
DAY = 1 / 365.25
INSTANT = 1e-9  # times closer than this differ only by floating-point error
TYPED_TIME_TOLERANCE = 0.00051  # what is lost when a time is typed with three decimals, as 0.167 is for 1 March


@dataclass(frozen=True)
class Calendar:
    """The periods into which each year is divided. By default there are none, and a step is a year."""

    lengths: tuple[float, ...] = (1.0,)  # of the periods, as shares of the year
    has_periods: bool = False  # otherwise a column called `period` has no special meaning

    @classmethod
    def parse(cls, given: object, where: str) -> Self:
        """The calendar for the setting `periods`: a number of equal periods, a list of their lengths, or None."""
        if given is None:
            return cls()
        if pd.api.types.is_integer(given) and 1 <= given <= MOST_PERIODS:
            count = int(given)
            return cls((1 / count,) * count, has_periods=True)
        if not isinstance(given, list | tuple) or not 1 <= len(given) <= MOST_PERIODS:
            raise InputError(
                f"{where}: must be the number of periods in a year, from 1 to {MOST_PERIODS}, such as 4 for quarters; "
                f"or a list of their lengths, such as [0.4, 0.6]. It is {given!r}."
            )
        lengths = [number(length, where) for length in given]
        if min(lengths) <= 0:
            raise InputError(f"{where}: each period's length must be above 0, not {min(lengths):g}.")
        return cls(tuple(scaled_to_one(lengths, f"{where}: the lengths")), has_periods=True)

    @property
    def per_year(self) -> int:
        """The number of steps in a year."""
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
        """The columns that name a step in a table."""
        return ["year", "period"] if self.has_periods else ["year"]

    @property
    def unit(self) -> str:
        """The word for a step in messages."""
        return "period" if self.has_periods else "year"

    def check_last_period(self, period: object, last_year: object, where: str) -> None:
        if period is None:
            return
        if not self.has_periods or last_year is None:
            raise InputError(f"{where}: names a period of the last year, so it needs both periods and last_year.")
        whole_number(period, where, 1, self.per_year)

    def parse_duration(self, given: object, where: str, *, least: int, other_forms: str = "") -> int:
        """The number of steps in a duration, which is given as a number of years or as { periods = 2 }.

        `other_forms` adds to the message any further way of writing it that the caller accepts.
        """
        parts = dict(given) if isinstance(given, Mapping) else {"years": given}
        unit, count = parts.popitem() if len(parts) == 1 else (None, None)
        if unit not in DURATION_UNITS or not pd.api.types.is_integer(count) or not least <= count <= LONGEST_DURATION:
            wanted = f"a whole number of years, {least} or more, or of periods as in {{ periods = 2 }}{other_forms}"
            raise InputError(f"{where}: must be {wanted}; not {given!r}.")
        if unit == "years":
            return int(count) * self.per_year
        if not self.has_periods:
            raise InputError(f"{where}: is in periods, but the study has none. Give years, or add periods = 4.")
        return int(count)

    def period_at(self, share_of_year: Floats) -> Ints:
        """The period, counted from 1, that is under way when each share of the year has passed."""
        return np.asarray(np.searchsorted(self.edges[:-1], share_of_year + INSTANT), np.int64)

    def step_at(self, time: Floats) -> Ints:
        """The step that holds each time."""
        year = np.floor(time + INSTANT).astype(np.int64)
        return year * self.per_year + self.period_at(time - year) - 1

    def first_step(self, rows: pd.DataFrame, prefix: str = "") -> Ints:
        """The first step that each row covers. A row that names no period covers its whole year.

        With the prefix "release_", the columns read are `release_year` and `release_period`.
        """
        return self._step(rows, prefix, default_period=1)

    def last_step(self, rows: pd.DataFrame, prefix: str = "") -> Ints:
        """The last step that each row covers; see `first_step`."""
        return self._step(rows, prefix, default_period=self.per_year)

    def labels(self, steps: Ints) -> dict[str, Ints]:
        """The year of each step, and its period if the study has periods."""
        year, periods_passed = np.divmod(steps, self.per_year)
        return {"year": year, "period": periods_passed + 1} if self.has_periods else {"year": year}

    def name(self, step: int) -> str:
        """A step in words, such as "period 2 of 2020"."""
        year, periods_passed = divmod(int(step), self.per_year)
        return f"period {periods_passed + 1} of {year}" if self.has_periods else str(year)

    def _step(self, rows: pd.DataFrame, prefix: str, default_period: int) -> Ints:
        period: Ints | int = default_period
        if self.has_periods and f"{prefix}period" in rows:
            period = rows[f"{prefix}period"].to_numpy(np.int64, na_value=default_period)
        return np.asarray(rows[f"{prefix}year"].to_numpy(np.int64) * self.per_year + period - 1)


def snapped(times: Floats, marks: Floats, tolerance: float = TYPED_TIME_TOLERANCE) -> Floats:
    """The times, with any that lies within `tolerance` of one of the marks moved onto that mark."""
    nearest = marks[np.abs(times[:, None] - marks).argmin(axis=1)]
    return np.where(np.abs(times - nearest) < tolerance, nearest, times)


def parse_days(given: Any, where: str, least: int = 1) -> int:
    return whole_number(given, where, least, MOST_DAYS, of="days")
