"""The survey of an .xls file, which is one stream of records. Their numbers are those of Microsoft's [MS-XLS]."""

import io
from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from tagback.tables import unreadable
from tagback.tables.unreadable import Merge
from tagback.tables.workbook.excel import MAC_DAY_ZERO, Excel, Survey

BEGIN, END, SHEET, PASSWORD, DATE_SYSTEM, CALCULATED_BY = 0x809, 0x0A, 0x85, 0x2F, 0x22, 0x1C1
FORMULA, FLAG_OR_ERROR, NUMBERS, MERGES = 0x06, 0x205, 0xBD, 0xE5
FILLED = (FORMULA, FLAG_OR_ERROR, NUMBERS, 0x203, 0x27E, 0x204, 0xD6, 0xFD)  # the rest are numbers and text
# The first byte of a formula's result, where its last two say that it is no number.
NO_NUMBER, GIVES_ERROR, GIVES_NOTHING = b"\xff\xff", 2, 3


class Xls(Excel):
    def __init__(self, content: bytes, name: str) -> None:
        self._stream, starts = _workbook_stream(content), []
        self._is_calculated = False
        for kind, record in _records(self._stream, 0):
            if kind == PASSWORD:
                raise ValueError("it is encrypted")
            if kind == SHEET:
                starts.append(unpack_from("<I", record)[0])
            elif kind == DATE_SYSTEM and record[0]:
                self.day_zero = MAC_DAY_ZERO
            self._is_calculated |= kind == CALCULATED_BY
        sheets = [self._scan(start) for start in starts]
        # Programs such as xlwt store empty text for every formula. No spreadsheet has then left its mark on the file.
        for survey, empty in [] if self._is_calculated else sheets:
            survey.unreadable |= dict.fromkeys(empty, unreadable.FORMULA)
        self._sheets = [survey for survey, _ in sheets]
        # Calamine loads all the sheets at once, each with a second rectangle for its formulas.
        super().__init__(content, name, 2 * sum(survey.memory for survey in self._sheets) + 4 * len(content))

    def survey(self, position: int) -> Survey:
        return self._sheets[position]

    def _scan(self, start: int) -> tuple[Survey, list[tuple[int, int]]]:
        """Also the formulas whose result is empty."""
        survey, empty = Survey(), []
        for kind, record in _records(self._stream, start):
            if kind == MERGES:
                survey.merges += map(Merge._make, iter_unpack("<4H", record[2 : 2 + 8 * unpack_from("<H", record)[0]]))
            if kind not in FILLED:
                continue
            row, column = unpack_from("<2H", record)
            survey.include(row, unpack_from("<H", record, -2)[0] if kind == NUMBERS else column)
            if kind == FLAG_OR_ERROR and record[7]:
                survey.add_error(row, column, record[6])
            elif kind == FORMULA:
                result = record[6] if record[12:14] == NO_NUMBER else None
                self._is_calculated |= result != GIVES_NOTHING
                if result == GIVES_NOTHING:
                    empty.append((row, column))
                elif result == GIVES_ERROR:
                    survey.add_error(row, column, record[8])
        return survey, empty


def _workbook_stream(content: bytes) -> bytes:
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(content)) as container:
        for name in ("Workbook", "Book"):
            if container.exists(name):
                return bytes(container.openstream(name).read())
    raise ValueError("no sheets are found in it")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record of one sheet, without those of the charts within it."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, position)
        depth += (kind == BEGIN) - (kind == END)
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
