"""Parsing one date, in the many ways in which people and programs write it."""

import datetime
import re
from typing import NamedTuple

from tagback.tables.labels import MONTHS
from tagback.tables.text import Cell

FIRST_YEAR, LAST_YEAR = 1901, 2099
EMPTY_DATE_YEARS = (1899, 1900)  # as spreadsheets and databases write an empty date
A_LEAP_YEAR = 2000  # in which every day of the calendar exists
DATE_PARTS = ("year", "month", "day")
EXCEL_DAY_ZERO = datetime.date(1899, 12, 30)
EXCEL_SERIAL = re.compile(r"\d{5}([.,]\d+)?")
TIME_OF_DAY = re.compile(
    r"[ T:]\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([AP]M)? ?(Z|UTC|GMT|[+-]\d\d:?(\d\d)?)?$", re.IGNORECASE
)
WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
ORDINAL_SUFFIX = re.compile(r"(?<=\d)(st|nd|rd|th)\b")
DATE_WORD = re.compile(r"\d+|[a-z]+|\?+")
FOREIGN_TO_DATES = re.compile(r"[^\w?/.,\- ]")
THREE_NUMBERS = re.compile(r"(\d\d?)[/.\- ]+(\d\d?)[/.\- ]+(\d{4}|\d\d)\.?")
MISSING_CODE = re.compile(
    r"0+|-?9{2,}|-[19]|\?+|x+|u|un|uk|unk|unkn|unknown|not known|nk|missing|none|mm|dd", re.IGNORECASE
)
# Databases use numbers from 32 to 99 for a day or month that is only roughly known, such as 41 for early.
ROUGH_CODE = re.compile(r"(3[2-9]|[4-9]\d)(\.0)?")


class DateParts(NamedTuple):
    """A year, month and day, with None for a part that is coded as unknown."""

    year: int | None
    month: int | None
    day: int | None


UNKNOWN_DATE = DateParts(None, None, None)


def is_missing_code(cell: Cell) -> bool:
    """Whether a cell holds a code for a value that is not known, such as UNK, 0 or 99."""
    return bool(MISSING_CODE.fullmatch(str(cell)))


def without_time(cell: Cell) -> Cell:
    return TIME_OF_DAY.sub("", cell) if isinstance(cell, str) and ":" in cell else cell


def depends_on_order(cell: Cell) -> bool:
    """Whether a date is written as 01/02/2003 is, which does not show where the day and the month stand."""
    return isinstance(cell, str) and bool(THREE_NUMBERS.fullmatch(cell))


def parse_date(cell: Cell, order: str) -> DateParts | None:
    """The parts of a date; None if it is no date. `order`, such as "dmy", counts only where the date cannot show it."""
    if isinstance(cell, datetime.date):
        return parse_parts(cell.year, cell.month, cell.day)
    text = ORDINAL_SUFFIX.sub("", WEEKDAY.sub("", str(cell).lower()))
    if is_missing_code(text):
        return UNKNOWN_DATE
    if EXCEL_SERIAL.fullmatch(text):
        return parse_date(EXCEL_DAY_ZERO + datetime.timedelta(int(text[:5])), order)
    is_yyyymmdd = len(text) == 8 and text.isdecimal()
    words = [text[:4], text[4:6], text[6:]] if is_yyyymmdd else DATE_WORD.findall(text)
    if not 1 <= len(words) <= 3 or FOREIGN_TO_DATES.search(text):
        return None
    if len(words) < 3 and not any(map(_is_full_year, words)):
        return None  # Jan-05 is a day of January to some, and a month of 2005 to others
    by_letter = dict(zip(_evident_order(words) or order, words, strict=True))
    return _parse_words(by_letter["y"], by_letter.get("m", "?"), by_letter.get("d", "?"))


def parse_parts(year: Cell, month: Cell, day: Cell) -> DateParts | None:
    """The date that three cells give; None if there is no such date."""
    numbers: list[int | None] = []
    for cell, names in [(year, {}), (month, MONTHS), (day, {})]:
        text = str(cell).lower().removesuffix(".0").removesuffix(".")
        if text == "" or is_missing_code(text):
            numbers.append(None)
        elif text in names:
            numbers.append(names[text])
        elif text.isdecimal() and len(text) <= 4:
            numbers.append(int(text))
        else:
            return None
    parts = DateParts(*numbers)
    if parts.year in EMPTY_DATE_YEARS:
        return UNKNOWN_DATE
    return parts if _exists(parts) else None


def rough_as_unknown(day_or_month: Cell) -> Cell:
    """The cell, or "?" if it is a code for a day or month that is only roughly known."""
    return "?" if ROUGH_CODE.fullmatch(str(day_or_month)) else day_or_month


def _parse_words(year: str, month: str, day: str) -> DateParts | None:
    if len(year) == 2 and year.isdecimal():
        if is_missing_code(month) and is_missing_code(day):
            return UNKNOWN_DATE  # 99/99/99
        return parse_parts(_with_century(int(year)), month, day)
    # Beside a short year, a "day" above 31 may be the year in another order, so it is not taken for a code.
    return parse_parts(year, month, rough_as_unknown(day) if len(year) == 4 else day)


def _exists(parts: DateParts) -> bool:
    try:
        date = datetime.date(parts.year or A_LEAP_YEAR, parts.month or 1, parts.day or 1)
    except ValueError:
        return False
    return FIRST_YEAR <= date.year <= LAST_YEAR


def _is_full_year(word: str) -> bool:
    return len(word) == 4 and word.isdecimal()


def _evident_order(words: list[str]) -> str | None:
    """The order of a date's words, if a year of four digits or the name of a month shows it."""
    if _is_full_year(words[0]):
        return "ymd"[: len(words)]
    if len(words) == 2:
        return "my"
    if words[0] in MONTHS:
        return "mdy"
    if words[1] in MONTHS:
        return "dmy"
    return None


def _with_century(year: int) -> int:
    """The latest year with these two digits that is not in the future, since records describe the past."""
    return year + (2000 if 2000 + year <= datetime.date.today().year else 1900)
