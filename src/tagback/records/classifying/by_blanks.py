"""Deciding the kinds of rows by their blanks: the empty lines of a form, and the fish that had no tag.

Where `came_back` may be None, it is given only for a joined table, whose rows show which fish were recaptured.
"""

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.kind_column import KindColumn
from tagback.records.kinds import EMPTY, NOT_TAGGED
from tagback.records.reading.dates import UNDATED
from tagback.records.reading.tag_numbers import NEVER_TAGGED, has_word_for_tag
from tagback.records.record_frame import has_tag_number
from tagback.records.setting_text import event_setting
from tagback.records.thresholds import FEWEST_ROWS, NEARLY_ALL, too_many_for_slips

PLAINLY_A_SAMPLE = 0.75  # the share of recaptures without a tag from which no warning is needed
FEWEST_EXPECTED_RETURNS = 7  # where so many are expected, none comes once in a thousand times
FILLED_IN_THE_FIELD = ("release_age", "release_length", "released", "returned", "fate", "tags_present")


def decide_empty_lines(rows: EventRows, came_back: Mask | None = None) -> None:
    """Decide the lines of a form that were never filled in: those without a date or any measurement.

    A form may have its lake and its running number filled in beforehand, and at its foot the unused tags.
    """
    input_table, records = rows.input_table, rows.records
    empty = records["_reason"].isin(UNDATED).to_numpy()
    if came_back is not None:
        empty = empty & ~came_back
    if not empty.any():
        return
    roles = list(FILLED_IN_THE_FIELD)
    if rows.event == "recapture":
        roles += ["release_date", "release_year"]
    positions = [input_table.position(role) for role in roles if input_table.has(role)]
    empty = empty & ~records["_tag_unread"].to_numpy()
    for position in [*positions, *input_table.length_columns]:
        empty = empty & ~input_table.words(position).marked
    rows.kinds.decide(empty & ~has_tag_number(records), EMPTY)
    at_the_foot = np.logical_and.accumulate(empty[::-1])[::-1]
    if came_back is not None and FEWEST_ROWS <= at_the_foot.sum() < len(empty):
        rows.kinds.decide(at_the_foot, EMPTY)


def decide_releases_without_tag(releases: EventRows, came_back: Mask | None) -> None:
    """Decide the releases without a tag number: as fish that were not tagged if they are many, and else as faults."""
    kinds = releases.kinds
    numbered = has_tag_number(releases.records)
    unnumbered = ~numbered & kinds.undecided
    if not unnumbered.any() or not numbered.any():
        return
    if came_back is not None:  # the row itself links a release to its recapture, so a number is not needed
        return_rate = came_back[numbered].mean()
        only_returns_are_numbered = return_rate >= NEARLY_ALL
        unnumbered_were_tagged = came_back[unnumbered].any() and came_back[unnumbered].mean() >= return_rate / 2
        if only_returns_are_numbered or unnumbered_were_tagged:
            return
        kinds.decide(unnumbered & came_back, "no tag number")
    kinds.decide(unnumbered, NOT_TAGGED if too_many_for_slips(unnumbered) else "no tag number")


def decide_recaptures_without_tag(recaptures: EventRows, known_returns: Mask) -> None:
    """Decide the rows without a tag as untagged fish, if they are most of the table, which is then a sample.

    Otherwise a blank is a number that was not noted. So it is in the `known_returns`, which the user named.
    """
    records, kinds = recaptures.records, recaptures.kinds
    no_tag = has_word_for_tag(NEVER_TAGGED, recaptures.table, "tag", records["_tag"]) & ~has_tag_number(records)
    untagged = no_tag & ~known_returns & kinds.undecided
    fish = (~kinds.are(EMPTY)).sum()
    if untagged.sum() < FEWEST_ROWS or untagged.sum() <= fish / 2:
        return
    kinds.decide(untagged, NOT_TAGGED)
    if untagged.sum() / fish < PLAINLY_A_SAMPLE:
        kinds.warn(
            untagged,
            f"{recaptures.input_table.name}: {untagged.sum():,} of the {fish:,} rows have no tag number. They are "
            "taken as fish that had no tag, and left out.",
            f"If they are, say so with {event_setting('recapture_tag', '', 'not tagged')}. If they had tags whose "
            "numbers were not noted, write returned instead.",
        )


def guess_unmeasured_lines(releases: EventRows, came_back: Mask) -> None:
    """Take the releases without a length as empty lines, if none came back though several should have.

    A form may have its tag numbers and its date filled in beforehand.
    """
    length_columns = releases.input_table.length_columns
    if not length_columns:
        return
    column = KindColumn(releases.input_table, length_columns[0])
    numbered = releases.kinds.undecided & has_tag_number(releases.records)
    unmeasured = numbered & column.words.blank
    if not unmeasured.any() or came_back[unmeasured].any():
        return
    measured = numbered & ~unmeasured
    years = releases.records["_year"]
    return_rate_by_year = pd.Series(came_back[measured]).groupby(years.to_numpy()[measured]).mean()
    if years[unmeasured].map(return_rate_by_year).sum() >= FEWEST_EXPECTED_RETURNS:
        otherwise = "If they are tagged fish, write tagged instead."
        column.guess(releases.kinds, unmeasured, EMPTY, otherwise, because="None of them came back.")
