"""Whether a table writes its numbers with a decimal point or a decimal comma."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from tagback.tables.numbers import AMBIGUOUS_NUMBER, possible_decimals, to_number
from tagback.tables.schema import Column
from tagback.tables.sheet import Sheet

MARK_NAMES = {".": "point", ",": "comma"}


def choose_decimal_mark(sheet: Sheet, numeric_columns: Iterable[Column]) -> tuple[str, list[str]]:
    """The decimal mark that most of the table's numbers show, and notes on numbers that could be read either way.

    Where no number shows the mark, one such as 1,048 or 1.048 is refused until the user names it.
    """
    votes: list[str] = []
    ambiguous: list[tuple[Column, str]] = []  # one example from each column that does not show its mark
    for column in numeric_columns:
        distinct = pd.unique(sheet.columns[column.name])
        with_marks = [cell for cell in distinct if isinstance(cell, str) and ("." in cell or "," in cell)]
        possible_marks = [possible_decimals([cell]) for cell in with_marks]
        column_votes = [marks.pop() for marks in possible_marks if len(marks) == 1]
        if column_votes:
            votes += column_votes
        elif example := next(filter(AMBIGUOUS_NUMBER.fullmatch, with_marks), None):
            ambiguous.append((column, example))
    decimal = "," if votes.count(",") > votes.count(".") else "."
    notes = []
    for column, cell in ambiguous:
        notes += _check_ambiguous_number(sheet, column, cell, decimal, mark_is_shown=bool(votes))
    return decimal, notes


def _check_ambiguous_number(sheet: Sheet, column: Column, cell: str, decimal: str, *, mark_is_shown: bool) -> list[str]:
    """Refuse a number such as 1,048 if nothing settles its meaning. Otherwise give any note on how it is read."""
    other_mark = "," if decimal == "." else "."
    value = f"{to_number(cell, decimal):g}"
    other_value = f"{to_number(cell, other_mark):g}"
    position = int(np.argmax(sheet.columns[column.name] == cell))
    # Between commas the decimal mark is a point, though a count written 1.048 is suspect even there.
    separator_settles_it = sheet.grid.separator == "," and ("," in cell or column.kind != "count")
    if not mark_is_shown and not separator_settles_it:
        raise sheet.error(
            position,
            f"'{cell}' could be {value} or {other_value}. For {value}, {sheet.origin.hint('decimal=point')}; "
            f"for {other_value}, use decimal=comma.",
        )
    if column.kind == "count" or "," in cell:
        return [
            f"{sheet.grid.name}, row {sheet.rows[position]}: '{cell}' is read as {value}. "
            f"If it is {other_value}, {sheet.origin.hint(f'decimal={MARK_NAMES[other_mark]}')}."
        ]
    return []
