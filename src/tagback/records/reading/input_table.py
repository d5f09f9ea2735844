"""One of the user's tables with all its columns, used or not, before its cells are interpreted."""

from collections.abc import Collection, Mapping, Sequence, Set
from copy import copy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, listing, suggestion
from tagback.records.reading.column_words import ColumnWords
from tagback.records.reading.measurements import are_missing_codes, in_another_unit, split_units
from tagback.records.reading.schemas import length_header_keys
from tagback.tables import Column, Schema, Source, Table
from tagback.tables.convert import Converter
from tagback.tables.headings import Headings, header_key
from tagback.tables.labels import cell_key, exact_key
from tagback.tables.read import to_table
from tagback.tables.sheet import UNUSED, find_table, read_grid
from tagback.tables.source import parse_source
from tagback.tables.text import Cell, Cells
from tagback.tables.unreadable import is_unreadable

ANY_OTHER = "*"  # in `recode` and `events`, stands for all labels that are not listed
MOST_HEADERS_LISTED = 30  # in one message


class InputTable:
    """A table as the user gave it, and what has been found out about its columns, which are known by position.

    A column is used in one of two ways. It may have a *role*, which is the name of a column of the schema, such as
    release_date. Or a filter, a class or a rule on the kinds of event reads it, and says so with `mark_used`. The user
    is told of every column that is used in neither way.

    `subset`, `with_roles` and `stacked` give further views of one file. All share its notes and its marks of use, so
    that the file gets one list of unused columns. All but `with_roles` share its roles too.
    """

    def __init__(self, source: Source, schema: Schema, folder: Path | None, event: str) -> None:
        self.origin = parse_source(source, schema.name, folder, ["date_order"])
        self.schema = schema
        self.event = event  # "release" or "recapture": the one that a bare header such as "date" is about
        headings = Headings(schema, self.origin)
        sheet = find_table(read_grid(headings), headings)
        # Only the body is needed from here on, and a large table should not be held twice.
        self._sheet = replace(sheet, grid=replace(sheet.grid, cells=np.empty((0, 0), object)), columns={})
        self.name = sheet.grid.name
        self.headers = sheet.headers
        self.roles, self._ignored = headings.match(sheet.headers, sheet.where)
        self.roles_set_by_user = set(headings.mapped)
        self.known_by_header = set(self.roles)  # the other columns with a role are known by their cells
        self.notes: list[str] = []
        self.other_table: InputTable | None = None  # that of the recaptures, or of the releases
        self._marked_used: set[int] = set()
        self._hidden: list[int] = []  # columns that `find` passes over
        self._recoded: dict[int, Cells] = {}
        self._words: dict[int, ColumnWords] = {}

    # Rows and cells

    @property
    def size(self) -> int:
        return len(self._sheet.rows)

    @property
    def row_numbers(self) -> Ints:
        """The number of each row, as a spreadsheet shows it."""
        return self._sheet.rows

    def original_cells(self, position: int) -> Cells:
        """A column's cells before any recoding."""
        return self._sheet.body[:, position]

    def cells(self, position: int) -> Cells:
        return self._recoded[position] if self.is_recoded(position) else self.original_cells(position)

    def words(self, position: int) -> ColumnWords:
        if position not in self._words:
            self._words[position] = ColumnWords.from_cells(self.cells(position))
        return self._words[position]

    def numbers(self, position: int) -> Floats:
        """A column as numbers, with NaN where a cell holds none, or is in another unit than the others."""
        column = Column(self.headers[position], "number", blanks=True, lenient=True)
        cells, units = split_units(self.cells(position))
        converter = Converter(replace(self._sheet, columns={column.name: cells}), [column])
        values = np.array(converter.series(column), float)
        values[in_another_unit(values, units, column.name)] = np.nan
        return values

    def measurements(self, position: int) -> Floats:
        """A column's `numbers`, with NaN also where a cell holds a code for a missing value, such as -99."""
        values = self.numbers(position)
        name = self.roles.get(position, self.headers[position])
        return np.where(are_missing_codes(values, name), np.nan, values)

    def to_table(self) -> Table:
        """The columns that have a role, under its name, and converted to the types of the schema."""
        columns = {role: self.cells(position) for position, role in sorted(self.roles.items())}
        about_columns = (f"{self.name}: read '", f"{self.name}: {UNUSED}")  # `column_notes` replaces these
        notes = [note for note in self._sheet.notes if not note.startswith(about_columns)]
        table = to_table(replace(self._sheet, columns=columns, notes=notes), self.schema)
        frame = table.frame
        if "release_length" in frame:
            frame = frame.assign(release_length=self.measurements(self.position("release_length")))
        if "release_age" in frame:
            missing = are_missing_codes(frame.release_age.to_numpy(float, na_value=np.nan), "age")
            frame = frame.assign(release_age=frame.release_age.mask(missing))
        return table.with_frame(frame)

    # Finding columns

    def has(self, *roles: str) -> bool:
        """Whether some column has any of these roles."""
        return any(role in self.roles.values() for role in roles)

    def position(self, role: str) -> int:
        return next(position for position in self.roles if self.roles[position] == role)

    def holds_tags(self, position: int) -> bool:
        return self.roles.get(position, "").removeprefix("recapture_") in ("tag", "tag2")

    def find(self, name: str) -> int | None:
        """The column that an option names, by role or by header. The event may be left off: release_site finds site."""
        key = header_key(name)
        for variant in dict.fromkeys([key, self.event + key, key.removeprefix(self.event)]):
            positions = self._columns_with_key(variant)
            if len(positions) > 1:
                rivals = listing(repr(self.headers[position]) for position in positions)
                raise InputError(f"{self.name}: the columns {rivals} could each be '{name}'. Name one, or rename one.")
            if positions:
                return positions[0]
        return None

    def _columns_with_key(self, key: str) -> list[int]:
        by_role = [position for position, role in self.roles.items() if header_key(role) == key]
        positions = [position for position in by_role or self._columns_headed({key}) if position not in self._hidden]
        if not positions and key == "releaselength":
            return self._columns_headed(length_header_keys(bare=self.event == "release"))
        return positions

    def _columns_headed(self, keys: Collection[str]) -> list[int]:
        return [position for position, header in enumerate(self.headers) if header_key(header) in keys]

    def name_in_settings(self, position: int, word: str) -> str:
        """The name by which a setting reaches this word of this column, and not the same one in the other table."""
        header, other = self.headers[position], self.other_table
        if other and header in other.headers and word in other.words(other.headers.index(header)).distinct:
            return f"{self.event}_{header}"
        return header

    @property
    def without_role(self) -> list[int]:
        """The columns that have no role, apart from those that the user has asked to ignore."""
        taken = {*self.roles, *self._ignored}
        return [position for position in range(len(self.headers)) if position not in taken]

    @property
    def marked_used(self) -> Set[int]:
        """The columns that `mark_used` has been called for so far, on any view of this file."""
        return self._marked_used

    @property
    def unused(self) -> list[int]:
        """The columns without a role that nothing has used so far."""
        return [position for position in self.without_role if position not in self._marked_used]

    @property
    def descriptive_columns(self) -> list[int]:
        """The columns whose words may say what became of a fish: those without a role, the groups and the fishery."""
        labels = {column.name for column in self.schema.columns if column.kind == "label"}
        groups = {role for role in labels if role != "fate" and "_area" not in role}
        with_role = [position for position, role in self.roles.items() if role in groups]
        return sorted([*self.without_role, *with_role])

    @property
    def length_columns(self) -> list[int]:
        """The columns of lengths that have no role."""
        keys = length_header_keys(bare=True)
        return [position for position in self.without_role if header_key(self.headers[position]) in keys]

    # Changing columns and their use

    def mark_used(self, position: int) -> None:
        """Record that a column has had an effect, so that it is not reported as unused."""
        self._marked_used.add(position)

    def match_headers(self, schema: Schema, headers: Mapping[int, str]) -> None:
        """Give the roles that are still open to the columns that would have them under these headers."""
        open_roles = replace(schema, columns=tuple(column for column in schema.columns if not self.has(column.name)))
        candidates = [position for position in self.without_role if position in headers]
        headings = Headings(open_roles, replace(self.origin, settings={}))
        matches, _ = headings.match([headers[position] for position in candidates], self._sheet.where)
        for index, role in matches.items():
            self.roles[candidates[index]] = role
            self.known_by_header.add(candidates[index])

    def assign_role(self, position: int, role: str, because: str, cells: Cells | None = None) -> None:
        """Give a column a role for what its cells hold, and say so in a note. Any `cells` replace its own."""
        header = self.headers[position]
        self.roles[position] = role
        if cells is not None:
            self._replace_cells(position, cells)
        undo = self.origin.hint(f"ignore={header}" if role == "fate" else f"columns.{role}=HEADER")
        self.notes.append(f"{self.name}: read '{header}' as {role}, because {because}. If that is wrong, {undo}.")

    def remove_role(self, role: str, because: str) -> None:
        """Take a role from the column that has it, and say so in a note, in which `because` follows the header."""
        position = self.position(role)
        del self.roles[position]
        self.known_by_header.discard(position)
        self.notes.append(f"{self.name}: '{self.headers[position]}' {because}.")

    def add_column(self, header: str, cells: Cells, source_name: str) -> None:
        """Append a column that comes from another table. It may then be a grouping column."""
        existing = self.find(header)
        if existing is not None:
            if existing not in self._ignored:
                raise InputError(
                    f"{source_name}: gives '{header}', which {self.name} has already. To replace that column, "
                    f"{self.origin.hint(f'ignore={self.headers[existing]}')}."
                )
            self._hidden = [*self._hidden, existing]
        self.headers = [*self.headers, header]
        self._sheet = replace(self._sheet, body=np.column_stack([self._sheet.body, cells]))
        groups = tuple(column for column in self.schema.columns if column.required)
        self.match_headers(replace(self.schema, columns=groups), {len(self.headers) - 1: header})

    def recode(self, position: int, new_labels: Mapping[str, Cell]) -> set[str]:
        """Replace the old labels of a column by their new ones, and return the old labels that it held."""
        header = self.headers[position]
        by_any_spelling = {} if self.holds_tags(position) else {cell_key(label, header): label for label in new_labels}

        def old_label(cell: Cell) -> str | None:
            """The label that a cell matches. One that is spelt just as the cell is comes before any other spelling."""
            text = exact_key(cell)
            if text in new_labels:
                return text
            fallback = ANY_OTHER if text and not is_unreadable(cell) else None
            return by_any_spelling.get(cell_key(cell, header), fallback)

        codes, distinct = pd.factorize(self.cells(position))
        old_labels = [old_label(cell) for cell in distinct.tolist()]
        recoded = np.array(distinct, object)
        for code, label in enumerate(old_labels):
            if label is not None and label in new_labels:
                recoded[code] = new_labels[label]
        self._replace_cells(position, recoded[codes])
        return set(new_labels).intersection(old_labels)

    def is_recoded(self, position: int) -> bool:
        return position in self._recoded

    def _replace_cells(self, position: int, cells: Cells) -> None:
        self._recoded[position] = cells
        self._words.pop(position, None)

    # Further views of the same file

    def subset(self, rows: Ints | slice) -> "InputTable":
        """A view of these rows alone."""
        view = copy(self)
        view._sheet = replace(self._sheet, rows=self.row_numbers[rows], body=self._sheet.body[rows])
        view._recoded = {position: cells[rows] for position, cells in self._recoded.items()}
        view._words = {position: words.subset(rows) for position, words in self._words.items()}
        return view

    def with_roles(self, schema: Schema, event: str, roles: Mapping[int, str]) -> "InputTable":
        """A view of the same cells with other roles. Columns that are empty here belong to the file's other rows."""
        view = copy(self)
        view.schema, view.event = schema, event
        view.roles = dict(roles)
        empty = [position for position in view.without_role if (view.cells(position) == "").all()]
        view._ignored = [*self._ignored, *empty, *(self.roles.keys() - roles.keys())]
        view._hidden = empty
        return view

    def stacked(self, blocks: Sequence[tuple[Ints, Mapping[int, int | None]]], ignore: Collection[int]) -> "InputTable":
        """A view in long form, with these blocks one below the other.

        A block is some of the rows, and a mapping from the columns that change in it to those from which they take
        their cells. None there makes a column blank.
        """
        bodies = []
        for rows, sources in blocks:
            body = self._sheet.body[rows]
            for position, source in sources.items():
                body[:, position] = "" if source is None else body[:, source]
            bodies.append(body)
        row_numbers = np.concatenate([self.row_numbers[rows] for rows, _ in blocks])
        view = copy(self)
        view._sheet = replace(self._sheet, rows=row_numbers, body=np.concatenate(bodies))
        view._ignored = [*self._ignored, *ignore]
        view._words = {}
        return view

    # Messages

    def column_notes(self, other_view: "InputTable | None" = None) -> list[str]:
        """Notes on how the columns were read, and which were not used, here or in another view of the same file.

        To be called last, when the use of each column is known.
        """
        other_view = other_view or self
        roles = other_view.roles | self.roles
        renamed = [
            f"'{self.headers[position]}' as {role}"
            for position, role in roles.items()
            if position in self.known_by_header and header_key(self.headers[position]) != header_key(role)
        ]
        notes = [f"{self.name}: read {listing(renamed, MOST_HEADERS_LISTED)}."] if renamed else []
        notes += self.notes
        unused = {*self.unused, *other_view.unused} - roles.keys()
        if headers := self._list_headers(sorted(unused)):
            notes.append(f"{self.name}: {UNUSED} {headers}.")
        return notes

    def missing_column(self, role: str, purpose: str, example: str = "HEADER") -> InputError:
        """The error for a role that no column has."""
        headers = self._list_headers(self.unused)
        others = f" It also has {headers}." if headers else ""
        return InputError(
            f"{self.name}: needs the column '{role}', {purpose}.{others} "
            f"If it has another name, {self.origin.hint(f'columns.{role}={example}')}."
        )

    def _list_headers(self, positions: Sequence[int]) -> str:
        """These columns' headers in words, without any column that has neither a header nor a cell."""

        def is_void(position: int) -> bool:
            return self.headers[position] == f"column {position + 1}" and not (self.cells(position) != "").any()

        return listing((self.headers[position] for position in positions if not is_void(position)), MOST_HEADERS_LISTED)


def no_such_column(where: str, column: str, input_tables: Sequence[InputTable]) -> InputError:
    """The error for an option that names a column which none of these tables has."""
    headers = dict.fromkeys(header for input_table in input_tables for header in input_table.headers)
    names = " or ".join(dict.fromkeys(input_table.name for input_table in input_tables))
    return InputError(f"{where}: there is no such column in {names}. {suggestion(column, headers)}")
