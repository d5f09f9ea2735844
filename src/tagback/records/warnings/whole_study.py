"""Warnings about the records as a whole, once they have been linked and counted."""

from collections.abc import Callable, Iterator

import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.record_frame import in_use, is_filtered
from tagback.records.setting_text import event_setting, recode_setting
from tagback.records.thresholds import FEWEST_ROWS, LARGE_SHARE, NEARLY_ALL
from tagback.records.warnings.incomplete_end import incomplete_end
from tagback.records.warnings.return_rates import unequal_return_rates
from tagback.records.warnings.unusable_releases import PARTIAL_DATES, remedy_for_releases
from tagback.study.set_aside import FILTERED, LATE, TOO_LATE, TOO_SOON, WITH_RELEASE, Caution, SetAside
from tagback.study.unknown_fates import UNKNOWN, about_unknown_fates


def refuse_swapped(account: pd.DataFrame, linked: LinkedRecords) -> None:
    """Refuse records in which most recaptures come before their release.

    Only recaptures whose release was found can tell, since in swapped files most tags are unknown.
    """
    records = account[account.record == "recapture"].set_index("outcome").records
    before = records.get("before release", 0)
    after = records.filter(["used", "repeat report"]).sum()
    perhaps_after = records.filter(LATE).sum() + records.filter(like=FILTERED).sum()
    if before >= FEWEST_ROWS and before > after + perhaps_after:
        question = (
            "Are the columns of the two dates swapped?"
            if linked.is_one_table
            else f"Are the files swapped? The releases come first, and were read from {linked.release_input.name}."
        )
        raise InputError(
            f"{linked.recapture_input.name}: {before:,} recaptures are dated before their release, and only {after:,} "
            f"after it. {question}"
        )


def with_note_on_set_aside(notes: list[str], lost: SetAside) -> tuple[str, ...]:
    """The notes, after a warning if many recaptures are set aside, or before a remark if a few are."""
    if not lost.lost:
        return tuple(notes)
    if lost.share <= LARGE_SHARE:
        return (*notes, lost.describe())
    reason = max(lost.reasons, key=lost.reasons.__getitem__)
    remedy = PARTIAL_DATES if reason == "partial date" else "Correct the records that set_aside.csv lists."
    warning = (
        f"Warning: {lost.describe()} The commonest reason is '{reason}'. {remedy} For what is left, give the model "
        f"allow_for_set_aside = true.{lost.unless_foreign}"
    )
    return (warning, *notes)


def warning_text(caution: Caution) -> str:
    return f"Warning: {caution.message} {caution.next_step}"


def all_warnings(linked: LinkedRecords, returns: pd.DataFrame) -> Iterator[Caution]:
    """The warnings of this module and of all earlier stages, in the order in which they are shown."""
    yield from _many_releases_set_aside(linked)
    yield from linked.warnings
    yield from _one_fate_alone(linked, returns)
    yield from _too_many_came_back(linked)
    yield from unequal_return_rates(linked)
    yield from _filtered_recaptures(linked.recaptures)
    time_at_liberty = linked.options.time_at_liberty
    if time_at_liberty.has_own_years:
        frames = (linked.releases, linked.recaptures, *linked.other_events.values())
        last_day = max(int(records["_first_day"].to_numpy().max(initial=0)) for records in frames)
        yield from time_at_liberty.unfinished_warnings(linked.releases, linked.recaptures, last_day)
    elif linked.options.last_date is None:
        yield from incomplete_end(linked)


def _many_releases_set_aside(linked: LinkedRecords) -> Iterator[Caution]:
    releases, input_table = linked.releases, linked.release_input
    unwanted = is_filtered(releases) | releases["_reason"].isin(LATE).to_numpy()
    if linked.is_one_table:  # a fish that came back twice has two rows
        unwanted |= (releases["_reason"] == "repeated release") & releases["_row"].isin(linked.recaptures["_row"])
    fish = releases["_fish"].fillna(1)[~unwanted]
    lost = fish.groupby(releases["_reason"]).sum().drop("", errors="ignore")
    if lost.sum() > LARGE_SHARE * fish.sum():
        reason = str(lost.idxmax())
        yield Caution(
            "releases_set_aside",
            f"{input_table.name}: {lost.sum():g} of {fish.sum():g} fish released ({lost.sum() / fish.sum():.0%}) are "
            f"set aside, with their recaptures, so the estimates hold only for the rest. "
            f"The commonest reason is '{reason}'.",
            remedy_for_releases(reason, releases, input_table, linked.options),
        )


def _one_fate_alone(linked: LinkedRecords, returns: pd.DataFrame) -> Iterator[Caution]:
    """A warning if the known fates are all the same, since an unknown one may then well be the other."""
    message, other_fate = about_unknown_fates(returns)
    if not other_fate:
        return
    input_table, recaptures = linked.recapture_input, linked.recaptures
    unknown = in_use(recaptures) & (recaptures.fate == UNKNOWN).to_numpy()

    def known_with_same_word(position: int) -> int:
        return int(input_table.words(position).has_majority_word(unknown)[recaptures.fate != UNKNOWN].sum())

    if input_table.has("fate"):
        position = input_table.position("fate")
        setting: Callable[[str, str, str], str] = recode_setting
    else:  # the column of events is the one in which the unknown have a word of their own
        position = min(input_table.marked_used, key=known_with_same_word)
        setting = event_setting
    word = input_table.words(position).subset(unknown).distinct[0]
    line = setting(input_table.name_in_settings(position, word), word, other_fate)
    advice = f"If they were {other_fate}, write {line}. If none was, write the other fate."
    yield Caution("unknown_fates", message, advice)


def _too_many_came_back(linked: LinkedRecords) -> Iterator[Caution]:
    """A warning if nearly all fish came back, in the whole study or in some years of release."""
    releases = linked.releases[in_use(linked.releases)]
    recaptures = linked.recaptures[in_use(linked.recaptures)]
    released = releases.groupby("_year")["_fish"].sum()
    if linked.came_back is None:
        returned = recaptures.groupby("_release_year")["_fish"].sum().reindex(released.index, fill_value=0)
    else:
        returned = (releases["_fish"] * linked.came_back[in_use(linked.releases)]).groupby(releases["_year"]).sum()
    if released.sum() >= FEWEST_ROWS and returned.sum() >= NEARLY_ALL * released.sum():
        years = released.index
        when = ""
    else:
        years = released.index[(released >= 2 * FEWEST_ROWS) & (returned >= NEARLY_ALL * released)]
        when = f" in {listing(years)}"
    if len(years):
        yield Caution(
            "releases_missing",
            f"{linked.release_input.name}: {returned[years].sum():g} of the {released[years].sum():g} fish released"
            f"{when} came back. The releases of the fish that were never seen again are probably missing, and without "
            "them every rate is wrong.",
            "Give a record of every fish that was tagged; or give the numbers tagged as a first table, with the "
            "columns date and released, and the recaptures as the second.",
        )


def _filtered_recaptures(recaptures: pd.DataFrame) -> Iterator[Caution]:
    allowed_for = recaptures["_reason"].isin([WITH_RELEASE, TOO_SOON, TOO_LATE])
    removed = recaptures[is_filtered(recaptures) & ~allowed_for]
    if len(removed):
        columns = listing(reason.partition(": ")[2] for reason in removed["_reason"].unique())
        yield Caution(
            "filter",
            f"The filter on {columns} removes {removed['_fish'].sum():g} recaptures but not their releases, so they "
            "count as never returned. F is then only the fishing that the filter keeps, and M includes the rest. If "
            "the share that it removes changes with time, Z is biased too.",
            "To tell kinds of fishing apart, keep them all and read that column as the fishery. To end the study, use "
            "last_year; to limit the time at liberty, max_days.",
        )
