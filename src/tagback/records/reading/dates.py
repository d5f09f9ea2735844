"""The date of each record, and where it falls in a fishing year."""

import datetime
from bisect import bisect_right
from calendar import month_name, monthrange
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.records.reading.date_parsing import (
    DATE_PARTS,
    FIRST_YEAR,
    LAST_YEAR,
    DateParts,
    parse_date,
    parse_parts,
    rough_as_unknown,
    without_time,
)
from tagback.study.calendar import Calendar
from tagback.tables import Table
from tagback.tables.numbers import season_start
from tagback.tables.text import Cell

AFTER_ALL_DAYS = datetime.date(LAST_YEAR + 2, 1, 1).toordinal()
LONGEST_MONTH = 31  # days
MONTH_ROUNDING = 0.02  # of a month, so that a period of 0.333 years is four months
UNDATED = ("no date", "coded date")  # the faults of a record that gives no date at all


class DateSpan(NamedTuple):
    """When an event can have happened. Days are ordinals, and a date that cannot be read spans all of them."""

    fault: str = ""  # why the date cannot be used
    first_day: int = 0
    last_day: int = AFTER_ALL_DAYS
    year: int = 0  # the fishing year
    period: int = 0  # from 1; 0 where the table gives only years
    time: float = np.nan  # the share of the fishing year that had passed; the middle of a month whose day is unknown


@dataclass(frozen=True)
class FishingYears:
    """The study's years and periods, into which it puts the dates of the records."""

    first_month: int
    season: str  # whether a fishing year is named after its "first" or its "second" calendar year
    partial_dates: bool  # whether to use a date with an unknown part, if its fishing year and period are certain
    calendar: Calendar

    def dates(self, table: Table, event: str, order: str | None) -> pd.DataFrame:
        """The fields of `DateSpan` for each row of a table."""
        if f"{event}_date" in table.frame:
            return self._from_whole_dates(table, event, order or "dmy")
        distinct, first_rows, codes = _distinct_rows(table.frame[_part_columns(table, event)])
        spans = [self._span_of_cells(cells, table, row) for cells, row in zip(distinct, first_rows, strict=True)]
        return _as_frame(spans, codes)

    def on_days(self, days: Ints) -> pd.DataFrame:
        """The fields of `DateSpan` for each of these ordinal days."""
        codes, distinct = pd.factorize(days)
        dates = map(datetime.date.fromordinal, distinct.tolist())
        return _as_frame([self._span(DateParts(date.year, date.month, date.day)) for date in dates], codes)

    def ending_on(self, date: datetime.date) -> dict[str, Any]:
        """The keys of [data] for a study whose last day this is."""
        day, next_day = self.on_days(date.toordinal() + np.arange(2)).to_dict("records")
        ends_a_step = (next_day["year"], next_day["period"]) != (day["year"], day["period"])
        return {
            "last_year": day["year"],
            "last_period": day["period"] if self.calendar.has_periods else None,
            "last_time": None if ends_a_step else round(next_day["time"], 6),
        }

    def step_columns(self, table: Table, event: str) -> list[str]:
        """The columns of the records by which this event is counted: the period too, if the table can tell it."""
        has_months = f"{event}_date" in table.frame or f"{event}_month" in table.frame
        return ["_year", "_period"] if self.calendar.has_periods and has_months else ["_year"]

    def describe(self) -> str:
        start, end = month_name[self.first_month], month_name[self.first_month - 1]
        example = f"{start} 2002 to {end} 2003 is {self._fishing_year(2002, self.first_month)}"
        return f"A fishing year is named after its {self.season} calendar year: {example}."

    def _starting_year(self, year: int, month: int) -> int:
        """The calendar year in which the fishing year of this month starts."""
        return year - 1 if month < self.first_month else year

    def _fishing_year(self, year: int, month: int) -> int:
        start = self._starting_year(year, month)
        return start + 1 if self.first_month > 1 and self.season == "second" else start

    def _from_whole_dates(self, table: Table, event: str, order: str) -> pd.DataFrame:
        """The spans from a column of dates. Columns of the year, month and day count only where it gives none."""
        cell_codes, cells = pd.factorize(table.frame[f"{event}_date"].to_numpy())
        date_codes, dates = pd.factorize(np.fromiter(map(without_time, cells), object, len(cells)))
        spans = [self._span(parse_date(date, order)) if date != "" else DateSpan("no date") for date in dates]
        codes = date_codes[cell_codes]
        undated = np.flatnonzero(np.array([span.fault in UNDATED for span in spans], bool)[codes])
        if len(undated) and f"{event}_year" in table.frame:
            parts = table.frame.iloc[undated].reindex(columns=[f"{event}_{part}" for part in DATE_PARTS], fill_value="")
            distinct, _, part_codes = _distinct_rows(parts)
            spans_of_parts = [self._span(_parse_cells(row)) for row in distinct]
            has_year = np.array([span.first_day > 0 for span in spans_of_parts])[part_codes]
            codes[undated] = np.where(has_year, len(spans) + part_codes, codes[undated])
            spans += spans_of_parts
        return _as_frame(spans, codes)

    def _span_of_cells(self, cells: list[Cell], table: Table, row: int) -> DateSpan:
        """The span of a year and any month and day, or of a season such as 2002/03. Errors name this `row`."""
        if all(cell == "" for cell in cells):
            return DateSpan("no date")
        has_only_year = len(cells) == 1
        start = season_start(cells[0])
        if has_only_year and start is not None and FIRST_YEAR <= start <= LAST_YEAR:
            if self.first_month == 1:
                raise table.error(row, f"{cells[0]} is a season. Say in which month it starts: --year-starts.")
            first_day = datetime.date(start, self.first_month, 1).toordinal()
            last_day = datetime.date(start + 1, self.first_month, 1).toordinal() - 1
            return DateSpan("", first_day, last_day, self._fishing_year(start, self.first_month))
        span = self._span(_parse_cells(cells), len(cells))
        if has_only_year and self.first_month > 1 and span.first_day:
            raise table.error(
                row,
                f"the year {cells[0]} has no month, so its fishing year is not known. Add the month, or write a "
                "season such as 2002/03. If all the years are fishing years already, leave out --year-starts.",
            )
        return span

    def _span(self, parts: DateParts | None, parts_expected: int = 3) -> DateSpan:
        """The span of a parsed date. A table may have room for fewer parts: the year alone, or the year and month."""
        if parts is None:
            return DateSpan("unreadable date")
        if parts.year is None:
            return DateSpan("coded date")
        earliest_month, latest_month = parts.month or 1, parts.month or 12
        day = parts.day if parts.month else None
        first_day = datetime.date(parts.year, earliest_month, day or 1).toordinal()
        last_day = datetime.date(parts.year, latest_month, day or monthrange(parts.year, latest_month)[1]).toordinal()
        year = self._fishing_year(parts.year, earliest_month)
        if year != self._fishing_year(parts.year, latest_month):
            return DateSpan("partial date", first_day, last_day, year)

        new_year = datetime.date(self._starting_year(parts.year, earliest_month), self.first_month, 1)
        period_starts = _period_starts(new_year, self.calendar)
        period = bisect_right(period_starts, first_day) if parts_expected > 1 else 0
        is_complete = None not in parts[:parts_expected]
        is_in_one_period = period == 0 or last_day < period_starts[period]
        fault = "" if (is_complete or self.partial_dates) and is_in_one_period else "partial date"
        time = np.nan
        if parts.month:
            moment = first_day if day else (first_day + last_day + 1) / 2
            time = float(np.interp(moment, period_starts, self.calendar.edges))
        return DateSpan(fault, first_day, last_day, year, period, time)


@cache
def _period_starts(new_year: datetime.date, calendar: Calendar) -> list[int]:
    """The first day of each period of the fishing year that starts on this day, and that of the next year.

    Periods of whole months start on the first of a month. Others are measured in days.
    """

    def months_later(months: int) -> int:
        years, month = divmod(new_year.month - 1 + months, 12)
        return datetime.date(new_year.year + years, month + 1, 1).toordinal()

    whole_months = np.round(12 * calendar.edges)
    if np.allclose(12 * calendar.edges, whole_months, rtol=0, atol=MONTH_ROUNDING):
        return [months_later(int(months)) for months in whole_months]
    start = months_later(0)
    days_in_year = months_later(12) - start
    return [start + round(edge * days_in_year) for edge in calendar.edges]


def _parse_cells(cells: list[Cell]) -> DateParts | None:
    """The date in a year's cell, and those of any month and day."""
    year, month, day = [*cells, "", ""][:3]
    return parse_parts(year, rough_as_unknown(month), rough_as_unknown(day))


def _distinct_rows(frame: pd.DataFrame) -> tuple[list[list[Cell]], list[int], Ints]:
    """The distinct rows; the position at which each first stands; and for every row, which of them it is."""
    codes = frame.groupby(list(frame.columns), sort=False).ngroup().to_numpy()
    _, first_rows = np.unique(codes, return_index=True)
    return frame.iloc[first_rows].to_numpy().tolist(), first_rows.tolist(), np.asarray(codes, np.int64)


def _as_frame(spans: list[DateSpan], codes: Ints) -> pd.DataFrame:
    """A frame with a row for each code, which is a position in `spans`."""
    types = dict.fromkeys(DateSpan._fields, "int64") | {"fault": "O", "time": "float64"}
    frame = pd.DataFrame(spans, columns=DateSpan._fields).astype(types)
    return frame.take(codes).reset_index(drop=True)


def _part_columns(table: Table, event: str) -> list[str]:
    """The table's columns of the year, month and day. Refuses one without those before it."""
    possible = [f"{event}_{part}" for part in DATE_PARTS]
    present = [name for name in possible if name in table.frame]
    if present != possible[: len(present)]:
        missing = min(set(possible[:2]) - set(present))
        raise InputError(f"{table.name}: has {present[-1]}, but no column '{missing}'.")
    return present
