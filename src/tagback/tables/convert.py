"""From cells to years, counts, labels and flags. Each distinct cell is interpreted once."""

import datetime
from collections.abc import Callable, Sequence
from math import inf, nan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.tables.decimal_mark import MARK_NAMES, choose_decimal_mark
from tagback.tables.labels import MONTHS, bare_key, in_other_units, label_key
from tagback.tables.limits import LAST_YEAR, MOST_FISH, OLDEST_AGE
from tagback.tables.numbers import is_number, possible_decimals, season_start, to_days, to_number
from tagback.tables.raw_columns import raw_column, unreadable_notes, unreadable_positions
from tagback.tables.schema import Column
from tagback.tables.sheet import Sheet
from tagback.tables.text import Cell, as_text, is_blank, shown, text_key
from tagback.tables.unreadable import EXPLANATIONS, is_unreadable, why_unreadable


class NumberRule(NamedTuple):
    """The numbers that one kind of column may hold, as a test and in words."""

    allows: Callable[[float], bool]
    description: str


NUMERIC_KINDS = {
    "year": NumberRule(lambda value: 0 <= value <= LAST_YEAR and value % 1 == 0, f"a year up to {LAST_YEAR}"),
    "age": NumberRule(
        lambda value: 0 <= value <= OLDEST_AGE and value % 1 == 0, f"a whole number from 0 to {OLDEST_AGE}"
    ),
    "count": NumberRule(lambda value: 0 <= value <= MOST_FISH, "a count of 0 or more"),
    "positive": NumberRule(lambda value: 0 < value < inf, "a number above 0"),
    "share": NumberRule(lambda value: 0 <= value <= 1, "a number from 0 to 1"),
    "number": NumberRule(lambda value: abs(value) < inf, "a number"),
}
TRUE_WORDS = ("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "ja", "oui")
FALSE_WORDS = ("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "nein", "non")
FLAGS = dict.fromkeys(TRUE_WORDS, True) | dict.fromkeys(FALSE_WORDS, False)


class Converter:
    """The converter of one table's columns, which share a decimal mark and a rule for seasons such as 2002/03."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        self.sheet = sheet
        self.index = pd.Index(sheet.rows)
        self._notes: list[str] = []
        self._has_seasons = False  # whether any year so far was written as a season
        self._settings = sheet.origin.settings
        self._decimal: str = self._settings.get("decimal", "")
        if not self._decimal:
            numeric_columns = [column for column in columns if column.kind in NUMERIC_KINDS]
            self._decimal, self._notes = choose_decimal_mark(sheet, numeric_columns)

    def series(self, column: Column) -> pd.Series:
        """The checked values of one column, indexed by row number."""
        if column.kind == "cell":
            raw_cells, notes = raw_column(self.sheet, column.name)
            self._notes += notes
            return pd.Series(raw_cells, self.index, object)

        # `cells` and `values` have one item for each distinct cell, and `codes` says which of them each row holds.
        codes, distinct = pd.factorize(self.sheet.columns[column.name])
        cells = distinct.tolist()
        values = [self._value(cell, column) for cell in cells]
        if not column.lenient:
            for code, value in enumerate(values):
                if value is None and not (column.blanks and is_blank(cells[code])):
                    raise self._error_at_first(code, codes, self._why_faulty(cells[code], column))
        if unreadable_codes := unreadable_positions(distinct):
            positions = np.flatnonzero(np.isin(codes, unreadable_codes)).tolist()
            self._notes += unreadable_notes(self.sheet, column.name, positions)
        if column.kind == "year":
            self._refuse_years_among_seasons(cells, codes)
        elif column.kind == "label":
            self._refuse_mixed_units(values, codes, column)
            if not column.any_spelling:
                self._refuse_mixed_punctuation(values, codes, column)
        dtype = object if column.kind == "label" else None
        return pd.Series(_typed_array(values, column)[codes], self.index, dtype)

    def year(self, cell: Cell) -> float:
        """The year in a cell, or NaN. A season counts as its second year, unless the settings say its first."""
        first_year = season_start(cell)
        if first_year is None:
            return to_number(cell, self._decimal)
        year = first_year if self._settings.get("season") == "first" else first_year + 1
        if not self._has_seasons and "season" not in self._settings:
            self._notes.append(
                f"{self.sheet.grid.name}: a season counts as its second year, so {cell} is {year}. "
                f"For the first, {self.sheet.origin.hint('season=first')}."
            )
        self._has_seasons = True
        return year

    def finish(self) -> tuple[str, ...]:
        """All the table's notes. To be called after the last column, when it is known whether `season` was of use."""
        if not self._has_seasons:
            self.sheet.origin.refuse_unused(["season"], "no year is written as a season, such as 2002/03")
        return (*self.sheet.all_notes(), *self._notes)

    def _value(self, cell: Cell, column: Column) -> Any:
        """A cell's value, or None if it is blank or faulty."""
        if is_blank(cell) or is_unreadable(cell):
            return None
        if column.kind in NUMERIC_KINDS:
            number = self._number(cell, column)
            return number if NUMERIC_KINDS[column.kind].allows(number) else None
        if column.kind == "flag":
            return FLAGS.get(text_key(cell))
        return as_text(cell)

    def _number(self, cell: Cell, column: Column) -> float:
        """A cell's number, or NaN."""
        if column.period_names:
            cell = self._period_number(cell, column)
        if column.kind == "year":
            return self.year(cell)
        if column.name == "days_at_liberty":
            return to_days(cell, self._decimal)
        return to_number(cell, self._decimal)

    def _period_number(self, cell: Cell, column: Column) -> Cell:
        """The cell with a name such as May or Q1 replaced by its number."""
        if column.period_names == "month" and text_key(cell).rstrip(".") in MONTHS:
            note = f"{self.sheet.grid.name}: January is period 1. If your year starts in another month, number them."
            if note not in self._notes:
                self._notes.append(note)
        return label_key(cell, column.period_names)

    def _why_faulty(self, cell: Cell, column: Column) -> str:
        """The message for a cell that has no value fit for its column."""
        if cell in EXPLANATIONS or (column.kind == "label" and is_unreadable(cell)):
            return f"{column.name} {why_unreadable(cell)}"
        requirement = f"{column.name} must be {_wanted_values(column)}"
        if cell == "":
            return f"{requirement}, but is empty."
        if is_blank(cell):
            return f"{requirement}, but holds {shown(cell)}, which marks a missing value."
        cause = f"{requirement}, not {shown(cell)}."
        if column.kind == "count" and to_number(cell, self._decimal) > MOST_FISH:
            return f"{cause} The limit is {MOST_FISH:,}."
        if isinstance(cell, datetime.date):
            return f"{cause} Has the spreadsheet turned it into a date?"
        if column.kind in NUMERIC_KINDS and is_number(cell) and self._decimal not in possible_decimals([cell]):
            return f"{cause} The table's decimal mark is a {MARK_NAMES[self._decimal]}."
        return cause

    def _refuse_years_among_seasons(self, cells: list[Cell], codes: Ints) -> None:
        """Refuse a column with both 2002/03 and 2004, unless the settings say which year names a season."""
        if not self._has_seasons or "season" in self._settings:
            return
        seasons = [cell for cell in cells if season_start(cell) is not None]
        years = [cell for cell in cells if season_start(cell) is None and not is_blank(cell)]
        if seasons and years:
            cause = (
                f"the year {years[-1]} stands among seasons such as {seasons[-1]}. Write them alike, or, to "
                f"say which year names a season, {self.sheet.origin.hint('season=first')}."
            )
            raise self._error_at_first(cells.index(years[-1]), codes, cause)

    def _refuse_mixed_units(self, labels: list[str | None], codes: Ints, column: Column) -> None:
        """Refuse labels such as 5 cm and 5 mm, which would pass for the same."""
        if pair := in_other_units(filter(None, labels)):
            label, other = pair
            cause = f"{column.name} {shown(label)} is not in the unit of {shown(other)}. Write them all in one unit."
            raise self._error_at_first(labels.index(str(label)), codes, cause)

    def _refuse_mixed_punctuation(self, labels: list[str | None], codes: Ints, column: Column) -> None:
        """Refuse labels such as Cape Cod and Cape-Cod, since the slip would make a fishery or a group of its own."""
        first_spellings: dict[str, str] = {}
        for code, label in enumerate(labels):
            if not label:
                continue
            first_spelling = first_spellings.setdefault(bare_key(label), label)
            if label_key(first_spelling) != label_key(label):
                cause = (
                    f"{column.name} {shown(label)} differs from {shown(first_spelling)} only in punctuation. "
                    "Spell them alike, or, if they are not the same, more unlike."
                )
                raise self._error_at_first(code, codes, cause)

    def _error_at_first(self, code: int, codes: Ints, cause: str) -> InputError:
        """An error about the first row that holds the distinct cell with this code."""
        return self.sheet.error(np.argmax(codes == code), cause)


def _wanted_values(column: Column) -> str:
    """What a column's cells must be, in words."""
    if column.kind in NUMERIC_KINDS:
        return NUMERIC_KINDS[column.kind].description
    return "true or false" if column.kind == "flag" else "text"


def _typed_array(values: list[Any], column: Column) -> Any:
    """The values as an array of the column's type, in which None becomes a missing value."""
    if column.kind == "flag":
        return pd.array(values, "boolean")
    if column.kind in ("year", "age"):
        return pd.array(values, "Int64") if column.blanks or column.lenient else np.array(values, np.int64)
    if column.kind in NUMERIC_KINDS:
        return np.array(values, float)
    return np.array([nan if value is None else value for value in values], object)
