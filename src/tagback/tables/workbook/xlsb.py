"""The scan of an .xlsb file, whose parts are binary records, as Microsoft's [MS-XLSB] specifies them."""

from collections.abc import Iterator
from struct import unpack_from

from tagback.tables.unreadable import MergedRange
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.excel import MAC_DAY_ZERO, ExcelWorkbook, SheetScan

MAIN_PART = "xl/workbook.bin"
SHARED_PARTS = ("xl/sharedStrings.bin", "xl/styles.bin")  # which calamine loads on opening the file

# The kinds of record.
ROW = 0
FILLED_CELL = range(2, 12)
ERROR_CELL = (3, 11)  # typed in, or the result of a formula
WORKBOOK_PROPERTIES = 153
SHEET = 156
MERGE = 176

DATES_FROM_1904 = 1  # a bit among the workbook's properties
NO_TEXT = 0xFFFFFFFF  # as the length of a text


class Xlsb(ExcelWorkbook):
    """An .xlsb workbook, which has one part of its archive for each sheet."""

    def __init__(self, content: bytes, name: str) -> None:
        self._archive = Archive(content, name)
        self._sheet_parts = []
        book = self._archive.read(MAIN_PART)
        part_by_id = self._archive.relationships(MAIN_PART)
        for kind, start in _records(book):
            if kind == WORKBOOK_PROPERTIES and book[start] & DATES_FROM_1904:
                self.day_zero = MAC_DAY_ZERO
            elif kind == SHEET:
                part_id = _text_at(book, start + 8)  # after the sheet's visibility and number
                if part_id is not None:
                    self._sheet_parts.append(part_by_id[part_id])
        super().__init__(content, name, memory=2 * self._archive.checked_size(SHARED_PARTS))

    def scan(self, position: int) -> SheetScan:
        sheet = self._archive.read(self._sheet_parts[position])
        scan = SheetScan(working_bytes=4 * len(sheet))
        row = 0
        for kind, start in _records(sheet):
            if kind in FILLED_CELL:
                [column] = unpack_from("<I", sheet, start)
                scan.extend_to(row, column)
                if kind in ERROR_CELL:
                    scan.add_error(row, column, sheet[start + 8])  # after the cell's column and format
            elif kind == ROW:
                [row] = unpack_from("<I", sheet, start)
            elif kind == MERGE:
                scan.merges.append(MergedRange(*unpack_from("<4I", sheet, start)))
        return scan


def _records(part: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record, and where its content starts."""
    position = 0
    while position < len(part):
        kind, position = _varint_at(part, position)
        size, position = _varint_at(part, position)
        yield kind, position
        position += size


def _varint_at(part: bytes, position: int) -> tuple[int, int]:
    """An integer of variable length, and the position after it. A byte holds seven bits; its eighth says "more"."""
    if part[position] < 128:
        return part[position], position + 1
    higher_bits, end = _varint_at(part, position + 1)
    return part[position] - 128 + 128 * higher_bits, end


def _text_at(part: bytes, position: int) -> str | None:
    """A text that is stored as four bytes for its length and two for each character, or None if it is absent."""
    [length] = unpack_from("<I", part, position)
    if length == NO_TEXT:
        return None
    return part[position + 4 : position + 4 + 2 * length].decode("utf-16-le")
