"""Cells that hold something, but no value. They are kept as text in the manner of #VALUE!, so that none is blank."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tagback.arrays import Mask
from tagback.tables.text import Cell, Cells, is_blank, shown

FORMULA, MERGED, ERROR = "#FORMULA!", "#MERGED!", "#ERROR!"
# Errors keep their text in a CSV export, in the spreadsheet's language: #DIV/0!, #WERT!, #¡REF!, Err:502.
SIGN = re.compile(r"#[¡¿]?[^\W\d_]{3}[\w/]*[!?]|Err:\d{3}")
STARTS = ("#", "Err:")
CAUSES = {
    FORMULA: "is a formula without a stored value. Open the workbook in a spreadsheet, recalculate it, and save it.",
    MERGED: "is merged with another cell, so it has no value of its own. Unmerge the cells, and fill in each.",
}


class Merge(NamedTuple):
    """Rows and columns count from 0, and the last ones are included."""

    top: int
    bottom: int
    left: int
    right: int


def is_unreadable(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(STARTS) and bool(SIGN.fullmatch(cell))


def as_error(text: str) -> Cell:
    """The text of a cell that is known to be an error. #N/A is a spreadsheet's own word for a missing value."""
    return text if is_unreadable(text) or text == "#N/A" else ERROR


def why_unreadable(cell: Cell) -> str:
    """In words that follow the name of the column."""
    return CAUSES.get(str(cell), f"holds the spreadsheet's error {shown(cell)}. Correct the cell.")


def covered_cells(cells: Cells, merges: Iterable[Merge]) -> Mask:
    """The empty cells over which a spreadsheet shows another cell's value."""
    covered = np.zeros(cells.shape, bool)
    for merge in merges:
        if not is_blank(cells[merge.top, merge.left]):
            block = np.s_[merge.top : merge.bottom + 1, merge.left : merge.right + 1]
            covered[block] = cells[block] == ""
    return covered
