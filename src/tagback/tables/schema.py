"""What a table must hold, and the table once it is read."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, SupportsInt, TypeAlias

import pandas as pd

from tagback.errors import InputError

# A DataFrame, a named Series, a path, or {"file": path or DataFrame} with settings for reading it.
Source: TypeAlias = pd.DataFrame | pd.Series | str | os.PathLike[str] | Mapping[str, Any]

# year and age are whole numbers; a count is 0 or more, perhaps fractional; a share lies from 0 to 1; a label is text.
# A flag is true or false. A cell is left for the caller to interpret, as raw_columns.py describes.
Kind: TypeAlias = Literal["year", "age", "count", "positive", "share", "number", "label", "flag", "cell"]


@dataclass(frozen=True)
class Column:
    """A column that a table may have, and how its cells are read."""

    name: str
    kind: Kind
    required: bool = True
    blanks: bool = False  # whether a cell may be empty
    synonyms: tuple[str, ...] = ()  # other headers that it may have, beside those in headings.py
    lenient: bool = False  # whether a faulty cell reads as an empty one, for which the caller then accounts
    any_spelling: bool = False  # whether labels may differ in punctuation alone, which the caller then settles
    money: bool = False  # whether its numbers may have a currency beside them
    period_names: str = ""  # "quarter" or "month", if its numbers may be written as Q1 or as May


@dataclass(frozen=True)
class Schema:
    """The columns of one kind of table, such as the releases."""

    name: str
    columns: tuple[Column, ...]
    # What becomes of any other column. A kept one gets a lower-case name, and holds numbers if all its cells do.
    others: Literal["refuse", "keep", "ignore"] = "refuse"


@dataclass(frozen=True)
class Table:
    """A table that has been read and checked, with what is needed to point the user to one of its rows."""

    name: str  # for messages: the file's name, or the schema's
    frame: pd.DataFrame  # its index holds the row numbers that a spreadsheet shows
    sha256: str
    notes: tuple[str, ...] = ()  # what was passed over in reading; the user must be told

    def error(self, position: SupportsInt, cause: str) -> InputError:
        """An error about the row at this position in the frame."""
        return InputError(f"{self.where(position)}: {cause}")

    def where(self, position: SupportsInt) -> str:
        """The place of the row at this position in the frame, as in "returns.csv, row 7"."""
        return f"{self.name}, row {self.frame.index[int(position)]}"

    def with_frame(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)
