"""A setting of a design that may differ by fishery, age or year."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.errors import InputError, refuse_unknown, suggestion
from tagback.model.layout.lengths import in_blocks
from tagback.study.growth import LENGTH
from tagback.study.index import describe, first_true, label_keys
from tagback.study.numbers import number
from tagback.study.parameter import Rule, pick_cells
from tagback.tables import label_key

SERIES = {"by_year": "year", "by_age": "age", "by_cohort": "cohort", "by_period": "period", "by_area": "area"}
FOLLOWS_COVERAGE = -1.0  # stands for catch_cv = "coverage"


class Lookup(ABC):
    """Some numbers, and a way to find the one that holds at any row of labels."""

    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The columns on which the value depends."""

    @property
    @abstractmethod
    def numbers(self) -> Floats:
        """All the numbers that were given."""

    @property
    @abstractmethod
    def starts(self) -> Floats:
        """With growth, a length that is named starts a block of lengths. The first starts at 0."""

    @abstractmethod
    def which(self, rows: pd.DataFrame) -> Ints:
        """Each row's position in the numbers, or −1."""

    def find(self, rows: pd.DataFrame, default: float | None = None) -> Floats:
        """The value at each row; else the default, or NaN."""
        return np.append(self.numbers, np.nan if default is None else default)[self.which(rows)]

    @abstractmethod
    def require(self, rows: pd.DataFrame, default: float | None = None) -> Floats:
        """As `find`, but a gap is an error unless there is a default."""


@dataclass(frozen=True)
class Axes:
    """What a setting can be split by: the fisheries and areas, and the first year, age, cohort and period."""

    fisheries: Sequence[str]
    starts: Mapping[str, int]
    areas: Sequence[str] = ()
    may_go_unused: bool = False  # an entry may, as when an allocation leaves a class without fish
    grows: bool = False

    @property
    def columns(self) -> list[str]:
        return [*self.starts, "area"] if self.areas else list(self.starts)

    def labels(self, column: str, count: int, where: str) -> list[str]:
        """The labels for which a list of so many values gives them."""
        if column != "area":
            return [str(self.starts[column] + i) for i in range(count)]
        if count != len(self.areas):
            raise InputError(f"{where}: needs one value for each of the {len(self.areas)} areas, not {count}.")
        return [label_key(area) for area in self.areas]


@dataclass(frozen=True)
class StatedValues(Lookup):
    """A setting as the design file states it."""

    name: str
    where: str
    rules: tuple[Rule, ...]
    lists: tuple[Rule, ...]  # the cells that a list answers for, so that none of them falls back on a default
    grows: bool = False

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(column for rule in self.rules for column in rule.cells))

    @property
    def numbers(self) -> Floats:
        return np.array([rule.lower for rule in self.rules], float)

    @property
    def starts(self) -> Floats:
        return np.unique([0, *(float(label) for rule in self.rules for label in rule.cells.get(LENGTH, ()))])

    def which(self, rows: pd.DataFrame) -> Ints:
        numbers = self.numbers
        found = np.full(len(rows), -1)
        for i, (rule, mask) in enumerate(zip(self.rules, self._matches(self.rules, rows), strict=True)):
            if (mask & (found >= 0) & (numbers[found] != rule.lower)).any():
                raise InputError(f"{rule.where}: picks out a value that an earlier entry has given already.")
            found[mask] = i
        return found

    def require(self, rows: pd.DataFrame, default: float | None = None) -> Floats:
        for column in self.columns:
            if column not in rows:
                hint = suggestion(column, rows.columns)
                raise InputError(f"{self.where}: {self.name} cannot vary by '{column}' in this design. {hint}")
        for rule, mask in zip(self.rules, self._matches(self.rules, rows), strict=True):
            if not rule.may_go_unused and not mask.any():
                raise InputError(f"{rule.where}: picks out no value of {self.name} that the design uses.")
        found = self.find(rows)
        listed = np.any([np.zeros(len(rows), bool), *self._matches(self.lists, rows)], axis=0)
        gap = first_true(np.isnan(found) & (listed | (default is None)))
        if gap is not None:
            cell = describe(rows[self.columns].astype(object).iloc[gap].to_dict())
            cause = "the list is too short: it has no value" if listed[gap] else "there is no value"
            lacking = f"data that have no {' or '.join(self.columns)}, such as a side experiment that names none"
            raise InputError(f"{self.where}: {cause} for {cell or lacking}.")
        return found if default is None else np.where(np.isnan(found), default, found)

    def _matches(self, rules: Sequence[Rule], rows: pd.DataFrame) -> list[Mask]:
        if self.grows and LENGTH in rows and LENGTH in self.columns:
            rows = rows.assign(length=in_blocks(rows.length.to_numpy(float, na_value=np.nan), self.starts))
        keys = {column: label_keys(rows, column) for column in self.columns}
        return [rule.matches(keys, len(rows)) for rule in rules]


def parse_values(name: str, given: Any, where: str, axes: Axes, limits: tuple[float, float] = (0, inf)) -> StatedValues:
    rules, lists = [], []
    for fishery, part, at in _by_fishery(given, where, axes):
        for cells, value, entry, may_go_unused in list(_entries(name, part, at, axes)):
            checked = _checked(name, value, entry, limits)
            rules.append(Rule(fishery | cells, checked, checked, entry, may_go_unused or axes.may_go_unused))
        if isinstance(part, Mapping):
            lists.append(Rule(fishery, 0, 0, at))
    return StatedValues(name, where, tuple(rules), tuple(lists), axes.grows)


def is_by_fishery(given: object) -> TypeGuard[Mapping[str, Any]]:
    return isinstance(given, Mapping) and not any(key in SERIES for key in given)


def _by_fishery(given: Any, where: str, axes: Axes) -> Iterator[tuple[dict[str, tuple[str, ...]], Any, str]]:
    if not is_by_fishery(given):
        yield {}, given, where
        return
    if not given:
        raise InputError(f"{where}: the table is empty.")
    for key, part in given.items():
        if label_key(key) not in map(label_key, axes.fisheries):
            hint = suggestion(key, [*axes.fisheries, *SERIES])
            raise InputError(f"{where}: '{key}' is not one of the fisheries that [programme] lists. {hint}")
        yield {"fishery": (label_key(key),)}, part, f"{where}.{key}"


def _entries(
    name: str, given: Any, where: str, axes: Axes
) -> Iterator[tuple[dict[str, tuple[str, ...]], Any, str, bool]]:
    """The cells, the value, the place in the file, and whether the entry may go unused."""
    if isinstance(given, Mapping):
        column, values = _series(given, where, axes)
        for i, (label, value) in enumerate(zip(axes.labels(column, len(values), where), values, strict=True)):
            yield {column: (label,)}, value, f"{where}.by_{column}, entry {i + 1}", True
    elif isinstance(given, pd.DataFrame):
        for row, entry in zip(given.index, given.to_dict("records"), strict=True):
            filled = {str(column): cell for column, cell in entry.items() if pd.notna(cell)}
            yield *_cells(filled, f"{given.attrs.get('name', where)}, row {row}", axes), True
    elif isinstance(given, list):
        if not given or not all(isinstance(entry, Mapping) for entry in given):
            raise InputError(f"{where}: say what the list runs over: {name}.by_age = [...] or {name}.by_year = [...].")
        for i, entry in enumerate(given):
            yield *_cells(entry, f"{where}, entry {i + 1}", axes), False
    else:
        yield {}, given, where, True


def _series(given: Mapping[str, Any], where: str, axes: Axes) -> tuple[str, list[Any]]:
    refuse_unknown(given, SERIES, where)
    values = next(iter(given.values()), None)
    if len(given) != 1 or not isinstance(values, list) or not values:
        raise InputError(f"{where}: needs one list of numbers, such as by_age = [0.4, 0.3, 0.2].")
    column = SERIES[next(iter(given))]
    if column not in axes.columns:
        lacking = f"{column}s" if column in ("period", "area") else "ages"
        key = "first_age" if lacking == "ages" else lacking
        raise InputError(f"{where}: the programme has no {lacking}. Give {key} in [programme], or use by_year.")
    return column, values


def _cells(entry: Mapping[str, Any], where: str, axes: Axes) -> tuple[dict[str, tuple[str, ...]], Any, str]:
    if "value" not in entry:
        raise InputError(f"{where}: needs 'value'.")
    cells = pick_cells({column: labels for column, labels in entry.items() if column != "value"})
    if axes.grows and LENGTH in entry:
        for length in np.ravel(entry[LENGTH]).tolist():
            _checked(LENGTH, length, where, (0, inf))
    refuse_unknown(cells.get("fishery", ()), [label_key(name) for name in axes.fisheries], where, "fishery")
    return cells, entry["value"], where


def _checked(name: str, given: object, where: str, limits: tuple[float, float]) -> float:
    if name == "catch_cv" and isinstance(given, str) and given == "coverage":
        return FOLLOWS_COVERAGE
    value = number(given, where, 'a number or "coverage"' if name == "catch_cv" else "a number")
    lower, upper = limits
    if not (isfinite(value) and lower <= value <= upper):
        span = f"from {lower:g} to {upper:g}" if isfinite(upper) else f"{lower:g} or more"
        raise InputError(f"{where}: {name} must be {span if isfinite(value) else 'finite'}, not {value:g}.")
    return value


def refuse_empty_tables(section: Mapping[str, Any], where: str) -> None:
    for name, given in section.items():
        if isinstance(given, pd.DataFrame) and given.empty:
            raise InputError(f"{where} {name}: {given.attrs.get('name', 'the table')} has no rows.")


def positive(given: object, where: str) -> float:
    value = number(given, where)
    if not 0 < value < inf:
        raise InputError(f"{where}: must be above 0, not {value:g}.")
    return value
