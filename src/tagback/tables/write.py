"""CSV that a spreadsheet opens safely."""

import re
from math import isnan

import numpy as np
import pandas as pd

# Text that already has apostrophes before such a symbol gets one more, so that reading can always take one off.
LOOKS_LIKE_FORMULA = re.compile(r"['\s]*[=+\-@]|[\t\r]")
SIGNED_NUMBER = re.compile(r"[+-]?\d+\.?\d*")
ROWS_AT_A_TIME = 50_000


def csv_bytes(frame: pd.DataFrame, digits: int = 12) -> bytes:
    """A table as the bytes of a CSV file, with numbers to `digits` significant digits.

    Text that a spreadsheet would run gets a leading apostrophe, and a file beyond ASCII a byte-order mark.
    """
    starts = range(0, max(len(frame), 1), ROWS_AT_A_TIME)  # an empty table still gets its header
    text = "".join(_csv_text(frame.iloc[start : start + ROWS_AT_A_TIME], digits, header=start == 0) for start in starts)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _csv_text(frame: pd.DataFrame, digits: int, *, header: bool) -> str:
    safe = frame.rename(columns=_safe_cell)
    for name, column in safe.items():
        if column.dtype == np.float64:  # several times quicker than float_format
            numbers = ["" if isnan(cell) else f"{cell:.{digits}g}" for cell in column.tolist()]
            safe[name] = pd.Series(numbers, safe.index, dtype=object)
        elif pd.api.types.is_bool_dtype(column) or not pd.api.types.is_numeric_dtype(column):
            safe[name] = pd.Series([_safe_cell(cell) for cell in column.tolist()], safe.index, dtype=object)
    return safe.to_csv(index=False, header=header, lineterminator="\n", float_format=f"%.{digits}g")


def _safe_cell(cell: object) -> object:
    """The cell as it is written: a flag in lower case, and text that looks like a formula after an apostrophe."""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str) and LOOKS_LIKE_FORMULA.match(cell) and not SIGNED_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell


def unescape_formula(text: str) -> str:
    """The text without the apostrophe that `csv_bytes` puts before what looks like a formula."""
    return text[1:].strip() if text.startswith("'") and LOOKS_LIKE_FORMULA.match(text) else text
