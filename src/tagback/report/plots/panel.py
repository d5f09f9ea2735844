"""One pair of axes, and what all the plots share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation, Transform

from tagback.arrays import Floats
from tagback.report.blocks import as_labels, in_words
from tagback.report.figures import new_figure, plain
from tagback.report.text import number

WIDTH = 4.4
ALARM = "#c2330c"
SQUARE_ROOT_SCALE = (lambda value: np.sqrt(np.maximum(value, 0)), np.square)  # and its inverse


@dataclass(frozen=True)
class Panel:
    """One pair of axes, not yet drawn. Its height is in inches."""

    title: str
    draw: Callable[[Axes], None]
    height: float = 2.9
    unconverged: bool = False


def arrange(panels: Sequence[Panel]) -> Figure:
    columns = min(len(panels), 2 if len(panels) <= 8 else 4)
    heights = [max(panel.height for panel in panels[i : i + columns]) for i in range(0, len(panels), columns)]
    figure = new_figure(WIDTH * columns, sum(heights))
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    for i, panel in enumerate(panels):
        axes = figure.add_subplot(grid[i])
        axes.set_title(plain(panel.title, 48), loc="left", fontsize=10, y=1)  # a stated height saves a search for one
        panel.draw(axes)
        if panel.unconverged:
            stamp_unconverged(axes, axes.transAxes)
    return figure


def stamp_unconverged(canvas: Axes | Figure, whole: Transform) -> None:
    """Write NOT CONVERGED across a plot, which may be passed on without its verdict."""
    style = {"color": ALARM, "alpha": 0.6, "size": 18, "rotation": 20, "ha": "center", "va": "center"}
    canvas.text(0.5, 0.5, "NOT CONVERGED", style, transform=whole, zorder=9)


def facets(title: str, index: pd.DataFrame, blank: str = "all") -> dict[str, pd.Index]:
    """The rows that belong to each combination of the columns, under a title for its panel."""
    names = in_words(as_labels(index, blank))
    return {f"{title}: {name}" if name else title: rows.index for name, rows in names.groupby(names, sort=False)}


def varying(index: pd.DataFrame) -> pd.DataFrame:
    """The columns that have more than one value."""
    return index.loc[:, index.nunique(dropna=False) > 1]


def time_columns(index: pd.DataFrame, periods: int) -> list[str]:
    """The columns that together say when: the year, and the period if every row has one."""
    if "year" not in index:
        return []
    by_period = periods and "period" in index and index.period.astype(str).str.isdecimal().all()
    return ["year", "period"] if by_period else ["year"]


def in_years(index: pd.DataFrame, periods: int) -> Floats:
    """Each row's place on an axis of time, on which a year's tick stands where it begins."""
    years = index.year.to_numpy(float)
    return years + (index.period.to_numpy(float) - 0.5) / periods if "period" in time_columns(index, periods) else years


def label_ticks(axis: Axis, labels: Sequence[object], most: int, longest: int = 22) -> None:
    """Names at 0, 1, 2 and so on; where they would collide, only some."""
    places = range(0, len(labels), math.ceil(len(labels) / most))
    axis.set_ticks(places, [plain(labels[place], longest) for place in places])


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator(7, integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    axis.set_major_formatter("{x:.0f}")


def plain_ticks(axis: Axis, count: int = 6) -> None:
    """Ticks with their numbers in full, since an exponent or offset in a corner is overlooked."""
    axis.set_major_locator(MaxNLocator(count, steps=[1, 2, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: number(round(value, 12), 6)))


def square_root_ticks(top: float) -> list[float]:
    """Round numbers that lie about evenly along a square-root scale."""
    return [float(f"{top * share:.1g}") for share in (0, 0.05, 0.25, 0.65)]


def add_legend(axes: Axes, columns: int = 3) -> None:
    """Put a legend below the axes, where it hides nothing."""
    texts = axes.get_legend_handles_labels()[1]
    if texts:
        columns = max(1, min(columns, 56 // (6 + max(map(len, texts)))))
        below = axes.transAxes + ScaledTranslation(0, -0.42, axes.figure.dpi_scale_trans)
        place: dict[str, Any] = {
            "loc": "upper center",
            "bbox_to_anchor": (0.5, 0),
            "bbox_transform": below,
            "borderaxespad": 0,
        }
        legend = axes.legend(ncols=columns, frameon=False, fontsize=8.5, columnspacing=1, handletextpad=0.3, **place)
        for line in legend.get_lines():
            line.set_markersize(max(line.get_markersize(), 5))
