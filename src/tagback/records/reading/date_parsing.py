"""One date, as people and programs write it."""

import datetime
import re
from typing import NamedTuple

from tagback.tables.labels import MONTHS
from tagback.tables.text import Cell

FIRST_YEAR, LAST_YEAR = 1901, 2099  # spreadsheets and databases write an empty date as 1899 or 1900
SERIAL_ORIGIN = datetime.date(1899, 12, 30)
TIME = re.compile(r"[ T:]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d:?(\d\d)?)?$", re.IGNORECASE)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
ORDINAL = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
PART = re.compile(r"\d+|[a-z]+|\?+")
SERIAL = re.compile(r"\d{5}([.,]\d+)?")
THREE_NUMBERS = re.compile(r"(\d\d?)[/.\- ]+(\d\d?)[/.\- ]+(\d{4}|\d\d)\.?")
CODES = re.compile(r"0+|-?9{2,}|-[19]|\?+|x+|u|un|uk|unk|unkn|unknown|not known|nk|missing|none|mm|dd", re.IGNORECASE)


class Parts(NamedTuple):
    """None stands for a part that is coded as unknown."""

    year: int | None
    month: int | None
    day: int | None


def is_code(cell: Cell) -> bool:
    return bool(CODES.fullmatch(str(cell)))


def without_time(cell: Cell) -> Cell:
    return TIME.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def depends_on_order(cell: Cell) -> re.Match[str] | None:
    return THREE_NUMBERS.fullmatch(cell) if isinstance(cell, str) else None


def parse_date(cell: Cell, order: str) -> Parts | None:
    """None if it is no date. `order`, such as "dmy", counts only where the date itself cannot show it."""
    if isinstance(cell, datetime.date):
        return parse_parts(cell.year, cell.month, cell.day)
    text = ORDINAL.sub("", WEEKDAY.sub("", str(cell).lower()))
    if is_code(text):
        return Parts(None, None, None)
    if SERIAL.fullmatch(text):
        return parse_date(SERIAL_ORIGIN + datetime.timedelta(int(text[:5])), order)
    words = [text[:4], text[4:6], text[6:]] if len(text) == 8 and text.isdecimal() else PART.findall(text)
    if not 1 <= len(words) <= 3 or re.search(r"[^\w?/.,\- ]", text):
        return None
    if len(words) < 3 and all(len(word) != 4 or not word.isdecimal() for word in words):
        return None  # Jan-05 is a day of January to some, and a month of 2005 to others
    named = dict(zip(_own_order(words) or order, words, strict=True))
    year = named["y"]
    if len(year) == 2 and year.isdecimal():
        if is_code(named["m"]) and is_code(named["d"]):
            return Parts(None, None, None)  # 99/99/99
        year = str(_with_century(int(year)))
    day = named.get("d", "?")
    return parse_parts(year, named.get("m", "?"), uncoded(day) if len(named["y"]) == 4 else day)


def uncoded(part: Cell) -> Cell:
    """Databases use numbers from 32 to 99 for a day or month that is only roughly known, such as 41 for early."""
    return "?" if re.fullmatch(r"(3[2-9]|[4-9]\d)(\.0)?", str(part)) else part


def parse_parts(year: Cell, month: Cell, day: Cell) -> Parts | None:
    numbers: list[int | None] = []
    for cell, names in [(year, {}), (month, MONTHS), (day, {})]:
        text = str(cell).lower().removesuffix(".0").removesuffix(".")
        if text == "" or is_code(text):
            numbers.append(None)
        elif text in names or (text.isdecimal() and len(text) <= 4):
            numbers.append(names.get(text) or int(text))
        else:
            return None
    parts = Parts(*numbers)
    if parts.year in (1899, 1900):
        return Parts(None, None, None)
    return parts if _exists(parts) else None


def _exists(parts: Parts) -> bool:
    try:
        date = datetime.date(parts.year or 2000, parts.month or 1, parts.day or 1)
    except ValueError:
        return False
    return FIRST_YEAR <= date.year <= LAST_YEAR


def _own_order(words: list[str]) -> str | None:
    year_first = len(words[0]) == 4 and words[0].isdecimal()
    if len(words) < 3:
        return "ym"[: len(words)] if year_first else "my"[-len(words) :]
    if year_first:
        return "ymd"
    return "mdy" if words[0] in MONTHS else "dmy" if words[1] in MONTHS else None


def _with_century(year: int) -> int:
    """Records describe the past."""
    return year + (2000 if 2000 + year <= datetime.date.today().year else 1900)
