"""Excel's three formats. Calamine reads their values, and a survey of each sheet finds what it would not tell."""

import datetime
import io
from abc import abstractmethod
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from tagback.tables.grid import SAMPLE, stack
from tagback.tables.limits import check_size, within_limits
from tagback.tables.text import Cell, Cells
from tagback.tables.unreadable import ERROR, Merge
from tagback.tables.workbook.book import Book

MAC_DAY_ZERO = datetime.date(1904, 1, 1)
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
BYTES_PER_CELL = 32  # that calamine takes for each cell of a sheet's rectangle, filled or not


@dataclass
class Survey:
    """How far the filled cells reach, and the cells that calamine would give as empty though they are not."""

    height: int = 0
    width: int = 0
    unreadable: dict[tuple[int, int], Cell] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)
    stored_bytes: int = 0  # of the sheet and its text, which is about what calamine needs while it reads them

    def include(self, row: int, column: int) -> None:
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1

    def add_error(self, row: int, column: int, code: int) -> None:
        self.unreadable[row, column] = ERRORS.get(code, ERROR)

    @property
    def memory(self) -> int:
        return self.height * self.width * BYTES_PER_CELL + self.stored_bytes


class Excel(Book):
    def __init__(self, content: bytes, name: str, memory: int) -> None:
        """`memory` is what calamine needs to open the file."""
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        _reserve(memory)
        self.name, self._book = name, CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
        self._surveys: dict[str, Survey] = {}

    @abstractmethod
    def survey(self, position: int) -> Survey:
        """Of the sheet at this position in the workbook's list, where charts count too."""

    def top(self, title: str) -> list[list[Any]] | None:
        survey = self._surveyed(title)
        if not within_limits(survey.height, survey.width):
            return None
        sheet = self._load(title)
        return list(islice(sheet.iter_rows(), SAMPLE)) if sheet.end else []

    def read(self, title: str) -> tuple[Cells, list[Merge]]:
        survey, name = self._surveyed(title), self.where(title)
        check_size(name, survey.height, survey.width)
        sheet = self._load(title)
        height, width = (last + 1 for last in sheet.end or (-1, -1))
        values = stack(sheet.iter_rows() if height else [], name)  # without the empty margin
        rows, columns = zip((height - 1, width - 1), *survey.unreadable, strict=True)
        cells = np.full((max(rows) + 1, max(columns) + 1), "", object)
        cells[height - len(values) : height, width - values.shape[1] : width] = values
        for place, text in survey.unreadable.items():
            cells[place] = text
        return cells, survey.merges

    def _surveyed(self, title: str) -> Survey:
        if title not in self._surveys:
            self._surveys[title] = self.survey(self._book.sheet_names.index(title))
        return self._surveys[title]

    def _load(self, title: str) -> Any:
        _reserve(self._surveyed(title).memory)
        return self._book.get_sheet_by_name(title)


def _reserve(size: int) -> None:
    """Where memory is short calamine ends the process, whereas asking for it first raises MemoryError."""
    np.empty(size, np.uint8)
