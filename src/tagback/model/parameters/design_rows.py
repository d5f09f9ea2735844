"""Design rows: where the equations need a parameter. As in MARK, each is labelled by year, age, fishery and so on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.study.data import Data
from tagback.study.index import labels


@dataclass(frozen=True)
class DesignRows:
    """All of the `rows` under `each` set of further labels in turn, and then the rows of some `other_tables`.

    Columns that start with an underscore are hidden from the user. One of them, `_of`, says whom a row belongs to: the
    tagged fish, the untagged ones, or a table.
    """

    rows: pd.DataFrame
    each: Sequence[Mapping[str, object]] = ({},)
    other_tables: Sequence[pd.DataFrame] = ()

    def table(self) -> pd.DataFrame:
        count = len(self.rows)
        crossed = self.rows.take(np.tile(np.arange(count), len(self.each)))
        for name in dict.fromkeys(name for further in self.each for name in further):
            crossed[name] = pd.Series([further.get(name, np.nan) for further in self.each]).to_numpy().repeat(count)
        return stack([crossed, *self.other_tables])


def rows_of_table(rows: pd.DataFrame, data: Data, table: str) -> pd.DataFrame:
    """The index of a table as design rows, with the columns that follow from those it has."""
    rows = rows.reset_index(drop=True).assign(_of=table)
    if "year" in rows and "age" in rows:
        rows = rows.assign(cohort=rows.year - rows.age)
    if "fishery" not in rows and len(data.fisheries) == 1:
        rows = rows.assign(**labels(fishery=data.fisheries[0]))
    return data.areas.filled_in(rows)


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or tables
    return filled[0].reset_index(drop=True) if len(filled) == 1 else pd.concat(filled, ignore_index=True)


def without_hidden_columns(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.take([at for at, name in enumerate(rows.columns.tolist()) if not name.startswith("_")], axis=1)
