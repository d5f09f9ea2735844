"""The user's filters, recoding and classes, applied to the records."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError, listing, suggestion
from tagback.records.events import set_aside
from tagback.records.export import Export, value_key
from tagback.records.selection import Classes, Filter
from tagback.records.spellings import depends_on_order, parse_date, without_time
from tagback.study.set_aside import FILTERED
from tagback.tables.headings import header_key
from tagback.tables.labels import Cell, Cells, shown
from tagback.tables.unreadable import is_unreadable


class Recoding:
    """Recodes each table as it is opened, and keeps track of what that did."""

    def __init__(self, rules: Mapping[str, Mapping[str, Cell]]) -> None:
        self.rules = rules
        self._done: dict[str, list[tuple[Export, int, set[str]]]] = {column: [] for column in rules}

    def apply(self, export: Export) -> None:
        for column, labels in self.rules.items():
            if (position := export.find(column)) is not None:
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


def no_such_column(where: str, column: str, exports: Sequence[Export]) -> InputError:
    headers = dict.fromkeys(header for export in exports for header in export.headers)
    names = " or ".join(dict.fromkeys(export.name for export in exports))
    return InputError(f"{where}: there is no such column in {names}. {suggestion(column, headers)}")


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
    rows: Mask | slice = slice(None),
    *,
    strict: bool = True,
) -> Cells:
    """Why the filter removes each of the `records`, which are these `rows` of the export; "" if it does not.

    If `strict`, a value that no record has is taken for a slip.
    """
    if part := time_part(rule, export, event):
        picked, rejected = _by_time(rule, part, records, strict=strict)
    else:
        position = export.find(rule.column)
        assert position is not None
        export.consulted.add(position)
        if rule.values:
            picked, rejected = _by_value(rule, export.cells(position)[rows], strict=strict)
        else:
            values = _days(rule, export, position) if rule.of_dates else export.numbers(position)
            if strict and np.isnan(values).all():
                kind = "dates" if rule.of_dates else "numbers"
                raise InputError(f"{rule.where}: is a range of {kind}, but that column of {export.name} holds none.")
            picked, rejected = rule.within(values[rows], values[rows])
    reasons = np.full(len(records), "", object)
    reasons[rejected if rule.setting == "keep" else picked] = f"{FILTERED}: {rule.column}"
    if rule.setting == "keep":
        reasons[~picked & ~rejected] = f"no usable {rule.column}"
    return reasons


def remove(records: pd.DataFrame, reasons: Cells, spared: Mask | None = None) -> None:
    """A filter comes before any fault: a record that is not wanted need not be mended."""
    codes, distinct = pd.factorize(reasons)
    unwanted = np.array([it.startswith(FILTERED) for it in distinct], bool)[codes] & ~is_filtered(records)
    records.loc[unwanted if spared is None else unwanted & ~spared, "_reason"] = ""
    set_aside(records, reasons != "", reasons)


def is_filtered(records: pd.DataFrame) -> Mask:
    codes, distinct = pd.factorize(records["_reason"].to_numpy())
    return np.array([it.startswith(FILTERED) for it in distinct], bool)[codes]


def add_classes(records: pd.DataFrame, name: str, classes: Classes, export: Export, position: int) -> None:
    export.consulted.add(position)
    values = export.numbers(position)
    records[name] = classes.midpoints(values)
    set_aside(records, np.isnan(values), f"no usable {name}")
    set_aside(records, records[name].isna(), f"{name} outside the classes")


def _by_value(rule: Filter, cells: Cells, *, strict: bool) -> tuple[Mask, Mask]:
    codes, distinct = pd.factorize(cells)
    keys = [value_key(cell) for cell in distinct.tolist()]
    known = [bool(key) and not is_unreadable(cell) for key, cell in zip(keys, distinct, strict=True)]
    for key in rule.values.keys() - set(keys) if strict else ():
        value = rule.values[key]
        raise InputError(f"{rule.where}: no record has {shown(value)}. {suggestion(value, filter(str, distinct))}")
    picked = np.array([key in rule.values for key in keys], bool)[codes]
    return picked, ~picked & np.array(known, bool)[codes]


def _by_time(rule: Filter, part: str, records: pd.DataFrame, *, strict: bool) -> tuple[Mask, Mask]:
    if rule.of_dates != (part == "date"):
        example = "2019-01-01..2020-06-30" if part == "date" else "2019..2020"
        raise InputError(f"{rule.where}: needs a range of {part}s, such as {example} (min and max in a study file).")
    dated = records["_first"].to_numpy() > 0
    if rule.values:
        return _by_value(rule, np.where(dated, records["_year"].to_numpy(object), ""), strict=strict)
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
