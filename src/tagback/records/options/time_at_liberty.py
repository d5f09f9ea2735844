"""A least and a most time at liberty, applied so that the model still describes the returns that are counted."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.records.options.ages import A_YEAR_OLDER
from tagback.records.reading.dates import FishingYears
from tagback.records.record_frame import first_reports, in_use, set_aside
from tagback.study.calendar import Calendar
from tagback.study.set_aside import TOO_LATE, TOO_SOON, Caution
from tagback.study.span import days_at_liberty

YEAR = 365.25
SLACK = 1.5  # days, so that 365 and 366 are both one year
MONTH = 31


@dataclass(frozen=True)
class Liberty:
    min_days: int | None
    max_days: int | None
    calendar: Calendar

    def __post_init__(self) -> None:
        days_at_liberty(self.min_days, self.max_days)

    def __bool__(self) -> bool:
        return bool(self.min_days or self.max_days)

    @property
    def has_own_years(self) -> bool:
        """Whether each fish's years are counted from its release. Periods are always those of the calendar."""
        return bool(self.max_days) and not self.calendar.has_periods

    @property
    def settings(self) -> dict[str, int]:
        """Those that a study of these tables needs in [data]."""
        longest = {"follow": self._years} if self.has_own_years else {"max_days": self.max_days}
        return {key: value for key, value in {"min_days": self.min_days, **longest}.items() if value}

    def apply(self, releases: pd.DataFrame, recaptures: pd.DataFrame, years: FishingYears) -> None:
        """A fish that came back too soon leaves the releases too, since it is known to be gone."""
        exact = (recaptures["_first"] == recaptures["_last"]) & (
            recaptures["_release_first"] == recaptures["_release_last"]
        )
        set_aside(recaptures, ~exact, "no exact date")
        days = (recaptures["_first"] - recaptures["_release_first"]).to_numpy()
        # The first report of a fish counts here even if it lacks, say, its fate.
        first = exact & first_reports(recaptures)
        if self.min_days:
            early = first & (days < self.min_days)
            gone = recaptures["_animal"][early]
            recaptures.loc[early, "_reason"] = TOO_SOON
            set_aside(releases, releases.index.isin(gone), TOO_SOON)
        if self.max_days:
            recaptures.loc[first & (days > self.max_days), "_reason"] = TOO_LATE
        if self.has_own_years:
            self._start_own_clocks(releases, recaptures, days)
        elif self.min_days:
            self._delay(releases, recaptures, years)

    def own_clock(self) -> Caution:
        """For the verdict, which knows whether a study allows for it."""
        late = " So that its last day ends a year, it is taken to start part of the way through the first."
        return Caution(
            "own_clock",
            f"Fish are followed for {self.max_days} days, and each one's years are counted from its own release, not "
            f"by the calendar.{late if self._start else ''}",
            f"A study of the tables needs follow = {self._years} in [data]; one with [records] has that already.",
            self._years,
        )

    def on_own_clock(self, recaptures: pd.DataFrame, days: Floats) -> Floats:
        """The time at which each fish had been at liberty for so many days."""
        elapsed = np.maximum(days - (self.min_days or 0) - 0.5, 0.01) / self._window * (self._years - self._start)
        return np.asarray(recaptures["_release_year"].to_numpy() + self._start + elapsed)

    @property
    def _window(self) -> int:
        return (self.max_days or 0) - (self.min_days or 0)

    @property
    def _years(self) -> int:
        return max(math.ceil((self._window - SLACK) / YEAR), 1)

    @property
    def _start(self) -> float:
        """How far into its first year a fish must start, for its last day to end a year."""
        spare = self._years - self._window / YEAR
        return spare if spare * YEAR > SLACK else 0.0

    def _start_own_clocks(self, releases: pd.DataFrame, recaptures: pd.DataFrame, days: Ints) -> None:
        releases["_time"] = recaptures["_release_time"] = self._start
        year, time = np.divmod(self.on_own_clock(recaptures, days.astype(float)), 1)
        first = first_reports(recaptures)
        recaptures["_year"] = np.where(first, year.astype(int), recaptures["_year"])
        recaptures["_time"] = np.where(first, time, recaptures["_time"])

    def _delay(self, releases: pd.DataFrame, recaptures: pd.DataFrame, years: FishingYears) -> None:
        """Each fish enters the study min_days after its release, perhaps in the next year and a year older."""
        used, end = in_use(releases), self._last_step(releases, recaptures)
        later = years.on_days(releases["_first"].to_numpy()[used] + (self.min_days or 0)).add_prefix("_")
        if "_class" in releases:
            releases.loc[used, "_class"] += A_YEAR_OLDER * (later["_year"].to_numpy() - releases["_year"][used])
            recaptures["_class"] = releases["_class"].to_numpy()[recaptures["_animal"]]
        for name in ("_year", "_period", "_time"):
            releases.loc[used, name] = later[name].to_numpy()
            recaptures[f"_release{name}"] = releases[name].to_numpy()[recaptures["_animal"]]
        set_aside(releases, self._step(releases) > end, TOO_SOON)  # they would prolong the study past its records

    def _step(self, records: pd.DataFrame) -> Ints:
        return np.asarray(records["_year"] * self.calendar.per_year + np.maximum(records["_period"], 1))

    def _last_step(self, *records: pd.DataFrame) -> int:
        return max(int(self._step(it)[in_use(it)].max(initial=0)) for it in records)

    def unfinished(self, releases: pd.DataFrame, recaptures: pd.DataFrame, end: int) -> Iterator[Caution]:
        """With its own years, a fish cannot be followed to the `end` of the records, which is a day of the calendar."""
        fish = releases[in_use(releases)]
        left = self._last_step(releases, recaptures) - self._step(fish) + 1
        followed = np.minimum((left - self._start) * YEAR, self._window) + (self.min_days or 0)
        short: Mask = fish["_first"].to_numpy() + followed > end + MONTH
        if (count := fish["_fish"][short].sum()) > 0.05 * fish["_fish"].sum():
            latest, days = datetime.date.fromordinal(end - (self.max_days or 0)), end - int(fish["_first"].max())
            step = (
                f'Keep the fish that had their full time: --keep "release_date=..{latest}" (in [records], keep = '
                f"{{ release_date = {{ max = {latest} }} }})."
            )
            if (fish["_first"] > latest.toordinal()).all():
                step = (
                    f"If they do, follow the fish only for as long as all had: --max-days {days} (max_days = {days})."
                )
                step = step if days > (self.min_days or 0) else "If they do, leave out max_days and give last_date."
            yield Caution(
                "unfinished",
                f"The latest record is of {datetime.date.fromordinal(end)}, when {count:g} fish had not yet been at "
                f"liberty for {self.max_days} days. If the records end there, fishing mortality looks too low.",
                step,
            )
