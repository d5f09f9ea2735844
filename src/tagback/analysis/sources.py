"""A study's data, from its tables or from the per-tag records behind them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.study import recaptures
from tagback.study.calendar import Calendar
from tagback.study.data import Data, data_keys, read_data
from tagback.study.recaptures import Recaptures
from tagback.study.set_aside import OF_DATA, Caution, SetAside, beside, left_by_tabulate, unreadable

if TYPE_CHECKING:  # a study that starts from counts need not wait for the records' many patterns to load
    from tagback.records import Tabulation


class Loaded(NamedTuple):
    data: Data
    cautions: tuple[Caution, ...]
    hashes: Mapping[str, dict[str, str]]  # of the records


def load_data(records: object, tables: Mapping[str, Any], prefix: str, folder: Path | None) -> Loaded:
    """From the sections [records] and [data]."""
    where = f"{prefix}[data]"
    if records is None:
        return _from_tables(tables, where, folder)
    for key in {"releases", "returns", "matrix"} & set(tables):
        raise InputError(
            f"{where} {key}: cannot stand beside [records], from which the releases and returns are counted."
        )
    tabulation = _tabulate(records, f"{prefix}[records]", folder)
    known = tabulation._background
    _refuse_another_span(tables, known.span, where)
    counted = {"releases": tabulation.releases, "returns": tabulation.returns, "set_aside": known.lost}
    if tabulation.fisheries is not None:
        counted["fisheries"] = tabulation.fisheries
    data = read_data({**counted, **known.defaults, **known.span, **tables}, where, folder)
    if known.recaptures is not None:
        data = _with_recaptures(data, known.recaptures.frame, known.cautions, known.lost)
    return Loaded(replace(data, notes=(*known.notes, *data.notes)), known.cautions, known.hashes)


def _refuse_another_span(tables: Mapping[str, Any], span_of_records: Mapping[str, Any], where: str) -> None:
    for key, value in tables.items():
        if key in span_of_records and value != span_of_records[key]:
            cause = f"is {value}, but the records make it {span_of_records[key]}"
        elif key in OF_DATA and key not in span_of_records and value is not None:
            cause = "cannot cut the records"
        else:
            continue
        instead = "last_date" if key == "last_time" else "it only"
        raise InputError(f"{where} {key}: {cause}. Give {instead} in [records].")


def _from_tables(tables: Mapping[str, Any], where: str, folder: Path | None) -> Loaded:
    for key in tables:
        if key not in data_keys():
            from tagback.records.tabulation import DEFAULTS

            if key in DEFAULTS:
                raise InputError(f"{where} {key}: belongs in [records].")
    if "returns" not in tables:
        return Loaded(read_data(tables, where, folder), (), {})
    lost, cautions = left_by_tabulate(tables["returns"], folder)
    data = read_data({**_carried(cautions, tables), **tables}, where, folder)
    data = replace(data, set_aside=data.set_aside or lost)
    path = beside(tables["returns"], folder, "returns.csv", recaptures.FILE) if lost else None
    if lost and path:
        try:
            data = _with_recaptures(data, recaptures.read_recaptures(path), cautions, lost)
        except InputError as error:
            cautions.append(unreadable(error))
    return Loaded(data, tuple(cautions), {})


def _carried(cautions: Sequence[Caution], tables: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of [data] that `tabulate` left beside the returns. A study may set an end of its own."""
    values = {caution.check: caution.limit for caution in cautions if caution.check in OF_DATA}
    carried: dict[str, Any] = {key: int(value) for key, value in values.items() if key != "last_time"}
    if end := values.get("last_time"):
        year, time = int(end), round(end % 1, 6)
        period = Calendar.parse(tables.get("periods"), "[data] periods").period_at(np.array([time]))[0]
        if tables.get("last_year", year) == year and tables.get("last_period", period) == period:
            carried |= {"last_year": year, "last_time": time}
    return carried


def _with_recaptures(data: Data, table: pd.DataFrame, cautions: Sequence[Caution], counted: SetAside) -> Data:
    """`counted` is the account that goes with the table. The study may have put another in its place."""
    own_years = any(caution.check == "own_clock" for caution in cautions)
    found = Recaptures.beside(
        table, list(data.returns.frame.columns), data.span.calendar.columns, has_own_years=own_years
    )
    if not np.isclose(found.count(recaptures.USED), counted.used):
        note = f"{data.returns.name} no longer adds up to the recaptures in {recaptures.FILE}, so those are not used."
        return replace(data, notes=(*data.notes, note))
    if data.set_aside and data.set_aside.reasons == counted.reasons and found.lists(counted):
        data = replace(data, set_aside=found.placing(data.set_aside))
    return replace(data, recaptures=found)


def _tabulate(given: object, where: str, folder: Path | None) -> "Tabulation":
    from tagback.records.tabulated import Tabulation
    from tagback.records.tabulation import DEFAULTS, tabulate_in

    if isinstance(given, Tabulation):
        return given
    example = 'records = "tagged.csv" and recaptures = "caught.csv"'
    if not isinstance(given, Mapping):
        raise InputError(f"{where}: must hold the arguments of tabulate, such as {example}.")
    for key in given:
        if key == "areas":
            raise InputError(f"{where} areas: here they come from the records. Give area_column or area_boxes.")
        if key in data_keys() and key not in (*DEFAULTS, "releases", "returns"):
            raise InputError(f"{where} {key}: belongs in [data].")
    if "records" not in given or {"releases", "returns"} & set(given):
        raise InputError(f"{where}: must name its tables as {example}; or, if they are one table, with records alone.")
    refuse_unknown(given, DEFAULTS, where)
    return tabulate_in(folder, given)
