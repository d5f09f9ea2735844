"""What a tabulation gives, and how that is saved with a study file to start from."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError
from tagback.files import write_files
from tagback.records.starter import study_file as starter
from tagback.records.starter.suggestions import suggested_lines
from tagback.study.calendar import DAY, Calendar
from tagback.study.recaptures import FILE as RECAPTURES
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import FILTERED, FILTERED_OUT, SET_ASIDE, WARNINGS, Caution, SetAside
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import refuse_foreign, remove_stale
from tagback.tables.source import Origin

TABLES = ("releases", "returns", "set_aside", "fisheries", "double_tags", "double_tag_recaptures")


@dataclass(frozen=True)
class Background:
    """What a study needs to know beside the tables."""

    given: Mapping[str, Any]  # the arguments that differ from their defaults, with an `Origin` for each table
    span: Mapping[str, Any]  # for [data]
    hashes: Mapping[str, dict[str, str]]
    lost: SetAside
    cautions: tuple[Caution, ...]
    notes: tuple[str, ...]  # those that still matter in a fit
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for [data], unless it says otherwise
    assumed: Mapping[str, Any] = field(default_factory=dict)  # for [data], but only in the starter study
    rates: str = ""  # the formulas of the starter study
    digits: int = 12  # of a count, as it is written
    recaptures: Recaptures | None = None
    columns: Mapping[str, Mapping[str, str]] = field(
        default_factory=dict
    )  # for each event, what each header was read as


@dataclass(frozen=True, eq=False, repr=False)
class Tabulation:
    """What `tabulate` gives. The tables of double tags and of fisheries are None where the input cannot fill them."""

    releases: pd.DataFrame
    returns: pd.DataFrame
    account: pd.DataFrame  # records read, used, and set aside or filtered out for each reason
    set_aside: pd.DataFrame  # each record that is set aside, with its table and row
    double_tags: pd.DataFrame | None
    double_tag_recaptures: pd.DataFrame | None
    notes: tuple[str, ...]
    fisheries: pd.DataFrame | None = None  # the area of each, from the files of an assessment
    _background: Background = field(default=Background({}, {}, {}, SetAside({}, 0, 0), (), ()))

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write each table but the account as a CSV file, and a study file to start from; give the paths.

        Only earlier output is replaced. A study file of the user's own is left as it is.
        """
        folder, background = as_path(folder, "folder"), self._background
        tables = {name: table for name in TABLES if (table := getattr(self, name)) is not None}
        contents = {f"{name}.csv": csv_bytes(table, background.digits) for name, table in tables.items()}
        if len(filtered := filtered_rows(self.account)):
            contents[FILTERED_OUT] = csv_bytes(filtered)
        if background.recaptures is not None:
            contents[RECAPTURES] = csv_bytes(background.recaptures.frame)
        if background.cautions:
            contents[WARNINGS] = csv_bytes(pd.DataFrame(background.cautions))
        inputs = [it.file for it in background.given.values() if isinstance(it, Origin) and isinstance(it.file, Path)]

        def is_input(name: str) -> bool:
            return (folder / name).exists() and any(it.exists() and it.samefile(folder / name) for it in inputs)

        for name in filter(is_input, contents):
            raise InputError(f"{folder / name}: holds the records, and would be overwritten. Choose another folder.")
        refuse_foreign(folder, contents, SET_ASIDE)
        # A fit reads these unasked, so it must not find those of an earlier run.
        stale = [name for name in (FILTERED_OUT, WARNINGS, RECAPTURES) if name not in contents and not is_input(name)]
        stale *= (folder / SET_ASIDE).is_file()
        if starter.may_write(folder / starter.NAME):
            contents[starter.NAME] = self._starter(folder)
        written = write_files(folder, contents)
        remove_stale(folder, stale)
        return written

    def _starter(self, folder: Path) -> bytes:
        """Over the records themselves if they are files of per-tag records, and else over the tables."""
        background = self._background
        given, rates, stop = dict(background.given), background.rates, None
        if recaptures := background.recaptures:
            stop = next((it.limit for it in background.cautions if it.check == "incomplete_end"), None)
            calendar = Calendar.parse(background.span.get("periods"), "periods")
            end, longest = self._counted_until(recaptures, calendar)
            rates += "".join(f"{line}\n" for line in suggested_lines(recaptures, calendar, stop or end, longest))
        origins = {key: it for key, it in given.items() if isinstance(it, Origin)}
        files = {key: it.file for key, it in origins.items() if isinstance(it.file, Path) and it.file.is_file()}
        if origins and len(files) == len(origins) and self.fisheries is None:
            with suppress(UnicodeError):  # a file's name that is no text
                given |= {key: starter.as_setting(file, origins[key].settings, folder) for key, file in files.items()}
                return starter.starter("records", given, rates, recaptures.last_date if recaptures and stop else None)
        tables = {name: f"{name}.csv" for name in TABLES[:4] if getattr(self, name) is not None}
        data = {**tables, **background.span, **background.defaults, **background.assumed}
        return starter.starter("data", data, rates)

    def _counted_until(self, recaptures: Recaptures, calendar: Calendar) -> tuple[float, float]:
        """The end of the study, and the most years for which a fish is followed."""
        given = self._background.span
        if "last_year" in given:
            end = given["last_year"] + given.get("last_time", calendar.edges[given.get("last_period", -1)])
        else:
            step = calendar.last_step(recaptures.used).max(initial=0) + 1
            end = step // calendar.per_year + calendar.edges[step % calendar.per_year]
        days = given.get("max_days", np.inf) - given.get("min_days", 0)
        return float(end), float(given.get("follow", days * DAY))

    def __repr__(self) -> str:
        return "\n".join([self.account.to_string(index=False), *self.notes])


def filtered_rows(account: pd.DataFrame) -> pd.DataFrame:
    return account[account.outcome.str.startswith(FILTERED)].rename(columns={"outcome": "reason"})
