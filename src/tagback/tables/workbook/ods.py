"""OpenDocument spreadsheets.

Calamine is not used, because it fills every sheet's rectangle on opening the file, and gives errors as empty cells.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, repeat
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from tagback.tables.grid import SAMPLE, stack
from tagback.tables.limits import check_size, within_limits
from tagback.tables.text import Cells
from tagback.tables.unreadable import FORMULA, Merge, as_error, is_unreadable
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.book import Book

OFFICE, STYLE, TABLE, TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
ROW, PARAGRAPH, CALCULATION = f"{TABLE}table-row", f"{TEXT}p", f"{TABLE}formula"
KIND, CALC_KIND = f"{OFFICE}value-type", f"{CALC}value-type"
ROWS_REPEATED, COLUMNS_REPEATED = f"{TABLE}number-rows-repeated", f"{TABLE}number-columns-repeated"
ROWS_SPANNED, COLUMNS_SPANNED = f"{TABLE}number-rows-spanned", f"{TABLE}number-columns-spanned"
SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
WITHIN_ROWS = frozenset([*CELLS, PARAGRAPH])
DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class OpenDocument(Book):
    def __init__(self, content: bytes, name: str) -> None:
        self.name, self._sheets = name, {}
        sheet, styles, hiding = _Sheet(), {}, set()
        with Archive(content, name).open("content.xml") as stream:
            for _, element in iterparse(stream):
                if element.tag in WITHIN_ROWS:
                    continue
                if element.tag == ROW:
                    sheet.add(element)
                    element.clear()
                elif element.tag == f"{TABLE}table":
                    if title := element.get(f"{TABLE}name"):
                        self._sheets[title], styles[title] = sheet, element.get(f"{TABLE}style-name")
                    sheet = _Sheet()
                elif element.tag == f"{STYLE}style" and any(it.get(f"{TABLE}display") == "false" for it in element):
                    hiding.add(element.get(f"{STYLE}name"))
                elif element.tag == f"{TABLE}null-date" and (day := element.get(f"{TABLE}date-value")):
                    self.day_zero = datetime.date.fromisoformat(day[:10])
        if not self._sheets:
            raise ValueError("no sheets are found in it")
        self.titles = list(self._sheets)
        self.hidden = [title for title in self.titles if styles[title] in hiding]

    def top(self, title: str) -> list[list[Any]] | None:
        sheet = self._sheets[title]
        return list(islice(sheet.rows(), SAMPLE)) if within_limits(sheet.height, sheet.width) else None

    def read(self, title: str) -> tuple[Cells, list[Merge]]:
        sheet = self._sheets[title]
        check_size(self.where(title), sheet.height, sheet.width)
        return stack(sheet.rows(), self.where(title)), sheet.merges


class _Sheet:
    """The file counts equal rows and cells instead of listing them. Nothing is spelt out beyond the limits."""

    def __init__(self) -> None:
        self.height = self.width = self._next_row = 0
        self.merges: list[Merge] = []
        self._runs: list[tuple[list[Any], int]] = []

    def rows(self) -> Iterator[list[Any]]:
        return islice(chain.from_iterable(repeat(*run) for run in self._runs), self.height)

    def add(self, row: Element) -> None:
        top, times = self._next_row, int(row.get(ROWS_REPEATED, 1))
        self._next_row += times
        values: list[Any] = []
        end = 0
        for cell in (cell for cell in row if cell.tag in CELLS):
            start, end = end, end + int(cell.get(COLUMNS_REPEATED, 1))
            if (value := _value(cell)) == "":
                continue
            self.height, self.width = self._next_row, max(self.width, end)
            if not within_limits(self.height, self.width):
                return
            values += [""] * (start - len(values)) + [value] * (end - start)
            down, across = int(cell.get(ROWS_SPANNED, 1)), int(cell.get(COLUMNS_SPANNED, 1))
            if down > 1 or across > 1:
                self.merges.append(Merge(top, top + times + down - 2, start, end + across - 2))
        self._runs.append((values, times))


def _value(cell: Element) -> Any:
    kind = cell.get(KIND)
    if kind == "error" or cell.get(CALC_KIND) == "error":
        return as_error(_text(cell))
    if CALCULATION in cell.attrib:
        if is_unreadable(text := _text(cell)) or text == "#N/A":  # OpenOffice stores 0 behind an error
            return text
        if cell.find(PARAGRAPH) is None and not any(key.endswith("value") for key in cell.attrib):
            return FORMULA
    attribute, convert = STORED.get(kind, STORED["string"])
    try:
        return convert(stored) if (stored := cell.get(attribute)) else _text(cell)
    except ValueError:  # what is not of its declared kind is read as it is shown
        return _text(cell)


def _duration(text: str) -> datetime.timedelta | str:
    if not (found := DURATION.fullmatch(text)):
        return text
    days, hours, minutes, seconds = map(float, found.groups("0"))
    return datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds)


# For each kind of cell: the attribute that holds its value, and how to read that.
STORED: dict[str | None, tuple[str, Callable[[str], Any]]] = {
    **dict.fromkeys(("float", "percentage", "currency"), (f"{OFFICE}value", float)),
    "date": (f"{OFFICE}date-value", lambda text: datetime.date.fromisoformat(text[:10])),
    "time": (f"{OFFICE}time-value", _duration),
    "boolean": (f"{OFFICE}boolean-value", str),
    "string": (f"{OFFICE}string-value", str),
}


def _text(cell: Element) -> str:
    """Of the cell's own paragraphs, and not of a comment on it."""
    return " ".join(map(_words, cell.findall(PARAGRAPH)))


def _words(element: Element) -> str:
    if element.tag in SPACES:
        return " "
    text = element.text or ""
    for part in element:
        text += _words(part) + (part.tail or "")
    return text
