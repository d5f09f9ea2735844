"""The recaptures behind a study's returns, one by one. The verdict tests the model's assumptions against them.

The table has the columns of the returns, blank where a record does not tell, and those of `SCHEMA`. A time is a year
plus the share of it that had passed. If a date is blank beside its time, that time is known only to the month.
"""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from scipy import special

from tagback.arrays import Floats, Ints, Mask
from tagback.study.calendar import DAY
from tagback.study.date_effects import DAYS
from tagback.study.index import first_true, label_keys
from tagback.study.losses import LossOdds
from tagback.study.set_aside import LATE, OTHER_RELEASE, OUTSIDE_THE_STUDY, REPEAT, TOO_LATE, TOO_SOON, SetAside
from tagback.tables import Column, Schema, label_key, read_table

FILE = "recapture_dates.csv"
DATE = "%Y%m%d"  # a form that a spreadsheet leaves as it is
OUTCOME = "recapture_outcome"  # the column that says whether a record is used, or else why it is set aside
FISH = "recapture_fish"  # the column that says how many fish a record stands for
USED = "used"  # the outcome of a record that is among the returns
KIND_COLUMNS = ("fishery", "area", "fate", "observed")  # which tell kinds of return apart
SCHEMA = Schema(
    "recapture_dates",
    (
        Column("release_year", "year", blanks=True),
        Column("year", "year", blanks=True),
        Column(OUTCOME, "label"),
        Column(FISH, "count"),
        Column("release_date", "cell"),
        Column("recapture_date", "cell"),
        Column("entered_at", "number", blanks=True),  # the time at which the fish entered the study
        Column("caught_at", "number", blanks=True),
        Column("seen_again_at", "number", blanks=True),  # the time of its next report
        Column("tags_present", "number", blanks=True),  # how many of two tags it still had
        *(Column(name, "label", required=False, blanks=True) for name in KIND_COLUMNS),
    ),
    "keep",
)

SHORTEST_MONTH = 28 * DAY
FALSE_REPEAT_RATE = 0.01  # the share of fish that may seem to be reported again through a mistake in the records
SIGNIFICANCE_LEVEL = 0.005  # of the test that more fish were reported again than that


def read_recaptures(path: Path) -> pd.DataFrame:
    table = read_table(path, SCHEMA)
    for name in ("release_date", "recapture_date"):
        dates = table.frame[name]
        unreadable = (dates != "") & pd.to_datetime(dates.str.zfill(8), format=DATE, errors="coerce").isna()
        row = first_true(unreadable)
        if row is not None:
            raise table.error(row, f"{name} must be written like 20200630, not '{dates.iloc[row]}'.")
    return table.frame


@dataclass(frozen=True)
class Recaptures:
    """The table of single recaptures, and the columns that match its rows to those of the study's returns.

    Where a method takes `fish`, those are rows of this table.
    """

    frame: pd.DataFrame
    of_release: list[str]  # the shared columns that name a release
    of_time: list[str]  # the shared columns that name a step
    of_kind: list[str]  # the shared columns that name a kind of return, such as its fishery
    has_own_years: bool  # whether each fish's years are counted from its release

    @classmethod
    def beside(
        cls, frame: pd.DataFrame, return_columns: list[str], step_columns: list[str], *, has_own_years: bool
    ) -> Self:
        """The recaptures of a study whose returns have these columns."""
        frame = frame.rename(columns={"length": "release_length"} if "length" not in return_columns else {})
        shared = [name for name in return_columns if name in frame]
        of_time = [name for name in shared if name in step_columns]
        of_kind = [name for name in shared if name in KIND_COLUMNS]
        if "release_area" not in frame:  # the study has no areas, so `area` is a group of the releases like any other
            of_kind = [name for name in of_kind if name != "area"]
        of_release = [name for name in shared if name not in (*of_time, *of_kind)]
        return cls(frame, of_release, of_time, of_kind, has_own_years)

    @property
    def used(self) -> pd.DataFrame:
        """The recaptures that are among the returns."""
        return self.frame[self.frame[OUTCOME] == USED]

    @cached_property
    def dated(self) -> pd.DataFrame:
        """The used recaptures that have a time, earliest first. Times known only to the month are spread over it."""
        fish = self.used[self.used.caught_at.notna()].sort_values("caught_at", kind="stable", ignore_index=True)
        # The fractional parts of the multiples of an irrational number (a Weyl sequence) lie evenly, and need no seed.
        for time, date, irrational in (("caught_at", "recapture_date", 5**0.5), ("entered_at", "release_date", 2**0.5)):
            jitter = (np.arange(len(fish)) * irrational % 1 - 0.5) * SHORTEST_MONTH
            fish[time] += np.where(fish[date] == "", jitter, 0)
        return fish

    def fishery_of(self, fish: pd.DataFrame, fisheries: Sequence[str]) -> Ints:
        """The position of each fish's fishery, or −1 if it is not listed; 0 if the returns name no fisheries."""
        if "fishery" not in self.of_kind:
            return np.zeros(len(fish), np.int64)
        listed = pd.Index([label_key(name) for name in fisheries])
        return np.asarray(listed.get_indexer(pd.Index(label_keys(fish, "fishery"))))

    def days_of_returns(self, fisheries: Sequence[str]) -> list[Ints]:
        """For each fishery, the day of the year of each of its dated recaptures."""
        fishery = self.fishery_of(self.dated, fisheries)
        times = self.dated.caught_at.to_numpy()
        return [day_of(times[fishery == position]) for position in range(len(fisheries))]

    @property
    def last_date(self) -> datetime.date | None:
        """The date of the latest recapture, if that is known to the day."""
        latest = self.dated.recapture_date.iloc[-1] if len(self.dated) else ""
        return datetime.date.fromisoformat(str(latest)) if latest else None

    def date_at(self, time: float) -> datetime.date | None:
        """The date of a time, to a day or two, counted from the nearest exact date; None if there is none to go by."""
        exact = self.dated[self.dated.recapture_date != ""]
        if exact.empty or self.has_own_years:
            return None
        nearest = exact.iloc[np.abs(exact.caught_at.to_numpy() - time).argmin()]
        days = round((time - nearest.caught_at) / DAY)
        return datetime.date.fromisoformat(str(nearest.recapture_date)) + datetime.timedelta(days)

    def were_let_go(self, fish: pd.DataFrame) -> Mask:
        """Which fish were released alive when they were recaptured; none, if the returns have no fates."""
        return label_keys(fish, "fate") == "released" if "fate" in self.of_kind else np.zeros(len(fish), bool)

    def were_kept(self, fish: pd.DataFrame) -> Mask:
        """Which fish were kept; all, if the returns have no fates."""
        return label_keys(fish, "fate") == "kept" if "fate" in self.of_kind else np.ones(len(fish), bool)

    def slips(self, fish: pd.DataFrame) -> float:
        """How many of these fish may seem to be reported again, through a misread tag or a record entered twice."""
        return float(FALSE_REPEAT_RATE * fish[FISH].sum())

    def seen_again(self, fish: pd.DataFrame) -> float:
        """How many of these fish were reported on a later day too; 0 if mistakes in the records could explain them."""
        repeats = float(fish[FISH][fish.seen_again_at.notna()].sum())
        if not repeats:
            return 0.0
        p_value = special.gammainc(repeats, self.slips(fish))  # the Poisson chance of so many or more
        return repeats if p_value < SIGNIFICANCE_LEVEL else 0.0

    def count(self, outcome: str) -> float:
        """The number of fish whose records have this outcome."""
        return float(self.frame[FISH][self.frame[OUTCOME] == outcome].sum())

    def lists(self, set_aside: SetAside) -> bool:
        """Whether `set_aside` still counts all the faulty records that this table has, reason by reason."""
        faulty_fish = self.frame[self._is_faulty()].groupby(OUTCOME)[FISH].sum()
        return all(fish <= set_aside.reasons.get(str(reason), 0) + 1e-6 for reason, fish in faulty_fish.items())

    def placing(self, set_aside: SetAside) -> SetAside:
        """A copy of `set_aside` that has the odds of each kind of fault, and the number of returns that they lose."""
        faulty = self._is_faulty()
        used = self.count(USED)
        if not faulty.any() or not used:
            return replace(set_aside, lost=float(self.frame[FISH][faulty].sum()))
        losses = self._loss_odds(faulty)
        return replace(set_aside, lost=used * sum(odds.overall for odds in losses), losses=losses)

    def _is_faulty(self) -> pd.Series:
        return ~self.frame[OUTCOME].isin([USED, REPEAT, *OUTSIDE_THE_STUDY])

    def _loss_odds(self, faulty: pd.Series) -> tuple[LossOdds, ...]:
        """The odds for each pattern of blanks among the faulty records."""
        keys = [*self.of_release, *self.of_time, *self.of_kind]
        records = self.frame[keys].assign(_fish=self.frame[FISH])
        patterns = records[faulty].groupby([records[key].isna()[faulty] for key in keys])
        by_blank_columns: dict[frozenset[str], LossOdds] = {}
        # The patterns with the fewest blanks come first, since the others may be made up of them.
        for is_blank, lost in sorted(patterns, key=lambda pattern: pattern[0].count(True)):
            known = [key for key, blank in zip(keys, is_blank, strict=True) if not blank]
            blank_columns = frozenset(keys) - set(known)
            is_complete = records[[*known, *self.of_kind]].notna().all(axis=1)
            by_blank_columns[blank_columns] = LossOdds.estimate(
                lost,
                records[self._has_possible_outcome(known) & is_complete],
                self._candidate_groupings(known),
                counts_as_first_report="release_year" in known and "year" in known,
                single_faults=_single_faults(blank_columns, by_blank_columns),
            )
        return tuple(by_blank_columns.values())

    def _has_possible_outcome(self, known: list[str]) -> pd.Series:
        """Which records have an outcome that one with only these columns could have, were it mended.

        A record without a date or a release might turn out to be one that the study leaves out.
        """
        outcomes = [USED]
        if "year" not in known:
            outcomes += [*LATE, REPEAT, TOO_SOON, TOO_LATE]
        if "release_year" not in known:
            outcomes += [OTHER_RELEASE, REPEAT, TOO_SOON, TOO_LATE]
        return self.frame[OUTCOME].isin(outcomes)

    def _candidate_groupings(self, known: list[str]) -> list[list[str]]:
        """The sets of known columns by which the odds may differ: each alone, the release, and year with fishery."""
        candidates = [[name] for name in known]
        for columns in (self.of_release, ["year", "fishery"]):
            if len(columns) > 1 and set(columns) <= set(known):
                candidates.append(columns)
        return candidates


def _single_faults(blank_columns: frozenset[str], by_blank_columns: dict[frozenset[str], LossOdds]) -> list[LossOdds]:
    """The odds of the simpler faults that a pattern of blanks contains, if it contains two or more."""
    contained = [
        odds
        for columns, odds in by_blank_columns.items()
        if columns and columns < blank_columns and not odds.single_faults
    ]
    return contained if len(contained) > 1 else []


def day_of(time: Floats) -> Ints:
    """The day of the year of each time, counted from 0."""
    return np.minimum(time % 1 * DAYS, DAYS - 1).astype(np.int64)


def evenly_thinned(fish: pd.DataFrame, most: int) -> pd.DataFrame:
    """A systematic sample of at most so many rows. It shows a season well enough, and keeps a large study quick."""
    if len(fish) <= most:
        return fish
    return fish.iloc[np.linspace(0, len(fish) - 1, most).round().astype(int)]
