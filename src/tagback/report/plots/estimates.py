"""Estimates with their intervals, by year, age and fishery."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWNBASE, CARETUPBASE

from tagback.arrays import Floats
from tagback.report.blocks import Block, in_words
from tagback.report.figures import COLOURS, GREY, plain
from tagback.report.plots.colours import looks
from tagback.report.plots.panel import (
    Panel,
    add_legend,
    facets,
    in_years,
    label_ticks,
    plain_ticks,
    time_columns,
    whole_ticks,
)

RUNNING = ("year", "age", "cohort", "period", "elapsed")  # these run along an axis as numbers
MOST_SERIES = 5  # in one panel, if they can be spread over several
LONGEST_BAR = 3  # times the largest estimate; a longer one ends in an arrow
MARKER_SIZES = ((40, 5), (150, 3))  # up to so many points, this size


def estimate_panels(block: Block, level: str, fisheries: list[str], periods: int, areas: bool) -> list[Panel]:
    """Panels of points with their intervals. With areas, the first has the totals over their fisheries."""
    totals: list[Panel] = []
    if areas and not block.form and {"area", "fishery"} <= set(block.index):
        summed = block.index.fishery.isna()
        if summed.any():
            whole = replace(block, index=block.index[summed].drop(columns="fishery"), values=block.values[summed])
            totals = _panels(whole, level, fisheries, periods)
    return totals + _panels(block, level, fisheries, periods)


def _panels(block: Block, level: str, fisheries: list[str], periods: int) -> list[Panel]:
    by_step = "period" in time_columns(block.labels, periods) and block.labels.year.str.isdecimal().all()
    across, series, apart = _roles(block.labels.drop(columns=["period"] if by_step else []))
    if by_step and across != "year":
        by_step = False
        across, series, apart = _roles(block.labels)
    place = partial(_positions, block, across, periods if by_step else 0)
    title = block.heading if not apart and len(block.heading) < 48 else block.name
    height = 3.2 if series or (block.values.status != "ok").any() else 2.9
    return [
        Panel(name, partial(_draw, block, rows, place, across, series, level, fisheries), height)
        for name, rows in facets(title, block.labels[apart]).items()
    ]


def _roles(labels: pd.DataFrame) -> tuple[str | None, list[str], list[str]]:
    """Which column runs along the axis, which tell series apart, and which tell panels apart."""
    counts = labels.nunique()
    names = list(labels.columns)
    if {"year", "age", "cohort"} <= set(names):  # any two give the third
        names.remove("year")
    names = [name for name in names if counts[name] > 1] or names[:1]
    names.sort(key=lambda name: (name not in RUNNING, name != "year", -counts[name]))
    if len(names) == 2 and names[0] == "fishery" and counts.fishery <= MOST_SERIES:
        names.reverse()  # so that colour still means the fishery
    if len(names) < 2 or len(labels[names[1:]].drop_duplicates()) <= MOST_SERIES:
        return next(iter(names), None), names[1:], []
    return names[0], names[1:2], names[2:]


def _draw(
    block: Block,
    rows: pd.Index,
    place: Callable[[pd.Index, Axes], tuple[Floats, bool]],
    across: str | None,
    series: list[str],
    level: str,
    fisheries: list[str],
    axes: Axes,
) -> None:
    values = block.values.loc[rows]
    x, joined = place(rows, axes)
    on_axis = across == "fishery" and not series  # each still has its colour, but needs no legend
    series = ["fishery"] if on_axis else series
    index = block.index.loc[rows]
    names = in_words(block.labels.loc[rows, series])
    low, high = limits(values)
    count = names.nunique()
    step = np.diff(np.unique(x)).min(initial=np.inf)
    if not np.isfinite(step):
        step = 1
    ordered = names[index.sort_values(series).index].unique()
    marks = looks([index[names == name] for name in ordered[: len(COLOURS)]], fisheries)
    for i, name in enumerate(ordered):
        own = np.flatnonzero(names == name)
        own = own[np.argsort(x[own], kind="stable")]
        shift = 0 if on_axis else (i - (count - 1) / 2) * min(0.14, 0.6 / count) * step  # so that no bar hides another
        style = _style("" if on_axis else name, i, count, len(rows), marks)
        _draw_series(axes, x[own] + shift, values.iloc[own], (low, high), joined, style)
    _explain_marks(axes, values, low, high)
    axes.set_ylim(low, high)
    axes.set_ylabel(f"estimate and {level} interval", fontsize=9)
    axes.grid(axis="y", color="#e5e5e5")
    plain_ticks(axes.yaxis)
    add_legend(axes, 4)


def _positions(block: Block, across: str | None, periods: int, rows: pd.Index, axes: Axes) -> tuple[Floats, bool]:
    """Where each row goes along the axis, and whether a line between neighbours would mean anything."""
    labels = block.labels.loc[rows, across] if across else pd.Series("", rows)
    axes.set_xlabel(plain(across or ""), fontsize=9)
    if across in RUNNING and labels.str.fullmatch(r"-?\d+").all():
        x = in_years(block.labels.loc[rows], periods) if periods else np.array(labels, np.float64)
        axes.set_xlim(x.min() - 0.6, x.max() + 0.6)
        whole_ticks(axes.xaxis)
        return x, True
    codes, names = pd.factorize(labels)
    crowded = sum(map(len, names)) + 2 * len(names) > 44
    axes.set_xlim(-0.6, len(names) - 0.4)
    label_ticks(axes.xaxis, list(names), 8 if crowded else 20, 11 if crowded else 30)
    axes.tick_params(axis="x", labelsize=7 if crowded else 9, labelrotation=20 if crowded else 0)
    return codes.astype(float), False


def limits(values: pd.DataFrame) -> tuple[float, float]:
    """The ends of an axis of estimates. It takes in zero, and cuts a vast interval that would flatten the rest."""
    everything = values[["estimate", "lower", "upper"]].to_numpy(float)
    largest = np.abs(everything[:, 0][np.isfinite(everything[:, 0])]).max(initial=0)
    reach = LONGEST_BAR * largest or np.inf
    ends = np.clip(everything, -reach, reach)
    low, high = ends[np.isfinite(ends)].min(initial=0), ends[np.isfinite(ends)].max(initial=0)
    margin = 0.05 * (high - low) or 1
    if low < high:
        low -= margin
    return low, high + margin


def _style(name: str, i: int, count: int, points: int, marks: list[tuple[str, str]]) -> dict[str, Any]:
    """How one series looks. If there are more than colours, they take shades, and the legend names a sample."""
    size = next((size for most_points, size in MARKER_SIZES if points <= most_points), 1.5)
    if count <= len(COLOURS):
        return {"color": marks[i][0], "marker": marks[i][1], "markersize": size, "label": plain(name, 40) or None}
    named = i in np.linspace(0, count - 1, 8).round()
    colour = colormaps["viridis"](0.9 * i / (count - 1))
    return {"color": colour, "marker": "o", "markersize": size, "label": plain(name, 40) if named else None}


def _draw_series(
    axes: Axes, x: Floats, values: pd.DataFrame, ends: tuple[float, float], joined: bool, style: dict[str, Any]
) -> None:
    estimate, lower, upper = values[["estimate", "lower", "upper"]].to_numpy(float).T
    # All the bars are one line, broken by NaN, which is quicker to draw than a line for each.
    bars = np.column_stack([lower.clip(*ends), upper.clip(*ends), np.full(len(x), np.nan)]).ravel()
    axes.plot(x.repeat(3), bars, color=style["color"], linewidth=style["markersize"] / 4, solid_capstyle="butt")
    axes.plot(x, estimate, linewidth=0.6 if joined else 0, **style)
    for (where, y), mark in zip(_marked(values, *ends), MARKS.values(), strict=True):
        if where.any():
            axes.plot(x[where], y[where], color=style["color"], linestyle="", clip_on=False, **mark)


MARKS: dict[str, dict[str, Any]] = {
    "at a bound": {"marker": "o", "markerfacecolor": "white", "markersize": 7},
    "fixed": {"marker": "s", "markerfacecolor": "white", "markersize": 6.5},
    "not identifiable": {"marker": "$?$", "markersize": 9, "markeredgewidth": 0.3},
    "interval goes higher": {"marker": CARETUPBASE, "markersize": 6},
    "interval goes lower": {"marker": CARETDOWNBASE, "markersize": 6},
}


def _marked(values: pd.DataFrame, low: float, high: float) -> list[tuple[Any, Floats]]:
    """For each of MARKS, its rows and their heights. A question mark is off the scale, where it is not a value."""
    status = values.status.to_numpy(object)
    estimate = values.estimate.to_numpy(float)
    flat = np.ones(len(values))
    return [
        (status == "at_bound", estimate),
        (status == "fixed", estimate),
        (status == "not_identifiable", flat * low),
        ((values.upper > high).to_numpy(), flat * (high - 0.02 * (high - low))),
        ((values.lower < low).to_numpy(), flat * (low + 0.02 * (high - low))),
    ]


def _explain_marks(axes: Axes, values: pd.DataFrame, low: float, high: float) -> None:
    for (where, _), (label, mark) in zip(_marked(values, low, high), MARKS.items(), strict=True):
        if where.any():
            axes.plot([], [], color=GREY, linestyle="", label=label, **mark)
