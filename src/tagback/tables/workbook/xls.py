"""The scan of an .xls file, which is one stream of binary records, as Microsoft's [MS-XLS] specifies them."""

import io
from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from tagback.tables import unreadable
from tagback.tables.unreadable import MergedRange
from tagback.tables.workbook.excel import MAC_DAY_ZERO, ExcelWorkbook, SheetScan

# The kinds of record.
BEGIN = 0x809  # of the workbook's own records, of a sheet, or of a chart within a sheet
END = 0x0A
SHEET = 0x85  # says where a sheet's records start
PASSWORD = 0x2F
DATE_SYSTEM = 0x22
CALCULATED_BY = 0x1C1
MERGES = 0xE5
FORMULA = 0x06
FLAG_OR_ERROR = 0x205
RUN_OF_NUMBERS = 0xBD  # in neighbouring cells of one row
NUMBER_OR_TEXT = (0x203, 0x27E, 0x204, 0xD6, 0xFD)
FILLED_CELL = (FORMULA, FLAG_OR_ERROR, RUN_OF_NUMBERS, *NUMBER_OR_TEXT)

# A formula's result has eight bytes. If the last two are NOT_A_NUMBER, the first says what it is instead.
NOT_A_NUMBER = b"\xff\xff"
GIVES_ERROR = 2
GIVES_EMPTY_TEXT = 3


class Xls(ExcelWorkbook):
    """An .xls workbook. Calamine loads all its sheets on opening it, so all are scanned before that."""

    def __init__(self, content: bytes, name: str) -> None:
        self._stream = _workbook_stream(content)
        self._is_calculated = False  # whether anything shows that a spreadsheet has worked out the formulas
        scanned = [self._scan_sheet(start) for start in self._read_workbook_records()]
        if not self._is_calculated:  # programs such as xlwt store empty text for every formula
            for scan, empty_formulas in scanned:
                scan.unreadable |= dict.fromkeys(empty_formulas, unreadable.FORMULA)
        self._scans = [scan for scan, _ in scanned]
        # Each sheet gets a second rectangle for its formulas, and the file itself is held a few times over.
        memory = 2 * sum(scan.memory for scan in self._scans) + 4 * len(content)
        super().__init__(content, name, memory)

    def scan(self, position: int) -> SheetScan:
        return self._scans[position]

    def _read_workbook_records(self) -> list[int]:
        """Take note of the settings of the whole workbook, and give the place in the stream where each sheet starts."""
        sheet_starts = []
        for kind, record in _records(self._stream, 0):
            if kind == PASSWORD:
                raise ValueError("it is encrypted")
            if kind == SHEET:
                sheet_starts.append(unpack_from("<I", record)[0])
            elif kind == DATE_SYSTEM and record[0]:
                self.day_zero = MAC_DAY_ZERO
            elif kind == CALCULATED_BY:
                self._is_calculated = True
        return sheet_starts

    def _scan_sheet(self, start: int) -> tuple[SheetScan, list[tuple[int, int]]]:
        """The scan of the sheet that starts here, and the row and column of each formula whose result is empty."""
        scan = SheetScan()
        empty_formulas = []
        for kind, record in _records(self._stream, start):
            if kind == MERGES:
                scan.merges += _merged_ranges(record)
            if kind not in FILLED_CELL:
                continue
            row, column = unpack_from("<2H", record)  # two bytes for the format follow, and from byte 6 the value
            last_column = unpack_from("<H", record, -2)[0] if kind == RUN_OF_NUMBERS else column
            scan.extend_to(row, last_column)
            if kind == FLAG_OR_ERROR and record[7]:  # which says that it is an error
                scan.add_error(row, column, record[6])
            elif kind == FORMULA:
                result_type = record[6] if record[12:14] == NOT_A_NUMBER else None
                if result_type == GIVES_EMPTY_TEXT:
                    empty_formulas.append((row, column))
                else:
                    self._is_calculated = True
                if result_type == GIVES_ERROR:
                    scan.add_error(row, column, record[8])
        return scan, empty_formulas


def _merged_ranges(record: bytes) -> list[MergedRange]:
    """The ranges in a MERGES record, which holds their number and then eight bytes for each."""
    [count] = unpack_from("<H", record)
    return [MergedRange(*edges) for edges in iter_unpack("<4H", record[2 : 2 + 8 * count])]


def _workbook_stream(content: bytes) -> bytes:
    """The stream of records, from the OLE container that an .xls file is."""
    from olefile import OleFileIO

    with OleFileIO(io.BytesIO(content)) as container:
        for name in ("Workbook", "Book"):
            if container.exists(name):
                return bytes(container.openstream(name).read())
    raise ValueError("no sheets are found in it")


def _records(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    """The kind and content of each record from a BEGIN to its END, without those of the charts between them."""
    depth = 0
    while position + 4 <= len(stream):
        kind, size = unpack_from("<2H", stream, position)
        if kind == BEGIN:
            depth += 1
        elif kind == END:
            depth -= 1
        if depth <= 0:
            return
        if depth == 1:
            yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
