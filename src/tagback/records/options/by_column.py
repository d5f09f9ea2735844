"""Checks that are shared by the options which give a rule for each of some columns, as `keep` does."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from tagback.errors import InputError

LARGEST_NUMBER = 1e300  # a whole number beyond it may overflow a float


def rules_by_column(given: object, option: str, example: str) -> Mapping[str, Any]:
    """The option as a mapping from names of columns, which is empty if it is not given."""
    if given is None:
        return {}
    if not isinstance(given, Mapping) or not all(isinstance(column, str) for column in given):
        raise InputError(f"{option}: must name columns, as in {option} = {example}.")
    return given


def is_finite_number(value: object) -> bool:
    if not isinstance(value, Real) or isinstance(value, bool):
        return False
    return -LARGEST_NUMBER < value < LARGEST_NUMBER  # type: ignore[operator]
