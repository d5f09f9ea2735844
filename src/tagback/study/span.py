"""When a study ends, and for which part of its time at liberty each fish's return is counted."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.study.calendar import DAY, FEW_HOURS, Calendar, snapped, whole_days
from tagback.study.consistency import check_span, first
from tagback.study.numbers import number
from tagback.study.pooling import Pools
from tagback.tables import Table

KEYS = ("last_year", "last_period", "last_age", "plus_age", "follow", "last_time", "min_days", "max_days")
COUNTS = {"releases": "released", "returns": "returned", "catch": "catch"}


@dataclass(frozen=True)
class Span:
    calendar: Calendar
    counting: Calendar  # that of the returns, which may be by year though the study has periods
    last_step: int
    last_age: int | None
    plus_age: int | None
    follow: int | None  # in steps
    last_time: float | None  # the share of the last year until which returns are counted, if that ends no step
    min_days: int  # for which the fish had been at liberty at their release times; 0 unless the study says
    max_days: int | None

    @classmethod
    def parse(cls, given: Mapping[str, Any], tables: Mapping[str, Table], calendar: Calendar, where: str) -> Self:
        last_year, last_age, plus_age = (_whole_number(given, key, where) for key in ("last_year", *KEYS[2:4]))
        calendar.check_last_period(given.get("last_period"), last_year, f"{where} last_period")
        dated = [tables[name].frame for name in COUNTS if name in tables]
        last_step = max(int(calendar.last_step(frame).max(initial=0)) for frame in dated)
        if last_year is not None and (given.get("last_period") or last_year != last_step // calendar.per_year):
            last_step = last_year * calendar.per_year + int(given.get("last_period") or calendar.per_year) - 1
        last_time = None
        if given.get("last_time") is not None:
            last_step, last_time = _end_within_a_year(given, calendar, f"{where} last_time")
        check_span(tables, last_step // calendar.per_year, where)
        _check_ages(tables, last_age, plus_age, where)
        follow = None if given.get("follow") is None else calendar.duration(given["follow"], f"{where} follow", 1)
        counting = calendar if "period" in tables["returns"].frame else Calendar()
        min_days, max_days = days_at_liberty(given.get("min_days"), given.get("max_days"), f"{where} ")
        return cls(calendar, counting, last_step, last_age, plus_age, follow, last_time, min_days, max_days)

    @property
    def last_year(self) -> int:
        return self.last_step // self.calendar.per_year

    @property
    def end(self) -> float:
        """The last year, plus the share of it that the study covers."""
        end_of_step = float(self.calendar.edges[self.last_step % self.calendar.per_year + 1])
        return self.last_year + (self.last_time or end_of_step)

    @property
    def longest(self) -> float:
        """For how many years from its release time a fish's return is counted. Half of its last day lies within."""
        return (self.max_days + 0.5 - self.min_days) * DAY if self.max_days else np.inf

    @property
    def settings(self) -> dict[str, Any]:
        """Those that a study has beside last_year and last_age, as its file would give them."""
        calendar = self.calendar
        given: dict[str, Any] = {"plus_age": self.plus_age, "last_time": self.last_time}
        given |= {"min_days": self.min_days or None, "max_days": self.max_days}
        if calendar.has_periods:
            given["periods"] = calendar.per_year if len(set(calendar.lengths)) == 1 else list(calendar.lengths)
            given["last_period"] = self.last_step % calendar.per_year + 1
        if self.follow:
            given["follow"] = {"periods": self.follow} if calendar.has_periods else self.follow
        return {key: value for key, value in given.items() if value is not None}

    def last_steps(self, rows: pd.DataFrame, release: Ints) -> Ints:
        """For each row of the releases, the last step in which its returns are counted."""
        return np.minimum(self._last_alive(rows), self._last_followed(rows, release))

    def leave_out_late_rows(self, tables: dict[str, Table], pools: Pools) -> list[str]:
        """Cuts the tables, and says what that took from them."""
        releases, returns, calendar = tables["releases"], tables["returns"], self.calendar
        alive = self._last_alive(releases.frame)
        if (row := first(alive < pools.each(alive, "max")[pools.of_row])) is not None:
            raise releases.error(
                row,
                f"last_age cannot end this row alone, because {returns.name} does not tell its age from the others "
                "of its release. Give the returns release_age, or use follow or plus_age.",
            )
        ends = {"releases": alive, "returns": pools.each(alive, "max")[pools.of_return]}
        ends |= {"catch": self._last_alive(tables["catch"].frame)} if "catch" in tables else {}
        followed = pools.each(self._last_followed(releases.frame, pools.of_row), "max")[pools.of_return]
        limit = "last_year, last_period or last_age" if calendar.has_periods else "last_year or last_age"
        notes = []
        for name, end in ends.items():
            table = tables[name]
            step, count = calendar.first_step(table.frame), table.frame[COUNTS[name]].to_numpy()
            late = step > end
            if lost := count[late].sum():
                notes.append(f"{table.name}: {(count[late] > 0).sum()} rows ({lost:g} fish) past {limit} are left out.")
            if name == "returns":
                if lost := count[(step > followed) & ~late].sum():
                    key = "follow" if self.follow else "max_days"
                    notes.append(
                        f"{table.name}: {lost:g} tags came back later than {key}, and count as never returned."
                    )
                late |= step > followed
            tables[name] = table.with_frame(table.frame[~late])
        if "catch" in tables and tables["catch"].frame.empty:
            raise InputError(f"{tables['catch'].name}: every row lies past {limit}.")
        return notes

    def _last_alive(self, rows: pd.DataFrame) -> Ints:
        """The last step in which each row's fish are within the study."""
        last = np.full(len(rows), self.last_step)
        if self.last_age is None:
            return last
        too_old = (rows.year + self.last_age - rows.age + 1).to_numpy(np.int64) * self.calendar.per_year
        return np.asarray(np.minimum(last, too_old - 1))

    def _last_followed(self, rows: pd.DataFrame, release: Ints) -> Ints:
        """One step for all the rows of a release; and the end of a year, if the returns cannot tell an earlier one."""

        def of_release(steps: Ints, how: Literal["min", "max"]) -> Ints:
            return np.asarray(pd.Series(steps).groupby(release).transform(how), np.int64)

        last = np.full(len(rows), self.last_step)
        if self.follow:
            first_steps = self.calendar.first_step(rows)
            earliest, latest = of_release(first_steps, "min"), of_release(first_steps, "max")
            together = self.calendar.per_year // self.counting.per_year
            last = np.maximum((earliest + self.follow) // together, latest // together + 1) * together - 1
        if self.max_days:
            last_tagged = rows.year.to_numpy(float) + [dates.time.max() for dates in rows["_dates"]]
            last = np.minimum(last, of_release(self.calendar.step_at(last_tagged + self.longest), "max"))
        return last


def days_at_liberty(min_days: object, max_days: object, prefix: str = "") -> tuple[int, int | None]:
    least = 0 if min_days is None else whole_days(min_days, f"{prefix}min_days")
    most = None if max_days is None else whole_days(max_days, f"{prefix}max_days")
    if most and most <= least:
        raise InputError(f"{prefix}max_days: must be above min_days.")
    return least, most


def _end_within_a_year(given: Mapping[str, Any], calendar: Calendar, where: str) -> tuple[int, float | None]:
    """The last step; and the last time, unless it is the end of that step."""
    time = number(given["last_time"], where)
    if given.get("last_year") is None or not FEW_HOURS < time <= 1:
        raise InputError(f"{where}: is the share of last_year that had passed, above 0 and at most 1. Give them both.")
    time = float(snapped(np.array([time]), calendar.edges)[0])
    period = int(np.searchsorted(calendar.edges, time))
    if given.get("last_period") not in (None, period):
        raise InputError(f"{where}: {time:g} lies in period {period}, but last_period is {given['last_period']}.")
    return given["last_year"] * calendar.per_year + period - 1, None if time in calendar.edges else time


def _whole_number(given: Mapping[str, Any], key: str, where: str) -> int | None:
    value = given.get(key)
    if value is not None and not pd.api.types.is_integer(value):
        raise InputError(f"{where} {key}: must be a whole number, not {value!r}.")
    return None if value is None else int(value)


def _check_ages(tables: Mapping[str, Table], last_age: int | None, plus_age: int | None, where: str) -> None:
    for key, age in (("last_age", last_age), ("plus_age", plus_age)):
        if age is not None and "age" not in tables["releases"].frame:
            raise InputError(f"{where} {key}: would have no effect, because the releases have no ages.")
    if plus_age is None:
        return
    if last_age is not None or plus_age < 0:
        raise InputError(f"{where} plus_age: must be 0 or more, and cannot be combined with last_age.")
    for table in (tables[name] for name in ("catch", "shares", "planted", "reporting") if name in tables):
        if "age" in table.frame and (row := first(table.frame.age > plus_age)) is not None:
            cause = f"the age {table.frame.age.iloc[row]} is above plus_age."
            raise table.error(row, f"{cause} Give one row, with age {plus_age}, for all fish of that age or older.")
