"""A plan's shape: its settings without their numbers. Plans of one shape share their tables and their models."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from math import inf
from typing import Any

import pandas as pd

from tagback.study.quantities import PARAMETERS

NUMBER_COLUMNS = ("value", "released")  # of a setting that is given as rows
COUNTS = ("releases", "planted")  # the settings that are whole numbers of tags


def is_number(given: object) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool)


def map_numbers(setting: Any, change: Callable[[Any], Any]) -> Any:
    """A setting with `change` applied wherever a number belongs, whatever stands there. Labels are left alone."""
    if isinstance(setting, pd.DataFrame):
        columns = [name for name in NUMBER_COLUMNS if name in setting]
        return setting.assign(**{name: list(map(change, setting[name].tolist())) for name in columns})
    if isinstance(setting, Mapping):  # a row, or else an entry for each fishery or series
        keys = [key for key in setting if key in NUMBER_COLUMNS] or list(setting)
        return {**setting, **{key: map_numbers(setting[key], change) for key in keys}}
    if isinstance(setting, list):
        return [map_numbers(item, change) for item in setting]
    return change(setting)


def is_special(name: str, values: Any) -> Any:
    """Whether a setting's number, or each in an array, is 0, the most that it can be, or the default.

    Such a number can change a model's form, so it stays in the shape.
    """
    parameter = PARAMETERS.get(name)
    if not parameter:
        return values == 0
    return (values == 0) | (values == parameter.upper) | (values == parameter.default)


def without_numbers(name: str, setting: Any) -> Any:
    """A setting with placeholders for its numbers, which keep all that a model's form can depend on.

    That is which numbers are special and which are equal; or for a count, whether it is none, one or more.
    A placeholder is a tuple, so that it cannot be taken for a number.
    """
    positions: dict[float, int] = {}  # of the distinct numbers, in the order in which they are met

    def placeholder(item: Any) -> Any:
        if not is_number(item) or not 0 <= item < inf:
            return item
        if name in COUNTS:
            return (min(round(item), 2),)
        if is_special(name, item):
            return float(item)
        return (positions.setdefault(item, len(positions)),)

    if not isinstance(setting, pd.DataFrame):
        return map_numbers(setting, placeholder)
    columns = {}
    for column, cells in _columns(setting):
        columns[column] = list(map(placeholder, cells)) if column in NUMBER_COLUMNS else cells
    return setting.attrs, columns


def full_repr(given: Any) -> str:
    """Text like that of `repr`, but with every cell of any table, which `repr` would cut short."""
    if isinstance(given, pd.DataFrame):
        return repr(_columns(given))
    if is_dataclass(given):
        return full_repr(vars(given))
    if isinstance(given, Mapping):
        return "{" + ", ".join(f"{key!r}: {full_repr(item)}" for key, item in given.items()) + "}"
    if isinstance(given, list | tuple):
        return "[" + ", ".join(map(full_repr, given)) + "]"
    return repr(given)


def _columns(table: pd.DataFrame) -> list[tuple[Any, list[Any]]]:
    return [(name, column.tolist()) for name, column in table.items()]
