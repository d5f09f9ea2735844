"""The table within a grid: its header, its columns, and the rows that hold data."""

import hashlib
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import SupportsInt

import numpy as np

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.tables.delimited import split_text
from tagback.tables.encoding import choose_encoding
from tagback.tables.grid import SAMPLE, Grid, frame_grid
from tagback.tables.headings import Headings, header_key, own_name
from tagback.tables.margins import data_rows, title_notes
from tagback.tables.mistaken import TABLE, file_kind, what_to_do
from tagback.tables.numbers import is_number
from tagback.tables.schema import Schema
from tagback.tables.source import Origin, read_bytes
from tagback.tables.text import Cell, Cells, as_text, text_key
from tagback.tables.unreadable import MERGED, covered_cells, is_unreadable, why_unreadable
from tagback.tables.workbook import is_workbook, read_sheet

ROW_NAMES = re.compile(r"column \d+|unnamed: 0|x|\.\.\.1|row\.?names")
UNUSED = "columns not used:"
COMMENTS = ("comment", "comments", "notes", "remark", "remarks")


@dataclass(frozen=True)
class Sheet:
    origin: Origin
    grid: Grid
    where: str  # the header's place, for messages
    headers: list[str]
    rows: Ints  # as a spreadsheet numbers them
    columns: dict[str, Cells]  # by their standard names, or else their headers in lower case
    row_names: Cells | None
    notes: list[str]
    body: Cells  # the same rows with every column, used or not

    def error(self, position: SupportsInt, cause: str) -> InputError:
        return InputError(f"{self.grid.name}, row {self.rows[int(position)]}: {cause}")

    def all_notes(self) -> list[str]:
        passed = [f"{self.grid.name}: the first column is passed over as row names."] * (self.row_names is not None)
        return self.notes + passed


def read_grid(headings: Headings, content: bytes | None = None) -> Grid:
    origin = headings.origin
    if not isinstance(origin.file, Path):
        return frame_grid(origin.file, origin)
    content = read_bytes(origin.file) if content is None else content
    if (kind := file_kind(origin.name, content)) and kind != TABLE:
        raise InputError(f"{origin.name}: is {kind}, not a table. {what_to_do(kind, origin.name)}")
    if is_workbook(content):
        return read_sheet(content, headings)
    origin.refuse_idle(["sheet"], "the file is text, not a workbook")
    encoding, notes = choose_encoding(content, origin)
    cells, separator = split_text(content, encoding, origin, headings.score)
    return Grid(origin.name, cells, hashlib.sha256(content).hexdigest(), notes, separator)


def header_row(grid: Grid, headings: Headings) -> int:
    """The position of the row that names most of the wanted columns; among equals, of the first and fullest."""
    top = grid.cells[: SAMPLE if grid.first_row else 1].tolist()
    merits = [(headings.score(row), len(row) - row.count("")) for row in top]
    if grid.first_row and max(merits, default=(0, 0))[0] < 2:
        _refuse_late_header(grid, headings, max(merits, default=(0, 0))[0])
    if not any(filled for _, filled in merits):
        raise InputError(f"{grid.name}: is empty. Even a table without rows needs its header.")
    return merits.index(max(merits))


def find_table(grid: Grid, headings: Headings) -> Sheet:
    top = header_row(grid, headings)
    titles = title_notes(grid.cells[:top], grid.name)
    where = f"{grid.name}, row {top + 1}" if grid.first_row else f"{grid.name}, header"
    header, body = grid.cells[top], grid.cells[top + 1 :]
    headers = [as_text(cell) or f"column {position + 1}" for position, cell in enumerate(header)]
    known, ignored = headings.match(headers, where)
    roles = _roles(grid.cells[top:], headers, {*known, *ignored}, headings.schema)
    for position in roles["kept"]:
        if is_unreadable(header[position]):
            raise InputError(f"{where}: the header of column {position + 1} {why_unreadable(header[position])}")
    names = _all_names(known, {position: headers[position] for position in roles["kept"]}, where)

    numbers = np.arange(len(body)) + top + 1 + grid.first_row
    kept, margins = data_rows(body, header, numbers, names, headings.schema, grid.name)
    body, numbers = (body, numbers) if kept.all() else (body[kept], numbers[kept])
    unnamed = [position for position in roles["unnamed"] if (body[:, position] != "").any()]
    for position in unnamed:
        _check_unnamed(grid, headings, body[:, position], numbers, headers[position])
    notes = [*grid.notes, *titles, *_column_notes(grid.name, headers, known, roles["unused"] + unnamed), *margins]
    if grid.merges:  # only now, since titles, headers and totals are often merged, and harmlessly
        below = (merge for merge in grid.merges if merge.top > top)
        body = np.where(covered_cells(grid.cells, below)[numbers - 1], MERGED, body)
    columns = {names[position]: body[:, position] for position in sorted(names)}
    row_names = body[:, roles["row names"][0]] if roles["row names"] else None
    return Sheet(headings.origin, grid, where, headers, numbers, columns, row_names, notes, body)


def _refuse_late_header(grid: Grid, headings: Headings, found: int) -> None:
    """`found` is how many columns the best of the first rows names. A lone word further down may be data."""
    for number, row in enumerate(grid.cells[SAMPLE : 20 * SAMPLE].tolist(), SAMPLE + 1):
        if headings.score(row) > max(found, 1):
            raise InputError(
                f"{grid.name}, row {number}: looks like the header, which must lie within the first {SAMPLE} rows. "
                "That is the limit, so delete some of the rows above it."
            )


def _roles(cells: Cells, headers: list[str], taken: set[int], schema: Schema) -> defaultdict[str, list[int]]:
    """The positions of the columns that neither the schema nor the settings name, by what becomes of them."""
    roles, start = defaultdict(list), np.argmax((cells[:SAMPLE] != "").any(axis=0))
    for position, header in enumerate(headers):
        if position in taken:
            continue
        if position == start and _holds_row_names(header, cells[1:, position]):
            roles["row names"].append(position)
        elif cells[0, position] == "":
            roles["unnamed"].append(position)
        else:
            roles["unused" if schema.others == "ignore" or header_key(header) in COMMENTS else "kept"].append(position)
    return roles


def _holds_row_names(header: str, cells: Cells) -> bool:
    """R and pandas write them unasked. A column of the user's own may be called X too, but does not count the rows."""
    if text_key(header) == "x":
        return [str(cell) for cell in cells[:SAMPLE]] == [str(i + 1) for i in range(len(cells[:SAMPLE]))]
    return bool(ROW_NAMES.fullmatch(text_key(header)))


def _all_names(known: dict[int, str], others: dict[int, str], where: str) -> dict[int, str]:
    names = dict(known)
    for position, header in others.items():
        if own_name(header) in names.values():
            raise InputError(f"{where}: two columns are called '{header}'. Rename or delete one.")
        names[position] = own_name(header)
    return names


def _check_unnamed(grid: Grid, headings: Headings, cells: Cells, numbers: Ints, header: str) -> None:
    """Remarks beside a workbook's table do no harm. In text, a cell too many means that the others have moved."""

    def matters(cell: Cell) -> bool:
        return cell != "" and (grid.separator is not None or (is_number(cell) and headings.schema.others != "ignore"))

    for number, cell in zip(numbers, cells, strict=True):
        if matters(cell):
            split = f"Does a '{grid.separator}' split a number or a text in two? " if grid.separator else ""
            raise InputError(
                f"{grid.name}, row {number}: {header} has a value but no header. {split}"
                f"If the column is not needed, {headings.origin.hint(f'ignore={header}')}."
            )


def _column_notes(name: str, headers: list[str], known: dict[int, str], unused: list[int]) -> list[str]:
    renamed = [f"'{headers[i]}' as {new}" for i, new in known.items() if header_key(headers[i]) != header_key(new)]
    notes = [f"{name}: read {listing(renamed, 30)}."] if renamed else []
    return notes + [f"{name}: {UNUSED} {listing((headers[i] for i in unused), 30)}."] * bool(unused)
