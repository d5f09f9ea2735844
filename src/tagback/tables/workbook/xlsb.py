"""The survey of an .xlsb file, whose parts are binary records. Their numbers are those of Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from

from tagback.tables.unreadable import Merge
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.excel import MAC_DAY_ZERO, Excel, Survey

ROW, PROPERTIES, SHEET, MERGE = 0, 153, 156, 176
FILLED, ERRORS = range(2, 12), (3, 11)
SHARED = ("xl/sharedStrings.bin", "xl/styles.bin")
NO_TEXT = 0xFFFFFFFF  # as the length of a text


class Xlsb(Excel):
    def __init__(self, content: bytes, name: str) -> None:
        self._archive, self._parts = Archive(content, name), []
        book, links = self._archive.read("xl/workbook.bin"), self._archive.links("xl/workbook.bin")
        for kind, start in _records(book):
            if kind == PROPERTIES and book[start] & 1:
                self.day_zero = MAC_DAY_ZERO
            elif kind == SHEET and (letters := unpack_from("<I", book, start + 8)[0]) != NO_TEXT:
                self._parts.append(links[book[start + 12 : start + 12 + 2 * letters].decode("utf-16-le")])
        super().__init__(content, name, 2 * self._archive.size(SHARED))

    def survey(self, position: int) -> Survey:
        sheet, row = self._archive.read(self._parts[position]), 0
        survey = Survey(stored_bytes=4 * len(sheet))
        for kind, start in _records(sheet):
            if kind in FILLED:
                [column] = unpack_from("<I", sheet, start)
                survey.include(row, column)
                if kind in ERRORS:
                    survey.add_error(row, column, sheet[start + 8])
            elif kind == ROW:
                [row] = unpack_from("<I", sheet, start)
            elif kind == MERGE:
                survey.merges.append(Merge(*unpack_from("<4I", sheet, start)))
        return survey


def _records(part: bytes) -> Iterator[tuple[int, int]]:
    """The kind of each record, and where its content starts."""
    position = 0
    while position < len(part):
        kind, position = _number(part, position)
        size, position = _number(part, position)
        yield kind, position
        position += size


def _number(part: bytes, position: int) -> tuple[int, int]:
    """Seven bits to a byte, whose eighth says that another follows. Also gives the position after it."""
    if part[position] < 128:
        return part[position], position + 1
    rest, end = _number(part, position + 1)
    return part[position] - 128 + 128 * rest, end
