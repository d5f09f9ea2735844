"""The tables of releases and of returns."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import listing
from tagback.records.linking.linked_records import LinkedRecords
from tagback.records.options.ages import POOL_COLUMN, age_shares
from tagback.records.record_frame import in_use
from tagback.study.release_times import SPREAD, TIME, spread_text


def releases_table(linked: LinkedRecords) -> pd.DataFrame:
    """A row for each release. Its dates of tagging come last, so that the other columns keep their places."""
    keys = [*linked.release_steps, *linked.release_groups]
    names_are_taken = TIME in linked.release_groups or SPREAD in linked.release_groups
    if names_are_taken or linked.releases["_time"][in_use(linked.releases)].isna().all():
        return _add_up(linked, linked.releases, keys, "released")
    by_date = _add_up(linked, linked.releases, [*keys, "_time"], "released")
    key_columns = [name for name in by_date.columns if name not in ("_time", "released")]
    starts = np.flatnonzero(~by_date.duplicated(key_columns))  # the first row of each release
    fish = by_date.released.to_numpy()
    table = by_date[key_columns].iloc[starts].reset_index(drop=True).assign(released=np.add.reduceat(fish, starts))
    when_tagged = map(_when_tagged, np.split(fish, starts[1:]), np.split(by_date["_time"].to_numpy(), starts[1:]))
    table = table.join(pd.DataFrame(list(when_tagged), columns=[TIME, SPREAD]))
    return table if table[SPREAD].notna().any() else table.drop(columns=SPREAD)


def _when_tagged(fish: Floats, times: Floats) -> tuple[float, str | None]:
    """The mean time of year at which one release was tagged, and the spread of its times if it has several."""
    dated = ~np.isnan(times)
    fish, times = fish[dated], times[dated]
    mean = round(float(fish @ times / fish.sum()), 6) if len(fish) else np.nan
    spread = spread_text(fish, times) if len(fish) > 1 else None
    return mean, spread


def notes_on_undated(linked: LinkedRecords, releases: pd.DataFrame) -> list[str]:
    """A note on any fish whose time of tagging is not known."""
    if TIME not in releases or TIME in linked.release_groups:
        return ["The tables have no dates of tagging, so a fit takes all fish as tagged at the start of their year."]
    undated = linked.releases["_fish"][in_use(linked.releases) & linked.releases["_time"].isna()].sum()
    if not undated:
        return []
    return [
        f"{undated:g} fish have only a year of tagging. They are taken as tagged when the others of their release "
        "were, or at the start of the year if none of those has a date."
    ]


def returns_table(linked: LinkedRecords, releases: pd.DataFrame) -> pd.DataFrame:
    """A row for each release, time of recapture and group of returns that has any."""
    options = linked.options
    release_steps = [f"_release{column}" for column in linked.linked_release_steps]
    keys = [*release_steps, *linked.release_groups, *linked.recapture_steps, *linked.return_groups]
    returns = _add_up(linked, linked.recaptures, keys, "returned").rename(columns={"age": "release_age"})
    if options.last_year is None:
        return returns

    # A study runs to the last step in its tables, so a last step without returns needs a row of its own.
    last_step = {"year": options.last_year}
    if "_period" in linked.recapture_steps:
        last_step["period"] = options.last_period or options.calendar.per_year
    if (returns[list(last_step)] == list(last_step.values())).all(axis=1).any():
        return returns
    if returns.empty:
        names_in_returns = {name: f"release_{name}" for name in ("age", *options.calendar.columns)}
        row = releases.rename(columns=names_in_returns).head(1)
        return row[[name for name in returns.columns if name in row]].assign(**last_step, returned=0.0)
    return pd.concat([returns, returns.tail(1).assign(**last_step, returned=0.0)], ignore_index=True)


def note_on_fates(returns: pd.DataFrame) -> str:
    fish = returns.groupby("fate").returned.sum()
    counts = listing(f"{fate} ({count:.10g})" for fate, count in fish.items())
    return f"The fates of the returns that are used: {counts}."


def _add_up(linked: LinkedRecords, records: pd.DataFrame, keys: list[str], count_column: str) -> pd.DataFrame:
    """The fish in use for each combination of the keys, with ages or their pools in place of age classes."""
    options = linked.options

    def totals(frame: pd.DataFrame, by: list[str]) -> pd.DataFrame:
        return frame.groupby(by, as_index=False, dropna=False)[["_fish"]].sum()

    sums = totals(records.loc[in_use(records) & (records["_fish"] > 0), [*keys, "_fish"]], keys)
    if "_age_class" in keys and options.pool_ages and options.age_length_key:
        sums[POOL_COLUMN] = sums["_age_class"].map(options.age_length_key.class_name)
        keys = list(keys)
        keys.insert(keys.index("_age_class"), POOL_COLUMN)
        if count_column == "returned":  # only the releases are shared among ages
            keys.remove("_age_class")
        sums = totals(sums, keys)
    if "_age_class" in keys:
        shares = age_shares(sums["_age_class"].to_numpy(), options.age_length_key, options.plus_age)
        sums = sums.merge(shares, on="_age_class")
        sums["_fish"] *= sums["_share"]
        sums = totals(sums, ["age" if key == "_age_class" else key for key in keys])
    # `_time` keeps its underscore, since a user's group may be called time.
    names = {key: key.removeprefix("_") for key in keys if key != "_time"}
    return sums.rename(columns={**names, "_fish": count_column}).astype({count_column: np.float64})
