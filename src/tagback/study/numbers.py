"""Numbers in a study file."""

from collections.abc import Sequence
from numbers import Real

from tagback.errors import InputError

ROUNDING = 0.0051  # lets thirds be written 0.333


def number(given: object, where: str, wanted: str = "a number") -> float:
    if isinstance(given, bool) or not isinstance(given, Real) or given != given:
        raise InputError(f"{where}: must be {wanted}, not {given!r}.")
    return float(given)


def scaled_to_one(shares: Sequence[float], what: str) -> list[float]:
    total = sum(shares)
    if not abs(total - 1) <= ROUNDING:
        raise InputError(f"{what} add up to {total:g}, not to 1.")
    return [share / total for share in shares]
