"""Tag numbers, and what people write where there is none."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.study.index import first_true
from tagback.tables import Table
from tagback.tables.text import Cell, Cells, as_text

NEVER_TAGGED = frozenset(["", "0", "-9", "-99", "-999", "-9999", "NO", "NONE", "NT", "NOTAG", "NO TAG", "TOO SMALL"])
NEVER_TAGGED |= {"UNTAGGED", "NOT TAGGED", "UNMARKED"}
LOST = frozenset(["LOST", "SHED", "MISSING"])
UNREAD = frozenset(
    ["?", "??", "???", "UNK", "UNKNOWN", "UNREAD", "UNREADABLE", "ILLEGIBLE", "NOT READ", "NOT RECORDED"]
)
NO_NUMBER = NEVER_TAGGED | LOST | UNREAD
NEEDS_NO_CLEANING = re.compile(r"[A-Z0-9-]*")
ROUNDED_BY_SPREADSHEET = re.compile(r"\d([.,]\d+)?E\+\d\d")


def tag_number(cell: Cell) -> str | None:
    """A cell's tag number in upper case; "" if it has none, and None if a spreadsheet has lost its last digits.

    It is text, so that leading zeros count, though 123.0 is the number 123.
    """
    if isinstance(cell, str) and (not cell or cell.isdecimal() or (cell.isupper() and cell.isalnum())):
        return "" if cell in NO_NUMBER else cell
    text = as_text(cell).upper()
    if ROUNDED_BY_SPREADSHEET.fullmatch(text):
        return None
    if text.endswith(".0") and text[:-2].isdecimal():
        text = text[:-2]
    return "" if text in NO_NUMBER else text


def tag_numbers(table: Table, column: str) -> Cells:
    """The `tag_number` of each row; all "" if the table lacks the column. Refuses a number that has been rounded."""
    if column not in table.frame:
        return np.full(len(table.frame), "", object)
    cells = table.frame[column].tolist()
    with suppress(TypeError):  # where all are text, one match spares a million cells their own
        if NEEDS_NO_CLEANING.fullmatch("".join(cells)):
            return np.where(table.frame[column].isin(NO_NUMBER), "", table.frame[column].to_numpy())
    tags = np.fromiter(map(tag_number, cells), object, len(cells))
    row = first_true(pd.isna(tags))
    if row is not None:
        cause = f"a spreadsheet has rounded the tag number to {cells[row]}. Export the column again, as text."
        raise table.error(row, cause)
    return tags


def has_word_for_tag(words: frozenset[str], table: Table, column: str, tags: pd.Series) -> Mask:
    """Whether each cell of a column of tags holds one of these words instead. `tags` are its `tag_numbers`."""
    has_word = np.zeros(len(tags), bool)
    if column in table.frame:
        unnumbered = np.flatnonzero(tags.to_numpy() == "")
        codes, distinct = pd.factorize(table.frame[column].to_numpy()[unnumbered])
        has_word[unnumbered] = np.array([as_text(cell).upper() in words for cell in distinct.tolist()], bool)[codes]
    return has_word
