"""A study with too many cells to look at one by one, added up by programme, fishery and time."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tagback.report.blocks import as_labels, as_numbers
from tagback.report.figures import COLOURS, GREY, plain
from tagback.report.plots.panel import (
    SQUARE_ROOT_SCALE,
    Panel,
    add_legend,
    label_ticks,
    plain_ticks,
    square_root_ticks,
    varying,
)
from tagback.report.plots.residuals import residual_map

FEWEST_CELLS, MOST_LEVELS = 3000, 45
TIMES = ("year", "period", "age", "cohort", "release_period", "release_age")


def total_panels(cells: pd.DataFrame) -> list[Panel]:
    """Total returns by each grouping column, by fishery and by year of release. Areas have their own picture."""
    if len(cells) < FEWEST_CELLS:
        return []
    index = cells.loc[:, :"observed"].iloc[:, :-1]
    index = varying(index.drop(columns=[*TIMES, "area", "release_area"], errors="ignore"))
    panels = []
    for column in sorted(index.columns, key=lambda column: column == "release_year"):
        if index[column].nunique() <= MOST_LEVELS:
            totals = _summed(cells, [column])
            height = float(np.clip(1.5 + 0.12 * len(totals), 2.3, 6))
            panels.append(Panel(f"returns: by {column}", partial(_draw_totals, totals), height))
    return panels


def summed_residual_panels(cells: pd.DataFrame) -> list[Panel]:
    """Residuals of the returns summed by fishery and year, and by year of release and years at liberty."""
    if len(cells) < FEWEST_CELLS:
        return []
    cells = cells.assign(**{"years at liberty": cells.year - cells.release_year})
    panels = []
    for down, across in (("fishery", "year"), ("release_year", "years at liberty")):
        if down in cells and cells[down].nunique() > 1:
            sums = _summed(cells, [down, across])
            title = f"returns: summed by {down}".replace("_", " ")
            panels.append(residual_map(title, sums.residual, sums[[down]], sums[[across]]))
    return panels


def _summed(cells: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The residual of a sum takes its cells as independent. Each one's variance follows from its own residual."""
    variance = ((cells.observed - cells.expected) / cells.residual.where(cells.residual != 0)) ** 2
    parts = cells[[*by, "observed", "expected"]].assign(_variance=variance.fillna(cells.expected))
    sums = parts.groupby(by, dropna=False, as_index=False).sum()
    sums = sums.sort_values(by, key=as_numbers, ignore_index=True)
    sd = np.sqrt(sums["_variance"].where(sums["_variance"] > 0))
    return sums.assign(residual=(sums.observed - sums.expected) / sd)


def _draw_totals(totals: pd.DataFrame, axes: Axes) -> None:
    places = np.arange(len(totals))
    axes.barh(places, totals.expected, color=GREY, alpha=0.3, label="expected")
    axes.plot(totals.observed, places, "o", color=COLOURS[0], markersize=4, label="observed", clip_on=False)
    axes.set_xscale("function", functions=SQUARE_ROOT_SCALE)
    top = 1.05 * totals[["observed", "expected"]].to_numpy(float).max() or 1
    plain_ticks(axes.xaxis)
    axes.set_xticks(square_root_ticks(top))
    axes.set(xlim=(0, top), ylim=(len(totals) - 0.4, -0.6))
    label_ticks(axes.yaxis, list(as_labels(totals.iloc[:, :1], "all").iloc[:, 0]), MOST_LEVELS)
    axes.tick_params(axis="y", labelsize=7.5, length=0)
    axes.set_xlabel("returns (square-root scale)", fontsize=9)
    axes.set_ylabel(plain(totals.columns[0]), fontsize=9)
    add_legend(axes)
