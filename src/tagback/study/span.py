"""When a study ends, and for which part of its time at liberty each fish's return is counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.study.calendar import DAY, TYPED_TIME_TOLERANCE, Calendar, parse_days, snapped
from tagback.study.consistency import check_span
from tagback.study.index import first_true
from tagback.study.numbers import number
from tagback.study.pooling import Pools
from tagback.tables import Table
from tagback.tables.arguments import whole_number

# The keys of [data] that this module reads.
KEYS = ("last_year", "last_period", "last_age", "plus_age", "follow", "last_time", "min_days", "max_days")
# The tables that count fish by year, each with the column that holds its count.
COUNTS = {"releases": "released", "returns": "returned", "catch": "catch"}


@dataclass(frozen=True)
class Span:
    """A study's calendar, and its limits in time, in age and in time at liberty."""

    calendar: Calendar
    counting: Calendar  # the calendar of the returns, which may be by year though the study has periods
    last_step: int
    last_age: int | None  # fish leave the study after this age
    plus_age: int | None  # older fish count as of this age
    follow: int | None  # the number of steps for which a release's returns are counted
    last_time: float | None  # the share of the last year until which returns are counted, if that ends no step
    min_days: int  # the days that the fish had already been at liberty at their release times; usually 0
    max_days: int | None  # the most days at liberty after which a return still counts

    @classmethod
    def parse(cls, given: Mapping[str, Any], tables: Mapping[str, Table], calendar: Calendar, where: str) -> Self:
        """The span that the keys of [data] give. Unless they set an end, the study ends where its tables do."""
        last_year = _if_given(given, "last_year", where)
        last_age = _if_given(given, "last_age", where)
        plus_age = _if_given(given, "plus_age", where)
        last_period = given.get("last_period")
        calendar.check_last_period(last_period, last_year, f"{where} last_period")
        if given.get("last_time") is None:
            last_step = _last_whole_step(last_year, last_period, tables, calendar)
            last_time = None
        else:
            last_step, last_time = _parse_last_time(given, calendar, f"{where} last_time")
        check_span(tables, last_step // calendar.per_year, where)
        _check_ages(tables, last_age, plus_age, where)
        follow = None
        if given.get("follow") is not None:
            follow = calendar.parse_duration(given["follow"], f"{where} follow", least=1)
        calendar_of_returns = calendar if "period" in tables["returns"].frame else Calendar()
        min_days, max_days = days_at_liberty(given.get("min_days"), given.get("max_days"), f"{where} ")
        return cls(calendar, calendar_of_returns, last_step, last_age, plus_age, follow, last_time, min_days, max_days)

    @property
    def last_year(self) -> int:
        return self.last_step // self.calendar.per_year

    @property
    def end(self) -> float:
        """The time at which the study ends: the last year, plus the share of it that the study covers."""
        end_of_step = float(self.calendar.edges[self.last_step % self.calendar.per_year + 1])
        return self.last_year + (self.last_time or end_of_step)

    @property
    def longest(self) -> float:
        """For how many years from its release time a fish's return is counted: to the middle of its last day."""
        return (self.max_days + 0.5 - self.min_days) * DAY if self.max_days else np.inf

    @property
    def settings(self) -> dict[str, Any]:
        """The keys of [data] that would give this span, other than last_year and last_age."""
        calendar = self.calendar
        settings: dict[str, Any] = {
            "plus_age": self.plus_age,
            "last_time": self.last_time,
            "min_days": self.min_days or None,
            "max_days": self.max_days,
        }
        if calendar.has_periods:
            equally_long = len(set(calendar.lengths)) == 1
            settings["periods"] = calendar.per_year if equally_long else list(calendar.lengths)
            settings["last_period"] = self.last_step % calendar.per_year + 1
        if self.follow:
            settings["follow"] = {"periods": self.follow} if calendar.has_periods else self.follow
        return {key: value for key, value in settings.items() if value is not None}

    def last_steps(self, rows: pd.DataFrame, release: Ints) -> Ints:
        """The last step in which returns are counted, for each row of the releases. `release` numbers its release."""
        return np.minimum(self._last_step_in_study(rows), self._last_step_followed(rows, release))

    def leave_out_late_rows(self, tables: dict[str, Table], pools: Pools) -> list[str]:
        """Remove from `tables` the rows that lie beyond the span, and return notes that say what was removed."""
        releases, returns = tables["releases"], tables["returns"]
        last_of_row = self._last_step_in_study(releases.frame)
        last_of_release = pools.by_release(last_of_row, "max")
        row = first_true(last_of_row < last_of_release[pools.of_row])
        if row is not None:
            raise releases.error(
                row,
                f"last_age cannot end this row alone, because {returns.name} does not tell its age from the others "
                "of its release. Give the returns release_age, or use follow or plus_age.",
            )
        last_steps = {"releases": last_of_row, "returns": last_of_release[pools.of_return]}
        if "catch" in tables:
            last_steps["catch"] = self._last_step_in_study(tables["catch"].frame)
        last_followed = pools.by_release(self._last_step_followed(releases.frame, pools.of_row), "max")

        limits = "last_year, last_period or last_age" if self.calendar.has_periods else "last_year or last_age"
        notes = []
        for name, last_step in last_steps.items():
            table = tables[name]
            step = self.calendar.first_step(table.frame)
            count = table.frame[COUNTS[name]].to_numpy()
            late = step > last_step
            if fish := count[late].sum():
                rows = (count[late] > 0).sum()
                notes.append(f"{table.name}: {rows} rows ({fish:g} fish) past {limits} are left out.")
            if name == "returns":
                not_followed = step > last_followed[pools.of_return]
                if tags := count[not_followed & ~late].sum():
                    key = "follow" if self.follow else "max_days"
                    notes.append(
                        f"{table.name}: {tags:g} tags came back later than {key}, and count as never returned."
                    )
                late |= not_followed
            tables[name] = table.with_frame(table.frame[~late])
        if "catch" in tables and tables["catch"].frame.empty:
            raise InputError(f"{tables['catch'].name}: every row lies past {limits}.")
        return notes

    def _last_step_in_study(self, rows: pd.DataFrame) -> Ints:
        """The last step before the study ends, or before each row's fish pass `last_age`."""
        last_step = np.full(len(rows), self.last_step)
        if self.last_age is None:
            return last_step
        first_year_too_old = (rows.year + self.last_age - rows.age + 1).to_numpy(np.int64)
        return np.asarray(np.minimum(last_step, first_year_too_old * self.calendar.per_year - 1))

    def _last_step_followed(self, rows: pd.DataFrame, release: Ints) -> Ints:
        """The last step that `follow` and `max_days` allow. It is the same for all the rows of a release."""

        def within_release(steps: Ints, how: Literal["min", "max"]) -> Ints:
            return np.asarray(pd.Series(steps).groupby(release).transform(how), np.int64)

        last_step = np.full(len(rows), self.last_step)
        if self.follow:
            # If the returns are by year and the study is by period, a release can be followed only to a year's end.
            steps_per_count = self.calendar.per_year // self.counting.per_year
            release_step = self.calendar.first_step(rows)
            end_of_follow = (within_release(release_step, "min") + self.follow) // steps_per_count
            end_of_tagging = within_release(release_step, "max") // steps_per_count + 1
            last_step = np.maximum(end_of_follow, end_of_tagging) * steps_per_count - 1
        if self.max_days:
            last_tagged = rows.year.to_numpy(float) + [dates.time.max() for dates in rows["_dates"]]
            last_counted = self.calendar.step_at(last_tagged + self.longest)
            last_step = np.minimum(last_step, within_release(last_counted, "max"))
        return last_step


def days_at_liberty(min_days: object, max_days: object, prefix: str = "") -> tuple[int, int | None]:
    """The settings min_days and max_days, checked; 0 and None if they are not given. `prefix` begins any message."""
    least = 0 if min_days is None else parse_days(min_days, f"{prefix}min_days")
    most = None if max_days is None else parse_days(max_days, f"{prefix}max_days")
    if most and most <= least:
        raise InputError(f"{prefix}max_days: must be above min_days.")
    return least, most


def _last_whole_step(
    last_year: int | None, last_period: int | None, tables: Mapping[str, Table], calendar: Calendar
) -> int:
    """The last step of a study without `last_time`. In the tables' own last year, it stops where they do by default."""
    last_in_tables = max(
        int(calendar.last_step(tables[name].frame).max(initial=0)) for name in COUNTS if name in tables
    )
    if last_year is None or (last_period is None and last_year == last_in_tables // calendar.per_year):
        return last_in_tables
    return last_year * calendar.per_year + int(last_period or calendar.per_year) - 1


def _parse_last_time(given: Mapping[str, Any], calendar: Calendar, where: str) -> tuple[int, float | None]:
    """The step in which `last_time` lies; and that time, unless it is the end of the step."""
    time = number(given["last_time"], where)
    if given.get("last_year") is None or not TYPED_TIME_TOLERANCE < time <= 1:
        raise InputError(f"{where}: is the share of last_year that had passed, above 0 and at most 1. Give them both.")
    time = float(snapped(np.array([time]), calendar.edges)[0])
    period = int(np.searchsorted(calendar.edges, time))
    if given.get("last_period") not in (None, period):
        raise InputError(f"{where}: {time:g} lies in period {period}, but last_period is {given['last_period']}.")
    step = given["last_year"] * calendar.per_year + period - 1
    return step, (None if time in calendar.edges else time)


def _if_given(given: Mapping[str, Any], key: str, where: str) -> int | None:
    value = given.get(key)
    return None if value is None else whole_number(value, f"{where} {key}")


def _check_ages(tables: Mapping[str, Table], last_age: int | None, plus_age: int | None, where: str) -> None:
    for key, age in (("last_age", last_age), ("plus_age", plus_age)):
        if age is not None and "age" not in tables["releases"].frame:
            raise InputError(f"{where} {key}: would have no effect, because the releases have no ages.")
    if plus_age is None:
        return
    if last_age is not None or plus_age < 0:
        raise InputError(f"{where} plus_age: must be 0 or more, and cannot be combined with last_age.")
    for name in ("catch", "shares", "planted", "reporting"):
        table = tables.get(name)
        if table is None or "age" not in table.frame:
            continue
        row = first_true(table.frame.age > plus_age)
        if row is not None:
            cause = f"the age {table.frame.age.iloc[row]} is above plus_age."
            raise table.error(row, f"{cause} Give one row, with age {plus_age}, for all fish of that age or older.")
