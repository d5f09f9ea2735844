"""The mixing period: for how long the fish of each release have not yet mixed with the rest."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, suggestion
from tagback.study.calendar import DAY, Calendar, parse_days
from tagback.study.data import Data
from tagback.study.index import label_keys
from tagback.study.parameter import Rule, pick_cells
from tagback.study.pooling import release_names
from tagback.tables import Column, Schema, Table, read_table

UNITS = ("years", "periods", "days")
# These are durations, not ages: the kind "age" is borrowed because it reads a whole number of 0 or more.
SCHEMA = Schema("mixing", tuple(Column(unit, "age", required=False, blanks=True) for unit in UNITS), "keep")

# Entries such as { release_year = 2020, days = 90 }, each under the name of its place in the file, for messages.
Entries: TypeAlias = dict[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Mixing:
    """The mixing period of each row of the releases, either in steps or in days."""

    steps: Ints  # counted from the step of release
    days: Ints  # counted from each fish's own date of release
    tables: tuple[Table, ...] = ()  # the table from which it was read, if any

    def __bool__(self) -> bool:
        """Whether any release has a mixing period."""
        return bool(self.steps.any() or self.days.any())

    def covers(self, row: Ints, steps_elapsed: Ints, years_at_liberty: Floats) -> Mask:
        """Whether fish from these rows of the releases have yet to mix."""
        return (steps_elapsed < self.steps[row]) | (years_at_liberty < self.days[row] * DAY)


def parse_mixing(given: Any, data: Data, where: str, folder: Path | None) -> Mixing:
    """The mixing periods from the setting `mixing`: a table, a list of entries, or one duration for all releases."""
    if _is_table(given):
        table = read_table(given, SCHEMA, folder)
        return Mixing(*_steps_and_days_by_release(_entries_in(table), data), tables=(table,))
    if isinstance(given, list | tuple) and given and all(isinstance(entry, Mapping) for entry in given):
        entries = {f"{where}, entry {position}": entry for position, entry in enumerate(given, 1)}
        return Mixing(*_steps_and_days_by_release(entries, data))
    steps, days = mixing_period(given, data.span.calendar, where)
    rows = len(data.releases.frame)
    return Mixing(np.full(rows, steps), np.full(rows, days))


def mixing_period(given: object, calendar: Calendar, where: str) -> tuple[int, int]:
    """One mixing period as (steps, days), of which one is 0."""
    if isinstance(given, Mapping) and list(given) == ["days"]:
        return 0, parse_days(given["days"], where, least=0)
    return calendar.parse_duration(given, where, least=0, other_forms=", or of days as in { days = 90 }"), 0


def _is_table(given: object) -> bool:
    if isinstance(given, str):  # a file's name has a dot, but so has a number in quotes
        return "." in given and not given.replace(".", "").isdecimal()
    return isinstance(given, Path | pd.DataFrame) or (isinstance(given, Mapping) and "file" in given)


def _entries_in(table: Table) -> Entries:
    """An entry for each row of a table, without its blank cells."""
    if table.frame.empty:
        raise InputError(f"{table.name}: the table has no rows.")
    entries: Entries = {}
    for position, row in enumerate(table.frame.astype(object).to_dict("records")):
        entries[table.where(position)] = {str(column): cell for column, cell in row.items() if pd.notna(cell)}
    return entries


def _steps_and_days_by_release(entries: Entries, data: Data) -> tuple[Ints, Ints]:
    """The steps and the days for each row of the releases. An entry that names no release holds for all the rest."""
    labels = _release_labels(data)
    rows = len(data.releases.frame)
    periods = np.zeros((rows, 2), np.int64)
    is_set = np.zeros(rows, bool)
    default = None
    for where, entry in entries.items():
        selection = pick_cells({key: value for key, value in entry.items() if key not in UNITS})
        for name in selection:
            if name not in labels:
                hint = suggestion(name, [*UNITS, *labels])
                raise InputError(f"{where}: the releases have no column '{name}'. {hint}")
        period = mixing_period({unit: entry[unit] for unit in UNITS if unit in entry}, data.span.calendar, where)
        selected = Rule(selection, 0, 0, where).matches(labels, rows)  # the rule's range plays no part
        if not selected.any():
            raise InputError(f"{where}: picks out no release.")
        if not selection and default is None:
            default = period
        elif not selection or (periods[selected & is_set] != period).any():
            raise InputError(f"{where}: picks out a release that an earlier entry has given another mixing period.")
        else:
            periods[selected] = period
            is_set[selected] = True
    if default is not None:
        periods[~is_set] = default
    return periods[:, 0], periods[:, 1]


def _release_labels(data: Data) -> dict[str, np.typing.NDArray[np.str_]]:
    """The columns by which an entry can pick out releases. Both `year` and `release_year` will do, and so on."""
    releases = data.releases.frame.drop(columns=["released", "_dates", "_release"])
    aliases = {alias: releases[name] for name, alias in release_names(data.span.calendar).items() if name in releases}
    if data.areas.named:
        aliases["area"] = releases.release_area
    releases = releases.assign(**aliases)
    return {name: label_keys(releases, name) for name in releases.columns}
