"""Unreadable cells: a spreadsheet's errors, formulas without a stored result, and cells that a merge covers.

Each is kept as text in the manner of #VALUE!, so that none passes for a blank.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tagback.arrays import Mask
from tagback.tables.text import Cell, Cells, is_blank, shown

FORMULA = "#FORMULA!"
MERGED = "#MERGED!"
ERROR = "#ERROR!"  # for an error whose own text is not known
# Errors keep their text in a CSV export, in the spreadsheet's language: #DIV/0!, #WERT!, #¡REF!, Err:502.
ERROR_TEXT = re.compile(r"#[¡¿]?[^\W\d_]{3}[\w/]*[!?]|Err:\d{3}")
ERROR_PREFIXES = ("#", "Err:")
EXPLANATIONS = {
    FORMULA: "is a formula without a stored value. Open the workbook in a spreadsheet, recalculate it, and save it.",
    MERGED: "is merged with another cell, so it has no value of its own. Unmerge the cells, and fill in each.",
}


class MergedRange(NamedTuple):
    """A rectangle of merged cells. Rows and columns count from 0, and the last ones are included."""

    top: int
    bottom: int
    left: int
    right: int


def is_unreadable(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.startswith(ERROR_PREFIXES) and bool(ERROR_TEXT.fullmatch(cell))


def as_error(text: str) -> Cell:
    """The text to keep for a cell that is known to be an error. #N/A stays, as it marks a missing value."""
    return text if is_unreadable(text) or text == "#N/A" else ERROR


def why_unreadable(cell: Cell) -> str:
    """What is wrong with an unreadable cell and how to mend it, in words that follow the name of its column."""
    return EXPLANATIONS.get(str(cell), f"holds the spreadsheet's error {shown(cell)}. Correct the cell.")


def covered_cells(cells: Cells, merges: Iterable[MergedRange]) -> Mask:
    """A mask of the empty cells over which a spreadsheet shows another cell's value."""
    covered = np.zeros(cells.shape, bool)
    for merge in merges:
        if not is_blank(cells[merge.top, merge.left]):
            block = np.s_[merge.top : merge.bottom + 1, merge.left : merge.right + 1]
            covered[block] = cells[block] == ""
    return covered
