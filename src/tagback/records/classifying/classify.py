"""The order in which the rules decide each row's kind: the user's own, then words, then flags, then blanks.

In a joined table, the releases and the recaptures share their rows. `columns` then says which of its columns are about
the event at hand, and `came_back` which releases have a recapture in their row. Elsewhere both are None.
"""

from collections.abc import Collection

import numpy as np

from tagback.arrays import Ints, Mask
from tagback.errors import InputError
from tagback.records.classifying import by_blanks, by_flags, by_words, crew_recaptures
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.kind_column import columns_with_event_words
from tagback.records.classifying.user_rules import UserRules
from tagback.records.kinds import (
    CREW,
    DEAD,
    FOUND_DEAD,
    KEPT,
    MISPLACED_RETURN,
    RECAPTURE,
    RETURNED,
    RETURNS,
    TAGGED,
    UNDECIDED,
)
from tagback.records.options.options import TabulationOptions
from tagback.records.record_frame import NO_RELEASE, TAG_COLUMNS
from tagback.study.index import first_true


class RowClassifier:
    """The rules on kinds of event, with the user's options. A layout calls its methods in the order given here."""

    def __init__(self, options: TabulationOptions) -> None:
        self.user_rules = UserRules(options.events)
        self._fate_codes = options.fates
        self._repeated_tags = options.repeated_tags

    def classify_capture_log(
        self, rows: EventRows, columns: Collection[int] | None = None, came_back: Mask | None = None
    ) -> None:
        """Tell the taggings from any other events in the table that holds them."""
        input_table = rows.input_table
        self.user_rules.apply(input_table, rows.kinds, columns)
        by_blanks.decide_empty_lines(rows, came_back)
        positions = _limited_to(input_table.descriptive_columns, columns)
        if columns is None and input_table.has("fate"):
            positions.append(input_table.position("fate"))
        word_columns = columns_with_event_words(input_table, positions, self.user_rules, self._fate_codes)
        by_words.decide_in_capture_log(rows, word_columns, self.user_rules)
        by_flags.decide_in_capture_log(rows, positions)

    def classify_releases(
        self, releases: EventRows, columns: Collection[int] | None = None, came_back: Mask | None = None
    ) -> None:
        """Finish a capture log whose returns are elsewhere, so that a recapture in it is the crew's own."""
        kinds = releases.kinds
        kinds.overrule(kinds.are(RECAPTURE), CREW)
        kinds.overrule(kinds.are(DEAD), FOUND_DEAD)
        by_blanks.decide_releases_without_tag(releases, came_back)
        releases.descriptive_columns = _limited_to(releases.input_table.descriptive_columns, columns)

    def classify_recaptures(
        self, recaptures: EventRows, columns: Collection[int] | None = None, *, may_be_a_sample: bool = False
    ) -> None:
        """Tell the fishers' returns, and their fates, from other encounters. A sample also has untagged fish."""
        input_table, kinds = recaptures.input_table, recaptures.kinds
        if self._fate_codes and not input_table.has("fate"):
            raise InputError(
                f"fates: would have no effect, because {input_table.name} has no column 'fate'. "
                "Name it, as in #columns.fate=HEADER after the file's name."
            )
        # In a table of all events, these rows have a kind already. A column of fates may know better.
        earlier_kinds = kinds.values.copy()
        kinds.reopen(kinds.are(*RETURNS, RECAPTURE, DEAD) & ~kinds.set_by_user)
        self.user_rules.apply(input_table, kinds, columns)
        # The user has called these rows returns, and has left their fates open.
        known_returns = kinds.are(RETURNED)
        kinds.reopen(known_returns)

        positions = recaptures.descriptive_columns = _limited_to(input_table.descriptive_columns, columns)
        word_columns = columns_with_event_words(input_table, positions, self.user_rules)
        if columns is None:
            by_blanks.decide_empty_lines(recaptures)
            by_words.decide_untagged(recaptures, word_columns)
            kinds.reopen(known_returns)
        by_words.decide_in_recaptures(recaptures, word_columns, self._fate_codes, known_returns)
        for meaning, fate in by_words.FATE_FOR_MEANING.items():
            kinds.decide(earlier_kinds == meaning, fate)
        if may_be_a_sample:
            by_flags.decide_in_recaptures(recaptures, positions)
            by_blanks.decide_recaptures_without_tag(recaptures, known_returns)
        row = first_true(kinds.are(TAGGED))
        if row is not None:
            raise recaptures.table.error(row, "events calls this row tagged, but it is among the recaptures.")

    def classify_together(self, releases: EventRows, recaptures: EventRows, release_in_row: Ints | None = None) -> None:
        """Decide what only the releases and the recaptures together can tell.

        `release_in_row` is given for a joined table, and is that of its `RecordLayout`.
        """
        reports = recaptures.records
        if release_in_row is not None:
            reports = reports.assign(_tag=reports["_tag"].where(reports["_tag"] != "", reports["_row_tag"]))
        returned_tags = reports.loc[recaptures.is_release_or_return, list(TAG_COLUMNS)].to_numpy().ravel()
        came_back = releases.records["_tag"].isin(returned_tags[returned_tags != ""]).to_numpy()
        if release_in_row is not None:
            came_back = came_back | np.isin(np.arange(len(releases)), release_in_row[release_in_row != NO_RELEASE])

        word_columns = columns_with_event_words(releases.input_table, releases.descriptive_columns, self.user_rules)
        by_flags.guess_deaths_at_tagging(releases, word_columns, came_back)
        _leave_out_misplaced_returns(releases, came_back)
        by_blanks.guess_unmeasured_lines(releases, came_back)

        # The tag may have stayed on a fish that was let go, and if the user says so, on any but one that was kept.
        if self._repeated_tags == "recaptures":
            tag_taken_off = recaptures.kinds.are(KEPT)
        else:
            tag_taken_off = recaptures.kinds.are(UNDECIDED, KEPT, RETURNED)
        crew_recaptures.decide_repeated_tags(releases, reports[tag_taken_off], self._repeated_tags)
        if release_in_row is None:
            crew_recaptures.guess_by_gear(recaptures, releases.input_table)
        by_crew = releases.kinds.are(CREW)
        if by_crew.any():
            crew_recaptures.decide_copies_of_log(recaptures, reports, releases.records[by_crew])


def _leave_out_misplaced_returns(releases: EventRows, came_back: Mask) -> None:
    """Leave out the returns in a table of releases, and warn of those that the recaptures lack."""
    input_table, kinds = releases.input_table, releases.kinds
    misplaced = kinds.are(*RETURNS)
    kinds.overrule(misplaced, MISPLACED_RETURN)
    lacking = misplaced & ~came_back
    if lacking.any():
        kinds.warn(
            lacking,
            f"{input_table.name}: {lacking.sum():,} rows among the releases tell of returns that the recaptures "
            f"lack (the first is row {input_table.row_numbers[lacking][0]}). They are left out.",
            "Add them to the recaptures. If this table has a row for every event, give it alone.",
        )


def _limited_to(positions: list[int], columns: Collection[int] | None) -> list[int]:
    return [position for position in positions if columns is None or position in columns]
