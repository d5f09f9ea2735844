"""What kind of event each row is, by what its cells say.

The user's word comes first. A row whose kind is in doubt is neither a release nor a return, and draws a question.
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
from tagback.records.advice import event_line
from tagback.records.export import ANY_OTHER, Export, Words, no_such_column, spaced
from tagback.records.kinds import (
    CREW,
    DEAD,
    DETECTED,
    FOUND_DEAD,
    HANDLED,
    IN_DOUBT,
    KEPT,
    NOT_TAGGED,
    RECAPTURE,
    RECEIVER,
    RELEASED,
    RETURNED,
    SURVEY,
    TAGGED,
)
from tagback.study.set_aside import Caution
from tagback.tables.labels import cell_key
from tagback.tables.text import Cells, shown

OF_SOURCES = re.compile(r"(?!.*(length|weight|bait|lure|tag type)).*(method|gear|how|source|type|\bby\b|cause|who)")
OF_CLIPS = re.compile(r"clip|\bfin\b|adipose|origin|hatchery")
OF_FISHERS = "fishers reported them, write kept, released or returned instead."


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
    words: Words
    meanings: list[str]  # for each distinct word

    @property
    def header(self) -> str:
        return self.export.headers[self.position]

    @property
    def is_headed_as_events(self) -> bool:
        return bool(kinds.OF_EVENTS.fullmatch(spaced(self.header)))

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
        word, answer = self._first_word(rows), {it: name for name, it in kinds.ANSWERS.items()}[kind]
        taken_as = "empty lines" if kind == kinds.EMPTY else f"fish {kind}"
        told.ask(
            rows,
            f"{self._where(rows)} are taken as {taken_as}, and left out. {because}".strip(),
            f"If they are, say so with {event_line(self.header, word, answer)}. If {otherwise}",
        )

    def ask_if_all(self, told: Kinds, rows: Mask, kind: str) -> None:
        """Without them the study would have no returns, so they stay."""
        if (rows := rows & ~told.answered).any():
            told.ask(
                rows,
                f"{self._where(rows)} count as fishers' catches. If they are fish {kind}, they say nothing of fishing.",
                f"If fishers reported them, write {event_line(self.header, self._first_word(rows), 'returned')}.",
            )

    def ask_about_unknown_words(self, told: Kinds) -> None:
        if (rows := self.tell(told, self.unknown, IN_DOUBT)).any():
            told.ask(
                rows,
                f"{self._where(rows)} are left out, because it is not known what kind of event they are.",
                f"Say what each such label means with {event_line(self.header, self._first_word(rows), 'KIND')}, "
                f"where KIND is one of: {listing(kinds.ANSWERS, 10)}.",
            )

    def _first_word(self, rows: Mask) -> str:
        return self.words.distinct[int(self.words.codes[np.argmax(rows)])]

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
                yield Wording(export, position, words, meanings)


def read_fates(export: Export, told: Kinds, codes: Mapping[str, str]) -> None:
    """From the column of fates. `codes` are those that the user has explained."""
    position = export.position("fate")
    words = export.words(position)
    meanings = [codes.get(cell_key(word)) or kinds.fate_of(word) for word in words.distinct]
    column = Wording(export, position, words, meanings)
    if position not in export.renamed:  # it is known by its cells, and a few of those are odd
        column.ask_about_unknown_words(told)
    for row in np.flatnonzero(column.unknown & told.open)[:1]:
        word = export.cells(position)[row]
        raise InputError(
            f"{export.name}, row {export.rows[row]}: the fate {shown(word)} is not known. Say what it means with "
            f'--fate "{word}=FATE" (fates in Python and in [records]), where FATE is one of: {listing(kinds.FATES)}.'
        )
    for kind in (*kinds.ENCOUNTERS, KEPT, RELEASED):
        column.tell(told, column.rows(kind), kind)
    if column.has(KEPT):
        column.guess(told, column.rows(DEAD), FOUND_DEAD, "fishers caught them, write kept instead.")
    column.tell(told, column.rows(DEAD), KEPT)  # a table with no other word for a harvest means that


def read_untagged(records: pd.DataFrame, told: Kinds, columns: list[Wording]) -> None:
    """Such words also describe fin clips and lengths, so a tag number outweighs them."""
    numbered = has_number(records)
    for column in columns:
        if column.is_headed_as_events:
            column.tell(told, column.rows(NOT_TAGGED, HANDLED) & ~numbered, NOT_TAGGED)
        elif numbered.any():
            column.tell(told, column.rows(NOT_TAGGED) & ~numbered, NOT_TAGGED)
        elif not OF_CLIPS.search(spaced(column.header)):
            answer = "tagged" if column.export.event == "release" else "returned"
            column.guess(told, column.rows(NOT_TAGGED), NOT_TAGGED, f"they had tags, write {answer} instead.")


def read_recaptures(
    export: Export, told: Kinds, columns: list[Wording], codes: Mapping[str, str], returned: Mask
) -> None:
    """From the words in a table of recaptures. The user has called some rows `returned`, and only their fates are open.

    A column of events comes before the fate, since a fish that the crew caught was released too.
    """
    for column in (column for column in columns if column.is_headed_as_events):
        for kind in kinds.ENCOUNTERS:
            column.tell(told, column.rows(kind) & ~returned, kind)
    fates = Kinds(told.of_row.copy(), told.answered)
    if export.has("fate"):
        read_fates(export, fates, codes)
        fates.of_row[returned & ~fates.are(*kinds.RETURNS)] = ""
    for column in columns:
        _read_encounters(column, told, may_be_alive=~fates.are(KEPT) & ~returned, may_be_dead=fates.open & ~returned)
    for question in fates.questions:
        told.questions.append(Question(question.rows & told.open & ~returned, question.caution))
    told.of_row = np.where(told.open, fates.of_row, told.of_row)
    for column in (column for column in columns if column.is_headed_as_events):
        for meaning, kind in ((KEPT, KEPT), (RELEASED, RELEASED), (DEAD, KEPT)):
            column.tell(told, column.rows(meaning), kind)
        told.tell(returned, RETURNED)
        column.ask_about_unknown_words(told)


def _read_encounters(column: Wording, told: Kinds, *, may_be_alive: Mask, may_be_dead: Mask) -> None:
    is_remark = column.unknown.any() and not column.is_of_sources and column.position not in column.export.names
    for kind, possible in ((CREW, may_be_alive), (DETECTED, may_be_alive), (FOUND_DEAD, may_be_dead)):
        if is_remark:
            column.guess(told, column.rows(kind) & possible, kind, OF_FISHERS)
        else:
            column.tell(told, column.rows(kind) & possible, kind)
    # A survey that the user has named as a fishery is meant to be one.
    if column.is_of_sources and column.position not in column.export.names:
        for meaning, kind in ((SURVEY, CREW), (RECEIVER, DETECTED)):
            if (rows := column.rows(meaning) & may_be_alive).all():
                column.ask_if_all(told, rows, kind)
            else:
                column.guess(told, rows, kind, OF_FISHERS)
    if column.has(*kinds.RETURNS) and (column.is_headed_as_events or not column.unknown.any()):
        column.guess(told, column.rows(RECAPTURE) & may_be_alive, CREW, OF_FISHERS)
    if column.has(KEPT) or (column.is_of_sources and not column.has(RELEASED)):
        column.guess(told, column.rows(DEAD) & may_be_dead, FOUND_DEAD, "fishers caught them, write kept instead.")


def read_log(records: pd.DataFrame, told: Kinds, columns: list[Wording], answers: Answers) -> None:
    """From the words in a table that holds the taggings. A later event becomes RECAPTURE, or its own kind."""
    read_untagged(records, told, columns)
    for column in columns:
        later = column.rows(*kinds.RETURNS, *kinds.ENCOUNTERS, RECAPTURE, DEAD)
        is_answered = answers.names_the_tagged(column.export, column.position) and _are_most_fish(records, told)
        if not column.has(TAGGED) and not is_answered:  # a fish is then "released" when it is tagged
            later &= ~column.rows(RELEASED) | (column.has(KEPT) and comes_again(records))
        # Otherwise the column says what has since become of each fish.
        if not (column.is_headed_as_events or is_answered or are_later_rows(records, later)):
            continue
        column.export.consulted.add(column.position)
        column.tell(told, column.rows(TAGGED), TAGGED)
        for kind in (*kinds.ENCOUNTERS, *kinds.RETURNS, RECAPTURE, DEAD):
            column.tell(told, later & column.rows(kind), kind)
        for meaning, kind in ((SURVEY, CREW), (HANDLED, CREW), (RECEIVER, DETECTED)):
            if column.has(meaning):
                column.tell(told, column.rows(meaning) & comes_again(records), kind)
        if column.has(TAGGED) or is_answered:
            told.tell(column.rows(NOT_TAGGED, HANDLED), "numbered, but not tagged")
            told.tell(~column.words.where(list(map(bool, column.words.distinct))) & has_number(records), "no event")
        column.ask_about_unknown_words(told)


def _are_most_fish(records: pd.DataFrame, told: Kinds) -> bool:
    """Those that the user has called tagged. Otherwise the user has only put an exception right."""
    first_seen = has_number(records) & ~comes_again(records)
    return bool((told.answered & told.are(TAGGED))[first_seen].sum() > first_seen.sum() / 2)


def are_later_rows(records: pd.DataFrame, rows: Mask) -> bool:
    """Whether most of these rows have the tag of some other row that is no later."""
    numbered = records.loc[rows & has_number(records), ["_tag", "_first"]]
    others = records.loc[~rows, ["_tag", "_first"]]
    if numbered.empty:
        return False
    earliest = others[others["_tag"].isin(numbered["_tag"])].groupby("_tag")["_first"].min()
    dates = numbered["_first"].where(numbered["_first"] > 0, np.inf)
    return bool((numbered["_tag"].map(earliest) <= dates).mean() > 0.5)


def has_number(records: pd.DataFrame) -> Mask:
    return np.asarray((records["_tag"].to_numpy() != "") | (records["_tag2"].to_numpy() != ""))


def comes_again(records: pd.DataFrame) -> Mask:
    """Whether an earlier row has each row's tag."""
    tags, again = records["_tag"].to_numpy(), np.ones(len(records), bool)
    in_order = np.argsort(records["_first"].to_numpy(), kind="stable")
    again[in_order] = pd.Series(pd.factorize(tags)[0][in_order]).duplicated().to_numpy()
    return np.asarray(again & (tags != ""))
