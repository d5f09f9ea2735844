"""The scan of an .xlsx or .xlsm file, whose sheets are XML. Patterns read it several times faster than a parser.

A cell is written as <c r="B2" t="e"><f>1/0</f><v>#DIV/0!</v></c>: its address, type, formula and stored value.
"""

import re
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree

from tagback.tables.unreadable import FORMULA, MergedRange, as_error
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.excel import MAC_DAY_ZERO, ExcelWorkbook, SheetScan

BLOCK_BYTES = 2**20
SHARED_PARTS = ("xl/sharedStrings.xml", "xl/styles.xml")  # which calamine loads on opening the file

PREFIXED_WORKSHEET = re.compile(rb"<\w+:worksheet\b")
NAMESPACE_PREFIX = re.compile(rb"(</?)\w+:")
ROW = re.compile(rb"""<row\b(?:[^>]*?\sr=["'](\d+))?""")
# Either the attributes of an empty cell, <c .../>, or the attributes and the content of a filled one.
CELL = re.compile(rb"<c(\s[^>]*|/|)(?<=/)>|<c(\s[^>]*|)>(.*?)</c>", re.DOTALL)
USUAL_FILLED_CELL = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]*><(?!/)""")  # as Excel itself writes one
ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)""")
TYPE = re.compile(rb"""\st=["'](\w+)""")
VALUE = re.compile(rb"<v\b[^>/]*>([^<]*)|<v\s*/>|<is>")
MERGE = re.compile(rb"""<mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")

# The types of cell.
NUMBER_TYPE = b"n"
ERROR_TYPE = b"e"
TEXT_TYPES = (b"str", b"inlineStr")


class Xlsx(ExcelWorkbook):
    """An .xlsx or .xlsm workbook, which has one part of its archive for each sheet."""

    def __init__(self, content: bytes, name: str) -> None:
        self._archive = Archive(content, name)
        main_part = self._archive.main_part("xl/workbook.xml")
        book = ElementTree.fromstring(self._archive.read(main_part))
        part_by_id = self._archive.relationships(main_part)
        self._sheet_parts = []
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            for attribute, value in sheet.items():
                if attribute.endswith("}id"):  # in any namespace
                    self._sheet_parts.append(part_by_id.get(value, ""))
        self._asks_for_calculation = _flag_is_set(book, "calcPr", "fullCalcOnLoad")
        if _flag_is_set(book, "workbookPr", "date1904"):
            self.day_zero = MAC_DAY_ZERO
        super().__init__(content, name, memory=2 * self._archive.checked_size(SHARED_PARTS))

    def scan(self, position: int) -> SheetScan:
        part = self._sheet_parts[position]
        scan = SheetScan(working_bytes=2 * self._archive.checked_size([part]))
        scanner = _XmlScanner(scan)
        with self._archive.open(part) as stream:
            for xml in _split_into_rows(stream):
                scanner.add_row(xml)
        # Some programs, such as XlsxWriter, store 0 for every formula, and ask the spreadsheet to work them out.
        if self._asks_for_calculation and not scanner.has_results:
            scan.unreadable |= dict.fromkeys(scanner.zero_formulas, FORMULA)
        return scan


class _XmlScanner:
    """Fills in a `SheetScan` from a sheet's XML, row by row."""

    def __init__(self, scan: SheetScan) -> None:
        self._scan = scan
        self._row = -1
        self.has_results = False  # whether any formula has a result other than 0 or empty text
        self.zero_formulas: list[tuple[int, int]] = []  # the row and column of each other one, until then

    def add_row(self, xml: bytes) -> None:
        """Scan the XML up to the end of a row, or of the sheet."""
        if b"<f" not in xml and b'"e"' not in xml and b"'e'" not in xml:
            # Without formulas or errors, only the last cell's address matters.
            last_cell_at = xml.rfind(b"<c ", 0, xml.rfind(b"</c>"))
            if last_cell := USUAL_FILLED_CELL.match(xml, last_cell_at):
                self._row = int(last_cell[2]) - 1
                self._scan.extend_to(self._row, _column_position(last_cell[1]))
                return
        # A row without a number, or a cell without an address, follows the one before it.
        for number in ROW.findall(xml):
            self._row = int(number) - 1 if number else self._row + 1
        column = -1
        for empty_cell_attributes, attributes, content in CELL.findall(xml):
            if address := ADDRESS.search(empty_cell_attributes or attributes):
                row = int(address[2]) - 1
                column = _column_position(address[1])
            else:
                row = self._row
                column += 1
            if content:
                self._add_cell(row, column, attributes, content)
        for left, top, right, bottom in MERGE.findall(xml):
            merge = MergedRange(int(top) - 1, int(bottom) - 1, _column_position(left), _column_position(right))
            self._scan.merges.append(merge)

    def _add_cell(self, row: int, column: int, attributes: bytes, content: bytes) -> None:
        self._scan.extend_to(row, column)
        type_match = TYPE.search(attributes)
        cell_type = type_match[1] if type_match else NUMBER_TYPE
        if cell_type != ERROR_TYPE and b"<f" not in content:
            return
        stored = VALUE.search(content)
        value = stored[1] if stored and stored[1] else b""
        if cell_type == ERROR_TYPE:
            self._scan.unreadable[row, column] = as_error(value.decode())
        elif not stored or (not value and cell_type not in TEXT_TYPES):  # a formula may rightly give empty text
            self._scan.unreadable[row, column] = FORMULA
        elif value not in (b"0", b""):
            self.has_results = True
        elif not self.has_results:
            self.zero_formulas.append((row, column))


def _split_into_rows(stream: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that each end with a row, and without the prefix that some programs give every element."""
    rest = b""
    block = stream.read(BLOCK_BYTES)
    is_prefixed = bool(PREFIXED_WORKSHEET.search(block))
    while block:
        xml = rest + block
        if is_prefixed:
            xml = NAMESPACE_PREFIX.sub(rb"\1", xml)
        *rows, rest = xml.split(b"</row>")
        yield from rows
        block = stream.read(max(BLOCK_BYTES, len(rest)))  # doubling, so that a vast row is not copied over and over
    yield rest


def _flag_is_set(book: ElementTree.Element, element_name: str, flag: str) -> bool:
    return any(element.get(flag) in ("1", "true") for element in book.iterfind(f"{{*}}{element_name}"))


@cache
def _column_position(letters: bytes) -> int:
    """The position of the column with these letters: 0 for A, 26 for AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1
