"""Who is tagged, and for how long they are followed."""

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
from tagback.design.file.values import Axes, parse_values, positive, whole_number
from tagback.errors import InputError
from tagback.model.lives import Lives
from tagback.model.where import Where, labels
from tagback.study.areas import with_known_areas
from tagback.study.calendar import Calendar
from tagback.study.consistency import MOST_YEARS
from tagback.study.growth import LENGTH
from tagback.study.numbers import number
from tagback.study.pooling import release_names
from tagback.study.release_times import TIME, time_columns, with_dates
from tagback.study.schemas import schemas_for
from tagback.study.span import Span
from tagback.tables import Table, read_table

MOST_FISH = 1e9


class Releases:
    """Either the rows of a study's table of releases, or the same run of years for each of some cohorts."""

    def __init__(self, plan: Plan, areas: list[str]) -> None:
        self.plan, self.areas = plan, areas
        self.calendar = Calendar.parse(plan.settings.get("periods"), plan.where("periods"))
        for name, meaning in (("releases", "how many fish are tagged"), ("years", "for how many years tags come back")):
            if name not in plan.settings:
                raise InputError(f"{plan.file}[programme]: needs {name}, to say {meaning}.")
        self.years, given = self._whole("years", 1, 1, MOST_YEARS - 1), plan.settings["releases"]
        self.last_age = self._whole("last_age", 0, 0, 300) if "last_age" in plan.settings else None
        rows = (
            isinstance(given, list) and given and all(isinstance(row, Mapping) and "released" in row for row in given)
        )
        self._by_rows = bool(rows) or isinstance(given, pd.DataFrame)
        if self._by_rows:
            self._from_rows(pd.DataFrame(given))
        else:
            self._from_cohorts(given)
        self.starts |= dict.fromkeys(self.calendar.columns[1:], 1)

    def renumbered(self, plan: Plan) -> Self:
        """For a plan of the same shape."""
        new = copy(self)
        new.plan = plan
        for name in ("counts", "table"):
            vars(new).pop(name, None)
        if not self._by_rows:
            new._values = parse_values("releases", plan.settings["releases"], plan.where("releases"), *self._form)
        elif len(cells := new._cells()) == len(self.rows) and all(map(is_number, cells)):
            new._stated = np.array(cells, float)
        else:
            new._from_rows(pd.DataFrame(plan.settings["releases"]))
        return new

    @cached_property
    def counts(self) -> Floats:
        """The whole fish in each of the `rows`, some of which may have none."""
        stated = self.plan.counts or (self._stated if self._by_rows else self._values.require(self.rows))
        if not 0 < (counts := np.round(np.array(stated, float))).sum() <= MOST_FISH:
            raise InputError(f"{self.plan.where('releases')}: from 1 to {MOST_FISH:,.0f} fish must be released.")
        return counts

    @cached_property
    def table(self) -> pd.DataFrame:
        """As a study has it."""
        table = self.rows.drop(columns="cohort", errors="ignore").assign(released=self.counts)
        if "tags" in self.plan.settings:
            if "tags" in table:
                raise InputError(f"{self.plan.where('tags')}: would have no effect; the releases have that column.")
            table = table.assign(tags=self._whole("tags", 1, 1, 2))
        if TIME in self.plan.settings:
            where = self.plan.where(TIME)
            if {TIME, *self.calendar.columns[1:]} & set(table.columns):
                raise InputError(f"{where}: would have no effect; the releases say when their fish are tagged.")
            if not 0 <= (time := number(self.plan.settings[TIME], where)) < 1:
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
        calendar, times = self.calendar, time_columns(self.table, self.table)
        table = Table(self.plan.where("releases"), self.table.set_axis(self.table.index + 1), "")
        table = with_known_areas({"releases": table}, tuple(self.areas))["releases"] if self.areas else table
        starts = with_dates(table, times, calendar).frame
        starts = starts.drop(columns=["released", "_dates", *times.values()], errors="ignore").drop_duplicates()
        tables = dict.fromkeys(("releases", "returns"), table.with_frame(starts))
        span = Span.parse(self.span, tables, calendar, f"{self.plan.file}[programme]")
        if (late := calendar.first_step(starts) > span.last_step).any():
            cause = f"ends the programme before the release in {calendar.name(calendar.first_step(starts)[late][0])}"
            raise InputError(f"{self.plan.where('last_period')}: {cause}.")
        own = {new: starts[old] for old, new in release_names(calendar).items() if old in starts}
        starts = pd.concat([pd.DataFrame(own), starts], axis=1)
        starts = starts.assign(cohort=starts.year - starts.age) if "age" in starts else starts
        last_steps = span.last_steps(starts, np.arange(len(starts)))
        return Lives.follow(calendar, starts, last_steps, plus_age=span.plus_age).steps

    def _cells(self) -> list[Any]:
        """The column `released` as it was written."""
        given = self.plan.settings["releases"]
        if isinstance(given, pd.DataFrame):
            return given["released"].tolist() if "released" in given else []
        return [row["released"] for row in given]

    def _from_rows(self, rows: pd.DataFrame) -> None:
        self._refuse(
            "the releases are given row by row", "release_years", "first_year", "first_age", "cohorts", "lengths"
        )
        schemas = schemas_for(self.calendar, areas=bool(self.areas), growth="growth" in self.plan.settings)
        try:
            self.rows = read_table(rows, schemas["releases"]).frame
            times = list(time_columns(self.rows, pd.DataFrame()).values())
            for name, blank in self.rows[self.rows.released > 0].drop(columns=times).isna().items():
                if blank.any():
                    raise InputError(f"releases, row {blank.idxmax()}: {name} is empty.")
        except InputError as error:
            raise InputError(f"{self.plan.where('releases')}: {self._as_in_its_file(str(error))}") from error
        if (rows := self.rows).empty:
            raise InputError(f"{self.plan.where('releases')}: the table has no rows.")
        self._stated: Floats = rows.released.to_numpy(float)
        self.starts = {"year": int(rows.year.min())}
        self.last_year = self.starts["year"] + self.years - 1
        if rows.year.max() > self.last_year:
            raise InputError(f"{self.plan.where('years')}: ends in {self.last_year}, before the last release.")
        if "age" not in rows:
            return self._refuse("the releases have no ages", "last_age")
        self.starts |= {"age": int(rows.age.min()), "cohort": int((rows.year - rows.age).min())}
        if self.last_age is not None and rows.age.max() > self.last_age:
            raise InputError(f"{self.plan.where('last_age')}: is below the age of a release, {rows.age.max()}.")

    def _as_in_its_file(self, message: str) -> str:
        """The table was read from its file earlier, so a message about it now would count the rows anew."""
        given = self.plan.settings["releases"]
        if not isinstance(given, pd.DataFrame) or not (file := given.attrs.get("name")):
            return message
        message = re.sub(r"(?<=^releases, row )\d+", lambda row: str(given.index[int(row[0]) - 1]), message)
        return re.sub("^releases(?=[,:])", lambda _: str(file), message)

    def _from_cohorts(self, given: object) -> None:
        self._refuse("each cohort is followed for the same number of years", "last_age")
        first_year, cohorts = (
            self._whole("first_year", 1, 0, 2500),
            self._whole("cohorts", 1, 1, MOST_YEARS - self.years),
        )
        tagging = self._release_years(given, cohorts)
        cohort, elapsed = np.divmod(np.arange(cohorts * tagging), tagging)
        self.rows = pd.DataFrame({"year": first_year + cohort + elapsed})
        self.starts, self.last_year = {"year": first_year}, first_year + cohorts + self.years - 2
        if "first_age" in self.plan.settings:
            age = self._whole("first_age", 0, 0, 100)
            self.rows = self.rows.assign(age=age + elapsed, cohort=first_year - age + cohort)
            self.starts |= {"age": age, "cohort": first_year - age}
            self.last_age = age + self.years - 1
        else:
            self._refuse("the programme has no ages; add first_age", "cohorts")
        self._form = Axes([], self.starts | dict.fromkeys(self.calendar.columns[1:], 1), self.areas), (0, MOST_FISH)
        self._values = parse_values("releases", given, self.plan.where("releases"), *self._form)
        if self.calendar.has_periods and "period" in self._values.columns:
            self.rows = Where(self.rows, [{"period": it + 1} for it in range(self.calendar.per_year)]).table()
        self.rows = Where(self.rows, [labels(area=area) for area in self.areas or [""]]).table()
        if "lengths" in self.plan.settings:
            self.rows = Where(self.rows, [{LENGTH: it} for it in self._lengths()]).table()

    def _lengths(self) -> list[float]:
        given, where = self.plan.settings["lengths"], self.plan.where("lengths")
        if "growth" not in self.plan.settings:
            raise InputError(f"{where}: needs growth in [programme], as in {{ linf = 620, k = 0.25 }}.")
        lengths = [positive(it, where) for it in given] if isinstance(given, list) else []
        if not lengths or len(set(lengths)) < len(lengths):
            raise InputError(f"{where}: must list the lengths at which fish are tagged, each once, as in [350, 450].")
        return lengths

    def _release_years(self, given: object, cohorts: int) -> int:
        """By default, as many as the releases list."""
        lists = ("by_age", "by_year") if cohorts == 1 else ("by_age",)
        listed = [given[key] for key in lists if isinstance(given, Mapping) and isinstance(given.get(key), list)]
        if not listed and "release_years" not in self.plan.settings and not isinstance(given, list):
            raise InputError(
                f"{self.plan.file}[programme]: needs release_years, to say in how many years fish are tagged."
            )
        count = self._whole("release_years", max([1, *map(len, listed)]), 1, MOST_YEARS)
        if count > self.years:
            raise InputError(f"{self.plan.where('years')}: {self.years} is fewer than the {count} years of releases.")
        return count

    def _whole(self, name: str, default: int, lowest: int, highest: int) -> int:
        return whole_number(self.plan.settings.get(name, default), self.plan.where(name), lowest, highest)

    def _refuse(self, reason: str, *names: str) -> None:
        for name in names:
            if name in self.plan.settings:
                raise InputError(f"{self.plan.where(name)}: would have no effect, because {reason}.")
