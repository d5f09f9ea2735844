"""Tag numbers, and what people write where there is none."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.tables import Table
from tagback.tables.text import Cell, Cells, as_text

NEVER_TAGGED = frozenset(["", "0", "-9", "-99", "-999", "-9999", "NO", "NONE", "NT", "NOTAG", "NO TAG", "TOO SMALL"])
NEVER_TAGGED |= {"UNTAGGED", "NOT TAGGED", "UNMARKED"}
LOST = frozenset(["LOST", "SHED", "MISSING"])
UNREAD = frozenset(
    ["?", "??", "???", "UNK", "UNKNOWN", "UNREAD", "UNREADABLE", "ILLEGIBLE", "NOT READ", "NOT RECORDED"]
)
NO_NUMBER = NEVER_TAGGED | LOST | UNREAD
PLAIN = re.compile(r"[A-Z0-9-]*")
ROUNDED = re.compile(r"\d([.,]\d+)?E\+\d\d")


def tag_number(cell: Cell) -> str | None:
    """Text, so that leading zeros count, though 123.0 is the number 123. None if its last digits are lost."""
    if isinstance(cell, str) and (not cell or cell.isdecimal() or (cell.isupper() and cell.isalnum())):
        return "" if cell in NO_NUMBER else cell
    text = as_text(cell).upper()
    if ROUNDED.fullmatch(text):
        return None
    text = text[:-2] if text.endswith(".0") and text[:-2].isdecimal() else text
    return "" if text in NO_NUMBER else text


def tag_numbers(table: Table, name: str) -> Cells:
    if name not in table.frame:
        return np.full(len(table.frame), "", object)
    cells = table.frame[name].tolist()
    with suppress(TypeError):  # where all are text, one match spares a million cells their own
        if PLAIN.fullmatch("".join(cells)):
            return np.where(table.frame[name].isin(NO_NUMBER), "", table.frame[name].to_numpy())
    tags = np.fromiter(map(tag_number, cells), object, len(cells))
    for row in np.flatnonzero(pd.isna(tags)):
        cause = f"a spreadsheet has rounded the tag number to {cells[row]}. Export the column again, as text."
        raise table.error(row, cause)
    return tags


def is_among(words: frozenset[str], table: Table, name: str, tags: pd.Series) -> Mask:
    """Which cells of a column of tags hold one of these words. `tags` are its numbers."""
    found = np.zeros(len(tags), bool)
    if name in table.frame:
        rows = np.flatnonzero(tags.to_numpy() == "")
        codes, distinct = pd.factorize(table.frame[name].to_numpy()[rows])
        found[rows] = np.array([as_text(cell).upper() in words for cell in distinct.tolist()], bool)[codes]
    return found
