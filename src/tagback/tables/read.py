"""A source and a schema in, a checked table out."""

import hashlib
import io
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.tables.labels import label_key
from tagback.tables.schema import Column, Schema, Source, Table


def read_table(source: Source, schema: Schema, folder: Path | None = None) -> Table:
    """Read a table; a relative path starts from `folder`."""
    table = read_cells(source, schema.name, folder)
    known = {column.name: column for column in schema.columns}
    if schema.others == "refuse":
        refuse_unknown(table.frame.columns, known, f"{table.name}, row 1", "column")
    for column in schema.columns:
        if column.required and column.name not in table.frame:
            raise InputError(f"{table.name}, row 1: the column '{column.name}' is missing.")
    columns = {
        name: convert(table, known[name]) if name in known else _guess(table.frame[name])
        for name in table.frame.columns
        if name in known or schema.others == "keep"
    }
    return table.with_frame(pd.DataFrame(columns))


def read_cells(source: Source, name: str, folder: Path | None) -> Table:
    source = source["file"] if isinstance(source, Mapping) else source
    if isinstance(source, pd.DataFrame):
        frame, content = source.set_axis(range(1, len(source) + 1)), source.to_csv(index=False).encode()
    else:
        path = Path(folder or "", source)  # type: ignore[arg-type]
        try:
            name, content = path.name, path.read_bytes()
            frame = pd.read_csv(io.BytesIO(content), dtype=str)
        except (OSError, ValueError) as error:
            raise InputError(f"{path}: cannot be read ({error}).") from error
        frame.index += 2
    return Table(name, frame.rename(columns=label_key), hashlib.sha256(content).hexdigest())


def convert(table: Table, column: Column) -> pd.Series:
    cells = table.frame[column.name]
    values: pd.Series
    if column.kind == "label":
        values, wanted = cells.map(lambda cell: str(cell).strip(), na_action="ignore").astype(object), "text"
        good = values.notna()
    elif column.kind == "flag":
        values = cells.map(label_key).map({"true": True, "1": True, "false": False, "0": False}).astype("boolean")
        good, wanted = values.notna(), "true or false"
    else:
        values = pd.to_numeric(cells, errors="coerce").astype(float)
        good, wanted = {
            "year": ((values % 1 == 0) & values.between(0, 2999), "a year"),
            "age": ((values % 1 == 0) & values.between(0, 300), "a whole age"),
            "count": (values.between(0, 1e15), "a count of 0 or more"),
            "positive": ((values > 0) & (values < np.inf), "a number above 0"),
            "share": (values.between(0, 1), "a number from 0 to 1"),
            "number": (values.abs() < np.inf, "a number"),
        }[column.kind]
    for position in np.flatnonzero(~good & ~(cells.isna() & column.blanks)):
        raise table.error(int(position), f"{column.name} must be {wanted}, not '{cells.iloc[position]}'.")
    if column.kind in ("year", "age"):
        return values.astype("Int64" if column.blanks else "int64")
    return values


def _guess(cells: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(cells, errors="coerce")
    return numbers if (numbers.notna() == cells.notna()).all() else cells.astype(object)
