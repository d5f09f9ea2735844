"""For how long the fish of each release have not yet mixed with the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, suggestion
from tagback.study.calendar import DAY, Calendar, whole_days
from tagback.study.data import Data
from tagback.study.parameter import Rule, label_keys, pick_cells
from tagback.study.pooling import release_names
from tagback.tables import Column, Schema, Table, read_table

UNITS = ("years", "periods", "days")
SCHEMA = Schema("mixing", tuple(Column(unit, "age", required=False, blanks=True) for unit in UNITS), "keep")


@dataclass(frozen=True)
class Mixing:
    """For each row of the releases: so many steps from the one of release, or so many days from each fish's own."""

    steps: Ints
    days: Ints
    tables: tuple[Table, ...] = ()  # from which it was read

    def __bool__(self) -> bool:
        return bool(self.steps.any() or self.days.any())

    def covers(self, row: Ints, elapsed: Ints, years_at_liberty: Floats) -> Mask:
        """Whether fish of these rows have yet to mix."""
        return (elapsed < self.steps[row]) | (years_at_liberty < self.days[row] * DAY)


def parse_mixing(given: Any, data: Data, where: str, folder: Path | None) -> Mixing:
    calendar, frame = data.span.calendar, data.releases.frame
    entries, tables = _entries(given, where, folder)
    if not entries:
        steps, days = mixing_period(given, calendar, where)
        return Mixing(np.full(len(frame), steps), np.full(len(frame), days))
    rows = frame.drop(columns=["released", "_dates", "_release"])
    rows = rows.assign(**{new: rows[old] for old, new in release_names(calendar).items() if old in rows})
    rows = rows.assign(area=rows.release_area) if data.areas.named else rows
    keys = {name: label_keys(rows, name) for name in rows.columns}
    periods, is_set, rest = np.zeros((len(rows), 2), np.int64), np.zeros(len(rows), bool), None
    for place, entry in entries.items():
        picks = pick_cells({key: value for key, value in entry.items() if key not in UNITS})
        for name in picks.keys() - keys.keys():
            raise InputError(f"{place}: the releases have no column '{name}'. {suggestion(name, [*UNITS, *keys])}")
        period = mixing_period({key: entry[key] for key in UNITS if key in entry}, calendar, place)
        picked = Rule(picks, 0, 0, place).matches(keys, len(rows))
        if not picked.any():
            raise InputError(f"{place}: picks out no release.")
        if not picks and rest is None:
            rest = period
        elif not picks or (periods[picked & is_set] != period).any():
            raise InputError(f"{place}: picks out a release that an earlier entry has given another mixing period.")
        else:
            periods[picked], is_set[picked] = period, True
    periods[~is_set] = rest or (0, 0)
    return Mixing(periods[:, 0], periods[:, 1], tables)


def mixing_period(given: object, calendar: Calendar, where: str) -> tuple[int, int]:
    """Its steps and its days, of which one is 0."""
    if isinstance(given, Mapping) and list(given) == ["days"]:
        return 0, whole_days(given["days"], where, least=0)
    return calendar.duration(given, where, 0, ", or of days as in { days = 90 }"), 0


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
