"""What a study says about one parameter: a number, a formula, or a table of settings."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, refuse_unknown
from tagback.study.formula import parse_formula
from tagback.study.numbers import number
from tagback.study.quantities import PARAMETERS, Link
from tagback.study.terms import Formula
from tagback.tables import Column, Schema, Table, label_key, read_table
from tagback.tables.text import text_key

KEYS = ("formula", "link", "fixed", "bounds", "estimate", "se")
VALUE, BOUNDS = ("value",), ("lower", "upper")  # the numbers in an entry of `fixed`, and in one of `bounds`


@dataclass(frozen=True)
class Rule:
    """One entry of `fixed` or `bounds`: a range for the cells that it picks out. A fixed value has no width."""

    cells: Mapping[str, tuple[str, ...]]  # for each column that it names, the labels
    lower: float
    upper: float
    where: str
    may_go_unused: bool = False  # a row of a table need not match anything

    def with_quarters_numbered(self) -> "Rule":
        named = [key for key in ("period", "release_period") if key in self.cells]
        periods = {key: tuple(label_key(label, "quarter") for label in self.cells[key]) for key in named}
        return replace(self, cells={**self.cells, **periods})

    def matches(self, keys: Mapping[str, np.typing.NDArray[np.str_]], size: int) -> Mask:
        mask = np.ones(size, bool)
        for column, labels in self.cells.items():
            mask &= keys[column] == labels[0] if len(labels) == 1 else np.isin(keys[column], labels)
        return mask


class FixedValues(NamedTuple):
    """The values of a parameter that are not estimated, at each of its cells."""

    values: Floats  # NaN where it is estimated
    picked_by: Mapping[str, Mask]  # for each column that tells the values apart, the cells in which it does
    numbers: Floats  # those that a tape can take as an input
    position: Ints  # each cell's among the numbers; −1 if it is estimated, or always a constant


class ValueSource(Protocol):
    """Gives all of a parameter's values in place of `fixed`, as a design's truth does."""

    @property
    def columns(self) -> list[str]:
        """All by which the values may differ."""

    @property
    def length_blocks(self) -> Floats:
        """With growth, the lengths at which the values may change."""

    @property
    def effects_input(self) -> str | None:
        """If the values vary at random, the name of the input that holds an effect for each cell."""

    def at(self, cells: pd.DataFrame) -> FixedValues: ...


@dataclass(frozen=True)
class ParameterSetting:
    """One parameter's entry in a model's settings. `where` is its place in the file, for messages."""

    name: str
    where: str
    formula: Formula | None = None
    link: Link | None = None
    fixed: tuple[Rule, ...] = ()
    bounds: tuple[Rule, ...] = ()
    external_estimate: tuple[float, float] | None = None  # from another study, with its SE
    tables: tuple[Table, ...] = ()
    source: ValueSource | None = None

    @cached_property
    def columns(self) -> list[str]:
        """The columns on which the value may depend."""
        of_rules = [column for rule in self.fixed for column in rule.cells]
        of_source = self.source.columns if self.source else []
        return list(dict.fromkeys([*self.formula_columns, *of_rules, *of_source]))

    @property
    def formula_columns(self) -> list[str]:
        return [factor.column for factor in self.formula.every_factor] if self.formula else []

    @property
    def columns_named(self) -> set[str]:
        """The `columns`, and those on which its bounds depend."""
        return {*self.columns, *(column for rule in self.bounds for column in rule.cells)}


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
    fixed, fixed_tables = _rules(name, given.get("fixed", []), VALUE, f"{where}.fixed", folder)
    bounds, bound_tables = _rules(name, given.get("bounds", []), BOUNDS, f"{where}.bounds", folder)
    return ParameterSetting(
        name,
        where,
        formula=None if text is None else parse_formula(text, where),
        link=_link(name, given.get("link"), where),
        fixed=fixed,
        bounds=bounds,
        external_estimate=_external_estimate(name, given, where),
        tables=fixed_tables + bound_tables,
    )


def pick_cells(entry: Mapping[str, Any]) -> dict[str, tuple[str, ...]]:
    """A rule's `cells`, from an entry in which each column has one label or a list of them."""
    cells = {}
    for column, given in entry.items():
        labels = given if isinstance(given, list | tuple | range) else [given]
        cells[text_key(column)] = tuple(label_key(label, str(column)) for label in labels)
    return cells


def _in_range(name: str, given: object, where: str, *, finite: bool = True) -> float:
    value, quantity = number(given, where), PARAMETERS[name]
    if not quantity.lower <= value <= quantity.upper or (finite and not isfinite(value)):
        span = f"from {quantity.lower} to {quantity.upper}" if isfinite(quantity.upper) else f"{quantity.lower} or more"
        raise InputError(f"{where}: {name} must be {span if isfinite(value) else 'finite'}, not {value:g}.")
    return value


def _link(name: str, link: Any, where: str) -> Link | None:
    if link is not None:
        refuse_unknown([link], list(dict.fromkeys([PARAMETERS[name].link, "log", "identity"])), where, "link")
    checked: Link | None = link
    return checked


def _external_estimate(name: str, given: Mapping[str, Any], where: str) -> tuple[float, float] | None:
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
    """The rules in any of the forms that `fixed` and `bounds` take, and the table that they came from, if any."""
    if isinstance(given, str | Path | pd.DataFrame) or (isinstance(given, Mapping) and "file" in given):
        return _rules_of_table(name, given, fields, where, folder)
    is_list = isinstance(given, list | tuple)
    if isinstance(given, Mapping):
        given = [given]
    elif fields == VALUE and not is_list:  # one number
        given, where = [{"value": given}], where.removesuffix(".fixed")
    elif fields == BOUNDS and is_list and len(given) == 2 and not isinstance(given[0], Mapping):  # a pair of numbers
        given = [dict(zip(fields, given, strict=True))]
    if not isinstance(given, list | tuple) or not all(isinstance(entry, Mapping) for entry in given):
        example = "[{ year = 2001, value = 0.3 }]" if fields == VALUE else "[0.1, 0.5] or [{ age = 1, upper = 0.5 }]"
        raise InputError(f"{where}: must look like {example}, or name a table.")
    wheres = [where] if len(given) == 1 else [f"{where}, entry {i + 1}" for i in range(len(given))]
    return tuple(_rule(name, entry, fields, at) for entry, at in zip(given, wheres, strict=True)), ()


def _rules_of_table(
    name: str, source: Any, fields: tuple[str, ...], where: str, folder: Path | None
) -> tuple[tuple[Rule, ...], tuple[Table, ...]]:
    columns = tuple(Column(field, "number", required=fields == VALUE, blanks=fields == BOUNDS) for field in fields)
    table = read_table(source, Schema(where, columns, "keep"), folder)
    rules = []
    for position, row in enumerate(table.frame.to_dict("records")):
        entry = {str(column): cell for column, cell in row.items() if pd.notna(cell)}
        rules.append(replace(_rule(name, entry, fields, table.where(position)), may_go_unused=True))
    return tuple(rules), (table,)


def _rule(name: str, entry: Mapping[str, Any], fields: tuple[str, ...], where: str) -> Rule:
    if not any(field in entry for field in fields):
        raise InputError(f"{where}: needs {' or '.join(repr(field) for field in fields)}.")
    if fields == VALUE:
        lower = upper = _in_range(name, entry["value"], where)
    else:
        lower = _in_range(name, entry.get("lower", PARAMETERS[name].lower), where, finite=False)
        upper = _in_range(name, entry.get("upper", PARAMETERS[name].upper), where, finite=False)
        if lower >= upper:
            raise InputError(f"{where}: the lower bound, {lower:g}, must be below the upper, {upper:g}.")
    cells = pick_cells({column: labels for column, labels in entry.items() if column not in fields})
    return Rule(cells, lower, upper, where)
