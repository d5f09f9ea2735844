"""The tables that a ledger adds up to."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import listing
from tagback.records.linking.linked_records import Ledger
from tagback.records.options.ages import POOL, Key, age_shares
from tagback.records.options.filters import is_filtered
from tagback.records.record_frame import in_use
from tagback.study.release_times import SPREAD, TIME, spread_text
from tagback.tables.limits import MOST_ROWS


def releases_table(ledger: Ledger) -> pd.DataFrame:
    """A row for each release. Its dates of tagging come last, so that the other columns keep their places."""
    keys = [*ledger.steps["releases"], *ledger.traits]
    if {TIME, SPREAD} & set(ledger.traits) or ledger.releases["_time"][in_use(ledger.releases)].isna().all():
        return _add_up(ledger, ledger.releases, keys, "released")
    by_date = _add_up(ledger, ledger.releases, [*keys, "_time"], "released")
    names = list(by_date.columns[:-2])
    fish, times = by_date.released.to_numpy(), by_date["_time"].to_numpy()
    firsts = np.flatnonzero(~by_date.duplicated(names))
    when = [_when_tagged(*dates) for dates in zip(np.split(fish, firsts[1:]), np.split(times, firsts[1:]), strict=True)]
    table = by_date[names].iloc[firsts].reset_index(drop=True).assign(released=np.add.reduceat(fish, firsts))
    table = table.join(pd.DataFrame(when, columns=[TIME, SPREAD]))
    return table if table[SPREAD].notna().any() else table.drop(columns=SPREAD)


def _when_tagged(fish: Floats, times: Floats) -> tuple[float, str | None]:
    fish, times = fish[~np.isnan(times)], times[~np.isnan(times)]
    mean = round(float(fish @ times / fish.sum()), 6) if len(fish) else np.nan
    return mean, spread_text(fish, times) if len(fish) > 1 else None


def undated_note(ledger: Ledger, releases: pd.DataFrame) -> list[str]:
    if TIME not in releases or TIME in ledger.traits:
        return ["The tables have no dates of tagging, so a fit takes all fish as tagged at the start of their year."]
    undated = ledger.releases["_fish"][in_use(ledger.releases) & ledger.releases["_time"].isna()].sum()
    note = (
        f"{undated:g} fish have only a year of tagging. They are taken as tagged when the others of their release "
        "were, or at the start of the year if none of those has a date."
    )
    return [note] * bool(undated)


def returns_table(ledger: Ledger, releases: pd.DataFrame) -> pd.DataFrame:
    release = [f"_release{name}" for name in ledger.steps["release"]]
    keys = [*release, *ledger.traits, *ledger.steps["recapture"], *ledger.kinds]
    returns = _add_up(ledger, ledger.recaptures, keys, "returned").rename(columns={"age": "release_age"})
    options = ledger.options
    end = {"year": options.last_year, "period": options.last_period or options.years.steps.per_year}
    end = {name: end[name] for name in map(_own_name, ledger.steps["recapture"])}
    if options.last_year is None or (returns[list(end)] == list(end.values())).all(axis=1).any():
        return returns
    # A study runs to the last step in its tables, so a last step without returns needs a row of its own.
    if returns.empty:
        own = {name: f"release_{name}" for name in ("age", *options.years.steps.columns)}
        cell = releases.rename(columns=own).head(1)
        return cell[[name for name in returns.columns if name in cell]].assign(**end, returned=0.0)
    return pd.concat([returns, returns.tail(1).assign(**end, returned=0.0)], ignore_index=True)


def double_tag_tables(ledger: Ledger) -> tuple[pd.DataFrame | None, pd.DataFrame | None, list[str]]:
    """Which tags came back, by year of release; how many, by time at liberty; and notes on what is left out."""
    if "tags" not in ledger.traits or not (ledger.releases.tags[in_use(ledger.releases)] == 2).any():
        return None, None, []
    fish = ledger.recaptures[in_use(ledger.recaptures) & (ledger.recaptures.tags == 2)]
    by, a, b = ledger.options.by, fish["_a"], fish["_b"]
    present = tags_present(fish, ledger)
    which = pd.DataFrame({"only_a": (present == 1) & a & ~b, "only_b": (present == 1) & b & ~a, "both": present == 2})
    exact = (fish["_first"] == fish["_last"]) & (fish["_release_first"] == fish["_release_last"])
    timed = (present > 0) & exact & (fish["_fish"] % 1 == 0)

    counts = recaptures = None
    # If the lost tag is not known for every fish, the counts would overstate the share that kept both.
    if (present > 0).any() and which.any(axis=1)[present > 0].all():
        counts = which.mul(fish["_fish"], axis=0).groupby([fish[key] for key in ("_release_year", *by)]).sum()
        counts = counts[counts.any(axis=1)].reset_index().rename(columns={"_release_year": "year"})
    too_many = fish["_fish"][timed].sum() > MOST_ROWS  # one record may count any number of fish, and each gets a row
    if timed.any() and not too_many:
        days = pd.DataFrame({"days_at_liberty": fish["_first"] - fish["_release_first"], "tags_present": present})
        rows = fish.index[timed].repeat(fish["_fish"][timed].astype(int))
        recaptures = days.join(fish[by]).loc[rows].reset_index(drop=True)
    left_out = [
        ((present == 0).sum(), "do not say how many tags came back (tag2 or tags_present), and are in neither table"),
        (((present > 0) & ~which.any(axis=1)).sum(), "do not say which tag was lost, so there is no double_tags.csv"),
        (((present > 0) & ~timed).sum(), "lack an exact date, and are not in double_tag_recaptures.csv"),
        (timed.sum() * too_many, f"exceed the limit of {MOST_ROWS:,} fish, so there is no double_tag_recaptures.csv"),
    ]
    return counts, recaptures, [f"{n} recaptures of double-tagged fish {why}." for n, why in left_out if n]


def tags_present(recaptures: pd.DataFrame, ledger: Ledger) -> pd.Series:
    """0 if it is not known. With one column of tag numbers, a second tag may merely not have been written down."""
    a, b = recaptures["_a"], recaptures["_b"]
    by_numbers = (a.astype(int) + b) * (ledger.tells_tags or bool((a & b)[in_use(recaptures)].any()))
    return recaptures["_present"].where(recaptures["_present"] > 0, by_numbers)


def set_aside_table(ledger: Ledger) -> pd.DataFrame:
    def listed(record: str, records: pd.DataFrame) -> pd.DataFrame:
        out = records[~in_use(records) & ~is_filtered(records)]
        tag = out["_tag"].where(out["_tag"] != "", out["_tag2"])
        described = {"record": record, "reason": out["_reason"], "tag": tag, "fish": out["_fish"]}
        return pd.DataFrame({"table": ledger.names[record], "row": out["_row"], **described})

    return pd.concat([listed("release", ledger.releases), listed("recapture", ledger.recaptures)], ignore_index=True)


def account_table(ledger: Ledger) -> pd.DataFrame:
    """For each kind of record: how many were read, how many used, and how many left out for each reason."""
    rows = []
    for record, records in [("release", ledger.releases), ("recapture", ledger.recaptures)]:
        if len(others := ledger.others[record]):
            records = pd.concat([records[["_fish", "_reason"]], others[["_fish", "_reason"]]], ignore_index=True)
        fish = records["_fish"]
        rows += [
            (record, "read", len(fish), fish.sum()),
            (record, "used", in_use(records).sum(), fish[in_use(records)].sum()),
        ]
        reasons = fish[~in_use(records)].groupby(records["_reason"])
        rows += [(record, str(reason), len(part), part.sum()) for reason, part in reasons]
    return pd.DataFrame(rows, columns=["record", "outcome", "records", "fish"])


def account_note(account: pd.DataFrame) -> str:
    """The account in a sentence for each kind of record."""
    notes = []
    for record, rows in account.groupby("record", sort=False):
        read, used, *others = zip(rows.outcome, rows.fish, strict=True)
        rest = f" The others: {listing((f'{why} ({fish:.10g})' for why, fish in others), 30)}." * bool(others)
        notes.append(f"Of {read[1]:.10g} {record}s in the records, {used[1]:.10g} are used.{rest}")
    return " ".join(notes)


def fates_note(returns: pd.DataFrame) -> str:
    fish = returns.groupby("fate").returned.sum()
    return (
        f"The fates of the returns that are used: {listing(f'{fate} ({count:.10g})' for fate, count in fish.items())}."
    )


def _add_up(ledger: Ledger, records: pd.DataFrame, keys: list[str], count: str) -> pd.DataFrame:
    used = records.loc[in_use(records) & (records["_fish"] > 0), [*keys, "_fish"]]
    sums = used.groupby(keys, as_index=False, dropna=False).sum()
    if "_class" in keys and ledger.options.pool_ages and isinstance(key := ledger.options.scale, Key):
        sums[POOL] = sums["_class"].map(key.name)
        at = keys.index("_class")
        keys = [*keys[:at], POOL, *keys[at + (count == "returned") :]]  # only the releases are shared among ages
        sums = sums.groupby(keys, as_index=False, dropna=False)[["_fish"]].sum()
    if "_class" in keys:
        sums = sums.merge(
            age_shares(sums["_class"].to_numpy(), ledger.options.scale, ledger.options.plus_age), on="_class"
        )
        sums["_fish"] *= sums["_share"]
        keys = ["age" if key == "_class" else key for key in keys]
        sums = sums.groupby(keys, as_index=False, dropna=False)[["_fish"]].sum()
    return sums.rename(columns={"_fish": count}).rename(columns=_own_name).astype({count: np.float64})


def _own_name(column: str) -> str:
    return column if column == "_time" else column.removeprefix("_")
