"""A source's cells as a spreadsheet would show them, before any has a meaning."""

import datetime
import hashlib
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.tables.limits import check_size
from tagback.tables.source import Origin
from tagback.tables.text import Cell, Cells, tidy
from tagback.tables.unreadable import MergedRange

HEADER_SEARCH_ROWS = 60  # the header must lie within this many rows of the top
BLOCK_ROWS = 500  # rows read at a time; the lists of a larger block survive garbage collections, and slow them
R_INTEGER_NA = -(2**31)  # how a missing whole number arrives from R through reticulate
DAY_ZERO = datetime.date(1899, 12, 30)  # from which a spreadsheet counts days, unless its workbook says otherwise


@dataclass(frozen=True)
class CellGrid:
    """Every cell of a text file, a workbook's sheet or a DataFrame, titles and header included."""

    name: str  # for messages
    cells: Cells  # by row and column, with "" where a cell is empty
    sha256: str
    notes: list[str] = field(default_factory=list)
    separator: str | None = None  # None for a workbook; a DataFrame is read as if it had commas
    from_frame: bool = False  # if so, the first row is known to be the header, and the rows below it count from 1
    merges: Sequence[MergedRange] = ()
    day_zero: datetime.date = DAY_ZERO


def stack_rows(rows: Iterable[Sequence[Any]], name: str) -> Cells:
    """Rows of any length as one array of tidied cells. It is built in blocks, so a file too large is refused early."""
    remaining = iter(rows)
    blocks = []
    height = width = 0
    while block := list(islice(remaining, BLOCK_ROWS)):
        height += len(block)
        width = max(width, *map(len, block))
        check_size(name, height, width)
        flat = list(chain.from_iterable(row if len(row) == width else _padded(row, width) for row in block))
        blocks.append(np.fromiter(_tidied(flat), object, len(flat)).reshape(len(block), width))
    cells = np.full((height, width), "", object)
    for number, block_cells in enumerate(blocks):
        cells[number * BLOCK_ROWS : (number + 1) * BLOCK_ROWS, : block_cells.shape[1]] = block_cells
    return cells


def _padded(row: Sequence[Any], width: int) -> list[Any]:
    return [*row, *[""] * (width - len(row))]


def _tidied(cells: list[Any]) -> Iterator[Cell]:
    """The cells tidied, with equal ones sharing one object, which keeps a large file small."""
    if _needs_tidying(cells):
        cells = list(map(tidy, cells))
    shared: dict[Cell, Cell] = {}
    return map(shared.setdefault, cells, cells)


def _needs_tidying(cells: list[Any]) -> bool:
    """Whether `tidy` could change any cell. Most text needs no tidying, and one search of all of it shows that."""
    try:
        text = f"|{'|'.join(cells)}|"
    except TypeError:  # a workbook's numbers and dates
        return True
    return not (text.isascii() and text.isprintable()) or "  " in text or "| " in text or " |" in text


def frame_grid(frame: pd.DataFrame, origin: Origin) -> CellGrid:
    """A DataFrame's cells, below a row of its column names. A named index counts as columns."""
    origin.refuse_unused(("sheet", "encoding", "separator"), "the table is a DataFrame")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    check_size(origin.name, *frame.shape)
    cells = np.empty((len(frame) + 1, frame.shape[1]), object)
    digest = hashlib.sha256()
    for position, (header, column) in enumerate(frame.items()):
        try:
            codes, distinct = column.array.factorize()
        except TypeError as error:
            raise InputError(f"{origin.name}: each cell of the column '{header}' must hold one value.") from error
        values = ["" if cell == R_INTEGER_NA else cell for cell in map(tidy, distinct.tolist())]
        values.append("")  # for missing values, whose code is -1
        cells[0, position] = tidy(header)
        cells[1:, position] = np.array(values, object)[codes]
        digest.update(repr([tidy(header), *values]).encode() + codes.astype("<i8").tobytes())
    notes = _r_logical_notes(frame, origin.name)
    return CellGrid(origin.name, cells, digest.hexdigest(), notes, separator=",", from_frame=True)


def _r_logical_notes(frame: pd.DataFrame, name: str) -> list[str]:
    """A note on logical columns from R. By default reticulate turns their NA into true, and that leaves no trace."""
    if "rpytools" not in sys.modules:  # the module that reticulate loads
        return []
    headers = [repr(header) for header, column in frame.items() if column.dtype == bool and column.any()]
    if not headers:
        return []
    return [
        f"{name}: any NA in {listing(headers)} has arrived from R as true. If there is one, give the table as a file, "
        "or convert the column with as.character()."
    ]
