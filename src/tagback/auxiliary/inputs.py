"""Reading an experiment's tables, and keeping the notes that the user must see."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, listing
from tagback.study.index import describe, first_true
from tagback.tables import Schema, Source, Table, label_key, read_table
from tagback.tables.arguments import what
from tagback.tables.source import parse_source

# The labels of the rows that give one estimate, such as {"year": 2003, "fishery": "longline"}.
Cell: TypeAlias = dict[Any, Any]
INDEX = ("year", "age", "fishery")  # the columns by which a reporting rate may be estimated apart
MOST_REASONS = 5  # notes that are quoted, when nothing can be estimated


class SideInputs:
    """The reader of one side experiment's tables. It gathers their sources, and the notes, for the result."""

    def __init__(self) -> None:
        self._notes: list[str] = []
        self._sources: list[Path] = []
        self._spellings: dict[tuple[str, str], object] = {}

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self._notes))

    def note(self, text: str, cell: Cell | None = None) -> None:
        self._notes.append(f"{describe(cell)}: {text}" if cell else text)

    def read(self, source: Source, schema: Schema, *, may_be_empty: bool = False) -> Table:
        """Read a table. Each label is spelt as it was where it first appeared, in this table or an earlier one."""
        table = read_table(source, schema)
        if table.frame.empty and not may_be_empty:
            raise InputError(f"{table.name}: the table has no rows.")
        self._notes += table.notes
        file = parse_source(source, schema.name).file
        if isinstance(file, Path):
            self._sources.append(file.resolve())
        frame = table.frame.copy()
        not_labels = [column.name for column in schema.columns if column.kind != "label"]
        for name in frame.columns.difference(not_labels):
            labels = frame[name].dropna().unique().tolist()
            spellings = {label: self._spellings.setdefault((name, label_key(label, name)), label) for label in labels}
            frame[name] = frame[name].map(spellings)
        return table.with_frame(frame)

    def note_unused_columns(self, table: Table, used: Iterable[str]) -> None:
        if unused := list(table.frame.columns.difference(list(used), sort=False)):
            self.note(f"{table.name}: rows are counted together whatever their {listing(unused)}.")

    def result(self, name: str, title: str, table: pd.DataFrame, **details: pd.DataFrame) -> SideResult:
        return SideResult(name, title, table, details, self.notes, _sources=tuple(self._sources))

    def nothing_to_estimate(self) -> InputError:
        """The error for an experiment that gives no estimate at all. The latest notes say why."""
        return InputError("\n".join(["Nothing can be estimated from these data.", *self.notes[-MOST_REASONS:]]))


def shared_columns(names: Iterable[str], *frames: pd.DataFrame) -> list[str]:
    """The `names` that are columns of all the frames."""
    return [name for name in names if all(name in frame for frame in frames)]


def by_cell(frame: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[Cell, pd.DataFrame]]:
    """Each cell with its rows, sorted by year and age and otherwise as they come. Without keys there is one cell."""
    if not keys:
        yield {}, frame
        return
    frame = frame.sort_values([key for key in ("year", "age") if key in keys], kind="stable")
    for labels, rows in frame.groupby(list(keys), sort=False):
        yield dict(zip(keys, labels, strict=True)), rows


def rows_in(frame: pd.DataFrame, cell: Mapping[Any, Any]) -> pd.DataFrame:
    """The rows that agree with a cell, in whichever of its columns they have."""
    for key in shared_columns(cell, frame):
        frame = frame[frame[key] == cell[key]]
    return frame


def omitting(cell: Cell, column: str) -> Cell:
    """The wider cell that has all these labels but one."""
    return {key: label for key, label in cell.items() if key != column}


def refuse_excess(table: Table, part: str, whole: str) -> None:
    """Refuse a row in which the column `part` is greater than the column `whole`."""
    frame = table.frame
    row = first_true(frame[part] > frame[whole])
    if row is not None:
        raise table.error(row, f"{part} ({frame[part].iloc[row]:g}) is more than {whole} ({frame[whole].iloc[row]:g}).")


def refuse_repeats(table: Table, keys: Sequence[str]) -> None:
    repeated = table.frame.duplicated(keys) if keys else [position > 0 for position in range(len(table.frame))]
    row = first_true(repeated)
    if row is not None:
        raise table.error(row, f"an earlier row has the same {listing(keys) or 'year and fishery'}. Give each once.")


def refuse_blanks(table: Table, names: Iterable[str]) -> None:
    for name in names:
        row = first_true(table.frame[name].isna())
        if row is not None:
            raise table.error(row, f"{name} is empty.")


def refuse_tag_counts(table: Table, name: str) -> None:
    """Refuse a row in which the column `name`, the number of tags on one fish, is neither 1 nor 2."""
    row = first_true(~table.frame[name].isin([1, 2]))
    if row is not None:
        raise table.error(row, f"{name} is the number on one fish, 1 or 2, not {table.frame[name].iloc[row]:g}.")


def fishery_label(fishery: str | None, *tables: Table) -> Cell:
    """The label that the option `fishery` adds to every row of the estimates; none if it is not given."""
    if fishery is None:
        return {}
    if not isinstance(fishery, str) and not pd.api.types.is_integer(fishery):
        raise InputError(f"fishery: must be a name, not {what(fishery)}.")
    if not str(fishery).strip():
        raise InputError("fishery: the name is empty.")
    for table in tables:
        if "fishery" in table.frame:
            raise InputError(f"fishery: {table.name} names its own fisheries. Drop the option, or that column.")
    return {"fishery": str(fishery).strip()}
