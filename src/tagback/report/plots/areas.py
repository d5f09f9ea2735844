"""Movement as a matrix, and returns by where and when the fish were released."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from tagback.report.blocks import Block
from tagback.report.figures import COLOURS, GREY, plain
from tagback.report.plots.panel import Panel, add_legend, facets, label_ticks, plain_ticks, whole_ticks

ROUTE = ["area", "to_area"]
MOST_MATRICES, MOST_WRITTEN = 12, 7  # of one quantity; areas in a matrix that has its numbers written in


def movement_panels(block: Block, areas: list[str], level: str) -> list[Panel]:
    """A matrix of movement in each panel. There are none unless the values make a few whole matrices."""
    if not areas or not set(ROUTE) <= set(block.index.columns) or block.index[ROUTE].isna().any(axis=None):
        return []
    matrices = facets(f"{block.name} ({block.timing})", block.labels.drop(columns=ROUTE))
    if len(matrices) > MOST_MATRICES:
        return []
    return [
        Panel(title, partial(_draw_movement, block, rows, areas, level), _height(areas))
        for title, rows in matrices.items()
    ]


def returns_by_area(cells: pd.DataFrame, areas: list[str]) -> list[Panel]:
    if not {"release_area", "area"} <= set(cells.columns) or cells.area.isna().all():
        return []
    totals = cells.groupby(["release_area", "area"], as_index=False)[["observed", "expected"]].sum()
    return [Panel("returns: by area of release and of recapture", partial(_draw_totals, totals, areas), _height(areas))]


def returns_at_liberty(cells: pd.DataFrame, periods: int, *, by_area: bool) -> list[Panel]:
    """Returns by time at liberty: in periods if both that of release and that of recapture are known."""
    elapsed, unit = cells.year - cells.release_year, "years"
    if periods and {"period", "release_period"} <= set(cells.columns):
        elapsed, unit = elapsed * periods + cells.period - cells.release_period, "periods"
    if elapsed.nunique() < 2:
        return []
    groups = pd.Series("", cells.index)
    if by_area and {"release_area", "area"} <= set(cells.columns) and cells.area.notna().all():
        groups = (cells.area == cells.release_area).map({True: "in the area of release", False: "elsewhere"})
    return [Panel("returns: by time at liberty", partial(_draw_liberty, cells, elapsed.astype(int), groups, unit), 3.3)]


def _height(areas: list[str]) -> float:
    return 2.6 if len(areas) <= 3 else 3.6


def _draw_movement(block: Block, rows: pd.Index, areas: list[str], level: str, axes: Axes) -> None:
    texts = []
    for cell in block.cells.loc[rows].itertuples():
        below = f"{cell.lower!s} to {cell.upper!s}" if cell.lower else str(cell.note or "").split(",")[0]
        texts.append(f"{cell.estimate or '?'!s}\n{below}")
    shade = block.values.estimate.loc[rows].to_numpy(float)
    top = np.nan_to_num(shade).max() or 1
    _draw_matrix(axes, block.index.loc[rows, ROUTE], areas, shade / top, texts, "Blues", (0, 1.7))
    axes.set_ylabel("from", fontsize=9)
    axes.set_xlabel(f"to (estimate and {level} interval)" if len(areas) <= MOST_WRITTEN else "to", fontsize=9)


def _draw_totals(totals: pd.DataFrame, areas: list[str], axes: Axes) -> None:
    observed, expected = totals.observed.to_numpy(float), totals.expected.to_numpy(float)
    texts = [
        f"{seen:,.0f}\n({mean:,.{1 if mean < 99.5 else 0}f})" for seen, mean in zip(observed, expected, strict=True)
    ]
    gap = 2 * (np.sqrt(observed) - np.sqrt(np.maximum(expected, 0)))  # the Freeman-Tukey residual
    _draw_matrix(axes, totals[["release_area", "area"]], areas, gap.clip(-4, 4), texts, "coolwarm", (-6, 6))
    axes.set_ylabel("released in", fontsize=9)
    axes.set_xlabel("recaptured in: observed (expected); red is more", fontsize=9)


def _draw_matrix(
    axes: Axes,
    places: pd.DataFrame,
    areas: list[str],
    shade: np.ndarray,
    texts: list[str],
    colours: str,
    ends: tuple[float, float],
) -> None:
    """A shaded cell for each pair of areas. The scale's `ends` lie beyond the shades, to keep them pale."""
    down, across = ([areas.index(area) for area in column] for _, column in places.items())
    grid = np.full((len(areas), len(areas)), np.nan)
    grid[down, across] = shade
    axes.imshow(grid, colormaps[colours], vmin=ends[0], vmax=ends[1], aspect="auto")
    if len(areas) <= MOST_WRITTEN:
        for row, column, text in zip(down, across, texts, strict=True):
            shown = text.replace(" to ", "–" if len(areas) <= 3 else "–\n")
            axes.text(column, row, shown, size=min(9, 34 / len(areas)), ha="center", va="center")
    for axis in (axes.xaxis, axes.yaxis):
        label_ticks(axis, areas, 15, 44 // min(len(areas), 8))
    axes.tick_params(labelsize=8, length=0)
    axes.spines[:].set_visible(False)


def _draw_liberty(cells: pd.DataFrame, elapsed: pd.Series, groups: pd.Series, unit: str, axes: Axes) -> None:
    for name, colour in zip(sorted(set(groups), reverse=True), COLOURS, strict=False):
        totals = cells[groups == name].groupby(elapsed)[["observed", "expected"]].sum()
        axes.plot(totals.index, totals.expected, color=colour, linewidth=1.2)
        axes.plot(totals.index, totals.observed, "o", color=colour, markersize=4.5, label=plain(name))
    axes.set_ylim(bottom=0)
    axes.set_xlabel(f"{unit} since release", fontsize=9)
    axes.set_ylabel("observed (points), expected (line)", fontsize=9)
    axes.grid(axis="y", color=GREY, alpha=0.15)
    whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    add_legend(axes)
