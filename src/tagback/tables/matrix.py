"""Reading a recovery matrix: a row for each release, a column for each year of return."""

import re
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.tables import mark
from tagback.tables.convert import Converter
from tagback.tables.grid import CellGrid
from tagback.tables.headings import Headings, header_key
from tagback.tables.limits import LAST_YEAR, MOST_MATRIX_CELLS
from tagback.tables.matrix_returns import returns_from_matrix
from tagback.tables.numbers import season_start, to_number
from tagback.tables.read import columns_to_read, to_frame
from tagback.tables.schema import Column, Schema, Source, Table
from tagback.tables.sheet import UNUSED, Sheet, find_table, header_row, read_grid
from tagback.tables.source import parse_source, read_bytes
from tagback.tables.text import Cell, as_text, is_blank, shown

MATRIX_SETTINGS = ("blanks", "align")
# The columns that describe a release. Those of the years of return are found by YEAR_HEADER.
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
SUMMARY_HEADER = re.compile(r"(grand|row)?(total|sum).*|(never|not)(seen|recovered|returned|recaptured).*|.*%.*")
# What people write in the cells before a release. The R package fishmethods fills them with -1.
NOT_APPLICABLE = re.compile(r"[x*·/]+|-(1|9+)([.,]0+)?", re.IGNORECASE)


def read_matrix(source: Source, folder: Path | None = None) -> tuple[Table, Table]:
    """The releases and the returns, from a matrix, a MARK input file or RMark's table of histories."""
    origin = parse_source(source, "matrix", folder, (*MATRIX_SETTINGS, *mark.MARK_SETTINGS))
    content = read_bytes(origin.file) if isinstance(origin.file, Path) else None
    if content is not None and mark.is_input_file(content, origin.name):
        origin.refuse_unused(MATRIX_SETTINGS, "the file is a MARK input file")
        return mark.read_input_file(content, origin)

    matrix_or_histories = Headings(replace(SCHEMA, columns=(*SCHEMA.columns, mark.HISTORY, mark.FREQUENCY)), origin)
    grid = read_grid(matrix_or_histories, content)
    header_at = header_row(grid, matrix_or_histories)
    if "ch" in matrix_or_histories.mapped or "ch" in map(header_key, grid.cells[header_at]):
        origin.refuse_unused(MATRIX_SETTINGS, "the table holds capture histories")
        return mark.read_histories(find_table(grid, Headings(mark.HISTORY_SCHEMA, origin)))

    origin.refuse_unused(
        mark.MARK_SETTINGS, "the table is not from MARK, so its own columns give years, ages and groups"
    )
    grid = _without_merged_placeholders(grid)
    grid = _with_header_in_one_row(grid, header_at, matrix_or_histories)
    return _read_matrix_sheet(find_table(grid, Headings(SCHEMA, origin)))


def _without_merged_placeholders(grid: CellGrid) -> CellGrid:
    """The grid without the merges that show a placeholder or 0, as the cells before the releases harmlessly may."""
    merges = [merge for merge in grid.merges if _blank_placeholder(grid.cells[merge.top, merge.left]) not in ("", 0)]
    return replace(grid, merges=merges)


def _with_header_in_one_row(grid: CellGrid, header_at: int, headings: Headings) -> CellGrid:
    """The grid with any second row of the header moved up into the first.

    Printed matrices have the years in a row of their own, below a heading such as "Year of recovery".
    """
    if header_at + 1 >= len(grid.cells):
        return grid
    upper, lower = grid.cells[header_at], grid.cells[header_at + 1]
    filled = ~pd.Series(lower).map(is_blank).to_numpy(bool)
    if not filled.any() or any(map(_is_year_header, upper)) or not all(map(_is_year_header, lower[filled])):
        return grid
    if headings.count_headers(upper[~filled].tolist()) < 2:  # the year and the number released must remain
        return grid
    cells = grid.cells.copy()
    cells[header_at, filled] = lower[filled]
    cells[header_at + 1] = ""
    return replace(grid, cells=cells)


def _read_matrix_sheet(sheet: Sheet) -> tuple[Table, Table]:
    """The releases and the returns in a sheet that is known to hold a matrix."""
    if "year" not in sheet.columns and sheet.row_names is not None:
        note = f"{sheet.grid.name}: the first column is read as the year of release."
        columns = {"year": sheet.row_names, **sheet.columns}
        sheet = replace(sheet, columns=columns, row_names=None, notes=[*sheet.notes, note])
    year_columns = _year_columns(sheet)
    release_columns, column_notes = _release_columns(sheet, year_columns)
    blanked = {name: np.array(list(map(_blank_placeholder, sheet.columns[name])), object) for name in year_columns}
    sheet = replace(sheet, columns=sheet.columns | blanked, notes=sheet.notes + column_notes)

    count_columns = [Column(name, "count", blanks=True) for name in year_columns]
    converter = Converter(sheet, [*release_columns, *count_columns])
    years = _return_years(sheet, year_columns, converter)
    frame = to_frame(converter, release_columns, SCHEMA)
    counts = np.column_stack([converter.series(column) for column in count_columns])
    releases = Table(sheet.grid.name, frame, sheet.grid.sha256, converter.finish())

    if (frame.year < years.min()).any() and "align" not in sheet.origin.settings:
        _refuse_misnamed_first_year(sheet, year_columns, release_columns, years.min() - 1)
    order = np.argsort(years)
    returns, notes = returns_from_matrix(releases, years[order], counts[:, order], sheet.origin)
    releases = replace(releases, notes=(*releases.notes, *notes))
    return releases, releases.with_frame(returns)


def _year_columns(sheet: Sheet) -> dict[str, str]:
    """The names of the columns of returns, each with the year or season in it: {"x1991": "1991"}."""
    year_columns = {}
    for name in sheet.columns:
        if match := YEAR_HEADER.fullmatch(name):
            year_columns[name] = match[1]
    if len(sheet.rows) * len(year_columns) > MOST_MATRIX_CELLS:
        raise InputError(f"{sheet.grid.name}: has more than {MOST_MATRIX_CELLS:,} cells, the limit for a matrix.")
    return year_columns


def _release_columns(sheet: Sheet, year_columns: Collection[str]) -> tuple[list[Column], list[str]]:
    """The columns that describe a release, and notes on which further columns group the releases or are left out."""
    other_cells = {name: cells for name, cells in sheet.columns.items() if name not in year_columns}
    columns = columns_to_read(replace(sheet, columns=other_cells), SCHEMA)
    if not year_columns:
        raise InputError(
            f"{sheet.where}: a recovery matrix needs a column for each year of return, headed by that year. "
            "Tables of releases and returns go in a study file, under [data]."
        )
    named_in_settings = Headings(SCHEMA, sheet.origin).mapped
    further = [
        column.name for column in columns if column not in SCHEMA.columns and column.name not in named_in_settings
    ]
    for name in further:
        if re.search(r"\d", name) and not _is_summary(name):
            raise InputError(
                f"{sheet.where}: the header {shown(name)} is not a year. Correct it, or, to leave the column out, "
                f"{sheet.origin.hint(f'ignore={name}')}."
            )
    # Further columns group the releases only if rows are alike without them. A percentage must not split the model.
    identifying = [sheet.columns[column.name] for column in columns if column.name not in (*further, "released")]
    some_rows_are_alike = len(set(zip(*identifying, strict=True))) < len(sheet.rows)
    grouping = [name for name in further if some_rows_are_alike and not _is_summary(name)]
    unused = [name for name in further if name not in grouping]
    notes = []
    if unused:
        notes.append(f"{sheet.grid.name}: {UNUSED} {listing(unused, 30)}.")
    if grouping:
        notes.append(f"{sheet.grid.name}: the releases are grouped by {listing(grouping, 30)}.")
    return [column for column in columns if column.name not in unused], notes


def _return_years(sheet: Sheet, year_columns: dict[str, str], converter: Converter) -> Ints:
    """The year of each column of returns."""
    years: list[int] = []
    for name, text in year_columns.items():
        year = converter.year(text) if season_start(text) else to_number(text, ".")
        if not (year <= LAST_YEAR and year % 1 == 0):
            raise InputError(f"{sheet.where}: the header {shown(name)} must be a year up to {LAST_YEAR}.")
        if year in years:
            raise InputError(f"{sheet.where}: two columns stand for the year {year:g}.")
        years.append(int(year))
    return np.array(years)


def _refuse_misnamed_first_year(
    sheet: Sheet, year_columns: Collection[str], release_columns: list[Column], missing_year: int
) -> None:
    """Refuse an unused column that stands just where the returns of the missing first year should.

    A year without a column may be taken to have no returns, but not if they could stand under another header.
    """
    names = list(sheet.columns)
    first_year_column = next(iter(year_columns))
    preceding = names[names.index(first_year_column) - 1]
    is_used = preceding in year_columns or any(column.name == preceding for column in release_columns)
    if not is_used and not _is_summary(preceding):
        raise InputError(
            f"{sheet.where}: the column {shown(preceding)} stands where the returns of {missing_year} should. Head it "
            f"with that year, or, to leave it out, {sheet.origin.hint(f'ignore={preceding}')}."
        )


def _blank_placeholder(cell: Cell) -> Cell:
    """The cell, or "" if it is a placeholder such as x or -1."""
    return "" if NOT_APPLICABLE.fullmatch(str(cell)) else cell


def _is_year_header(cell: Cell) -> bool:
    return bool(YEAR_HEADER.fullmatch(as_text(cell).lower()))


def _is_summary(header: str) -> bool:
    """Whether a column sums up its row, as a total, a percentage or the number never recovered does."""
    return bool(SUMMARY_HEADER.fullmatch(header_key(header)))
