"""Numbers and users' words as they are shown, the same on a terminal, a page and a plot."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

# Control codes, line separators, marks that turn the text around, and halves of a character.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
SYMBOLS = {"χ²": "chi-squared", "ĉ": "c-hat", " × ": " x ", "−": "-", "≥": ">=", "≤": "<="}
SMALLEST = 1e-12  # that is written out in full
TWO_DECIMALS = ("nll", "aic", "aicc", "qaic", "delta", "deviance", "pearson", "statistic", "c_hat", "qaic_c_hat")


def escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def visible(text: object) -> str:
    """The text on one line, with anything that a terminal would obey spelled out."""
    return UNPRINTABLE.sub(lambda found: escaped(found[0]), str(text))


def spelled(message: str) -> str:
    """The message with letters in place of those of our symbols that a Windows code page lacks."""
    for symbol, letters in SYMBOLS.items():
        message = message.replace(symbol, letters)
    return message


def number(value: float, digits: int = 4) -> str:
    """The value to so many significant digits. A large one is whole; only a vast or vanishing one has an exponent."""
    if math.isnan(value):
        return ""
    if math.isinf(value):
        return "Inf" if value > 0 else "-Inf"
    if SMALLEST <= abs(value) < 1e-4:
        return significant(value, digits).rstrip("0")
    return f"{value:,.0f}" if 999.5 <= abs(value) < 1e15 else f"{value + 0.0:.{digits}g}"


def significant(value: float, digits: int) -> str:
    """The value to so many significant digits, without an exponent and with its trailing zeros."""
    return format(Decimal(f"{value:.{digits - 1}e}"), "f")


def decimals(value: float, places: int) -> str:
    """The value to so many decimal places. Adding 0.0 drops the sign of a negative zero."""
    return f"{round(value, places) + 0.0:.{places}f}" if abs(value) < 1e15 else number(value)


def probability(value: float) -> str:
    return "<0.001" if value < 0.001 else decimals(value, 3)


def shown(frame: pd.DataFrame) -> pd.DataFrame:
    """Every cell as text, with the digits that suit its column. Columns that hold nothing are left out."""
    blank = frame.isna().to_numpy(bool)
    kept = np.flatnonzero(~blank.all(axis=0) | (not len(frame))).tolist()
    cells = np.where(blank, "", frame.astype(object).to_numpy(object))
    texts = [list(map(_writer(str(frame.columns[at])), cells[:, at])) for at in kept]
    return pd.DataFrame(list(zip(*texts, strict=True)), columns=frame.columns[kept], dtype=object)


def _writer(column: str) -> Callable[[Any], str]:
    def write(cell: Any) -> str:
        if isinstance(cell, bool):
            return "yes" if cell else "no"
        if not isinstance(cell, float):
            return visible(cell)
        if column.endswith("p_value") or column == "weight":
            return probability(cell)
        return decimals(cell, 2) if column in TWO_DECIMALS else number(cell)

    return write


def is_numeric(column: pd.Series[Any]) -> bool:
    """Whether a column of shown cells should line up on the right."""
    return all(re.fullmatch(r"[-<]?(\d[\d,.]*(e[-+]\d+)?|Inf)%?|\.{3}|", cell) for cell in column)


def as_sentence(words: str) -> str:
    """The words with a capital and a full stop, if there are any."""
    return f"{words[0].upper()}{words[1:]}." if words else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
