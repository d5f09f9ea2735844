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
from tagback.tables.unreadable import Merge

SAMPLE = 60  # rows, within which the header must lie
BLOCK = 500  # rows; more would outlive a run of the garbage collector, and slow it
NA_OF_R = -(2**31)  # how a missing whole number arrives through reticulate
DAY_ZERO = datetime.date(1899, 12, 30)  # from which a spreadsheet counts days, unless its workbook says otherwise


@dataclass(frozen=True)
class Grid:
    name: str
    cells: Cells
    sha256: str
    notes: list[str] = field(default_factory=list)
    separator: str | None = None  # None in a workbook
    first_row: int = 1  # 0 where the first row is known to be the header
    merges: Sequence[Merge] = ()
    day_zero: datetime.date = DAY_ZERO


def stack(rows: Iterable[Sequence[Any]], name: str) -> Cells:
    """Rows of any length as one array, built in blocks so that the limits are met early."""
    remaining, blocks, height, width = iter(rows), [], 0, 0
    while block := list(islice(remaining, BLOCK)):
        height, width = height + len(block), max(width, *map(len, block))
        check_size(name, height, width)
        flat = list(chain.from_iterable(row if len(row) == width else _padded(row, width) for row in block))
        blocks.append(np.fromiter(_tidied(flat), object, len(flat)).reshape(len(block), width))
    cells = np.full((height, width), "", object)
    for number, part in enumerate(blocks):
        cells[number * BLOCK : (number + 1) * BLOCK, : part.shape[1]] = part
    return cells


def _tidied(cells: list[Any]) -> Iterator[Cell]:
    """Equal cells come to share one object, which keeps a large file small. Most text needs no tidying at all."""
    try:
        text = f"|{'|'.join(cells)}|"
    except TypeError:  # a workbook's numbers and dates
        cells = list(map(tidy, cells))
    else:
        if not (text.isascii() and text.isprintable()) or "  " in text or "| " in text or " |" in text:
            cells = list(map(tidy, cells))
    shared: dict[Cell, Cell] = {}
    return map(shared.setdefault, cells, cells)


def frame_grid(frame: pd.DataFrame, origin: Origin) -> Grid:
    origin.refuse_idle(("sheet", "encoding", "separator"), "the table is a DataFrame")
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    check_size(origin.name, *frame.shape)
    cells, digest = np.empty((len(frame) + 1, frame.shape[1]), object), hashlib.sha256()
    for position, (header, column) in enumerate(frame.items()):
        try:
            codes, distinct = column.array.factorize()
        except TypeError as error:
            raise InputError(f"{origin.name}: each cell of the column '{header}' must hold one value.") from error
        values = [tidy(header), *("" if cell == NA_OF_R else cell for cell in map(tidy, distinct.tolist())), ""]
        cells[0, position], cells[1:, position] = values[0], np.array(values[1:], object)[codes]
        digest.update(repr(values).encode() + codes.astype("<i8").tobytes())
    return Grid(origin.name, cells, digest.hexdigest(), _about_flags_from_r(frame, origin.name), ",", first_row=0)


def _about_flags_from_r(frame: pd.DataFrame, name: str) -> list[str]:
    """Unless it is told otherwise, reticulate turns a logical NA into true, and that leaves no trace."""
    if "rpytools" not in sys.modules:
        return []
    flags = [repr(header) for header, column in frame.items() if column.dtype == bool and column.any()]
    if not flags:
        return []
    return [
        f"{name}: any NA in {listing(flags)} has arrived from R as true. If there is one, give the table as a file, or "
        "convert the column with as.character()."
    ]


def _padded(row: Sequence[Any], width: int) -> list[Any]:
    return [*row, *[""] * (width - len(row))]
