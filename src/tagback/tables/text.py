"""A cell as text, and when it is empty."""

import datetime
import re
import unicodedata
from math import inf
from typing import TypeAlias

import numpy as np

from tagback.tables.write import unguarded

Cell: TypeAlias = str | int | float | datetime.date
Cells: TypeAlias = np.typing.NDArray[np.object_]

# How R, pandas, Excel, SAS, databases and people write a missing value.
PLACEHOLDERS = frozenset(["", "-", "--", "---", "–", "—", "−", ".", "..", "na", "n/a", "n.a.", "#n/a", "<na>"])
PLACEHOLDERS |= {"nan", "nat", "null", "\\n"}
WHOLE = re.compile(r"-?\d+\.0{1,2}")  # three zeros could be a thousand
INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")


def text_key(label: object) -> str:
    """For headers and words. Ignores letter case, stray spaces, how accents are stored, and 5.0 for 5."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)
    key = " ".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()
    return key.partition(".")[0] if ".0" in key and WHOLE.fullmatch(key) else key


def tidy(cell: object) -> Cell:
    """A cell from any source, without stray spaces, invisible characters or the time of day."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            # Not NFKC, which would turn 12 with the footnote mark ¹ into 121.
            cell = unicodedata.normalize("NFC", INVISIBLE.sub("", cell))
        return " ".join(cell.split()) if " " in cell or not cell.isalnum() else cell
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, int | np.integer):
        return int(cell) if abs(int(cell)) < 1e300 else inf
    if isinstance(cell, float | np.floating):
        return int(cell) if cell.is_integer() and abs(float(cell)) < 1e15 else float(cell)
    if isinstance(cell, datetime.date):
        return cell.date() if isinstance(cell, datetime.datetime) else cell
    return tidy(str(cell))


def is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in PLACEHOLDERS


def as_text(cell: Cell) -> str:
    return unguarded(str(cell))


def shown(cell: object) -> str:
    """In quotes, and short enough for a message."""
    text = str(cell)
    return f"'{text}'" if len(text) <= 50 else f"'{text[:47]}...'"
