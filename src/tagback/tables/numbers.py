"""Numbers and years as people write them."""

import re
from collections.abc import Iterable
from functools import lru_cache
from math import isnan, nan

from tagback.tables.text import Cell

SEASON = re.compile(r"(\d{4}) ?[/\-–_.] ?(\d{4}|\d\d)")
AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,048 is a thousand in London, and about one in Paris
PLAIN_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")  # as a program writes one
DURATION = re.compile(r"(?=.)(?:(\d+) days?,? ?)?(?:(\d+):(\d\d):(\d\d(?:\.\d+)?))?")


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    """The pattern of a number with this decimal mark. A space or an apostrophe may also separate its thousands."""
    whole = rf"\d+|[1-9]\d{{0,2}}(?P<separator>[{thousands} '’])\d{{3}}(?:(?P=separator)\d{{3}})*"
    return re.compile(
        r"([+\-−]?)"
        rf"(?=[{decimal}]?\d)"  # there must be a digit, before the mark or after it
        rf"({whole})?"
        rf"(?:[{decimal}](\d*))?"
        r"([eE][+-]?\d+)?"
        r"( ?%)?"
    )


NUMBER_BY_DECIMAL_MARK = {".": _number_pattern(".", ","), ",": _number_pattern(",", ".")}


def to_number(cell: Cell, decimal: str) -> float:
    """The number in a cell, given the decimal mark, or NaN if it holds none. 20% is 0.2."""
    if isinstance(cell, str):
        return float(cell) if cell.isdecimal() else _parse_number(cell, decimal)
    return float(cell) if isinstance(cell, int | float) else nan


def to_days(cell: Cell, decimal: str) -> float:
    """The days in a cell that holds a number, or a duration as pandas and Python write it: 12 days 06:00:00."""
    match = DURATION.fullmatch(cell) if isinstance(cell, str) else None
    if not match:
        return to_number(cell, decimal)
    days, hours, minutes, seconds = map(float, match.groups("0"))
    return days + (hours + (minutes + seconds / 60) / 60) / 24


def is_number(cell: Cell) -> bool:
    """Whether the cell is a number with either decimal mark."""
    return bool(possible_decimals([cell]))


def possible_decimals(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks with which all these cells are numbers."""
    cells = list(cells)
    return {mark for mark in NUMBER_BY_DECIMAL_MARK if not any(isnan(to_number(cell, mark)) for cell in cells)}


def season_start(cell: Cell) -> int | None:
    """The first year of a season such as 2002/2003 or 2002-03, or None for any other cell."""
    match = SEASON.fullmatch(cell) if isinstance(cell, str) else None
    if not match:
        return None
    first_year, ending = int(match[1]), match[2]
    ends_in_next_year = int(ending) == (first_year + 1) % 10 ** len(ending)
    return first_year if ends_in_next_year else None


@lru_cache(maxsize=4096)
def _parse_number(text: str, decimal: str) -> float:
    match = NUMBER_BY_DECIMAL_MARK[decimal].fullmatch(text)
    if not match:
        return nan
    sign, whole, separator, fraction, exponent, percent = match.groups("")
    sign = sign.replace("−", "-")
    whole = whole.replace(separator, "")
    value = float(f"{sign}0{whole}.{fraction}0{exponent}")  # the zeros stand in for a missing part
    return value / 100 if percent else value
