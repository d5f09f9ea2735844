"""Several recaptures in one row of a joined table, under headers such as "Recapture date 1" and "Recapture date 2"."""

import re
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.records.reading.date_columns import holds_dates, holds_years
from tagback.records.reading.headers import mentions_other_dates, mentions_recapture, mentions_release
from tagback.records.reading.input_table import InputTable
from tagback.records.thresholds import NEARLY_ALL
from tagback.tables.headings import header_key
from tagback.tables.text import text_key

ORDINALS = {"first": 1, "second": 2, "third": 3, "fourth": 4, "fifth": 5}
ORDINAL = re.compile(rf"(?<!\d)(\d\d?)(?:st|nd|rd|th)?(?!\d)|(?<![a-z])({'|'.join(ORDINALS)})(?![a-z])")
UNNUMBERED = 0

# The columns whose headers have one *stem* and differ only in a number: the position for each number.
ColumnSeries: TypeAlias = dict[int, int]


@dataclass(frozen=True)
class StackedRecaptures:
    """A table in long form: its own rows, and below them a copy of a row for each further recapture in it."""

    input_table: InputTable
    source_row: Ints  # for each row, the position of the one from which it comes
    numbered_columns: frozenset[int] = frozenset()  # those in which each recapture has a cell of its own

    @classmethod
    def from_table(cls, input_table: InputTable) -> Self:
        own_rows = np.arange(input_table.size)
        by_stem = _series_by_stem(input_table)
        dates = _gather_dates(input_table, by_stem)
        if not dates:
            return cls(input_table, own_rows)
        came_back = np.any([input_table.words(position).marked for position in dates.values()], axis=0)
        by_stem = {
            stem: series
            for stem, series in by_stem.items()
            if _describes_recaptures(input_table, series, came_back, dates)
        }
        first_columns = {stem: series[min(series)] for stem, series in by_stem.items()}
        later_columns = [series[number] for series in by_stem.values() for number in series if number > min(series)]

        blocks: list[tuple[Ints, dict[int, int | None]]] = [(own_rows, {})]
        for number in sorted(dates)[1:]:
            sources = {first_columns[stem]: series.get(number) for stem, series in by_stem.items()}
            filled = [input_table.words(position).marked for position in sources.values() if position is not None]
            blocks.append((np.flatnonzero(np.any(filled, axis=0)), sources))
        stacked = input_table.stacked(blocks, ignore=later_columns)
        stacked.match_headers(input_table.schema, {position: stem for stem, position in first_columns.items()})
        if len(dates) > 1:
            headers = ", ".join(repr(input_table.headers[dates[number]]) for number in sorted(dates))
            stacked.notes.append(f"{input_table.name}: read {headers} as the dates of one fish's recaptures.")
        return cls(stacked, np.concatenate([rows for rows, _ in blocks]), frozenset(first_columns.values()))

    @property
    def is_copy(self) -> Mask:
        return np.asarray(self.source_row != np.arange(len(self.source_row)))

    def has_later_recapture(self, rows: Ints) -> Mask:
        """Whether each of these recaptures has a later one in its source row."""
        return pd.Series(self.source_row[rows]).duplicated(keep="last").to_numpy()


def _series_by_stem(input_table: InputTable) -> dict[str, ColumnSeries]:
    """Every series of numbered columns, apart from those whose later columns have a role, as tag2 has."""
    by_stem: dict[str, ColumnSeries] = {}
    for position in sorted({*input_table.roles, *input_table.without_role}):
        header = text_key(input_table.headers[position])
        match = ORDINAL.search(header)
        number = int(match[1] or ORDINALS[match[2]]) if match else UNNUMBERED
        by_stem.setdefault(header_key(ORDINAL.sub("", header, count=1)), {})[number] = position

    numbered = {}
    for stem, series in by_stem.items():
        if list(series) == [UNNUMBERED]:
            continue
        if UNNUMBERED in series and 1 in series:  # R numbers the second of two equal headers as 1
            numbered[stem] = {number + 1: position for number, position in series.items()}
        else:
            numbered[stem] = {number or 1: position for number, position in series.items()}
    return {
        stem: series
        for stem, series in numbered.items()
        if not any(series[number] in input_table.roles for number in sorted(series)[1:])
    }


def _gather_dates(input_table: InputTable, by_stem: dict[str, ColumnSeries]) -> ColumnSeries:
    """The series of the dates of recapture. Any that is worded otherwise, as "2nd recapture" is, moves into it."""
    stems = [stem for stem, series in by_stem.items() if _are_dates_of_recapture(input_table, series)]
    if not stems:
        return {}

    def precedence(stem: str) -> tuple[bool, bool, int]:
        series = by_stem[stem]
        return min(series.values()) in input_table.roles, "date" in stem, -min(series)

    dates = by_stem[max(stems, key=precedence)]
    for stem in stems:
        if by_stem[stem].keys().isdisjoint(dates):
            dates |= by_stem.pop(stem)
    if input_table.has("recapture_date"):
        dates.setdefault(1, input_table.position("recapture_date"))
    return dates


def _are_dates_of_recapture(input_table: InputTable, series: ColumnSeries) -> bool:
    position = series[min(series)]
    if position in input_table.roles:
        return input_table.roles[position] in ("recapture_date", "recapture_year")
    header, cells = input_table.headers[position], input_table.cells(position)
    if not mentions_recapture(header) or mentions_release(header) or mentions_other_dates(header):
        return False
    return "date" in text_key(header) or holds_dates(cells) or holds_years(header, cells)


def _describes_recaptures(input_table: InputTable, series: ColumnSeries, came_back: Mask, dates: ColumnSeries) -> bool:
    """Whether a series is numbered by recapture, unlike reward1 and reward2, which describe two tags."""
    if series is dates:
        return True
    marked = input_table.words(series[min(series)]).marked
    return min(series) == min(dates) and bool(marked[came_back].sum() >= NEARLY_ALL * marked.sum() - 1)
