"""A source and a schema in, a checked table out."""

from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.tables.convert import Converter
from tagback.tables.headings import Headings
from tagback.tables.labels import Cells, is_blank, label_key, shown
from tagback.tables.numbers import possible_decimals, season_start
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.sheet import Sheet, find_table, read_grid
from tagback.tables.source import Origin, parse_source


def read_table(source: Source, schema: Schema, folder: Path | None = None) -> Table:
    """Read a table; a relative path starts from `folder`."""
    return read_origin(parse_source(source, schema.name, folder), schema)


def read_origin(origin: Origin, schema: Schema) -> Table:
    headings = Headings(schema, origin)
    return to_table(find_table(read_grid(headings), headings), schema)


def to_table(sheet: Sheet, schema: Schema) -> Table:
    columns = columns_of(sheet, schema)
    converter = Converter(sheet, columns)
    return Table(sheet.grid.name, to_frame(converter, columns, schema), sheet.grid.sha256, converter.notes())


def columns_of(sheet: Sheet, schema: Schema) -> list[Column]:
    """How to read each column of the sheet."""
    known = {column.name: column for column in schema.columns}
    others = [name for name in sheet.columns if name not in known]
    for column in schema.columns:
        if column.required and column.name not in sheet.columns:
            raise _missing(sheet, column.name, others)
    if others and schema.others == "refuse":
        raise InputError(
            f"{sheet.where}: unknown column '{others[0]}'. {suggestion(others[0], known)} "
            f"To leave it out, {sheet.origin.hint(f'ignore={others[0]}')}."
        )
    return [known.get(name) or _guess(name, cells) for name, cells in sheet.columns.items()]


def to_frame(converter: Converter, columns: list[Column], schema: Schema) -> pd.DataFrame:
    series = {column.name: converter.series(column) for column in columns}
    for column in columns:
        if column.kind != "label" and column not in schema.columns:
            values = series[column.name].to_numpy(float, na_value=float("nan"))
            whole = ((values % 1 == 0) & (abs(values) < 1e15)).all()
            series[column.name] = pd.Series(values.astype("int64") if whole else values, converter.index)
    return pd.DataFrame(series, copy=False) if series else pd.DataFrame(index=converter.index)


def _guess(name: str, cells: Cells) -> Column:
    filled = [cell for cell in pd.unique(cells) if not is_blank(cell)]
    if name in ("year", "release_year") and any(map(season_start, filled)):
        return Column(name, "year", blanks=True)
    return Column(name, "number" if possible_decimals(filled) else "label", blanks=True)


def _missing(sheet: Sheet, name: str, others: list[str]) -> InputError:
    taken = set(sheet.columns) - set(others)
    spare = [header for header in sheet.headers if label_key(header) not in taken]
    example = [*get_close_matches(name, spare, n=1), "HEADER"][0]
    return InputError(
        f"{sheet.where}: the column '{name}' is missing; the headers are {listing(map(shown, sheet.headers), 12)}. "
        f"If it has another name, {sheet.origin.hint(f'columns.{name}={example}')}."
    )
