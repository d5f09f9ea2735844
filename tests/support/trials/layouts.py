"""The same records as other agencies would keep them, among rows of other kinds. Each gives the keys of [records]."""

import numpy as np
import pandas as pd


def two_tables(tagged, caught, rng):
    return {"records": tagged, "recaptures": caught}


def capture_log(tagged, caught, rng):
    """The crew lists every fish that it handles, and the anglers' reports come apart."""
    log = pd.concat(
        [tagged.assign(event="tagged"), _untagged(tagged, rng), _met_again(tagged, caught, "recapture", rng)]
    )
    return {"records": _shuffled(log, rng), "recaptures": caught}


def row_for_each_event(tagged, caught, rng):
    fates = caught.get("fate", pd.Series("", caught.index))
    reports = caught.drop(columns="fate", errors="ignore")
    reports["event"] = fates.map({"kept": "harvested", "released": "released", "": "angler recapture"})
    others = [
        _untagged(tagged, rng),
        *(_met_again(tagged, caught, it, rng) for it in ("detection", "survey recapture")),
    ]
    events = pd.concat([tagged.assign(event="tagged"), *others, reports], ignore_index=True)
    return {"records": events}


def recaptures_in_a_row(tagged, caught, rng):
    """A row for each fish. A report whose tag is not known has no such row, and gets one of its own."""
    tags = [name for name in ("tag", "tag2") if name in caught]
    fish = caught.tag.where(caught.tag != "", caught.get("tag2", caught.tag).str.removesuffix("B"))
    reports = caught.assign(fish=fish, date=caught.date.replace("", "UNK")).sort_values("date", kind="stable")
    reports["number"] = reports.groupby("fish").cumcount() + 1
    rows = tagged.rename(columns={"date": "release date", "site": "release site"})
    for number, own in reports.groupby("number"):
        columns = own.set_index("fish")[[name for name in caught.columns if len(tags) > 1 or name != "tag"]]
        names = {"fate": f"fate {number}", "fishery": f"fishery {number}"}
        columns = columns.rename(columns=lambda name, n=number, own=names: own.get(name, f"recapture {n} {name}"))
        rows = rows.merge(columns.rename_axis("tag").reset_index(), how="outer", on="tag")
    return {"records": pd.concat([rows, _untagged(rows[rows["release date"].notna()], rng).drop(columns="event")])}


def rewards_by_range(tagged, caught, rng):
    if "reward" not in tagged:
        return two_tables(tagged, caught, rng)
    changes = (tagged.reward != tagged.reward.shift()) | (tagged.tag.str[0] != tagged.tag.shift().str[0])
    ranges = tagged.groupby(changes.cumsum()).agg(
        first=("tag", "first"), last=("tag", "last"), reward=("reward", "min")
    )
    return {"records": tagged.drop(columns="reward"), "recaptures": caught, "tag_ranges": ranges.reset_index(drop=True)}


LAYOUTS = [two_tables, capture_log, row_for_each_event, recaptures_in_a_row, rewards_by_range]


def _untagged(tagged, rng):
    fish = tagged.sample(frac=0.4, random_state=rng)
    return fish.drop(
        columns=[name for name in fish if name.startswith(("tag", "reward", "recap", "fate", "fishery"))]
    ).assign(event="measured")


def _met_again(tagged, caught, event, rng):
    """Two days after tagging. A report of that same day would be taken for a second record of one catch."""
    fish = tagged.sample(frac=0.05, random_state=rng)
    fish = fish.assign(date=(fish.date.to_numpy("datetime64[D]") + np.timedelta64(2, "D")).astype(str), event=event)
    return fish[~(fish.tag + fish.date).isin(caught.tag + caught.date)]


def _shuffled(table, rng):
    return table.sample(frac=1, random_state=rng, ignore_index=True)
