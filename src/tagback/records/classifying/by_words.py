"""Deciding the kinds of rows by the words in their cells, such as "harvested" and "found dead"."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError, listing
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.kind_column import KindColumn
from tagback.records.classifying.row_kinds import RowKinds, RowWarning
from tagback.records.classifying.user_rules import UserRules
from tagback.records.kinds import (
    AFTER_TAGGING,
    CREW,
    DEAD,
    DETECTED,
    ENCOUNTERS,
    FATE_CHOICES,
    FOUND_DEAD,
    HANDLED,
    KEPT,
    NOT_TAGGED,
    RECAPTURE,
    RECEIVER,
    RELEASED,
    RETURNED,
    RETURNS,
    SURVEY,
    TAGGED,
)
from tagback.records.reading.event_words import fate_of
from tagback.records.reading.headers import header_words
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import has_tag_number, is_dated, repeats_earlier_tag
from tagback.records.thresholds import mostly_true
from tagback.study.index import first_true
from tagback.tables.labels import cell_key
from tagback.tables.text import shown

ABOUT_FIN_CLIPS = re.compile(r"clip|\bfin\b|adipose|origin|hatchery")
IF_FISHERS_REPORTED = "If fishers reported them, write kept, released or returned instead."
IF_FISHERS_CAUGHT = "If fishers caught them, write kept instead."
# Among returns, where nothing suggests that a dead fish was found and not caught.
FATE_FOR_MEANING = {KEPT: KEPT, RELEASED: RELEASED, DEAD: KEPT}


def decide_untagged(rows: EventRows, columns: list[KindColumn]) -> None:
    """Decide the fish called untagged. Such words also describe fin clips and lengths, so a tag number prevails."""
    numbered = has_tag_number(rows.records)
    for column in columns:
        if column.is_event_column:
            column.decide(rows.kinds, column.rows_meaning(NOT_TAGGED, HANDLED) & ~numbered, NOT_TAGGED)
        elif numbered.any():
            column.decide(rows.kinds, column.rows_meaning(NOT_TAGGED) & ~numbered, NOT_TAGGED)
        elif not ABOUT_FIN_CLIPS.search(header_words(column.header)):
            choice = "tagged" if rows.event == "release" else "returned"
            otherwise = f"If they had tags, write {choice} instead."
            column.guess(rows.kinds, column.rows_meaning(NOT_TAGGED), NOT_TAGGED, otherwise)


def decide_in_capture_log(rows: EventRows, columns: list[KindColumn], user_rules: UserRules) -> None:
    """Decide the rows of a table that holds the taggings, and perhaps later events too."""
    if not columns:
        return
    decide_untagged(rows, columns)
    repeats_tag = repeats_earlier_tag(rows.records)
    event_columns = [column for column in columns if column.is_event_column]
    if any(len(column.words.filled) > 1 for column in event_columns):
        columns = event_columns
    for column in columns:
        _decide_by_log_column(rows, column, user_rules, repeats_tag)


def _decide_by_log_column(rows: EventRows, column: KindColumn, user_rules: UserRules, repeats_tag: Mask) -> None:
    records, kinds = rows.records, rows.kinds
    user_names_taggings = user_rules.names_taggings(rows.input_table, column.position) and _user_tagged_most_fish(rows)
    names_taggings = column.mentions(TAGGED) or user_names_taggings
    is_later = column.rows_meaning(*AFTER_TAGGING)
    if not names_taggings:
        # A fish is then "released" when it is tagged, so that word marks a later event only on a repeated tag.
        differs_from_taggings = column.mentions(KEPT) | ~column.words.has_majority_word(~repeats_tag)
        is_later &= ~column.rows_meaning(RELEASED) | (repeats_tag & differs_from_taggings)
    if not (column.is_event_column or user_names_taggings or follow_other_rows(records, is_later)):
        return  # the column says what has since become of each fish

    rows.input_table.mark_used(column.position)
    column.decide(kinds, column.rows_meaning(TAGGED), TAGGED)
    for kind in AFTER_TAGGING:
        column.decide(kinds, is_later & column.rows_meaning(kind), kind)
    column.decide(kinds, column.rows_meaning(SURVEY, HANDLED) & repeats_tag, CREW)
    column.decide(kinds, column.rows_meaning(RECEIVER) & repeats_tag, DETECTED)
    if names_taggings:
        kinds.decide(column.rows_meaning(NOT_TAGGED, HANDLED), "numbered, but not tagged")
        kinds.decide(column.words.blank & has_tag_number(records), "no event")
    column.leave_out_unknown_words(kinds, among=True if column.is_event_column or names_taggings else repeats_tag)


def _user_tagged_most_fish(rows: EventRows) -> bool:
    """Whether the user's rules call most fish's first rows taggings. If not, they only put an exception right."""
    first_of_fish = has_tag_number(rows.records) & ~repeats_earlier_tag(rows.records)
    tagged_by_user = rows.kinds.set_by_user & rows.kinds.are(TAGGED)
    return bool(tagged_by_user[first_of_fish].sum() > first_of_fish.sum() / 2)


def follow_other_rows(records: pd.DataFrame, rows: Mask) -> bool:
    """Whether most of these rows have the tag of a row outside them that is no later."""
    numbered = records.loc[rows & has_tag_number(records), ["_tag", "_first_day"]]
    if numbered.empty:
        return False
    others = records.loc[~rows, ["_tag", "_first_day"]]
    earliest_other = others[others["_tag"].isin(numbered["_tag"])].groupby("_tag")["_first_day"].min()
    days = numbered["_first_day"].where(is_dated(numbered), np.inf)
    follows = numbered["_tag"].map(earliest_other) <= days
    return mostly_true(follows.to_numpy())


def decide_in_recaptures(
    rows: EventRows, columns: list[KindColumn], fate_codes: Mapping[str, str], known_returns: Mask
) -> None:
    """Decide the rows of a table of recaptures. Of the `known_returns`, which the user named, only the fate is open.

    A column of events comes before the fate, since a fish that the crew caught was released too.
    """
    kinds = rows.kinds
    event_columns = [column for column in columns if column.is_event_column]
    for column in event_columns:
        for kind in ENCOUNTERS:
            column.decide(kinds, column.rows_meaning(kind) & ~known_returns, kind)

    # The fates are worked out on a copy, so that they can limit what the other columns decide, and yet come after them.
    by_fate = RowKinds(kinds.values.copy(), kinds.set_by_user)
    if rows.input_table.has("fate"):
        _decide_by_fate(rows.input_table, by_fate, fate_codes)
        by_fate.reopen(known_returns & ~by_fate.are(*RETURNS))
    for column in columns:
        may_be_alive = ~by_fate.are(KEPT) & ~known_returns
        may_be_found_dead = by_fate.undecided & ~known_returns
        _decide_encounters(column, kinds, may_be_alive, may_be_found_dead)
    for warning in by_fate.warnings:
        kinds.warnings.append(RowWarning(warning.rows & kinds.undecided & ~known_returns, warning.caution))
    kinds.values = np.where(kinds.undecided, by_fate.values, kinds.values)

    for column in event_columns:
        for meaning, fate in FATE_FOR_MEANING.items():
            column.decide(kinds, column.rows_meaning(meaning), fate)
        kinds.decide(known_returns, RETURNED)
        column.leave_out_unknown_words(kinds)


def _decide_by_fate(input_table: InputTable, kinds: RowKinds, fate_codes: Mapping[str, str]) -> None:
    """Decide rows by the column of fates. `fate_codes` are the codes that the user has explained."""
    position = input_table.position("fate")
    meanings = [fate_codes.get(cell_key(word)) or fate_of(word) for word in input_table.words(position).distinct]
    column = KindColumn(input_table, position, meanings)
    if position not in input_table.known_by_header:  # it is known by its cells, and a few of those are odd
        column.leave_out_unknown_words(kinds)
    row = first_true(column.has_unknown_word & kinds.undecided)
    if row is not None:
        word = input_table.cells(position)[row]
        raise InputError(
            f"{input_table.name}, row {input_table.row_numbers[row]}: the fate {shown(word)} is not known. Say what it "
            f'means with --fate "{word}=FATE" (fates in Python and in [records]), where FATE is one of: '
            f"{listing(FATE_CHOICES)}."
        )
    for kind in (*ENCOUNTERS, KEPT, RELEASED):
        column.decide(kinds, column.rows_meaning(kind), kind)
    if column.mentions(KEPT):
        column.guess(kinds, column.rows_meaning(DEAD), FOUND_DEAD, IF_FISHERS_CAUGHT)
    else:  # "dead" is then the table's word for a harvest
        column.decide(kinds, column.rows_meaning(DEAD), KEPT)


def _decide_encounters(column: KindColumn, kinds: RowKinds, may_be_alive: Mask, may_be_found_dead: Mask) -> None:
    """Decide by one column which recaptures were no fisher's: the crew's, detections, and fish that were found dead."""
    is_free_text = column.has_unknown_word.any() and not column.describes_method and not column.has_role
    for kind, possible in ((CREW, may_be_alive), (DETECTED, may_be_alive), (FOUND_DEAD, may_be_found_dead)):
        if is_free_text:
            column.guess(kinds, column.rows_meaning(kind) & possible, kind, IF_FISHERS_REPORTED)
        else:
            column.decide(kinds, column.rows_meaning(kind) & possible, kind)
    # A survey that the user has named as a fishery is meant to be one.
    if column.describes_method and not column.has_role:
        for meaning, kind in ((SURVEY, CREW), (RECEIVER, DETECTED)):
            rows = column.rows_meaning(meaning) & may_be_alive
            if rows.all():  # without them the study would have no returns
                column.warn_of_possible_kind(kinds, rows, kind)
            else:
                column.guess(kinds, rows, kind, IF_FISHERS_REPORTED)
    # Beside the fishers' own words, "recapture" and "dead" must mean something else.
    if column.mentions(*RETURNS) and (column.is_event_column or not column.has_unknown_word.any()):
        column.guess(kinds, column.rows_meaning(RECAPTURE) & may_be_alive, CREW, IF_FISHERS_REPORTED)
    if column.mentions(KEPT) or (column.describes_method and not column.mentions(RELEASED)):
        column.guess(kinds, column.rows_meaning(DEAD) & may_be_found_dead, FOUND_DEAD, IF_FISHERS_CAUGHT)
