"""The classes among which a search allocates the fish, such as each reward in each year."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design.file.goals import Search
from tagback.design.file.programme import Programme
from tagback.design.file.values import parse_values
from tagback.errors import InputError, suggestion
from tagback.model.places import describe
from tagback.model.where import distinct

MOST_CLASSES = 300
MOST_IN_A_CLASS = 1_000_000  # unless the search says otherwise


class Classes:
    """Within a class, the rows of the releases keep their proportions."""

    def __init__(self, search: Search, programme: Programme) -> None:
        rows, counts = programme.releases.rows.drop(columns="released", errors="ignore"), programme.releases.counts
        for name in search.allocate:
            if name not in rows:
                raise InputError(
                    f"{search.where} allocate: the releases have no column '{name}'. {suggestion(name, rows.columns)} "
                    "Releases that are given as rows can have any columns."
                )
        firsts, self.of_row = distinct([rows[name] for name in search.allocate], len(rows))
        self.table = rows[list(search.allocate)].iloc[firsts].reset_index(drop=True)
        if len(self) > MOST_CLASSES:
            raise InputError(f"{search.where} allocate: makes {len(self):,} classes, and the limit is {MOST_CLASSES}.")
        weights = np.where(np.bincount(self.of_row, counts)[self.of_row] > 0, counts, 1)
        self.share: Floats = weights / np.bincount(self.of_row, weights)[self.of_row]
        self.usual = counts.sum() / len(self)
        self.least = np.ceil(self._limit(search, programme, "least", 0))
        self.most = np.floor(self._limit(search, programme, "most", MOST_IN_A_CLASS))
        if (wrong := self.least > self.most).any():
            raise InputError(f"{search.where} least: is above the most for {self.name(int(wrong.argmax()))}.")
        if not self.most.any():
            raise InputError(f"{search.where} most: allows no fish at all.")

    def __len__(self) -> int:
        return len(self.table)

    def name(self, position: int) -> str:
        return describe(self.table.astype(object).iloc[position].to_dict())

    def rows(self, fish: Floats) -> tuple[int, ...]:
        """Whole fish in each row, which add up to those of its class. The largest remainders are rounded up."""
        exact = fish[self.of_row] * self.share
        whole = np.floor(exact + 1e-9)
        left = np.round(fish - np.bincount(self.of_row, whole))
        rank = pd.Series(whole - exact).groupby(self.of_row).rank(method="first").to_numpy()
        return tuple((whole + (rank <= left[self.of_row])).astype(int).tolist())

    def labels(self) -> list[Ints]:
        """For each label of each column, the classes that have it."""
        return [np.flatnonzero(column == label) for _, column in self.table.items() for label in column.unique()]

    def _limit(self, search: Search, programme: Programme, key: str, default: float) -> Floats:
        if key not in search.limits:
            return np.full(len(self), float(default))
        values = parse_values(key, search.limits[key], f"{search.where} {key}", programme.axes, (0, 1e8))
        return values.require(self.table, default)
