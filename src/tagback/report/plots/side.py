"""The pictures of side experiments: rates with their intervals, the reward curve, and tag loss over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagback.report.figures import COLOURS, GREY, MARKERS, new_figure, plain
from tagback.report.plots.panel import add_legend, label_ticks
from tagback.report.side import ends_of, places_of

WIDTH, HEIGHT, MOST_LABELS = 5.2, 3.4, 40


def rates_plot(table: pd.DataFrame) -> Figure:
    name, label = ("estimate", "Reporting rate") if "estimate" in table else ("retention", "Proportion of tags kept")
    figure = new_figure(WIDTH, 0.9 + 0.22 * min(len(table), MOST_LABELS))
    axes = figure.add_subplot()
    y = np.arange(len(table))
    axes.hlines(y, *table[ends_of(name)].to_numpy(float).T, color=COLOURS[0], linewidth=2)
    axes.plot(table[name], y, "o", color=COLOURS[0], clip_on=False)
    label_ticks(axes.yaxis, list(places_of(table)), MOST_LABELS, 34)
    axes.set(xlim=(0, max(1, table[name].max())), ylim=(len(y) - 0.5, -0.5), xlabel=f"{label}, with its 95% interval")
    axes.grid(axis="x", color="#e5e5e5")
    return figure


def reward_plot(rates: pd.DataFrame, full: float | None, curve: pd.Series | None) -> Figure:
    """`rates` has a row for each reward, and `curve` is by reward. Without a curve, `full` is taken to be reported."""
    figure, axes = _frame("Reward", "Reporting rate", max(1, rates.value.max()))
    _points(axes, rates.reward, rates, 0, "Estimate and 95% interval")
    if curve is not None:
        axes.plot(curve.index, curve, color=COLOURS[0], linewidth=1.2, label="Logistic curve")
    elif full is not None:
        axes.plot([*rates.reward, full], [*rates.value, 1], color=GREY, linewidth=0.8, linestyle="--", zorder=1)
        axes.plot(full, 1, "s", color=COLOURS[0], markerfacecolor="white", label="Assumed")
    add_legend(axes)
    return figure


def loss_plot(table: pd.DataFrame, seen: Sequence[pd.DataFrame]) -> Figure:
    """For each row of the table, `seen` has the retention that its fish show in spans of time."""
    figure, axes = _frame("Years at liberty", "Proportion of tags still on", 1)
    places = places_of(table)
    for i, (row, points) in enumerate(zip(table.to_dict("records")[: len(COLOURS)], seen, strict=False)):
        years = np.linspace(0, max(points.longest.max(), 0.1), 100)
        kept = row.get("retention", 1) * np.exp(-row.get("shedding", 0) * years)
        axes.plot(years, kept, color=COLOURS[i], linewidth=1.2, label=None if len(table) > 1 else "Fitted")
        _points(axes, points.years, points, i, plain(places.iloc[i], 40) or "Observed, with 95% interval")
    if len(table) > len(COLOURS):
        axes.set_title(f"The first {len(COLOURS)} of {len(table)} groups", loc="left", fontsize=9)
    axes.set_xlim(left=0)
    add_legend(axes)
    return figure


def _frame(across: str, up: str, top: float) -> tuple[Figure, Axes]:
    figure = new_figure(WIDTH, HEIGHT)
    axes = figure.add_subplot()
    axes.set(xlabel=across, ylabel=up, ylim=(0, 1.04 * top))
    axes.grid(axis="y", color="#e5e5e5")
    return figure, axes


def _points(axes: Axes, x: pd.Series, rates: pd.DataFrame, look: int, label: str) -> None:
    axes.vlines(x, rates.lower, rates.upper.clip(upper=1), color=COLOURS[look])
    axes.plot(x, rates.value, MARKERS[look], color=COLOURS[look], markersize=5, label=label, clip_on=False)
