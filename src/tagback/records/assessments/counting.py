"""From the release groups and recapture rows of a tag file to the tables of a study."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.errors import InputError, listing
from tagback.records.assessments.tags import Tags

TRAITS = ("year", "period", "area", "programme", "group", "species", "sex", "age", "model_age", "length")
OF_RELEASE = {name: f"release_{name}" for name in ("year", "period", "area", "age")}


class Counted(NamedTuple):
    releases: pd.DataFrame
    returns: pd.DataFrame
    fisheries: pd.DataFrame
    account: pd.DataFrame
    set_aside: pd.DataFrame
    areas: list[int]
    notes: list[str]


def count(tags: Tags) -> Counted:
    name, idle = tags.hashes["records"]["name"], [] if "periods" in tags.span else ["period"]
    traits = [it for it in TRAITS if it in tags.releases and it not in idle]
    releases = _add_up(tags.releases, traits, "released")
    if releases.empty:
        raise InputError(f"{name}: no fish were released.")

    groups = tags.releases.drop_duplicates("group").drop(columns=["length", "released", "line"], errors="ignore")
    rows = tags.recaptures.astype({"group": np.int64, "returned": np.float64})
    rows = rows.merge(groups.rename(columns=OF_RELEASE), on="group", how="left")
    rows = rows.assign(area=rows.fishery.map(tags.fisheries.set_index("fishery").area), reason=_faults(rows, releases))
    used, faulty = rows[rows.reason == ""], rows[rows.reason != ""]
    keys = [*(OF_RELEASE.get(it, it) for it in traits), *(it for it in TRAITS[:2] if it not in idle), "area", "fishery"]
    returns = _add_up(used, keys, "returned")
    if returns.empty:
        raise InputError(f"{name}: no tags came back, so there is nothing to estimate from.")

    account = [("release", outcome, len(groups), releases.released.sum()) for outcome in ("read", "used")]
    parts = [("read", rows), ("used", used), *faulty.groupby("reason")]
    account += [("recapture", str(outcome), len(part), part.returned.sum()) for outcome, part in parts]
    set_aside = {"row": faulty.line, "record": "recapture", "reason": faulty.reason, "tag": "", "fish": faulty.returned}
    # The tags say nothing of these, and their parameters would only wander or trade off against M.
    silent, areas = ~tags.fisheries.fishery.isin(returns.fishery), sorted({*releases.area, *returns.area})
    unseen = [area for area in tags.areas if area not in areas]
    notes = [
        f"These fisheries returned no tags: {listing(tags.fisheries.fishery[silent], 30)}. They are left out of the "
        "table of fisheries, so any tagged fish that they caught count toward M."
    ] * bool(silent.any())
    notes += [
        f"No tags were released or returned in these areas: {listing(unseen, 30)}. They are left out, so any fish "
        "that moved there for good count toward M."
    ] * bool(unseen)
    return Counted(
        releases=releases,
        returns=returns,
        fisheries=tags.fisheries[~silent].reset_index(drop=True),
        account=pd.DataFrame(account, columns=["record", "outcome", "records", "fish"]),
        set_aside=pd.DataFrame({"table": name, **set_aside}).reset_index(drop=True),
        areas=areas,
        notes=notes,
    )


def _faults(rows: pd.DataFrame, releases: pd.DataFrame) -> np.typing.NDArray[np.str_]:
    """Why no model could explain each recapture row; "" if one can."""
    keys = [name for name in ("group", "length") if name in releases]
    unknown = ~pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(releases[keys]))
    early = (rows.year < rows.release_year) | ((rows.year == rows.release_year) & (rows.period < rows.release_period))
    return np.select([rows.returned == 0, early, unknown], ["", "before release", "unknown release"], "")


def _add_up(rows: pd.DataFrame, keys: list[str], fish: str) -> pd.DataFrame:
    return rows[rows[fish] > 0].groupby(keys, as_index=False)[[fish]].sum()
