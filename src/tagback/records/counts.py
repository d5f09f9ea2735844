"""The tables that a ledger adds up to."""

import numpy as np
import pandas as pd

from tagback.records.ages import age_shares
from tagback.records.events import in_use
from tagback.records.ledger import Ledger

NAMES = {"_year": "year", "_release_year": "release_year"}


def releases_table(ledger: Ledger) -> pd.DataFrame:
    return _add_up(ledger, ledger.releases, ["_year", *ledger.traits], "released")


def returns_table(ledger: Ledger, releases: pd.DataFrame) -> pd.DataFrame:
    keys = ["_release_year", *ledger.traits, "_year", *ledger.kinds]
    returns = _add_up(ledger, ledger.recaptures, keys, "returned").rename(columns={"age": "release_age"})
    last_year = ledger.options.last_year
    if last_year is None or last_year in returns.year.to_numpy():
        return returns
    # A study runs to the last year in its tables, so a last year without returns needs a row of its own.
    if returns.empty:
        cell = releases.drop(columns="released").rename(columns={"year": "release_year", "age": "release_age"})
        return cell.head(1).assign(year=last_year, returned=0.0)
    return pd.concat([returns, returns.tail(1).assign(year=last_year, returned=0.0)], ignore_index=True)


def double_tag_tables(ledger: Ledger) -> tuple[pd.DataFrame | None, pd.DataFrame | None, list[str]]:
    """Which tags came back, by year of release; how many, by time at liberty; and notes on what is left out."""
    if "tags" not in ledger.traits or not (ledger.releases.tags[in_use(ledger.releases)] == 2).any():
        return None, None, []
    fish = ledger.recaptures[in_use(ledger.recaptures) & (ledger.recaptures.tags == 2)]
    by, a, b = ledger.options.by, fish["_a"], fish["_b"]
    # With one column for the tag number, one tag may mean only that the other was not written down.
    by_numbers = (a.astype(int) + b) * (ledger.tells_tags or bool((a & b).any()))
    present = fish["_present"].where(fish["_present"] > 0, by_numbers)
    which = pd.DataFrame({"only_a": (present == 1) & a & ~b, "only_b": (present == 1) & b & ~a, "both": present == 2})
    exact = (fish["_first"] == fish["_last"]) & (fish["_release_first"] == fish["_release_last"])
    timed = (present > 0) & exact & (fish["_fish"] % 1 == 0)

    counts = recaptures = None
    # If the lost tag is not known for every fish, the counts would overstate the share that kept both.
    if (present > 0).any() and which.any(axis=1)[present > 0].all():
        counts = which.mul(fish["_fish"], axis=0).groupby([fish[key] for key in ("_release_year", *by)]).sum()
        counts = counts[counts.any(axis=1)].reset_index().rename(columns={"_release_year": "year"})
    if timed.any():
        days = pd.DataFrame({"days_at_liberty": fish["_first"] - fish["_release_first"], "tags_present": present})
        rows = fish.index[timed].repeat(fish["_fish"][timed].astype(int))
        recaptures = days.join(fish[by]).loc[rows].reset_index(drop=True)
    left_out = [
        ((present == 0).sum(), "do not say how many tags came back (tag2 or tags_present), and are in neither table"),
        (((present > 0) & ~which.any(axis=1)).sum(), "do not say which tag was lost, so there is no double_tags.csv"),
        (((present > 0) & ~timed).sum(), "lack an exact date, and are not in double_tag_recaptures.csv"),
    ]
    return counts, recaptures, [f"{n} recaptures of double-tagged fish {why}." for n, why in left_out if n]


def set_aside_table(ledger: Ledger) -> pd.DataFrame:
    def listed(record: str, records: pd.DataFrame) -> pd.DataFrame:
        out = records[~in_use(records)]
        tag = out["_tag"].where(out["_tag"] != "", out["_tag2"])
        described = {"record": record, "reason": out["_reason"], "tag": tag, "fish": out["_fish"]}
        return pd.DataFrame({"table": ledger.names[record], "row": out["_row"], **described})

    return pd.concat([listed("release", ledger.releases), listed("recapture", ledger.recaptures)], ignore_index=True)


def account_table(ledger: Ledger) -> pd.DataFrame:
    """For each kind of record: how many were read, how many used, and how many set aside for each reason."""
    rows = []
    for record, records in [("release", ledger.releases), ("recapture", ledger.recaptures)]:
        fish = records["_fish"]
        rows += [
            (record, "read", len(fish), fish.sum()),
            (record, "used", in_use(records).sum(), fish[in_use(records)].sum()),
        ]
        reasons = fish[~in_use(records)].groupby(records["_reason"])
        rows += [(record, str(reason), len(part), part.sum()) for reason, part in reasons]
    return pd.DataFrame(rows, columns=["record", "outcome", "records", "fish"])


def leading_zeros_note(ledger: Ledger) -> list[str]:
    """A spreadsheet drops them from one file and not from the other."""
    unknown = ledger.recaptures["_tag"][ledger.recaptures["_reason"] == "unknown tag"]
    bare = {tag.lstrip("0") for tag in unknown if tag.isdecimal()}
    released = (ledger.releases[name].to_numpy() for name in ("_tag", "_tag2") if bare)
    matched = bare & {stripped for tags in released for tag in tags if (stripped := tag.lstrip("0")) in bare}
    note = f"{len(matched)} unknown tags differ from a released tag only in leading zeros. Store tag numbers as text."
    return [note] * bool(matched)


def _add_up(ledger: Ledger, records: pd.DataFrame, keys: list[str], count: str) -> pd.DataFrame:
    used = records.loc[in_use(records) & (records["_fish"] > 0), [*keys, "_fish"]]
    sums = used.groupby(keys, as_index=False).sum()
    if "_class" in keys:
        sums = sums.merge(age_shares(ledger.options.scale), on="_class")
        sums["_fish"] *= sums["_share"]
        sums = sums.groupby(["age" if key == "_class" else key for key in keys], as_index=False)[["_fish"]].sum()
    return sums.rename(columns={**NAMES, "_fish": count}).astype({count: np.float64})
