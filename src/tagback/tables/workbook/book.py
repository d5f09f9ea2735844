"""What every kind of workbook gives."""

import datetime
from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Any

from tagback.tables.grid import DAY_ZERO
from tagback.tables.text import Cells
from tagback.tables.unreadable import Merge


class Book(ABC):
    name: str
    titles: list[str]
    hidden: Collection[str]
    day_zero: datetime.date = DAY_ZERO

    @abstractmethod
    def top(self, title: str) -> list[list[Any]] | None:
        """The rows among which a header may stand, or None if the sheet is beyond the limits."""

    @abstractmethod
    def read(self, title: str) -> tuple[Cells, list[Merge]]:
        """The cells from A1 on."""

    def where(self, title: str) -> str:
        return f"{self.name}#{title}" if len(self.titles) > 1 else self.name
