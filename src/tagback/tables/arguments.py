"""Arguments of the wrong type, which only a Python caller can give."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from tagback.errors import InputError
from tagback.files import usable


def as_path(given: object, name: str) -> Path:
    path = os.fspath(given) if isinstance(given, os.PathLike) else given
    if not isinstance(path, str) or "\0" in path:
        raise InputError(f"{name}: must be a path, not {what(given)}.")
    return usable(Path(path))


def as_names(given: object, name: str) -> list[str]:
    """One name, or several."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping | pd.DataFrame)
    names = list(given) if several and isinstance(given, Iterable) else [given]
    for item in names:
        if not isinstance(item, str):
            raise InputError(f"{name}: must be a column's name or a list of them, not {what(item)}.")
    return [str(item) for item in names]


def check_flags(**flags: object) -> None:
    """The text "no" would count as true."""
    for name, given in flags.items():
        if not pd.api.types.is_bool(given):
            raise InputError(f"{name}: must be True or False, not {what(given)}.")


def what(given: object) -> str:
    """For a message: a small value as it is, and anything else by its type."""
    return repr(given)[:60] if pd.api.types.is_scalar(given) else f"a value of type {type(given).__name__}"
