"""The recaptures behind a study's returns, one by one. The verdict tests the model's assumptions against them.

The table has the columns of the returns, blank where a record does not tell, and those of `SCHEMA`. A time is a year
plus the share of it that had passed. A date that is blank beside its time is known only to the month.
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
from tagback.study.consistency import first
from tagback.study.date_effects import DAYS
from tagback.study.losses import Loss
from tagback.study.parameter import label_keys
from tagback.study.set_aside import LATE, OTHER_RELEASE, OUTSIDE, REPEAT, TOO_LATE, TOO_SOON, SetAside
from tagback.tables import Column, Schema, label_key, read_table

FILE = "recapture_dates.csv"
DATE = "%Y%m%d"  # which a spreadsheet leaves as it is
USED = "used"
OUTCOME, FISH = "recapture_outcome", "recapture_fish"
SHORTEST_MONTH = 28 * DAY
SLIPS, RARE = 0.01, 0.005
KINDS = ("fishery", "area", "fate", "observed")
SCHEMA = Schema(
    "recapture_dates",
    (
        *(Column(name, "year", blanks=True) for name in ("release_year", "year")),
        Column(OUTCOME, "label"),
        Column(FISH, "count"),
        *(Column(name, "cell") for name in ("release_date", "recapture_date")),
        # When the fish entered the study, was caught, and was next reported; and how many of two tags it still had.
        *(Column(name, "number", blanks=True) for name in ("entered_at", "caught_at", "seen_again_at", "tags_present")),
        *(Column(name, "label", required=False, blanks=True) for name in ("fishery", "area", "fate", "observed")),
    ),
    "keep",
)


def read_recaptures(path: Path) -> pd.DataFrame:
    table = read_table(path, SCHEMA)
    for name in ("release_date", "recapture_date"):
        dates = table.frame[name]
        faulty = (dates != "") & pd.to_datetime(dates.str.zfill(8), format=DATE, errors="coerce").isna()
        if (row := first(faulty)) is not None:
            raise table.error(row, f"{name} must be written like 20200630, not '{dates.iloc[row]}'.")
    return table.frame


@dataclass(frozen=True)
class Recaptures:
    frame: pd.DataFrame
    of_release: list[str]  # the columns that it shares with the study's returns: those that name a release,
    of_time: list[str]  # a step,
    of_kind: list[str]  # and a kind of return
    has_own_years: bool  # whether each fish's years are counted from its release

    @classmethod
    def beside(cls, frame: pd.DataFrame, returns: list[str], steps: list[str], *, has_own_years: bool) -> Self:
        """`returns` are the columns of the study's returns, and `steps` those that name a step."""
        frame = frame.rename(columns={"length": "release_length"} if "length" not in returns else {})
        shared = [name for name in returns if name in frame]
        kinds = [name for name in shared if name in KINDS and (name != "area" or "release_area" in frame)]
        of_time = [name for name in shared if name in steps]
        return cls(frame, [it for it in shared if it not in (*of_time, *kinds)], of_time, kinds, has_own_years)

    @property
    def used(self) -> pd.DataFrame:
        return self.frame[self.frame[OUTCOME] == USED]

    @cached_property
    def dated(self) -> pd.DataFrame:
        """Those that are used and have a time, in its order. Times that are known to the month are spread over it."""
        fish = self.used[self.used.caught_at.notna()].sort_values("caught_at", kind="stable", ignore_index=True)
        for time, date, irrational in (("caught_at", "recapture_date", 5**0.5), ("entered_at", "release_date", 2**0.5)):
            spread = (np.arange(len(fish)) * irrational % 1 - 0.5) * SHORTEST_MONTH
            fish[time] += np.where(fish[date] == "", spread, 0)
        return fish

    def fishery_of(self, fish: pd.DataFrame, fisheries: Sequence[str]) -> Ints:
        """The position of each one's fishery; 0 if the returns do not tell fisheries apart."""
        if "fishery" not in self.of_kind:
            return np.zeros(len(fish), np.int64)
        return np.asarray(
            pd.Index([label_key(it) for it in fisheries]).get_indexer(pd.Index(label_keys(fish, "fishery")))
        )

    def days_of_returns(self, fisheries: Sequence[str]) -> list[Ints]:
        """For each fishery, as days of the year."""
        fishery = self.fishery_of(self.dated, fisheries)
        return [day_of(self.dated.caught_at.to_numpy()[fishery == it]) for it in range(len(fisheries))]

    @property
    def last_date(self) -> datetime.date | None:
        """Of the latest recapture, if that is exact."""
        latest = self.dated.recapture_date.iloc[-1] if len(self.dated) else ""
        return datetime.date.fromisoformat(str(latest)) if latest else None

    def date_at(self, time: float) -> datetime.date | None:
        """Good to a day or two; None if no recapture has an exact date."""
        exact = self.dated[self.dated.recapture_date != ""]
        if exact.empty or self.has_own_years:
            return None
        nearest = exact.iloc[np.abs(exact.caught_at.to_numpy() - time).argmin()]
        days = round((time - nearest.caught_at) / DAY)
        return datetime.date.fromisoformat(str(nearest.recapture_date)) + datetime.timedelta(days)

    def were_let_go(self, fish: pd.DataFrame) -> Mask:
        return label_keys(fish, "fate") == "released" if "fate" in self.of_kind else np.zeros(len(fish), bool)

    def were_kept(self, fish: pd.DataFrame) -> Mask:
        return label_keys(fish, "fate") == "kept" if "fate" in self.of_kind else np.ones(len(fish), bool)

    def slips(self, fish: pd.DataFrame) -> float:
        """How many of these could be reported again through a misread tag or a record entered twice."""
        return float(SLIPS * fish[FISH].sum())

    def seen_again(self, fish: pd.DataFrame) -> float:
        """How many of these were reported on a later day too; 0 if slips could explain them."""
        again = float(fish[FISH][fish.seen_again_at.notna()].sum())
        return again if again and special.gammainc(again, self.slips(fish)) < RARE else 0.0

    def count(self, outcome: str) -> float:
        return float(self.frame[FISH][self.frame[OUTCOME] == outcome].sum())

    def lists(self, set_aside: SetAside) -> bool:
        """Whether that account still has all the faulty records that this table has."""
        faults = self.frame[~self.frame[OUTCOME].isin([USED, REPEAT, *OUTSIDE])].groupby(OUTCOME)[FISH].sum()
        return all(fish <= set_aside.reasons.get(str(reason), 0) + 1e-6 for reason, fish in faults.items())

    def placing(self, set_aside: SetAside) -> SetAside:
        """The same account, with the returns that are lost put where their records belong."""
        keys = [*self.of_release, *self.of_time, *self.of_kind]
        rows, outcome = self.frame[keys].assign(_fish=self.frame[FISH]), self.frame[OUTCOME]
        faulty, used = ~outcome.isin([USED, REPEAT, *OUTSIDE]), self.count(USED)
        if not faulty.any() or not used:
            return replace(set_aside, lost=float(rows["_fish"][faulty].sum()))
        losses: dict[frozenset[str], Loss] = {}  # by what their records lack
        groups = rows[faulty].groupby([rows[key].isna()[faulty] for key in keys])
        for blanks, lost in sorted(groups, key=lambda group: group[0].count(True)):
            known = [key for key, is_blank in zip(keys, blanks, strict=True) if not is_blank]
            complete = rows[self._could_have_been(known) & rows[[*known, *self.of_kind]].notna().all(axis=1)]
            is_first = {"release_year", "year"} <= set(known)
            lacking = frozenset(keys) - set(known)
            singles = [loss for own, loss in losses.items() if own and own < lacking and not loss.single_faults]
            singles = singles if len(singles) > 1 else []
            losses[lacking] = Loss.of(lost, complete, self._candidates(known), singles, ends_the_fish=is_first)
        return replace(set_aside, lost=used * sum(it.usual for it in losses.values()), losses=tuple(losses.values()))

    def _could_have_been(self, known: list[str]) -> pd.Series:
        """A record without a date or a release might, were it mended, be one that the study leaves out."""
        outcomes = [USED]
        if "year" not in known:
            outcomes += [*LATE, REPEAT, TOO_SOON, TOO_LATE]
        if "release_year" not in known:
            outcomes += [OTHER_RELEASE, REPEAT, TOO_SOON, TOO_LATE]
        return self.frame[OUTCOME].isin(outcomes)

    def _candidates(self, known: list[str]) -> list[list[str]]:
        """Each column alone, each release, and each fishery's years."""
        together = [it for it in (self.of_release, ["year", "fishery"]) if len(it) > 1 and set(it) <= set(known)]
        return [*([name] for name in known), *together]


def day_of(time: Floats) -> Ints:
    """In its year, from 0."""
    return np.minimum(time % 1 * DAYS, DAYS - 1).astype(np.int64)


def evenly_thinned(fish: pd.DataFrame, most: int) -> pd.DataFrame:
    """So many rows show a season well enough, and keep the tests of a large study quick."""
    return fish if len(fish) <= most else fish.iloc[np.linspace(0, len(fish) - 1, most).round().astype(int)]
