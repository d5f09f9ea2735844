"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tagback.errors import InputError, listing, suggestion
from tagback.tables.grid import stack
from tagback.tables.labels import Cells, label_key
from tagback.tables.limits import MOST_CELLS, MOST_UNPACKED_BYTES, check_size
from tagback.tables.source import Origin

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><(?!/)')


def read_sheet(content: bytes, origin: Origin, table: str) -> tuple[str, Cells, list[str]]:
    """The sheet's name for messages, its cells, and notes. A sheet called after the `table` need not be named."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    origin.refuse_idle(("encoding", "separator"), "the file is a workbook")
    with _refusing_damage(origin.name):
        if content.startswith(ZIP):
            _check_archive(content, origin.name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        title = _choose(book, titles, origin, table)
        name = f"{origin.name}#{title}" if len(titles) > 1 else origin.name
        sheet = book.get_sheet_by_name(title)
        last_row, last_column = sheet.end or (0, 0)
        check_size(name, last_row + 1, last_column + 1)
        cells = stack(sheet.iter_rows() if sheet.end else [], name)
    chosen = len(titles) > 1 and "sheet" not in origin.settings
    return name, cells, [f"{origin.name}: of its {len(titles)} sheets, '{title}' is read."] * chosen


def _choose(book: Any, titles: list[str], origin: Origin, table: str) -> str:
    wanted = origin.settings.get("sheet", table)
    if matching := [title for title in titles if label_key(title) == label_key(wanted)]:
        return matching[0]
    if "sheet" in origin.settings:
        raise InputError(f"{origin.name}: there is no sheet '{wanted}'. {suggestion(wanted, titles)}")
    filled = [title for title in titles if book.get_sheet_by_name(title).end] if len(titles) > 1 else titles
    if len(filled) > 1:
        raise InputError(f"{origin.name}: has the sheets {listing(filled, 12)}. To choose, {origin.hint(filled[0])}.")
    return (filled or titles)[0]


def _check_archive(content: bytes, name: str) -> None:
    """The reader allocates the whole rectangle of a sheet, so one stray cell far away could end the process."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{name}: unpacks to more than {MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit.")
        for part in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                with archive.open(part) as stream:
                    declared = DIMENSION.search(stream.read(4000))
                # The declared size includes cells that are only formatted.
                if not declared or _column(declared[1]) * int(declared[2]) > MOST_CELLS:
                    _check_filled_cells(archive.read(part), name)


def _check_filled_cells(sheet: bytes, name: str) -> None:
    letters, last_row = {b"A"}, 0
    for cell in FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        last_row = int(cell[2])
    check_size(name, last_row, max(map(_column, letters)))


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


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
