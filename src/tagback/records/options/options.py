"""All the options of a tabulation of per-tag records, checked."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from tagback.errors import InputError, refuse_unknown
from tagback.records.options.ages import POOL_COLUMN, AgeFromLength, AgeLengthKey, parse_age_from_length
from tagback.records.options.areas import AreaLookup
from tagback.records.options.classes import NumericClasses, parse_classes
from tagback.records.options.events import parse_events, parse_fates
from tagback.records.options.filters import Filter, parse_filters
from tagback.records.options.recoding import parse_recodings
from tagback.records.options.tag_ranges import TagRanges
from tagback.records.options.time_at_liberty import TimeAtLiberty
from tagback.records.reading.date_order import ORDERS
from tagback.records.reading.date_parsing import FIRST_YEAR, LAST_YEAR
from tagback.records.reading.dates import FishingYears
from tagback.records.reading.schemas import grouping_columns
from tagback.study.calendar import Calendar
from tagback.tables.arguments import check_flags, whole_number
from tagback.tables.labels import MONTHS
from tagback.tables.text import Cell, text_key


@dataclass(frozen=True)
class TabulationOptions:
    """The options of `tabulate` in the form in which they are applied, with any tables that they name read."""

    by: list[str]  # the grouping columns, apart from those in `classes`
    years: FishingYears
    date_order: str | None
    last_year: int | None
    last_period: int | None
    last_date: datetime.date | None  # if it is given, last_year and last_period are those of this date
    age_from_length: AgeFromLength | None
    pool_ages: bool
    fates: dict[str, str]  # the kind of event for each code
    filters: list[Filter]
    recodings: dict[str, dict[str, Cell]]
    classes: dict[str, NumericClasses]
    time_at_liberty: TimeAtLiberty
    plus_age: int | None
    areas: AreaLookup | None
    events: dict[str, dict[str, str]]  # for each column, the kind of event for each label
    repeated_tags: str | None
    tag_ranges: TagRanges | None

    @classmethod
    def parse(cls, arguments: Mapping[str, Any], folder: Path | None) -> Self:
        """The options from all the arguments of `tabulate`, whose paths start from `folder`."""
        check_flags(partial_dates=arguments["partial_dates"], pool_ages=arguments["pool_ages"])
        years = _parse_years(arguments)
        rules = parse_classes(arguments["classes"])
        classes = {grouping_columns(name, "classes")[0]: rule for name, rule in rules.items()}
        by = [name for name in grouping_columns(arguments["by"]) if name not in classes]
        last_date = parse_last_date(arguments["last_date"])
        if last_date and (arguments["last_year"] is not None or arguments["last_period"] is not None):
            raise InputError("last_date: says in which year and period the study ends. Leave those two out.")
        end = years.ending_on(last_date) if last_date else arguments
        return cls(
            by=by,
            years=years,
            date_order=arguments["date_order"],
            last_year=end["last_year"],
            last_period=end["last_period"],
            last_date=last_date,
            age_from_length=parse_age_from_length(arguments["growth"], arguments["age_length_key"], folder),
            pool_ages=arguments["pool_ages"],
            fates=parse_fates(arguments["fates"]),
            filters=parse_filters(arguments["keep"], arguments["drop"]),
            recodings=parse_recodings(arguments["recode"]),
            classes=classes,
            time_at_liberty=TimeAtLiberty(arguments["min_days"], arguments["max_days"], years.calendar),
            plus_age=arguments["plus_age"],
            areas=AreaLookup.parse(arguments["area_column"], arguments["area_boxes"], [*by, *classes], folder),
            events=parse_events(arguments["events"]),
            repeated_tags=arguments["repeated_tags"],
            tag_ranges=None if arguments["tag_ranges"] is None else TagRanges.read(arguments["tag_ranges"], folder),
        )

    def __post_init__(self) -> None:
        groups = (*self.by, *self.classes)
        if self.date_order is not None:
            refuse_unknown([self.date_order], ORDERS, "date_order", "order")
        if self.repeated_tags is not None:
            refuse_unknown([self.repeated_tags], ("recaptures", "releases"), "repeated_tags", "choice")
        if self.last_year is not None:
            whole_number(self.last_year, "last_year")
        if self.plus_age is not None:
            whole_number(self.plus_age, "plus_age", 0)
        if self.pool_ages and not self.age_length_key:
            raise InputError(
                "pool_ages: would have no effect, because only an age_length_key gives a fish several ages."
            )
        if self.pool_ages and POOL_COLUMN in groups:
            raise InputError(f"by: with pool_ages, '{POOL_COLUMN}' names each pool of ages. Rename that column.")
        if self.last_date and self.time_at_liberty.has_own_years:
            raise InputError(
                "last_date: cannot be used with max_days alone, which counts each fish's years from its own release. "
                "Add periods = 4, so that the study keeps the calendar; or keep only the fish that had their full time."
            )
        self.calendar.check_last_period(self.last_period, self.last_year, "last_period")
        for name in ("period", "release_period"):
            if self.calendar.has_periods and name in groups:
                raise InputError(f"by: with periods, '{name}' is a part of the year. Rename that column.")

    @property
    def calendar(self) -> Calendar:
        return self.years.calendar

    @property
    def age_length_key(self) -> AgeLengthKey | None:
        return self.age_from_length if isinstance(self.age_from_length, AgeLengthKey) else None

    @property
    def needs_lengths(self) -> bool:
        return self.age_from_length is not None


def parse_first_month(year_starts: int | str) -> int:
    """The number of the month in which a fishing year starts, from that number or its name."""
    text = text_key(year_starts)
    month = int(text) if text.isdecimal() and len(text) < 3 else MONTHS.get(text, 0)
    if not 1 <= month <= 12:
        raise InputError(f"year_starts: must be a month, such as 7 or July, not '{year_starts}'.")
    return month


def parse_last_date(given: object) -> datetime.date | None:
    if given is None:
        return None
    try:
        date = given if isinstance(given, datetime.date) else datetime.date.fromisoformat(str(given))
    except ValueError:
        raise InputError(f"last_date: must be a date such as 2020-06-30, not '{given}'.") from None
    if not FIRST_YEAR <= date.year < LAST_YEAR:
        raise InputError(f"last_date: must lie between the years {FIRST_YEAR} and {LAST_YEAR}, not in {date.year}.")
    return date.date() if isinstance(date, datetime.datetime) else date


def _parse_years(arguments: Mapping[str, Any]) -> FishingYears:
    first_month = parse_first_month(arguments["year_starts"])
    season = arguments["season"]
    if season is not None:
        refuse_unknown([season], ("first", "second"), "season", "choice")
        if first_month == 1:
            raise InputError("season: would have no effect, because the fishing year starts in January.")
    calendar = Calendar.parse(arguments["periods"], "periods")
    return FishingYears(first_month, season or "second", arguments["partial_dates"], calendar)
