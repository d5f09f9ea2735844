"""The plot of a likelihood profile."""

from itertools import cycle
from statistics import NormalDist

import pandas as pd
from matplotlib.figure import Figure

from tagback.errors import InputError
from tagback.report.figures import COLOURS, GREY, new_figure, plain
from tagback.report.plots.panel import add_legend, plain_ticks

RISE = NormalDist().inv_cdf(0.975) ** 2 / 2  # at the ends of a 95% profile interval


def plot_profile(table: pd.DataFrame, label: str = "value") -> Figure:
    """Plot the table that `profile` gives: the total, and each kind of data's part. `label` names the value."""
    if not isinstance(table, pd.DataFrame) or not {"value", "total"} <= set(table.columns) or table.empty:
        raise InputError("plot_profile: needs the table that profile() gives, with the columns value and total.")
    if words := [name for name, column in table.items() if not pd.api.types.is_numeric_dtype(column)]:
        raise InputError(f"plot_profile: the column '{words[0]}' must hold numbers.")
    table = table.sort_values("value")
    figure = new_figure(6, 4)
    axes = figure.add_subplot()
    axes.plot(table.value, table.total, color="black", linewidth=2, marker="o", markersize=3, label="total")
    parts = table.drop(columns=["value", "total"])
    if len(parts.columns) > 1:  # a single part is the total
        for (name, part), colour, dashes in zip(parts.items(), cycle(COLOURS[:-1]), cycle(["--", "-.", ":", "-"])):
            axes.plot(table.value, part, color=colour, linestyle=dashes, label=plain(name))
    axes.axhline(RISE, color=GREY, linewidth=0.8, label="1.92 (95%)")
    axes.axhline(0, color="#e5e5e5", linewidth=0.8, zorder=0)
    axes.set_xlabel(plain(label), fontsize=9)
    axes.set_ylabel("rise in the negative log-likelihood", fontsize=9)
    plain_ticks(axes.xaxis)
    add_legend(axes, 3)
    return figure
