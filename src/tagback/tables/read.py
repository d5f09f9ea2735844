"""Reading a table: from a source and a schema to a checked `Table`."""

from collections.abc import Collection
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from tagback.errors import InputError, listing, suggestion
from tagback.tables.convert import Converter
from tagback.tables.headings import Headings, header_key
from tagback.tables.mistaken import IDENTIFYING_COLUMNS, is_known_header, table_kind
from tagback.tables.money import without_currency
from tagback.tables.numbers import possible_decimals, season_start
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.sheet import Sheet, find_table, read_grid
from tagback.tables.source import Origin, parse_source
from tagback.tables.text import EXACT_INTEGER_LIMIT, Cells, is_blank, shown, text_key


def read_table(source: Source, schema: Schema, folder: Path | None = None, groups: Collection[str] = ()) -> Table:
    """The checked table in a source. A relative path starts from `folder`.

    `groups` are the study's grouping columns. If `gear` is one, it is not read as the fishery.
    """
    return read_origin(parse_source(source, schema.name, folder), schema, groups)


def read_origin(origin: Origin, schema: Schema, groups: Collection[str] = ()) -> Table:
    """As `read_table`, for a source that has been parsed already."""
    headings = Headings(schema, origin, groups)
    sheet = find_table(read_grid(headings), headings)
    return to_table(sheet, schema)


def to_table(sheet: Sheet, schema: Schema) -> Table:
    """The sheet's columns, converted and checked as the schema asks."""
    columns = columns_to_read(sheet, schema)
    for column in columns:
        if column.money:
            sheet = without_currency(sheet, column.name)
    converter = Converter(sheet, columns)
    frame = to_frame(converter, columns, schema)
    return Table(sheet.grid.name, frame, sheet.grid.sha256, converter.finish())


def columns_to_read(sheet: Sheet, schema: Schema) -> list[Column]:
    """A `Column` for each of the sheet's columns: the schema's, or else a guess. Missing columns are refused."""
    in_schema = {column.name: column for column in schema.columns}
    others = [name for name in sheet.columns if name not in in_schema]
    for column in schema.columns:
        if column.required and column.name not in sheet.columns:
            raise _missing_column_error(sheet, column.name, schema)
    if others and schema.others == "refuse":
        raise InputError(
            f"{sheet.where}: unknown column '{others[0]}'. {suggestion(others[0], in_schema)} "
            f"To leave it out, {sheet.origin.hint(f'ignore={others[0]}')}."
        )
    return [in_schema.get(name) or _guess_column(name, cells) for name, cells in sheet.columns.items()]


def to_frame(converter: Converter, columns: list[Column], schema: Schema) -> pd.DataFrame:
    """The converted columns as a DataFrame, indexed by row number."""
    series = {column.name: converter.series(column) for column in columns}
    for column in columns:
        if column.kind != "label" and column not in schema.columns:
            series[column.name] = _as_integers_if_whole(series[column.name])
    return pd.DataFrame(series, copy=False) if series else pd.DataFrame(index=converter.index)


def _as_integers_if_whole(numbers: pd.Series) -> pd.Series:
    """The numbers as integers if all are whole and none is missing, and else as floats."""
    values = numbers.to_numpy(float, na_value=float("nan"))
    are_whole = ((values % 1 == 0) & (abs(values) < EXACT_INTEGER_LIMIT)).all()
    return pd.Series(values.astype("int64") if are_whole else values, numbers.index)


def _guess_column(name: str, cells: Cells) -> Column:
    """How to read a column that the schema does not list: as years, numbers or labels, by what it holds."""
    filled = [cell for cell in pd.unique(cells) if not is_blank(cell)]
    if name in ("year", "release_year") and any(map(season_start, filled)):
        return Column(name, "year", blanks=True)
    return Column(name, "number" if possible_decimals(filled) else "label", blanks=True)


def _missing_column_error(sheet: Sheet, name: str, schema: Schema) -> InputError:
    """The error for a required column that is missing, with advice for a misnamed column or a mistaken table."""
    header = _likeliest_header(sheet, name, schema)
    advice = f"If it has another name, {sheet.origin.hint(f'columns.{name}={header}')}."
    kind = table_kind(sheet.headers)
    if kind == "returns" and schema.name == "matrix":
        advice = "This looks like a table of returns, not a recovery matrix. Name it in a study file, under [data]."
    elif kind and kind != schema.name and schema.name in IDENTIFYING_COLUMNS:
        advice = f"This looks like a table of {kind}, not of {schema.name}. Are the files swapped? {advice}"
    headers = listing(map(shown, sheet.headers), 12)
    return InputError(f"{sheet.where}: the column '{name}' is missing; the headers are {headers}. {advice}")


def _likeliest_header(sheet: Sheet, name: str, schema: Schema) -> str:
    """The header most like `name` among those that have no other meaning, or else the word HEADER."""
    wanted_keys = Headings(schema, sheet.origin).name_by_key
    unrecognised = {
        text_key(header): header
        for header in sheet.headers
        if header_key(header) not in wanted_keys and not is_known_header(header)
    }
    nearest = get_close_matches(name, list(unrecognised), n=1)
    return unrecognised[nearest[0]] if nearest else "HEADER"
