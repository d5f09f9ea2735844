"""The option `tag_ranges`: what is known of a tag by the range in which its number lies, such as its reward."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.records.reading.input_table import InputTable
from tagback.records.reading.tag_numbers import tag_number
from tagback.tables import Column, Schema, Source, Table, read_table
from tagback.tables.text import Cell, Cells, shown, tidy

TAG_PARTS = re.compile(r"(?P<prefix>.*?)[ -]?(?P<number>\d+)(?P<suffix>\D*)")
NO_NUMBER = -1
NO_RANGE = -1  # in place of a row of the table

TagSeries: TypeAlias = tuple[str, str]  # the letters before and after a tag's number


def _end_column(name: str, *synonyms: str) -> Column:
    headers = []
    for word in (name, *synonyms):
        headers += [word, f"{word} tag", f"tag {word}", f"{word} number", f"{word} tag number"]
    return Column(name, "cell", synonyms=tuple(headers))


SCHEMA = Schema(
    "tag_ranges", (_end_column("first", "from", "start", "min"), _end_column("last", "to", "end", "max")), "keep"
)


class TagRange(NamedTuple):
    """The tags of one series from the number `first` to `last`, as one `row` of the table gives them."""

    series: TagSeries
    first: int
    last: int
    row: int


@dataclass(frozen=True)
class TagRanges:
    """The user's table of ranges, with a `TagRange` for each of its rows."""

    table: Table
    ranges: list[TagRange]  # sorted

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, SCHEMA, folder)
        if table.frame.empty or len(table.frame.columns) < 3:
            raise InputError(
                f"{table.name}: needs a row for each range, with first, last, and a column such as reward."
            )
        ranges = sorted(_parse_range(table, row) for row in range(len(table.frame)))
        for lower, upper in pairwise(ranges):
            if lower.series == upper.series and upper.first <= lower.last:
                raise table.error(upper.row, f"this range overlaps that of row {table.frame.index[lower.row]}.")
        return cls(table, ranges)

    @property
    def columns(self) -> list[str]:
        """The columns that describe the tags, such as reward."""
        return [name for name in self.table.frame.columns if name not in ("first", "last")]

    def add_to(self, releases: InputTable) -> None:
        """Add those columns to the table of releases. The one for a second tag has a 2 after its name."""
        if not releases.has("tag"):
            raise releases.missing_column("tag", "to look each fish up in tag_ranges")
        for role, suffix in (("tag", ""), ("tag2", "2")):
            if not releases.has(role):
                continue
            rows = self._rows_of(releases.cells(releases.position(role)))
            if role == "tag" and (rows == NO_RANGE).all():
                raise InputError(f"{self.table.name}: none of its ranges holds a tag of {releases.name}.")
            for name in self.columns:
                per_range = ["" if pd.isna(cell) else tidy(cell) for cell in self.table.frame[name]]
                per_tag = np.array([*per_range, ""], object)[rows]  # NO_RANGE picks the blank at the end
                releases.add_column(name + suffix, per_tag, self.table.name)

    def refuse_if_unused(self, releases: InputTable) -> None:
        """To be called last, when the use of each column is known."""
        if all(releases.find(name) in releases.unused for name in self.columns):
            raise InputError(
                f"tag_ranges: would have no effect, because nothing uses {listing(self.columns)}. Group the releases "
                f'by it with --by {self.columns[0]} (by = ["{self.columns[0]}"]), or filter by it.'
            )

    def _rows_of(self, tags: Cells) -> Ints:
        """For each tag, the row of its range, or `NO_RANGE`."""
        by_series: dict[TagSeries, list[TagRange]] = {}
        for tag_range in self.ranges:
            by_series.setdefault(tag_range.series, []).append(tag_range)

        def row_of(tag: Cell) -> int:
            series, number = _split_tag(tag)
            ranges = by_series.get(series, [])
            index = bisect_right(ranges, number, key=attrgetter("first")) - 1
            return ranges[index].row if index >= 0 and number <= ranges[index].last else NO_RANGE

        return np.fromiter(map(row_of, tags.tolist()), np.int64, len(tags))


def _split_tag(cell: Cell) -> tuple[TagSeries, int]:
    """A tag's series and its number: (("W", ""), 100) for W0100."""
    if match := TAG_PARTS.fullmatch(tag_number(cell) or ""):
        return (match["prefix"], match["suffix"]), int(match["number"])
    return ("", ""), NO_NUMBER


def _parse_range(table: Table, row: int) -> TagRange:
    first_tag, last_tag = table.frame["first"].iloc[row], table.frame["last"].iloc[row]
    series, first = _split_tag(first_tag)
    last_series, last = _split_tag(last_tag)
    if series != last_series or not 0 <= first <= last:
        raise table.error(
            row,
            f"{shown(first_tag)} to {shown(last_tag)} is no range. Give two tags with the same letters, the lower "
            "first.",
        )
    return TagRange(series, first, last, row)
