"""The reporting rate from reward tags: equation 6 of Pollock, Hoenig and Jones (1991), for many releases."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagback.auxiliary.inputs import Cell, SideInputs, fishery_label, refuse_blanks, shared_columns
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.reporting.rates import RateTable
from tagback.auxiliary.reporting.reward_model import RewardCounts
from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, listing
from tagback.study.index import first_true
from tagback.study.pooling import link_returns
from tagback.study.schemas import ANY_AGE, ANY_OBSERVED, YEAR
from tagback.tables import Column, Schema, Source, Table
from tagback.tables.arguments import check_flags, what

if TYPE_CHECKING:
    from matplotlib.figure import Figure

REWARD = Column("reward", "count", money=True)
RELEASES = Schema("releases", (YEAR, REWARD, Column("released", "count"), ANY_AGE), "keep")
RETURNS = Schema(
    "returns",
    (
        Column("release_year", "year"),
        YEAR,
        REWARD,
        Column("returned", "count"),
        Column("release_age", "age", required=False),
        Column("solicited", "flag", required=False, blanks=True),
        ANY_OBSERVED,
    ),
    "keep",
)


def reporting_from_rewards(
    releases: Source,
    returns: Source,
    *,
    full_reward: float | None = None,
    asymptote: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    fishery: str | None = None,
) -> SideResult:
    """The reporting rate at each reward, from the returns in the year of release.

    `releases` has year, reward and released; `returns` has release_year, reward, year, returned and perhaps solicited.
    All tags worth `full_reward` or more (by default, the highest reward) are taken to be reported. With `asymptote`,
    reporting instead rises with the reward along a logistic curve towards 1. `first_year` and `last_year` choose the
    releases, and `fishery` labels the rows.
    """
    check_flags(asymptote=asymptote)
    if not (full_reward is None or pd.api.types.is_integer(full_reward) or pd.api.types.is_float(full_reward)):
        raise InputError(f"full_reward: must be a number, not {what(full_reward)}.")
    if asymptote and full_reward is not None:
        raise InputError("full_reward: would have no effect, because with an asymptote no reward is taken as full.")
    inputs = SideInputs()
    releases_table = inputs.read(releases, RELEASES)
    returns_table = inputs.read(returns, RETURNS)
    rates = RateTable(inputs, fishery_label(fishery, releases_table, returns_table))
    frame = _first_year_counts(inputs, releases_table, returns_table)
    frame = _usable_releases(inputs, releases_table.name, frame, first_year, last_year)
    highest = float(frame.reward.max())
    full = highest if full_reward is None else full_reward
    if not frame.reward.min() < full <= highest:
        offered = listing(f"{reward:g}" for reward in sorted(set(frame.reward)))
        raise InputError(
            f"{releases_table.name}: needs rewards both below {full:g} and at or above it, but has {offered}."
        )
    counts = RewardCounts.of(frame, full)
    if not counts.voluntary[counts.has_top_reward].any():
        raise InputError(f"{returns_table.name}: no tag worth {full:g} or more came back in the year of its release.")
    title, estimated = _fit_curve(counts, rates) if asymptote else _fit_levels(counts, rates)
    inputs.note("If these tags are in the study too, leave this table out of it, or their returns count twice.")
    if len(rates.rows) > 1:
        inputs.note("The rows' errors are correlated, but a study takes them as independent.")
    totals = frame.groupby("reward", as_index=False)[["released", "voluntary", "solicited"]].sum()
    unfitted = replace(counts)  # a copy without the fitted models, which cannot be pickled
    plot = partial(_plot, unfitted, estimated, asymptote)
    return replace(rates.result(title, rewards=totals), _draw=plot)


def _fit_levels(counts: RewardCounts, rates: RateTable) -> tuple[str, dict[float, Estimate]]:
    """Add each lower reward's rate relative to the highest. Return the result's title, and the rates by reward."""
    *rewards, full = counts.rewards
    estimated = {}
    for level, reward in enumerate(rewards):
        # With one kind of ordinary tag there is no column, so that the row suits a study that knows no rewards.
        cell: Cell = {"reward": reward} if len(rewards) > 1 else {}
        if rate := counts.relative_rate(level):
            estimated[reward] = rate
            rates.add(cell, rate, f"reward {reward:g} against {full:g}")
        else:
            rates.leave_out(cell, f"too few tags worth {full:g} came back to compare with")
    return f"Reporting rate from reward tags, if all tags worth {full:g} or more are reported", estimated


def _fit_curve(counts: RewardCounts, rates: RateTable) -> tuple[str, dict[float, Estimate]]:
    """Add each reward's rate on a logistic curve. Return the result's title, and the rates by reward."""
    estimated = {}
    if len(counts.rewards) < 3:
        raise InputError(f"asymptote: needs three rewards or more, but the releases have {len(counts.rewards)}.")
    for level, reward in enumerate(counts.rewards):
        rate = counts.rate_on_curve(level)
        if not rate:
            raise InputError(
                "asymptote: the returns do not both rise with the reward and level off, so they cannot show where "
                "reporting is complete. Leave the option out to get rates relative to the highest reward, which are "
                "upper limits."
            )
        estimated[reward] = rate
        note = "The returns may not level off at all, so the rate could be far lower." if rate.lower == 0 else ""
        rates.add({"reward": reward}, rate, "reward, logistic curve", status="imprecise" if note else "ok", note=note)
    return "Reporting rate from reward tags, rising with the reward along a logistic curve", estimated


def _first_year_counts(inputs: SideInputs, releases: Table, returns: Table) -> pd.DataFrame:
    """A row for each stratum and reward: the fish released, and their voluntary and solicited returns in that year.

    A stratum is a year of release, with any age or other group that both tables have. Its fish are all fished alike.
    """
    releases = _with_names_of_returns(releases, returns)
    shared = shared_columns(releases.frame.columns, returns.frame)
    groups = [name for name in shared if name not in ("year", "age", "reward", "released", "returned")]
    by_age = "age" in releases.frame and "release_age" in returns.frame
    strata = ["year", "age", *groups] if by_age else ["year", *groups]
    release_columns = ["release_year", "release_age"] if by_age else ["release_year"]
    solicited_flags = shared_columns(("solicited", "observed"), returns.frame)
    refuse_blanks(releases, strata)
    inputs.note_unused_columns(releases, [*strata, "reward", "released"])
    inputs.note_unused_columns(returns, [*strata, *release_columns, *solicited_flags, "reward", "returned"])
    year, release_year, returned = returns.frame.year, returns.frame.release_year, returns.frame.returned
    row = first_true((year < release_year) & (returned > 0))
    if row is not None:
        raise returns.error(row, f"tags came back in {year.iloc[row]}, before their release.")

    keys = [*strata, "reward"]
    released = releases.frame.groupby(keys).released.transform("sum")
    frame = releases.frame[keys].assign(released=released).drop_duplicates(keys)
    release = link_returns(releases.with_frame(frame), returns, [*groups, "reward"])
    in_first_year = returned.where(year == release_year, 0).to_numpy()
    is_solicited = returns.frame[solicited_flags].fillna(False).any(axis=1).to_numpy(bool)
    frame["voluntary"] = np.bincount(release, in_first_year * ~is_solicited, len(frame))
    frame["solicited"] = np.bincount(release, in_first_year * is_solicited, len(frame))
    frame["stratum"] = frame.groupby(strata).ngroup()
    if later := returned.sum() - in_first_year.sum():
        inputs.note(f"{returns.name}: {later:g} tags came back after the year of their release, and are not used.")
    return frame[frame.released > 0]


def _with_names_of_returns(releases: Table, returns: Table) -> Table:
    """The releases, with period and area renamed release_period and release_area if the returns have those."""
    new_names = {name: f"release_{name}" for name in ("period", "area") if f"release_{name}" in returns.frame}
    return releases.with_frame(releases.frame.rename(columns=new_names))


def _usable_releases(
    inputs: SideInputs, table_name: str, frame: pd.DataFrame, first_year: int | None, last_year: int | None
) -> pd.DataFrame:
    """The releases of the chosen years whose stratum has two or more rewards to compare."""
    for option, year in (("first_year", first_year), ("last_year", last_year)):
        if not pd.api.types.is_integer(year) and year is not None:
            raise InputError(f"{option}: must be a year, not {year!r}.")
    earliest = -np.inf if first_year is None else first_year
    latest = np.inf if last_year is None else last_year
    chosen = frame.year.between(earliest, latest)
    one_reward = frame.groupby("stratum").reward.transform("size") == 1
    for unused, cause in ((~chosen, "lie outside the years chosen"), (chosen & one_reward, "have one reward only")):
        if unused.any():
            years = listing(sorted(set(frame.year[unused])))
            inputs.note(f"{table_name}: releases of {years} {cause}, and are not used.")
    usable = chosen & ~one_reward
    if not usable.any():
        raise inputs.nothing_to_estimate()
    return frame[usable]


def _plot(counts: RewardCounts, estimated: dict[float, Estimate], asymptote: bool) -> "Figure":
    from tagback.report.plots.side import reward_plot  # Matplotlib takes a second to load

    rates = pd.DataFrame(estimated.values()).assign(reward=list(estimated))
    if not asymptote:
        return reward_plot(rates, counts.rewards[-1], None)
    rewards = np.linspace(counts.rewards[0], counts.rewards[-1], 100)
    return reward_plot(rates, None, pd.Series(counts.curve(rewards), rewards))
