"""One of the user's tables with all its columns, used or not, before its cells are interpreted."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, listing
from tagback.records.columns import length_headers
from tagback.tables import Column, Schema, Source, Table, label_key
from tagback.tables.convert import FLAGS, Converter
from tagback.tables.headings import Headings, header_key
from tagback.tables.labels import Cell, Cells, as_text, is_blank, tidy
from tagback.tables.read import to_table
from tagback.tables.sheet import UNUSED, find_table, read_grid
from tagback.tables.source import parse_source
from tagback.tables.unreadable import ERROR, is_unreadable

ANY_OTHER = "*"
YES_OR_NO = FLAGS | dict.fromkeys(("x", "j", "si", "sí", "sì", "sim", "tak", "kyllä", "да", "是", "✓", "-1"), True)
YES_OR_NO |= dict.fromkeys(("nei", "nej", "nee", "não", "nao", "nie", "ei", "нет", "否", "none"), False)


def value_key(cell: Any) -> str:
    """The same for every way of writing one value, and "" for a blank."""
    if pd.isna(cell) or is_blank(tidied := tidy(cell)):
        return ""
    key = label_key(as_text(tidied))
    return key[:-2] if key.endswith(".0") and key[:-2].isdecimal() else key


class Words:
    """A column as its distinct values in lower case, so that each is judged once."""

    def __init__(self, codes: Ints, distinct: list[str]) -> None:
        self.codes, self.distinct, self.filled = codes, distinct, set(distinct) - {"", ERROR}

    @classmethod
    def of(cls, cells: Cells) -> "Words":
        codes, distinct = pd.factorize(cells)
        words = ["" if is_blank(it) else ERROR if is_unreadable(it) else str(it).lower() for it in distinct.tolist()]
        return cls(codes, words)

    def among(self, rows: Mask) -> "Words":
        codes, own = pd.factorize(self.codes[rows])
        return Words(codes, [self.distinct[code] for code in own.tolist()])

    @property
    def are_flags(self) -> bool:
        return bool(self.filled) and self.filled <= YES_OR_NO.keys()

    @cached_property
    def marked(self) -> Mask:
        """Neither blank nor a no."""
        return self.where([bool(word) and YES_OR_NO.get(word, True) for word in self.distinct])

    def usual(self, rows: Mask) -> Mask:
        """The cells that hold the value which most of these rows have, such as "at large"; none if there is none."""
        counts = np.bincount(self.codes[rows], minlength=len(self.distinct))
        return self.where((counts > rows.sum() / 2).tolist())

    def where(self, answers: list[bool]) -> Mask:
        return np.array(answers, bool)[self.codes]


class Export:
    """Columns are known by their positions. `names` holds those that have a meaning."""

    def __init__(self, source: Source, schema: Schema, folder: Path | None, event: str) -> None:
        self.origin = parse_source(source, schema.name, folder, ["date_order"])
        self.schema, self.event = schema, event
        headings = Headings(schema, self.origin)
        sheet = self._sheet = find_table(read_grid(headings), headings)
        self.name, self.headers, self.size = sheet.grid.name, sheet.headers, len(sheet.rows)
        self.names, self._ignored = headings.match(sheet.headers, sheet.where)
        self.chosen = set(headings.mapped)  # the names that the user has given to columns
        self.consulted: set[int] = set()  # by a filter, for classes, or as a sign of a recapture
        self.notes: list[str] = []
        self._recoded: dict[int, Cells] = {}
        self._words: dict[int, Words] = {}

    @property
    def unused(self) -> list[int]:
        """Not those that the user has asked to leave out."""
        taken = {*self.names, *self._ignored, *self.consulted}
        return [position for position in range(len(self.headers)) if position not in taken]

    def has(self, *names: str) -> bool:
        return any(name in self.names.values() for name in names)

    def position(self, name: str) -> int:
        return next(position for position, own in self.names.items() if own == name)

    def as_read(self, position: int) -> Cells:
        return self._sheet.body[:, position]

    def cells(self, position: int) -> Cells:
        return self._recoded[position] if position in self._recoded else self.as_read(position)

    def words(self, position: int) -> Words:
        """Of an unused column, once any recoding is done."""
        if position not in self._words:
            self._words[position] = Words.of(self.cells(position))
        return self._words[position]

    def find(self, name: str) -> int | None:
        """By tagback's name or by the header, with or without the event before it: release_site finds site."""
        key, event = header_key(name), self.event
        for wanted in dict.fromkeys([key, event + key, key.removeprefix(event)]):
            found = [position for position, own in self.names.items() if header_key(own) == wanted]
            found = found or [position for position, it in enumerate(self.headers) if header_key(it) == wanted]
            if not found and wanted == "releaselength":
                lengths = set(map(header_key, length_headers(bare=event == "release")))
                found = [position for position, it in enumerate(self.headers) if header_key(it) in lengths]
            if len(found) > 1:
                rivals = listing(repr(self.headers[position]) for position in found)
                raise InputError(f"{self.name}: the columns {rivals} could each be '{name}'. Name one, or rename one.")
            if found:
                return found[0]
        return None

    def take(self, position: int, name: str, because: str, cells: Cells | None = None) -> None:
        header = self.headers[position]
        self.names[position] = name
        self._recoded[position] = self.cells(position) if cells is None else cells
        undo = self.origin.hint(f"ignore={header}" if name == "fate" else f"columns.{name}=HEADER")
        self.notes.append(f"{self.name}: read '{header}' as {name}, because {because}. If that is wrong, {undo}.")

    def give_up(self, name: str, because: str) -> None:
        position = self.position(name)
        del self.names[position]
        self.notes.append(f"{self.name}: '{self.headers[position]}' {because}.")

    def recode(self, position: int, labels: Mapping[str, Cell]) -> set[str]:
        """Gives the labels that were found."""
        codes, distinct = pd.factorize(self.cells(position))
        keys = [value_key(cell) for cell in distinct]
        keys = [
            key if key in labels or not key or is_unreadable(cell) else ANY_OTHER
            for key, cell in zip(keys, distinct, strict=True)
        ]
        new = (labels.get(key, cell) for key, cell in zip(keys, distinct, strict=True))
        self._recoded[position] = np.fromiter(new, object, len(keys))[codes]
        return set(keys) & set(labels)

    def numbers(self, position: int) -> Floats:
        """NaN where a cell holds none."""
        column = Column(self.headers[position], "number", blanks=True, lenient=True)
        sheet = replace(self._sheet, columns={column.name: self.cells(position)})
        return np.asarray(Converter(sheet, [column]).series(column), float)

    def table(self) -> Table:
        """The columns that have a meaning, interpreted."""
        columns = {name: self.cells(position) for position, name in sorted(self.names.items())}
        notes = [note for note in self._sheet.notes if not note.startswith((f"{self.name}: read '", self._unused))]
        return to_table(replace(self._sheet, columns=columns, notes=notes), self.schema)

    def column_notes(self) -> list[str]:
        """To be called last, when it is known what became of every column."""
        renamed = [
            f"'{self.headers[position]}' as {name}"
            for position, name in self.names.items()
            if name in self._sheet.columns and header_key(self.headers[position]) != header_key(name)
            if not any(f"' as {name}, because" in note for note in self.notes)
        ]
        notes = [f"{self.name}: read {listing(renamed, 30)}."] * bool(renamed)
        return notes + self.notes + [f"{self._unused} {self._unused_headers}."] * bool(self._unused_headers)

    def missing(self, name: str, purpose: str, example: str = "HEADER") -> InputError:
        unused = f" It also has {self._unused_headers}." * bool(self._unused_headers)
        return InputError(
            f"{self.name}: needs the column '{name}', {purpose}.{unused} "
            f"If it has another name, {self.origin.hint(f'columns.{name}={example}')}."
        )

    @property
    def _unused(self) -> str:
        return f"{self.name}: {UNUSED}"

    @property
    def _unused_headers(self) -> str:
        shown = (it for it in self.unused if self.headers[it] != f"column {it + 1}" or (self.cells(it) != "").any())
        return listing((self.headers[position] for position in shown), 30)
