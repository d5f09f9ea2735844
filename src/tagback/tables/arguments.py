"""Checks for arguments of the wrong type, which only a Python caller can give."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tagback.errors import InputError
from tagback.files import checked_path


def as_path(value: object, name: str) -> Path:
    """The argument called `name` as a checked path."""
    path = os.fspath(value) if isinstance(value, os.PathLike) else value
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"{name}: must be a path, not {what(value)}.")
    return checked_path(Path(path))


def as_names(value: object, name: str) -> list[str]:
    """The argument called `name`, which is one column's name or several, as a list."""
    if isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping | pd.DataFrame):
        items = list(value)
    else:
        items = [value]
    for item in items:
        if not isinstance(item, str):
            raise InputError(f"{name}: must be a column's name or a list of them, not {what(item)}.")
    return [str(item) for item in items]


def whole_number(given: Any, where: str, lowest: int | None = None, highest: int | None = None, of: str = "") -> int:
    """A whole number within these limits. `of` names what it counts. A highest value needs a lowest."""
    if pd.api.types.is_integer(given) and (lowest is None or given >= lowest) and (highest is None or given <= highest):
        return int(given)
    wanted = f"a whole number of {of}" if of else "a whole number"
    if highest is not None:
        wanted += f" from {lowest:,} to {highest:,}"
    elif lowest is not None:
        wanted += f", {lowest:,} or more"
    raise InputError(f"{where}: must be {wanted}, not {given!r}.")


def check_flags(**flags: object) -> None:
    """Refuse any argument that is not True or False, since the text "no" would count as true."""
    for name, value in flags.items():
        if not pd.api.types.is_bool(value):
            raise InputError(f"{name}: must be True or False, not {what(value)}.")


def what(value: object) -> str:
    """A wrong value as a message describes it: a single value as it is, and anything else by its type."""
    return repr(value)[:60] if pd.api.types.is_scalar(value) else f"a value of type {type(value).__name__}"
