"""The options `min_days` and `max_days`, applied so that the model still describes the returns that are counted.

With `max_days` and no periods, each fish has *its own years*, which are counted from its release and not by the
calendar. With `min_days` otherwise, each fish enters the study that many days after its release.
"""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.options.ages import A_YEAR_OLDER
from tagback.records.reading.dates import LONGEST_MONTH, FishingYears
from tagback.records.record_frame import days_at_liberty, has_exact_days_at_liberty, in_use, is_first_report, set_aside
from tagback.study import span
from tagback.study.calendar import Calendar
from tagback.study.set_aside import TOO_LATE, TOO_SOON, Caution

DAYS_PER_YEAR = 365.25
SLACK = 1.5  # days, so that 365 and 366 are both one year
FIRST_MOMENT = 0.01  # days; a fish that is caught on the day of its entry is put this long after it
FEW_UNFINISHED = 0.05  # the share of the fish that may lack their full time without a warning


@dataclass(frozen=True)
class TimeAtLiberty:
    """The least and the most days at liberty for which a return counts."""

    min_days: int | None
    max_days: int | None
    calendar: Calendar

    def __post_init__(self) -> None:
        span.days_at_liberty(self.min_days, self.max_days)  # refuses what a study would

    @property
    def is_limited(self) -> bool:
        return bool(self.min_days or self.max_days)

    @property
    def has_own_years(self) -> bool:
        """Whether each fish's years are counted from its release. Periods are always those of the calendar."""
        return bool(self.max_days) and not self.calendar.has_periods

    @property
    def delay(self) -> int:
        """The days from a fish's release to its entry into the study."""
        return self.min_days or 0

    @property
    def data_settings(self) -> dict[str, int]:
        """The keys that a study of these tables needs in [data]."""
        settings = {}
        if self.min_days:
            settings["min_days"] = self.min_days
        if self.has_own_years:
            settings["follow"] = self._years_followed
        elif self.max_days:
            settings["max_days"] = self.max_days
        return settings

    def apply(self, releases: pd.DataFrame, recaptures: pd.DataFrame, years: FishingYears) -> None:
        """Filter out the returns that came too soon or too late, and move the records to their times in the study.

        A fish that came back too soon leaves the releases too, since it is known to be gone.
        """
        is_exact = has_exact_days_at_liberty(recaptures)
        set_aside(recaptures, ~is_exact, "no exact date")
        days = days_at_liberty(recaptures).to_numpy()
        first_reports = is_exact & is_first_report(recaptures)  # they count here even if they lack, say, a fate
        if self.min_days:
            too_soon = first_reports & (days < self.min_days)
            recaptures.loc[too_soon, "_reason"] = TOO_SOON
            set_aside(releases, releases.index.isin(recaptures["_fish_id"][too_soon]), TOO_SOON)
        if self.max_days:
            recaptures.loc[first_reports & (days > self.max_days), "_reason"] = TOO_LATE
        if self.has_own_years:
            self._move_to_own_years(releases, recaptures, days)
        elif self.min_days:
            self._delay_entry(releases, recaptures, years)

    def own_years_warning(self) -> Caution:
        """The warning that each fish has its own years. It is for the verdict, which knows if a study allows for it."""
        message = (
            f"Fish are followed for {self.max_days} days, and each one's years are counted from its own release, not "
            "by the calendar."
        )
        if self._start_time:
            message += " So that its last day ends a year, it is taken to start part of the way through the first."
        years = self._years_followed
        advice = f"A study of the tables needs follow = {years} in [data]; one with [records] has that already."
        return Caution("own_clock", message, advice, years)

    def unfinished_warnings(self, releases: pd.DataFrame, recaptures: pd.DataFrame, last_day: int) -> Iterator[Caution]:
        """A warning if the study follows many fish, in their own years, well past the `last_day` of the records."""
        used = releases[in_use(releases)]
        years_left = self._last_step(releases, recaptures) - self._steps(used) + 1
        days_followed = np.minimum((years_left - self._start_time) * DAYS_PER_YEAR, self._days_followed) + self.delay
        is_unfinished: Mask = used["_first_day"].to_numpy() + days_followed > last_day + LONGEST_MONTH
        unfinished = used["_fish"][is_unfinished].sum()
        if unfinished > FEW_UNFINISHED * used["_fish"].sum():
            yield Caution(
                "unfinished",
                f"The latest record is of {datetime.date.fromordinal(last_day)}, when {unfinished:g} fish had not yet "
                f"been at liberty for {self.max_days} days. If the records end there, fishing mortality looks too low.",
                self._advice_on_unfinished(used["_first_day"], last_day),
            )

    def _advice_on_unfinished(self, release_days: pd.Series, last_day: int) -> str:
        latest = datetime.date.fromordinal(last_day - (self.max_days or 0))  # for a release that had its full time
        if (release_days <= latest.toordinal()).any():
            return (
                f'Keep the fish that had their full time: --keep "release_date=..{latest}" (in [records], keep = '
                f"{{ release_date = {{ max = {latest} }} }})."
            )
        days = last_day - int(release_days.max())
        if days > self.delay:
            return f"If they do, follow the fish only for as long as all had: --max-days {days} (max_days = {days})."
        return "If they do, leave out max_days and give last_date."

    @property
    def _days_followed(self) -> int:
        return (self.max_days or 0) - self.delay

    @property
    def _years_followed(self) -> int:
        return max(math.ceil((self._days_followed - SLACK) / DAYS_PER_YEAR), 1)

    @property
    def _start_time(self) -> float:
        """How far into its first year a fish must start, for its last day to end a year."""
        spare_years = self._years_followed - self._days_followed / DAYS_PER_YEAR
        return spare_years if spare_years * DAYS_PER_YEAR > SLACK else 0.0

    def _move_to_own_years(self, releases: pd.DataFrame, recaptures: pd.DataFrame, days: Ints) -> None:
        """Start every fish at the same time of its year of release, and date its first report by its `days` since."""
        start = self._start_time
        releases["_time"] = recaptures["_release_time"] = start
        days_in_study = np.maximum(days - self.delay - 0.5, FIRST_MOMENT)  # to the middle of the day
        years_in_study = days_in_study / self._days_followed * (self._years_followed - start)
        year, time = np.divmod(recaptures["_release_year"].to_numpy() + start + years_in_study, 1)
        first_reports = is_first_report(recaptures)
        recaptures["_year"] = np.where(first_reports, year.astype(int), recaptures["_year"])
        recaptures["_time"] = np.where(first_reports, time, recaptures["_time"])

    def _delay_entry(self, releases: pd.DataFrame, recaptures: pd.DataFrame, years: FishingYears) -> None:
        """Let each fish enter the study min_days after its release, perhaps in the next year and a year older."""
        used = in_use(releases)
        last_step = self._last_step(releases, recaptures)
        entry = years.on_days(releases["_first_day"].to_numpy()[used] + self.delay).add_prefix("_")
        if "_age_class" in releases:
            releases.loc[used, "_age_class"] += A_YEAR_OLDER * (entry["_year"].to_numpy() - releases["_year"][used])
            recaptures["_age_class"] = releases["_age_class"].to_numpy()[recaptures["_fish_id"]]
        for column in ("_year", "_period", "_time"):
            releases.loc[used, column] = entry[column].to_numpy()
            recaptures[f"_release{column}"] = releases[column].to_numpy()[recaptures["_fish_id"]]
        set_aside(releases, self._steps(releases) > last_step, TOO_SOON)  # they would prolong the study

    def _steps(self, records: pd.DataFrame) -> Ints:
        """A running number for the year and period of each record."""
        return np.asarray(records["_year"] * self.calendar.per_year + np.maximum(records["_period"], 1))

    def _last_step(self, releases: pd.DataFrame, recaptures: pd.DataFrame) -> int:
        return max(int(self._steps(records)[in_use(records)].max(initial=0)) for records in (releases, recaptures))
