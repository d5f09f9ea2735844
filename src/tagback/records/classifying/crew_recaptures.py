"""Finding the crew's own recaptures where no word marks them: by repeated tags, by their gear, and by their dates."""

import re

import numpy as np
import pandas as pd

from tagback.arrays import Mask
from tagback.errors import InputError
from tagback.records.classifying.by_words import IF_FISHERS_REPORTED
from tagback.records.classifying.event_rows import EventRows
from tagback.records.classifying.kind_column import KindColumn
from tagback.records.kinds import CREW, RELEASED, TAGGED, UNDECIDED
from tagback.records.reading.headers import header_words
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import has_exact_date, is_dated
from tagback.records.thresholds import FEWEST_ROWS, mostly_true, nearly_all_true, too_many_for_slips

# A mistyped number repeats another too, so it takes this many repeats, and this share of the releases.
FEWEST_REPEATS = 10
LEAST_SHARE_REPEATED = 0.01
LEAST_SHARE_IN_LOG = 0.75  # of the recaptures with some label, for that label to mark the crew's
ABOUT_GEAR = re.compile(r"gear|method")
NETS = re.compile(r"net\b|trap|seine|weir|fyke")
ANGLING = re.compile(r"angl|\brod\b|hook|sport")
CODES_FOR_RECAPTURE = ("r", "rc", "re", "rec")
TAG_AND_DATE = ["_tag", "_first_day", "_last_day"]


def decide_repeated_tags(releases: EventRows, returns: pd.DataFrame, repeated_tags: str | None) -> None:
    """Decide the releases that repeat a tag which had not come back, and so must be of the same fish.

    `returns` are the records of the tags that may have been taken off. `repeated_tags` is the user's option.
    """
    records, kinds = releases.records, releases.kinds
    name = releases.input_table.name
    taggings = is_dated(records) & (records["_tag"].to_numpy() != "") & kinds.are(UNDECIDED, TAGGED)
    repeats = _repeats_before_return(records, taggings, returns)
    if repeated_tags is None:
        repeats &= kinds.undecided
    elif not repeats.any():
        raise InputError(
            f"repeated_tags: would have no effect, because no tag in {name} is repeated before its return."
        )
    if repeated_tags == "releases":
        return
    if repeated_tags == "recaptures":
        kinds.overrule(repeats, CREW)
    if repeats.sum() >= FEWEST_ROWS:
        _guess_by_code(releases, repeats)
    if repeated_tags == "recaptures":
        return

    repeats &= kinds.undecided
    are_recaptures = repeats.sum() >= max(FEWEST_REPEATS, LEAST_SHARE_REPEATED * taggings.sum())
    if are_recaptures:
        kinds.decide(repeats, CREW)
    if are_recaptures or too_many_for_slips(repeats[taggings]):
        taken_as = "the crew's recaptures, and left out" if are_recaptures else "new fish"
        kinds.warn(
            repeats,
            f"{name}: {repeats.sum():,} rows repeat the tag of an earlier row, though it had not come back (the first "
            f"is row {records['_row'][repeats].iloc[0]}). They are taken as {taken_as}.",
            "If they are the same fish caught again, write --repeated-tags recaptures (in [records], repeated_tags = "
            '"recaptures"). If the numbers were used for new fish, write releases instead.',
        )


def _repeats_before_return(releases: pd.DataFrame, taggings: Mask, returns: pd.DataFrame) -> Mask:
    """Whether each of the `taggings` has the tag of one on an earlier day, with no return of that tag in between."""
    rows = releases.loc[taggings, TAG_AND_DATE]
    rows = rows[rows["_tag"].duplicated(keep=False)].sort_values("_first_day", kind="stable")
    # One row for each later day on which a tag is listed, with the day on which it was listed before.
    relisted = rows.drop_duplicates(["_tag", "_first_day"])
    relisted = relisted.assign(_previous_day=relisted.groupby("_tag")["_first_day"].shift())
    relisted = relisted.dropna(subset="_previous_day")
    pairs = relisted.reset_index().merge(returns[TAG_AND_DATE], on="_tag", suffixes=("", "_return"))
    in_between = (pairs["_last_day_return"] >= pairs["_previous_day"]) & (
        pairs["_first_day_return"] <= pairs["_last_day"]
    )
    still_on_fish = relisted.drop(pairs["index"][in_between].unique())
    positions = rows.reset_index().merge(still_on_fish[["_tag", "_first_day"]])["index"]
    return np.isin(np.arange(len(releases)), positions)


def _guess_by_code(releases: EventRows, repeats: Mask) -> None:
    """Take a code such as R that marks the repeated tags for the crew's recaptures, also those of an earlier study."""
    for position in releases.descriptive_columns:
        column = KindColumn(releases.input_table, position)
        coded = column.words.rows_where(lambda word: word in CODES_FOR_RECAPTURE)
        if nearly_all_true(coded[repeats]) and mostly_true(repeats[coded]):
            otherwise = "If they are new fish, write tagged instead."
            column.guess(releases.kinds, coded, CREW, otherwise, because="Most repeat the tag of an earlier row.")


def guess_by_gear(recaptures: EventRows, release_input: InputTable) -> None:
    """Take the recaptures in the nets from which fish were tagged as the crew's, where others are by anglers."""
    kinds = recaptures.kinds
    for position in recaptures.descriptive_columns:
        column = KindColumn(recaptures.input_table, position)
        if column.has_role or not ABOUT_GEAR.search(header_words(column.header)):
            continue
        tagging_gear = release_input.find(column.header)
        if tagging_gear is None or not any(map(ANGLING.search, column.words.filled)):
            continue
        nets = {word for word in release_input.words(tagging_gear).filled if NETS.search(word)}
        in_nets = column.words.per_row([word in nets for word in column.words.distinct]) & ~kinds.set_by_user
        kinds.reopen(in_nets & kinds.are(RELEASED))
        column.guess(kinds, in_nets, CREW, IF_FISHERS_REPORTED, because="Fish were tagged from that gear.")


def decide_copies_of_log(recaptures: EventRows, records: pd.DataFrame, crew_in_log: pd.DataFrame) -> None:
    """Decide the recaptures that the capture log lists as the crew's too, and that are therefore no fisher's.

    `records` are those of the `recaptures`, each with the tag of its fish.
    """
    kinds = recaptures.kinds
    returns = records.loc[kinds.are(UNDECIDED, RELEASED) & is_dated(records), TAG_AND_DATE]
    crew = crew_in_log.loc[(crew_in_log["_tag"] != "") & is_dated(crew_in_log), TAG_AND_DATE]
    pairs = returns.reset_index().merge(crew, on="_tag", suffixes=("", "_crew"))
    pairs = pairs[(pairs["_first_day"] <= pairs["_last_day_crew"]) & (pairs["_last_day"] >= pairs["_first_day_crew"])]
    both_exact = has_exact_date(pairs) & (pairs["_first_day_crew"] == pairs["_last_day_crew"])
    same_day = np.isin(np.arange(len(records)), pairs["index"][both_exact])
    dates_overlap = np.isin(np.arange(len(records)), pairs["index"])
    kinds.overrule(same_day & ~kinds.set_by_user, CREW)

    # Where the log has only years, a fisher could have caught the fish later in that year. A label may tell.
    if (dates_overlap & kinds.undecided).sum() < FEWEST_ROWS:
        return
    for position in recaptures.descriptive_columns:
        column = KindColumn(recaptures.input_table, position)
        labelled = column.words.has_majority_word(dates_overlap) & column.words.marked
        goes_with_log = (
            nearly_all_true(labelled[dates_overlap]) and dates_overlap[labelled].mean() >= LEAST_SHARE_IN_LOG
        )
        if goes_with_log and not column.words.is_yes_no:
            because = "Most are of fish that the log shows as recaptured in that same year."
            column.guess(kinds, labelled, CREW, IF_FISHERS_REPORTED, because)
            return
