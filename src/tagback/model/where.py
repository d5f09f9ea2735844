"""Where the equations need a parameter. A place is a row of labels: a year, an age, a fishery, a release…"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.study.data import Data
from tagback.study.parameter import factorize


@dataclass(frozen=True)
class Where:
    """Each of the `rows` with `each` set of further labels in turn, and then some `others`.

    Columns that start with an underscore are hidden from the user. One of them, `_of`, says whose a place is.
    """

    rows: pd.DataFrame
    each: Sequence[Mapping[str, object]] = ({},)
    others: Sequence[pd.DataFrame] = ()

    def table(self) -> pd.DataFrame:
        count = len(self.rows)
        crossed = self.rows.take(np.tile(np.arange(count), len(self.each)))
        for name in dict.fromkeys(name for labels in self.each for name in labels):
            crossed[name] = pd.Series([labels.get(name, np.nan) for labels in self.each]).to_numpy().repeat(count)
        return stack([crossed, *self.others])


def labels(**names: str) -> dict[str, str]:
    """Without those that are empty, as the one fishery or area of a study that names none is."""
    return {column: name for column, name in names.items() if name}


def places_of(rows: pd.DataFrame, data: Data, table: str) -> pd.DataFrame:
    """A table's rows, with the columns that follow from those it has."""
    rows = rows.reset_index(drop=True).assign(_of=table)
    if "year" in rows and "age" in rows:
        rows = rows.assign(cohort=rows.year - rows.age)
    if "fishery" not in rows and len(data.fisheries) == 1:
        rows = rows.assign(**labels(fishery=data.fisheries[0]))
    return data.areas.filled_in(rows)


def stack(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    filled = [table for table in tables if len(table)] or tables
    return filled[0].reset_index(drop=True) if len(filled) == 1 else pd.concat(filled, ignore_index=True)


def visible(places: pd.DataFrame) -> pd.DataFrame:
    return places.take([at for at, name in enumerate(places.columns.tolist()) if not name.startswith("_")], axis=1)


def distinct(columns: Sequence[pd.Series | Floats | Ints | Mask], size: int) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order, blanks first. Gives each one's first position, and all the numbers."""
    code = np.zeros(size, np.int64)
    for column in columns:
        codes, labels = factorize(column, sort=True)
        if code.max(initial=0) > 2**31:  # keeps the codes within range
            code = np.unique(code, return_inverse=True)[1]
        code = code * (len(labels) + 1) + codes + 1
    _, firsts, code = np.unique(code, return_index=True, return_inverse=True)
    return firsts, code
