"""A column seen as words, and the words for yes and no."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.tables.convert import FLAGS
from tagback.tables.text import Cell, Cells, is_blank
from tagback.tables.unreadable import ERROR, is_unreadable

YES_OR_NO = FLAGS | dict.fromkeys(("x", "j", "si", "sí", "sì", "sim", "tak", "kyllä", "да", "是", "✓", "-1"), True)
YES_OR_NO |= dict.fromkeys(("nei", "nej", "nee", "não", "nao", "nie", "ei", "нет", "否", "none"), False)


class ColumnWords:
    """A column as its distinct values in lower case and a code for each row, like a factor in R.

    Each word is thus judged once, however many rows have it. Every mask that it gives has an element for each row.
    """

    def __init__(self, codes: Ints, distinct: list[str]) -> None:
        self.codes = codes
        self.distinct = distinct  # with "" for a blank, and ERROR for a cell that cannot be read
        self.filled = set(distinct) - {"", ERROR}

    @classmethod
    def from_cells(cls, cells: Cells) -> "ColumnWords":
        codes, distinct = pd.factorize(cells)
        return cls(codes, [_as_word(cell) for cell in distinct.tolist()])

    def subset(self, rows: Mask | Ints | slice) -> "ColumnWords":
        """The column in these rows alone, without the words that they lack."""
        codes, old_codes = pd.factorize(self.codes[rows])
        return ColumnWords(codes, [self.distinct[code] for code in old_codes.tolist()])

    @property
    def is_yes_no(self) -> bool:
        """Whether the column holds yes, no or both, and no other word."""
        return bool(self.filled) and self.filled <= YES_OR_NO.keys()

    @cached_property
    def marked(self) -> Mask:
        """The rows that hold neither a blank nor a no."""
        return self.rows_where(lambda word: word != "" and YES_OR_NO.get(word, True))

    @property
    def blank(self) -> Mask:
        return self.rows_where(lambda word: word == "")

    @property
    def says_no(self) -> Mask:
        return self.rows_where(lambda word: YES_OR_NO.get(word) is False)

    def has_majority_word(self, voters: Mask) -> Mask:
        """The rows with the word, such as "at large", that most of the `voters` have; none if there is no such word."""
        counts = np.bincount(self.codes[voters], minlength=len(self.distinct))
        return self.per_row((counts > voters.sum() / 2).tolist())

    def rows_where(self, test: Callable[[str], object]) -> Mask:
        """The rows whose word passes the test."""
        return self.per_row([bool(test(word)) for word in self.distinct])

    def per_row(self, per_word: Sequence[bool]) -> Mask:
        """A truth value for each row, from one for each distinct word."""
        return np.array(per_word, bool)[self.codes]


def _as_word(cell: Cell) -> str:
    if is_blank(cell):
        return ""
    return ERROR if is_unreadable(cell) else str(cell).lower()
