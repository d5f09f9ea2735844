"""Reporting rates by season and cage."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tagback.report.figures import COLOURS, GREY, MARKERS, new_figure, plain


def seeding_plot(seasons: pd.DataFrame, cages: pd.DataFrame, *, rescaled: bool) -> Figure:
    figure = new_figure(min(4.5 + 0.7 * len(seasons), 16), 4.2)
    axes = figure.add_subplot()
    axes.axhline(1, color=GREY, linewidth=0.8, linestyle=":")
    # Within a season the cages stand in rising order, to the left of their mean.
    rates = cages.groupby("year").estimate
    x = (
        pd.Index(seasons.year).get_indexer(pd.Index(cages.year))
        - 0.4
        + 0.62 * (rates.rank("first") - 0.5) / rates.transform("size")
    )
    names = "Tagger " + cages.tagger if "tagger" in cages else pd.Series("Cage", cages.index)
    if names.nunique() > 2 * len(MARKERS):
        names = pd.Series("Cage", cages.index)
    for number, name in enumerate(names.unique()):
        colour = COLOURS[number % (len(COLOURS) - 1)]  # black is kept for the means
        marker = MARKERS[number % len(MARKERS)]
        own = names == name
        axes.scatter(x[own], cages.estimate[own], 16, colour, marker=marker, linewidths=0, label=plain(name, 24))
    beside = np.arange(len(seasons)) + 0.33
    axes.vlines(beside, seasons.lower, seasons.upper, "black")
    label = f"{'Rescaled mean' if rescaled else 'Mean'}, 95% interval"
    axes.plot(beside, seasons.estimate, "o", color="black", markerfacecolor="white", label=label)
    axes.set_xticks(range(len(seasons)), seasons.year.astype(str), rotation=90 if len(seasons) > 20 else 0)
    for edge in np.arange(1, len(seasons)) - 0.5:
        axes.axvline(edge, color=GREY, linewidth=0.4, alpha=0.5)
    axes.set(xlabel="Season", ylabel="Reporting rate, corrected for shedding", xlim=(-0.5, len(seasons) - 0.5))
    axes.set_ylim(bottom=-0.04)
    figure.legend(loc="outside right upper", frameon=False, fontsize=8)
    return figure
