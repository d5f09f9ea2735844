"""A file of values parted by white space, in which line ends mean nothing and # comments out the rest of a line."""

import hashlib
import re
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

from tagback.errors import InputError
from tagback.tables.encoding import choose_encoding, marked_encoding
from tagback.tables.mistaken import NUMBER
from tagback.tables.source import SETTINGS, Origin, read_bytes
from tagback.tables.text import shown

MOST_FISH = 1e15


class Comment(NamedTuple):
    text: str
    position: int  # of the next value
    follows_value: bool  # on its own line


class Stream:
    """Each value is asked for by what it should be, so that a fault can be told in those words."""

    def __init__(self, origin: Origin) -> None:
        assert isinstance(origin.file, Path)
        idle = [key for key in (*SETTINGS, "date_order") if key != "encoding"]
        origin.refuse_idle(idle, "the file is that of an assessment program, not a table")
        content = read_bytes(origin.file)
        self.name, self.sha256, self.position = origin.name, hashlib.sha256(content).hexdigest(), 0
        self.values: list[str] = []
        self.lines: list[int] = []
        self.comments: list[Comment] = []
        for number, line in enumerate(re.split(r"\r\n|\r|\n", _decoded(content, origin).rstrip("\x1a")), 1):
            data, _, comment = line.partition("#")
            words = data.split()
            self.values += words
            self.lines += [number] * len(words)
            if comment:
                self.comments.append(Comment(comment, len(self.values), bool(words)))

    @property
    def left(self) -> int:
        return len(self.values) - self.position

    @property
    def line(self) -> int:
        """Of the value that was last read."""
        return self.lines[self.position - 1] if self.position else 1

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.name}, line {self.line}: {cause}")

    def word(self, what: str) -> str:
        if not self.left:
            raise self.error(f"expected {what}, but the file ends here. Was it cut short?")
        self.position += 1
        return self.values[self.position - 1]

    def number(self, what: str, low: float = -inf, high: float = inf, *, whole: bool = False) -> float:
        value = as_number(word := self.word(what))
        if not (low <= value <= high and abs(value) < MOST_FISH) or (whole and value % 1):
            limits = f" from {low:g} to {high:g}" if high < inf else f" of {low:g} or more" * (low > -inf)
            raise self.error(f"expected {what}, a {'whole ' * whole}number{limits}, but found {shown(word)}.")
        return value

    def whole(self, what: str, low: float = -inf, high: float = inf) -> int:
        return int(self.number(what, low, high, whole=True))


def as_number(word: str) -> float:
    return float(word) if NUMBER.fullmatch(word) else nan


def _decoded(content: bytes, origin: Origin) -> str:
    if marked_encoding(content) or "encoding" in origin.settings:
        return content.decode(choose_encoding(content, origin)[0]).removeprefix("\ufeff")
    try:
        return content.decode()
    except UnicodeError:  # only comments and names hold letters, so no count depends on the code page
        return content.decode("cp1252", "replace")
