"""Heat maps of residuals, laid out so that a diagonal, a row and a column each mean something."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from tagback.arrays import Floats
from tagback.report.blocks import as_labels, as_numbers
from tagback.report.figures import plain
from tagback.report.plots.panel import Panel, facets, label_ticks, time_columns, varying

DEEPEST = 3  # the residual at which the colour is full
LARGE = 2  # a residual of this size has its number written in
MOST_ROWS = 300
LAST = ("release_age", "release_year", "release_period")  # the last keys by which the rows are sorted


def residual_panels(name: str, cells: pd.DataFrame, kinds: tuple[str, ...], periods: int) -> list[Panel]:
    """A heat map for each combination of the `kinds` of cell."""
    index = cells.loc[:, :"observed"].iloc[:, :-1]
    across = index[time_columns(index, periods)]
    implied = ["cohort", "age"] if name == "returns" else ["cohort"]
    others = varying(index.drop(columns=[*across.columns, *implied], errors="ignore"))
    apart = [column for column in kinds if column in others and name in ("returns", "catch")]
    # Releases of one age and group lie together in the order of their years.
    order = sorted(others.columns.drop(apart), key=lambda column: LAST.index(column) + 1 if column in LAST else 0)
    return [
        residual_map(title, cells.residual[rows], others.loc[rows, order], across.loc[rows])
        for title, rows in facets(name, others[apart]).items()
    ]


def residual_map(title: str, residuals: pd.Series, down: pd.DataFrame, across: pd.DataFrame) -> Panel:
    return Panel(title, partial(_draw, residuals, down, across), _height(len(down.drop_duplicates())))


def heat_map(axes: Axes, grid: Floats, deepest: float, label: str) -> None:
    """Draw a grid in blue and red. Zero is grey, so that white can mean that there is no cell."""
    extent = (-0.5, grid.shape[1] - 0.5, grid.shape[0] - 0.5, -0.5)
    grid = _thinned(_thinned(grid).T).T
    image = axes.imshow(grid, colormaps["coolwarm"], vmin=-deepest, vmax=deepest, aspect="auto", extent=extent)
    image.set_interpolation("nearest")
    scale = axes.figure.colorbar(
        image, ax=axes, ticks=[-deepest, 0, deepest], extend="both" if deepest > 1 else "neither", pad=0.02
    )
    scale.set_label(label, fontsize=8.5, labelpad=0)
    scale.ax.tick_params(labelsize=8)
    scale.ax.spines[:].set_visible(False)
    axes.spines[:].set_visible(False)


def _thinned(grid: Floats) -> Floats:
    """Where rows outnumber pixels, the most extreme of each run stands for it, so that none is lost."""
    starts = np.unique(np.linspace(0, len(grid), MOST_ROWS, endpoint=False).astype(int))
    high, low = np.fmax.reduceat(grid, starts), np.fmin.reduceat(grid, starts)
    return np.where(high > -low, high, low)


def _height(rows: int) -> float:
    return float(np.clip(1.3 + 0.16 * rows, 2.3, 5.5))


def _draw(residuals: pd.Series, down: pd.DataFrame, across: pd.DataFrame, axes: Axes) -> None:
    y, row_names = _places(down)
    x, column_names = _places(across)
    grid = np.full((len(row_names), len(column_names)), np.nan)
    by_size = np.argsort(np.abs(residuals.to_numpy()))  # where cells share a place, the worst is shown
    grid[y[by_size], x[by_size]] = residuals.to_numpy()[by_size].clip(-1e6, 1e6)
    heat_map(axes, grid, DEEPEST, "Pearson residual")
    label_ticks(axes.xaxis, column_names, _most_labels(column_names))
    label_ticks(axes.yaxis, row_names, 24)
    axes.tick_params(labelsize=8, length=2)
    axes.set_xlabel(", ".join(across.columns), fontsize=9)
    axes.set_ylabel(plain(", ".join(down.columns).replace("release_", "release "), 40), fontsize=9)
    if grid.shape[0] <= 26 and grid.shape[1] <= 14:
        for row, column in np.argwhere(np.abs(grid) >= LARGE):
            value = grid[row, column]
            text = f"{value:.1f}" if abs(value) < 9.95 else f"{value:.0f}"
            axes.text(column, row, text, size=6.5, ha="center", va="center", color="w" if abs(value) > 2.4 else "k")


def _most_labels(names: list[str]) -> int:
    """How many such names fit side by side."""
    widest = max(map(len, names))
    if widest <= 2:
        return 14
    return 7 if widest <= 4 else 4


def _places(index: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Each cell's place along an axis, and the name of each place."""
    if index.columns.empty:
        return np.zeros(len(index), int), [""]
    places = index.apply(as_numbers).groupby(list(index.columns), dropna=False).ngroup().to_numpy()
    firsts = np.unique(places, return_index=True)[1]
    return places, [", ".join(row) for row in as_labels(index.iloc[firsts], "all").to_numpy()]
