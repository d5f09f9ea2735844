"""When the fish of each row of the releases were tagged, as the share of the year that had passed.

`release_time` is that share. If a row's fish were tagged on several dates it is their mean, and `release_spread` lists
them all: "30@0.25 70@0.5" is 30 fish a quarter of the way through the year, and 70 half way. The mean would not do,
and nor would the variance as well, since a fishing season may begin between any two dates.
"""

import re
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.study.calendar import Calendar, snapped
from tagback.study.numbers import ROUNDING
from tagback.tables import Table
from tagback.tables.headings import header_key
from tagback.tables.text import shown

TIME = "release_time"
SPREAD = "release_spread"
FISH_AT_TIME = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)@(0?\.\d+|0)")  # such as 30@0.25


class Dates(NamedTuple):
    """The dates on which the fish of one row of the releases were tagged."""

    share: Floats  # of the row's fish, on each date
    time: Floats  # the share of the year that had passed
    stated: bool  # whether the row gives them; otherwise its fish are taken as tagged at the start of their step


def spread_text(fish: Iterable[float], times: Iterable[float]) -> str:
    """A cell of `release_spread`, such as "30@0.2500 70@0.5000"."""
    return " ".join(f"{count:.6g}@{time:.4f}" for count, time in zip(fish, times, strict=True))


def time_columns(releases: pd.DataFrame, returns: pd.DataFrame) -> dict[str, str]:
    """The headers under which the releases have `release_time` and `release_spread`, if they have them.

    A `release_time` that the returns have too, and whose values are not times, is a group like any other.
    """
    headers = {}
    for name in (TIME, SPREAD):
        for header in releases.columns:
            if header_key(header) == header_key(name):
                headers[name] = header
    if TIME in headers and headers[TIME] in returns.columns:
        times = pd.to_numeric(releases[headers[TIME]], errors="coerce")
        if not times.between(0, 1, inclusive="left").all():
            del headers[TIME]
    return headers


def with_dates(releases: Table, headers: dict[str, str], calendar: Calendar) -> Table:
    """The releases, with each row's dates in the column `_dates`. `headers` says where to read them.

    With periods each row gets a `period` too, and a row whose dates lie in several periods is split.
    """
    frame, edges = releases.frame, calendar.edges
    blanks = [np.nan] * len(frame)
    time_cells = frame[headers[TIME]].tolist() if TIME in headers else blanks
    spread_cells = frame[headers[SPREAD]].tolist() if SPREAD in headers else blanks
    stated_periods = frame.period.to_numpy() if calendar.has_periods and "period" in frame else None

    # These have an element for each row of the result.
    source_rows, row_periods, row_shares, row_dates = [], [], [], []
    for row, (time_cell, spread_cell) in enumerate(zip(time_cells, spread_cells, strict=True)):
        shares, times = _parse_dates(releases, row, time_cell, spread_cell)
        is_stated = not np.isnan(times[0])
        times = snapped(times, edges[:-1])
        if stated_periods is None:
            periods = calendar.period_at(np.nan_to_num(times))
        else:
            periods = np.full(len(times), stated_periods[row])
        _check_within_periods(releases, row, times, periods, edges)
        times = np.fmax(times, edges[periods - 1])  # an unknown time, or one a little early, is the period's start
        for period in sorted(set(periods)):
            in_period = periods == period
            share = 1 if in_period.all() else shares[in_period].sum()
            source_rows.append(row)
            row_periods.append(period)
            row_shares.append(share)
            row_dates.append(Dates(shares[in_period] / share, times[in_period], is_stated))

    frame = frame.drop(columns=[headers[SPREAD]] if SPREAD in headers else []).iloc[source_rows]
    frame = frame.assign(released=frame.released * row_shares, _dates=np.fromiter(row_dates, object, len(row_dates)))
    return releases.with_frame(frame.assign(period=row_periods) if calendar.has_periods else frame)


def _check_within_periods(releases: Table, row: int, times: Floats, periods: Ints, edges: Floats) -> None:
    for time, period in zip(times, periods, strict=True):
        start, end = edges[period - 1], edges[period]
        if time < start - ROUNDING or time >= end:
            span = f"period {period}, which runs from {start:.4g} to {end:.4g} of the year"
            raise releases.error(row, f"the {TIME} {time:g} does not lie in {span}.")


def _parse_dates(releases: Table, row: int, time_cell: Any, spread_cell: Any) -> tuple[Floats, Floats]:
    """The share of a row's fish tagged on each date, and the time of each; one time of NaN if the row does not say."""
    stated_mean = float(pd.to_numeric(time_cell, errors="coerce"))
    if not _is_nan(time_cell) and not 0 <= stated_mean < 1:
        cause = f"{TIME} is the share of the year that had passed, from 0 to below 1, not {shown(time_cell)}."
        raise releases.error(row, f"{cause} 1 July is 0.5.")
    if _is_nan(spread_cell):
        return np.ones(1), np.array([stated_mean])
    matches = [FISH_AT_TIME.fullmatch(word) for word in str(spread_cell).split()]
    pairs = [(float(match[1]), float(match[2])) for match in matches if match]
    fish, times = np.array(pairs).reshape(-1, 2).T
    if not all(matches) or not 0 < fish.sum() < np.inf:
        wanted = "numbers of fish, each with its release time, such as 30@0.25 70@0.5"
        raise releases.error(row, f"{SPREAD} must hold {wanted}; not {shown(spread_cell)}.")
    mean = fish @ times / fish.sum()
    if abs(mean - stated_mean) > ROUNDING:
        cause = f"{TIME} is {stated_mean:g}, but the times in {SPREAD} have the mean {mean:.4g}."
        raise releases.error(row, f"{cause} Empty the cell that is out of date.")
    return fish[fish > 0] / fish.sum(), times[fish > 0]


def _is_nan(cell: object) -> bool:
    """Whether a cell of any type is NaN, as a blank is. Only NaN differs from itself."""
    return cell != cell
