"""The user's files, in a folder of their own, and a first look into each of their tables."""

import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.records.reading.schemas import joined_schema, recapture_schema, release_schema
from tagback.study.schemas import SCHEMAS
from tagback.tables import Schema, mark
from tagback.tables.headings import Headings
from tagback.tables.labels import cell_key
from tagback.tables.mistaken import TABLE, file_kind, what_to_do
from tagback.tables.sheet import header_row, read_grid
from tagback.tables.source import parse_source
from tagback.tables.text import Cells, as_text
from tagback.tables.workbook import is_workbook, sheet_titles

DATA = "data"  # the folder of the files, beside the study file
MOST_FILES = 12
MOST_VALUES = 30  # of a column, for it to get a menu
LONGEST_NAME = 60  # characters of a file's name
# Windows forbids these in a name, and # would begin a setting.
UNSAFE = re.compile(r'[#<>:"|?*\x00-\x1f\ud800-\udfff]|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', re.IGNORECASE)
KNOWN_SCHEMAS = (
    release_schema([], lengths=True),
    recapture_schema([], lengths=False, counted=True),
    joined_schema([], lengths=False),
    SCHEMAS["releases"],
    SCHEMAS["returns"],
)
ANY_TABLE = Schema("table", tuple(column for schema in KNOWN_SCHEMAS for column in schema.columns), "keep")


@dataclass(frozen=True)
class Upload:
    """One table: a text file, or a sheet of a workbook."""

    file: str
    sheet: str | None
    is_mark: bool = False

    @property
    def name(self) -> str:
        return self.file if self.sheet is None else f"{self.file}#{self.sheet}"

    def source(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        """The table as a study file names it, with these settings."""
        source = {"file": f"{DATA}/{self.file}"}
        if self.sheet is not None:
            source["sheet"] = self.sheet
        return {**source, **settings}


@dataclass(frozen=True)
class TablePreview:
    """A table's headers and cells, before any column is understood."""

    headers: list[str]
    rows: Cells

    def values(self, header: str) -> list[str]:
        """A column's distinct values in order, with "" for a blank; none if they are too many for a menu."""
        distinct = pd.unique(self.rows[:, self.headers.index(header)])
        # The first spelling stands for all that a filter takes to be the same.
        spellings: dict[str, str] = {}
        for cell in distinct[: 10 * MOST_VALUES]:
            spellings.setdefault(cell_key(cell, header), as_text(cell) if cell_key(cell) else "")
        if len(spellings) > MOST_VALUES:
            return []
        return sorted(spellings.values(), key=lambda text: (len(text) if text.isdecimal() else 0, text))


class Uploads:
    """The files of one visit to the page, and the tables in them."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tagback-"))
        self.tables: dict[str, Upload] = {}
        self._previews: dict[tuple[str, str | None], TablePreview | None] = {}

    def add(self, name: str, content: bytes) -> None:
        """Store a file. It replaces one of the same name, so that a corrected one can be dropped in."""
        files = {upload.file.casefold(): upload.file for upload in self.tables.values()}
        file = safe_name(name)
        file = files.get(file.casefold(), file)
        if file.casefold() not in files and len(files) >= MOST_FILES:
            raise InputError(f"{file}: the app holds at most {MOST_FILES} files. Start again to make room.")
        kind = file_kind(file, content)
        if kind not in (None, TABLE):
            raise InputError(f"{file}: is {kind}, not a table. {what_to_do(str(kind), file)}")
        sheets = sheet_titles(content, file) if is_workbook(content) else []
        is_mark = not sheets and mark.is_input_file(content, file)
        (self.folder / DATA).mkdir(parents=True, exist_ok=True)
        (self.folder / DATA / file).write_bytes(content)
        added = [Upload(file, sheet) for sheet in sheets] if len(sheets) > 1 else [Upload(file, None, is_mark)]
        others = [upload for upload in self.tables.values() if upload.file != file]
        self.tables = {upload.name: upload for upload in (*others, *added)}
        self._previews.clear()

    def preview(self, name: str, encoding: str | None = None) -> TablePreview | None:
        """A table's preview; None if it has no columns to show. The reason is told when the study reads it."""
        if (name, encoding) not in self._previews:
            self._previews[name, encoding] = self._read(self.tables[name], {"encoding": encoding} if encoding else {})
        return self._previews[name, encoding]

    def clear(self) -> None:
        self.tables = {}
        self._previews.clear()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _read(self, upload: Upload, settings: Mapping[str, str]) -> TablePreview | None:
        if upload.is_mark:
            return None
        try:
            headings = Headings(ANY_TABLE, parse_source(upload.source(settings), upload.file, self.folder))
            grid = read_grid(headings)
            top = header_row(grid, headings)
        except InputError:
            return None
        headers = [as_text(cell) or f"column {position + 1}" for position, cell in enumerate(grid.cells[top])]
        rows = grid.cells[top + 1 :]
        return TablePreview(headers, rows[(rows != "").any(axis=1)])


def safe_name(name: str) -> str:
    """A file's name without any folder, and such that the download can be unpacked on every system."""
    path = PureWindowsPath(UNSAFE.sub("_", re.split(r"[/\\]", name)[-1].strip(". ")) or "table")
    return path.stem[:LONGEST_NAME] + path.suffix[:10]


def received(path: str) -> bytes:
    """The content of an upload. The page says where Shiny has put it, and so could name any other file."""
    found = Path(path).resolve()
    scratch = Path(tempfile.gettempdir()).resolve()
    if not (found.is_relative_to(scratch) and found.relative_to(scratch).as_posix().startswith("fileupload-")):
        raise InputError("The app reads only files that are uploaded to it.")
    return found.read_bytes()
