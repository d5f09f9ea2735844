"""Which rows of the releases are one release, and from which release each return came.

Rows that the returns do not tell apart are pooled as one release. The model follows each row on its own, and adds up
their expected returns.
"""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.study.calendar import Calendar
from tagback.study.index import first_true
from tagback.tables import Table

YEARLY = Calendar()


@dataclass(frozen=True)
class Pools:
    """The release to which each row of the releases, and each row of the returns, belongs.

    Releases are numbered from 0, in the order of their first rows.
    """

    keys: list[str]  # the returns' columns that tell releases apart
    of_row: Ints  # for each row of the releases
    of_return: Ints  # for each row of the returns

    @classmethod
    def link(cls, releases: Table, returns: Table, groups: list[str], calendar: Calendar = YEARLY) -> Self:
        """Match the two tables by the time and age of release, and by those of the `groups` that both have."""
        new_names = release_names(calendar)
        rows = releases.frame.rename(columns=new_names)
        keys = [name for name in (*new_names.values(), *groups) if name in rows and name in returns.frame]
        distinct = pd.MultiIndex.from_frame(rows[keys].drop_duplicates())
        of_row = distinct.get_indexer(pd.MultiIndex.from_frame(rows[keys]))
        of_return = distinct.get_indexer(pd.MultiIndex.from_frame(returns.frame[keys]))
        row = first_true(of_return < 0)
        if row is not None:
            labels = ", ".join(f"{key} {returns.frame[key].iloc[row]}" for key in keys)
            raise returns.error(row, f"{releases.name} has no release with {labels}.")
        pools = cls(keys, np.asarray(of_row, np.int64), np.asarray(of_return, np.int64))
        pools._refuse_early_returns(releases, returns, calendar)
        return pools

    def by_release(self, values: Ints, how: Literal["min", "max"]) -> Ints:
        """For each release, the least or the greatest of the `values` of its rows."""
        return np.asarray(pd.Series(values).groupby(self.of_row).agg(how), np.int64)

    def excess(self, releases: Table, returns: Table) -> InputError | None:
        """The error to raise if a release has more returns than fish; otherwise None.

        It is left to the caller, since some likelihoods allow that. Returns from no fish at all are refused here.
        """
        frame, release = returns.frame, self.of_return
        released = np.bincount(self.of_row, releases.frame.released)[release]
        returned = frame.returned.reset_index(drop=True).groupby(release)
        too_many = returned.cumsum().to_numpy() > released * (1 + 1e-12)

        def error_at(row: int) -> InputError:
            release_row = np.argmax(self.of_row == release[row])
            return returns.error(
                row,
                f"{returned.sum()[release[row]]:g} tags came back from the {frame.release_year.iloc[row]} release, "
                f"but only {released[row]:g} were released ({releases.where(release_row)}).",
            )

        row = first_true(too_many & (released == 0))
        if row is not None:
            raise error_at(row)
        row = first_true(too_many)
        if row is not None:
            return error_at(row)
        return None

    def _refuse_early_returns(self, releases: Table, returns: Table, calendar: Calendar) -> None:
        release_step = self.by_release(calendar.first_step(releases.frame), "min")[self.of_return]
        return_step = calendar.last_step(returns.frame)
        row = first_true((return_step < release_step) & (returns.frame.returned > 0))
        if row is not None:
            raise returns.error(
                row,
                f"tags came back in {calendar.name(return_step[row])}, "
                f"before their release in {calendar.name(release_step[row])}.",
            )


def release_names(calendar: Calendar) -> dict[str, str]:
    """What the returns call the releases' year, period and age: {"year": "release_year", ...}."""
    return {name: f"release_{name}" for name in (*calendar.columns, "age")}


def link_returns(releases: Table, returns: Table, groups: list[str]) -> Ints:
    """For each row of the returns, the number of its release. More returns than fish are refused."""
    pools = Pools.link(releases, returns, groups)
    if error := pools.excess(releases, returns):
        raise error
    return pools.of_return
