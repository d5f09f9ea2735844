"""What kind of event each row is, by the words in its cells."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError, listing
from tagback.records import kinds
from tagback.records.classifying.kind_column import Answers, Kinds, Question, Wording
from tagback.records.kinds import (
    CREW,
    DEAD,
    DETECTED,
    FOUND_DEAD,
    HANDLED,
    KEPT,
    NOT_TAGGED,
    RECAPTURE,
    RECEIVER,
    RELEASED,
    RETURNED,
    SURVEY,
    TAGGED,
)
from tagback.records.reading.input_table import Export, spaced
from tagback.tables.labels import cell_key
from tagback.tables.text import shown

OF_CLIPS = re.compile(r"clip|\bfin\b|adipose|origin|hatchery")
OF_FISHERS = "fishers reported them, write kept, released or returned instead."


def read_fates(export: Export, told: Kinds, codes: Mapping[str, str]) -> None:
    """From the column of fates. `codes` are those that the user has explained."""
    position = export.position("fate")
    words = export.words(position)
    meanings = [codes.get(cell_key(word)) or kinds.fate_of(word) for word in words.distinct]
    column = Wording(export, position, meanings)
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
    of_events = [column for column in columns if column.is_headed_as_events]
    again = comes_again(records) if columns else np.zeros(len(records), bool)
    for column in of_events if any(len(it.words.filled) > 1 for it in of_events) else columns:
        later = column.rows(*kinds.RETURNS, *kinds.ENCOUNTERS, RECAPTURE, DEAD)
        is_answered = answers.names_the_tagged(column.export, column.position) and _are_most_fish(records, told)
        names_the_tagged = column.has(TAGGED) or is_answered
        if not names_the_tagged:  # a fish is then "released" when it is tagged
            later &= ~column.rows(RELEASED) | (again & (column.has(KEPT) | ~column.words.usual(~again)))
        # Otherwise the column says what has since become of each fish.
        if not (column.is_headed_as_events or is_answered or are_later_rows(records, later)):
            continue
        column.export.consulted.add(column.position)
        column.tell(told, column.rows(TAGGED), TAGGED)
        for kind in (*kinds.ENCOUNTERS, *kinds.RETURNS, RECAPTURE, DEAD):
            column.tell(told, later & column.rows(kind), kind)
        for meaning, kind in ((SURVEY, CREW), (HANDLED, CREW), (RECEIVER, DETECTED)):
            column.tell(told, column.rows(meaning) & again, kind)
        if names_the_tagged:
            told.tell(column.rows(NOT_TAGGED, HANDLED), "numbered, but not tagged")
            told.tell(column.words.blank & has_number(records), "no event")
        column.ask_about_unknown_words(told, again | (column.is_headed_as_events or names_the_tagged))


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
