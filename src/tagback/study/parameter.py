"""What a study says about one parameter: a number, a formula, or a table of settings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, refuse_unknown
from tagback.study.formula import parse_formula
from tagback.study.numbers import number
from tagback.study.quantities import PARAMETERS, Link
from tagback.study.terms import Formula
from tagback.tables import Column, Schema, Table, label_key, read_table
from tagback.tables.text import text_key

KEYS = ("formula", "link", "fixed", "bounds", "estimate", "se")


@dataclass(frozen=True)
class Rule:
    """A range for the cells that it picks out. A fixed value is a range without width."""

    cells: Mapping[str, tuple[str, ...]]
    lower: float
    upper: float
    where: str
    spare: bool = False  # a row of a table need not match anything

    def with_quarters_numbered(self) -> "Rule":
        named = [key for key in ("period", "release_period") if key in self.cells]
        periods = {key: tuple(label_key(label, "quarter") for label in self.cells[key]) for key in named}
        return replace(self, cells={**self.cells, **periods})

    def matches(self, keys: Mapping[str, np.typing.NDArray[np.str_]], size: int) -> Mask:
        mask = np.ones(size, bool)
        for column, labels in self.cells.items():
            mask &= keys[column] == labels[0] if len(labels) == 1 else np.isin(keys[column], labels)
        return mask


@dataclass(frozen=True)
class ParameterSetting:
    name: str
    where: str
    formula: Formula | None = None
    link: Link | None = None
    fixed: tuple[Rule, ...] = ()
    bounds: tuple[Rule, ...] = ()
    outside: tuple[float, float] | None = None  # an estimate from another study, and its SE
    tables: tuple[Table, ...] = ()

    @cached_property
    def columns(self) -> list[str]:
        """The columns on which the value depends."""
        formula = [it.column for it in self.formula.every_factor] if self.formula else []
        return list(dict.fromkeys((*formula, *(name for rule in self.fixed for name in rule.cells))))


def parse_parameter(name: str, given: object, where: str, folder: Path | None) -> ParameterSetting:
    if isinstance(given, str):
        given = {"formula": given}
    elif not isinstance(given, Mapping):
        given = {"fixed": number(given, where, 'a number, a formula in quotes such as "year", or a table')}
    if given and not any(get_close_matches(str(key), KEYS) for key in given):
        label, value = next(iter(given.items()))
        rule = f'{{ fishery = "{label}", value = {value} }}'
        raise InputError(f"{where}: unknown key '{label}'. To fix values, write {name} = {{ fixed = [{rule}, ...] }}.")
    refuse_unknown(given, KEYS, where)
    if not given:
        raise InputError(f"{where}: the table is empty. Give one or more of: {', '.join(KEYS)}.")
    text = given.get("formula", "constant" if "estimate" in given else None)
    if not isinstance(text, str | None):
        raise InputError(f'{where}.formula: must be a formula in quotes, such as "year".')
    fixed, fixed_tables = _rules(name, given.get("fixed", []), ("value",), f"{where}.fixed", folder)
    bounds, bound_tables = _rules(name, given.get("bounds", []), ("lower", "upper"), f"{where}.bounds", folder)
    formula = None if text is None else parse_formula(text, where)
    link, outside = _link(name, given.get("link"), where), _outside(name, given, where)
    return ParameterSetting(name, where, formula, link, fixed, bounds, outside, fixed_tables + bound_tables)


def _in_range(name: str, given: object, where: str, *, finite: bool = True) -> float:
    value, quantity = number(given, where), PARAMETERS[name]
    if not quantity.lower <= value <= quantity.upper or (finite and not isfinite(value)):
        span = f"from {quantity.lower} to {quantity.upper}" if isfinite(quantity.upper) else f"{quantity.lower} or more"
        raise InputError(f"{where}: {name} must be {span if isfinite(value) else 'finite'}, not {value:g}.")
    return value


def _link(name: str, link: Any, where: str) -> Link | None:
    if link is not None:
        refuse_unknown([link], list(dict.fromkeys([PARAMETERS[name].link, "log", "identity"])), where, "link")
    result: Link | None = link
    return result


def _outside(name: str, given: Mapping[str, Any], where: str) -> tuple[float, float] | None:
    if "estimate" not in given and "se" not in given:
        return None
    if "estimate" not in given or "se" not in given:
        raise InputError(f"{where}: an outside estimate needs both 'estimate' and 'se'.")
    se = number(given["se"], f"{where}.se")
    if not 0 < se < np.inf:
        raise InputError(f"{where}.se: must be above 0. For a value known exactly, write the number alone.")
    return _in_range(name, given["estimate"], f"{where}.estimate"), se


def _rules(
    name: str, given: Any, fields: tuple[str, ...], where: str, folder: Path | None
) -> tuple[tuple[Rule, ...], tuple[Table, ...]]:
    if isinstance(given, str | Path | pd.DataFrame) or (isinstance(given, Mapping) and "file" in given):
        columns = tuple(Column(field, "number", required=field == "value", blanks=field != "value") for field in fields)
        table = read_table(given, Schema(where, columns, "keep"), folder)
        rows = [{str(k): v for k, v in row.items() if pd.notna(v)} for row in table.frame.to_dict("records")]
        return tuple(_rule(name, row, fields, table.where(i), spare=True) for i, row in enumerate(rows)), (table,)
    if isinstance(given, Mapping):
        given = [given]
    elif fields == ("value",) and not isinstance(given, list | tuple):
        given, where = [{"value": given}], where.removesuffix(".fixed")
    elif isinstance(given, list | tuple) and len(given) == len(fields) == 2 and not isinstance(given[0], Mapping):
        given = [dict(zip(fields, given, strict=True))]
    if not isinstance(given, list | tuple) or not all(isinstance(entry, Mapping) for entry in given):
        example = "[{ year = 2001, value = 0.3 }]" if "value" in fields else "[0.1, 0.5] or [{ age = 1, upper = 0.5 }]"
        raise InputError(f"{where}: must look like {example}, or name a table.")
    places = [where] if len(given) == 1 else [f"{where}, entry {i + 1}" for i in range(len(given))]
    return tuple(_rule(name, entry, fields, place) for entry, place in zip(given, places, strict=True)), ()


def _rule(name: str, entry: Mapping[str, Any], fields: tuple[str, ...], where: str, *, spare: bool = False) -> Rule:
    if not any(field in entry for field in fields):
        raise InputError(f"{where}: needs {' or '.join(repr(field) for field in fields)}.")
    if "value" in fields:
        lower = upper = _in_range(name, entry["value"], where)
    else:
        lower = _in_range(name, entry.get("lower", PARAMETERS[name].lower), where, finite=False)
        upper = _in_range(name, entry.get("upper", PARAMETERS[name].upper), where, finite=False)
        if lower >= upper:
            raise InputError(f"{where}: the lower bound, {lower:g}, must be below the upper, {upper:g}.")
    return Rule(pick_cells({key: it for key, it in entry.items() if key not in fields}), lower, upper, where, spare)


def pick_cells(entry: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """Each column names one label or a list of them."""
    listed = {column: it if isinstance(it, list | tuple | range) else [it] for column, it in entry.items()}
    return {text_key(column): tuple(label_key(it, str(column)) for it in labels) for column, labels in listed.items()}


def factorize(column: pd.Series | np.ndarray, *, sort: bool = False) -> tuple[Ints, list[Any]]:
    """Each cell's number among the distinct labels, or −1 if blank; and those labels.

    On a short column, pandas would spend most of its time in making an index of them.
    """
    cells: Any = column.values if isinstance(column, pd.Series) else column
    codes, labels = pd.factorize(cells, sort=sort)
    return codes, labels.tolist()


def label_keys(places: pd.DataFrame, column: str) -> np.typing.NDArray[np.str_]:
    """A column as text that can be compared; empty where it is blank or absent."""
    if column not in places:
        return np.full(len(places), "")
    codes, labels = factorize(places[column])
    return np.array([*(label_key(label, column) for label in labels), ""])[codes]


def first_with_the_same(rows: pd.DataFrame, among: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """For each row, the position of the first of the others that has its labels in these columns; −1 if none has."""
    ours, theirs = (pd.MultiIndex.from_arrays([label_keys(it, name) for name in columns]) for it in (rows, among))
    firsts = np.flatnonzero(~theirs.duplicated())
    return np.append(firsts, -1)[theirs[firsts].get_indexer(ours)]
