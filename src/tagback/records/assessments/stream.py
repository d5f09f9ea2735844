"""A file of values parted by white space, in which line ends mean nothing and # comments out the rest of a line."""

import hashlib
import re
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

from tagback.errors import InputError
from tagback.tables.encoding import choose_encoding, marked_encoding
from tagback.tables.limits import MOST_FISH
from tagback.tables.numbers import PLAIN_NUMBER
from tagback.tables.source import TABLE_SETTINGS, Origin, read_bytes
from tagback.tables.text import shown


class Comment(NamedTuple):
    """The text after a #, and where it stands among the values."""

    text: str
    position: int  # of the next value
    follows_value: bool  # whether a value stands before it on the same line


class Stream:
    """A reader of such a file's values, one after another.

    Each is asked for by a description, such as "the number of areas", so that an error can say what was expected.
    """

    def __init__(self, origin: Origin) -> None:
        assert isinstance(origin.file, Path)
        settings_of_tables = [key for key in (*TABLE_SETTINGS, "date_order") if key != "encoding"]
        origin.refuse_unused(settings_of_tables, "the file is that of an assessment program, not a table")
        content = read_bytes(origin.file)
        self.name = origin.name
        self.sha256 = hashlib.sha256(content).hexdigest()
        self.position = 0  # of the next value to be read
        self.values: list[str] = []
        self.comments: list[Comment] = []
        self._line_of_value: list[int] = []
        text = _decode(content, origin).rstrip("\x1a")  # DOS ended its files with this character
        for line_number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
            data, _, comment = line.partition("#")
            words = data.split()
            self.values += words
            self._line_of_value += [line_number] * len(words)
            if comment:
                self.comments.append(Comment(comment, len(self.values), bool(words)))

    @property
    def remaining(self) -> int:
        """How many values have not been read yet."""
        return len(self.values) - self.position

    @property
    def line(self) -> int:
        """The line number of the value that was last read."""
        return self._line_of_value[self.position - 1] if self.position else 1

    def error(self, cause: str) -> InputError:
        """An error about the value that was last read."""
        return InputError(f"{self.name}, line {self.line}: {cause}")

    def word(self, description: str) -> str:
        """The next value, as text."""
        if not self.remaining:
            raise self.error(f"expected {description}, but the file ends here. Was it cut short?")
        self.position += 1
        return self.values[self.position - 1]

    def number(self, description: str, low: float = -inf, high: float = inf, *, whole: bool = False) -> float:
        """The next value, which must be a number from `low` to `high`."""
        word = self.word(description)
        value = as_number(word)
        if not (low <= value <= high and abs(value) < MOST_FISH) or (whole and value % 1):
            noun = "a whole number" if whole else "a number"
            raise self.error(f"expected {description}, {noun}{_range_in_words(low, high)}, but found {shown(word)}.")
        return value

    def integer(self, description: str, low: float = -inf, high: float = inf) -> int:
        """The next value, which must be a whole number from `low` to `high`."""
        return int(self.number(description, low, high, whole=True))


def as_number(word: str) -> float:
    """The number that a word is, or NaN."""
    return float(word) if PLAIN_NUMBER.fullmatch(word) else nan


def _range_in_words(low: float, high: float) -> str:
    if high < inf:
        return f" from {low:g} to {high:g}"
    return f" of {low:g} or more" if low > -inf else ""


def _decode(content: bytes, origin: Origin) -> str:
    if marked_encoding(content) or "encoding" in origin.settings:
        encoding, _ = choose_encoding(content, origin)
        return content.decode(encoding).removeprefix("\ufeff")
    try:
        return content.decode()
    except UnicodeError:  # only comments and names hold letters, so no count depends on the code page
        return content.decode("cp1252", "replace")
