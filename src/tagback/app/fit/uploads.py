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
MOST_FILES, MOST_VALUES, LONGEST_NAME = 12, 30, 60
# Windows forbids these in a name, and # would begin a setting.
UNSAFE = re.compile(r'[#<>:"|?*\x00-\x1f\ud800-\udfff]|^(?=(con|prn|aux|nul|com\d|lpt\d) *(\.|$))', re.IGNORECASE)
KNOWN = (
    release_schema([], lengths=True),
    recapture_schema([], lengths=False, counted=True),
    joined_schema([], lengths=False),
    SCHEMAS["releases"],
    SCHEMAS["returns"],
)
ANY_TABLE = Schema("table", tuple(column for schema in KNOWN for column in schema.columns), "keep")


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
        """As a study file names it."""
        return {"file": f"{DATA}/{self.file}", **({} if self.sheet is None else {"sheet": self.sheet}), **settings}


@dataclass(frozen=True)
class Glance:
    headers: list[str]
    rows: Cells

    def values(self, header: str) -> list[str]:
        """Those of a column that has few enough for a menu, with "" for a blank."""
        distinct = pd.unique(self.rows[:, self.headers.index(header)])
        # One spelling stands for all that a filter takes to be the same.
        words = {cell_key(it, header): as_text(it) if cell_key(it) else "" for it in distinct[: 10 * MOST_VALUES][::-1]}
        return (
            sorted(words.values(), key=lambda it: (len(it) * it.isdecimal(), it)) if len(words) <= MOST_VALUES else []
        )


class Uploads:
    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="tagback-"))
        self.tables: dict[str, Upload] = {}
        self._glances: dict[tuple[str, str | None], Glance | None] = {}

    def add(self, name: str, content: bytes) -> None:
        """It replaces a file of the same name, so that a corrected one can be dropped in."""
        files = {it.file.casefold(): it.file for it in self.tables.values()}
        file = files.get((file := safe_name(name)).casefold(), file)
        if file.casefold() not in files and len(files) >= MOST_FILES:
            raise InputError(f"{file}: the app holds at most {MOST_FILES} files. Start again to make room.")
        if (kind := file_kind(file, content)) not in (None, TABLE):
            raise InputError(f"{file}: is {kind}, not a table. {what_to_do(str(kind), file)}")
        sheets = sheet_titles(content, file) if is_workbook(content) else []
        is_mark = not sheets and mark.is_input_file(content, file)
        (self.folder / DATA).mkdir(parents=True, exist_ok=True)
        (self.folder / DATA / file).write_bytes(content)
        own = [Upload(file, it) for it in sheets] if len(sheets) > 1 else [Upload(file, None, is_mark)]
        self.tables = {it.name: it for it in (*(it for it in self.tables.values() if it.file != file), *own)}
        self._glances.clear()

    def glance(self, name: str, encoding: str | None = None) -> Glance | None:
        """None if it has no columns to show. Why it cannot be read is told when the study reads it."""
        if (name, encoding) not in self._glances:
            self._glances[name, encoding] = self._read(self.tables[name], {"encoding": encoding} if encoding else {})
        return self._glances[name, encoding]

    def clear(self) -> None:
        self.tables = {}
        self._glances.clear()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _read(self, upload: Upload, settings: Mapping[str, str]) -> Glance | None:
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
        return Glance(headers, rows[(rows != "").any(axis=1)])


def safe_name(name: str) -> str:
    """Without any folder, and such that the download can be unpacked on every system."""
    path = PureWindowsPath(UNSAFE.sub("_", re.split(r"[/\\]", name)[-1].strip(". ")) or "table")
    return path.stem[:LONGEST_NAME] + path.suffix[:10]


def received(path: str) -> bytes:
    """The page says where Shiny has put an upload, and so could name any other file."""
    found, scratch = Path(path).resolve(), Path(tempfile.gettempdir()).resolve()
    if not (found.is_relative_to(scratch) and found.relative_to(scratch).as_posix().startswith("fileupload-")):
        raise InputError("The app reads only files that are uploaded to it.")
    return found.read_bytes()
