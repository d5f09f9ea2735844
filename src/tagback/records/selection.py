"""The user's filters, recoding and classes, checked. They are data, and nothing in them is run."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.errors import InputError, refuse_unknown
from tagback.tables.labels import cell_key, exact_key
from tagback.tables.text import Cell, tidy

ROUNDING = 1e-9  # of a class's width, so that 0.3 falls in the class that starts at 3 × 0.1


@dataclass(frozen=True)
class Filter:
    setting: str  # keep or drop
    column: str
    values: tuple[object, ...]  # empty for a range
    low: float = -np.inf
    high: float = np.inf
    of_dates: bool = False  # then the ends are numbers of days

    @classmethod
    def checked(cls, setting: str, column: str, given: object) -> Self:
        where = f"{setting} {column}"
        if not isinstance(given, Mapping):
            values = list(given) if pd.api.types.is_list_like(given) else [given]  # type: ignore[call-overload]
            if not values or not all(map(pd.api.types.is_scalar, values)):
                raise InputError(f"{where}: must be a value, a list of values, or a range such as {{ min = 400 }}.")
            return cls(setting, column, tuple(values))
        refuse_unknown(given, ("min", "max"), where)
        ends = {key: _end(value, f"{where} {key}") for key, value in given.items()}
        low, high = ends.get("min", (-np.inf,))[0], ends.get("max", (np.inf,))[0]
        if len(kinds := {is_date for _, is_date in ends.values()}) != 1 or low > high:
            raise InputError(f"{where}: a range needs min, max or both, as two numbers or two dates, the lower first.")
        return cls(setting, column, (), low, high, kinds.pop())

    @property
    def where(self) -> str:
        return f"{self.setting} {self.column}"

    def on(self, column: str) -> Self:
        return replace(self, column=column)

    def within(self, first: Floats, last: Floats) -> tuple[Mask, Mask]:
        """Whether each span lies in the range, and whether it lies outside. With NaN or across an end, neither."""
        return (first >= self.low) & (last <= self.high), (last < self.low) | (first > self.high)


@dataclass(frozen=True)
class Classes:
    """Each holds the values from its lower edge to below its upper one, and is named by its midpoint."""

    width: float | None
    edges: tuple[float, ...] = ()

    @classmethod
    def checked(cls, given: Any, where: str) -> Self:
        if _is_number(given) and given > 0:
            return cls(float(given))
        edges = list(given) if pd.api.types.is_list_like(given) and not isinstance(given, Mapping) else []
        if len(edges) < 2 or not all(map(_is_number, edges)) or (np.diff(edges) <= 0).any():
            raise InputError(f"{where}: must be a width above 0, or finite rising edges such as [300, 450, 900].")
        return cls(None, tuple(map(float, edges)))

    def midpoints(self, values: Floats) -> Floats:
        """NaN outside the edges."""
        if self.width:
            return np.round((np.floor(values / self.width + ROUNDING) + 0.5) * self.width, 9)
        middles = np.round(np.add(self.edges[:-1], self.edges[1:]) / 2, 9)
        return np.array([np.nan, *middles, np.nan])[np.searchsorted(self.edges, values, side="right")]


def filters_of(**settings: object) -> list[Filter]:
    return [
        Filter.checked(setting, column, rule)
        for setting, given in settings.items()
        for column, rule in _by_column(given, setting, '{ species = "walleye", length = { min = 400 } }').items()
    ]


def classes_of(given: object) -> dict[str, Classes]:
    rules = _by_column(given, "classes", "{ length = 50 }")
    return {column: Classes.checked(rule, f"classes {column}") for column, rule in rules.items()}


def recodings_of(given: object) -> dict[str, dict[str, Cell]]:
    example = '{ gear = { trawl = "net", seine = "net" } }'
    recodings = {}
    for column, labels in _by_column(given, "recode", example).items():
        if not isinstance(labels, Mapping) or not labels or not all(map(pd.api.types.is_scalar, labels.values())):
            raise InputError(f"recode {column}: must give each old label its new one, as in recode = {example}.")
        recodings[column] = {exact_key(old): tidy(new) if cell_key(new) else "" for old, new in labels.items()}
        if len(recodings[column]) < len(labels):
            raise InputError(f"recode {column}: names a label twice; letter case makes no difference.")
    return recodings


def _by_column(given: object, setting: str, example: str) -> Mapping[str, Any]:
    if given is not None and not (isinstance(given, Mapping) and all(isinstance(key, str) for key in given)):
        raise InputError(f"{setting}: must name columns, as in {setting} = {example}.")
    return given or {}


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and -1e300 < value < 1e300  # type: ignore[operator]


def _end(value: Any, where: str) -> tuple[float, bool]:
    """The end of a range, and whether it is a date."""
    if _is_number(value):
        return float(value), False
    try:
        return (value if isinstance(value, datetime.date) else datetime.date.fromisoformat(value)).toordinal(), True
    except (TypeError, ValueError):
        raise InputError(f"{where}: must be a number, or a date such as 2020-06-30; not {value!r}.") from None
