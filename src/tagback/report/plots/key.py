"""The picture that opens the report: each key estimate on its interval, with a scale for each quantity."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tagback.report.figures import COLOURS, GREY, new_figure, plain
from tagback.report.key import KeyEstimate
from tagback.report.plots.estimates import limits
from tagback.report.plots.panel import plain_ticks, stamp_unconverged

WIDTH, ROW, TITLE, SUBTITLE, SCALE, LETTER = 4.8, 0.2, 0.26, 0.16, 0.28, 0.068  # inches
LONGEST_LABEL = 30
WORDS = {"not_identifiable": "not identifiable", "at_bound": "at its bound", "fixed": "fixed"}


def key_figure(keys: list[KeyEstimate], *, converged: bool) -> Figure:
    """The picture, laid out by hand, which is several times as quick as Matplotlib's search for a layout."""
    labels = [[plain(place, LONGEST_LABEL) for place in key.places] for key in keys]
    left = 0.2 + LETTER * max(len(label) for own in labels for label in own)
    heads = [TITLE + SUBTITLE if key.subtitle else TITLE for key in keys]
    top = height = sum(heads) + sum(ROW * len(key.places) + SCALE for key in keys)
    figure = new_figure(WIDTH, height)
    figure.set_layout_engine("none")
    for key, own, head in zip(keys, labels, heads, strict=True):
        figure.text(0.01, (top - TITLE + 0.06) / height, key.title, fontsize=10, fontweight="bold")
        figure.text(0.01, (top - head + 0.06) / height, plain(key.subtitle, 75), fontsize=8.5, color=GREY)
        top -= head + ROW * len(own)
        axes = figure.add_subplot()
        axes.set_position((left / WIDTH, top / height, (WIDTH - left - 0.35) / WIDTH, ROW * len(own) / height))
        axes.set_yticks(range(len(own)), own)
        _draw(key, axes)
        top -= SCALE
    if not converged:
        stamp_unconverged(figure, figure.transFigure)
    return figure


def _draw(key: KeyEstimate, axes: Axes) -> None:
    values = key.values
    y = np.arange(len(key.places))
    low, high = limits(values)
    estimate, lower, upper = values[["estimate", "lower", "upper"]].to_numpy(float).T
    low = low if (lower < 0).any() or (estimate < 0).any() else 0
    ordinary = (values.status == "ok").to_numpy()
    axes.hlines(y, lower.clip(low, high), upper.clip(low, high), color=COLOURS[0], linewidth=2)
    axes.plot(estimate[ordinary], y[ordinary], "o", color=COLOURS[0], markersize=6.5, clip_on=False)
    axes.plot(estimate[~ordinary], y[~ordinary], "o", color=COLOURS[0], markerfacecolor="white", clip_on=False)
    for beyond, end, arrow in ((upper > high, high, ">"), (lower < low, low, "<")):
        axes.plot(np.full(beyond.sum(), end), y[beyond], arrow, color=COLOURS[0], clip_on=False)
    for row, status in zip(y[~ordinary], values.status[~ordinary], strict=True):
        on_the_left = estimate[row] > (low + high) / 2
        place = (0.02 if on_the_left or np.isnan(estimate[row]) else 0.98, row)
        style = {"color": GREY, "size": 8, "va": "center", "ha": "left" if place[0] < 0.5 else "right"}
        axes.text(*place, WORDS[status], style, transform=axes.get_yaxis_transform())
    axes.set(xlim=(low, high), ylim=(len(y) - 0.5, -0.5))
    axes.spines["left"].set_visible(False)
    axes.tick_params(labelsize=8.5)
    axes.tick_params(axis="y", length=0, pad=6)
    axes.grid(axis="x", color="#e5e5e5")
    plain_ticks(axes.xaxis, 3 if high >= 1e4 else 5)
