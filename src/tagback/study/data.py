"""A study's tables, read together and made to agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.study import consistency
from tagback.study.schemas import ANNOTATIONS, SCHEMAS
from tagback.tables import Table, bare_key, label_key, read_matrix, read_table

KEYS = (*SCHEMAS, "matrix", "last_year", "last_age")


@dataclass(frozen=True)
class Data:
    releases: Table  # in a fixed order, whatever the file's
    returns: Table  # has a column `_group`: the position of its row of the releases
    last_year: int
    last_age: int | None
    fisheries: tuple[str, ...]  # ("",) where no table names one
    fates: tuple[str, ...]
    groups: list[str]  # the releases' further columns
    notes: tuple[str, ...]
    catch: Table | None = None
    shares: Table | None = None
    planted: Table | None = None
    reporting: Table | None = None
    shedding: Table | None = None
    covariates: Table | None = None

    @property
    def tables(self) -> dict[str, Table]:
        return {name: table for name in SCHEMAS if (table := getattr(self, name))}

    @property
    def catch_groups(self) -> list[str]:
        return [column for column in self.groups if self.catch and column in self.catch.frame]

    @property
    def reporting_cells(self) -> pd.DataFrame:
        """The year, fishery and so on of each outside estimate."""
        frame = self.reporting.frame if self.reporting else pd.DataFrame()
        return frame.drop(columns=["estimate", "se", "status"], errors="ignore")

    @property
    def shedding_groups(self) -> list[str]:
        return [column for column in ("year", *self.groups) if self.shedding and column in self.shedding.frame]


def read_data(sources: Mapping[str, Any], where: str, folder: Path | None = None) -> Data:
    refuse_unknown(sources, KEYS, where)
    last_year, last_age = (_whole_number(sources, key, where) for key in ("last_year", "last_age"))
    tables = _read_tables(sources, where, folder)
    notes = list(dict.fromkeys(note for table in tables.values() for note in table.notes))
    groups = [name for name in tables["releases"].frame.columns if name not in ("year", "age", "released")]
    consistency.check_columns(tables, groups)
    tables = _unify_labels(tables, ["fishery", *groups])
    consistency.check_rows(tables, groups)
    if last_year is None:
        last_year = max(int(tables[name].frame.year.to_numpy().max(initial=0)) for name in _dated(tables))
    consistency.check_span(tables, last_year, where)
    fisheries = consistency.fisheries(tables)
    returns = tables["returns"] = consistency.with_known_fates(tables["returns"])
    fates = ("kept", "released") if "fate" in returns.frame and (returns.frame.fate == "released").any() else ("kept",)
    consistency.link_returns(tables["releases"], returns, groups)
    if last_age is not None and "age" not in tables["releases"].frame:
        raise InputError(f"{where} last_age: would have no effect, because the releases have no ages.")
    notes += _leave_out_late_rows(tables, last_year, last_age, groups)
    if not tables["releases"].frame.released.sum():
        raise InputError(f"{tables['releases'].name}: no fish were released within the study.")
    releases = tables["releases"].frame
    order = [column for column in ("year", "age", *sorted(groups)) if column in releases]
    tables["releases"] = tables["releases"].with_frame(releases.sort_values(order))
    group = consistency.link_returns(tables["releases"], tables["returns"], groups)
    tables["returns"] = tables["returns"].with_frame(tables["returns"].frame.assign(_group=group))
    return Data(
        last_year=last_year,
        last_age=last_age,
        fisheries=fisheries,
        fates=fates,
        groups=groups,
        notes=tuple(notes),
        **tables,
    )


def _dated(tables: Mapping[str, Table]) -> list[str]:
    return [name for name in ("releases", "returns", "catch") if name in tables]


def _whole_number(sources: Mapping[str, Any], key: str, where: str) -> int | None:
    value = sources.get(key)
    if value is not None and not pd.api.types.is_integer(value):
        raise InputError(f"{where} {key}: must be a whole number, not {value!r}.")
    return None if value is None else int(value)


def _read_tables(sources: Mapping[str, Any], where: str, folder: Path | None) -> dict[str, Table]:
    if ("matrix" in sources, "releases" in sources, "returns" in sources) not in [(1, 0, 0), (0, 1, 1)]:
        raise InputError(f"{where}: give either 'releases' and 'returns', or a 'matrix'.")
    for name in ("reporting", "shedding"):
        if isinstance(sources.get(name), int | float):
            raise InputError(f"{where} {name}: takes a table of estimates. A known value belongs in the model.")
    tables: dict[str, Table] = {}
    if "matrix" in sources:
        tables["releases"], tables["returns"] = read_matrix(sources["matrix"], folder)
    for name, schema in SCHEMAS.items():  # the releases come first, and say which columns are groups
        if name in sources:
            groups = list(tables["releases"].frame.columns) if tables else []
            tables[name] = read_table(sources[name], schema, folder, groups)
    for name, table in tables.items():
        if table.frame.empty and name != "returns":
            raise InputError(f"{table.name}: the table has no rows.")
        if name in ("reporting", "shedding"):
            tables[name] = table.with_frame(table.frame.drop(columns=list(ANNOTATIONS), errors="ignore"))
    return tables


def _unify_labels(tables: Mapping[str, Table], columns: list[str]) -> dict[str, Table]:
    """Spell each label everywhere as it is spelt where it first appears."""
    frames = {name: tables[name].frame.copy() for name in SCHEMAS if name in tables}
    for column in columns:
        spellings: dict[str, object] = {}
        for name, frame in frames.items():
            if column in frame:
                found = frame[column].dropna().unique().tolist()
                unified = {label: spellings.setdefault(bare_key(label), label) for label in found}
                for label, first in unified.items():
                    if label_key(label) != label_key(first):
                        cause = f"{column} '{label}' differs from '{first}' only in punctuation. Spell them alike."
                        raise tables[name].error(frame[column].tolist().index(label), cause)
                frame[column] = frame[column].map(unified)
    return {name: tables[name].with_frame(frame) for name, frame in frames.items()}


def _leave_out_late_rows(
    tables: dict[str, Table], last_year: int, last_age: int | None, groups: list[str]
) -> list[str]:
    releases, returns = tables["releases"].frame, tables["returns"].frame
    group = consistency.link_returns(tables["releases"], tables["returns"], groups)
    notes = []
    for name in _dated(tables):
        frame = tables[name].frame
        late = frame.year.to_numpy() > last_year
        if last_age is not None and name == "returns":
            late |= releases.age.to_numpy()[group] + (returns.year - returns.release_year).to_numpy() > last_age
        elif last_age is not None:
            late |= frame.age.to_numpy() > last_age
        count = frame[{"releases": "released", "returns": "returned", "catch": "catch"}[name]].to_numpy()
        if lost := count[late].sum():
            rows = (late & (count > 0)).sum()
            notes.append(f"{tables[name].name}: {rows} rows ({lost:g} fish) past last_year or last_age are left out.")
        tables[name] = tables[name].with_frame(frame[~late])
    if "catch" in tables and tables["catch"].frame.empty:
        raise InputError(f"{tables['catch'].name}: every row lies past last_year or last_age.")
    return notes
