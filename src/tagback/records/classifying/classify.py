"""The order in which the evidence on each row's kind is heard: the user, then words, then flags, then blanks."""

from collections.abc import Collection

import numpy as np

from tagback.arrays import Ints, Mask
from tagback.errors import InputError
from tagback.records.classifying import by_blanks as signs
from tagback.records.classifying import crew_recaptures as repeats
from tagback.records.classifying.by_words import has_number, read_log, read_recaptures, read_untagged
from tagback.records.classifying.event_rows import Rows
from tagback.records.classifying.kind_column import Wording, wordings
from tagback.records.kinds import (
    CREW,
    DEAD,
    ENCOUNTERS,
    FOUND_DEAD,
    KEPT,
    MISPLACED,
    RECAPTURE,
    RELEASED,
    RETURNED,
    RETURNS,
    TAGGED,
)
from tagback.records.layouts.reader import Reader
from tagback.records.linking.by_tag import NONE
from tagback.records.reading.tag_numbers import NEVER_TAGGED, is_among

LATER = (*RETURNS, *ENCOUNTERS, RECAPTURE, DEAD)  # than a fish's tagging


def sort_log(reader: Reader, rows: Rows, columns: Collection[int] | None = None, came_back: Mask | None = None) -> None:
    """A table of releases. In a joined one, only these `columns` are about them, and a row tells if it `came_back`."""
    read_words_and_flags(reader, rows, columns, came_back)
    sort_taggings(rows, columns, came_back)


def read_words_and_flags(
    reader: Reader, rows: Rows, columns: Collection[int] | None = None, came_back: Mask | None = None
) -> set[int]:
    """Gives the columns that told the kind of some row."""
    export, kinds = rows.export, rows.kinds
    reader.answers.apply(export, kinds, columns)
    signs.read_empty_lines(export, rows.records, kinds, came_back)
    fate = [export.position("fate")] if export.has("fate") and columns is None else []
    worded = _among([*export.worded, *fate], columns)
    read_log(rows.records, kinds, list(wordings(export, worded, reader.answers, reader.options.fates)), reader.answers)
    signs.read_flags(export, rows.records, kinds, worded, is_log=True)
    return set(export.consulted)


def sort_taggings(rows: Rows, columns: Collection[int] | None = None, came_back: Mask | None = None) -> None:
    """Once the returns are elsewhere, a later row is the crew's own."""
    kinds = rows.kinds
    kinds.of_row[kinds.are(RECAPTURE)] = CREW
    kinds.of_row[kinds.are(DEAD)] = FOUND_DEAD
    signs.read_releases_without_numbers(rows.records, kinds, came_back)
    rows.described_by = _among(rows.export.worded, columns)


def sort_recaptures(
    reader: Reader, rows: Rows, columns: Collection[int] | None = None, *, may_be_a_sample: bool = False
) -> None:
    export, kinds, fates = rows.export, rows.kinds, reader.options.fates
    if fates and not export.has("fate"):
        raise InputError(
            f"fates: would have no effect, because {export.name} has no column 'fate'. "
            "Name it, as in #columns.fate=HEADER after the file's name."
        )
    # In a table of all events, these rows have a kind already. A column of fates may know better.
    so_far = kinds.of_row.copy()
    kinds.of_row[kinds.are(*RETURNS, RECAPTURE, DEAD) & ~kinds.answered] = ""
    reader.answers.apply(export, kinds, columns)
    returned = kinds.are(RETURNED)
    kinds.of_row[returned] = ""
    if columns is None:
        signs.read_empty_lines(export, rows.records, kinds)
    worded = rows.described_by = _among(export.worded, columns)
    telling = list(wordings(export, worded, reader.answers))
    if columns is None:
        read_untagged(rows.records, kinds, telling)
        kinds.of_row[returned] = ""
    read_recaptures(export, kinds, telling, fates, returned)
    for earlier, kind in ((KEPT, KEPT), (RELEASED, RELEASED), (DEAD, KEPT)):
        kinds.tell(so_far == earlier, kind)
    if may_be_a_sample:
        signs.read_flags(export, rows.records, kinds, worded, is_log=False)
        blank = is_among(NEVER_TAGGED, rows.table, "tag", rows.records["_tag"]) & ~has_number(rows.records)
        signs.read_sample(export, kinds, blank & ~returned)
    for row in np.flatnonzero(kinds.are(TAGGED))[:1]:
        raise rows.table.error(row, "events calls this row tagged, but it is among the recaptures.")


def finish(reader: Reader, releases: Rows, recaptures: Rows, release_row: Ints | None = None) -> None:
    """What can be told only from the releases and the recaptures together."""
    out, back, export = releases.records, recaptures.records, releases.export
    if release_row is not None:
        back = back.assign(_tag=back["_tag"].where(back["_tag"] != "", back["_row_tag"]))
    reported = back.loc[recaptures.counted, ["_tag", "_tag2"]].to_numpy().ravel()
    came_back = out["_tag"].isin(reported[reported != ""]).to_numpy()
    if release_row is not None:
        came_back = came_back | np.isin(np.arange(len(out)), release_row[release_row != NONE])
    columns: list[Wording] = list(wordings(export, releases.described_by, reader.answers))
    signs.read_deaths(export, releases.kinds, columns, releases.described_by, came_back)
    _set_apart_returns(releases, came_back)
    signs.read_unmeasured(export, out, releases.kinds, came_back)
    # The tag may have stayed on a fish that was let go, and if the user says so, on any but one that was kept.
    answer = reader.options.repeated_tags
    taken_off = recaptures.kinds.are(KEPT) if answer == "recaptures" else recaptures.kinds.are("", KEPT, RETURNED)
    repeats.read_repeated_tags(export, out, releases.kinds, back[taken_off], answer, releases.described_by)
    if release_row is None:
        repeats.read_gear_of_the_crew(export, recaptures.export, recaptures.kinds, recaptures.described_by)
    if (crew := releases.kinds.are(CREW)).any():
        repeats.read_copies_of_the_log(recaptures.export, back, recaptures.kinds, out[crew], recaptures.described_by)


def _set_apart_returns(releases: Rows, came_back: Mask) -> None:
    kinds = releases.kinds
    misplaced = kinds.are(*RETURNS)
    kinds.of_row[misplaced] = MISPLACED
    if (lacking := misplaced & ~came_back).any():
        kinds.ask(
            lacking,
            f"{releases.export.name}: {lacking.sum():,} rows among the releases tell of returns that the recaptures "
            f"lack (the first is row {releases.export.rows[lacking][0]}). They are left out.",
            "Add them to the recaptures. If this table has a row for every event, give it alone.",
        )


def _among(positions: list[int], columns: Collection[int] | None) -> list[int]:
    return [position for position in positions if columns is None or position in columns]
