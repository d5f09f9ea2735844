"""One of the user's tables with all its columns, used or not, before its cells are interpreted."""

import re
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, listing, suggestion
from tagback.records.reading.measurements import are_codes, in_another_unit, without_units
from tagback.records.reading.schemas import length_keys
from tagback.tables import Column, Schema, Source, Table
from tagback.tables.convert import FLAGS, Converter
from tagback.tables.headings import Headings, header_key
from tagback.tables.labels import cell_key, exact_key
from tagback.tables.read import to_table
from tagback.tables.sheet import UNUSED, find_table, read_grid
from tagback.tables.source import parse_source
from tagback.tables.text import Cell, Cells, is_blank, text_key
from tagback.tables.unreadable import ERROR, is_unreadable

ANY_OTHER = "*"
YES_OR_NO = FLAGS | dict.fromkeys(("x", "j", "si", "sí", "sì", "sim", "tak", "kyllä", "да", "是", "✓", "-1"), True)
YES_OR_NO |= dict.fromkeys(("nei", "nej", "nee", "não", "nao", "nie", "ei", "нет", "否", "none"), False)


def spaced(header: str) -> str:
    """In lower case, with its words apart."""
    return " ".join(re.split(r"[_. ]+", text_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header)))).strip(" ?")


def no_such_column(where: str, column: str, exports: Sequence["Export"]) -> InputError:
    headers = dict.fromkeys(header for export in exports for header in export.headers)
    names = " or ".join(dict.fromkeys(export.name for export in exports))
    return InputError(f"{where}: there is no such column in {names}. {suggestion(column, headers)}")


class Words:
    """A column as its distinct values in lower case, so that each is judged once."""

    def __init__(self, codes: Ints, distinct: list[str]) -> None:
        self.codes, self.distinct, self.filled = codes, distinct, set(distinct) - {"", ERROR}

    @classmethod
    def of(cls, cells: Cells) -> "Words":
        codes, distinct = pd.factorize(cells)
        words = ["" if is_blank(it) else ERROR if is_unreadable(it) else str(it).lower() for it in distinct.tolist()]
        return cls(codes, words)

    def among(self, rows: Mask | Ints | slice) -> "Words":
        codes, own = pd.factorize(self.codes[rows])
        return Words(codes, [self.distinct[code] for code in own.tolist()])

    @property
    def are_flags(self) -> bool:
        return bool(self.filled) and self.filled <= YES_OR_NO.keys()

    @cached_property
    def marked(self) -> Mask:
        """Neither blank nor a no."""
        return self.where([bool(word) and YES_OR_NO.get(word, True) for word in self.distinct])

    @property
    def blank(self) -> Mask:
        return self.where([not word for word in self.distinct])

    @property
    def denied(self) -> Mask:
        """A no."""
        return self.where([YES_OR_NO.get(word) is False for word in self.distinct])

    def usual(self, rows: Mask) -> Mask:
        """The cells that hold the value which most of these rows have, such as "at large"; none if there is none."""
        counts = np.bincount(self.codes[rows], minlength=len(self.distinct))
        return self.where((counts > rows.sum() / 2).tolist())

    def where(self, answers: list[bool]) -> Mask:
        return np.array(answers, bool)[self.codes]


class Export:
    """Columns are known by their positions. `names` holds the role of each that has one."""

    def __init__(self, source: Source, schema: Schema, folder: Path | None, event: str) -> None:
        self.origin = parse_source(source, schema.name, folder, ["date_order"])
        self.schema, self.event = schema, event
        headings = Headings(schema, self.origin)
        sheet = find_table(read_grid(headings), headings)
        # Only the body is needed from here on, and a large table should not be held twice.
        self._sheet = replace(sheet, grid=replace(sheet.grid, cells=np.empty((0, 0), object)), columns={})
        self.name, self.headers = sheet.grid.name, sheet.headers
        self.names, self._ignored = headings.match(sheet.headers, sheet.where)
        self.chosen = set(headings.mapped)  # the names that the user has given to columns
        self.consulted: set[int] = (
            set()
        )  # by a filter, for classes, or as a sign of some kind of event; that is no role
        self.renamed = set(self.names)  # the columns whose headers tell their roles
        self.notes: list[str] = []
        self.beside: Export | None = None  # the other table of the same records
        self._absent: list[int] = []  # columns that cannot be named here
        self._recoded: dict[int, Cells] = {}
        self._words: dict[int, Words] = {}

    @property
    def size(self) -> int:
        return len(self._sheet.rows)

    @property
    def rows(self) -> Ints:
        """As a spreadsheet numbers them."""
        return self._sheet.rows

    @property
    def without_role(self) -> list[int]:
        """Not those that the user has asked to leave out."""
        taken = {*self.names, *self._ignored}
        return [position for position in range(len(self.headers)) if position not in taken]

    @property
    def unused(self) -> list[int]:
        return [position for position in self.without_role if position not in self.consulted]

    @property
    def worded(self) -> list[int]:
        """The columns whose words may say what became of a fish, even if they also name its group or its fishery."""
        labels = {column.name for column in self.schema.columns if column.kind == "label"}
        roles = [at for at, name in self.names.items() if name in labels and name != "fate" and "_area" not in name]
        return sorted([*self.without_role, *roles])

    @property
    def lengths(self) -> list[int]:
        """The columns of lengths that have no role."""
        headers = length_keys(bare=True)
        return [position for position in self.without_role if header_key(self.headers[position]) in headers]

    def part(self, rows: Ints | slice) -> "Export":
        """These rows. The part shares its roles and notes with the whole."""
        part = copy(self)
        part._sheet = replace(self._sheet, rows=self.rows[rows], body=self._sheet.body[rows])
        part._recoded = {position: cells[rows] for position, cells in self._recoded.items()}
        part._words = {position: words.among(rows) for position, words in self._words.items()}
        return part

    def read_as(self, schema: Schema, event: str, names: Mapping[int, str]) -> "Export":
        """The same cells, with other roles. Columns that are empty here belong to the other rows of the table."""
        other = copy(self)
        other.schema, other.event, other.names = schema, event, dict(names)
        empty = [position for position in other.without_role if (other.cells(position) == "").all()]
        other._ignored, other._absent = [*self._ignored, *empty, *(self.names.keys() - names.keys())], empty
        return other

    def stacked(self, blocks: Sequence[tuple[Ints, Mapping[int, int | None]]], used_up: Collection[int]) -> "Export":
        """Each block is some of the rows, in which certain columns take their cells from others, or are blank."""
        bodies = []
        for rows, sources in blocks:
            bodies.append(body := self._sheet.body[rows])
            for position, source in sources.items():
                body[:, position] = "" if source is None else body[:, source]
        long = copy(self)
        numbers = np.concatenate([self.rows[rows] for rows, _ in blocks])
        long._sheet = replace(self._sheet, rows=numbers, body=np.concatenate(bodies))
        long._ignored, long._words = [*self._ignored, *used_up], {}
        return long

    def add(self, header: str, cells: Cells, source: str) -> None:
        """A column from another table."""
        if (own := self.find(header)) is not None and own not in self._ignored:
            raise InputError(
                f"{source}: gives '{header}', which {self.name} has already. To replace that column, "
                f"{self.origin.hint(f'ignore={self.headers[own]}')}."
            )
        self.headers = [*self.headers, header]
        self._absent = [*self._absent, *([] if own is None else [own])]
        self._sheet = replace(self._sheet, body=np.column_stack([self._sheet.body, cells]))
        groups = tuple(column for column in self.schema.columns if column.required)
        self.match(replace(self.schema, columns=groups), {len(self.headers) - 1: header})

    def match(self, schema: Schema, headers: Mapping[int, str]) -> None:
        """Give the roles that are still open to the columns that would have them under these headers."""
        wanted = replace(schema, columns=tuple(column for column in schema.columns if not self.has(column.name)))
        free = [position for position in self.without_role if position in headers]
        headings = Headings(wanted, replace(self.origin, settings={}))
        for place, name in headings.match([headers[position] for position in free], self._sheet.where)[0].items():
            self.names[free[place]] = name
            self.renamed.add(free[place])

    def has(self, *names: str) -> bool:
        return any(name in self.names.values() for name in names)

    def position(self, name: str) -> int:
        return next(position for position, own in self.names.items() if own == name)

    def as_read(self, position: int) -> Cells:
        return self._sheet.body[:, position]

    def cells(self, position: int) -> Cells:
        return self._recoded[position] if position in self._recoded else self.as_read(position)

    def is_recoded(self, position: int) -> bool:
        return position in self._recoded

    def words(self, position: int) -> Words:
        if position not in self._words:
            self._words[position] = Words.of(self.cells(position))
        return self._words[position]

    def find(self, name: str) -> int | None:
        """By tagback's name or by the header, with or without the event before it: release_site finds site."""
        key, event = header_key(name), self.event
        for wanted in dict.fromkeys([key, event + key, key.removeprefix(event)]):
            found = [position for position, own in self.names.items() if header_key(own) == wanted]
            found = found or [position for position, it in enumerate(self.headers) if header_key(it) == wanted]
            found = [position for position in found if position not in self._absent]
            if not found and wanted == "releaselength":
                lengths = length_keys(bare=event == "release")
                found = [position for position, it in enumerate(self.headers) if header_key(it) in lengths]
            if len(found) > 1:
                rivals = listing(repr(self.headers[position]) for position in found)
                raise InputError(f"{self.name}: the columns {rivals} could each be '{name}'. Name one, or rename one.")
            if found:
                return found[0]
        return None

    def name_for(self, position: int, word: str) -> str:
        """By which a setting reaches this word of this column, and not the same one in the other table."""
        header, other = self.headers[position], self.beside
        if other and header in other.headers and word in other.words(other.headers.index(header)).distinct:
            return f"{self.event}_{header}"
        return header

    def take(self, position: int, name: str, because: str, cells: Cells | None = None) -> None:
        header = self.headers[position]
        self.names[position] = name
        if cells is not None:
            self._replace(position, cells)
        undo = self.origin.hint(f"ignore={header}" if name == "fate" else f"columns.{name}=HEADER")
        self.notes.append(f"{self.name}: read '{header}' as {name}, because {because}. If that is wrong, {undo}.")

    def give_up(self, name: str, because: str) -> None:
        position = self.position(name)
        del self.names[position]
        self.renamed.discard(position)
        self.notes.append(f"{self.name}: '{self.headers[position]}' {because}.")

    def holds_tags(self, position: int) -> bool:
        return self.names.get(position, "").removeprefix("recapture_") in ("tag", "tag2")

    def recode(self, position: int, labels: Mapping[str, Cell]) -> set[str]:
        """Gives the labels that were found. One that is spelt just as the cell is comes before any other spelling."""
        codes, distinct = pd.factorize(self.cells(position))
        header = self.headers[position]
        alike = {} if self.holds_tags(position) else {cell_key(label, header): label for label in labels}

        def label_of(cell: Cell) -> str | None:
            text = exact_key(cell)
            if text in labels:
                return text
            return alike.get(cell_key(cell, header), ANY_OTHER if text and not is_unreadable(cell) else None)

        found = [label_of(cell) for cell in distinct.tolist()]
        new = (cell if key is None else labels.get(key, cell) for key, cell in zip(found, distinct, strict=True))
        self._replace(position, np.fromiter(new, object, len(found))[codes])
        return set(labels).intersection(found)

    def numbers(self, position: int) -> Floats:
        """NaN where a cell holds none, or is in another unit than the others."""
        column = Column(self.headers[position], "number", blanks=True, lenient=True)
        cells, units = without_units(self.cells(position))
        values = np.array(Converter(replace(self._sheet, columns={column.name: cells}), [column]).series(column), float)
        values[in_another_unit(values, units, column.name)] = np.nan
        return values

    def measures(self, position: int) -> Floats:
        """Also NaN where a cell holds a code for a missing value."""
        values = self.numbers(position)
        return np.where(are_codes(values, self.names.get(position, self.headers[position])), np.nan, values)

    def table(self) -> Table:
        """The columns that have a role, interpreted."""
        columns = {name: self.cells(position) for position, name in sorted(self.names.items())}
        notes = [note for note in self._sheet.notes if not note.startswith((f"{self.name}: read '", self._unused))]
        table = to_table(replace(self._sheet, columns=columns, notes=notes), self.schema)
        frame = table.frame
        if "release_length" in frame:
            frame = frame.assign(release_length=self.measures(self.position("release_length")))
        if "release_age" in frame:
            coded = are_codes(frame.release_age.to_numpy(float, na_value=np.nan), "age")
            frame = frame.assign(release_age=frame.release_age.mask(coded))
        return table.with_frame(frame)

    def column_notes(self, other: "Export | None" = None) -> list[str]:
        """To be called last, when each column's use is known, here and in any `other` part of the same table."""
        other = other or self
        renamed = [
            f"'{self.headers[position]}' as {name}"
            for position, name in (other.names | self.names).items()
            if position in self.renamed and header_key(self.headers[position]) != header_key(name)
        ]
        notes = [f"{self.name}: read {listing(renamed, 30)}."] * bool(renamed) + self.notes
        unused = {*self.unused, *other.unused} - {*self.names, *other.names}
        if headers := self._headers_of(sorted(unused)):
            notes.append(f"{self._unused} {headers}.")
        return notes

    def missing(self, name: str, purpose: str, example: str = "HEADER") -> InputError:
        unused = f" It also has {headers}." if (headers := self._headers_of(self.unused)) else ""
        return InputError(
            f"{self.name}: needs the column '{name}', {purpose}.{unused} "
            f"If it has another name, {self.origin.hint(f'columns.{name}={example}')}."
        )

    @property
    def _unused(self) -> str:
        return f"{self.name}: {UNUSED}"

    def _headers_of(self, positions: Sequence[int]) -> str:
        shown = (it for it in positions if self.headers[it] != f"column {it + 1}" or (self.cells(it) != "").any())
        return listing((self.headers[position] for position in shown), 30)

    def _replace(self, position: int, cells: Cells) -> None:
        self._recoded[position] = cells
        self._words.pop(position, None)
