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
# A cell is left for the caller to interpret: text, a number or a date, and "" where it is empty. See cells.py.
Kind: TypeAlias = Literal["year", "age", "count", "positive", "share", "number", "label", "flag", "cell"]


@dataclass(frozen=True)
class Column:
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
    name: str
    columns: tuple[Column, ...]
    # Kept columns get a lower-case name, and hold numbers if all their cells do, else text.
    others: Literal["refuse", "keep", "ignore"] = "refuse"


@dataclass(frozen=True)
class Table:
    name: str  # for messages: the file's name, or the schema's
    frame: pd.DataFrame  # its index holds the row numbers that a spreadsheet shows
    sha256: str
    notes: tuple[str, ...] = ()  # what was passed over in reading; the user must be told

    def error(self, position: SupportsInt, cause: str) -> InputError:
        return InputError(f"{self.where(position)}: {cause}")

    def where(self, position: SupportsInt) -> str:
        return f"{self.name}, row {self.frame.index[int(position)]}"

    def with_frame(self, frame: pd.DataFrame) -> Self:
        return replace(self, frame=frame)
