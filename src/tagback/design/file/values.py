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
from tagback.model.lengths import in_blocks
from tagback.model.places import describe
from tagback.study.growth import LENGTH
from tagback.study.numbers import number
from tagback.study.parameter import Rule, label_keys, pick_cells
from tagback.tables import label_key

SERIES = {"by_year": "year", "by_age": "age", "by_cohort": "cohort", "by_period": "period", "by_area": "area"}
FOLLOWS_COVERAGE = -1.0  # stands for catch_cv = "coverage"


class Lookup(ABC):
    @property
    @abstractmethod
    def columns(self) -> list[str]:
        """The columns on which the value depends."""

    @property
    @abstractmethod
    def numbers(self) -> Floats:
        """All that were given."""

    @property
    @abstractmethod
    def starts(self) -> Floats:
        """With growth, a length that is named starts a block of lengths. The first starts at 0."""

    @abstractmethod
    def which(self, places: pd.DataFrame) -> Ints:
        """Each place's position in the numbers, or −1."""

    def find(self, places: pd.DataFrame) -> Floats:
        """The value at each place, or NaN."""
        return np.append(self.numbers, np.nan)[self.which(places)]

    @abstractmethod
    def require(self, places: pd.DataFrame, default: float | None = None) -> Floats:
        """The same, but a gap is an error unless there is a default."""


@dataclass(frozen=True)
class Axes:
    """What a setting can be split by: the fisheries and areas, and the first year, age, cohort and period."""

    fisheries: Sequence[str]
    starts: Mapping[str, int]
    areas: Sequence[str] = ()
    spare: bool = False  # whether an entry may go unused, as when an allocation leaves a class without fish
    grows: bool = False

    @property
    def columns(self) -> list[str]:
        return [*self.starts, *["area"] * bool(self.areas)]

    def labels(self, column: str, count: int, where: str) -> list[str]:
        """Those for which a list gives values."""
        if column != "area":
            return [str(self.starts[column] + i) for i in range(count)]
        if count != len(self.areas):
            raise InputError(f"{where}: needs one value for each of the {len(self.areas)} areas, not {count}.")
        return [label_key(area) for area in self.areas]


@dataclass(frozen=True)
class Values(Lookup):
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

    def which(self, places: pd.DataFrame) -> Ints:
        found, numbers = np.full(len(places), -1), self.numbers
        for i, (rule, mask) in enumerate(zip(self.rules, self._matches(self.rules, places), strict=True)):
            if (mask & (found >= 0) & (numbers[found] != rule.lower)).any():
                raise InputError(f"{rule.where}: picks out a value that an earlier entry has given already.")
            found[mask] = i
        return found

    def require(self, places: pd.DataFrame, default: float | None = None) -> Floats:
        for column in self.columns:
            if column not in places:
                hint = suggestion(column, places.columns)
                raise InputError(f"{self.where}: {self.name} cannot vary by '{column}' in this design. {hint}")
        for rule, mask in zip(self.rules, self._matches(self.rules, places), strict=True):
            if not rule.spare and not mask.any():
                raise InputError(f"{rule.where}: picks out no value of {self.name} that the design uses.")
        found = self.find(places)
        listed = np.any([np.zeros(len(places), bool), *self._matches(self.lists, places)], axis=0)
        if (gaps := np.isnan(found) & (listed | (default is None))).any():
            cell = describe(places[self.columns].astype(object).iloc[gaps.argmax()].to_dict())
            cause = "the list is too short: it has no value" if listed[gaps.argmax()] else "there is no value"
            lacking = f"data that have no {' or '.join(self.columns)}, such as a side experiment that names none"
            raise InputError(f"{self.where}: {cause} for {cell or lacking}.")
        return found if default is None else np.where(np.isnan(found), default, found)

    def _matches(self, rules: Sequence[Rule], places: pd.DataFrame) -> list[Mask]:
        if self.grows and LENGTH in places and LENGTH in self.columns:
            places = places.assign(length=in_blocks(places.length.to_numpy(float, na_value=np.nan), self.starts))
        keys = {column: label_keys(places, column) for column in self.columns}
        return [rule.matches(keys, len(places)) for rule in rules]


def parse_values(name: str, given: Any, where: str, axes: Axes, limits: tuple[float, float] = (0, inf)) -> Values:
    rules, lists = [], []
    for fishery, part, at in _by_fishery(given, where, axes):
        entries = list(_entries(name, part, at, axes))
        for cells, value, place, spare in entries:
            checked = _checked(name, value, place, limits)
            rules.append(Rule(fishery | cells, checked, checked, place, spare or axes.spare))
        if isinstance(part, Mapping):
            lists.append(Rule(fishery, 0, 0, at))
    return Values(name, where, tuple(rules), tuple(lists), axes.grows)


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
    if len(given) != 1 or not isinstance(values := next(iter(given.values())), list) or not values:
        raise InputError(f"{where}: needs one list of numbers, such as by_age = [0.4, 0.3, 0.2].")
    if (column := SERIES[next(iter(given))]) not in axes.columns:
        lacking, key = (f"{column}s",) * 2 if column in ("period", "area") else ("ages", "first_age")
        raise InputError(f"{where}: the programme has no {lacking}. Give {key} in [programme], or use by_year.")
    return column, values


def _cells(entry: Mapping[str, Any], where: str, axes: Axes) -> tuple[dict[str, tuple[str, ...]], Any, str]:
    if "value" not in entry:
        raise InputError(f"{where}: needs 'value'.")
    cells = pick_cells({column: labels for column, labels in entry.items() if column != "value"})
    for length in np.ravel(entry[LENGTH]).tolist() if axes.grows and LENGTH in entry else []:
        _checked(LENGTH, length, where, (0, inf))
    refuse_unknown(cells.get("fishery", ()), [label_key(name) for name in axes.fisheries], where, "fishery")
    return cells, entry["value"], where


def _checked(name: str, given: object, where: str, limits: tuple[float, float]) -> float:
    if name == "catch_cv" and isinstance(given, str) and given == "coverage":
        return FOLLOWS_COVERAGE
    value, (lower, upper) = number(given, where, 'a number or "coverage"' if name == "catch_cv" else "a number"), limits
    if not (isfinite(value) and lower <= value <= upper):
        span = f"from {lower:g} to {upper:g}" if isfinite(upper) else f"{lower:g} or more"
        raise InputError(f"{where}: {name} must be {span if isfinite(value) else 'finite'}, not {value:g}.")
    return value


def refuse_empty_tables(section: Mapping[str, Any], where: str) -> None:
    for name, given in section.items():
        if isinstance(given, pd.DataFrame) and given.empty:
            raise InputError(f"{where} {name}: {given.attrs.get('name', 'the table')} has no rows.")


def positive(given: object, where: str) -> float:
    if not 0 < (value := number(given, where)) < inf:
        raise InputError(f"{where}: must be above 0, not {value:g}.")
    return value


def whole_number(given: object, where: str, lowest: int, highest: int) -> int:
    if isinstance(given, bool) or not isinstance(given, int | np.integer) or not lowest <= given <= highest:
        raise InputError(f"{where}: must be a whole number from {lowest:,} to {highest:,}, not {given!r}.")
    return int(given)
