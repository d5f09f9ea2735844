"""A plan without its numbers. Plans of one shape share their tables and their recorded models."""

from collections.abc import Callable, Mapping
from dataclasses import is_dataclass
from math import inf
from typing import Any

import pandas as pd

from tagback.study.quantities import PARAMETERS

NUMBERS = ("value", "released")  # the columns that hold them, in a setting that is given as rows
COUNTED = ("releases", "planted")


def is_number(given: object) -> bool:
    return isinstance(given, int | float) and not isinstance(given, bool)


def each_number(given: Any, change: Callable[[Any], Any]) -> Any:
    """A setting with whatever stands in the place of a number changed."""
    if isinstance(given, pd.DataFrame):
        return given.assign(**{name: [*map(change, given[name].tolist())] for name in NUMBERS if name in given})
    if isinstance(given, Mapping):
        keys = [key for key in given if key in NUMBERS] or list(given)
        return {**given, **{key: each_number(given[key], change) for key in keys}}
    return [each_number(item, change) for item in given] if isinstance(given, list) else change(given)


def is_special(name: str, values: Any) -> Any:
    """Whether a number, or each of some, is 0, the most that it can be, or the default."""
    it = PARAMETERS.get(name)
    return (values == 0) | (values == it.upper) | (values == it.default) if it else values == 0


def blanked(name: str, given: Any) -> Any:
    """All that a model's form can depend on: which numbers are special, and which are equal."""
    seen: dict[float, int] = {}

    def blank(item: Any) -> Any:
        if not is_number(item) or not 0 <= item < inf:
            return item
        if name in COUNTED:
            return (min(round(item), 2),)
        return float(item) if is_special(name, item) else (seen.setdefault(item, len(seen)),)

    if isinstance(given, pd.DataFrame):
        return given.attrs, {it: [*map(blank, cells)] if it in NUMBERS else cells for it, cells in _columns(given)}
    return each_number(given, blank)


def as_text(given: Any) -> str:
    """In full and in order, as `repr` is not for a table."""
    if isinstance(given, pd.DataFrame):
        return repr(_columns(given))
    if is_dataclass(given):
        return as_text(vars(given))
    if isinstance(given, Mapping):
        return "{" + ", ".join(f"{key!r}: {as_text(item)}" for key, item in given.items()) + "}"
    return "[" + ", ".join(map(as_text, given)) + "]" if isinstance(given, list | tuple) else repr(given)


def _columns(table: pd.DataFrame) -> list[tuple[Any, list[Any]]]:
    return [(name, column.tolist()) for name, column in table.items()]
