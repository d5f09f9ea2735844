"""Who is tagged, and for how long they are followed."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import pandas as pd

from tagback.design.plan import Plan
from tagback.design.values import Axes, Values, parse_values, whole_number
from tagback.errors import InputError
from tagback.model.layout import Lives
from tagback.study.consistency import MOST_YEARS
from tagback.study.schemas import SCHEMAS
from tagback.tables import read_table

MOST_FISH = 1e9


class Releases:
    """Either the rows of a study's table of releases, or the same run of years for each of some cohorts."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._values: Values | None = None
        for name, meaning in (("releases", "how many fish are tagged"), ("years", "for how many years tags come back")):
            if name not in plan.settings:
                raise InputError(f"{plan.file}[programme]: needs {name}, to say {meaning}.")
        self.years, given = self._whole("years", 1, 1, MOST_YEARS - 1), plan.settings["releases"]
        self.last_age = self._whole("last_age", 0, 0, 300) if "last_age" in plan.settings else None
        rows = (
            isinstance(given, list) and given and all(isinstance(row, Mapping) and "released" in row for row in given)
        )
        if rows or isinstance(given, pd.DataFrame):
            self._from_rows(pd.DataFrame(given))
        else:
            self._from_cohorts(given)

    @cached_property
    def table(self) -> pd.DataFrame:
        table = self._rows if self._values is None else self._rows.assign(released=self._values.require(self._rows))
        table = table.drop(columns="cohort", errors="ignore").assign(released=table.released.round())
        if "tags" in self.plan.settings:
            if "tags" in table:
                raise InputError(f"{self.plan.where('tags')}: would have no effect; the releases have that column.")
            table = table.assign(tags=self._whole("tags", 1, 1, 2))
        if not 0 < table.released.sum() <= MOST_FISH:
            raise InputError(f"{self.plan.where('releases')}: from 1 to {MOST_FISH:,.0f} fish must be released.")
        return table[table.released > 0].reset_index(drop=True)

    @cached_property
    def followed(self) -> pd.DataFrame:
        """A row for each release in each of its years."""
        starts = self.table.drop(columns="released")
        lengths = self.last_year - starts.year.to_numpy() + 1
        starts.insert(0, "release_year", starts.year)
        if "age" in starts:
            starts.insert(1, "release_age", starts.age)
            starts["cohort"] = starts.year - starts.age
            if self.last_age is not None:
                lengths = np.minimum(lengths, self.last_age - starts.age.to_numpy() + 1)
        return Lives.follow(starts, lengths).years

    def _from_rows(self, rows: pd.DataFrame) -> None:
        self._refuse("the releases are given row by row", "release_years", "first_year", "first_age", "cohorts")
        try:
            self._rows = read_table(rows, SCHEMAS["releases"]).frame
        except InputError as error:
            raise InputError(f"{self.plan.where('releases')}: {error}") from error
        if (rows := self._rows).empty:
            raise InputError(f"{self.plan.where('releases')}: the table has no rows.")
        self.starts = {"year": int(rows.year.min())}
        self.last_year = self.starts["year"] + self.years - 1
        if rows.year.max() > self.last_year:
            raise InputError(f"{self.plan.where('years')}: ends in {self.last_year}, before the last release.")
        if "age" not in rows:
            return self._refuse("the releases have no ages", "last_age")
        self.starts |= {"age": int(rows.age.min()), "cohort": int((rows.year - rows.age).min())}
        if self.last_age is not None and rows.age.max() > self.last_age:
            raise InputError(f"{self.plan.where('last_age')}: is below the age of a release, {rows.age.max()}.")

    def _from_cohorts(self, given: object) -> None:
        self._refuse("each cohort is followed for the same number of years", "last_age")
        first_year, cohorts = (
            self._whole("first_year", 1, 0, 2500),
            self._whole("cohorts", 1, 1, MOST_YEARS - self.years),
        )
        tagging = self._release_years(given, cohorts)
        cohort, elapsed = np.divmod(np.arange(cohorts * tagging), tagging)
        self._rows = pd.DataFrame({"year": first_year + cohort + elapsed})
        self.starts, self.last_year = {"year": first_year}, first_year + cohorts + self.years - 2
        if "first_age" in self.plan.settings:
            age = self._whole("first_age", 0, 0, 100)
            self._rows = self._rows.assign(age=age + elapsed, cohort=first_year - age + cohort)
            self.starts |= {"age": age, "cohort": first_year - age}
            self.last_age = age + self.years - 1
        else:
            self._refuse("the programme has no ages; add first_age", "cohorts")
        axes = Axes([], self.starts)
        self._values = parse_values("releases", given, self.plan.where("releases"), axes, (0, MOST_FISH))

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
