"""Columns of the kind "cell", which the caller interprets: the dates and tag numbers of per-tag records.

Their cells are handed over as text, numbers or dates. Only what needs knowledge of the file is settled here: blanks,
spreadsheet errors, and the day from which a workbook counts its dates.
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
from tagback.tables.unreadable import ERROR_PREFIXES, is_unreadable, why_unreadable

DATE_COLUMN = re.compile(r"(.+_)?date")
TAG_COLUMN = re.compile(r"(.+_)?tag2?")
DAY_NUMBER = re.compile(r"(?!9{5}|0{5})(\d{5})([.,]\d+)?")  # all nines or zeros are codes for an unknown date


def raw_column(sheet: Sheet, name: str) -> tuple[Cells, list[str]]:
    """The column's cells with "" for every kind of blank, and notes."""
    cells = sheet.columns[name]
    cells = np.where(list(map(is_blank, cells.tolist())), "", cells)
    unreadable = unreadable_positions(cells)
    if unreadable and TAG_COLUMN.fullmatch(name):  # any text will do as a tag number, so two errors would match
        raise sheet.error(unreadable[0], f"{name} {why_unreadable(cells[unreadable[0]])}")
    notes = unreadable_notes(sheet, name, unreadable)
    if DATE_COLUMN.fullmatch(name) and sheet.grid.day_zero != DAY_ZERO:
        cells, date_notes = _day_numbers_as_dates(sheet, cells)
        notes += date_notes
    return cells, notes


def unreadable_positions(cells: Cells) -> list[int]:
    """The positions of the cells that hold a spreadsheet's error or the like."""
    with suppress(TypeError):  # if all are text, one search is far quicker than a pattern on each of a million cells
        text = "".join(cells.tolist())
        if not any(prefix in text for prefix in ERROR_PREFIXES):
            return []
    return [position for position, cell in enumerate(cells.tolist()) if is_unreadable(cell)]


def unreadable_notes(sheet: Sheet, name: str, positions: list[int]) -> list[str]:
    """A note for each kind of unreadable cell at these positions in a column.

    The caller sets such records aside, but cannot say what would mend them.
    """
    cells = sheet.columns[name][positions]
    row_numbers = sheet.rows[positions]
    notes = []
    for cell in pd.unique(cells):
        rows = row_numbers[cells == cell]
        noun = "rows" if len(rows) > 1 else "row"
        notes.append(f"{sheet.grid.name}, {noun} {listing(rows)}: {name} {why_unreadable(cell)}")
    return notes


def _day_numbers_as_dates(sheet: Sheet, cells: Cells) -> tuple[Cells, list[str]]:
    """The cells with each bare number of days counted from the workbook's own day zero, and a note if there is one.

    A date that has lost its format is such a number, which the caller would count from the usual day.
    """
    day_zero = sheet.grid.day_zero
    dates: dict[Cell, Cell] = {}
    for cell in pd.unique(cells):
        if match := DAY_NUMBER.fullmatch(str(cell)):
            dates[cell] = day_zero + datetime.timedelta(days=int(match[1]))
    if not dates:
        return cells, []
    number, date = next(iter(dates.items()))
    note = f"{sheet.grid.name}: the workbook counts its days from {day_zero}, so the date {number} is {date}."
    return np.array([dates.get(cell, cell) for cell in cells.tolist()], object), [note]
