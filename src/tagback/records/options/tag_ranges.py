"""What is known of a tag by the range in which its number lies, such as its reward."""

import re
from bisect import bisect_right
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError, listing
from tagback.records.reading.input_table import Export
from tagback.records.reading.tag_numbers import tag_number
from tagback.tables import Column, Schema, Source, Table, read_table
from tagback.tables.text import Cell, Cells, shown, tidy

NUMBERED = re.compile(r"(.*?)[ -]?(\d+)(\D*)")
NONE = -1


def _end(name: str, *words: str) -> Column:
    forms = ("{}", "{} tag", "tag {}", "{} number", "{} tag number")
    return Column(name, "cell", synonyms=tuple(form.format(word) for word in (name, *words) for form in forms))


SCHEMA = Schema("tag_ranges", (_end("first", "from", "start", "min"), _end("last", "to", "end", "max")), "keep")


class Range(NamedTuple):
    series: tuple[str, str]  # the letters before and after the number
    first: int
    last: int
    row: int


@dataclass(frozen=True)
class TagRanges:
    table: Table
    ranges: list[Range]  # in order

    @classmethod
    def read(cls, source: Source, folder: Path | None) -> Self:
        table = read_table(source, SCHEMA, folder)
        if table.frame.empty or len(table.frame.columns) < 3:
            raise InputError(
                f"{table.name}: needs a row for each range, with first, last, and a column such as reward."
            )
        ranges = sorted(_range(table, row) for row in range(len(table.frame)))
        for lower, upper in pairwise(ranges):
            if lower.series == upper.series and upper.first <= lower.last:
                raise table.error(upper.row, f"this range overlaps that of row {table.frame.index[lower.row]}.")
        return cls(table, ranges)

    @property
    def columns(self) -> list[str]:
        return [name for name in self.table.frame.columns if name not in ("first", "last")]

    def add_to(self, export: Export) -> None:
        """The table of releases gets each further column. That of a second tag has a 2 after its name."""
        if not export.has("tag"):
            raise export.missing("tag", "to look each fish up in tag_ranges")
        for tag, suffix in (("tag", ""), ("tag2", "2")):
            if export.has(tag):
                rows = self._rows(export.cells(export.position(tag)))
                if tag == "tag" and (rows == NONE).all():
                    raise InputError(f"{self.table.name}: none of its ranges holds a tag of {export.name}.")
                for name in self.columns:
                    cells = ["" if pd.isna(cell) else tidy(cell) for cell in self.table.frame[name]]
                    export.add(name + suffix, np.array([*cells, ""], object)[rows], self.table.name)

    def refuse_if_idle(self, export: Export) -> None:
        """Once it is known which of the columns are used."""
        if all(export.find(name) in export.unused for name in self.columns):
            raise InputError(
                f"tag_ranges: would have no effect, because nothing uses {listing(self.columns)}. Group the releases "
                f'by it with --by {self.columns[0]} (by = ["{self.columns[0]}"]), or filter by it.'
            )

    def _rows(self, tags: Cells) -> Ints:
        """For each tag, the row of its range."""
        series: dict[tuple[str, str], list[Range]] = {}
        for own in self.ranges:
            series.setdefault(own.series, []).append(own)

        def row_of(tag: Cell) -> int:
            letters, number = _parts(tag)
            ranges = series.get(letters, [])
            at = bisect_right(ranges, number, key=lambda own: own.first) - 1
            return ranges[at].row if at >= 0 and number <= ranges[at].last else NONE

        return np.fromiter(map(row_of, tags.tolist()), np.int64, len(tags))


def _parts(cell: Cell) -> tuple[tuple[str, str], int]:
    found = NUMBERED.fullmatch(tag_number(cell) or "")
    return ((found[1], found[3]), int(found[2])) if found else (("", ""), NONE)


def _range(table: Table, row: int) -> Range:
    first, last = table.frame["first"].iloc[row], table.frame["last"].iloc[row]
    (letters, low), (other_letters, high) = _parts(first), _parts(last)
    if letters != other_letters or not 0 <= low <= high:
        raise table.error(
            row, f"{shown(first)} to {shown(last)} is no range. Give two tags with the same letters, the lower first."
        )
    return Range(letters, low, high, row)
