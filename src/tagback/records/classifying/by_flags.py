"""Deciding the kinds of rows by yes and no, under a header such as `tagged`, `recapture` or `dead`."""

import re

from tagback.arrays import Mask
from tagback.records.classifying.by_words import follow_other_rows
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.kind_column import KindColumn
from tagback.records.kinds import DEAD, FOUND_DEAD, NOT_TAGGED, RECAPTURE, TAGGED
from tagback.records.reading.event_words import PATTERNS
from tagback.records.reading.headers import ABOUT_RECAPTURE, header_words
from tagback.records.record_frame import has_tag_number
from tagback.records.thresholds import mostly_true
from tagback.tables.headings import header_key

ASKS_IF_TAGGED = re.compile(r"(was|is|fish)*(tagged|marked|newtag|newlytagged|tagapplied|hastag|tagpresent)(yn)?")
ASKS_IF_ALIVE = re.compile(r"(re)?released( alive)?|alive|live|survived")
ABOUT_NEW_FISH = re.compile(r"\b(new|tagged|marked)\b")


def decide_in_capture_log(rows: EventRows, positions: list[int]) -> None:
    """Decide the recaptures, the untagged fish and the taggings of a table that holds the taggings."""
    columns = _yes_no_columns(rows, positions)
    # Where a yes marks the recaptures, "tagged" means that the fish had a tag when it was caught.
    other_columns = []
    for column in columns:
        yes_marks_recaptures = _decide_recaptures(rows, column)
        if not yes_marks_recaptures:
            other_columns.append(column)
    for column in filter(_says_if_tagged, other_columns):
        column.decide(rows.kinds, column.words.says_no & ~has_tag_number(rows.records), NOT_TAGGED)
        rows.kinds.decide(column.words.says_no, "numbered, but not tagged")
        rows.kinds.decide(column.words.marked, TAGGED)


def decide_in_recaptures(rows: EventRows, positions: list[int]) -> None:
    """Decide the untagged fish of a table of recaptures, which may be a sample of the catch."""
    for column in filter(_says_if_tagged, _yes_no_columns(rows, positions)):
        column.decide(rows.kinds, column.words.says_no & ~has_tag_number(rows.records), NOT_TAGGED)


def guess_deaths_at_tagging(releases: EventRows, word_columns: list[KindColumn], came_back: Mask) -> None:
    """Take the releases that a flag, or a word such as "dead", calls dead as fish that were never released.

    If any so marked came back, the mark is of a later death, and is passed over.
    """
    kinds = releases.kinds
    marks = [(column, column.rows_meaning(DEAD)) for column in word_columns]
    for column in _yes_no_columns(releases, releases.descriptive_columns):
        header = header_words(column.header)
        if PATTERNS[DEAD].fullmatch(header):
            marks.append((column, column.words.marked))
        elif ASKS_IF_ALIVE.fullmatch(header) and mostly_true(column.words.marked):
            marks.append((column, column.words.says_no))
    for column, dead in marks:
        if dead.any() and not came_back[dead].any():
            kinds.reopen(dead & kinds.are(TAGGED) & ~kinds.set_by_user)
            column.guess(kinds, dead, FOUND_DEAD, "If they were released alive and died later, write tagged instead.")


def _yes_no_columns(rows: EventRows, positions: list[int]) -> list[KindColumn]:
    columns = [KindColumn(rows.input_table, position) for position in positions]
    return [column for column in columns if column.words.is_yes_no]


def _says_if_tagged(column: KindColumn) -> bool:
    return bool(ASKS_IF_TAGGED.fullmatch(header_key(column.header)) and column.words.marked.any())


def _decide_recaptures(rows: EventRows, column: KindColumn) -> bool:
    """Decide the recaptures, if either yes or no marks the later rows of fish. Returns whether it is the yes."""
    records, header = rows.records, header_words(column.header)
    is_about_new_fish = ABOUT_NEW_FISH.search(header)
    if not is_about_new_fish and not ABOUT_RECAPTURE.search(header):
        return False
    yes, no = column.words.marked, column.words.says_no
    if follow_other_rows(records, yes):
        column.decide(rows.kinds, yes, RECAPTURE)
        rows.input_table.mark_used(column.position)
        return True
    if is_about_new_fish and follow_other_rows(records, no):
        tags_put_on = records["_tag"][~no & has_tag_number(records)]
        column.decide(rows.kinds, no & records["_tag"].isin(tags_put_on).to_numpy(), RECAPTURE)
    return False
