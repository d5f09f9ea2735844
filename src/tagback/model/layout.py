"""Who is followed through which years, and the cells in which they are counted. It depends on the tables alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Ints, Mask, Sparse
from tagback.calculus import Expr
from tagback.errors import InputError
from tagback.study.consistency import first
from tagback.study.data import Data

MOST_CELLS = 200_000


class Kind(NamedTuple):
    """A kind of return that the table tells apart. None adds up over that column."""

    fishery: str | None
    fate: str | None
    observed: bool | None

    def labels(self) -> dict[str, str | bool]:
        return {name: value for name, value in self._asdict().items() if value is not None}


@dataclass(frozen=True)
class Lives:
    """Groups of fish, each followed from year to year."""

    starts: pd.DataFrame  # a row for each group
    years: pd.DataFrame  # a row for each group in each of its years
    group: Ints  # for each of those rows
    elapsed: Ints

    @classmethod
    def follow(cls, starts: pd.DataFrame, lengths: Ints) -> "Lives":
        group = np.repeat(np.arange(len(starts)), lengths)
        elapsed = _count_up(lengths)
        years = starts.iloc[group].reset_index(drop=True)
        for column in ("year", "age"):
            if column in years:
                years[column] += elapsed
        return cls(starts.reset_index(drop=True), years, group, elapsed)

    @property
    def goes_on(self) -> Mask:
        """The rows that are not their group's last."""
        return np.append(self.elapsed[1:] > 0, False)

    def row(self, group: Ints, year: Ints) -> Ints:
        return np.asarray(np.flatnonzero(self.elapsed == 0)[group] + year - self.starts.year.to_numpy()[group])

    def sum_of_earlier(self, yearly: Expr) -> Expr:
        """For each row, the sum over its group's earlier years."""
        return yearly.combine(self.earlier)

    @cached_property
    def earlier(self) -> Sparse:
        """For each row, marks its group's earlier years."""
        rows = np.repeat(np.arange(len(self.group)), self.elapsed)
        entries = np.ones(len(rows)), (rows, rows - 1 - _count_up(self.elapsed))
        return sparse.csr_array(entries, shape=(len(self.group), len(self.group)))


class Layout:
    def __init__(self, data: Data) -> None:
        self.data = data
        self.kinds, kind = _kinds(data)
        releases, returns = data.releases.frame, data.returns.frame
        used = releases.released.to_numpy() > 0
        self.released = releases.released.to_numpy(float)[used]
        self.tagged = self._follow_releases(releases[used].drop(columns="released"))

        # The returns' cells run through every group's years for the first kind, then for the next.
        counted = np.flatnonzero(returns.returned.to_numpy() > 0)
        group = (np.cumsum(used) - 1)[returns["_group"].to_numpy(np.int64)[counted]]
        cell = kind[counted] * len(self.tagged.years) + self.tagged.row(group, returns.year.to_numpy()[counted])
        self.returned = np.zeros(len(self.kinds) * len(self.tagged.years))
        self.returned[cell] = returns.returned.to_numpy()[counted]
        self.position_of_cell = dict(zip(cell.tolist(), counted.tolist(), strict=True))
        self.kinds_in_table = {self.kinds[index] for index in kind} or set(self.kinds)

        self.untagged: Lives | None = None
        if data.catch:
            self.catches = self.places(data.catch.frame.drop(columns=["catch", "cv"])).assign(new=False)
            self.untagged, self.row_of_catch = self._follow_cohorts(self.catches)

    def places(self, frame: pd.DataFrame) -> pd.DataFrame:
        """A table's rows, with the columns that follow from those it has."""
        frame = frame.reset_index(drop=True)
        if "year" in frame and "age" in frame:
            frame = frame.assign(cohort=frame.year - frame.age)
        if "fishery" not in frame and len(self.data.fisheries) == 1 and self.data.fisheries[0]:
            frame = frame.assign(fishery=self.data.fisheries[0])
        return frame

    def catch_of(self, fishery: str) -> Mask:
        """The rows of the catch that count this fishery's fish."""
        catches = self.catches
        return (catches.fishery == fishery).to_numpy() if "fishery" in catches else np.ones(len(catches), bool)

    @property
    def catch_is_part(self) -> Mask:
        """The rows of the catch that count only its observed, or only its unobserved part."""
        catches = self.catches
        return catches.observed.notna().to_numpy() if "observed" in catches else np.zeros(len(catches), bool)

    def _follow_releases(self, starts: pd.DataFrame) -> Lives:
        lengths = self.data.last_year - starts.year.to_numpy() + 1
        starts = starts.assign(release_year=starts.year)
        if "age" in starts:
            starts = starts.assign(release_age=starts.age, cohort=starts.year - starts.age)
            if self.data.last_age is not None:
                lengths = np.minimum(lengths, self.data.last_age - starts.age.to_numpy() + 1)
        cells = int(lengths.sum()) * len(self.kinds)
        if cells > MOST_CELLS or (lengths * lengths).sum() * len(self.kinds) > 50 * MOST_CELLS:
            raise InputError(
                f"{self.data.releases.name}: {len(starts)} releases, followed for up to {lengths.max()} years, make "
                f"{cells:,} cells of returns, which is more than can be fitted. Pool releases, or set last_age."
            )
        lives = Lives.follow(starts, lengths)
        lives.years["new"] = lives.elapsed == 0
        return lives

    def _follow_cohorts(self, catches: pd.DataFrame) -> tuple[Lives, Ints]:
        """Each cohort from the first year in which it is tagged or caught to the last in which it is caught."""
        keys = ["cohort", *self.data.catch_groups]
        by_cohort = catches.groupby(keys).year
        first_year, last_year = by_cohort.min(), by_cohort.max()
        if "cohort" in self.tagged.starts:
            first_tagged = self.tagged.starts.groupby(keys).year.min().reindex(first_year.index)
            first_year = first_year.where(~(first_tagged < first_year), first_tagged).astype(int)
        starts = first_year.reset_index()
        starts = starts.assign(age=starts.year - starts.cohort, new=False)
        lives = Lives.follow(starts, (last_year - first_year + 1).to_numpy())
        return lives, lives.row(np.asarray(by_cohort.ngroup(), np.int64), catches.year.to_numpy())


def _kinds(data: Data) -> tuple[list[Kind], Ints]:
    """The kinds of return, and the kind of each row of the table."""
    frame = data.returns.frame
    columns = [
        frame[name].astype(object).where(frame[name].notna(), None).tolist() if name in frame else [None] * len(frame)
        for name in Kind._fields
    ]
    rows = [Kind(*cells) for cells in zip(*columns, strict=True)]
    pooled = {row.fishery for row in rows if row.observed is None}
    if (position := first([row.fishery in pooled and row.observed is not None for row in rows])) is not None:
        raise data.returns.error(position, "observed is given here but empty in other rows of the same fishery.")
    kinds = [
        Kind(fishery, fate, observed)
        for fishery in (data.fisheries if "fishery" in frame else [None])
        for fate in (data.fates if "fate" in frame else [None])
        for observed in ([False, True] if "observed" in frame and fishery not in pooled else [None])
    ]
    index = {kind: position for position, kind in enumerate(kinds)}
    return kinds, np.array([index[row] for row in rows], np.int64)


def _count_up(lengths: Ints) -> Ints:
    """0, 1, … up to each length in turn."""
    return np.asarray(np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths))
