"""Observed against expected."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tagback.report.figures import COLOURS, GREY, plain
from tagback.report.plots.colours import looks
from tagback.report.plots.panel import (
    SQUARE_ROOT_SCALE,
    Panel,
    add_legend,
    facets,
    in_years,
    plain_ticks,
    square_root_ticks,
    time_columns,
    varying,
    whole_ticks,
)

COUNTS = ("returns", "catch", "planted")
KINDS = ("fishery", "fate", "part")  # of a return or a catch
MARKER_SIZES = ((60, 5), (1000, 3.5))  # up to so many cells, this size


def fitted_panels(name: str, cells: pd.DataFrame, fisheries: list[str], periods: int) -> list[Panel]:
    kinds = varying(cells[[column for column in KINDS if column in cells]])
    series = {key.removeprefix(": "): rows for key, rows in sorted(facets("", kinds).items())}
    series = series if len(series) <= len(COLOURS) else {"": cells.index}
    styles = looks([cells.loc[rows] for rows in series.values()], fisheries)
    panels = [Panel(f"{name}: each cell", partial(_draw_cells, cells, series, styles, name in COUNTS), 3.3)]
    steps = time_columns(cells, periods)
    if name in COUNTS and steps and cells.year.notna().all() and len(cells[steps].drop_duplicates()) > 1:
        totals = cells.groupby([*steps, *kinds.columns], dropna=False)[["observed", "expected"]].sum()
        if not np.allclose(totals.observed, totals.expected, rtol=1e-3):  # a rate for each year can force a match
            timed = cells[["observed", "expected"]].assign(year=in_years(cells, periods))
            panels.append(Panel(f"{name}: totals by {steps[-1]}", partial(_draw_totals, timed, series, styles), 3.3))
    return panels


def _draw_cells(
    cells: pd.DataFrame, series: dict[str, pd.Index], styles: list[tuple[str, str]], counts: bool, axes: Axes
) -> None:
    size = next((size for most_cells, size in MARKER_SIZES if len(cells) <= most_cells), 1.5)
    for (name, rows), (colour, marker) in zip(series.items(), styles, strict=True):
        style: dict[str, Any] = {
            "color": colour,
            "markersize": size,
            "alpha": 0.75,
            "markeredgewidth": 0,
            "label": plain(name, 40),
        }
        axes.plot(cells.expected[rows], cells.observed[rows], marker, clip_on=False, **style)
    values = cells[["expected", "observed"]].to_numpy(float)
    top = 1.08 * values[np.isfinite(values)].max(initial=0) or 1
    axes.plot([0, top], [0, top], color=GREY, linewidth=0.8, zorder=1)
    if counts:  # on this scale, chance scatters small and large counts alike
        axes.set_xscale("function", functions=SQUARE_ROOT_SCALE)
        axes.set_yscale("function", functions=SQUARE_ROOT_SCALE)
    for axis, label in ((axes.xaxis, "expected"), (axes.yaxis, "observed")):
        plain_ticks(axis, 4)
        if counts:
            axis.set_ticks(square_root_ticks(top))
        axis.set_label_text(f"{label} (square-root scale)" if counts else label, fontsize=9)
    axes.set(xlim=(0, top), ylim=(0, top))
    add_legend(axes)


def _draw_totals(cells: pd.DataFrame, series: dict[str, pd.Index], styles: list[tuple[str, str]], axes: Axes) -> None:
    for (name, rows), (colour, marker) in zip(series.items(), styles, strict=True):
        totals = cells.loc[rows].groupby("year")[["observed", "expected"]].sum(min_count=1)
        years = totals.index.to_numpy(float)
        axes.plot(years, totals.expected, color=colour, linewidth=1.2, marker="_")
        axes.plot(years, totals.observed, marker, color=colour, markersize=4.5, label=plain(name, 40))
    axes.set_ylim(0, 1.05 * axes.get_ylim()[1])
    axes.set_xlabel("year", fontsize=9)
    axes.set_ylabel("observed (points), expected (line)", fontsize=9)
    axes.grid(axis="y", color="#e5e5e5")
    whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    add_legend(axes)
