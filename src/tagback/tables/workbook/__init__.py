"""Excel and OpenDocument workbooks: which sheet to read, and its cells."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager

from tagback.errors import InputError, listing, suggestion
from tagback.tables.grid import CellGrid
from tagback.tables.headings import Headings
from tagback.tables.text import text_key
from tagback.tables.workbook.archive import Archive
from tagback.tables.workbook.base import Workbook
from tagback.tables.workbook.ods import OpenDocument
from tagback.tables.workbook.xls import Xls
from tagback.tables.workbook.xlsb import Xlsb
from tagback.tables.workbook.xlsx import Xlsx

# The bytes with which a workbook starts. Every format but .xls is a zip archive.
ZIP_SIGNATURE = b"PK\x03\x04"
XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP_SIGNATURE, XLS_SIGNATURE))


def read_workbook_grid(content: bytes, headings: Headings) -> CellGrid:
    """The cells of the sheet that holds the table which `headings` is for."""
    origin = headings.origin
    origin.refuse_unused(("encoding", "separator"), "the file is a workbook")
    with _damage_as_input_error(origin.name):
        book = _open(content, origin.name)
        title = _choose_sheet(book, headings)
        cells, merges = book.read_sheet(title)
    height, width = cells.shape
    return CellGrid(
        name=book.where(title),
        cells=cells,
        sha256=hashlib.sha256(content).hexdigest(),
        notes=_choice_notes(book, title, headings),
        merges=[merge for merge in merges if merge.top < height and merge.left < width],
        day_zero=book.day_zero,
    )


def sheet_titles(content: bytes, name: str) -> list[str]:
    """The titles of a workbook's sheets, with the hidden ones last."""
    with _damage_as_input_error(name):
        book = _open(content, name)
    return book.hidden_last(book.titles)


def _open(content: bytes, name: str) -> Workbook:
    """The workbook, in the format that its content shows. Its name may say otherwise."""
    if content.startswith(XLS_SIGNATURE):
        return Xls(content, name)
    archive = Archive(content, name)
    if archive.has("content.xml"):
        return OpenDocument(content, name)
    if archive.has("xl/workbook.bin"):
        return Xlsb(content, name)
    return Xlsx(content, name)


def _choose_sheet(book: Workbook, headings: Headings) -> str:
    """The title of the sheet that the settings name, or is called after the table, or alone has any of its headers."""
    origin = headings.origin
    wanted = origin.settings.get("sheet", headings.schema.name)
    for title in book.titles:
        if text_key(title) == text_key(wanted):
            return title
    if "sheet" in origin.settings:
        raise InputError(f"{origin.name}: there is no sheet '{wanted}'. {suggestion(wanted, book.titles)}")
    if len(book.titles) == 1:
        return book.titles[0]
    candidates = book.hidden_last(_candidate_sheets(book, headings))
    well_titled = [title for title in candidates if headings.fits_sheet_title(title) and title not in book.hidden]
    if len(well_titled) == 1:
        return well_titled[0]
    if len(candidates) > 1:
        titles = [f"{title} (hidden)" if title in book.hidden else title for title in book.titles]
        raise InputError(
            f"{origin.name}: has the sheets {listing(titles, 12)}. To choose, {origin.hint(candidates[0])}."
        )
    return candidates[0]


def _candidate_sheets(book: Workbook, headings: Headings) -> list[str]:
    """The sheets that have any of the wanted headers; or else those that are not empty; or else the first."""
    not_empty = []
    with_headers = []
    for title in book.titles:
        rows = book.top_rows(title)
        if rows:
            not_empty.append(title)
        # A sheet too large to look into may be the one that is meant.
        if rows is None or any(map(headings.count_headers, rows)):
            with_headers.append(title)
    return with_headers or not_empty or book.titles[:1]


def _choice_notes(book: Workbook, title: str, headings: Headings) -> list[str]:
    """A note on which sheet is read, if it is hidden or the user did not choose it."""
    origin = headings.origin
    user_chose = "sheet" in origin.settings
    if title in book.hidden:
        note = f"{origin.name}: the sheet '{title}' is read, though it is hidden in the workbook."
        visible = [other for other in book.titles if other not in book.hidden]
        if visible and not user_chose:
            note += f" The visible sheets are {listing(visible, 12)}. For one of those, {origin.hint(visible[0])}."
        return [note]
    if len(book.titles) > 1 and not user_chose:
        return [f"{origin.name}: of its {len(book.titles)} sheets, '{title}' is read."]
    return []


@contextmanager
def _damage_as_input_error(name: str) -> Iterator[None]:
    """Turn whatever a damaged workbook makes its reader raise into an `InputError`."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError, ImportError):
        raise
    except BaseException as error:  # a panic in calamine, which is written in Rust, is not an Exception
        raise InputError(
            f"{name}: cannot be read as a workbook ({error}). Is it damaged, or locked by a password?"
        ) from error
