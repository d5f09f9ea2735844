"""The survey of an .xlsx or .xlsm file, whose sheets are XML. Patterns read it several times faster than a parser."""

import re
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree

from tagback.tables.unreadable import FORMULA, Merge, as_error
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.excel import MAC_DAY_ZERO, Excel, Survey

BLOCK = 1 << 20  # bytes
SHARED = ("xl/sharedStrings.xml", "xl/styles.xml")
PREFIXED, PREFIX = re.compile(rb"<\w+:worksheet\b"), re.compile(rb"(</?)\w+:")
ROW = re.compile(rb"""<row\b(?:[^>]*?\sr=["'](\d+))?""")
CELL = re.compile(rb"<c(\s[^>]*|/|)(?<=/)>|<c(\s[^>]*|)>(.*?)</c>", re.DOTALL)
ADDRESS = re.compile(rb"""\sr=["']([A-Za-z]+)(\d+)""")
LAST_CELL = re.compile(rb"""<c r="([A-Z]+)(\d+)"[^>]*><(?!/)""")
TYPE = re.compile(rb"""\st=["'](\w+)""")
VALUE = re.compile(rb"<v\b[^>/]*>([^<]*)|<v\s*/>|<is>")
MERGE = re.compile(rb"""<mergeCell\s[^>]*?ref=["']([A-Z]+)(\d+):([A-Z]+)(\d+)""")


class Xlsx(Excel):
    def __init__(self, content: bytes, name: str) -> None:
        self._archive = Archive(content, name)
        main = self._archive.main_part("xl/workbook.xml")
        book, links = ElementTree.fromstring(self._archive.read(main)), self._archive.links(main)
        sheets = book.iterfind("{*}sheets/{*}sheet")
        self._parts = [links.get(link, "") for sheet in sheets for key, link in sheet.items() if key.endswith("}id")]
        self._never_calculated = _is_set(book, "calcPr", "fullCalcOnLoad")
        if _is_set(book, "workbookPr", "date1904"):
            self.day_zero = MAC_DAY_ZERO
        super().__init__(content, name, 2 * self._archive.size(SHARED))

    def survey(self, position: int) -> Survey:
        scan = _Scan(Survey(stored_bytes=2 * self._archive.size([self._parts[position]])))
        with self._archive.open(self._parts[position]) as stream:
            for row in _rows(stream):
                scan.add(row)
        # Some programs, such as XlsxWriter, store 0 for every formula, and ask the spreadsheet to work them out.
        if self._never_calculated and not scan.has_results:
            scan.survey.unreadable |= dict.fromkeys(scan.zeros, FORMULA)
        return scan.survey


class _Scan:
    def __init__(self, survey: Survey) -> None:
        self.survey, self._row = survey, -1
        self.zeros: list[tuple[int, int]] = []  # the formulas that give 0 or nothing, until one gives more
        self.has_results = False

    def add(self, text: bytes) -> None:
        """`text` runs to the end of a row, or of the sheet. In a row of plain values only the last cell matters."""
        plain = b"<f" not in text and b'"e"' not in text and b"'e'" not in text
        if plain and (last := LAST_CELL.match(text, text.rfind(b"<c ", 0, text.rfind(b"</c>")))):
            self._row = int(last[2]) - 1
            self.survey.include(self._row, _column(last[1]))
            return
        for number in ROW.findall(text):
            self._row = int(number) - 1 if number else self._row + 1
        column = -1
        for bare, attributes, content in CELL.findall(text):
            address = ADDRESS.search(bare or attributes)
            row, column = (int(address[2]) - 1, _column(address[1])) if address else (self._row, column + 1)
            if content:
                self._add_cell(row, column, attributes, content)
        for left, top, right, bottom in MERGE.findall(text):
            self.survey.merges.append(Merge(int(top) - 1, int(bottom) - 1, _column(left), _column(right)))

    def _add_cell(self, row: int, column: int, attributes: bytes, content: bytes) -> None:
        self.survey.include(row, column)
        kind, formula = (found[1] if (found := TYPE.search(attributes)) else b"n"), b"<f" in content
        if not formula and kind != b"e":
            return
        stored = VALUE.search(content)
        value = (stored and stored[1]) or b""
        if kind == b"e":
            self.survey.unreadable[row, column] = as_error(value.decode())
        elif not stored or not (value or kind in (b"str", b"inlineStr")):  # a formula may give empty text
            self.survey.unreadable[row, column] = FORMULA
        elif value not in (b"0", b""):
            self.has_results = True
        elif not self.has_results:
            self.zeros.append((row, column))


def _rows(stream: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that each end with a row, and without the prefix that some programs give every element."""
    rest, prefixed = b"", None
    while block := stream.read(max(BLOCK, len(rest))):
        prefixed = bool(PREFIXED.search(block)) if prefixed is None else prefixed
        *rows, rest = (PREFIX.sub(rb"\1", rest + block) if prefixed else rest + block).split(b"</row>")
        yield from rows
    yield rest


def _is_set(book: ElementTree.Element, element: str, flag: str) -> bool:
    return any(found.get(flag) in ("1", "true") for found in book.iterfind(f"{{*}}{element}"))


@cache
def _column(letters: bytes) -> int:
    """From 0."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
