"""When the fish of each row of the releases were tagged, as the share of the year that had passed.

`release_time` is that share. If a row's fish were tagged on several dates it is their mean, and `release_spread` lists
them all: "30@0.25 70@0.5" is 30 fish a quarter of the way through the year, and 70 half way. The mean would not do,
and nor would a few moments, since a fishing season may begin between any two dates.
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.study.calendar import Calendar, snapped
from tagback.study.numbers import ROUNDING
from tagback.tables import Table
from tagback.tables.headings import header_key
from tagback.tables.text import shown

TIME, SPREAD = "release_time", "release_spread"
PAIR = re.compile(r"(\d+\.?\d*(?:e[-+]?\d+)?)@(0?\.\d+|0)")


class Dates(NamedTuple):
    """Of one row of the releases."""

    share: Floats  # of its fish
    time: Floats
    stated: bool  # otherwise they are taken as tagged at the start of their step


def spread_text(fish: Iterable[float], times: Iterable[float]) -> str:
    return " ".join(f"{count:.6g}@{time:.4f}" for count, time in zip(fish, times, strict=True))


def time_columns(releases: pd.DataFrame, returns: pd.DataFrame) -> dict[str, str]:
    """The headers of the two columns. One that the returns have too, with other values than times, is a group."""
    found = {
        name: header for name in (TIME, SPREAD) for header in releases.columns if header_key(header) == header_key(name)
    }
    if (header := found.get(TIME)) in returns.columns:
        times = pd.to_numeric(releases[header], errors="coerce")
        return {name: it for name, it in found.items() if name != TIME or times.between(0, 1, "left").all()}
    return found


def with_dates(releases: Table, headers: dict[str, str], calendar: Calendar) -> Table:
    """Adds the column `_dates`. With periods it adds `period` too, and splits a row whose dates lie in several."""
    frame, edges = releases.frame, calendar.edges
    cells = [frame[headers[name]].tolist() if name in headers else [np.nan] * len(frame) for name in (TIME, SPREAD)]
    stated = frame.period.to_numpy() if calendar.has_periods and "period" in frame else None
    rows, periods, shares, dates = [], [], [], []
    for row, (mean, spread) in enumerate(zip(*cells, strict=True)):
        share, time = _dates(releases, row, mean, spread)
        time = snapped(time, edges[:-1])
        period = calendar.period_at(np.nan_to_num(time)) if stated is None else stated[[row] * len(time)]
        start, end = edges[period - 1], edges[period]
        for at in np.flatnonzero((time < start - ROUNDING) | (time >= end)):
            span = f"period {period[at]}, which runs from {start[at]:.4g} to {end[at]:.4g} of the year"
            raise releases.error(row, f"the {TIME} {time[at]:g} does not lie in {span}.")
        for each in sorted(set(period)):
            own = period == each
            rows.append(row)
            periods.append(each)
            shares.append(share[own].sum() if not own.all() else 1)
            dates.append(Dates(share[own] / shares[-1], np.fmax(time, start)[own], not np.isnan(time[0])))
    frame = frame.drop(columns=[headers[SPREAD]] if SPREAD in headers else []).iloc[rows]
    frame = frame.assign(released=frame.released * shares, _dates=np.fromiter(dates, object, len(dates)))
    return releases.with_frame(frame.assign(period=periods) if calendar.has_periods else frame)


def _dates(releases: Table, row: int, given: object, spread: object) -> tuple[Floats, Floats]:
    """The share of the fish tagged on each date, and its time; NaN if the row does not say."""
    mean = float(pd.to_numeric(given, errors="coerce"))  # type: ignore[call-overload]
    if given == given and not 0 <= mean < 1:
        cause = f"{TIME} is the share of the year that had passed, from 0 to below 1, not {shown(given)}."
        raise releases.error(row, f"{cause} 1 July is 0.5.")
    if spread != spread:
        return np.ones(1), np.array([mean])
    pairs = [PAIR.fullmatch(word) for word in str(spread).split()]
    fish, times = np.array([[float(part) for part in pair.groups()] for pair in pairs if pair]).reshape(-1, 2).T
    if not all(pairs) or not 0 < fish.sum() < np.inf:
        wanted = "numbers of fish, each with its release time, such as 30@0.25 70@0.5"
        raise releases.error(row, f"{SPREAD} must hold {wanted}; not {shown(spread)}.")
    if abs((own := fish @ times / fish.sum()) - mean) > ROUNDING:
        cause = f"{TIME} is {mean:g}, but the times in {SPREAD} have the mean {own:.4g}."
        raise releases.error(row, f"{cause} Empty the cell that is out of date.")
    return fish[fish > 0] / fish.sum(), times[fish > 0]
