"""From cells to years, counts, labels and flags. Each distinct cell is interpreted once."""

import datetime
from collections.abc import Callable, Sequence
from math import inf, nan
from typing import Any

import numpy as np
import pandas as pd

from tagback.tables.cells import plain_cells, unreadable_notes, unreadable_rows
from tagback.tables.labels import MONTHS, bare_key, in_other_units, label_key
from tagback.tables.limits import LAST_YEAR, MOST_FISH, OLDEST_AGE
from tagback.tables.numbers import EITHER_WAY, is_number, possible_decimals, season_start, to_days, to_number
from tagback.tables.schema import Column
from tagback.tables.sheet import Sheet
from tagback.tables.text import Cell, as_text, is_blank, shown, text_key
from tagback.tables.unreadable import CAUSES, is_unreadable, why_unreadable

NUMERIC: dict[str, tuple[Callable[[float], bool], str]] = {
    "year": (lambda value: 0 <= value <= LAST_YEAR and value % 1 == 0, f"a year up to {LAST_YEAR}"),
    "age": (lambda value: 0 <= value <= OLDEST_AGE and value % 1 == 0, f"a whole number from 0 to {OLDEST_AGE}"),
    "count": (lambda value: 0 <= value <= MOST_FISH, "a count of 0 or more"),
    "positive": (lambda value: 0 < value < inf, "a number above 0"),
    "share": (lambda value: 0 <= value <= 1, "a number from 0 to 1"),
    "number": (lambda value: abs(value) < inf, "a number"),
}
TRUE = ("true", "t", "yes", "y", "1", "1.0", "wahr", "vrai", "verdadero", "ja", "oui")
FALSE = ("false", "f", "no", "n", "0", "0.0", "falsch", "faux", "falso", "nein", "non")
FLAGS = dict.fromkeys(TRUE, True) | dict.fromkeys(FALSE, False)
MARK_NAMES = {".": "point", ",": "comma"}


class Converter:
    """Reads the columns of one table, which share a decimal mark and a rule for seasons."""

    def __init__(self, sheet: Sheet, columns: Sequence[Column]) -> None:
        self.sheet, self.index = sheet, pd.Index(sheet.rows)
        self._notes: list[str] = []
        self._has_seasons = False
        self.decimal = sheet.origin.settings.get("decimal") or self._decimal_mark(columns)

    def notes(self) -> tuple[str, ...]:
        """To be called last, when it is known whether every setting was of use."""
        if not self._has_seasons:
            self.sheet.origin.refuse_idle(["season"], "no year is written as a season, such as 2002/03")
        return (*self.sheet.all_notes(), *self._notes)

    def series(self, column: Column) -> pd.Series:
        if column.kind == "cell":
            plain, notes = plain_cells(self.sheet, column.name)
            self._notes += notes
            return pd.Series(plain, self.index, object)
        codes, distinct = pd.factorize(self.sheet.columns[column.name])
        cells = distinct.tolist()
        values = [None if is_blank(cell) or is_unreadable(cell) else self._value(cell, column) for cell in cells]
        for code, value in enumerate(values):
            if value is None and not column.lenient and not (column.blanks and is_blank(cells[code])):
                raise self.sheet.error(int(np.argmax(codes == code)), self._fault(cells[code], column))
        if faulty := unreadable_rows(distinct):
            self._notes += unreadable_notes(self.sheet, column.name, np.flatnonzero(np.isin(codes, faulty)).tolist())
        if column.kind == "year":
            self._refuse_mixed_years(cells, codes)
        elif column.kind == "label":
            self._refuse_near_twins(values, codes, column)
        return pd.Series(_array(values, column)[codes], self.index, object if column.kind == "label" else None)

    def year(self, cell: Cell) -> float:
        if (start := season_start(cell)) is None:
            return to_number(cell, self.decimal)
        year = start + (self.sheet.origin.settings.get("season") != "first")
        if not self._has_seasons and "season" not in self.sheet.origin.settings:
            self._notes.append(
                f"{self.sheet.grid.name}: a season counts as its second year, so {cell} is {year}. "
                f"For the first, {self.sheet.origin.hint('season=first')}."
            )
        self._has_seasons = True
        return year

    def _value(self, cell: Cell, column: Column) -> Any:
        """None for a faulty cell."""
        if column.kind in NUMERIC:
            cell = self._period_number(cell, column) if column.period_names else cell
            read = to_days if column.name == "days_at_liberty" else to_number
            value = self.year(cell) if column.kind == "year" else read(cell, self.decimal)
            return value if NUMERIC[column.kind][0](value) else None
        return FLAGS.get(text_key(cell)) if column.kind == "flag" else as_text(cell)

    def _period_number(self, cell: Cell, column: Column) -> Cell:
        if column.period_names == "month" and text_key(cell).rstrip(".") in MONTHS:
            note = f"{self.sheet.grid.name}: January is period 1. If your year starts in another month, number them."
            self._notes += [note] * (note not in self._notes)
        return label_key(cell, column.period_names)

    def _fault(self, cell: Cell, column: Column) -> str:
        if cell in CAUSES or (column.kind == "label" and is_unreadable(cell)):
            return f"{column.name} {why_unreadable(cell)}"
        wanted = (
            NUMERIC[column.kind][1] if column.kind in NUMERIC else "true or false" if column.kind == "flag" else "text"
        )
        if is_blank(cell):
            found = "is empty" if cell == "" else f"holds {shown(cell)}, which marks a missing value"
            return f"{column.name} must be {wanted}, but {found}."
        cause = f"{column.name} must be {wanted}, not {shown(cell)}."
        if column.kind == "count" and to_number(cell, self.decimal) > MOST_FISH:
            return f"{cause} The limit is {MOST_FISH:,}."
        if isinstance(cell, datetime.date):
            return f"{cause} Has the spreadsheet turned it into a date?"
        if column.kind in NUMERIC and is_number(cell) and self.decimal not in possible_decimals([cell]):
            return f"{cause} The table's decimal mark is a {MARK_NAMES[self.decimal]}."
        return cause

    def _refuse_mixed_years(self, cells: list[Cell], codes: Any) -> None:
        if self._has_seasons and "season" not in self.sheet.origin.settings:
            seasons = {season_start(cell) is not None: cell for cell in cells if not is_blank(cell)}
            if len(seasons) > 1:
                raise self.sheet.error(
                    int(np.argmax(codes == cells.index(seasons[False]))),
                    f"the year {seasons[False]} stands among seasons such as {seasons[True]}. Write them alike, or, to "
                    f"say which year names a season, {self.sheet.origin.hint('season=first')}.",
                )

    def _refuse_near_twins(self, labels: list[str | None], codes: Any, column: Column) -> None:
        """A slip of punctuation would make a fishery of its own, and 5 cm would pass for 5 mm."""
        if pair := in_other_units(filter(None, labels)):
            cause = (
                f"{column.name} {shown(pair[0])} is not in the unit of {shown(pair[1])}. Write them all in one unit."
            )
            raise self.sheet.error(np.argmax(codes == labels.index(str(pair[0]))), cause)
        spellings: dict[str, str] = {}
        for code, label in enumerate([] if column.any_spelling else labels):
            twin = label and spellings.setdefault(bare_key(label), label)
            if label_key(twin) != label_key(label):
                raise self.sheet.error(
                    np.argmax(codes == code),
                    f"{column.name} {shown(label)} differs from {shown(twin)} only in punctuation. Spell them alike, "
                    "or, if they are not the same, more unlike.",
                )

    def _decimal_mark(self, columns: Sequence[Column]) -> str:
        """The mark for which the table's numbers speak. Where none does, 1,048 and 1.048 need the user's word."""
        votes = {".": 0, ",": 0}
        doubtful: list[tuple[Column, str]] = []
        for column in (column for column in columns if column.kind in NUMERIC):
            distinct = pd.unique(self.sheet.columns[column.name])
            marked = [cell for cell in distinct if isinstance(cell, str) and ("." in cell or "," in cell)]
            telling = [marks.pop() for cell in marked if len(marks := possible_decimals([cell])) == 1]
            votes = {mark: count + telling.count(mark) for mark, count in votes.items()}
            doubtful += [(column, cell) for cell in marked if not telling and EITHER_WAY.fullmatch(cell)][:1]
        decimal = "," if votes[","] > votes["."] else "."
        for column, cell in doubtful:
            self._settle(column, cell, decimal, shown_elsewhere=any(votes.values()))
        return decimal

    def _settle(self, column: Column, cell: str, decimal: str, *, shown_elsewhere: bool) -> None:
        """Between commas the decimal mark is a point, though a count written 1.048 is suspect even there."""
        sheet, other = self.sheet, "," if decimal == "." else "."
        position = int(np.argmax(sheet.columns[column.name] == cell))
        value, rival = (f"{to_number(cell, mark):g}" for mark in (decimal, other))
        usual = sheet.grid.separator == "," and ("," in cell or column.kind != "count")
        if not shown_elsewhere and not usual:
            raise sheet.error(
                position,
                f"'{cell}' could be {value} or {rival}. For {value}, {sheet.origin.hint('decimal=point')}; "
                f"for {rival}, use decimal=comma.",
            )
        if column.kind == "count" or "," in cell:
            self._notes.append(
                f"{sheet.grid.name}, row {sheet.rows[position]}: '{cell}' is read as {value}. "
                f"If it is {rival}, {sheet.origin.hint(f'decimal={MARK_NAMES[other]}')}."
            )


def _array(values: list[Any], column: Column) -> Any:
    if column.kind == "flag":
        return pd.array(values, "boolean")
    if column.kind in ("year", "age"):
        return pd.array(values, "Int64") if column.blanks or column.lenient else np.array(values, np.int64)
    if column.kind in NUMERIC:
        return np.array(values, float)
    return np.array([nan if value is None else value for value in values], object)
