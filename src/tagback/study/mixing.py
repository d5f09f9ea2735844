"""For how many steps the fish of each release have not yet mixed with the rest."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Ints
from tagback.errors import InputError, suggestion
from tagback.study.calendar import UNITS
from tagback.study.consistency import first
from tagback.study.data import Data
from tagback.study.parameter import Rule, label_keys, pick_cells
from tagback.study.pooling import release_names
from tagback.tables import Column, Schema, Table, read_table

SCHEMA = Schema("mixing", tuple(Column(unit, "age", required=False, blanks=True) for unit in UNITS), "keep")


def parse_mixing(given: Any, data: Data, where: str, folder: Path | None) -> tuple[Ints, tuple[Table, ...]]:
    """The steps for each row of the releases, and any table that they were read from."""
    calendar, frame = data.span.calendar, data.releases.frame
    entries, tables = _entries(given, where, folder)
    if not entries:
        return np.full(len(frame), calendar.duration(given, where, 0)), ()
    rows = frame.drop(columns=["released", "_dates", "_release"])
    rows = rows.assign(**{new: rows[old] for old, new in release_names(calendar).items() if old in rows})
    rows = rows.assign(area=rows.release_area) if data.areas.named else rows
    keys = {name: label_keys(rows, name) for name in rows.columns}
    steps, rest = np.full(len(rows), -1), None
    for place, entry in entries.items():
        picks = pick_cells({key: value for key, value in entry.items() if key not in UNITS})
        for name in picks.keys() - keys.keys():
            raise InputError(f"{place}: the releases have no column '{name}'. {suggestion(name, [*UNITS, *keys])}")
        length = calendar.duration({key: entry[key] for key in UNITS if key in entry}, place, 0)
        picked = Rule(picks, length, length, place).matches(keys, len(rows))
        if not picked.any():
            raise InputError(f"{place}: picks out no release.")
        if not picks and rest is None:
            rest = length
        elif not picks or first(picked & (steps >= 0) & (steps != length)) is not None:
            raise InputError(f"{place}: picks out a release that an earlier entry has given another mixing period.")
        else:
            steps[picked] = length
    return np.where(steps < 0, rest or 0, steps), tables


def _entries(given: Any, where: str, folder: Path | None) -> tuple[dict[str, Mapping[str, Any]], tuple[Table, ...]]:
    """By their place in the file; none if one duration holds for all releases."""
    named = isinstance(given, str) and "." in given and not given.replace(".", "").isdecimal()
    if named or isinstance(given, Path | pd.DataFrame) or (isinstance(given, Mapping) and "file" in given):
        table = read_table(given, SCHEMA, folder)
        if table.frame.empty:
            raise InputError(f"{table.name}: the table has no rows.")
        rows = enumerate(table.frame.astype(object).to_dict("records"))
        return {table.where(i): {str(k): v for k, v in row.items() if pd.notna(v)} for i, row in rows}, (table,)
    if isinstance(given, list | tuple) and all(isinstance(entry, Mapping) for entry in given):
        return {f"{where}, entry {i + 1}": entry for i, entry in enumerate(given)}, ()
    return {}, ()
