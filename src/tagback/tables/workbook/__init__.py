"""Excel and OpenDocument workbooks: which sheet to read, and its cells."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from tagback.errors import InputError, listing, suggestion
from tagback.tables.grid import Grid
from tagback.tables.headings import Headings
from tagback.tables.text import text_key
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.book import Book
from tagback.tables.workbook.ods import OpenDocument
from tagback.tables.workbook.xls import Xls
from tagback.tables.workbook.xlsb import Xlsb
from tagback.tables.workbook.xlsx import Xlsx

ZIP, OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, OLD_EXCEL))


def read_sheet(content: bytes, headings: Headings) -> Grid:
    origin = headings.origin
    origin.refuse_idle(("encoding", "separator"), "the file is a workbook")
    with _refusing_damage(origin.name):
        book = _open(content, origin.name)
        title = _choose(book, headings)
        cells, merges = book.read(title)
    filled = [merge for merge in merges if merge.top < len(cells) and merge.left < cells.shape[1]]
    sha256, notes = hashlib.sha256(content).hexdigest(), _notes(book, title, headings)
    return Grid(book.where(title), cells, sha256, notes, merges=filled, day_zero=book.day_zero)


def sheet_titles(content: bytes, name: str) -> list[str]:
    """The hidden ones last."""
    with _refusing_damage(name):
        book = _open(content, name)
    return sorted(book.titles, key=lambda title: title in book.hidden)


def _open(content: bytes, name: str) -> Book:
    """By what the file holds, since its name may say otherwise."""
    if content.startswith(OLD_EXCEL):
        return Xls(content, name)
    archive = Archive(content, name)
    if archive.has("content.xml"):
        return OpenDocument(content, name)
    return (Xlsb if archive.has("xl/workbook.bin") else Xlsx)(content, name)


def _choose(book: Book, headings: Headings) -> str:
    """The sheet that is named, or called after the table, or the only one with any of its headers."""
    origin, titles = headings.origin, book.titles
    wanted = origin.settings.get("sheet", headings.schema.name)
    if matching := [title for title in titles if text_key(title) == text_key(wanted)]:
        return matching[0]
    if "sheet" in origin.settings:
        raise InputError(f"{origin.name}: there is no sheet '{wanted}'. {suggestion(wanted, titles)}")
    if len(titles) == 1:
        return titles[0]
    tops = {title: rows for title in titles if (rows := book.top(title)) != []}
    # A sheet too large to look into may be the one that is meant.
    fitting = [title for title, rows in tops.items() if rows is None or any(map(headings.score, rows))]
    fitting = sorted(fitting or tops or titles[:1], key=lambda title: title in book.hidden)
    if len(named := [title for title in fitting if headings.names_sheet(title) and title not in book.hidden]) == 1:
        return named[0]
    if len(fitting) > 1:
        described = listing((title + " (hidden)" * (title in book.hidden) for title in titles), 12)
        raise InputError(f"{origin.name}: has the sheets {described}. To choose, {origin.hint(fitting[0])}.")
    return fitting[0]


def _notes(book: Book, title: str, headings: Headings) -> list[str]:
    origin, shown = headings.origin, [other for other in book.titles if other not in book.hidden]
    if title in book.hidden:
        note = f"{origin.name}: the sheet '{title}' is read, though it is hidden in the workbook."
        if shown and "sheet" not in origin.settings:
            note += f" The visible sheets are {listing(shown, 12)}. For one of those, {origin.hint(shown[0])}."
        return [note]
    chosen = len(book.titles) > 1 and "sheet" not in origin.settings
    return [f"{origin.name}: of its {len(book.titles)} sheets, '{title}' is read."] * chosen


@contextmanager
def _refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # a panic in the reader's Rust is not an Exception
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Is it damaged, or locked by a password?"
        ) from error
