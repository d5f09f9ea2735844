"""What Excel's three formats share.

The library calamine reads their values. But it gives errors and formulas without results as empty cells, and fills a
sheet's whole rectangle however large that is. So each format has a scan of our own, which looks at a sheet first.
"""

import datetime
import io
from abc import abstractmethod
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from tagback.tables.grid import HEADER_SEARCH_ROWS, stack_rows
from tagback.tables.limits import check_size, within_limits
from tagback.tables.text import Cell, Cells
from tagback.tables.unreadable import ERROR, MergedRange
from tagback.tables.workbook.base import Workbook

MAC_DAY_ZERO = datetime.date(1904, 1, 1)
ERROR_BY_CODE = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
BYTES_PER_CELL = 32  # that calamine takes for each cell of a sheet's rectangle, filled or not


@dataclass
class SheetScan:
    """How far a sheet's filled cells reach, and the cells that calamine would give as empty though they are not."""

    height: int = 0
    width: int = 0
    unreadable: dict[tuple[int, int], Cell] = field(default_factory=dict)  # by row and column, from 0
    merges: list[MergedRange] = field(default_factory=list)
    working_bytes: int = 0  # about what calamine needs besides the rectangle, while it reads the sheet and its text

    def extend_to(self, row: int, column: int) -> None:
        """Make the height and the width large enough for this cell."""
        if row >= self.height:
            self.height = row + 1
        if column >= self.width:
            self.width = column + 1

    def add_error(self, row: int, column: int, code: int) -> None:
        self.unreadable[row, column] = ERROR_BY_CODE.get(code, ERROR)

    @property
    def memory(self) -> int:
        """The bytes that calamine needs to load the sheet."""
        return self.height * self.width * BYTES_PER_CELL + self.working_bytes


class ExcelWorkbook(Workbook):
    """A workbook that calamine reads. The subclass for each format supplies the scan."""

    def __init__(self, content: bytes, name: str, memory: int) -> None:
        """`memory` is the bytes that calamine needs to open the file."""
        from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

        _check_memory(memory)
        self.name = name
        self._calamine = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = [sheet for sheet in self._calamine.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self.titles = [sheet.name for sheet in sheets]
        self.hidden = [sheet.name for sheet in sheets if sheet.visible != SheetVisibleEnum.Visible]
        self._scan_by_title: dict[str, SheetScan] = {}

    @abstractmethod
    def scan(self, position: int) -> SheetScan:
        """The scan of the sheet at this position in the workbook's list, where charts count too."""

    def top_rows(self, title: str) -> list[list[Any]] | None:
        scan = self._cached_scan(title)
        if not within_limits(scan.height, scan.width):
            return None
        sheet = self._load(title)
        return list(islice(sheet.iter_rows(), HEADER_SEARCH_ROWS)) if sheet.end else []

    def read_sheet(self, title: str) -> tuple[Cells, list[MergedRange]]:
        scan = self._cached_scan(title)
        check_size(self.where(title), scan.height, scan.width)
        sheet = self._load(title)
        last_row, last_column = sheet.end or (-1, -1)  # of the values; an empty sheet has no end
        values = stack_rows(sheet.iter_rows() if sheet.end else [], self.where(title))

        height = 1 + max([last_row, *(row for row, _ in scan.unreadable)])
        width = 1 + max([last_column, *(column for _, column in scan.unreadable)])
        cells = np.full((height, width), "", object)
        # Calamine may leave out the empty rows and columns before the values, so those are placed by their end.
        top = last_row + 1 - values.shape[0]
        left = last_column + 1 - values.shape[1]
        cells[top : last_row + 1, left : last_column + 1] = values
        for place, text in scan.unreadable.items():
            cells[place] = text
        return cells, scan.merges

    def _cached_scan(self, title: str) -> SheetScan:
        if title not in self._scan_by_title:
            self._scan_by_title[title] = self.scan(self._calamine.sheet_names.index(title))
        return self._scan_by_title[title]

    def _load(self, title: str) -> Any:
        """Calamine's sheet with this title."""
        _check_memory(self._cached_scan(title).memory)
        return self._calamine.get_sheet_by_name(title)


def _check_memory(size: int) -> None:
    """Raise MemoryError unless this many bytes can be had. Where memory is short, calamine would end the process."""
    np.empty(size, np.uint8)
