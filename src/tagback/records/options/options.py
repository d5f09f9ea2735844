"""The settings of a tabulation, checked."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.records.options.ages import POOL, Growth, Key
from tagback.records.options.areas import Areas
from tagback.records.options.tag_ranges import TagRanges
from tagback.records.options.time_at_liberty import Liberty
from tagback.records.reading.date_parsing import FIRST_YEAR, LAST_YEAR
from tagback.records.reading.dates import FishingYears
from tagback.records.selection import Classes, Filter
from tagback.study.calendar import Calendar
from tagback.tables import Source
from tagback.tables.labels import MONTHS
from tagback.tables.text import Cell, text_key


@dataclass(frozen=True)
class Options:
    by: list[str]
    years: FishingYears
    date_order: str | None
    last_year: int | None
    last_period: int | None
    last_date: datetime.date | None  # which has then given the two before it
    scale: Growth | Key | None
    pool_ages: bool
    fates: dict[str, str]
    filters: list[Filter]
    recodings: dict[str, dict[str, Cell]]
    classes: dict[str, Classes]
    liberty: Liberty
    plus_age: int | None
    areas: Areas | None
    events: dict[str, dict[str, str]]
    repeated_tags: str | None
    ranges: TagRanges | None

    def __post_init__(self) -> None:
        if self.date_order is not None:
            refuse_unknown([self.date_order], ("dmy", "mdy", "ymd"), "date_order", "order")
        if self.repeated_tags is not None:
            refuse_unknown([self.repeated_tags], ("recaptures", "releases"), "repeated_tags", "choice")
        if self.last_year is not None and not pd.api.types.is_integer(self.last_year):
            raise InputError(f"last_year: must be a whole number, not {self.last_year!r}.")
        if self.plus_age is not None and not (pd.api.types.is_integer(self.plus_age) and self.plus_age >= 0):
            raise InputError(f"plus_age: must be a whole number, 0 or more, not {self.plus_age!r}.")
        if self.pool_ages and not isinstance(self.scale, Key):
            raise InputError(
                "pool_ages: would have no effect, because only an age_length_key gives a fish several ages."
            )
        if self.pool_ages and POOL in (*self.by, *self.classes):
            raise InputError(f"by: with pool_ages, '{POOL}' names each pool of ages. Rename that column.")
        if self.last_date and self.liberty.has_own_years:
            raise InputError(
                "last_date: cannot be used with max_days alone, which counts each fish's years from its own release. "
                "Add periods = 4, so that the study keeps the calendar; or keep only the fish that had their full time."
            )
        self.years.steps.check_last_period(self.last_period, self.last_year, "last_period")
        for name in ("period", "release_period") if self.years.steps.has_periods else ():
            if name in (*self.by, *self.classes):
                raise InputError(f"by: with periods, '{name}' is a part of the year. Rename that column.")


def years_of(year_starts: int | str, season: str | None, partial_dates: bool, periods: object) -> FishingYears:
    text = text_key(year_starts)
    month = int(text) if text.isdecimal() and len(text) < 3 else MONTHS.get(text, 0)
    if not 1 <= month <= 12:
        raise InputError(f"year_starts: must be a month, such as 7 or July, not '{year_starts}'.")
    if season is not None:
        refuse_unknown([season], ("first", "second"), "season", "choice")
        if month == 1:
            raise InputError("season: would have no effect, because the fishing year starts in January.")
    return FishingYears(month, season or "second", partial_dates, Calendar.parse(periods, "periods"))


def last_date_of(given: object) -> datetime.date | None:
    if given is None:
        return None
    try:
        date = given if isinstance(given, datetime.date) else datetime.date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"last_date: must be a date such as 2020-06-30, not '{given}'.") from None
    if not FIRST_YEAR <= date.year < LAST_YEAR:
        raise InputError(f"last_date: must lie between the years {FIRST_YEAR} and {LAST_YEAR}, not in {date.year}.")
    return date.date() if isinstance(date, datetime.datetime) else date


def scale_of(growth: Mapping[str, float] | None, key: Source | None, folder: Path | None) -> Growth | Key | None:
    if growth is not None and key is not None:
        raise InputError("Give a growth curve or an age-length key, not both.")
    if growth is not None:
        return Growth.checked(growth)
    return None if key is None else Key.read(key, folder)
