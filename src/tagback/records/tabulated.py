"""What a tabulation gives, and how that is saved with a study file to start from."""

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.files import write_files
from tagback.records.starter.study_file import STUDY_FILE, file_setting, may_write, starter_study
from tagback.records.starter.suggestions import suggested_lines
from tagback.study.recaptures import FILE as RECAPTURES
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import FILTERED, FILTERED_OUT, SET_ASIDE, WARNINGS, Caution, SetAside
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import refuse_foreign, remove_stale
from tagback.tables.source import Origin

STUDY_TABLES = ("releases", "returns", "set_aside", "fisheries")  # those that [data] names
SAVED_TABLES = (*STUDY_TABLES, "double_tags", "double_tag_recaptures")


@dataclass(frozen=True)
class Background:
    """What a study needs to know beside the tables."""

    settings: Mapping[str, Any]  # the arguments that differ from their defaults, with an `Origin` for each table
    span: Mapping[str, Any]  # the keys of [data] that say which years, periods, ages and days at liberty are counted
    hashes: Mapping[str, dict[str, str]]  # the name and SHA-256 of each input table
    lost: SetAside
    cautions: tuple[Caution, ...]
    notes: tuple[str, ...]  # those that still matter in a fit
    defaults: Mapping[str, Any] = field(default_factory=dict)  # for [data], unless it says otherwise
    assumed: Mapping[str, Any] = field(default_factory=dict)  # for [data], but only in the starter study
    model_lines: tuple[str, ...] = ()  # for [model] in the starter study
    digits: int = 12  # of a count, as it is written
    recaptures: Recaptures | None = None
    roles: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # for each event, the role of each header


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
        folder = as_path(folder, "folder")
        contents = self._csv_files()
        for name in contents:
            if self._is_input(folder / name):
                raise InputError(
                    f"{folder / name}: holds the records, and would be overwritten. Choose another folder."
                )
        refuse_foreign(folder, contents, SET_ASIDE)
        stale = []
        if (folder / SET_ASIDE).is_file():  # a fit reads these unasked, so it must not find those of an earlier run
            for name in (FILTERED_OUT, WARNINGS, RECAPTURES):
                if name not in contents and not self._is_input(folder / name):
                    stale.append(name)
        if may_write(folder / STUDY_FILE):
            contents[STUDY_FILE] = self._starter(folder)
        written = write_files(folder, contents)
        remove_stale(folder, stale)
        return written

    def _csv_files(self) -> dict[str, bytes]:
        background = self._background
        contents = {}
        for name in SAVED_TABLES:
            table = getattr(self, name)
            if table is not None:
                contents[f"{name}.csv"] = csv_bytes(table, background.digits)
        filtered = filtered_rows(self.account)
        if len(filtered):
            contents[FILTERED_OUT] = csv_bytes(filtered)
        if background.recaptures is not None:
            contents[RECAPTURES] = csv_bytes(background.recaptures.frame)
        if background.cautions:
            contents[WARNINGS] = csv_bytes(pd.DataFrame(background.cautions))
        return contents

    @property
    def _origins(self) -> dict[str, Origin]:
        """Where each input table came from, by the name of its argument."""
        return {name: value for name, value in self._background.settings.items() if isinstance(value, Origin)}

    def _is_input(self, path: Path) -> bool:
        files = [origin.file for origin in self._origins.values() if isinstance(origin.file, Path)]
        return path.exists() and any(file.exists() and file.samefile(path) for file in files)

    def _starter(self, folder: Path) -> bytes:
        """The study file. It names the records if they are files of per-tag records, and else the tables."""
        background = self._background
        model_lines = list(background.model_lines)
        last_date = None
        if recaptures := background.recaptures:
            early_ends = (caution.limit for caution in background.cautions if caution.check == "incomplete_end")
            early_end = next(early_ends, None)
            model_lines += suggested_lines(recaptures, background.span, early_end)
            last_date = recaptures.last_date if early_end else None

        origins = self._origins
        files = {
            name: origin.file
            for name, origin in origins.items()
            if isinstance(origin.file, Path) and origin.file.is_file()
        }
        if origins and len(files) == len(origins) and self.fisheries is None:
            with suppress(UnicodeError):  # a file's name that is no text
                named = {name: file_setting(file, origins[name].settings, folder) for name, file in files.items()}
                return starter_study("records", {**background.settings, **named}, model_lines, last_date)
        tables = {name: f"{name}.csv" for name in STUDY_TABLES if getattr(self, name) is not None}
        data = {**tables, **background.span, **background.defaults, **background.assumed}
        return starter_study("data", data, model_lines)

    def __repr__(self) -> str:
        return "\n".join([self.account.to_string(index=False), *self.notes])


def filtered_rows(account: pd.DataFrame) -> pd.DataFrame:
    """The rows of the account that are about the user's filters."""
    return account[account.outcome.str.startswith(FILTERED)].rename(columns={"outcome": "reason"})
