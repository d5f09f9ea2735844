"""Single cells: tidying them, telling whether they are blank, and turning them into text."""

import datetime
import re
import unicodedata
from math import inf
from typing import TypeAlias

import numpy as np

from tagback.tables.write import unescape_formula

Cell: TypeAlias = str | int | float | datetime.date
Cells: TypeAlias = np.typing.NDArray[np.object_]

# How R, pandas, Excel, SAS, databases and people write a missing value.
PLACEHOLDERS = frozenset(["", "-", "--", "---", "–", "—", "−", ".", "..", "na", "n/a", "n.a.", "#n/a", "<na>"])
PLACEHOLDERS |= {"nan", "nat", "null", "\\n"}
LONGEST_PLACEHOLDER = max(map(len, PLACEHOLDERS))
WHOLE_WITH_ZEROS = re.compile(r"-?\d+\.0{1,2}")  # 5.0 or 5.00; three zeros could be a thousand
# A terminal's colour codes, control characters, soft hyphens, and marks without width.
INVISIBLE = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u2060\ufeff]")
EXACT_INTEGER_LIMIT = 1e15  # below this, a float holds every whole number exactly
FLOAT_LIMIT = 1e300  # a larger whole number might not convert to a float
LONGEST_SHOWN = 50  # characters of a cell in a message


def text_key(label: object) -> str:
    """The form in which words are compared. It ignores letter case, stray spaces, how accents are stored, and a .0."""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        label = int(label)
    key = " ".join(unicodedata.normalize("NFKC", str(label)).split()).casefold()
    return key.partition(".")[0] if ".0" in key and WHOLE_WITH_ZEROS.fullmatch(key) else key


def tidy(cell: object) -> Cell:
    """A value from any source as a `Cell`, without stray spaces, invisible characters or the time of day."""
    if isinstance(cell, str):
        if not (cell.isascii() and cell.isprintable()):
            # Not NFKC, which would turn 12 with the footnote mark ¹ into 121.
            cell = unicodedata.normalize("NFC", INVISIBLE.sub("", cell))
        return " ".join(cell.split()) if " " in cell or not cell.isalnum() else cell
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, int | np.integer):
        return int(cell) if abs(int(cell)) < FLOAT_LIMIT else inf
    if isinstance(cell, float | np.floating):
        return int(cell) if cell.is_integer() and abs(float(cell)) < EXACT_INTEGER_LIMIT else float(cell)
    if isinstance(cell, datetime.date):
        return cell.date() if isinstance(cell, datetime.datetime) else cell
    return tidy(str(cell))


def is_blank(cell: Cell) -> bool:
    """Whether the cell is empty, or holds a placeholder for a missing value such as NA."""
    return isinstance(cell, str) and len(cell) <= LONGEST_PLACEHOLDER and cell.lower() in PLACEHOLDERS


def as_text(cell: Cell) -> str:
    """The cell as text, without any apostrophe that `csv_bytes` put before it."""
    return unescape_formula(str(cell))


def shown(cell: object) -> str:
    """The cell as a message shows it: in quotes, and cut short if it is long."""
    text = str(cell)
    if len(text) > LONGEST_SHOWN:
        text = text[: LONGEST_SHOWN - 3] + "..."
    return f"'{text}'"
