"""What kind of event a row is where no word says so: by its yes and no, its blanks, and its tag number."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.advice import event_line
from tagback.records.classification import Kinds, Wording, are_later_rows, has_number
from tagback.records.dates import UNDATED
from tagback.records.export import Export, spaced
from tagback.records.kinds import CREW, DEAD, EMPTY, FOUND_DEAD, NOT_TAGGED, RECAPTURE, RELEASED, TAGGED
from tagback.records.recognition import NEARLY_ALL, OF_RECAPTURE
from tagback.tables.headings import header_key

FEWEST = 5  # rows from which anything is inferred; fewer may be chance or slips of the pen
LARGE_SHARE = 0.1
PLAINLY_A_SAMPLE = 0.75  # of the rows without a tag
FEWEST_REPEATS, LEAST_REPEATED = 10, 0.01  # rows, and their share; a mistyped number repeats another too
TAGGED_IF_YES = re.compile(r"(was|is|fish)*(tagged|marked|newtag|newlytagged|tagapplied|hastag|tagpresent)(yn)?")
OF_NEW_FISH = re.compile(r"\b(new|tagged|marked)\b")
ALIVE_IF_YES, DEAD_IF_YES = re.compile(r"(re)?released( alive)?"), re.compile(r"dead|died|mort(ality)?")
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
            column, no = Wording(export, position, words, []), words.denied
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
                Wording(export, position, words, []).tell(told, words.denied & ~has_number(records), NOT_TAGGED)
                if is_log:
                    told.tell(words.denied, "numbered, but not tagged")
                    told.tell(words.marked, TAGGED)


def read_deaths(export: Export, told: Kinds, columns: list[Wording], flags: list[int], came_back: Mask) -> None:
    """Fish that died as they were tagged. If any so marked came back, the mark is of a later death."""
    marks = [(column, column.rows(DEAD)) for column in columns]
    for position in flags:
        words, header = export.words(position), spaced(export.headers[position])
        if words.are_flags and DEAD_IF_YES.fullmatch(header):
            marks.append((Wording(export, position, words, []), words.marked))
        elif words.are_flags and ALIVE_IF_YES.fullmatch(header) and words.marked[~came_back].sum() > len(came_back) / 2:
            marks.append((Wording(export, position, words, []), words.denied))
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


def read_repeated_tags(
    name: str, releases: pd.DataFrame, told: Kinds, returns: pd.DataFrame, answer: str | None
) -> None:
    """A tag can go on another fish only once it has come back. Until then, a later row with it is of the same fish.

    `returns` have the tags that may have been taken off, and their dates.
    """
    candidates = (releases["_first"].to_numpy() > 0) & (releases["_tag"].to_numpy() != "") & told.are("", TAGGED)
    rows = releases.loc[candidates, ["_tag", "_first", "_last"]]
    rows = rows[rows["_tag"].duplicated(keep=False)].sort_values("_first", kind="stable")
    days = rows.drop_duplicates(["_tag", "_first"])
    days = days.assign(_before=days.groupby("_tag")["_first"].shift()).dropna(subset="_before")
    pairs = days.reset_index().merge(returns[["_tag", "_first", "_last"]], on="_tag", suffixes=("", "_return"))
    handed_in = pairs["index"][(pairs["_last_return"] >= pairs["_before"]) & (pairs["_first_return"] <= pairs["_last"])]
    later = rows.reset_index().merge(days.drop(handed_in.unique())[["_tag", "_first"]])["index"]
    again = np.isin(np.arange(len(releases)), later) & (told.open | (answer is not None))
    if answer and not again.any():
        raise InputError(
            f"repeated_tags: would have no effect, because no tag in {name} is repeated before its return."
        )
    are_recaptures = again.sum() >= max(FEWEST_REPEATS, LEAST_REPEATED * candidates.sum())
    if answer == "recaptures" or (answer is None and are_recaptures):
        told.of_row[again] = CREW
    if answer is None and (are_recaptures or are_many(again[candidates])):
        taken = "the crew's recaptures, and left out" if are_recaptures else "new fish"
        told.ask(
            again,
            f"{name}: {again.sum():,} rows repeat the tag of an earlier row, though it had not come back (the first is "
            f"row {releases['_row'][again].iloc[0]}). They are taken as {taken}.",
            "If they are the same fish caught again, write --repeated-tags recaptures (in [records], repeated_tags = "
            '"recaptures"). If the numbers were used for new fish, write releases instead.',
        )


def read_copies_of_the_log(
    export: Export, recaptures: pd.DataFrame, told: Kinds, crew: pd.DataFrame, columns: list[int]
) -> None:
    """Recaptures that are also among the `crew`'s rows of a capture log, and so are no fisher's."""
    returns = recaptures.loc[told.are("", RELEASED) & (recaptures["_first"] > 0), ["_tag", "_first", "_last"]]
    crew = crew.loc[(crew["_tag"] != "") & (crew["_first"] > 0), ["_tag", "_first", "_last"]]
    pairs = returns.reset_index().merge(crew, on="_tag", suffixes=("", "_crew"))
    pairs = pairs[(pairs["_first"] <= pairs["_last_crew"]) & (pairs["_last"] >= pairs["_first_crew"])]
    is_exact = (pairs["_first"] == pairs["_last"]) & (pairs["_first_crew"] == pairs["_last_crew"])
    same_day, same_time = (np.isin(np.arange(len(recaptures)), it["index"]) for it in (pairs[is_exact], pairs))
    told.of_row[same_day & ~told.answered] = CREW
    # Where the log has only years, a fisher could have caught the fish later in that year. A label may tell.
    for position in columns if (same_time & told.open).sum() >= FEWEST else ():
        words = export.words(position)
        labelled = words.usual(same_time) & words.marked
        if labelled[same_time].mean() >= NEARLY_ALL and same_time[labelled].mean() >= 0.75 and not words.are_flags:
            otherwise = "fishers reported them, write kept, released or returned instead."
            because = "Most are of fish that the log shows as recaptured in that same year."
            Wording(export, position, words, []).guess(told, labelled, CREW, otherwise, because)
            return
