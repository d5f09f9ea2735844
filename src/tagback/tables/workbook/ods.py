"""OpenDocument spreadsheets (.ods), as LibreOffice writes them.

Calamine is not used, because it fills every sheet's rectangle on opening the file, and gives errors as empty cells.
"""

import datetime
import re
from collections.abc import Callable, Iterator
from itertools import chain, islice, repeat
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from tagback.tables.grid import HEADER_SEARCH_ROWS, stack_rows
from tagback.tables.limits import check_size, within_limits
from tagback.tables.text import Cells
from tagback.tables.unreadable import FORMULA, MergedRange, as_error, is_unreadable
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.base import Workbook

# XML namespaces, as ElementTree puts them before a name.
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
STYLE = "{urn:oasis:names:tc:opendocument:xmlns:style:1.0}"
TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
TEXT = "{urn:oasis:names:tc:opendocument:xmlns:text:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

# Elements.
ROW = f"{TABLE}table-row"
CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
PARAGRAPH = f"{TEXT}p"
SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
WITHIN_ROWS = frozenset([*CELLS, PARAGRAPH])

# Attributes.
CELL_FORMULA = f"{TABLE}formula"
VALUE_TYPE = f"{OFFICE}value-type"
CALC_VALUE_TYPE = f"{CALC}value-type"
ROWS_REPEATED = f"{TABLE}number-rows-repeated"
COLUMNS_REPEATED = f"{TABLE}number-columns-repeated"
ROWS_SPANNED = f"{TABLE}number-rows-spanned"
COLUMNS_SPANNED = f"{TABLE}number-columns-spanned"

ISO_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class OpenDocument(Workbook):
    """An .ods workbook. All its sheets are in one XML file, so all are read on opening it."""

    def __init__(self, content: bytes, name: str) -> None:
        self.name = name
        self._sheets: dict[str, _RunLengthSheet] = {}
        style_by_title = {}
        hiding_styles = set()
        sheet = _RunLengthSheet()
        with Archive(content, name).open("content.xml") as stream:
            for _, element in iterparse(stream):  # each element comes at its end, so rows come before their table
                if element.tag in WITHIN_ROWS:
                    continue
                if element.tag == ROW:
                    sheet.add_row(element)
                    element.clear()
                elif element.tag == f"{TABLE}table":
                    if title := element.get(f"{TABLE}name"):
                        self._sheets[title] = sheet
                        style_by_title[title] = element.get(f"{TABLE}style-name")
                    sheet = _RunLengthSheet()
                elif element.tag == f"{STYLE}style":
                    if any(properties.get(f"{TABLE}display") == "false" for properties in element):
                        hiding_styles.add(element.get(f"{STYLE}name"))
                elif element.tag == f"{TABLE}null-date" and element.get(f"{TABLE}date-value"):
                    self.day_zero = _parse_date(element.attrib[f"{TABLE}date-value"])
        if not self._sheets:
            raise ValueError("no sheets are found in it")
        self.titles = list(self._sheets)
        self.hidden = [title for title in self.titles if style_by_title[title] in hiding_styles]

    def top_rows(self, title: str) -> list[list[Any]] | None:
        sheet = self._sheets[title]
        if not within_limits(sheet.height, sheet.width):
            return None
        return list(islice(sheet.rows(), HEADER_SEARCH_ROWS))

    def read_sheet(self, title: str) -> tuple[Cells, list[MergedRange]]:
        sheet = self._sheets[title]
        check_size(self.where(title), sheet.height, sheet.width)
        return stack_rows(sheet.rows(), self.where(title)), sheet.merges


class _RunLengthSheet:
    """A sheet's rows, each with how often it repeats.

    The file counts equal rows and cells instead of listing them, so a small file may describe a vast sheet. Nothing is
    spelt out beyond the limits.
    """

    def __init__(self) -> None:
        self.height = self.width = 0  # up to the last filled cell
        self.merges: list[MergedRange] = []
        self._next_row = 0
        self._runs: list[tuple[list[Any], int]] = []

    def rows(self) -> Iterator[list[Any]]:
        """Every row up to the last filled one, with repeats spelt out."""
        all_rows = chain.from_iterable(repeat(values, times) for values, times in self._runs)
        return islice(all_rows, self.height)

    def add_row(self, row: Element) -> None:
        top = self._next_row
        times = int(row.get(ROWS_REPEATED, 1))
        self._next_row += times
        values: list[Any] = []
        end = 0
        for cell in row:
            if cell.tag not in CELLS:
                continue
            start = end  # the cell and its repeats fill the columns start:end
            end += int(cell.get(COLUMNS_REPEATED, 1))
            value = _cell_value(cell)
            if value == "":
                continue
            self.height = self._next_row
            self.width = max(self.width, end)
            if not within_limits(self.height, self.width):
                return
            values += [""] * (start - len(values)) + [value] * (end - start)
            further_rows = int(cell.get(ROWS_SPANNED, 1)) - 1
            further_columns = int(cell.get(COLUMNS_SPANNED, 1)) - 1
            if further_rows > 0 or further_columns > 0:
                bottom = top + times - 1 + further_rows
                right = end - 1 + further_columns
                self.merges.append(MergedRange(top, bottom, start, right))
        self._runs.append((values, times))


def _parse_date(text: str) -> datetime.date:
    """The date in an ISO date, which a time of day may follow."""
    return datetime.date.fromisoformat(text[:10])


def _parse_duration(text: str) -> datetime.timedelta | str:
    """A duration such as PT12H30M, or the text itself if it is not one."""
    match = ISO_DURATION.fullmatch(text)
    if not match:
        return text
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds)


# For each type of value: the attribute that holds it, and how to read that.
VALUE_READERS: dict[str | None, tuple[str, Callable[[str], Any]]] = {
    **dict.fromkeys(("float", "percentage", "currency"), (f"{OFFICE}value", float)),
    "date": (f"{OFFICE}date-value", _parse_date),
    "time": (f"{OFFICE}time-value", _parse_duration),
    "boolean": (f"{OFFICE}boolean-value", str),
    "string": (f"{OFFICE}string-value", str),
}


def _cell_value(cell: Element) -> Any:
    """A cell's stored value, or else the text that it shows."""
    value_type = cell.get(VALUE_TYPE)
    if value_type == "error" or cell.get(CALC_VALUE_TYPE) == "error":
        return as_error(_cell_text(cell))
    if CELL_FORMULA in cell.attrib:
        text = _cell_text(cell)
        if is_unreadable(text) or text == "#N/A":  # OpenOffice stores 0 behind an error
            return text
        if cell.find(PARAGRAPH) is None and not any(attribute.endswith("value") for attribute in cell.attrib):
            return FORMULA
    attribute, parse = VALUE_READERS.get(value_type, VALUE_READERS["string"])
    stored = cell.get(attribute)
    try:
        return parse(stored) if stored else _cell_text(cell)
    except ValueError:  # what is not of its declared type is read as it is shown
        return _cell_text(cell)


def _cell_text(cell: Element) -> str:
    """The text of the cell's own paragraphs, and not that of a comment on it."""
    return " ".join(map(_inner_text, cell.findall(PARAGRAPH)))


def _inner_text(element: Element) -> str:
    """All the text within an element, with a space for each tab or line break."""
    if element.tag in SPACES:
        return " "
    text = element.text or ""
    for child in element:
        text += _inner_text(child) + (child.tail or "")
    return text
