"""A study's data, from its tables or from the per-tag records behind them."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from tagback.errors import InputError, refuse_unknown
from tagback.study.data import KEYS, Data, read_data
from tagback.study.set_aside import Caution, left_by_tabulate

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
    for key, value in known.span.items():
        if key in tables and tables[key] != value:
            raise InputError(
                f"{where} {key}: is {tables[key]}, but the records make it {value}. Give it only in [records]."
            )
    counted = {"releases": tabulation.releases, "returns": tabulation.returns, "set_aside": known.lost}
    counted |= {} if tabulation.fisheries is None else {"fisheries": tabulation.fisheries}
    data = read_data({**counted, **known.defaults, **known.span, **tables}, where, folder)
    return Loaded(replace(data, notes=(*known.notes, *data.notes)), known.cautions, known.hashes)


def _from_tables(tables: Mapping[str, Any], where: str, folder: Path | None) -> Loaded:
    for key in (key for key in tables if key not in KEYS):
        from tagback.records.tabulation import DEFAULTS

        if key in DEFAULTS:
            raise InputError(f"{where} {key}: belongs in [records].")
    data = read_data(tables, where, folder)
    if "returns" not in tables:
        return Loaded(data, (), {})
    lost, cautions = left_by_tabulate(tables["returns"], folder)
    return Loaded(replace(data, set_aside=data.set_aside or lost), tuple(cautions), {})


def _tabulate(given: object, where: str, folder: Path | None) -> "Tabulation":
    from tagback.records.tabulation import DEFAULTS, Tabulation, tabulate_in

    if isinstance(given, Tabulation):
        return given
    example = 'records = "tagged.csv" and recaptures = "caught.csv"'
    if not isinstance(given, Mapping):
        raise InputError(f"{where}: must hold the arguments of tabulate, such as {example}.")
    for key in given:
        if key == "areas":
            raise InputError(f"{where} areas: here they come from the records. Give area_column or area_boxes.")
        if key in KEYS and key not in (*DEFAULTS, "releases", "returns"):
            raise InputError(f"{where} {key}: belongs in [data].")
    if "records" not in given or {"releases", "returns"} & set(given):
        raise InputError(f"{where}: must name its tables as {example}; or, if they are one table, with records alone.")
    refuse_unknown(given, DEFAULTS, where)
    return tabulate_in(folder, given)
