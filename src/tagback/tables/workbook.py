"""Excel and OpenDocument workbooks."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

import numpy as np

from tagback.errors import InputError, listing, suggestion
from tagback.tables.grid import SAMPLE, stack
from tagback.tables.headings import Headings
from tagback.tables.labels import Cells, label_key
from tagback.tables.limits import check_size
from tagback.tables.xlsx import check_archive, error_cells

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def read_sheet(content: bytes, headings: Headings) -> tuple[str, Cells, list[str]]:
    """The sheet's name for messages, its cells, and notes."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    origin, zipped = headings.origin, content.startswith(ZIP)
    origin.refuse_idle(("encoding", "separator"), "the file is a workbook")
    with _refusing_damage(origin.name):
        if zipped:
            check_archive(content, origin.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        title = _choose(book, titles, headings)
        name = f"{origin.name}#{title}" if len(titles) > 1 else origin.name
        cells = _cells(book.get_sheet_by_name(title), name)
        for row, column, text in error_cells(content, title) if zipped else []:
            cells[row, column] = text
    chosen = len(titles) > 1 and "sheet" not in origin.settings
    return name, cells, [f"{origin.name}: of its {len(titles)} sheets, '{title}' is read."] * chosen


def _cells(sheet: Any, name: str) -> Cells:
    """From A1, though the reader leaves out the empty margin."""
    if not sheet.end:
        return np.empty((0, 0), object)
    height, width = sheet.end[0] + 1, sheet.end[1] + 1
    check_size(name, height, width)
    cells, filled = np.full((height, width), "", object), stack(sheet.iter_rows(), name)
    cells[height - len(filled) :, width - filled.shape[1] :] = filled
    return cells


def _choose(book: Any, titles: list[str], headings: Headings) -> str:
    """The sheet that is named, or called after the table, or the only one with any of its headers."""
    origin = headings.origin
    wanted = origin.settings.get("sheet", headings.schema.name)
    if matching := [title for title in titles if label_key(title) == label_key(wanted)]:
        return matching[0]
    if "sheet" in origin.settings:
        raise InputError(f"{origin.name}: there is no sheet '{wanted}'. {suggestion(wanted, titles)}")
    if len(titles) == 1:
        return titles[0]
    tops = {it: list(islice(sheet.iter_rows(), SAMPLE)) for it in titles if (sheet := book.get_sheet_by_name(it)).end}
    fitting = [title for title, rows in tops.items() if any(map(headings.score, rows))] or list(tops) or titles[:1]
    if len(fitting) > 1:
        raise InputError(f"{origin.name}: has the sheets {listing(titles, 12)}. To choose, {origin.hint(fitting[0])}.")
    return fitting[0]


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the reader's Rust is not an Exception
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Is it damaged, or locked by a password?"
        ) from error
