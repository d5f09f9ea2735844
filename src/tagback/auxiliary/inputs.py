"""Reading an experiment's tables, and keeping the notes that the user must see."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, listing
from tagback.model.places import describe
from tagback.study.consistency import first
from tagback.tables import Schema, Source, Table, label_key, read_table
from tagback.tables.arguments import what
from tagback.tables.source import parse_source

Cell: TypeAlias = dict[Any, Any]  # such as {"year": 2003, "fishery": "longline"}
MOST_REASONS = 5
INDEX = ("year", "age", "fishery")


class Inputs:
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
        if isinstance(file := parse_source(source, schema.name).file, Path):
            self._sources.append(file.resolve())
        frame = table.frame.copy()
        for name in frame.columns.difference([column.name for column in schema.columns if column.kind != "label"]):
            labels = frame[name].dropna().unique().tolist()
            frame[name] = frame[name].map(
                {it: self._spellings.setdefault((name, label_key(it, name)), it) for it in labels}
            )
        return table.with_frame(frame)

    def added_over(self, table: Table, used: Iterable[str]) -> None:
        """Say which of a table's columns play no part."""
        if spare := list(table.frame.columns.difference(list(used), sort=False)):
            self.note(f"{table.name}: rows are counted together whatever their {listing(spare)}.")

    def result(self, name: str, title: str, table: pd.DataFrame, **details: pd.DataFrame) -> SideResult:
        return SideResult(name, title, table, details, self.notes, _sources=tuple(self._sources))

    def nothing_to_estimate(self) -> InputError:
        return InputError("\n".join(["Nothing can be estimated from these data.", *self.notes[-MOST_REASONS:]]))


def present(names: Iterable[str], *frames: pd.DataFrame) -> list[str]:
    """Those of the columns that all the frames have."""
    return [name for name in names if all(name in frame for frame in frames)]


def split(frame: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[Cell, pd.DataFrame]]:
    """The rows of each cell, by year and age and then as they come; without keys, all rows as one cell."""
    if not keys:
        yield {}, frame
        return
    frame = frame.sort_values([key for key in ("year", "age") if key in keys], kind="stable")
    for labels, rows in frame.groupby(list(keys), sort=False):
        yield dict(zip(keys, labels, strict=True)), rows


def within(frame: pd.DataFrame, cell: Mapping[Any, Any]) -> pd.DataFrame:
    """The rows that agree with a cell, in whichever of its columns they have."""
    for key in present(cell, frame):
        frame = frame[frame[key] == cell[key]]
    return frame


def refuse_excess(table: Table, part: str, whole: str) -> None:
    frame = table.frame
    if (row := first(frame[part] > frame[whole])) is not None:
        raise table.error(row, f"{part} ({frame[part].iloc[row]:g}) is more than {whole} ({frame[whole].iloc[row]:g}).")


def refuse_repeats(table: Table, keys: Sequence[str]) -> None:
    repeated = table.frame.duplicated(keys) if keys else [position > 0 for position in range(len(table.frame))]
    if (row := first(repeated)) is not None:
        raise table.error(row, f"an earlier row has the same {listing(keys) or 'year and fishery'}. Give each once.")


def refuse_blanks(table: Table, names: Iterable[str]) -> None:
    for name in names:
        if (row := first(table.frame[name].isna())) is not None:
            raise table.error(row, f"{name} is empty.")


def refuse_tag_counts(table: Table, name: str) -> None:
    if (row := first(~table.frame[name].isin([1, 2]))) is not None:
        raise table.error(row, f"{name} is the number on one fish, 1 or 2, not {table.frame[name].iloc[row]:g}.")


def fishery_label(fishery: str | None, *tables: Table) -> Cell:
    """The column that the option adds to every row of the estimates."""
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
