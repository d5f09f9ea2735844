"""The reporting rate from reward tags: equation 6 of Pollock, Hoenig and Jones (1991), for many releases."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from tagback.auxiliary.inputs import Cell, Inputs, fishery_label, present, refuse_blanks
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.reporting.rates import Rates
from tagback.auxiliary.reporting.reward_model import RewardCounts
from tagback.auxiliary.result import SideResult
from tagback.errors import InputError, listing
from tagback.study.consistency import first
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
        *(Column("release_year", "year"), YEAR, REWARD, Column("returned", "count")),
        *(Column("release_age", "age", required=False), Column("solicited", "flag", required=False, blanks=True)),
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
    inputs = Inputs()
    tables = inputs.read(releases, RELEASES), inputs.read(returns, RETURNS)
    rates = Rates(inputs, fishery_label(fishery, *tables))
    frame = _first_year_counts(inputs, *tables, first_year, last_year)
    highest = float(frame.reward.max())
    full = highest if full_reward is None else full_reward
    if not frame.reward.min() < full <= highest:
        offered = listing(f"{reward:g}" for reward in sorted(set(frame.reward)))
        raise InputError(f"{tables[0].name}: needs rewards both below {full:g} and at or above it, but has {offered}.")
    counts = RewardCounts.of(frame, full)
    if not counts.voluntary[counts.level == len(counts.rewards) - 1].any():
        raise InputError(f"{tables[1].name}: no tag worth {full:g} or more came back in the year of its release.")
    title, estimated = _fit_curve(counts, rates) if asymptote else _fit_levels(counts, rates)
    inputs.note("If these tags are in the study too, leave this table out of it, or their returns count twice.")
    if len(rates.rows) > 1:
        inputs.note("The rows' errors are correlated, but a study takes them as independent.")
    totals = frame.groupby("reward", as_index=False)[["released", "voluntary", "solicited"]].sum()
    plot = partial(_plot, replace(counts), estimated, asymptote)  # without their fitted models, which cannot be pickled
    return replace(rates.result(title, rewards=totals), _draw=plot)


def _fit_levels(counts: RewardCounts, rates: Rates) -> tuple[str, dict[float, Estimate]]:
    (*rewards, full), estimated = counts.rewards, {}
    for level, reward in enumerate(rewards):
        # With one kind of ordinary tag there is no column, so that the row suits a study that knows no rewards.
        cell: Cell = {"reward": reward} if len(rewards) > 1 else {}
        if rate := counts.relative_rate(level):
            estimated[reward] = rate
            rates.add(cell, rate, f"reward {reward:g} against {full:g}")
        else:
            rates.leave_out(cell, f"too few tags worth {full:g} came back to compare with")
    return f"Reporting rate from reward tags, if all tags worth {full:g} or more are reported", estimated


def _fit_curve(counts: RewardCounts, rates: Rates) -> tuple[str, dict[float, Estimate]]:
    estimated = {}
    if len(counts.rewards) < 3:
        raise InputError(f"asymptote: needs three rewards or more, but the releases have {len(counts.rewards)}.")
    for level, reward in enumerate(counts.rewards):
        if not (rate := counts.rate_on_curve(level)):
            raise InputError(
                "asymptote: the returns do not both rise with the reward and level off, so they cannot show where "
                "reporting is complete. Leave the option out to get rates relative to the highest reward, which are "
                "upper limits."
            )
        estimated[reward] = rate
        weak = "The returns may not level off at all, so the rate could be far lower." if rate.lower == 0 else ""
        rates.add({"reward": reward}, rate, "reward, logistic curve", status="imprecise" if weak else "ok", note=weak)
    return "Reporting rate from reward tags, rising with the reward along a logistic curve", estimated


def _first_year_counts(
    inputs: Inputs, releases: Table, returns: Table, first_year: int | None, last_year: int | None
) -> pd.DataFrame:
    """Each chosen release with its voluntary and solicited returns. Releases of one stratum are fished alike."""
    releases = _as_returns_name_them(releases, returns)
    back = returns.frame
    shared = [name for name in present(releases.frame.columns, back) if name not in ("year", "age", "reward")]
    aged = "age" in releases.frame and "release_age" in back
    strata = ["year", *["age"] * aged, *(name for name in shared if name not in ("released", "returned"))]
    asked = present(("solicited", "observed"), back)
    refuse_blanks(releases, strata)
    inputs.added_over(releases, [*strata, "reward", "released"])
    inputs.added_over(returns, [*strata, *asked, *["release_age"] * aged, "release_year", "reward", "returned"])
    if (row := first((back.year < back.release_year) & (back.returned > 0))) is not None:
        raise returns.error(row, f"tags came back in {back.year.iloc[row]}, before their release.")

    summed = releases.frame.groupby([*strata, "reward"]).released.transform("sum")
    frame = releases.frame[[*strata, "reward"]].assign(released=summed).drop_duplicates([*strata, "reward"])
    release = link_returns(releases.with_frame(frame), returns, [*present(shared, frame), "reward"])
    direct = back.returned.where(back.year == back.release_year, 0).to_numpy()
    solicited = back[asked].fillna(False).any(axis=1).to_numpy(bool)
    frame["voluntary"] = np.bincount(release, direct * ~solicited, len(frame))
    frame["solicited"] = np.bincount(release, direct * solicited, len(frame))
    frame["stratum"] = frame.groupby(strata).ngroup()
    if later := back.returned.sum() - direct.sum():
        inputs.note(f"{returns.name}: {later:g} tags came back after the year of their release, and are not used.")
    return _chosen(inputs, releases.name, frame[frame.released > 0], first_year, last_year)


def _as_returns_name_them(releases: Table, returns: Table) -> Table:
    """In tables by period or area, the releases' column is the returns' release_period or release_area."""
    own = {name: f"release_{name}" for name in ("period", "area") if f"release_{name}" in returns.frame}
    return releases.with_frame(releases.frame.rename(columns=own))


def _chosen(inputs: Inputs, name: str, frame: pd.DataFrame, start: int | None, end: int | None) -> pd.DataFrame:
    for option, year in (("first_year", start), ("last_year", end)):
        if not pd.api.types.is_integer(year) and year is not None:
            raise InputError(f"{option}: must be a year, not {year!r}.")
    wanted = frame.year.between(-np.inf if start is None else start, np.inf if end is None else end)
    alone = frame.groupby("stratum").reward.transform("size") == 1
    for lost, cause in ((~wanted, "lie outside the years chosen"), (wanted & alone, "have one reward only")):
        if lost.any():
            inputs.note(f"{name}: releases of {listing(sorted(set(frame.year[lost])))} {cause}, and are not used.")
    if not (wanted & ~alone).any():
        raise inputs.nothing_to_estimate()
    return frame[wanted & ~alone]


def _plot(counts: RewardCounts, estimated: dict[float, Estimate], asymptote: bool) -> "Figure":
    from tagback.report.plots.side import reward_plot  # Matplotlib takes a second to load

    rates = pd.DataFrame(estimated.values()).assign(reward=list(estimated))
    if not asymptote:
        return reward_plot(rates, counts.rewards[-1], None)
    rewards = np.linspace(counts.rewards[0], counts.rewards[-1], 100)
    return reward_plot(rates, None, pd.Series(counts.curve(rewards), rewards))
