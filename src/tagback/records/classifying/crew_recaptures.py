"""The crew's own recaptures, where no word marks them: by repeated tags, and by their gear."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.classifying.by_blanks import FEWEST, are_many
from tagback.records.classifying.by_words import OF_FISHERS
from tagback.records.classifying.kind_column import Kinds, Wording
from tagback.records.kinds import CREW, RELEASED, TAGGED
from tagback.records.reading.date_columns import NEARLY_ALL
from tagback.records.reading.input_table import Export, spaced

FEWEST_REPEATS, LEAST_REPEATED = 10, 0.01  # rows, and their share; a mistyped number repeats another too
OF_GEAR = re.compile(r"gear|method")
NETS, ANGLING = re.compile(r"net\b|trap|seine|weir|fyke"), re.compile(r"angl|\brod\b|hook|sport")
CODES_FOR_RECAPTURE = ("r", "rc", "re", "rec")


def read_repeated_tags(
    export: Export, releases: pd.DataFrame, told: Kinds, returns: pd.DataFrame, answer: str | None, columns: list[int]
) -> None:
    """A tag can go on another fish only once it has come back. Until then, a later row with it is of the same fish.

    `returns` have the tags that may have been taken off, and their dates.
    """
    name = export.name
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
    if answer == "recaptures":
        told.of_row[again] = CREW
    if answer != "releases" and again.sum() >= FEWEST:
        _read_code(export, told, again, columns)
    again &= told.open
    are_recaptures = again.sum() >= max(FEWEST_REPEATS, LEAST_REPEATED * candidates.sum())
    if answer is None and are_recaptures:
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


def _read_code(export: Export, told: Kinds, again: Mask, columns: list[int]) -> None:
    """A code that marks the repeated tags also marks the recaptures of fish from an earlier study."""
    for position in columns:
        words = export.words(position)
        coded = words.where([word in CODES_FOR_RECAPTURE for word in words.distinct])
        if coded[again].mean() >= NEARLY_ALL and again[coded].mean() > 0.5:
            otherwise, because = "they are new fish, write tagged instead.", "Most repeat the tag of an earlier row."
            Wording(export, position).guess(told, coded, CREW, otherwise, because)


def read_gear_of_the_crew(tagging: Export, export: Export, told: Kinds, columns: list[int]) -> None:
    """Recaptures in the nets from which the fish were tagged, where others are by anglers."""
    for position in (it for it in columns if it not in export.names and OF_GEAR.search(spaced(export.headers[it]))):
        words, own = export.words(position), tagging.find(export.headers[position])
        if own is not None and any(map(ANGLING.search, words.filled)):
            nets = {word for word in tagging.words(own).filled if NETS.search(word)}
            rows = words.where([word in nets for word in words.distinct]) & ~told.answered
            told.of_row[rows & told.are(RELEASED)] = ""
            Wording(export, position).guess(told, rows, CREW, OF_FISHERS, "Fish were tagged from that gear.")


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
            because = "Most are of fish that the log shows as recaptured in that same year."
            Wording(export, position).guess(told, labelled, CREW, OF_FISHERS, because)
            return
