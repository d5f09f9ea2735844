"""CSV that a spreadsheet opens safely."""

import re
from math import isnan

import numpy as np
import pandas as pd

# Text that already has apostrophes before such a sign gets one more, so that reading can always take one off.
LOOKS_LIKE_FORMULA = re.compile(r"['\s]*[=+\-@]|[\t\r]")
PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*")
ROWS_AT_A_TIME = 50_000


def csv_bytes(frame: pd.DataFrame, digits: int = 12) -> bytes:
    """Text that a spreadsheet would run gets a leading apostrophe, and text beyond ASCII a byte-order mark."""
    starts = range(0, max(len(frame), 1), ROWS_AT_A_TIME)
    text = "".join(_lines(frame.iloc[it : it + ROWS_AT_A_TIME], digits, header=not it) for it in starts)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _lines(frame: pd.DataFrame, digits: int, *, header: bool) -> str:
    safe = frame.rename(columns=_inert)
    for name, column in safe.items():
        if column.dtype == np.float64:  # several times quicker than float_format
            numbers = ["" if isnan(cell) else f"{cell:.{digits}g}" for cell in column.tolist()]
            safe[name] = pd.Series(numbers, safe.index, dtype=object)
        elif pd.api.types.is_bool_dtype(column) or not pd.api.types.is_numeric_dtype(column):
            safe[name] = pd.Series([_inert(cell) for cell in column.tolist()], safe.index, dtype=object)
    return safe.to_csv(index=False, header=header, lineterminator="\n", float_format=f"%.{digits}g")


def _inert(cell: object) -> object:
    if isinstance(cell, bool):
        return str(cell).lower()
    risky = isinstance(cell, str) and LOOKS_LIKE_FORMULA.match(cell) and not PLAIN_NUMBER.fullmatch(cell)
    return f"'{cell}" if risky else cell


def unguarded(text: str) -> str:
    """Text as it was before `csv_bytes` wrote it."""
    return text[1:].strip() if text.startswith("'") and LOOKS_LIKE_FORMULA.match(text) else text
