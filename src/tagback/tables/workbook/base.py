"""What the reader of each format of workbook must give."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

from tagback.tables.grid import DAY_ZERO
from tagback.tables.text import Cells
from tagback.tables.unreadable import MergedRange


class Workbook(ABC):
    """An open workbook, whose sheets are known by their titles."""

    name: str  # of the file
    titles: list[str]
    hidden: Collection[str]  # the titles of the hidden sheets
    day_zero: datetime.date = DAY_ZERO

    @abstractmethod
    def top_rows(self, title: str) -> list[list[Any]] | None:
        """The rows among which a header may stand, or None if the sheet is beyond the limits."""

    @abstractmethod
    def read_sheet(self, title: str) -> tuple[Cells, list[MergedRange]]:
        """A sheet's cells from A1 on, and its merged ranges."""

    def where(self, title: str) -> str:
        """A sheet's name in messages, which is that of the file if there is no other sheet."""
        return f"{self.name}#{title}" if len(self.titles) > 1 else self.name

    def hidden_last(self, titles: list[str]) -> list[str]:
        return sorted(titles, key=lambda title: title in self.hidden)
