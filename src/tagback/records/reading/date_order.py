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

ORDERS = {"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}


def find_date_order(table: Table, origin: Origin, stated_order: str | None) -> tuple[str | None, list[str]]:
    """The order, or None if no date depends on one; and a note if it was found from the dates themselves."""
    columns = [name for name in ("release_date", "recapture_date") if name in table.frame]
    dates = list(dict.fromkeys(without_time(cell) for name in columns for cell in pd.unique(table.frame[name])))
    numeric_dates = [date for date in dates if depends_on_order(date)]
    if not numeric_dates:
        origin.refuse_unused(["date_order"], "every date shows its own order")
        return None, []

    def with_row(date: Cell) -> str:
        rows = table.frame[columns].map(lambda cell: without_time(cell) == date).to_numpy().any(axis=1)
        return f"'{date}' (row {table.frame.index[int(np.argmax(rows))]})"

    day_first = _valid_only_as(numeric_dates, "dmy", "mdy")
    month_first = _valid_only_as(numeric_dates, "mdy", "dmy")
    _refuse_half_converted(table, dates, day_first or month_first)
    advice = (
        "Give --date-order dmy or --date-order mdy (date_order= in Python), or, for this table alone, "
        f"{origin.hint('date_order=dmy')}."
    )
    if order := origin.settings.get("date_order", stated_order):
        for rival in ("dmy", "mdy"):
            against = _valid_only_as(numeric_dates, rival, order)
            if len(against) > len(_valid_only_as(numeric_dates, order, rival)):
                raise InputError(f"{table.name}: the date {with_row(against[0])} is not {ORDERS[order]}. {advice}")
        return order, []
    if day_first and month_first:
        raise InputError(
            f"{table.name}: {with_row(day_first[0])} has the day first, but {with_row(month_first[0])} the month. "
            f"Correct the dates, or name the right order, which sets aside dates that cannot have it. {advice}"
        )
    if decisive := day_first or month_first:
        order = "dmy" if day_first else "mdy"
        return order, [f"{table.name}: dates are read as {ORDERS[order]}, because of '{decisive[0]}'."]
    if ambiguous := [date for date in numeric_dates if parse_date(date, "dmy") != parse_date(date, "mdy")]:
        raise InputError(f"{table.name}: the date {with_row(ambiguous[0])} could have its day or month first. {advice}")
    return "dmy", []


def _valid_only_as(dates: Sequence[Cell], order: str, rival: str) -> list[Cell]:
    """The dates that exist in this order, and not in the rival one."""
    return [date for date in dates if parse_date(date, order) and not parse_date(date, rival)]


def _refuse_half_converted(table: Table, dates: list[Cell], left_as_text: list[Cell]) -> None:
    """Refuse what Excel makes of dates in a foreign order: it swaps day and month where it can, and leaves the rest."""
    converted = [date for date in dates if isinstance(date, datetime.date)]
    if converted and left_as_text and all(date.day <= 12 for date in converted):
        raise InputError(
            f"{table.name}: dates such as '{left_as_text[0]}' are text, and all the others have a day up to 12. A "
            "spreadsheet has probably swapped the days and months of those. Use the original export, or retype the "
            "text as dates."
        )
