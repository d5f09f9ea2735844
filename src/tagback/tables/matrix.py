"""A recovery matrix: a row for each release, a column for each year of return."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.tables import mark
from tagback.tables.convert import Converter
from tagback.tables.grid import Grid
from tagback.tables.headings import Headings, header_key
from tagback.tables.limits import LAST_YEAR, MOST_MATRIX_CELLS
from tagback.tables.numbers import season_start, to_number
from tagback.tables.read import columns_of, to_frame
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.sheet import UNUSED, Sheet, find_table, header_row, read_grid
from tagback.tables.source import parse_source, read_bytes
from tagback.tables.text import Cell, as_text, is_blank, shown
from tagback.tables.triangle import long_returns

SETTINGS = ("blanks", "align")
SCHEMA = Schema(
    "matrix",
    (
        Column("year", "year"),
        Column("released", "count"),
        Column("age", "age", required=False),
        Column("tags", "age", required=False),
    ),
    "keep",
)
YEAR_HEADER = re.compile(r"(?:x|y|yr|year|returns|recoveries|recaptures)?[ ._]?(\d[\d/\-–_. ]*)")
SUMS = re.compile(r"(grand|row)?(total|sum).*|(never|not)(seen|recovered|returned|recaptured).*|.*%.*")
NOT_APPLICABLE = re.compile(r"[x*·/]+|-(1|9+)([.,]0+)?", re.IGNORECASE)  # fishmethods fills the triangle with -1


def read_matrix(source: Source, folder: Path | None = None) -> tuple[Table, Table]:
    """The releases and the returns, from a matrix, a MARK input file or RMark's table of histories."""
    origin = parse_source(source, "matrix", folder, (*SETTINGS, *mark.SETTINGS))
    content = read_bytes(origin.file) if isinstance(origin.file, Path) else None
    if content is not None and mark.is_input_file(content, origin.name):
        origin.refuse_idle(SETTINGS, "the file is a MARK input file")
        return mark.read_input_file(content, origin)
    either = Headings(replace(SCHEMA, columns=(*SCHEMA.columns, *mark.HISTORIES.columns[:2])), origin)
    grid = read_grid(either, content)
    top = header_row(grid, either)
    if "ch" in either.mapped or "ch" in map(header_key, grid.cells[top]):
        origin.refuse_idle(SETTINGS, "the table holds capture histories")
        return mark.read_histories(find_table(grid, Headings(mark.HISTORIES, origin)))
    origin.refuse_idle(mark.SETTINGS, "the table is not from MARK, so its own columns give years, ages and groups")
    # The cells before the releases may be merged under one placeholder.
    grid = replace(grid, merges=[it for it in grid.merges if _blanked(grid.cells[it.top, it.left]) not in ("", 0)])
    return _read(find_table(_with_one_header(grid, top, either), Headings(SCHEMA, origin)))


def _read(sheet: Sheet) -> tuple[Table, Table]:
    if "year" not in sheet.columns and sheet.row_names is not None:
        note = f"{sheet.grid.name}: the first column is read as the year of release."
        columns = {"year": sheet.row_names, **sheet.columns}
        sheet = replace(sheet, columns=columns, row_names=None, notes=[*sheet.notes, note])
    periods = {name: found[1] for name in sheet.columns if (found := YEAR_HEADER.fullmatch(name))}
    if len(sheet.rows) * len(periods) > MOST_MATRIX_CELLS:
        raise InputError(f"{sheet.grid.name}: has more than {MOST_MATRIX_CELLS:,} cells, the limit for a matrix.")
    sheet, described = _sort_out_columns(sheet, periods)
    counts = [Column(name, "count", blanks=True) for name in periods]
    converter = Converter(sheet, [*described, *counts])
    years = _return_years(sheet, periods, converter)
    releases = to_frame(converter, described, SCHEMA)
    cells = np.column_stack([converter.series(column) for column in counts])
    table = Table(sheet.grid.name, releases, sheet.grid.sha256, converter.notes())
    if (releases.year < years.min()).any() and "align" not in sheet.origin.settings:
        _refuse_misnamed_first_year(sheet, periods, described, years.min() - 1)
    order = np.argsort(years)
    returns, notes = long_returns(table, years[order], cells[:, order], sheet.origin)
    table = replace(table, notes=(*table.notes, *notes))
    return table, table.with_frame(returns)


def _sort_out_columns(sheet: Sheet, periods: dict[str, str]) -> tuple[Sheet, list[Column]]:
    """The sheet with one kind of placeholder, and the columns that describe a release."""
    rest = replace(sheet, columns={name: cells for name, cells in sheet.columns.items() if name not in periods})
    columns = columns_of(rest, SCHEMA)
    if not periods:
        raise InputError(
            f"{sheet.where}: a recovery matrix needs a column for each year of return, headed by that year. "
            "Tables of releases and returns go in a study file, under [data]."
        )
    mapped = Headings(SCHEMA, sheet.origin).mapped
    others = [column.name for column in columns if column not in SCHEMA.columns and column.name not in mapped]
    keys = [sheet.columns[column.name] for column in columns if column.name not in (*others, "released")]
    # A further column is a grouping only where it is needed. A column of percentages must not split the model.
    needed = len(set(zip(*keys, strict=True))) < len(sheet.rows)
    unused = [name for name in others if not needed or SUMS.fullmatch(header_key(name))]
    for name in others:
        if re.search(r"\d", name) and not SUMS.fullmatch(header_key(name)):
            raise InputError(
                f"{sheet.where}: the header {shown(name)} is not a year. Correct it, or, to leave the column out, "
                f"{sheet.origin.hint(f'ignore={name}')}."
            )
    groups = [name for name in others if name not in unused]
    notes = [f"{sheet.grid.name}: {UNUSED} {listing(unused, 30)}."] * bool(unused)
    notes += [f"{sheet.grid.name}: the releases are grouped by {listing(groups, 30)}."] * bool(groups)
    blanked = {name: np.array([_blanked(cell) for cell in sheet.columns[name]], object) for name in periods}
    sheet = replace(sheet, columns=sheet.columns | blanked, notes=sheet.notes + notes)
    return sheet, [column for column in columns if column.name not in unused]


def _refuse_misnamed_first_year(sheet: Sheet, periods: dict[str, str], described: list[Column], year: int) -> None:
    """A year without a column may be taken to have no returns, but not if they could stand under another header."""
    names = list(sheet.columns)
    before = names[names.index(next(iter(periods))) - 1]
    if before not in (*periods, *(column.name for column in described)) and not SUMS.fullmatch(header_key(before)):
        raise InputError(
            f"{sheet.where}: the column {shown(before)} stands where the returns of {year} should. Head it with that "
            f"year, or, to leave it out, {sheet.origin.hint(f'ignore={before}')}."
        )


def _blanked(cell: Cell) -> Cell:
    return "" if NOT_APPLICABLE.fullmatch(str(cell)) else cell


def _return_years(sheet: Sheet, periods: dict[str, str], converter: Converter) -> Ints:
    years: list[int] = []
    for name, text in periods.items():
        year = converter.year(text) if season_start(text) else to_number(text, ".")
        if not (year <= LAST_YEAR and year % 1 == 0):
            raise InputError(f"{sheet.where}: the header {shown(name)} must be a year up to {LAST_YEAR}.")
        if year in years:
            raise InputError(f"{sheet.where}: two columns stand for the year {year:g}.")
        years.append(int(year))
    return np.array(years)


def _with_one_header(grid: Grid, top: int, headings: Headings) -> Grid:
    """Printed matrices have the years in a row of their own, below a heading such as "Year of recovery"."""
    if top + 1 >= len(grid.cells):
        return grid
    upper, lower = grid.cells[top], grid.cells[top + 1]
    filled = ~pd.Series(lower).map(is_blank).to_numpy(bool)
    if not filled.any() or any(map(_is_year, upper)) or not all(map(_is_year, lower[filled])):
        return grid
    if headings.score(upper[~filled].tolist()) < 2:
        return grid
    cells = grid.cells.copy()
    cells[top, filled], cells[top + 1] = lower[filled], ""
    return replace(grid, cells=cells)


def _is_year(cell: Cell) -> bool:
    return bool(YEAR_HEADER.fullmatch(as_text(cell).lower()))
