"""Index columns in one order and with one type, wherever they are shown."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagback.study.parameter import factorize

ORDER = ("release_year", "release_age", "year", "age", "cohort", "fishery", "fate", "observed", "new")
PARTS = {"release_year": "release_period", "year": "period"}


def tidy_index(frames: Sequence[pd.DataFrame], leading: str, by_period: bool = False) -> pd.DataFrame:
    """Stack frames that have different columns; blanks fill the gaps. Only a period of the year stands by it."""
    names = dict.fromkeys(name for frame in frames for name in frame.columns)
    order = [part for name in ORDER for part in (name, *([PARTS[name]] if by_period and name in PARTS else []))]
    ordered = dict.fromkeys([leading, *(name for name in order if name in names), *sorted(names)])
    columns = {name: _stacked([frame.get(name, len(frame)) for frame in frames]) for name in ordered}
    return pd.DataFrame({name: it for name, it in columns.items() if name == leading or it.notna().any()})


def _stacked(parts: Sequence[pd.Series | int]) -> pd.Series:
    """A number stands for so many blanks. Each distinct label is looked at once, since a table may be very long."""
    codes: list[np.ndarray] = []
    labels: list[object] = [None]
    for part in parts:
        own, distinct = (np.full(part, -1), []) if isinstance(part, int) else factorize(part)
        codes.append(np.where(own < 0, 0, own + len(labels)))
        labels += distinct
    tidy = tidy_column(pd.Series(labels, dtype=object))
    return pd.Series(tidy.array.take(np.concatenate(codes)), dtype=tidy.dtype)


def tidy_column(column: pd.Series) -> pd.Series:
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
