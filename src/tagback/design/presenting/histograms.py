"""The replicates' estimates."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tagback.design.presenting.digest import DesignDigest
from tagback.design.presenting.plots import MOST_PANELS, NUMBERS, selected
from tagback.design.results.tables import DesignTables
from tagback.errors import InputError
from tagback.report.figures import COLOURS, GREY, new_figure, plain

BINS, MOST_SCENARIOS = 30, 4
TAIL = 0.005  # estimates beyond this quantile, and far from the others, are counted in a corner and not drawn


def histograms(result: DesignTables, name: str, index: Mapping[str, object]) -> Figure:
    """A panel for each value, with an outline for each scenario and a dashed line at its truth."""
    if result.replicates.empty:
        raise InputError("plot: a histogram needs the replicates' estimates. Run with keep_replicates=True.")
    digest = DesignDigest(result)
    rows = selected(digest, result.replicates, name, index)
    rows = rows.assign(_value=digest.describe(rows), _scenario=digest.levels(rows, digest.keys))
    scenarios = list(rows["_scenario"].unique())
    panels = list(rows.groupby("_value", sort=False))
    columns = min(len(panels), 2 if len(panels) == 4 else 3)
    down = math.ceil(min(len(panels), MOST_PANELS) / columns)
    figure = new_figure(2.7 * columns + 1.2, 1.9 * down + 0.8)
    for i, (cell, panel) in enumerate(panels[:MOST_PANELS]):
        axes = figure.add_subplot(down, columns, i + 1)
        axes.set_title(plain(f"{name}, {cell!s}" if cell else name, 40), fontsize=9.5, loc="left")
        panel = panel[panel["_scenario"].isin(scenarios[:MOST_SCENARIOS])].dropna(subset="estimate")
        edges = _edges(panel.estimate)
        for label, own in panel.groupby("_scenario", sort=False):
            colour = COLOURS[scenarios.index(label)]
            counts = np.histogram(own.estimate, edges)[0]
            axes.stairs(counts, edges, color=colour, fill=len(scenarios) == 1, label=plain(label, 28))
            axes.axvline(
                own.truth.median() if own.truth.notna().any() else np.nan, color=GREY, linestyle="--", linewidth=1
            )
        if beyond := (~panel.estimate.between(edges[0], edges[-1])).sum():
            axes.set_title(f"{beyond:,} off the scale", fontsize=7.5, color=GREY, loc="right", y=0.85)
        axes.set_ylabel("replicates" if i % columns == 0 else "", fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(NUMBERS)
    if len(scenarios) > 1:
        lines = {
            label: line for axes in figure.axes for line, label in zip(*axes.get_legend_handles_labels(), strict=True)
        }
        title = ", ".join(plain(key, 24) for key in digest.keys)
        figure.legend(
            lines.values(),
            lines,
            title=title,
            loc="outside lower center",
            ncols=2,
            frameon=False,
            fontsize=8.5,
            title_fontsize=9,
        )
    remarks = ["The dashed line is the truth."]
    if len(panels) > MOST_PANELS:
        remarks.append(f"Shown: the first {MOST_PANELS} of {len(panels)} values.")
    if len(scenarios) > MOST_SCENARIOS:
        remarks.append(f"Shown: the first {MOST_SCENARIOS} of {len(scenarios)} scenarios.")
    figure.suptitle(" ".join(remarks), fontsize=8.5, color=GREY, x=0.01, ha="left", wrap=True)
    return figure


def _edges(estimates: pd.Series) -> np.ndarray:
    """The edges of the bins: no more than there are distinct estimates, which are few if few tags come back."""
    if estimates.empty:
        return np.linspace(0, 1, BINS + 1)
    low, high = estimates.quantile([TAIL, 1 - TAIL])
    shown = estimates[estimates.between(low - (high - low) / 2, high + (high - low) / 2)]
    return np.histogram_bin_edges(shown, min(BINS, shown.round(9).nunique()))
