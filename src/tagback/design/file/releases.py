"""A programme's releases: which fish are tagged, and for how long they are followed."""

import re
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.plan import Plan
from tagback.design.file.shape import is_number
from tagback.design.file.values import Axes, StatedValues, parse_values, positive
from tagback.errors import InputError
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.parameters.design_rows import DesignRows
from tagback.study.areas import with_known_areas
from tagback.study.calendar import Calendar
from tagback.study.consistency import MOST_YEARS
from tagback.study.growth import LENGTH
from tagback.study.index import labels
from tagback.study.numbers import number
from tagback.study.pooling import release_names
from tagback.study.release_times import TIME, time_columns, with_dates
from tagback.study.schemas import schemas_for
from tagback.study.span import Span
from tagback.tables import Table, read_table
from tagback.tables.arguments import whole_number

MOST_FISH = 1e9


class Releases:
    """The releases, written either as the rows of a study's table or as the same run of years for each cohort.

    Either way they become `rows`, with a number of fish for each in `counts`. `starts` holds the first year, age,
    cohort and period, from which a list such as `by_age` counts.
    """

    def __init__(self, plan: Plan, areas: list[str]) -> None:
        self.plan, self.areas = plan, areas
        self.calendar = Calendar.parse(plan.settings.get("periods"), plan.where("periods"))
        for name, meaning in (("releases", "how many fish are tagged"), ("years", "for how many years tags come back")):
            if name not in plan.settings:
                raise InputError(f"{plan.file}[programme]: needs {name}, to say {meaning}.")
        self.years = self._whole_number("years", 1, MOST_YEARS - 1)
        self.last_age = self._whole_number("last_age", 0, 300) if "last_age" in plan.settings else None
        given = plan.settings["releases"]
        self._by_rows = _are_rows(given)
        if self._by_rows:
            self._from_rows(pd.DataFrame(given))
        else:
            self._from_cohorts(given)
        self.starts |= self._first_period()

    def renumbered(self, plan: Plan) -> Self:
        """A copy with the numbers of fish of another plan of the same shape."""
        new = copy(self)
        new.plan = plan
        for cached in ("counts", "table"):
            vars(new).pop(cached, None)
        if not self._by_rows:
            new._values = new._parse_numbers()
            return new
        released = new._released_as_written()
        if len(released) == len(self.rows) and all(map(is_number, released)):
            new._released = np.array(released, float)
        else:
            new._from_rows(pd.DataFrame(plan.settings["releases"]))
        return new

    @cached_property
    def counts(self) -> Floats:
        """The whole fish in each of the `rows`, some of which may have none."""
        if self.plan.counts:
            counts = np.array(self.plan.counts, float)
        elif self._by_rows:
            counts = np.round(self._released)
        else:
            counts = np.round(self._values.require(self.rows))
        if not 0 < counts.sum() <= MOST_FISH:
            raise InputError(f"{self.plan.where('releases')}: from 1 to {MOST_FISH:,.0f} fish must be released.")
        return counts

    @cached_property
    def table(self) -> pd.DataFrame:
        """The study's table of releases, which has only the rows with fish."""
        table = self.rows.drop(columns="cohort", errors="ignore").assign(released=self.counts)
        if "tags" in self.plan.settings:
            if "tags" in table:
                raise InputError(f"{self.plan.where('tags')}: would have no effect; the releases have that column.")
            table = table.assign(tags=self._whole_number("tags", 1, 2))
        if TIME in self.plan.settings:
            where = self.plan.where(TIME)
            if {TIME, *self.calendar.columns[1:]} & set(table.columns):
                raise InputError(f"{where}: would have no effect; the releases say when their fish are tagged.")
            time = number(self.plan.settings[TIME], where)
            if not 0 <= time < 1:
                raise InputError(f"{where}: is the share of the year that has passed, from 0 to below 1, not {time:g}.")
            table = table.assign(**{TIME: time})
        return table[table.released > 0].reset_index(drop=True)

    @cached_property
    def span(self) -> dict[str, Any]:
        """The keys of a study's [data] that are not tables."""
        keys = ("areas", "periods", "last_period", "last_time", "follow", "plus_age")
        given = {key: self.plan.settings.get(key) for key in keys}
        growth = self.plan.settings.get("growth")
        given["growth"] = growth.to_dict("records") if isinstance(growth, pd.DataFrame) else growth
        ends = {"last_year": self.last_year, "last_age": self.last_age}
        if self.calendar.has_periods and given["last_time"] is None:
            ends["last_period"] = self.calendar.per_year
        if given["plus_age"] is not None and "last_age" not in self.plan.settings and not self._by_rows:
            ends["last_age"] = None  # cohorts that join the plus group are followed to the end
        return {key: value for key, value in (*ends.items(), *given.items()) if value is not None}

    @cached_property
    def followed(self) -> pd.DataFrame:
        """A row for each release in each of its steps. Rows that differ only in their dates are one release."""
        calendar = self.calendar
        times = time_columns(self.table, self.table)
        table = Table(self.plan.where("releases"), self.table.set_axis(self.table.index + 1), "")
        if self.areas:
            table = with_known_areas({"releases": table}, tuple(self.areas))["releases"]
        releases = with_dates(table, times, calendar).frame
        releases = releases.drop(columns=["released", "_dates", *times.values()], errors="ignore").drop_duplicates()
        tables = dict.fromkeys(("releases", "returns"), table.with_frame(releases))
        span = Span.parse(self.span, tables, calendar, f"{self.plan.file}[programme]")
        first_steps = calendar.first_step(releases)
        too_late = first_steps[first_steps > span.last_step]
        if len(too_late):
            cause = f"ends the programme before the release in {calendar.name(too_late[0])}"
            raise InputError(f"{self.plan.where('last_period')}: {cause}.")
        at_release = {new: releases[old] for old, new in release_names(calendar).items() if old in releases}
        starts = pd.concat([pd.DataFrame(at_release), releases], axis=1)
        if "age" in starts:
            starts = starts.assign(cohort=starts.year - starts.age)
        last_steps = span.last_steps(starts, np.arange(len(starts)))
        return CohortSteps.follow(calendar, starts, last_steps, plus_age=span.plus_age).labels

    def _released_as_written(self) -> list[Any]:
        given = self.plan.settings["releases"]
        if isinstance(given, pd.DataFrame):
            return given["released"].tolist() if "released" in given else []
        return [row["released"] for row in given]

    def _from_rows(self, given: pd.DataFrame) -> None:
        """Sets up releases that are written as a table."""
        self._refuse_settings(
            ["release_years", "first_year", "first_age", "cohorts", "lengths"], "the releases are given row by row"
        )
        rows = self._read_rows(given)
        if rows.empty:
            raise InputError(f"{self.plan.where('releases')}: the table has no rows.")
        self.rows = rows
        self._released: Floats = rows.released.to_numpy(float)
        self.starts = {"year": int(rows.year.min())}
        self.last_year = self.starts["year"] + self.years - 1
        if rows.year.max() > self.last_year:
            raise InputError(f"{self.plan.where('years')}: ends in {self.last_year}, before the last release.")
        if "age" not in rows:
            self._refuse_settings(["last_age"], "the releases have no ages")
            return
        self.starts |= {"age": int(rows.age.min()), "cohort": int((rows.year - rows.age).min())}
        if self.last_age is not None and rows.age.max() > self.last_age:
            raise InputError(f"{self.plan.where('last_age')}: is below the age of a release, {rows.age.max()}.")

    def _read_rows(self, given: pd.DataFrame) -> pd.DataFrame:
        """The rows, read as a study's are. In a row that has fish, only a date or time may be empty."""
        schemas = schemas_for(self.calendar, areas=bool(self.areas), growth="growth" in self.plan.settings)
        try:
            rows = read_table(given, schemas["releases"]).frame
            times = list(time_columns(rows, pd.DataFrame()).values())
            for name, blank in rows[rows.released > 0].drop(columns=times).isna().items():
                if blank.any():
                    raise InputError(f"releases, row {blank.idxmax()}: {name} is empty.")
        except InputError as error:
            raise InputError(f"{self.plan.where('releases')}: {self._as_in_its_file(str(error))}") from error
        return rows

    def _as_in_its_file(self, message: str) -> str:
        """A message about the table, with the name and the row number of the file from which it was read, if any."""
        given = self.plan.settings["releases"]
        file = given.attrs.get("name") if isinstance(given, pd.DataFrame) else None
        if not file:
            return message
        message = re.sub(r"(?<=^releases, row )\d+", lambda row: str(given.index[int(row[0]) - 1]), message)
        return re.sub("^releases(?=[,:])", lambda _: str(file), message)

    def _from_cohorts(self, given: object) -> None:
        """Sets up releases in which each cohort, a year after the last, is tagged for some years in a row."""
        self._refuse_settings(["last_age"], "each cohort is followed for the same number of years")
        first_year = self._whole_number("first_year", 0, 2500)
        cohorts = self._whole_number("cohorts", 1, MOST_YEARS - self.years)
        release_years = self._release_years(given, cohorts)
        cohort, elapsed = np.divmod(np.arange(cohorts * release_years), release_years)
        rows = pd.DataFrame({"year": first_year + cohort + elapsed})
        self.starts = {"year": first_year}
        self.last_year = first_year + cohorts + self.years - 2
        if "first_age" in self.plan.settings:
            first_age = self._whole_number("first_age", 0, 100)
            rows = rows.assign(age=first_age + elapsed, cohort=first_year - first_age + cohort)
            self.starts |= {"age": first_age, "cohort": first_year - first_age}
            self.last_age = first_age + self.years - 1
        else:
            self._refuse_settings(["cohorts"], "the programme has no ages; add first_age")
        self._values = self._parse_numbers()
        if self.calendar.has_periods and "period" in self._values.columns:
            rows = DesignRows(rows, [{"period": period} for period in range(1, self.calendar.per_year + 1)]).table()
        rows = DesignRows(rows, [labels(area=area) for area in self.areas or [""]]).table()
        if "lengths" in self.plan.settings:
            rows = DesignRows(rows, [{LENGTH: length} for length in self._lengths()]).table()
        self.rows = rows

    def _parse_numbers(self) -> StatedValues:
        """The numbers of fish, where they are not written as rows."""
        axes = Axes([], self.starts | self._first_period(), self.areas)
        where = self.plan.where("releases")
        return parse_values("releases", self.plan.settings["releases"], where, axes, (0, MOST_FISH))

    def _first_period(self) -> dict[str, int]:
        """The entry of `starts` for the period, if the year has periods."""
        return dict.fromkeys(self.calendar.columns[1:], 1)

    def _lengths(self) -> list[float]:
        given, where = self.plan.settings["lengths"], self.plan.where("lengths")
        if "growth" not in self.plan.settings:
            raise InputError(f"{where}: needs growth in [programme], as in {{ linf = 620, k = 0.25 }}.")
        lengths = [positive(length, where) for length in given] if isinstance(given, list) else []
        if not lengths or len(set(lengths)) < len(lengths):
            raise InputError(f"{where}: must list the lengths at which fish are tagged, each once, as in [350, 450].")
        return lengths

    def _release_years(self, given: object, cohorts: int) -> int:
        """The number of years in which each cohort is tagged. By default, as many as the releases list."""
        series = ("by_age", "by_year") if cohorts == 1 else ("by_age",)
        listed = [given[key] for key in series if isinstance(given, Mapping) and isinstance(given.get(key), list)]
        if not listed and "release_years" not in self.plan.settings and not isinstance(given, list):
            raise InputError(
                f"{self.plan.file}[programme]: needs release_years, to say in how many years fish are tagged."
            )
        count = self._whole_number("release_years", 1, MOST_YEARS, default=max([1, *map(len, listed)]))
        if count > self.years:
            raise InputError(f"{self.plan.where('years')}: {self.years} is fewer than the {count} years of releases.")
        return count

    def _whole_number(self, name: str, lowest: int, highest: int, default: int = 1) -> int:
        return whole_number(self.plan.settings.get(name, default), self.plan.where(name), lowest, highest)

    def _refuse_settings(self, names: list[str], reason: str) -> None:
        for name in names:
            if name in self.plan.settings:
                raise InputError(f"{self.plan.where(name)}: would have no effect, because {reason}.")


def _are_rows(releases: object) -> bool:
    """Whether the releases are written as a study's table: a DataFrame, or a list of rows that each have `released`."""
    if isinstance(releases, list):
        return bool(releases) and all(isinstance(row, Mapping) and "released" in row for row in releases)
    return isinstance(releases, pd.DataFrame)
