"""What kind of event a row is where no word says so: by its yes and no, its blanks, and its tag number."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.records.classifying.by_words import are_later_rows, has_number
from tagback.records.classifying.kind_column import Kinds, Wording
from tagback.records.kinds import DEAD, EMPTY, FOUND_DEAD, NOT_TAGGED, PATTERNS, RECAPTURE, TAGGED
from tagback.records.reading.date_columns import NEARLY_ALL, OF_RECAPTURE
from tagback.records.reading.dates import UNDATED
from tagback.records.reading.input_table import Export, spaced
from tagback.records.setting_text import event_line
from tagback.tables.headings import header_key

FEWEST = 5  # rows from which anything is inferred; fewer may be chance or slips of the pen
LARGE_SHARE = 0.1  # of a table; more cannot be put down to slips
PLAINLY_A_SAMPLE = 0.75  # of the rows without a tag
UNLIKELY_TO_MISS = 7  # returns; none comes once in a thousand times
TAGGED_IF_YES = re.compile(r"(was|is|fish)*(tagged|marked|newtag|newlytagged|tagapplied|hastag|tagpresent)(yn)?")
OF_NEW_FISH = re.compile(r"\b(new|tagged|marked)\b")
ALIVE_IF_YES = re.compile(r"(re)?released( alive)?|alive|live|survived")
FILLED_IN = ("release_age", "release_length", "released", "returned", "fate", "tags_present")


def are_many(rows: Mask) -> bool:
    """Too many to be slips."""
    return bool(rows.sum() > max(1, LARGE_SHARE * len(rows)))


def read_empty_lines(export: Export, records: pd.DataFrame, told: Kinds, came_back: Mask | None = None) -> None:
    """A form may have its lake and its running number filled in beforehand, and at its foot the unused tags."""
    blank = records["_reason"].isin(UNDATED).to_numpy() & (True if came_back is None else ~came_back)
    if not blank.any():
        return
    of_release = ("release_date", "release_year") if export.event == "recapture" else ()
    positions = [export.position(name) for name in (*FILLED_IN, *of_release) if export.has(name)]
    blank = blank & ~records["_unread"].to_numpy()
    for position in [*positions, *export.lengths]:
        blank = blank & ~export.words(position).marked
    told.tell(blank & ~has_number(records), EMPTY)
    at_the_foot = np.logical_and.accumulate(blank[::-1])[::-1]
    if came_back is not None and FEWEST <= at_the_foot.sum() < len(blank):
        told.tell(at_the_foot, EMPTY)


def read_flags(export: Export, records: pd.DataFrame, told: Kinds, columns: list[int], *, is_log: bool) -> None:
    """Yes and no under a header such as `tagged` or `recapture`."""
    flags = [position for position in columns if export.words(position).are_flags]
    turned_round = set()
    for position in flags if is_log else ():
        words, header = export.words(position), spaced(export.headers[position])
        if OF_RECAPTURE.search(header) or OF_NEW_FISH.search(header):
            column, no = Wording(export, position), words.denied
            if are_later_rows(records, words.marked):
                column.tell(told, words.marked, RECAPTURE)
                export.consulted.add(position)
                turned_round.add(position)  # "tagged" then means that the fish had a tag when it was caught
            elif OF_NEW_FISH.search(header) and are_later_rows(records, no):
                tagged_here = records["_tag"][~no & has_number(records)]
                column.tell(told, no & records["_tag"].isin(tagged_here).to_numpy(), RECAPTURE)
    for position in flags:
        if TAGGED_IF_YES.fullmatch(header_key(export.headers[position])) and position not in turned_round:
            words = export.words(position)
            if words.marked.any():
                Wording(export, position).tell(told, words.denied & ~has_number(records), NOT_TAGGED)
                if is_log:
                    told.tell(words.denied, "numbered, but not tagged")
                    told.tell(words.marked, TAGGED)


def read_deaths(export: Export, told: Kinds, columns: list[Wording], flags: list[int], came_back: Mask) -> None:
    """Fish that died as they were tagged. If any so marked came back, the mark is of a later death."""
    marks = [(column, column.rows(DEAD)) for column in columns]
    for position in flags:
        words, header = export.words(position), spaced(export.headers[position])
        if words.are_flags and PATTERNS[DEAD].fullmatch(header):
            marks.append((Wording(export, position), words.marked))
        elif words.are_flags and ALIVE_IF_YES.fullmatch(header) and words.marked.mean() > 0.5:
            marks.append((Wording(export, position), words.denied))
    for column, dead in marks:
        if dead.any() and not came_back[dead].any():
            told.of_row[dead & told.are(TAGGED) & ~told.answered] = ""
            column.guess(told, dead, FOUND_DEAD, "they were released alive and died later, write tagged instead.")


def read_releases_without_numbers(records: pd.DataFrame, told: Kinds, came_back: Mask | None) -> None:
    """`came_back` is given where the row itself links a release to its recapture, so that a number is not needed."""
    numbered = has_number(records)
    blank = ~numbered & told.open
    if not blank.any() or not numbered.any():
        return
    if came_back is not None:
        usual = came_back[numbered].mean()
        # The numbers were then noted only for fish that came back, or left out for some that were tagged.
        if usual >= NEARLY_ALL or (came_back[blank].any() and came_back[blank].mean() >= usual / 2):
            return
        told.tell(blank & came_back, "no tag number")
    told.tell(blank, NOT_TAGGED if are_many(blank) else "no tag number")


def read_sample(export: Export, told: Kinds, untagged: Mask) -> None:
    """Among a few returns, a blank is a number that was not noted. Where most rows are blank, the table is a sample."""
    fish = ~told.are(EMPTY)
    untagged = untagged & told.open
    if untagged.sum() < FEWEST or (share := untagged.sum() / fish.sum()) <= 0.5:
        return
    told.tell(untagged, NOT_TAGGED)
    if share < PLAINLY_A_SAMPLE:
        told.ask(
            untagged,
            f"{export.name}: {untagged.sum():,} of the {fish.sum():,} rows have no tag number. They are taken as fish "
            "that had no tag, and left out.",
            f"If they are, say so with {event_line('recapture_tag', '', 'not tagged')}. If they had tags whose numbers "
            "were not noted, write returned instead.",
        )


def read_unmeasured(export: Export, records: pd.DataFrame, told: Kinds, came_back: Mask) -> None:
    """A form may have its tag numbers and its date filled in beforehand. Such lines have no length, and no return."""
    for position in export.lengths[:1]:
        words, fish = export.words(position), told.open & has_number(records)
        blank = words.blank & fish
        if blank.any() and not came_back[blank].any():
            rates = pd.Series(came_back[fish & ~blank]).groupby(records["_year"].to_numpy()[fish & ~blank]).mean()
            if records["_year"][blank].map(rates).sum() >= UNLIKELY_TO_MISS:
                otherwise, because = "they are tagged fish, write tagged instead.", "None of them came back."
                Wording(export, position).guess(told, blank, EMPTY, otherwise, because)
