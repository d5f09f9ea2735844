"""The untagged fish behind a catch table."""

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.model.dynamics import Gear
from tagback.model.lives import Lives
from tagback.model.where import labels, places_of
from tagback.study.data import Data


class Cohorts:
    """Each is followed from the start of the first year in which it is tagged or caught, to its last catch."""

    def __init__(self, data: Data, catch: pd.DataFrame, releases: pd.DataFrame) -> None:
        self.catches = places_of(catch.drop(columns=["catch", "cv"]), data, "catch").assign(new=False)
        self.lives = self._follow(data, releases)
        # A catch by year counts the fish of several steps, and one of the plus group those of several cohorts.
        self.catch, self.step = self._pairs(data)

    def counts(self, gear: Gear) -> Mask:
        """The rows of the catch that count this gear's fish. A blank or missing label stands for all."""
        counted = np.ones(len(self.catches), bool)
        for name, label in labels(fishery=gear.fishery, area=gear.area).items():
            if name in self.catches:
                counted &= (self.catches[name].isna() | (self.catches[name] == label)).to_numpy()
        return counted

    def parts_of(self, gear: Gear) -> pd.DataFrame:
        """The places at which its coverage divides the catch."""
        rows = self.catches[self.counts(gear) & self.is_part].drop(columns="observed", errors="ignore")
        return rows.assign(**labels(fishery=gear.fishery, area=gear.area))

    @property
    def is_part(self) -> Mask:
        """The rows of the catch that count only its observed, or only its unobserved part."""
        catches = self.catches
        return catches.observed.notna().to_numpy() if "observed" in catches else np.zeros(len(catches), bool)

    def _follow(self, data: Data, releases: pd.DataFrame) -> Lives:
        span, keys = data.span, ["cohort", *data.catch_groups]
        catches = self.catches.assign(_last=np.minimum(span.calendar.last_step(self.catches), span.last_step))
        starts = catches.groupby(keys).agg(year=("year", "min"), _last=("_last", "max"))
        if "cohort" in releases:
            first_tagged = releases.groupby(keys).year.min().reindex(starts.index)
            starts["year"] = np.fmin(starts.year, first_tagged).astype(int)
        starts = starts.reset_index()
        if span.plus_age is not None:
            for _, oldest in catches[catches.age == span.plus_age].iterrows():
                joined = (starts.cohort <= oldest.cohort) & (starts[keys[1:]] == oldest[keys[1:]]).all(axis=1)
                starts["_last"] = np.maximum(starts["_last"], joined * oldest["_last"])
        last_steps = starts.pop("_last").to_numpy()
        return Lives.follow(
            span.calendar, starts.assign(age=starts.year - starts.cohort), last_steps, plus_age=span.plus_age
        )

    def _pairs(self, data: Data) -> tuple[Ints, Ints]:
        """Each row of the catch, beside each step of the lives that it counts."""
        keys, calendar = ["year", "age", *data.catch_groups], data.span.calendar
        pairs = self.catches[keys].reset_index(names="_catch").merge(self.lives.steps[keys].reset_index(names="_step"))
        catch, row = pairs["_catch"].to_numpy(), pairs["_step"].to_numpy()
        step = self.lives.step[row]
        within = (calendar.first_step(self.catches)[catch] <= step) & (step <= calendar.last_step(self.catches)[catch])
        return catch[within], row[within]
