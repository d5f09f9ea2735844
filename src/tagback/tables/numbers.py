"""Numbers and years as people write them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from math import isnan, nan

from tagback.tables.text import Cell

SEASON = re.compile(r"(\d{4}) ?[/\-–_.] ?(\d{4}|\d\d)")
EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,048 is a thousand in London, and about one in Paris
DURATION = re.compile(r"(?=.)(?:(\d+) days?,? ?)?(?:(\d+):(\d\d):(\d\d(?:\.\d+)?))?")


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<gap>[{thousands} '’])\d{{3}}(?:(?P=gap)\d{{3}})*"
    return re.compile(rf"([+\-−]?)(?=[{decimal}]?\d)({whole})?(?:[{decimal}](\d*))?([eE][+-]?\d+)?( ?%)?")


NUMBER = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def to_number(cell: Cell, decimal: str) -> float:
    """NaN for anything that is not a number."""
    if isinstance(cell, str):
        return float(cell) if cell.isdecimal() else _parse(cell, decimal)
    return float(cell) if isinstance(cell, int | float) else nan


def to_days(cell: Cell, decimal: str) -> float:
    """A number, or a duration as pandas and Python write it: 12 days 06:00:00."""
    if isinstance(cell, str) and (found := DURATION.fullmatch(cell)):
        days, hours, minutes, seconds = map(float, found.groups("0"))
        return days + (hours + (minutes + seconds / 60) / 60) / 24
    return to_number(cell, decimal)


def is_number(cell: Cell) -> bool:
    return bool(possible_decimals([cell]))


def possible_decimals(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks with which all these cells are numbers."""
    cells = list(cells)
    return {mark for mark in NUMBER if not any(isnan(to_number(cell, mark)) for cell in cells)}


def season_start(cell: Cell) -> int | None:
    """2002 for 2002/2003 or 2002-03."""
    found = SEASON.fullmatch(cell) if isinstance(cell, str) else None
    if found and (int(found[1]) + 1) % 10 ** len(found[2]) == int(found[2]):
        return int(found[1])
    return None


@lru_cache(maxsize=4096)
def _parse(text: str, decimal: str) -> float:
    if not (found := NUMBER[decimal].fullmatch(text)):
        return nan
    sign, whole, gap, fraction, exponent, percent = found.groups("")
    value = float(f"{sign.replace('−', '-')}0{whole.replace(gap, '')}.{fraction}0{exponent}")
    return value / 100 if percent else value
