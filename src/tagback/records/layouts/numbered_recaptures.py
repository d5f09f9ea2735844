"""Several recaptures in one row, under headers such as "Recapture date 1" and "Recapture date 2"."""

import re
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.date_columns import (
    NEARLY_ALL,
    OF_PAPERWORK,
    OF_RECAPTURE,
    OF_RELEASE,
    holds_dates,
    holds_years,
)
from tagback.records.reading.input_table import Export
from tagback.tables.headings import header_key
from tagback.tables.text import text_key

ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5}
ORDINAL = re.compile(rf"(?<!\d)(\d\d?)(?:st|nd|rd|th)?(?!\d)|(?<![a-z])({'|'.join(ORDINALS)})(?![a-z])")


@dataclass(frozen=True)
class SeveralRecaptures:
    """`export` has the table's own rows, and below them a copy of a row for each further recapture in it."""

    export: Export
    row: Ints  # of the table, for each of those
    numbered: frozenset[int] = frozenset()  # the columns of which each recapture has its own

    @classmethod
    def of(cls, export: Export) -> Self:
        own_rows, sets = np.arange(export.size), _sets_of_columns(export)
        if not (dates := _gather_dates(export, sets)):
            return cls(export, own_rows)
        came_back = np.any([export.words(position).marked for position in dates.values()], axis=0)
        later_numbers = sorted(dates)[1:]
        sets = {stem: columns for stem, columns in sets.items() if _goes_with(export, columns, came_back, dates)}
        firsts = {stem: columns[min(columns)] for stem, columns in sets.items()}
        blocks: list[tuple[Ints, dict[int, int | None]]] = [(own_rows, {})]
        for number in later_numbers:
            sources = {firsts[stem]: columns.get(number) for stem, columns in sets.items()}
            filled = [export.words(position).marked for position in sources.values() if position is not None]
            blocks.append((np.flatnonzero(np.any(filled, axis=0)), sources))
        later = [position for columns in sets.values() for number, position in columns.items() if number > min(columns)]
        stacked = export.stacked(blocks, later)
        stacked.match(export.schema, {position: stem for stem, position in firsts.items()})
        if later_numbers:
            headers = ", ".join(repr(export.headers[position]) for _, position in sorted(dates.items()))
            stacked.notes.append(f"{export.name}: read {headers} as the dates of one fish's recaptures.")
        return cls(stacked, np.concatenate([rows for rows, _ in blocks]), frozenset(firsts.values()))

    def are_followed(self, rows: Ints) -> Mask:
        """Whether each of these recaptures has a later one in its row."""
        return pd.Series(self.row[rows]).duplicated(keep="last").to_numpy()


def _sets_of_columns(export: Export) -> dict[str, dict[int, int]]:
    """For each header without its number, the position of each number. A header that has none is the first."""
    sets: dict[str, dict[int, int]] = {}
    for position in sorted({*export.names, *export.without_role}):
        header = text_key(export.headers[position])
        found = ORDINAL.search(header)
        number = int(found[1] or ORDINALS[found[2]]) if found else 0
        sets.setdefault(header_key(ORDINAL.sub("", header, count=1)), {})[number] = position
    for columns in sets.values():
        if 0 in columns and 1 in columns:  # R numbers the second of two equal headers as 1
            shifted = {number + 1: position for number, position in columns.items()}
            columns.clear()
            columns.update(shifted)
        elif 0 in columns and len(columns) > 1:
            columns[1] = columns.pop(0)
    return {
        stem: columns
        for stem, columns in sets.items()
        if 0 not in columns and not any(columns[number] in export.names for number in sorted(columns)[1:])
    }


def _gather_dates(export: Export, sets: dict[str, dict[int, int]]) -> dict[int, int]:
    """The set of the dates of recapture. Any that is worded otherwise, as "2nd recapture" is, moves into it."""
    stems = [stem for stem, columns in sets.items() if _are_dates_of_recapture(export, columns)]
    if not stems:
        return {}
    main = max(stems, key=lambda it: (min(sets[it].values()) in export.names, "date" in it, -min(sets[it])))
    dates = sets[main]
    for stem in stems:
        if not sets[stem].keys() & dates.keys():
            dates |= sets.pop(stem)
    if export.has("recapture_date"):
        dates.setdefault(1, export.position("recapture_date"))
    return dates


def _are_dates_of_recapture(export: Export, columns: dict[int, int]) -> bool:
    first = columns[min(columns)]
    if first in export.names:
        return export.names[first] in ("recapture_date", "recapture_year")
    header, cells = text_key(export.headers[first]), export.cells(first)
    is_named = OF_RECAPTURE.search(header) and not OF_RELEASE.search(header) and not OF_PAPERWORK.search(header)
    return bool(is_named) and ("date" in header or holds_dates(cells) or holds_years(header, cells))


def _goes_with(export: Export, columns: dict[int, int], came_back: Mask, dates: dict[int, int]) -> bool:
    """Unlike reward1 and reward2, which describe two tags."""
    if columns is dates:
        return True
    marked = export.words(columns[min(columns)]).marked
    return min(columns) == min(dates) and bool(marked[came_back].sum() >= NEARLY_ALL * marked.sum() - 1)
