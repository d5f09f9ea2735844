"""The date of each record, and where it falls in a fishing year."""

import calendar
import datetime
from bisect import bisect_right
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.records.reading.date_parsing import (
    FIRST_YEAR,
    LAST_YEAR,
    Parts,
    parse_date,
    parse_parts,
    uncoded,
    without_time,
)
from tagback.study.calendar import Calendar
from tagback.tables import Table
from tagback.tables.numbers import season_start
from tagback.tables.text import Cell

LAST_DAY = datetime.date(LAST_YEAR + 2, 1, 1).toordinal()
PARTS = ("year", "month", "day")
UNDATED = ("no date", "coded date")


class When(NamedTuple):
    """The first and last day on which an event can have happened; any day at all, if the date is faulty."""

    fault: str = ""
    first: int = 0
    last: int = LAST_DAY
    year: int = 0
    period: int = 0  # 0 where the table gives only years
    time: float = np.nan  # the share of the fishing year that had passed; the middle of a month whose day is unknown


@dataclass(frozen=True)
class FishingYears:
    start: int  # the month in which a fishing year starts
    season: str  # whether its "first" or "second" calendar year names it
    partial: bool  # whether to use a date with an unknown part, if its fishing year and period are certain
    steps: Calendar

    def dates(self, table: Table, event: str, order: str | None) -> pd.DataFrame:
        """The fields of `When` for each row. Separate columns count only where there is no whole date."""
        if f"{event}_date" in table.frame:
            stamps, cells = pd.factorize(table.frame[f"{event}_date"].to_numpy())
            days, cells = pd.factorize(np.fromiter(map(without_time, cells), object, len(cells)))
            found = [self._when(parse_date(it, order or "dmy"), 3) if it != "" else When("no date") for it in cells]
            codes = days[stamps]
            blank = np.flatnonzero(np.array([when.fault in UNDATED for when in found], bool)[codes])
            if len(blank) and f"{event}_year" in table.frame:
                parts = table.frame.iloc[blank].reindex(columns=[f"{event}_{part}" for part in PARTS], fill_value="")
                rows, own = _distinct_rows(parts)
                spare = [self._when(_parts(cells), 3) for cells, _ in rows]
                codes[blank] = np.where(np.array([it.first > 0 for it in spare])[own], len(found) + own, codes[blank])
                found += spare
            return _spread(found, codes)
        rows, codes = _distinct_rows(table.frame[_part_columns(table, event)])
        return _spread([self._from_parts(cells, table, position) for cells, position in rows], codes)

    def on_days(self, days: Ints) -> pd.DataFrame:
        """The fields of `When` for each number of a day."""
        codes, distinct = pd.factorize(days)
        dates = map(datetime.date.fromordinal, distinct.tolist())
        return _spread([self._when(Parts(it.year, it.month, it.day), 3) for it in dates], codes)

    def ending_on(self, date: datetime.date) -> dict[str, Any]:
        """The keys of [data] for a study whose last day this is."""
        day, after = self.on_days(date.toordinal() + np.arange(2)).to_dict("records")
        end = {"last_year": day["year"], "last_period": day["period"] if self.steps.has_periods else None}
        ends_a_step = (after["year"], after["period"]) != (day["year"], day["period"])
        return end | {"last_time": None if ends_a_step else round(after["time"], 6)}

    def tells_periods(self, table: Table, event: str) -> bool:
        return self.steps.has_periods and (f"{event}_date" in table.frame or f"{event}_month" in table.frame)

    def describe(self) -> str:
        start, end = calendar.month_name[self.start], calendar.month_name[self.start - 1]
        example = f"{start} 2002 to {end} 2003 is {self._year(2002, self.start)}"
        return f"A fishing year is named after its {self.season} calendar year: {example}."

    def _year(self, year: int, month: int) -> int:
        return year - (month < self.start) + (self.start > 1 and self.season == "second")

    def _from_parts(self, cells: list[Cell], table: Table, position: int) -> When:
        if all(cell == "" for cell in cells):
            return When("no date")
        start = season_start(cells[0])
        if len(cells) == 1 and start is not None and FIRST_YEAR <= start <= LAST_YEAR:
            if self.start == 1:
                raise table.error(position, f"{cells[0]} is a season. Say in which month it starts: --year-starts.")
            first, after = (datetime.date(year, self.start, 1).toordinal() for year in (start, start + 1))
            return When("", first, after - 1, self._year(start, self.start))
        when = self._when(_parts(cells), len(cells))
        if len(cells) == 1 and self.start > 1 and when.first:
            raise table.error(
                position,
                f"the year {cells[0]} has no month, so its fishing year is not known. Add the month, or write a "
                "season such as 2002/03. If all the years are fishing years already, leave out --year-starts.",
            )
        return when

    def _when(self, parts: Parts | None, expected: int) -> When:
        """`expected` is the number of parts for which the table has room."""
        if parts is None:
            return When("unreadable date")
        if parts.year is None:
            return When("coded date")
        early, late = parts.month or 1, parts.month or 12
        day = parts.day if parts.month else None
        first = datetime.date(parts.year, early, day or 1).toordinal()
        last = datetime.date(parts.year, late, day or calendar.monthrange(parts.year, late)[1]).toordinal()
        year = self._year(parts.year, early)
        if year != self._year(parts.year, late):
            return When("partial date", first, last, year)
        days = _first_days(datetime.date(parts.year - (early < self.start), self.start, 1), self.steps)
        period = bisect_right(days, first)
        usable = (self.partial or None not in parts[:expected]) and (last < days[period] or expected == 1)
        time = np.interp(first if day else (first + last + 1) / 2, days, self.steps.edges) if parts.month else np.nan
        return When("" if usable else "partial date", first, last, year, period * (expected > 1), float(time))


@cache
def _first_days(start: datetime.date, steps: Calendar) -> list[int]:
    """Of each period of a fishing year, and of the next year. Quarters and months are those of the calendar."""

    def later(months: int) -> int:
        years, month = divmod(start.month - 1 + months, 12)
        return datetime.date(start.year + years, month + 1, 1).toordinal()

    if np.allclose(12 * steps.edges, months := np.round(12 * steps.edges), rtol=0, atol=0.02):
        return [later(int(it)) for it in months]
    return [later(0) + round(edge * (later(12) - later(0))) for edge in steps.edges]


def _parts(cells: list[Cell]) -> Parts | None:
    year, month, day = [*cells, "", ""][:3]
    return parse_parts(year, uncoded(month), uncoded(day))


def _distinct_rows(parts: pd.DataFrame) -> tuple[list[tuple[list[Cell], int]], Any]:
    """Each with the position at which it first stands; and for every row, which of them it is."""
    codes = parts.groupby(list(parts.columns), sort=False).ngroup().to_numpy()
    firsts = np.unique(codes, return_index=True)[1]
    return list(zip(parts.iloc[firsts].to_numpy().tolist(), firsts.tolist(), strict=True)), codes


def _spread(distinct: list[When], codes: Any) -> pd.DataFrame:
    types = dict.fromkeys(When._fields, "int64") | {"fault": "O", "time": "float64"}
    frame = pd.DataFrame(distinct, columns=When._fields).astype(types)
    return frame.take(codes).reset_index(drop=True)


def _part_columns(table: Table, event: str) -> list[str]:
    wanted = [f"{event}_{part}" for part in PARTS]
    names = [name for name in wanted if name in table.frame]
    if names != wanted[: len(names)]:
        raise InputError(f"{table.name}: has {names[-1]}, but no column '{min(set(wanted[:2]) - set(names))}'.")
    return names
