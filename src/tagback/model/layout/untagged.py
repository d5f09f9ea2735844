"""The untagged fish behind a catch table."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.model.layout.cells import Fleet
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.parameters.design_rows import rows_of_table
from tagback.study.data import Data
from tagback.study.index import labels


class UntaggedCohorts:
    """Each cohort is followed from the start of the first year in which it is tagged or caught, to its last catch."""

    def __init__(
        self, data: Data, catch: pd.DataFrame, releases: pd.DataFrame, cut: Callable[[CohortSteps], CohortSteps]
    ) -> None:
        self.catches = rows_of_table(catch.drop(columns=["catch", "cv"]), data, "catch").assign(new=False)
        self.steps = cut(self._follow(data, releases))
        # A catch by year counts the fish of several steps, and one of the plus group those of several cohorts.
        self.catch_row, self.step_row = self._pairs(data)

    def counts(self, fleet: Fleet) -> Mask:
        """The rows of the catch that count this fleet's fish. A blank or missing label stands for all."""
        counted = np.ones(len(self.catches), bool)
        for name, label in labels(fishery=fleet.fishery, area=fleet.area).items():
            if name in self.catches:
                counted &= (self.catches[name].isna() | (self.catches[name] == label)).to_numpy()
        return counted

    def parts_of(self, fleet: Fleet) -> pd.DataFrame:
        """The design rows at which its coverage divides the catch."""
        rows = self.catches[self.counts(fleet) & self.is_part].drop(columns="observed", errors="ignore")
        return rows.assign(**labels(fishery=fleet.fishery, area=fleet.area))

    @property
    def is_part(self) -> Mask:
        """The rows of the catch that count only its observed, or only its unobserved part."""
        catches = self.catches
        return catches.observed.notna().to_numpy() if "observed" in catches else np.zeros(len(catches), bool)

    def with_plus_groups(self, values: pd.DataFrame) -> pd.DataFrame:
        """A table of values, with each plus group labelled by its first year and age, since it is not one cohort."""
        if self.plus_groups.empty or "cohort" not in values:
            return values
        keys = [name for name in self.plus_groups.columns.drop(["year", "age"]) if name in values]
        first = values[keys].astype(object).merge(self.plus_groups.drop_duplicates(keys).astype(object), "left", keys)
        pooled = first.year.notna().to_numpy() & values.parameter.isin(["abundance", "numbers"]).to_numpy()
        named = values.assign(cohort=values.cohort.mask(pooled))
        for name in ("year", "age"):
            own = named[name] if name in named else pd.Series(pd.NA, named.index, "Int64")
            named[name] = own.mask(pooled & own.isna(), first[name].set_axis(named.index).astype("Int64"))
        return named

    def _follow(self, data: Data, releases: pd.DataFrame) -> CohortSteps:
        span = data.span
        keys = ["cohort", *data.catch_groups]
        catches = self.catches.assign(_last=np.minimum(span.calendar.last_step(self.catches), span.last_step))
        starts = catches.groupby(keys).agg(year=("year", "min"), age=("age", "min"), _last=("_last", "max"))
        # Fish that are first caught at the plus age are one cohort only if the cohort before them is known apart.
        younger = starts.reset_index().assign(cohort=lambda table: table.cohort + 1).set_index(keys).index
        pooled = (starts.age == span.plus_age).to_numpy() & ~starts.index.isin(younger)
        self.plus_groups = starts[pooled].reset_index()[[*keys, "year", "age"]]
        if "cohort" in releases:
            first_tagged = releases.groupby(keys).year.min().reindex(starts.index).mask(pooled)
            starts["year"] = np.fmin(starts.year, first_tagged).astype(int)
        starts = starts.drop(columns="age").reset_index()
        if span.plus_age is not None:
            for _, oldest in catches[catches.age == span.plus_age].iterrows():
                joined = (starts.cohort <= oldest.cohort) & (starts[keys[1:]] == oldest[keys[1:]]).all(axis=1)
                starts["_last"] = np.maximum(starts["_last"], np.where(joined, oldest["_last"], 0))
        last_steps = starts.pop("_last").to_numpy()
        return CohortSteps.follow(
            span.calendar, starts.assign(age=starts.year - starts.cohort), last_steps, plus_age=span.plus_age
        )

    def _pairs(self, data: Data) -> tuple[Ints, Ints]:
        """Each row of the catch, beside each step of the cohorts that it counts."""
        keys = ["year", "age", *data.catch_groups]
        calendar = data.span.calendar
        pairs = self.catches[keys].reset_index(names="_catch").merge(self.steps.labels[keys].reset_index(names="_step"))
        catch, row = pairs["_catch"].to_numpy(), pairs["_step"].to_numpy()
        step = self.steps.step[row]
        within = (calendar.first_step(self.catches)[catch] <= step) & (step <= calendar.last_step(self.catches)[catch])
        return catch[within], row[within]
