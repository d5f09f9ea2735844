"""From the release groups and recapture rows of a tag file to the tables of a study."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.assessments.tags import TagData

# The columns that may describe a release, in the order that the tables have them.
RELEASE_COLUMNS = ("year", "period", "area", "programme", "group", "species", "sex", "age", "model_age", "length")
# Their names among the returns, where the plain names are those of the recapture.
NAME_IN_RETURNS = {name: f"release_{name}" for name in ("year", "period", "area", "age")}


class TagCounts(NamedTuple):
    """The tables that a tag file becomes."""

    releases: pd.DataFrame
    returns: pd.DataFrame
    fisheries: pd.DataFrame  # those that returned tags
    account: pd.DataFrame  # how many records and fish were read, used and set aside
    set_aside: pd.DataFrame
    areas: list[int]  # those where tags were released or returned
    notes: list[str]


def count(tags: TagData) -> TagCounts:
    """The releases and returns added up, with an account of every recapture row."""
    file_name = tags.hashes["records"]["name"]
    release_columns = [name for name in RELEASE_COLUMNS if name in tags.releases]
    recapture_columns = ["year", "period", "area", "fishery"]
    if "periods" not in tags.span:
        release_columns.remove("period")
        recapture_columns.remove("period")

    releases = _add_up(tags.releases, release_columns, "released")
    if releases.empty:
        raise InputError(f"{file_name}: no fish were released.")

    recaptures = _with_release_and_area(tags)
    recaptures["reason"] = _reasons_to_set_aside(recaptures, releases)
    used = recaptures[recaptures.reason == ""]
    faulty = recaptures[recaptures.reason != ""]
    return_columns = [NAME_IN_RETURNS.get(name, name) for name in release_columns] + recapture_columns
    returns = _add_up(used, return_columns, "returned")
    if returns.empty:
        raise InputError(f"{file_name}: no tags came back, so there is nothing to estimate from.")

    group_count = tags.releases.group.nunique()
    account = [("release", outcome, group_count, releases.released.sum()) for outcome in ("read", "used")]
    for outcome, rows in [("read", recaptures), ("used", used), *faulty.groupby("reason")]:
        account.append(("recapture", str(outcome), len(rows), rows.returned.sum()))

    # The tags say nothing of other fisheries and areas, whose parameters would only wander or trade off against M.
    has_returns = tags.fisheries.fishery.isin(returns.fishery)
    areas = sorted({*releases.area, *returns.area})
    other_areas = [area for area in tags.areas if area not in areas]
    return TagCounts(
        releases=releases,
        returns=returns,
        fisheries=tags.fisheries[has_returns].reset_index(drop=True),
        account=pd.DataFrame(account, columns=["record", "outcome", "records", "fish"]),
        set_aside=_set_aside_table(faulty, file_name),
        areas=areas,
        notes=_left_out_notes(tags.fisheries.fishery[~has_returns].tolist(), other_areas),
    )


def _add_up(rows: pd.DataFrame, by: list[str], count_column: str) -> pd.DataFrame:
    """The sums of a column of fish, for the combinations of the columns `by` that have any."""
    return rows[rows[count_column] > 0].groupby(by, as_index=False)[[count_column]].sum()


def _with_release_and_area(tags: TagData) -> pd.DataFrame:
    """The recapture rows, each with the columns of its release group and the area of its fishery."""
    groups = tags.releases.drop_duplicates("group").drop(columns=["length", "released", "line"], errors="ignore")
    recaptures = tags.recaptures.astype({"group": np.int64, "returned": np.float64})
    recaptures = recaptures.merge(groups.rename(columns=NAME_IN_RETURNS), on="group", how="left")
    area_by_fishery = tags.fisheries.set_index("fishery").area
    return recaptures.assign(area=recaptures.fishery.map(area_by_fishery))


def _reasons_to_set_aside(recaptures: pd.DataFrame, releases: pd.DataFrame) -> np.typing.NDArray[np.str_]:
    """For each recapture row, why no model could explain it, or "" if one can."""
    keys = [name for name in ("group", "length") if name in releases]
    has_release = pd.MultiIndex.from_frame(recaptures[keys]).isin(pd.MultiIndex.from_frame(releases[keys]))
    in_earlier_year = recaptures.year < recaptures.release_year
    in_earlier_period = (recaptures.year == recaptures.release_year) & (recaptures.period < recaptures.release_period)
    return np.select(
        [recaptures.returned == 0, in_earlier_year | in_earlier_period, ~has_release],
        ["", "before release", "unknown release"],
        default="",
    )


def _set_aside_table(faulty: pd.DataFrame, file_name: str) -> pd.DataFrame:
    """The faulty recapture rows, in the columns that set_aside.csv has for per-tag records too."""
    columns = {
        "table": file_name,
        "row": faulty.line,
        "record": "recapture",
        "reason": faulty.reason,
        "tag": "",
        "fish": faulty.returned,
    }
    return pd.DataFrame(columns).reset_index(drop=True)


def _left_out_notes(fisheries: list[int | str], areas: list[int]) -> list[str]:
    """Notes on the fisheries and areas that are left out for lack of tags."""
    notes = []
    if fisheries:
        notes.append(
            f"These fisheries returned no tags: {listing(fisheries, 30)}. They are left out of the table of fisheries, "
            "so any tagged fish that they caught count toward M."
        )
    if areas:
        notes.append(
            f"No tags were released or returned in these areas: {listing(areas, 30)}. They are left out, so any fish "
            "that moved there for good count toward M."
        )
    return notes
