"""Index columns, such as year, age and fishery: numbering, matching, naming and stacking the rows that they label."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.tables import label_key

ORDER = ("release_year", "release_age", "year", "age", "cohort", "fishery", "fate", "observed", "new")
PERIOD_OF = {"release_year": "release_period", "year": "period"}


def first_true(mask: Any) -> int | None:
    """The position of the first true element, such as a table's first faulty row."""
    positions = np.flatnonzero(np.asarray(mask, bool))
    return int(positions[0]) if len(positions) else None


def labels(**names: str) -> dict[str, str]:
    """The labels that are not empty. The one fishery or area of a study that names none has an empty name."""
    return {column: name for column, name in names.items() if name}


def describe(cell: Mapping[Hashable, Any]) -> str:
    """One row's index in words, such as 'year 2001, fishery longline'."""
    return ", ".join(
        f"{name} {value if isinstance(value, str) else label_key(value)}"
        for name, value in cell.items()
        if not pd.isna(value)
    )


def factorize(column: pd.Series | np.ndarray, *, sort: bool = False) -> tuple[Ints, list[Any]]:
    """Each cell's number among the distinct labels, or −1 if blank; and those labels.

    On a short column, pandas would spend most of its time in making an index of them.
    """
    cells: Any = column.values if isinstance(column, pd.Series) else column
    codes, distinct = pd.factorize(cells, sort=sort)
    return codes, distinct.tolist()


def distinct_rows(columns: Sequence[pd.Series | Floats | Ints | Mask], size: int) -> tuple[Ints, Ints]:
    """Number the distinct rows in sorted order, blanks first.

    Returns the first position with each number, and the number of every row.
    """
    number = np.zeros(size, np.int64)
    for column in columns:
        codes, distinct = factorize(column, sort=True)
        if number.max(initial=0) > 2**31:  # keeps the numbers within range
            number = np.unique(number, return_inverse=True)[1]
        number = number * (len(distinct) + 1) + codes + 1
    _, firsts, number = np.unique(number, return_index=True, return_inverse=True)
    return firsts, number


def label_keys(table: pd.DataFrame, column: str) -> np.typing.NDArray[np.str_]:
    """A column as text that can be compared; empty where it is blank or absent."""
    if column not in table:
        return np.full(len(table), "")
    codes, distinct = factorize(table[column])
    return np.array([*(label_key(label, column) for label in distinct), ""])[codes]


def match_rows(rows: pd.DataFrame, among: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """As R's `match`: for each row, the first of the others that has its labels in these columns; −1 if none has."""
    ours, theirs = (pd.MultiIndex.from_arrays([label_keys(table, name) for name in columns]) for table in (rows, among))
    firsts = np.flatnonzero(~theirs.duplicated())
    return np.append(firsts, -1)[theirs[firsts].get_indexer(ours)]


def tidy_index(frames: Sequence[pd.DataFrame], leading: str, by_period: bool = False) -> pd.DataFrame:
    """Stack frames that have different columns, in the results' order and types. Blanks fill the gaps.

    With `by_period`, a column `period` is a part of the year, and stands beside it.
    """
    present = {name for frame in frames for name in frame.columns}
    order = []
    for name in ORDER:
        order.append(name)
        if by_period and name in PERIOD_OF:
            order.append(PERIOD_OF[name])
    names = dict.fromkeys([leading, *(name for name in order if name in present), *sorted(present)])
    columns = {name: _stacked_column(frames, name) for name in names}
    return pd.DataFrame({name: cells for name, cells in columns.items() if name == leading or cells.notna().any()})


def _stacked_column(frames: Sequence[pd.DataFrame], name: str) -> pd.Series:
    """Each distinct label is looked at once, since a table may be very long."""
    positions: list[np.ndarray] = []
    all_labels: list[object] = [None]
    for frame in frames:
        if name not in frame:
            positions.append(np.zeros(len(frame), np.int64))
            continue
        codes, distinct = factorize(frame[name])
        positions.append(np.where(codes < 0, 0, codes + len(all_labels)))
        all_labels += distinct
    tidy = tidy_column(pd.Series(all_labels, dtype=object))
    return pd.Series(tidy.array.take(np.concatenate(positions)), dtype=tidy.dtype)


def tidy_column(column: pd.Series) -> pd.Series:
    """A column as truth values, whole numbers, numbers or text, each of which allows blanks."""
    kind = pd.api.types.infer_dtype(column.to_numpy(object)[column.notna().to_numpy()])
    if kind == "boolean":
        return column.astype("boolean")
    if kind in ("integer", "floating", "mixed-integer-float"):
        numbers = column.to_numpy(float, na_value=np.nan)
        whole = np.isnan(numbers) | (np.isfinite(numbers) & (numbers == np.round(numbers)))
        return pd.Series(numbers, column.index, "Int64" if whole.all() else float)
    return column.astype(object).where(column.notna(), None)


def stack_by_model(tables: Mapping[str, pd.DataFrame], leading: str, first_value: str, by_period: bool) -> pd.DataFrame:
    """Stack each model's table. Its columns before `first_value` are its index."""
    indexes = [table.iloc[:, : list(table.columns).index(first_value)] for table in tables.values()]
    values = pd.concat([table.loc[:, first_value:] for table in tables.values()], ignore_index=True)
    models = pd.Series([name for name, table in tables.items() for _ in range(len(table))], name="model", dtype=object)
    return pd.concat([models, tidy_index(indexes, leading, by_period), values], axis=1)
