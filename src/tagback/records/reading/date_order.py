"""Whether a table's dates have the day or the month first."""

import datetime
from collections.abc import Sequence

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.records.reading.date_parsing import depends_on_order, parse_date, without_time
from tagback.tables import Table
from tagback.tables.source import Origin
from tagback.tables.text import Cell

WORDS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def date_order(table: Table, origin: Origin, given: str | None) -> tuple[str | None, list[str]]:
    """The order, or None if no date depends on one; and a note if it was found from the dates themselves."""
    columns = [name for name in ("release_date", "recapture_date") if name in table.frame]
    cells = list(dict.fromkeys(without_time(cell) for name in columns for cell in pd.unique(table.frame[name])))
    open_cells = [cell for cell in cells if depends_on_order(cell)]
    if not open_cells:
        origin.refuse_idle(["date_order"], "every date shows its own order")
        return None, []

    def example(cell: Cell) -> str:
        found = table.frame[columns].map(lambda it: without_time(it) == cell).to_numpy().any(axis=1)
        return f"'{cell}' (row {table.frame.index[int(np.argmax(found))]})"

    _refuse_half_converted(table, cells, open_cells)
    order = origin.settings.get("date_order", given)
    choose = (
        "Give --date-order dmy or --date-order mdy (date_order= in Python), or, for this table alone, "
        f"{origin.hint('date_order=dmy')}."
    )
    if order:
        for rival in ("dmy", "mdy"):
            if len(against := _only(open_cells, rival, order)) > len(_only(open_cells, order, rival)):
                raise InputError(f"{table.name}: the date {example(against[0])} is not {WORDS[order]}. {choose}")
        return order, []
    day_first, month_first = _only(open_cells, "dmy", "mdy"), _only(open_cells, "mdy", "dmy")
    if day_first and month_first:
        raise InputError(
            f"{table.name}: {example(day_first[0])} has the day first, but {example(month_first[0])} the month. "
            f"Correct the dates, or name the right order, which sets aside dates that cannot have it. {choose}"
        )
    if telling := day_first or month_first:
        order = "dmy" if day_first else "mdy"
        return order, [f"{table.name}: dates are read as {WORDS[order]}, because of '{telling[0]}'."]
    if doubtful := [cell for cell in open_cells if parse_date(cell, "dmy") != parse_date(cell, "mdy")]:
        raise InputError(f"{table.name}: the date {example(doubtful[0])} could have its day or month first. {choose}")
    return "dmy", []


def _only(cells: Sequence[Cell], order: str, rival: str) -> list[Cell]:
    return [cell for cell in cells if parse_date(cell, order) and not parse_date(cell, rival)]


def _refuse_half_converted(table: Table, cells: list[Cell], open_cells: list[Cell]) -> None:
    """Excel, given dates in a foreign order, swaps day and month where it can, and leaves the others as text."""
    converted = [cell for cell in cells if isinstance(cell, datetime.date)]
    left = _only(open_cells, "dmy", "mdy") or _only(open_cells, "mdy", "dmy")
    if converted and left and all(date.day <= 12 for date in converted):
        raise InputError(
            f"{table.name}: dates such as '{left[0]}' are text, and all the others have a day up to 12. A spreadsheet "
            "has probably swapped the days and months of those. Use the original export, or retype the text as dates."
        )
