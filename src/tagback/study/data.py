"""A study's tables, read together and made to agree."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.study import consistency
from tagback.study.areas import Areas, parse_names, with_known_areas
from tagback.study.calendar import Calendar
from tagback.study.growth import Growth, with_release_lengths
from tagback.study.pooling import Pools
from tagback.study.recaptures import Recaptures
from tagback.study.release_times import time_columns, with_dates
from tagback.study.schemas import ANNOTATIONS, MAPS, SCHEMAS, schemas_for
from tagback.study.set_aside import SetAside
from tagback.study.span import COUNTS, Span
from tagback.study.span import KEYS as SPAN_KEYS
from tagback.tables import Schema, Table, bare_key, label_key, read_matrix, read_table


def data_keys() -> tuple[str, ...]:
    """All that the section [data] may hold."""
    return (*SCHEMAS, *MAPS, "matrix", "set_aside", "areas", "growth", "periods", *SPAN_KEYS)


@dataclass(frozen=True)
class Data:
    """In the releases and the returns, the column `_release` numbers each row's release."""

    releases: Table  # in a fixed order, whatever the file's; `_dates` says when each row's fish were tagged
    returns: Table
    span: Span
    areas: Areas
    fisheries: tuple[str, ...]  # ("",) where no table names one
    fates: tuple[str, ...]
    groups: list[str]  # the releases' further columns; release_area and release_length may be among them
    release_keys: list[str]  # the returns' columns that tell releases apart
    excess: str | None  # says where more tags came back than were released
    notes: tuple[str, ...]
    side_tables: Mapping[str, Table]  # the study's other tables, by their names in SCHEMAS
    set_aside: SetAside | None = None
    recaptures: Recaptures | None = None
    growth: Growth | None = None

    @property
    def catch(self) -> Table | None:
        return self.side_tables.get("catch")

    @property
    def shares(self) -> Table | None:
        return self.side_tables.get("shares")

    @property
    def planted(self) -> Table | None:
        return self.side_tables.get("planted")

    @property
    def reporting(self) -> Table | None:
        return self.side_tables.get("reporting")

    @property
    def shedding(self) -> Table | None:
        return self.side_tables.get("shedding")

    @property
    def covariates(self) -> Table | None:
        return self.side_tables.get("covariates")

    @property
    def tables(self) -> dict[str, Table]:
        tables = {"releases": self.releases, "returns": self.returns, **self.side_tables, **self.areas.tables}
        if self.growth and self.growth.table.sha256:
            tables["growth"] = self.growth.table
        return tables

    @property
    def indexes(self) -> list[str]:
        """The columns, beside year, age, cohort and fishery, by which a table of covariates can be given."""
        return [*self.span.calendar.columns[1:], *self.areas.columns, *self.groups]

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
    refuse_unknown(sources, data_keys(), where)
    calendar = Calendar.parse(sources.get("periods"), f"{where} periods")
    names = parse_names(sources.get("areas"), f"{where} areas")
    schemas = schemas_for(calendar, areas="areas" in sources, growth="growth" in sources)
    tables = _read_tables(sources, schemas, where, folder)
    tables = with_release_lengths(tables) if "growth" in sources else tables
    notes = list(dict.fromkeys(note for table in tables.values() for note in table.notes))
    tables = with_known_areas(tables, names) if "areas" in sources else tables
    releases, returns = tables["releases"].frame, tables["returns"].frame
    times = time_columns(releases, returns)
    known = [*calendar.columns, "age", "released", *(header for header in times.values() if header not in returns)]
    groups = [name for name in releases.columns if name not in known]
    if calendar.has_periods:
        consistency.check_periods(tables, calendar)
    consistency.check_columns(tables, schemas, groups)
    tables = _unify_labels(tables, ["fishery", *groups])
    fisheries = consistency.fisheries(tables)
    areas = Areas.of(names, fisheries, {name: tables.pop(name) for name in MAPS if name in tables})
    tables |= {name: areas.located(tables[name], COUNTS[name]) for name in ("returns", "catch") if name in tables}
    consistency.check_rows(tables, groups, [*calendar.columns[1:], *areas.columns])
    tables["releases"] = _in_order(with_dates(tables["releases"], times, calendar), calendar, groups)
    span = Span.parse(sources, tables, calendar, where)
    tables["returns"] = consistency.with_known_fates(tables["returns"])
    let_go = "fate" in returns and (tables["returns"].frame.fate == "released").any()
    pools = Pools.link(tables["releases"], tables["returns"], groups, calendar)
    excess = pools.excess(tables["releases"], tables["returns"])
    for name, release in (("releases", pools.of_row), ("returns", pools.of_return)):
        tables[name] = tables[name].with_frame(tables[name].frame.assign(_release=release))
    notes += span.leave_out_late_rows(tables, pools)
    if not tables["releases"].frame.released.sum():
        raise InputError(f"{tables['releases'].name}: no fish were released within the study.")
    _refuse_orphans(tables["releases"], tables["returns"], groups, calendar)
    growth = None
    if "growth" in sources:
        growth = Growth.read(sources["growth"], tables["releases"], groups, f"{where} growth", folder)
        notes += growth.table.notes
    set_aside = None
    if sources.get("set_aside") is not None:
        set_aside = SetAside.read(sources["set_aside"], float(returns.returned.sum()), f"{where} set_aside", folder)
    return Data(
        releases=tables.pop("releases"),
        returns=tables.pop("returns"),
        side_tables=tables,
        set_aside=set_aside,
        span=span,
        growth=growth,
        areas=areas,
        fisheries=fisheries,
        fates=("kept", "released") if let_go else ("kept",),
        groups=groups,
        release_keys=pools.keys,
        excess=None if excess is None else str(excess),
        notes=tuple(notes),
    )


def _refuse_orphans(releases: Table, returns: Table, groups: list[str], calendar: Calendar) -> None:
    """A return that is left once late rows are cut must still have fish to come from."""
    releases = releases.with_frame(releases.frame[releases.frame.released > 0])
    Pools.link(releases, returns.with_frame(returns.frame[returns.frame.returned > 0]), groups, calendar)


def _in_order(releases: Table, calendar: Calendar, groups: list[str]) -> Table:
    frame = releases.frame.assign(_time=[dates.share @ dates.time for dates in releases.frame["_dates"]])
    order = [column for column in (*calendar.columns, "age", *sorted(groups), "_time") if column in frame]
    return releases.with_frame(frame.sort_values(order).drop(columns="_time"))


def _read_tables(
    sources: Mapping[str, Any], schemas: Mapping[str, Schema], where: str, folder: Path | None
) -> dict[str, Table]:
    if sources.keys() & {"matrix", "releases", "returns"} not in ({"matrix"}, {"releases", "returns"}):
        raise InputError(f"{where}: give either 'releases' and 'returns', or a 'matrix'.")
    for name in ("reporting", "shedding"):
        if isinstance(sources.get(name), int | float):
            raise InputError(f"{where} {name}: takes a table of estimates. A known value belongs in the model.")
    for name in MAPS:
        if name in sources and name not in schemas:
            raise InputError(f'{where} {name}: needs the areas to be named, as in areas = ["north", "south"].')
    tables: dict[str, Table] = {}
    if "matrix" in sources:
        tables["releases"], tables["returns"] = read_matrix(sources["matrix"], folder)
    for name, schema in schemas.items():  # the releases come first, and say which columns are groups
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
    frames = {name: tables[name].frame.copy() for name in (*SCHEMAS, *MAPS) if name in tables}
    for column in columns:
        spellings: dict[str, object] = {}
        for name, frame in frames.items():
            if column in frame:
                found = frame[column].dropna().unique().tolist()
                unified = {label: spellings.setdefault(bare_key(label, column), label) for label in found}
                for label, first in unified.items():
                    if label_key(label, column) != label_key(first, column):
                        cause = f"{column} '{label}' differs from '{first}' only in punctuation. Spell them alike."
                        raise tables[name].error(frame[column].tolist().index(label), cause)
                frame[column] = frame[column].map(unified)
    return {name: tables[name].with_frame(frame) for name, frame in frames.items()}
