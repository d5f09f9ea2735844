"""A least and a most time at liberty, applied so that the model still describes the returns that are counted."""

import datetime
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError
from tagback.records.ages import A_YEAR_OLDER
from tagback.records.dates import FishingYears
from tagback.records.events import in_use, set_aside
from tagback.study.calendar import Calendar
from tagback.study.set_aside import TOO_LATE, TOO_SOON, Caution

YEAR = 365.25
SLACK = 1.5  # days, so that 365 and 366 are both one year, and 90 to 92 a quarter
LONGEST = 36525
MONTH = 31


@dataclass(frozen=True)
class Liberty:
    min_days: int | None
    max_days: int | None
    calendar: Calendar

    def __post_init__(self) -> None:
        for name, days in [("min_days", self.min_days), ("max_days", self.max_days)]:
            if days is not None and not (pd.api.types.is_integer(days) and 1 <= days <= LONGEST):
                raise InputError(f"{name}: must be a whole number of days from 1 to {LONGEST:,}, not {days!r}.")
        if self.max_days and self._window <= 0:
            raise InputError("max_days: must be above min_days.")
        if self.max_days and len(set(self.calendar.lengths)) > 1 and self._start:
            raise InputError("max_days: with periods of unequal length, fish can be followed only for whole years.")

    def __bool__(self) -> bool:
        return bool(self.min_days or self.max_days)

    @property
    def follow(self) -> int | dict[str, int] | None:
        """The setting that a study of these tables needs."""
        if not self.max_days:
            return None
        return {"periods": self._steps} if self.calendar.has_periods else self._steps

    def apply(self, releases: pd.DataFrame, recaptures: pd.DataFrame, years: FishingYears) -> None:
        """A fish that came back too soon leaves the releases too, since it is known to be gone."""
        exact = (recaptures["_first"] == recaptures["_last"]) & (
            recaptures["_release_first"] == recaptures["_release_last"]
        )
        set_aside(recaptures, ~exact, "no exact date")
        days = (recaptures["_first"] - recaptures["_release_first"]).to_numpy()
        # The first report of a fish counts here even if it lacks, say, its fate.
        first = exact & (in_use(recaptures) | (recaptures["_reason"] == recaptures["_gap"]))
        if self.min_days:
            early = first & (days < self.min_days)
            gone = recaptures["_animal"][early]
            recaptures.loc[early, "_reason"] = TOO_SOON
            set_aside(releases, releases.index.isin(gone), TOO_SOON)
        if self.max_days:
            recaptures.loc[first & (days > self.max_days), "_reason"] = TOO_LATE
            self._start_own_clocks(releases, recaptures, days)
        else:
            self._delay(releases, recaptures, years)

    def cautions(self, releases: pd.DataFrame, recaptures: pd.DataFrame) -> Iterator[Caution]:
        if self.min_days:
            yield Caution(
                "filter",
                f"Fish that came back in under {self.min_days} days are left out of the releases and the returns, and "
                "the others are followed from then on. Those that died or were caught unreported in that time still "
                f"count as alive, so F is too low and M too high: by about "
                f"{-math.expm1(-0.5 * self.min_days / YEAR):.1%} of F if such losses are 0.5 a year.",
                "Give the model the share that outlives those days as tag_survival; or leave min_days out, and use "
                "periods with a mixing period.",
            )
        if self.max_days:
            yield from self._unfinished(releases, recaptures)

    def own_clock(self) -> Caution:
        """For the verdict, which knows whether a study allows for it."""
        unit = self.calendar.unit
        follow = f"{{ periods = {self._steps} }}" if self.calendar.has_periods else self._steps
        late = f" So that its last day ends a {unit}, it is taken to start part of the way through the first."
        return Caution(
            "own_clock",
            f"Fish are followed for {self.max_days} days, and each one's {unit}s are counted from its own release, not "
            f"by the calendar.{late * bool(self._start)}",
            f"A study of the tables needs follow = {follow} in [data]; one with [records] has that already.",
            self._steps / self.calendar.per_year,
        )

    @property
    def _window(self) -> int:
        return (self.max_days or 0) - (self.min_days or 0)

    @property
    def _steps(self) -> int:
        per_year = self.calendar.per_year
        if len(set(self.calendar.lengths)) > 1:
            return max(math.ceil((self._window - SLACK) / YEAR), 1) * per_year
        return max(math.ceil((self._window - SLACK) / YEAR * per_year), 1)

    @property
    def _start(self) -> float:
        """How far into its first step a fish must start, in years, for its last day to end a step."""
        spare = self._steps / self.calendar.per_year - self._window / YEAR
        return spare if spare * YEAR > SLACK else 0.0

    def _start_own_clocks(self, releases: pd.DataFrame, recaptures: pd.DataFrame, days: Ints) -> None:
        calendar = self.calendar
        length = self._steps / calendar.per_year - self._start
        releases["_time"] = calendar.edges[np.maximum(releases["_period"], 1) - 1] + self._start
        start = calendar.edges[np.maximum(recaptures["_release_period"].fillna(1).astype(int), 1) - 1] + self._start
        elapsed = np.maximum(days - (self.min_days or 0) - 0.5, 0.01) / self._window * length
        years, time = np.divmod(start + elapsed, 1)
        used = in_use(recaptures)
        recaptures["_year"] = np.where(used, recaptures["_release_year"] + years.astype(int), recaptures["_year"])
        recaptures["_period"] = calendar.period_at(time)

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

    def _unfinished(self, releases: pd.DataFrame, recaptures: pd.DataFrame) -> Iterator[Caution]:
        end = int(max(releases["_first"].max(), recaptures["_first"].to_numpy().max(initial=0)))
        fish = releases[in_use(releases)]
        left = self._last_step(releases, recaptures) - self._step(fish) + 1
        followed = np.minimum((left / self.calendar.per_year - self._start) * YEAR, self._window) + (self.min_days or 0)
        short: Mask = fish["_first"].to_numpy() + followed > end + MONTH
        if (count := fish["_fish"][short].sum()) > 0.05 * fish["_fish"].sum():
            latest = datetime.date.fromordinal(end - (self.max_days or 0))
            yield Caution(
                "unfinished",
                f"The latest record is of {datetime.date.fromordinal(end)}, when {count:g} fish had not yet been at "
                f"liberty for {self.max_days} days. If the records end there, fishing mortality looks too low.",
                f'Keep the fish that had their full time: --keep "release_date=..{latest}" (in [records], keep = '
                f"{{ release_date = {{ max = {latest} }} }}).",
            )
