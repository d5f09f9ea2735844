"""A recovery matrix: a row for each release, a column for each year of return."""

from pathlib import Path

import pandas as pd

from tagback.tables.read import convert, read_cells
from tagback.tables.schema import Column, Source, Table


def read_matrix(source: Source, folder: Path | None = None) -> tuple[Table, Table]:
    """The releases and the returns."""
    table = read_cells(source, "matrix", folder)
    year, released = convert(table, Column("year", "year")), convert(table, Column("released", "count"))
    columns = [
        pd.DataFrame({"release_year": year, "year": int(name), "returned": counts}).dropna()
        for name in table.frame.columns
        if name not in ("year", "released")
        for counts in [convert(table, Column(name, "count", blanks=True))]
    ]
    returns = pd.concat(columns)
    returns = returns[(returns.year >= returns.release_year) | (returns.returned > 0)]
    return table.with_frame(pd.DataFrame({"year": year, "released": released})), table.with_frame(returns)
