"""The user's filters, recoding and classes, applied to the records."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError, listing, suggestion
from tagback.records.reading.date_parsing import depends_on_order, parse_date, without_time
from tagback.records.reading.input_table import Export, no_such_column
from tagback.records.record_frame import set_aside
from tagback.records.selection import Classes, Filter
from tagback.records.setting_text import recode_line
from tagback.study.set_aside import FILTERED, Caution
from tagback.tables.headings import header_key
from tagback.tables.labels import cell_key, exact_key, in_other_units, near_spellings
from tagback.tables.text import Cell, Cells, as_text, shown
from tagback.tables.unreadable import ERROR, is_unreadable


class Recoding:
    """Recodes each table as it is opened, and keeps track of what that did."""

    def __init__(self, rules: Mapping[str, Mapping[str, Cell]]) -> None:
        self.rules = rules
        self._done: dict[str, list[tuple[Export, int, set[str]]]] = {column: [] for column in rules}

    def apply(self, export: Export, since: int = 0) -> None:
        """To the columns from this position on."""
        for column, labels in self.rules.items():
            if (position := export.find(column)) is not None and position >= since:
                self._done[column].append((export, position, export.recode(position, labels)))

    def notes(self, exports: Sequence[Export]) -> list[str]:
        """Refuses a rule that had no effect."""
        notes = []
        for column, done in self._done.items():
            if not done:
                raise no_such_column(f"recode {column}", column, exports)
            found = [it for export, position, it in done if position in {*export.names, *export.consulted}]
            if not found:
                export, position, _ = done[-1]
                fishery = export.origin.hint(f"columns.fishery={export.headers[position]}")
                raise InputError(
                    f"recode {column}: would have no effect, because that column is not used. To group the releases "
                    f"by it, add --by (by in Python and in [records]). If it says who caught the fish, {fishery}."
                )
            absent = listing(shown(label) for label in self.rules[column] if not any(label in it for it in found))
            if not any(found):
                raise InputError(f"recode {column}: would have no effect, because no cell holds {absent}.")
            notes += [f"recode {column}: no cell holds {absent}."] * bool(absent)
        return notes


def has_column(rule: Filter, export: Export, event: str) -> bool:
    return bool(time_part(rule, export, event)) or export.find(rule.column) is not None


def of_release(column: str, tagged: Export, caught: Export, by: Sequence[str]) -> str:
    """The column in which a recapture tells this of its counted release. A bare number would be its own."""
    bare, position = header_key(column).removeprefix("release"), tagged.find(column)
    if caught.find(f"release_{bare}") is not None:
        return f"release_{bare}"
    is_label = position is not None and np.isnan(tagged.numbers(position)).all()
    if caught.find(bare) is not None and (is_label or bare in map(header_key, by)):
        return bare
    raise InputError(
        f"{caught.name}: needs a column headed 'release_{bare}'. The releases are counted, so each recapture must "
        f"say which {column} its release had."
    )


def time_part(rule: Filter, export: Export, event: str) -> str | None:
    """Whether a filter is on the "date" or the fishing "year" of an event, however the table gives those."""
    position = export.find(rule.column)
    name = header_key(rule.column if position is None else export.names.get(position, ""))
    own = event == export.event and position is None
    return next((part for part in ("date", "year") if name == event + part or (own and name == part)), None)


def removals(
    rule: Filter,
    export: Export,
    event: str,
    records: pd.DataFrame,
    *,
    strict: bool = True,
) -> Cells:
    """Why the filter removes each of the `records`; "" if it does not.

    If `strict`, a value that no record has is taken for a slip.
    """
    unread = np.zeros(len(records), bool)
    if part := time_part(rule, export, event):
        picked, rejected = _by_time(rule, part, records, strict=strict)
    else:
        position = export.find(rule.column)
        assert position is not None
        export.consulted.add(position)
        if rule.values:
            key = exact_key if export.holds_tags(position) else partial(cell_key, column=export.headers[position])
            picked, rejected = _by_value(rule, export.cells(position), key, strict=strict)
        else:
            values = _days(rule, export, position) if rule.of_dates else export.measures(position)
            if strict and np.isnan(values).all():
                kind = "dates" if rule.of_dates else "numbers"
                raise InputError(f"{rule.where}: is a range of {kind}, but that column of {export.name} holds none.")
            picked, rejected = rule.within(values, values)
            if rule.setting == "drop":  # a cell that cannot be read may well lie in the range
                unread = ~picked & ~rejected & _hold_digits(export, position) & np.isnan(export.numbers(position))
    reasons = np.full(len(records), "", object)
    reasons[rejected if rule.setting == "keep" else picked] = f"{FILTERED}: {rule.column}"
    reasons[~picked & ~rejected if rule.setting == "keep" else unread] = f"no usable {rule.column}"
    return reasons


def remove(records: pd.DataFrame, reasons: Cells, spared: Mask | None = None) -> None:
    """A filter comes before any fault: a record that is not wanted need not be mended."""
    unwanted = by_a_filter(reasons) & ~is_filtered(records)
    records.loc[unwanted if spared is None else unwanted & ~spared, "_reason"] = ""
    set_aside(records, reasons != "", reasons)


def is_filtered(records: pd.DataFrame) -> Mask:
    return by_a_filter(records["_reason"].to_numpy())


def by_a_filter(reasons: Cells) -> Mask:
    codes, distinct = pd.factorize(reasons)
    return np.array([it.startswith(FILTERED) for it in distinct], bool)[codes]


def add_classes(records: pd.DataFrame, name: str, classes: Classes, export: Export, position: int) -> None:
    export.consulted.add(position)
    values = export.measures(position)
    records[name] = classes.midpoints(values)
    set_aside(records, np.isnan(values), f"no usable {name}")
    set_aside(records, records[name].isna(), f"{name} outside the classes")


def misspelt(rule: Filter, export: Export) -> Iterator[Caution]:
    """Labels that the filter does not name, but nearly does."""
    position = export.find(rule.column) if rule.values else None
    if position is None or export.holds_tags(position):
        return
    header, counts = export.headers[position], pd.Series(export.cells(position)).value_counts()
    counts = counts.groupby(counts.index.map(as_text), sort=False).sum()
    named = {cell_key(value, header) for value in rule.values}
    pairs = list(near_spellings(dict(zip(counts.index, counts.tolist(), strict=True))))
    pairs = [(a, b) if cell_key(b, header) in named else (b, a) for a, b in pairs]
    if pairs := [(a, b) for a, b in pairs if cell_key(b, header) in named and cell_key(a, header) not in named]:
        others, effect = (
            list(dict.fromkeys(other for other, _ in pairs)),
            "leaves out" if rule.setting == "keep" else "keeps",
        )
        yield Caution(
            "spelling",
            f"{rule.where}: {export.name} also has {listing(map(shown, others))} under '{header}', which the filter "
            f"does not take for {shown(pairs[0][1])}. So it {effect} those {counts[others].sum():,} rows.",
            f"If they are the same, name each spelling in the filter, or mend it: {recode_line(header, *pairs[0])}.",
        )


def _hold_digits(export: Export, position: int) -> Mask:
    words = export.words(position)
    return words.where([word == ERROR or any(map(str.isdecimal, word)) for word in words.distinct])


def _by_value(rule: Filter, cells: Cells, key_of: Callable[[object], str], *, strict: bool) -> tuple[Mask, Mask]:
    codes, distinct = pd.factorize(cells)
    keys, wanted = [key_of(cell) for cell in distinct.tolist()], {key_of(value): value for value in rule.values}
    known = [bool(key) and not is_unreadable(cell) for key, cell in zip(keys, distinct, strict=True)]
    for key in wanted.keys() - set(keys) if strict else ():
        value = wanted[key]
        raise InputError(f"{rule.where}: no record has {shown(value)}. {suggestion(value, filter(str, distinct))}")
    is_picked = np.array([key in wanted for key in keys], bool)
    if pair := in_other_units([*rule.values, *distinct[is_picked]]):
        raise InputError(f"{rule.where}: {shown(pair[0])} and {shown(pair[1])} differ in their units. Use one unit.")
    return is_picked[codes], ~is_picked[codes] & np.array(known, bool)[codes]


def _by_time(rule: Filter, part: str, records: pd.DataFrame, *, strict: bool) -> tuple[Mask, Mask]:
    if rule.of_dates != (part == "date"):
        example = "2019-01-01..2020-06-30" if part == "date" else "2019..2020"
        raise InputError(f"{rule.where}: needs a range of {part}s, such as {example} (min and max in a study file).")
    dated = records["_first"].to_numpy() > 0
    if rule.values:
        return _by_value(rule, np.where(dated, records["_year"].to_numpy(object), ""), cell_key, strict=strict)
    ends = ("_first", "_last") if part == "date" else ("_year", "_year")
    return rule.within(*(np.where(dated, records[end], np.nan) for end in ends))


def _days(rule: Filter, export: Export, position: int) -> np.typing.NDArray[np.float64]:
    def day(cell: Cell) -> float:
        if depends_on_order(cell := without_time(cell)):
            raise InputError(f"{rule.where}: the date {shown(cell)} does not show its order. Write it as 2020-06-30.")
        year, month, day = parse_date(cell, "ymd") or (None, None, None)
        return pd.Timestamp(year, month, day).toordinal() if year and month and day else np.nan

    codes, distinct = pd.factorize(export.cells(position))
    return np.array([day(cell) for cell in distinct.tolist()], float)[codes]
