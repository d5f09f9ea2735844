"""OpenDocument spreadsheets.

Calamine is not used, because it fills every sheet's rectangle on opening the file, and gives errors as empty cells.
"""

import datetime
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import Any
from xml.etree.ElementTree import Element, iterparse

from tagback.tables.grid import SAMPLE, stack
from tagback.tables.labels import Cells
from tagback.tables.limits import check_size, within_limits
from tagback.tables.unreadable import FORMULA, Merge, as_error, is_unreadable
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.book import Book

OFFICE, STYLE, TABLE, TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}" for name in ("office", "style", "table", "text")
)
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
CELLS = (f"{TABLE}table-cell", f"{TABLE}covered-table-cell")
SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class OpenDocument(Book):
    def __init__(self, content: bytes, name: str) -> None:
        self.name, self._sheets = name, {}
        sheet, styles, hiding = _Sheet(), {}, set()
        with Archive(content, name).open("content.xml") as stream:
            for _, element in iterparse(stream):
                if element.tag == f"{TABLE}table-row":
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
        top, times = self._next_row, _count(row, "rows-repeated")
        self._next_row += times
        values: list[Any] = []
        end = 0
        for cell in (cell for cell in row if cell.tag in CELLS):
            start, end = end, end + _count(cell, "columns-repeated")
            if (value := _value(cell)) == "":
                continue
            self.height, self.width = self._next_row, max(self.width, end)
            if not within_limits(self.height, self.width):
                return
            values += [""] * (start - len(values)) + [value] * (end - start)
            down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if down > 1 or across > 1:
                self.merges.append(Merge(top, top + times + down - 2, start, end + across - 2))
        self._runs.append((values, times))


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{TABLE}number-{what}", 1))


def _value(cell: Element) -> Any:
    kind = cell.get(f"{OFFICE}value-type")
    if "error" in (kind, cell.get(f"{CALC}value-type")):
        return as_error(_text(cell))
    if f"{TABLE}formula" in cell.attrib:
        if is_unreadable(text := _text(cell)) or text == "#N/A":  # OpenOffice stores 0 behind an error
            return text
        if cell.find(f"{TEXT}p") is None and not any(key.endswith("value") for key in cell.attrib):
            return FORMULA
    with suppress(ValueError):  # what is not of its declared kind is read as it is shown
        if kind in ("float", "percentage", "currency"):
            return float(cell.get(f"{OFFICE}value", ""))
        if kind == "date":
            return datetime.date.fromisoformat(cell.get(f"{OFFICE}date-value", "")[:10])
    if kind == "time" and (found := DURATION.fullmatch(cell.get(f"{OFFICE}time-value", ""))):
        days, hours, minutes, seconds = map(float, found.groups("0"))
        return datetime.timedelta(days, hours=hours, minutes=minutes, seconds=seconds)
    return cell.get(f"{OFFICE}boolean-value") or cell.get(f"{OFFICE}string-value") or _text(cell)


def _text(cell: Element) -> str:
    """Of the cell's own paragraphs, and not of a comment on it."""
    return " ".join([_words(part) for part in cell if part.tag == f"{TEXT}p"])


def _words(element: Element) -> str:
    if element.tag in SPACES:
        return " "
    return (element.text or "") + "".join([_words(part) + (part.tail or "") for part in element])
