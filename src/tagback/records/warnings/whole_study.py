"""What the account suggests may be wrong with the records as a whole."""

from collections.abc import Iterator

import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.classifying.by_blanks import FEWEST, LARGE_SHARE
from tagback.records.linking.linked_records import Ledger
from tagback.records.options.filters import is_filtered
from tagback.records.options.study_end import incomplete_end
from tagback.records.reading.date_columns import NEARLY_ALL
from tagback.records.record_frame import in_use
from tagback.records.setting_text import event_line, recode_line
from tagback.records.warnings.return_rates import unequal_returns
from tagback.records.warnings.unusable_releases import PARTIAL_DATES, remedy_for_releases
from tagback.study.set_aside import FILTERED, LATE, TOO_LATE, TOO_SOON, WITH_RELEASE, Caution, SetAside
from tagback.study.unknown_fates import UNKNOWN, about_unknown_fates


def refuse_swapped(account: pd.DataFrame, ledger: Ledger) -> None:
    """Only recaptures whose release was found can tell: in swapped files, most tags are unknown."""
    records, names = account[account.record == "recapture"].set_index("outcome").records, ledger.names
    early, later = records.get("before release", 0), records.filter(["used", "repeat report"]).sum()
    if early >= FEWEST and early > later + records.filter(LATE).sum() + records.filter(like=FILTERED).sum():
        question = (
            "Are the columns of the two dates swapped?"
            if ledger.is_one_table
            else f"Are the files swapped? The releases come first, and were read from {names['release']}."
        )
        raise InputError(
            f"{names['recapture']}: {early:,} recaptures are dated before their release, and only {later:,} "
            f"after it. {question}"
        )


def about_losses(lost: SetAside) -> tuple[list[str], list[str]]:
    """A warning to go before all other notes, or else a remark to follow them."""
    if not lost.lost:
        return [], []
    if lost.share <= LARGE_SHARE:
        return [], [lost.describe()]
    reason = max(lost.reasons, key=lost.reasons.__getitem__)
    remedy = PARTIAL_DATES if reason == "partial date" else "Correct the records that set_aside.csv lists."
    return [
        f"Warning: {lost.describe()} The commonest reason is '{reason}'. {remedy} For what is left, give the model "
        f"allow_for_set_aside = true.{lost.unless_foreign}"
    ], []


def cautions(ledger: Ledger, returns: pd.DataFrame) -> Iterator[Caution]:
    yield from _lost_releases(ledger)
    yield from ledger.cautions
    yield from _one_fate_alone(ledger, returns)
    yield from _too_many_came_back(ledger)
    yield from unequal_returns(ledger)
    yield from _filtered_recaptures(ledger.recaptures)
    if ledger.options.liberty.has_own_years:
        every = (ledger.releases, ledger.recaptures, *ledger.others.values())
        end = max(int(records["_first"].to_numpy().max(initial=0)) for records in every)
        yield from ledger.options.liberty.unfinished(ledger.releases, ledger.recaptures, end)
    elif ledger.options.last_date is None:
        yield from incomplete_end(ledger.releases, ledger.recaptures, ledger.options, ledger.steps["recapture"])


def _lost_releases(ledger: Ledger) -> Iterator[Caution]:
    releases, export = ledger.releases, ledger.exports["release"]
    meant = is_filtered(releases) | releases["_reason"].isin(LATE).to_numpy()
    if ledger.is_one_table:  # a fish that came back twice has two rows
        meant |= (releases["_reason"] == "repeated release") & releases["_row"].isin(ledger.recaptures["_row"])
    fish = releases["_fish"].fillna(1)[~meant]
    lost = fish.groupby(releases["_reason"]).sum().drop("", errors="ignore")
    if lost.sum() > LARGE_SHARE * fish.sum():
        reason = str(lost.idxmax())
        yield Caution(
            "releases_set_aside",
            f"{export.name}: {lost.sum():g} of {fish.sum():g} fish released ({lost.sum() / fish.sum():.0%}) are set "
            f"aside, with their recaptures, so the estimates hold only for the rest. "
            f"The commonest reason is '{reason}'.",
            remedy_for_releases(reason, releases, export, ledger.options),
        )


def _one_fate_alone(ledger: Ledger, returns: pd.DataFrame) -> Iterator[Caution]:
    """A blank may then well stand for the other."""
    message, other = about_unknown_fates(returns)
    if not other:
        return
    export, recaptures = ledger.exports["recapture"], ledger.recaptures
    unknown = in_use(recaptures) & (recaptures.fate == UNKNOWN).to_numpy()
    if export.has("fate"):
        position, advice = export.position("fate"), recode_line
    else:  # the column of events is the one in which they have a word of their own
        known = recaptures.fate != UNKNOWN
        position = min(export.consulted, key=lambda at: export.words(at).usual(unknown)[known].sum())
        advice = event_line
    word = export.words(position).among(unknown).distinct[0]
    line = advice(export.name_for(position, word), word, other)
    yield Caution("unknown_fates", message, f"If they were {other}, write {line}. If none was, write the other fate.")


def _too_many_came_back(ledger: Ledger) -> Iterator[Caution]:
    releases, recaptures = (records[in_use(records)] for records in (ledger.releases, ledger.recaptures))
    released = releases.groupby("_year")["_fish"].sum()
    if ledger.came_back is None:
        returned = recaptures.groupby("_release_year")["_fish"].sum().reindex(released.index, fill_value=0)
    else:
        returned = (releases["_fish"] * ledger.came_back[in_use(ledger.releases)]).groupby(releases["_year"]).sum()
    whole = released.sum() >= FEWEST and returned.sum() >= NEARLY_ALL * released.sum()
    years = released.index if whole else released.index[(released >= 2 * FEWEST) & (returned >= NEARLY_ALL * released)]
    if len(years):
        yield Caution(
            "releases_missing",
            f"{ledger.names['release']}: {returned[years].sum():g} of the {released[years].sum():g} fish released"
            f"{'' if whole else f' in {listing(years)}'} came back. The releases of the fish that were never seen "
            "again are probably missing, and without them every rate is wrong.",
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
