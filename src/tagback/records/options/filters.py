"""The options `keep` and `drop`, which filter the records by a column's values or by a range."""

import datetime
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.errors import InputError, listing, refuse_unknown, suggestion
from tagback.records.options.by_column import is_finite_number, rules_by_column
from tagback.records.reading.date_parsing import UNKNOWN_DATE, depends_on_order, parse_date, without_time
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import is_dated, is_filtered, is_reason_of_filter, set_aside
from tagback.records.setting_text import recode_setting
from tagback.study.set_aside import FILTERED, Caution
from tagback.tables.headings import header_key
from tagback.tables.labels import cell_key, exact_key, in_other_units, near_spellings
from tagback.tables.text import Cell, Cells, as_text, shown
from tagback.tables.unreadable import ERROR, is_unreadable


class FilterMatches(NamedTuple):
    """The rows that have a filter's values or lie in its range, and those that do not. A blank is in neither."""

    inside: Mask
    outside: Mask


@dataclass(frozen=True)
class Filter:
    """A rule that keeps or drops the rows with some values, or a range of them, in one column."""

    option: str  # keep or drop
    column: str
    values: tuple[object, ...]  # empty for a range
    low: float = -np.inf
    high: float = np.inf
    is_date_range: bool = False  # then its ends are ordinal days

    @classmethod
    def parse(cls, option: str, column: str, given: object) -> Self:
        where = f"{option} {column}"
        if not isinstance(given, Mapping):
            values = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]
            if not values or not all(map(pd.api.types.is_scalar, values)):
                raise InputError(f"{where}: must be a value, a list of values, or a range such as {{ min = 400 }}.")
            return cls(option, column, tuple(values))
        refuse_unknown(given, ("min", "max"), where)
        ends = {key: _parse_end(value, f"{where} {key}") for key, value in given.items()}
        low, high = ends.get("min", -np.inf), ends.get("max", np.inf)
        are_dates = [not is_finite_number(value) for value in given.values()]
        if len(set(are_dates)) != 1 or low > high:
            raise InputError(f"{where}: a range needs min, max or both, as two numbers or two dates, the lower first.")
        return cls(option, column, (), low, high, are_dates[0])

    @property
    def where(self) -> str:
        """Its name in a message, such as "keep length"."""
        return f"{self.option} {self.column}"

    def on_column(self, column: str) -> Self:
        return replace(self, column=column)

    def time_part(self, input_table: InputTable, event: str) -> str | None:
        """Which of an event's "date" and fishing "year" it filters, however the table gives those; else None."""
        position = input_table.find(self.column)
        name = header_key(self.column if position is None else input_table.roles.get(position, ""))
        may_be_bare = event == input_table.event and position is None
        for part in ("date", "year"):
            if name == event + part or (may_be_bare and name == part):
                return part
        return None

    def applies_to(self, input_table: InputTable, event: str) -> bool:
        return bool(self.time_part(input_table, event)) or input_table.find(self.column) is not None

    def reasons(self, input_table: InputTable, event: str, records: pd.DataFrame, *, strict: bool = True) -> Cells:
        """Why it removes each of the table's `records`; "" for those that stay.

        If `strict`, a value that no record has is taken for a slip, and refused.
        """
        may_be_inside = np.zeros(len(records), bool)
        if part := self.time_part(input_table, event):
            inside, outside = self._match_time(part, records, strict=strict)
        else:
            position = input_table.find(self.column)
            assert position is not None
            input_table.mark_used(position)
            inside, outside = self._match_column(input_table, position, strict=strict)
            if self.option == "drop" and not self.values:
                may_be_inside = _is_unreadable_number(input_table, position)
        undecided = ~inside & ~outside
        if self.option == "keep":
            unwanted, faulty = outside, undecided
        else:
            unwanted, faulty = inside, undecided & may_be_inside
        reasons = np.full(len(records), "", object)
        reasons[unwanted] = f"{FILTERED}: {self.column}"
        reasons[faulty] = f"no usable {self.column}"
        return reasons

    def spelling_warnings(self, input_table: InputTable) -> Iterator[Caution]:
        """A warning of any labels that it does not name, but nearly does."""
        position = input_table.find(self.column) if self.values else None
        if position is None or input_table.holds_tags(position):
            return
        header = input_table.headers[position]
        counts = pd.Series(input_table.cells(position)).value_counts()
        counts = counts.groupby(counts.index.map(as_text), sort=False).sum()
        named = {cell_key(value, header) for value in self.values}
        near_misses = []  # pairs of a label that is not named and one that is
        for pair in near_spellings(dict(zip(counts.index, counts.tolist(), strict=True))):
            for other, label in (pair, pair[::-1]):
                if cell_key(label, header) in named and cell_key(other, header) not in named:
                    near_misses.append((other, label))
        if not near_misses:
            return
        others = list(dict.fromkeys(other for other, _ in near_misses))
        other, label = near_misses[0]
        effect = "leaves out" if self.option == "keep" else "keeps"
        yield Caution(
            "spelling",
            f"{self.where}: {input_table.name} also has {listing(map(shown, others))} under '{header}', which the "
            f"filter does not take for {shown(label)}. So it {effect} those {counts[others].sum():,} rows.",
            f"If they are the same, name each spelling in the filter, or mend it: "
            f"{recode_setting(header, other, label)}.",
        )

    def _match_column(self, input_table: InputTable, position: int, *, strict: bool) -> FilterMatches:
        if self.values:
            header = input_table.headers[position]
            key_of = exact_key if input_table.holds_tags(position) else partial(cell_key, column=header)
            return self._match_values(input_table.cells(position), key_of, strict=strict)
        values = self._days(input_table.cells(position)) if self.is_date_range else input_table.measurements(position)
        if strict and np.isnan(values).all():
            noun = "dates" if self.is_date_range else "numbers"
            raise InputError(f"{self.where}: is a range of {noun}, but that column of {input_table.name} holds none.")
        return self._match_range(values, values)

    def _match_time(self, part: str, records: pd.DataFrame, *, strict: bool) -> FilterMatches:
        if self.is_date_range != (part == "date"):
            example = "2019-01-01..2020-06-30" if part == "date" else "2019..2020"
            raise InputError(
                f"{self.where}: needs a range of {part}s, such as {example} (min and max in a study file)."
            )
        dated = is_dated(records)
        if self.values:
            return self._match_values(np.where(dated, records["_year"].to_numpy(object), ""), cell_key, strict=strict)
        start, end = ("_first_day", "_last_day") if part == "date" else ("_year", "_year")
        return self._match_range(np.where(dated, records[start], np.nan), np.where(dated, records[end], np.nan))

    def _match_values(self, cells: Cells, key_of: Callable[[object], str], *, strict: bool) -> FilterMatches:
        """The matches among these cells, where two are the same if `key_of` gives them one key."""
        codes, distinct = pd.factorize(cells)
        keys = [key_of(cell) for cell in distinct.tolist()]
        wanted = {key_of(value): value for value in self.values}
        absent = wanted.keys() - set(keys)
        if strict and absent:
            value = wanted[absent.pop()]
            raise InputError(f"{self.where}: no record has {shown(value)}. {suggestion(value, filter(str, distinct))}")
        is_wanted = np.array([key in wanted for key in keys], bool)
        if pair := in_other_units([*self.values, *distinct[is_wanted]]):
            raise InputError(
                f"{self.where}: {shown(pair[0])} and {shown(pair[1])} differ in their units. Use one unit."
            )
        has_value = [bool(key) and not is_unreadable(cell) for key, cell in zip(keys, distinct, strict=True)]
        return FilterMatches(is_wanted[codes], (~is_wanted & np.array(has_value, bool))[codes])

    def _match_range(self, start: Floats, end: Floats) -> FilterMatches:
        """The matches among these spans. One that is NaN, or crosses an end of the range, is neither in nor out."""
        return FilterMatches((start >= self.low) & (end <= self.high), (end < self.low) | (start > self.high))

    def _days(self, cells: Cells) -> Floats:
        """The ordinal day of each cell; NaN where it holds no whole date."""

        def ordinal(cell: Cell) -> float:
            date = without_time(cell)
            if depends_on_order(date):
                raise InputError(
                    f"{self.where}: the date {shown(date)} does not show its order. Write it as 2020-06-30."
                )
            year, month, day = parse_date(date, "ymd") or UNKNOWN_DATE
            return datetime.date(year, month, day).toordinal() if year and month and day else np.nan

        codes, distinct = pd.factorize(cells)
        return np.array([ordinal(cell) for cell in distinct.tolist()], float)[codes]


def parse_filters(keep: object, drop: object) -> list[Filter]:
    filters = []
    for option, given in (("keep", keep), ("drop", drop)):
        rules = rules_by_column(given, option, '{ species = "walleye", length = { min = 400 } }')
        filters += [Filter.parse(option, column, rule) for column, rule in rules.items()]
    return filters


def filter_out(records: pd.DataFrame, reasons: Cells, keeps_reason: Mask | None = None) -> None:
    """Give the records a filter's `reasons`.

    A filter's own reason replaces a fault, since a record that is not wanted need not be mended. The records in
    `keeps_reason` are exempt from that.
    """
    replaced = is_reason_of_filter(reasons) & ~is_filtered(records)
    if keeps_reason is not None:
        replaced &= ~keeps_reason
    records.loc[replaced, "_reason"] = ""
    set_aside(records, reasons != "", reasons)


def _parse_end(value: Any, where: str) -> float:
    """The end of a range: a number, or the ordinal of a date."""
    if is_finite_number(value):
        return float(value)
    try:
        date = value if isinstance(value, datetime.date) else datetime.date.fromisoformat(value)
        return date.toordinal()
    except (TypeError, ValueError):
        raise InputError(f"{where}: must be a number, or a date such as 2020-06-30; not {value!r}.") from None


def _is_unreadable_number(input_table: InputTable, position: int) -> Mask:
    """Whether each cell has digits but cannot be read as a number. It may well lie in a range that is dropped."""
    has_digits = input_table.words(position).rows_where(lambda word: word == ERROR or any(map(str.isdecimal, word)))
    return has_digits & np.isnan(input_table.numbers(position))
