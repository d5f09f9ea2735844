"""Finding the table within a grid of cells: its header, its columns, and the rows that hold data."""

import hashlib
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import SupportsInt

import numpy as np

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.tables.delimited import split_text
from tagback.tables.encoding import choose_encoding
from tagback.tables.grid import HEADER_SEARCH_ROWS, CellGrid, frame_grid
from tagback.tables.headings import Headings, header_key, own_name
from tagback.tables.mistaken import TABLE, file_kind, what_to_do
from tagback.tables.non_data_rows import find_data_rows, title_notes
from tagback.tables.numbers import is_number
from tagback.tables.schema import Schema
from tagback.tables.source import Origin, read_bytes
from tagback.tables.text import Cell, Cells, as_text, text_key
from tagback.tables.unreadable import MERGED, covered_cells, is_unreadable, why_unreadable
from tagback.tables.workbook import is_workbook, read_workbook_grid

ROW_NAMES_HEADER = re.compile(r"column \d+|unnamed: 0|x|\.\.\.1|row\.?names")
COMMENT_HEADERS = ("comment", "comments", "notes", "remark", "remarks")
UNUSED = "columns not used:"  # how the note on them begins
CONVINCING_HEADERS = 2  # in one row; a lone word may be data or part of a title
LATE_HEADER_SEARCH_ROWS = 20 * HEADER_SEARCH_ROWS  # a header this far down is still found, but only to be refused


@dataclass(frozen=True)
class Sheet:
    """The table that was found in a grid: named columns of data rows, whose cells are not yet converted."""

    origin: Origin
    grid: CellGrid
    where: str  # the header's place, for messages
    headers: list[str]
    rows: Ints  # the number of each data row, as a spreadsheet shows it
    columns: dict[str, Cells]  # by their standard names, or else their headers in lower case
    row_names: Cells | None  # the first column, if R or pandas added it
    notes: list[str]
    body: Cells  # the same rows with every column, used or not

    def error(self, position: SupportsInt, cause: str) -> InputError:
        """An error about the data row at this position."""
        return InputError(f"{self.grid.name}, row {self.rows[int(position)]}: {cause}")

    def all_notes(self) -> list[str]:
        """The notes, with one more if there are row names for which no use was found."""
        notes = list(self.notes)
        if self.row_names is not None:
            notes.append(f"{self.grid.name}: the first column is passed over as row names.")
        return notes


@dataclass
class _OtherColumns:
    """The positions of the columns that neither the schema nor the settings name, by what becomes of them."""

    row_names: int | None = None
    headerless: list[int] = field(default_factory=list)
    unused: list[int] = field(default_factory=list)
    kept: list[int] = field(default_factory=list)


def read_grid(headings: Headings, content: bytes | None = None) -> CellGrid:
    """The cells of the source that `headings` is for. `content` is the file's bytes, if they have been read already."""
    origin = headings.origin
    if not isinstance(origin.file, Path):
        return frame_grid(origin.file, origin)
    if content is None:
        content = read_bytes(origin.file)
    kind = file_kind(origin.name, content)
    if kind and kind != TABLE:
        raise InputError(f"{origin.name}: is {kind}, not a table. {what_to_do(kind, origin.name)}")
    if is_workbook(content):
        return read_workbook_grid(content, headings)
    origin.refuse_unused(["sheet"], "the file is text, not a workbook")
    encoding, notes = choose_encoding(content, origin)
    cells, separator = split_text(content, encoding, origin, headings.count_headers)
    return CellGrid(origin.name, cells, hashlib.sha256(content).hexdigest(), notes, separator)


def header_row(grid: CellGrid, headings: Headings) -> int:
    """The position of the row that names most of the wanted columns; among equals, the fullest and then the first."""
    rows = grid.cells[: 1 if grid.from_frame else HEADER_SEARCH_ROWS].tolist()
    header_counts = [headings.count_headers(row) for row in rows]
    filled_counts = [len(row) - row.count("") for row in rows]
    if not grid.from_frame and max(header_counts, default=0) < CONVINCING_HEADERS:
        _refuse_late_header(grid, headings)
    if not any(filled_counts):
        raise InputError(f"{grid.name}: is empty. Even a table without rows needs its header.")
    return max(range(len(rows)), key=lambda row: (header_counts[row], filled_counts[row]))


def _refuse_late_header(grid: CellGrid, headings: Headings) -> None:
    """Refuse a table whose header lies below the rows that are searched for one."""
    later_rows = grid.cells[HEADER_SEARCH_ROWS:LATE_HEADER_SEARCH_ROWS].tolist()
    for row_number, row in enumerate(later_rows, HEADER_SEARCH_ROWS + 1):
        if headings.count_headers(row) >= CONVINCING_HEADERS:
            raise InputError(
                f"{grid.name}, row {row_number}: looks like the header, which must lie within the first "
                f"{HEADER_SEARCH_ROWS} rows. That is the limit, so delete some of the rows above it."
            )


def find_table(grid: CellGrid, headings: Headings) -> Sheet:
    """The table in a grid, with notes on every row and column that is passed over."""
    header_at = header_row(grid, headings)
    notes = [*grid.notes, *title_notes(grid.cells[:header_at], grid.name)]
    where = f"{grid.name}, header" if grid.from_frame else f"{grid.name}, row {header_at + 1}"

    header = grid.cells[header_at]
    headers = [as_text(cell) or f"column {position + 1}" for position, cell in enumerate(header)]
    recognised, ignored = headings.match(headers, where)
    others = _classify_other_columns(grid.cells[header_at:], headers, {*recognised, *ignored}, headings.schema)
    for position in others.kept:
        if is_unreadable(header[position]):
            raise InputError(f"{where}: the header of column {position + 1} {why_unreadable(header[position])}")
    names = _column_names(recognised, others.kept, headers, where)

    body = grid.cells[header_at + 1 :]
    first_row_number = 1 if grid.from_frame else header_at + 2
    row_numbers = first_row_number + np.arange(len(body))
    is_data, row_notes = find_data_rows(body, header, row_numbers, names, headings.schema, grid.name)
    if not is_data.all():  # indexing would copy a large table for nothing
        body, row_numbers = body[is_data], row_numbers[is_data]

    filled_headerless = [position for position in others.headerless if (body[:, position] != "").any()]
    for position in filled_headerless:
        _check_headerless_column(grid, headings, body[:, position], row_numbers, headers[position])
    notes += _column_notes(grid.name, headers, recognised, others.unused + filled_headerless)
    notes += row_notes

    if grid.merges:  # only in the data rows, since titles, headers and totals are often merged, and harmlessly
        below_header = (merge for merge in grid.merges if merge.top > header_at)
        body = np.where(covered_cells(grid.cells, below_header)[row_numbers - 1], MERGED, body)
    columns = {names[position]: body[:, position] for position in sorted(names)}
    row_names = None if others.row_names is None else body[:, others.row_names]
    return Sheet(headings.origin, grid, where, headers, row_numbers, columns, row_names, notes, body)


def _classify_other_columns(cells: Cells, headers: list[str], settled: set[int], schema: Schema) -> _OtherColumns:
    """What becomes of each column whose position is not among the `settled`. `cells` starts with the header."""
    others = _OtherColumns()
    first_filled_column = np.argmax((cells[:HEADER_SEARCH_ROWS] != "").any(axis=0))
    for position, header in enumerate(headers):
        if position in settled:
            continue
        if position == first_filled_column and _holds_row_names(header, cells[1:, position]):
            others.row_names = position
        elif cells[0, position] == "":
            others.headerless.append(position)
        elif schema.others == "ignore" or header_key(header) in COMMENT_HEADERS:
            others.unused.append(position)
        else:
            others.kept.append(position)
    return others


def _holds_row_names(header: str, cells: Cells) -> bool:
    """Whether a first column holds the row names that R and pandas write unasked."""
    if text_key(header) == "x":  # a column of the user's own may be called X too, but does not count the rows
        return all(str(cell) == str(number) for number, cell in enumerate(cells[:HEADER_SEARCH_ROWS], 1))
    return bool(ROW_NAMES_HEADER.fullmatch(text_key(header)))


def _column_names(recognised: dict[int, str], kept: list[int], headers: list[str], where: str) -> dict[int, str]:
    """The names of all the columns that are read, by position: the recognised ones, and the others that are kept."""
    names = dict(recognised)
    for position in kept:
        name = own_name(headers[position])
        if name in names.values():
            raise InputError(f"{where}: two columns are called '{headers[position]}'. Rename or delete one.")
        names[position] = name
    return names


def _check_headerless_column(grid: CellGrid, headings: Headings, cells: Cells, row_numbers: Ints, header: str) -> None:
    """Refuse a value under no header, unless it can be a remark beside a workbook's table.

    In a text file, a cell too many means that the others have moved.
    """

    def is_harmless(cell: Cell) -> bool:
        in_workbook = grid.separator is None
        return in_workbook and (headings.schema.others == "ignore" or not is_number(cell))

    for row_number, cell in zip(row_numbers, cells, strict=True):
        if cell != "" and not is_harmless(cell):
            question = f"Does a '{grid.separator}' split a number or a text in two? " if grid.separator else ""
            raise InputError(
                f"{grid.name}, row {row_number}: {header} has a value but no header. {question}"
                f"If the column is not needed, {headings.origin.hint(f'ignore={header}')}."
            )


def _column_notes(file_name: str, headers: list[str], recognised: dict[int, str], unused: list[int]) -> list[str]:
    """Notes on the columns that are read under another name, and on those that are not used."""
    renamed = [
        f"'{headers[position]}' as {name}"
        for position, name in recognised.items()
        if header_key(headers[position]) != header_key(name)
    ]
    notes = []
    if renamed:
        notes.append(f"{file_name}: read {listing(renamed, 30)}.")
    if unused:
        notes.append(f"{file_name}: {UNUSED} {listing((headers[position] for position in unused), 30)}.")
    return notes
