"""What the workbook reader does not tell, taken from the XML inside an .xlsx file."""

import io
import re
from collections.abc import Iterator
from xml.etree import ElementTree
from zipfile import ZipFile

from tagback.errors import InputError
from tagback.tables.limits import MOST_CELLS, MOST_UNPACKED_BYTES, check_size

DIMENSION = re.compile(rb'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')
FILLED_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]*><(?!/)')
ERROR_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>/]* t="e"[^>/]*>(?:<f[^>]*>(?:[^<]*</f>)?)?<v>([^<]+)</v>')


def check_archive(content: bytes, name: str) -> None:
    """The reader allocates the whole rectangle of a sheet, so one stray cell far away could end the process."""
    with ZipFile(io.BytesIO(content)) as archive:
        if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
            raise InputError(f"{name}: unpacks to more than {MOST_UNPACKED_BYTES / 1e6:,.0f} MB, which is the limit.")
        for title, part in _sheets(archive).items():
            with archive.open(part) as stream:
                declared = DIMENSION.search(stream.read(4000))
            # The declared size includes cells that are only formatted.
            if not declared or _column(declared[1]) * int(declared[2]) > MOST_CELLS:
                _check_filled_cells(archive.read(part), f"{name}#{title}")


def error_cells(content: bytes, title: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each #VALUE! and its like, which the reader gives as empty cells."""
    with ZipFile(io.BytesIO(content)) as archive:
        sheet = archive.read(part) if (part := _sheets(archive).get(title)) else b""
    for cell in ERROR_CELL.finditer(sheet) if b' t="e"' in sheet else []:
        yield int(cell[2]) - 1, _column(cell[1]) - 1, cell[3].decode()


def _sheets(archive: ZipFile) -> dict[str, str]:
    """Each sheet's file within the archive; nothing for another kind of workbook."""
    if "xl/workbook.xml" not in archive.namelist():
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): "xl/" + re.sub("^/?xl/", "", link.get("Target", "")) for link in links}
    return {
        sheet.get("name", ""): parts[link]
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind("{*}sheets/{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and parts.get(link) in archive.namelist()
    }


def _check_filled_cells(sheet: bytes, name: str) -> None:
    letters, last_row = {b"A"}, 0
    for cell in FILLED_CELL.finditer(sheet):
        letters.add(cell[1])
        last_row = int(cell[2])
    check_size(name, last_row, max(map(_column, letters)))


def _column(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
