"""The table of single recaptures, which a study keeps beside its returns."""

import datetime

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.records.counting.releases_and_returns import tags_present
from tagback.records.linking.linked_records import Ledger
from tagback.records.options.ages import A_YEAR_OLDER, POOL, Key
from tagback.records.options.filters import is_filtered
from tagback.records.options.study_end import why_late
from tagback.records.record_frame import first_reports, in_use
from tagback.study.calendar import DAY
from tagback.study.recaptures import DATE, FISH, OUTCOME, USED
from tagback.study.set_aside import LATE, OTHER_RELEASE, REPEAT, TOO_LATE, TOO_SOON, WITH_RELEASE
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables.text import Cells


def recaptures_table(ledger: Ledger) -> pd.DataFrame:
    """Without second records of one catch, and those that a filter on the recaptures removes."""
    recaptures = ledger.recaptures
    linked, dated = _what_is_known(ledger)
    outcome = _outcomes(ledger, linked, dated)
    in_study = linked & (outcome != OTHER_RELEASE)
    table = pd.DataFrame({name: _blank_unless(in_study, cells) for name, cells in _of_release(ledger).items()})
    for name in ledger.steps["recapture"]:
        table[name.removeprefix("_")] = _blank_unless(dated, recaptures[name])
    if "period" in table:
        table["period"] = table.period.where(recaptures["_reason"] != "partial date")
    for name in ledger.kinds:
        table[name] = _blank_unless(np.asarray(recaptures[name] != ""), recaptures[name])
    used = outcome == USED
    caught_at = recaptures["_year"] + recaptures["_time"]
    if not ledger.options.liberty.has_own_years:  # in the middle of its day
        caught_at += np.where(recaptures["_first"] == recaptures["_last"], DAY / 2, 0)
    seen_again_at = caught_at.fillna(recaptures["_year"] + 0.5) + _days_to_next_report(ledger) * DAY
    doubled = recaptures.tags == 2 if "tags" in ledger.traits else False
    table[OUTCOME], table[FISH] = outcome, recaptures["_fish"].fillna(1)
    table = table.assign(
        release_date=_dates(recaptures, "_release", used),
        recapture_date=_dates(recaptures, "", used),
        entered_at=(recaptures["_release_year"] + recaptures["_release_time"]).where(used).round(5),
        caught_at=caught_at.where(used).round(5),
        seen_again_at=seen_again_at.where(used).round(5),
        tags_present=tags_present(recaptures, ledger).where(used & doubled).replace(0, np.nan),
    )
    kept: Mask = (outcome != "") & (table[FISH].to_numpy() > 0)
    return table[kept].reset_index(drop=True)


def _what_is_known(ledger: Ledger) -> tuple[Mask, Mask]:
    """Whether each recapture's release is, and whether its year is."""
    recaptures, reason = ledger.recaptures, ledger.recaptures["_reason"]
    linked = (recaptures["_linked"] & (reason != "tags of different fish")) | (reason == WITH_RELEASE)
    spans_two_years = (reason == "partial date") & (recaptures["_period"] == 0)
    dated = (recaptures["_first"] > 0) & (reason != "before release") & ~spans_two_years
    if ledger.options.liberty.has_own_years:
        dated &= linked & ~reason.isin(["no exact date", "partial date"])
    return linked.to_numpy(), dated.to_numpy()


def _outcomes(ledger: Ledger, linked: Mask, dated: Mask) -> Cells:
    """As in the account, but a faulty record that would not count anyway gets the reason why not. "" leaves one out."""
    recaptures, animal = ledger.recaptures, ledger.recaptures["_animal"]
    reason = recaptures["_reason"].to_numpy()
    outcome = np.where(reason == WITH_RELEASE, OTHER_RELEASE, np.where(reason == "", USED, reason)).astype(object)
    outcome[is_filtered(recaptures) & ~np.isin(reason, [WITH_RELEASE, TOO_SOON, TOO_LATE])] = ""
    counted = first_reports(recaptures) | np.isin(reason, [*LATE, TOO_SOON, TOO_LATE]) | (outcome == "")
    faulty = linked & ~counted & ~np.isin(outcome, [REPEAT, OTHER_RELEASE])
    if ledger.came_back is not None:
        outcome[faulty & ~in_use(ledger.releases)[animal] & ~animal.isin(animal[reason == TOO_SOON])] = OTHER_RELEASE
    # Fish tagged in the study's last days never enter it, whether or not they came back too soon.
    last_tagged = ledger.releases["_first"][in_use(ledger.releases)].max()
    outcome[(reason == TOO_SOON) & (recaptures["_release_first"] > last_tagged)] = OTHER_RELEASE
    # Only a fish that was let go can be caught twice. Any other second record is of the same catch.
    let_go = (
        animal.isin(animal[linked & recaptures.fate.isin(["released", UNKNOWN])]) if "fate" in ledger.kinds else False
    )
    once_more = animal.isin(animal[counted & linked]) | animal.where(faulty).duplicated()
    same_day = recaptures["_first"] == animal.map(recaptures["_first"][counted & linked].groupby(animal).min())
    outcome[(faulty & once_more & np.logical_not(let_go)) | ((outcome == REPEAT) & same_day)] = ""
    late = why_late(recaptures, ledger.options)
    left_out = dated & (late != "") & ~np.isin(outcome, [TOO_SOON, TOO_LATE, ""])
    if ledger.options.liberty.has_own_years:  # only a first report has been put on its fish's own clock
        left_out &= np.isin(reason, LATE)
    outcome[left_out] = np.where(linked & ~np.isin(outcome, [REPEAT, OTHER_RELEASE]), late, "")[left_out]
    return outcome


def _of_release(ledger: Ledger) -> dict[str, pd.Series]:
    """A key shares each fish among several ages, so a recapture then has no age."""
    recaptures, options = ledger.recaptures, ledger.options
    columns = {f"release{name}": recaptures[f"_release{name}"] for name in ledger.steps["release"]}
    for name in ledger.traits:
        if name != "_class":
            columns[name] = recaptures[name]
        elif not isinstance(options.scale, Key):
            later, age = recaptures[name] // A_YEAR_OLDER, recaptures[name] % A_YEAR_OLDER
            columns["release_age"] = (age + later).clip(upper=options.plus_age)
        elif options.pool_ages:
            classes = recaptures[name]
            columns[POOL] = classes.map({it: options.scale.name(it) for it in classes[classes >= 0].unique().tolist()})
    return columns


def _days_to_next_report(ledger: Ledger) -> Floats:
    """A second report of the same day is the same catch. One with a gap would not have been counted as a first."""
    recaptures = ledger.recaptures
    repeats = recaptures[(recaptures["_reason"] == REPEAT) & (recaptures["_gap"] == "")]
    first_day = recaptures[in_use(recaptures)].groupby("_animal")["_last"].min()
    later = repeats[repeats["_first"] > repeats["_animal"].map(first_day)]
    next_day = recaptures["_animal"].map(later.groupby("_animal")["_first"].min())
    return (next_day - recaptures["_first"]).to_numpy(float)


def _dates(recaptures: pd.DataFrame, event: str, wanted: Mask) -> Cells:
    first, last = (recaptures[f"{event}_{end}"].to_numpy() for end in ("first", "last"))
    codes, days = pd.factorize(np.where(wanted & (first == last), first, 0))
    texts = [datetime.date.fromordinal(day).strftime(DATE) if day else "" for day in days.tolist()]
    return np.array(texts, object)[codes]


def _blank_unless(known: Mask, cells: pd.Series) -> pd.Series:
    return cells.where(known) if pd.api.types.is_float_dtype(cells) else cells.astype(object).where(known, None)
