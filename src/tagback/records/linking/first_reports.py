"""Keeping only the first report of each fish, since a tag leaves the study when it is first reported."""

import pandas as pd

from tagback.records.record_frame import in_use, set_aside
from tagback.study.unknown_fates import UNKNOWN

TAGS_RETURNED = ["_has_tag_a", "_has_tag_b"]


def keep_first_reports(recaptures: pd.DataFrame) -> None:
    """Set aside the later reports. Among those of one day, the most complete counts as the first."""
    set_aside(recaptures, recaptures["_last_day"] < recaptures["_release_first_day"], "before release")
    reports = recaptures.loc[in_use(recaptures), ["_fish_id", "_first_day", "_pending_reason", *TAGS_RETURNED]]
    reports = reports.assign(
        _is_faulty=reports["_pending_reason"] != "",
        _lacks_fate=recaptures.fate[reports.index] == UNKNOWN if "fate" in recaptures else False,
    )
    reports = reports.sort_values(["_first_day", "_is_faulty", "_lacks_fate"], kind="stable")
    # The two tags of one fish may be sent in apart.
    same_catch = reports.groupby(["_fish_id", "_first_day"])
    recaptures.loc[reports.index, TAGS_RETURNED] = same_catch[TAGS_RETURNED].transform("max")
    set_aside(recaptures, recaptures.index.isin(reports.index[reports.duplicated("_fish_id")]), "repeat report")
    set_aside(recaptures, recaptures["_pending_reason"] != "", recaptures["_pending_reason"].to_numpy())
