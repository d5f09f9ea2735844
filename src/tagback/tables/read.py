"""A source and a schema in, a checked table out."""

from collections.abc import Collection
from difflib import get_close_matches
from functools import reduce
from pathlib import Path

import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.tables.convert import Converter
from tagback.tables.headings import Headings, header_key
from tagback.tables.mistaken import SIGNS, has_meaning, table_kind
from tagback.tables.money import as_amounts
from tagback.tables.numbers import possible_decimals, season_start
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.sheet import Sheet, find_table, read_grid
from tagback.tables.source import Origin, parse_source
from tagback.tables.text import Cells, is_blank, shown, text_key


def read_table(source: Source, schema: Schema, folder: Path | None = None, groups: Collection[str] = ()) -> Table:
    """Read a table; a relative path starts from `folder`. A `gear` among the `groups` is not a fishery."""
    return read_origin(parse_source(source, schema.name, folder), schema, groups)


def read_origin(origin: Origin, schema: Schema, groups: Collection[str] = ()) -> Table:
    headings = Headings(schema, origin, groups)
    return to_table(find_table(read_grid(headings), headings), schema)


def to_table(sheet: Sheet, schema: Schema) -> Table:
    columns = columns_of(sheet, schema)
    sheet = reduce(as_amounts, (column.name for column in columns if column.money), sheet)
    converter = Converter(sheet, columns)
    return Table(sheet.grid.name, to_frame(converter, columns, schema), sheet.grid.sha256, converter.notes())


def columns_of(sheet: Sheet, schema: Schema) -> list[Column]:
    """How to read each column of the sheet."""
    known = {column.name: column for column in schema.columns}
    others = [name for name in sheet.columns if name not in known]
    for column in schema.columns:
        if column.required and column.name not in sheet.columns:
            raise _missing(sheet, column.name, schema)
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


def _missing(sheet: Sheet, name: str, schema: Schema) -> InputError:
    wanted = Headings(schema, sheet.origin).wanted
    spare = {text_key(it): it for it in sheet.headers if header_key(it) not in wanted and not has_meaning(it)}
    example = [*(spare[key] for key in get_close_matches(name, list(spare), n=1)), "HEADER"][0]
    advice = f"If it has another name, {sheet.origin.hint(f'columns.{name}={example}')}."
    kind = table_kind(sheet.headers)
    if kind == "returns" and schema.name == "matrix":
        advice = "This looks like a table of returns, not a recovery matrix. Name it in a study file, under [data]."
    elif kind and kind != schema.name and schema.name in SIGNS:
        advice = f"This looks like a table of {kind}, not of {schema.name}. Are the files swapped? {advice}"
    return InputError(
        f"{sheet.where}: the column '{name}' is missing; the headers are {listing(map(shown, sheet.headers), 12)}. "
        + advice
    )
