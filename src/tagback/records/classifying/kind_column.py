"""The evidence on what kind of event each row is: the user's answers, and the words in a column.

The first that speaks decides. A row whose kind is in doubt is neither a release nor a return, and draws a question.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Ints, Mask
from tagback.errors import InputError, listing
from tagback.records import kinds
from tagback.records.kinds import IN_DOUBT, TAGGED
from tagback.records.reading.input_table import ANY_OTHER, Export, Words, no_such_column, spaced
from tagback.records.setting_text import event_line
from tagback.study.set_aside import Caution
from tagback.tables.labels import cell_key
from tagback.tables.text import Cells, shown

OF_SOURCES = re.compile(r"(?!.*(length|weight|bait|lure|tag type)).*(method|gear|how|source|type|\bby\b|cause|who)")


class Question(NamedTuple):
    """It is asked unless the filters remove all its rows."""

    rows: Mask
    caution: Caution


@dataclass
class Kinds:
    """The kind of each row of a table. It is "" until something tells, and the first that does decides."""

    of_row: Cells
    answered: Mask  # by the user
    questions: list[Question] = field(default_factory=list)

    @classmethod
    def untold(cls, size: int) -> "Kinds":
        return cls(np.full(size, "", object), np.zeros(size, bool))

    @property
    def open(self) -> Mask:
        return np.asarray(self.of_row == "")

    def are(self, *wanted: str) -> Mask:
        codes, distinct = pd.factorize(self.of_row)
        return np.isin(distinct, wanted)[codes]

    def tell(self, rows: Mask, kind: str) -> Mask:
        """Gives those of the rows that were still open."""
        if rows.any():
            rows = rows & self.open
            self.of_row[rows] = kind
        return rows

    def ask(self, rows: Mask, message: str, next_step: str) -> None:
        if rows.any():
            self.questions.append(Question(rows, Caution("kind_of_event", message, next_step)))

    def part(self, rows: Ints | slice) -> "Kinds":
        questions = [Question(question.rows[rows], question.caution) for question in self.questions]
        return Kinds(self.of_row[rows].copy(), self.answered[rows].copy(), questions)


class Answers:
    """The setting `events`. It keeps track of what it was used for."""

    def __init__(self, rules: Mapping[str, Mapping[str, str]]) -> None:
        self.rules = rules
        self._found: dict[str, set[str]] = {}

    def apply(self, export: Export, told: Kinds, columns: Collection[int] | None = None) -> None:
        """To all the table's columns, or only to these."""
        for column, answers in self.rules.items():
            position = export.find(column)
            if position is None or (columns is not None and position not in columns):
                continue
            export.consulted.add(position)
            words = export.words(position)
            keys = [cell_key(word, column) for word in words.distinct]
            keys = [key if key in answers or not key else ANY_OTHER for key in keys]
            self._found.setdefault(column, set()).update(keys)
            for kind in set(answers.values()):
                told.answered |= told.tell(words.where([answers.get(key) == kind for key in keys]), kind)

    def names_the_tagged(self, export: Export, position: int) -> bool:
        return any(TAGGED in it.values() and export.find(column) == position for column, it in self.rules.items())

    def notes(self, exports: Sequence[Export]) -> Iterator[str]:
        """Refuses an answer that had no effect."""
        for column, answers in self.rules.items():
            if column not in self._found:
                raise no_such_column(f"events {column}", column, exports)
            absent = [shown(label) for label in answers if label not in self._found[column]]
            if len(absent) == len(answers):
                raise InputError(f"events {column}: would have no effect, because no cell holds {listing(absent)}.")
            if absent:
                yield f"events {column}: no cell holds {listing(absent)}."


class Wording(NamedTuple):
    """A column, and what its words mean."""

    export: Export
    position: int
    meanings: Sequence[str] = ()  # for each distinct word, where they are read

    @property
    def words(self) -> Words:
        return self.export.words(self.position)

    @property
    def header(self) -> str:
        return self.export.headers[self.position]

    @property
    def is_headed_as_events(self) -> bool:
        return kinds.is_header_of_events(self.header)

    @property
    def is_of_sources(self) -> bool:
        """Whether it says how a fish was met."""
        return self.is_headed_as_events or bool(OF_SOURCES.match(spaced(self.header)))

    @property
    def unknown(self) -> Mask:
        pairs = zip(self.words.distinct, self.meanings, strict=True)
        return self.words.where([bool(word) and not meaning for word, meaning in pairs])

    def has(self, *wanted: str) -> bool:
        return any(meaning in wanted for meaning in self.meanings)

    def rows(self, *wanted: str) -> Mask:
        return self.words.where([meaning in wanted for meaning in self.meanings])

    def tell(self, told: Kinds, rows: Mask, kind: str) -> Mask:
        if (rows := told.tell(rows, kind)).any():
            self.export.consulted.add(self.position)
        return rows

    def guess(self, told: Kinds, rows: Mask, kind: str, otherwise: str, because: str = "") -> None:
        """Takes the rows for the kind that counts neither as a release nor as a return, and asks."""
        if not (rows := self.tell(told, rows, kind)).any():
            return
        answer = {it: name for name, it in kinds.ANSWERS.items()}[kind]
        taken_as = "empty lines" if kind == kinds.EMPTY else f"fish {kind}"
        told.ask(
            rows,
            f"{self._where(rows)} are taken as {taken_as}, and left out. {because}".strip(),
            f"If they are, say so with {self._line(rows, answer)}. If {otherwise}",
        )

    def ask_if_all(self, told: Kinds, rows: Mask, kind: str) -> None:
        """Without them the study would have no returns, so they stay."""
        if (rows := rows & ~told.answered).any():
            told.ask(
                rows,
                f"{self._where(rows)} count as fishers' catches. If they are fish {kind}, they say nothing of fishing.",
                f"If fishers reported them, write {self._line(rows, 'returned')}.",
            )

    def ask_about_unknown_words(self, told: Kinds, among: Mask | bool = True) -> None:
        if (rows := self.tell(told, self.unknown & among, IN_DOUBT)).any():
            told.ask(
                rows,
                f"{self._where(rows)} are left out, because it is not known what kind of event they are.",
                f"Say what each such label means with {self._line(rows, 'KIND')}, "
                f"where KIND is one of: {listing(kinds.ANSWERS, 10)}.",
            )

    def _line(self, rows: Mask, answer: str) -> str:
        word = self.words.distinct[int(self.words.codes[np.argmax(rows)])]
        return event_line(self.export.name_for(self.position, word), word, answer)

    def _where(self, rows: Mask) -> str:
        words = listing(shown(word) if word else "nothing" for word in self.words.among(rows).distinct)
        first = self.export.rows[np.argmax(rows)]
        return f"{self.export.name}: {rows.sum():,} rows with {words} under '{self.header}' (the first is row {first})"


def wordings(
    export: Export, columns: Iterable[int], answers: Answers, fates: Mapping[str, str] | None = None
) -> Iterator[Wording]:
    """Those of the columns that hold a word for some kind of event, or one of the user's codes for `fates`."""
    for position in columns:
        words = export.words(position)
        if len(words.distinct) <= kinds.MOST_WORDS:
            codes = fates if fates and export.names.get(position) == "fate" else {}
            meanings = [(codes and codes.get(cell_key(word))) or kinds.kind_of(word) for word in words.distinct]
            if any(meanings) or answers.names_the_tagged(export, position):
                yield Wording(export, position, meanings)
