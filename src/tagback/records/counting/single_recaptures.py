"""The table of single recaptures, which a study keeps beside its returns. See study/recaptures.py."""

import datetime

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.records.counting.double_tags import tags_present
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.options.ages import A_YEAR_OLDER, POOL_COLUMN
from tagback.records.options.study_end import late_reasons
from tagback.records.record_frame import has_exact_date, in_use, is_dated, is_filtered, is_first_report
from tagback.study.calendar import DAY
from tagback.study.recaptures import DATE, FISH, OUTCOME, USED
from tagback.study.set_aside import LATE, OTHER_RELEASE, REPEAT, TOO_LATE, TOO_SOON, WITH_RELEASE
from tagback.study.unknown_fates import UNKNOWN
from tagback.tables.text import Cells

OMITTED = ""  # the outcome of a recapture that gets no row
TIME_DECIMALS = 5  # of a year, which is a few minutes


def recaptures_table(linked: LinkedRecords) -> pd.DataFrame:
    """A row for each recapture, except second records of one catch and those that a filter on recaptures removes."""
    recaptures = linked.recaptures
    release_known, year_known = _what_is_known(linked)
    outcome = _outcomes(linked, release_known, year_known)
    in_study = release_known & (outcome != OTHER_RELEASE)
    table = pd.DataFrame({name: _blank_unless(in_study, cells) for name, cells in _release_columns(linked).items()})
    for name in linked.recapture_steps:
        table[name.removeprefix("_")] = _blank_unless(year_known, recaptures[name])
    if "period" in table:
        table["period"] = table.period.where(recaptures["_reason"] != "partial date")
    for name in linked.return_groups:
        table[name] = _blank_unless(np.asarray(recaptures[name] != ""), recaptures[name])
    table[OUTCOME] = outcome
    table[FISH] = recaptures["_fish"].fillna(1)

    used = outcome == USED
    entered_at = recaptures["_release_year"] + recaptures["_release_time"]
    caught_at = recaptures["_year"] + recaptures["_time"]
    if not linked.options.time_at_liberty.has_own_years:  # in the middle of its day
        caught_at += np.where(has_exact_date(recaptures), DAY / 2, 0)
    seen_again_at = caught_at.fillna(recaptures["_year"] + 0.5) + _days_to_next_report(recaptures) * DAY
    double_tagged = recaptures.tags == 2 if "tags" in linked.release_groups else False
    table = table.assign(
        release_date=_exact_dates(recaptures["_release_first_day"], recaptures["_release_last_day"], used),
        recapture_date=_exact_dates(recaptures["_first_day"], recaptures["_last_day"], used),
        entered_at=entered_at.where(used).round(TIME_DECIMALS),
        caught_at=caught_at.where(used).round(TIME_DECIMALS),
        seen_again_at=seen_again_at.where(used).round(TIME_DECIMALS),
        tags_present=tags_present(recaptures, linked).where(used & double_tagged).replace(0, np.nan),
    )
    listed: Mask = (outcome != OMITTED) & (table[FISH].to_numpy() > 0)
    return table[listed].reset_index(drop=True)


def _what_is_known(linked: LinkedRecords) -> tuple[Mask, Mask]:
    """Whether each recapture's release is known, and whether its year is."""
    recaptures, reason = linked.recaptures, linked.recaptures["_reason"]
    release_known = (recaptures["_linked"] & (reason != "tags of different fish")) | (reason == WITH_RELEASE)
    spans_two_years = (reason == "partial date") & (recaptures["_period"] == 0)
    year_known = (reason != "before release") & is_dated(recaptures) & ~spans_two_years
    if linked.options.time_at_liberty.has_own_years:
        year_known &= release_known & ~reason.isin(["no exact date", "partial date"])
    return release_known.to_numpy(), year_known.to_numpy()


def _outcomes(linked: LinkedRecords, release_known: Mask, year_known: Mask) -> Cells:
    """Each recapture's outcome in the account; but a faulty one that would not count anyway gets the reason why not."""
    recaptures, releases = linked.recaptures, linked.releases
    fish_id = recaptures["_fish_id"]
    reason = recaptures["_reason"].to_numpy()
    outcome = reason.astype(object)
    outcome[reason == ""] = USED
    outcome[reason == WITH_RELEASE] = OTHER_RELEASE
    outcome[is_filtered(recaptures) & ~np.isin(reason, [WITH_RELEASE, TOO_SOON, TOO_LATE])] = OMITTED
    is_first = is_first_report(recaptures) | np.isin(reason, [*LATE, TOO_SOON, TOO_LATE]) | (outcome == OMITTED)
    faulty = release_known & ~is_first & ~np.isin(outcome, [REPEAT, OTHER_RELEASE])

    if linked.came_back is not None:
        back_too_soon = fish_id.isin(fish_id[reason == TOO_SOON])
        outcome[faulty & ~in_use(releases)[fish_id] & ~back_too_soon] = OTHER_RELEASE
    # Fish tagged in the study's last days never enter it, whether or not they came back too soon.
    last_tagged = releases["_first_day"][in_use(releases)].max()
    outcome[(reason == TOO_SOON) & (recaptures["_release_first_day"] > last_tagged)] = OTHER_RELEASE

    # Only a fish that was let go can be caught twice. Any other second record is of the same catch.
    first_reports = is_first & release_known
    second_record = faulty & (fish_id.isin(fish_id[first_reports]) | fish_id.where(faulty).duplicated())
    if "fate" in linked.return_groups:
        let_go = fish_id.isin(fish_id[release_known & recaptures.fate.isin(["released", UNKNOWN])])
        second_record &= ~let_go
    day_first_reported = fish_id.map(recaptures["_first_day"][first_reports].groupby(fish_id).min())
    repeat_of_same_day = (outcome == REPEAT) & (recaptures["_first_day"] == day_first_reported)
    outcome[second_record | repeat_of_same_day] = OMITTED

    late_reason = late_reasons(recaptures, linked.options)
    is_late = year_known & (late_reason != "") & ~np.isin(outcome, [TOO_SOON, TOO_LATE, OMITTED])
    if linked.options.time_at_liberty.has_own_years:  # only a first report has been moved to its fish's own years
        is_late &= np.isin(reason, LATE)
    would_count = release_known & ~np.isin(outcome, [REPEAT, OTHER_RELEASE])
    outcome[is_late] = np.where(would_count, late_reason, OMITTED)[is_late]
    return outcome


def _release_columns(linked: LinkedRecords) -> dict[str, pd.Series]:
    """The columns that name each recapture's release. An age-length key gives a fish no single age."""
    recaptures, options = linked.recaptures, linked.options
    key = options.age_length_key
    columns = {f"release{name}": recaptures[f"_release{name}"] for name in linked.linked_release_steps}
    for name in linked.release_groups:
        values = recaptures[name]
        if name != "_age_class":
            columns[name] = values
        elif key is None:
            years_later, age = values // A_YEAR_OLDER, values % A_YEAR_OLDER
            columns["release_age"] = (age + years_later).clip(upper=options.plus_age)
        elif options.pool_ages:
            classes = values[values >= 0].unique().tolist()
            columns[POOL_COLUMN] = values.map({age_class: key.class_name(age_class) for age_class in classes})
    return columns


def _days_to_next_report(recaptures: pd.DataFrame) -> Floats:
    """The days from each recapture to its fish's first faultless report on a later day; NaN if there is none."""
    repeats = recaptures[(recaptures["_reason"] == REPEAT) & (recaptures["_pending_reason"] == "")]
    day_first_reported = recaptures[in_use(recaptures)].groupby("_fish_id")["_last_day"].min()
    later = repeats[repeats["_first_day"] > repeats["_fish_id"].map(day_first_reported)]
    next_day = recaptures["_fish_id"].map(later.groupby("_fish_id")["_first_day"].min())
    return (next_day - recaptures["_first_day"]).to_numpy(float)


def _exact_dates(first_day: pd.Series, last_day: pd.Series, wanted: Mask) -> Cells:
    """Each wanted date as text, if it is known to the day; else ""."""
    codes, days = pd.factorize(np.where(wanted & (first_day == last_day), first_day, 0))
    texts = [datetime.date.fromordinal(day).strftime(DATE) if day else "" for day in days.tolist()]
    return np.array(texts, object)[codes]


def _blank_unless(known: Mask, cells: pd.Series) -> pd.Series:
    return cells.where(known) if pd.api.types.is_float_dtype(cells) else cells.astype(object).where(known, None)
