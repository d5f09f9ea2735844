"""Which rows of the releases are one release, and from which release each return came.

Rows that the returns do not tell apart are one release. Each is followed on its own, and their expected returns add.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.study.calendar import Calendar
from tagback.study.consistency import first
from tagback.tables import Table

YEARLY = Calendar()


@dataclass(frozen=True)
class Pools:
    keys: list[str]  # the returns' columns that tell releases apart
    of_row: Ints  # releases are numbered in the order of their first rows
    of_return: Ints

    @classmethod
    def link(cls, releases: Table, returns: Table, groups: list[str], calendar: Calendar = YEARLY) -> Self:
        rows = releases.frame.rename(columns=release_names(calendar))
        keys = [name for name in (*release_names(calendar).values(), *groups) if name in rows and name in returns.frame]
        labels = pd.MultiIndex.from_frame(rows[keys].drop_duplicates())
        of_row, of_return = (labels.get_indexer(pd.MultiIndex.from_frame(it[keys])) for it in (rows, returns.frame))
        if (row := first(of_return < 0)) is not None:
            cell = ", ".join(f"{key} {returns.frame[key].iloc[row]}" for key in keys)
            raise returns.error(row, f"{releases.name} has no release with {cell}.")
        pools = cls(keys, np.asarray(of_row, np.int64), np.asarray(of_return, np.int64))
        pools._refuse_early_returns(releases, returns, calendar)
        return pools

    def each(self, values: Ints, how: str) -> Ints:
        """For each release, the "min" or the "max" of a value of its rows."""
        return np.asarray(pd.Series(values).groupby(self.of_row).agg(how), np.int64)

    def _refuse_early_returns(self, releases: Table, returns: Table, calendar: Calendar) -> None:
        frame, release = returns.frame, self.of_return
        start, end = self.each(calendar.first_step(releases.frame), "min")[release], calendar.last_step(frame)
        if (row := first((end < start) & (frame.returned > 0))) is not None:
            back, out = calendar.name(end[row]), calendar.name(start[row])
            raise returns.error(row, f"tags came back in {back}, before their release in {out}.")

    def excess(self, releases: Table, returns: Table) -> InputError | None:
        """More returns than fish, which only some likelihoods allow. Returns from no fish at all are refused."""
        frame, release = returns.frame, self.of_return
        released = np.bincount(self.of_row, releases.frame.released)[release]
        counts = frame.returned.reset_index(drop=True).groupby(release)
        too_many = counts.cumsum().to_numpy() > released * (1 + 1e-12)
        hopeless = too_many & (released == 0)
        if (row := first(hopeless if hopeless.any() else too_many)) is None:
            return None
        error = returns.error(
            row,
            f"{counts.sum()[release[row]]:g} tags came back from the {frame.release_year.iloc[row]} release, "
            f"but only {released[row]:g} were released ({releases.where(np.argmax(self.of_row == release[row]))}).",
        )
        if hopeless.any():
            raise error
        return error


def release_names(calendar: Calendar) -> dict[str, str]:
    """The columns of the releases that change as a fish lives on, and what the returns call them."""
    return {name: f"release_{name}" for name in (*calendar.columns, "age")}


def link_returns(releases: Table, returns: Table, groups: list[str]) -> Ints:
    """For each row of the returns, the number of its release."""
    pools = Pools.link(releases, returns, groups)
    if error := pools.excess(releases, returns):
        raise error
    return pools.of_return
