"""Columns whose cells the caller interprets: the dates and tag numbers of per-tag records.

They are handed over as they are, but for what only the file can tell.
"""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from tagback.errors import listing
from tagback.tables.grid import DAY_ZERO
from tagback.tables.sheet import Sheet
from tagback.tables.text import Cell, Cells, is_blank
from tagback.tables.unreadable import STARTS, is_unreadable, why_unreadable

DATE, TAG = re.compile(r"(.+_)?date"), re.compile(r"(.+_)?tag2?")  # the names of such columns
DAY_NUMBER = re.compile(r"(?!9{5}|0{5})(\d{5})([.,]\d+)?")  # all nines or zeros are codes for an unknown date


def plain_cells(sheet: Sheet, name: str) -> tuple[Cells, list[str]]:
    """The column with "" for every kind of blank, and notes."""
    raw = sheet.columns[name]
    cells = np.where(list(map(is_blank, raw.tolist())), "", raw)
    faulty = unreadable_rows(cells)
    if faulty and TAG.fullmatch(name):  # any text will do as a tag number, so two errors would match each other
        raise sheet.error(faulty[0], f"{name} {why_unreadable(cells[faulty[0]])}")
    notes = unreadable_notes(sheet, name, faulty)
    if DATE.fullmatch(name) and sheet.grid.day_zero != DAY_ZERO:
        cells, counted = _from_day_zero(sheet, cells)
        notes += counted
    return cells, notes


def unreadable_rows(cells: Cells) -> list[int]:
    with suppress(TypeError):  # where all are text, one search spares a million cells the pattern
        text = "".join(cells.tolist())
        if not any(start in text for start in STARTS):
            return []
    return [row for row, cell in enumerate(cells.tolist()) if is_unreadable(cell)]


def unreadable_notes(sheet: Sheet, name: str, rows: list[int]) -> list[str]:
    """The caller sets such records aside, but cannot say what would mend them."""
    cells, numbers = sheet.columns[name][rows], sheet.rows[rows]
    return [
        f"{sheet.grid.name}, row{'s' * (len(alike) > 1)} {listing(alike)}: {name} {why_unreadable(cell)}"
        for cell in pd.unique(cells)
        if len(alike := numbers[cells == cell])
    ]


def _from_day_zero(sheet: Sheet, cells: Cells) -> tuple[Cells, list[str]]:
    """A date that has lost its format is a bare number of days, which the caller would count from the usual day."""
    dates: dict[Cell, Cell] = {
        cell: sheet.grid.day_zero + datetime.timedelta(int(found[1]))
        for cell in pd.unique(cells)
        if (found := DAY_NUMBER.fullmatch(str(cell)))
    }
    start = f"{sheet.grid.name}: the workbook counts its days from {sheet.grid.day_zero}"
    notes = [f"{start}, so the date {number} is {date}." for number, date in list(dates.items())[:1]]
    return np.array([dates.get(cell, cell) for cell in cells.tolist()], object), notes
