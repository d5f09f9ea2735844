"""The classes among which a search allocates the fish, such as each reward in each year."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design.file.goals import Search
from tagback.design.file.programme import Programme
from tagback.design.file.values import parse_values
from tagback.errors import InputError, suggestion
from tagback.study.index import describe, distinct_rows

MOST_CLASSES = 300
DEFAULT_MOST_FISH = 1_000_000  # in a class, unless the search gives `most`
LARGEST_LIMIT = 1e8  # that `least` or `most` may be
ROUND_OFF = 1e-9  # a number of fish this little below a whole one is whole


class Classes:
    """The rows of the releases, grouped by the columns that `allocate` names, with the limits on each group's fish.

    Within a class, the rows keep their proportions.
    """

    def __init__(self, search: Search, programme: Programme) -> None:
        rows = programme.releases.rows.drop(columns="released", errors="ignore")
        counts = programme.releases.counts
        for column in search.allocate:
            if column not in rows:
                raise InputError(
                    f"{search.where} allocate: the releases have no column '{column}'. "
                    f"{suggestion(column, rows.columns)} Releases that are given as rows can have any columns."
                )
        first_rows, self.of_row = distinct_rows([rows[column] for column in search.allocate], len(rows))
        self.table = rows[list(search.allocate)].iloc[first_rows].reset_index(drop=True)
        if len(self) > MOST_CLASSES:
            raise InputError(f"{search.where} allocate: makes {len(self):,} classes, and the limit is {MOST_CLASSES}.")

        class_has_fish = np.bincount(self.of_row, counts)[self.of_row] > 0
        weights = np.where(class_has_fish, counts, 1)
        self.row_shares: Floats = weights / np.bincount(self.of_row, weights)[self.of_row]
        self.mean_fish = counts.sum() / len(self)  # in a class, as the design is written

        self.least = np.ceil(self._limit(search, programme, "least", 0))
        self.most = np.floor(self._limit(search, programme, "most", DEFAULT_MOST_FISH))
        crossed = self.least > self.most
        if crossed.any():
            raise InputError(f"{search.where} least: is above the most for {self.name(int(crossed.argmax()))}.")
        if not self.most.any():
            raise InputError(f"{search.where} most: allows no fish at all.")

    def __len__(self) -> int:
        return len(self.table)

    def name(self, position: int) -> str:
        return describe(self.table.astype(object).iloc[position].to_dict())

    def apportion(self, fish: Floats) -> tuple[int, ...]:
        """The whole fish in each row of the releases, from those in each class, by the largest remainder method."""
        quotas = fish[self.of_row] * self.row_shares
        whole = np.floor(quotas + ROUND_OFF)
        left_over = np.round(fish - np.bincount(self.of_row, whole))
        rank_of_remainder = pd.Series(whole - quotas).groupby(self.of_row).rank(method="first").to_numpy()
        counts = np.where(rank_of_remainder <= left_over[self.of_row], whole + 1, whole)
        return tuple(counts.astype(int).tolist())

    def grouped_by_label(self) -> list[Ints]:
        """For each label of each column, the classes that have it."""
        return [np.flatnonzero(column == label) for _, column in self.table.items() for label in column.unique()]

    def _limit(self, search: Search, programme: Programme, key: str, default: float) -> Floats:
        """The `least` or the `most` fish in each class."""
        if key not in search.limits:
            return np.full(len(self), float(default))
        values = parse_values(key, search.limits[key], f"{search.where} {key}", programme.axes, (0, LARGEST_LIMIT))
        return values.require(self.table, default)
