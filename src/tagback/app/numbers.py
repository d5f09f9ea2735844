"""Numbers as they are typed into a form. A browser lets any through, and gives None for an empty box."""

from tagback.errors import InputError


def given(value: float | None, label: str) -> float:
    if value is None:
        raise InputError(f"{label}: give a number.")
    return value


def proportion(per_cent: float | None, label: str, *, below_all: bool = False) -> float:
    value = given(per_cent, label)
    if not 0 <= value <= 100 or (below_all and value == 100):
        highest = "below 100" if below_all else "100"
        raise InputError(f"{label}: must be a percentage from 0 to {highest}, not {value:g}.")
    return round(value / 100, 12)
