"""Precision across the scenarios."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullLocator

from tagback.design.evaluation.tally import STATISTICS
from tagback.design.presenting.digest import DesignDigest
from tagback.design.presenting.words import heading
from tagback.design.results.tables import DesignTables
from tagback.errors import InputError, refuse_unknown
from tagback.report.figures import COLOURS, GREY, MARKERS, new_figure, plain
from tagback.report.text import number
from tagback.study.index import label_keys
from tagback.study.parameter import pick_cells

MOST_PANELS, MOST_LINES, MOST_NAMED = 15, 21, 30
LETTER = 0.08  # the width of a digit on an axis, in inches
NUMBERS = FuncFormatter(lambda value, _: number(round(value, 12), 6))


def trade_off(result: DesignTables, name: str, statistic: str, index: Mapping[str, object]) -> Figure:
    """A panel for each value. The first numeric setting that is swept runs along, and the others get a line each."""
    digest = DesignDigest(result)
    refuse_unknown([statistic], [*STATISTICS, "instant_cv", "histogram"], "plot", "statistic")
    rows = selected(digest, result.precision, name, index)
    along = _along(digest)
    lines = [key for key in digest.keys if key != along and digest.swept] if along else []
    levels = digest.levels(rows, lines)
    rows = rows.assign(_line=pd.Categorical(levels, list(dict.fromkeys(levels))))
    everywhere = list(dict.fromkeys(digest.levels(digest.precision, lines)))  # so that a line looks alike in every plot
    order = everywhere if len(everywhere) <= MOST_LINES else list(dict.fromkeys(levels))
    panels = list(rows.groupby(pd.Series(digest.describe(rows), rows.index), sort=False))
    paired = len(panels) == 4 or ("fishery" in rows and rows.fishery.nunique() == 2 and rows.fishery.notna().all())
    columns = min(len(panels), 2 if paired else 3)
    down = math.ceil(min(len(panels), MOST_PANELS) / columns)
    height = 2.0 if along else 0.9 + 0.24 * min(len(result.scenarios), MOST_NAMED)
    figure = new_figure(2.7 * columns + 1.8, height * down + 0.5)
    for i, (cell, panel) in enumerate(panels[:MOST_PANELS]):
        axes = figure.add_subplot(down, columns, i + 1)
        axes.set_title(plain(f"{name}, {cell}" if cell else name, 40), fontsize=9.5, loc="left", y=1)
        if along:
            _lines(axes, panel, along, statistic, order, doubtful=digest.is_instant)
            lowest = i + columns >= min(len(panels), MOST_PANELS)
            axes.set_xlim(_range_of(rows[along]))
            axes.xaxis.set_major_locator(_ticks_for(rows[along]) if lowest else NullLocator())
            axes.set_xlabel(plain(heading(along)) if lowest else "", fontsize=9)
            axes.set_ylabel(heading(statistic) if i % columns == 0 else "", fontsize=9)
        else:
            _named(axes, panel, digest, statistic, labelled=i % columns == 0)
    if lines:
        _legend(figure, lines)
    left_out = []
    if len(panels) > MOST_PANELS:
        left_out.append(f"the first {MOST_PANELS} of {len(panels)} values")
    too_many_scenarios = len(set(levels)) > MOST_LINES if along else len(result.scenarios) > MOST_NAMED
    if too_many_scenarios:
        left_out.append("the first scenarios")
    remarks = [f"Shown: {' and '.join(left_out)}."] if left_out else []
    if digest.is_instant:
        remarks.append("Instant mode: open marks are unreliable.")
    if remarks:
        figure.suptitle(
            " ".join(remarks), fontsize=8.5, color=GREY, x=0.01, y=1 - 0.05 / figure.get_figheight(), ha="left"
        )
    if along:
        _space_out(figure, down, columns, headed=bool(remarks))
    return figure


def _ticks_for(column: pd.Series) -> MaxNLocator:
    return _RoundTicks(5, steps=[1, 2, 5, 10], integer=bool((column % 1 == 0).all()))


def _range_of(column: pd.Series) -> tuple[float, float]:
    """The ends of the horizontal axis: the same for every panel, since only the lowest ones are labelled."""
    values = column.to_numpy(float)
    margin = 0.05 * (np.ptp(values) or abs(values[0]) or 1)
    return values.min() - margin, values.max() + margin


def _space_out(figure: Figure, down: int, columns: int, *, headed: bool) -> None:
    """Set the margins, in inches. Matplotlib's own layout measures every label, and is slower than all the rest."""
    ticks = [NUMBERS(tick) for axes in figure.axes for tick in axes.get_yticks()]
    width, height = figure.get_size_inches()
    numbers = 0.15 + LETTER * max(map(len, ticks), default=0)  # room for the labels of a vertical axis
    between, below = 0.4, 0.5
    above = 0.5 if headed else 0.3
    ruler = RendererAgg(1, 1, figure.dpi)  # type: ignore[no-untyped-call]
    left = numbers + 0.25
    right = 0.2 + sum(legend.get_window_extent(ruler).width / figure.dpi for legend in figure.legends)
    across = (width - left - right - (columns - 1) * (numbers + 0.1)) / columns
    tall = (height - below - above - (down - 1) * between) / down
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left / width, below / height, 1 - right / width, 1 - above / height, (numbers + 0.1) / across, between / tall
    )
    for axes in figure.axes:
        axes.xaxis.set_label_coords(0.5, -0.27 / tall)
        axes.yaxis.set_label_coords(-numbers / across, 0.5)


def selected(digest: DesignDigest, table: pd.DataFrame, name: str, index: Mapping[str, object]) -> pd.DataFrame:
    refuse_unknown([name], [*digest.precision.parameter.unique(), "frontier", "allocation"], "plot", "parameter")
    refuse_unknown(index, [*digest.index, *digest.labels], "plot", "column")
    rows = table[table.parameter == name]
    for column, labels in zip(index, pick_cells(index).values(), strict=True):
        rows = rows[np.isin(label_keys(rows, column), labels)]
        if rows.empty:
            raise InputError(f"plot: there is no {name} with {column} {', '.join(labels)}.")
    return rows


def _along(digest: DesignDigest) -> str | None:
    """The setting on the horizontal axis, if there is one.

    That is the releases, as in the papers, if they are swept. Named scenarios have one if a number tells them apart.
    """
    table = digest.result.scenarios
    numeric = [
        name for name in digest.labels if pd.api.types.is_numeric_dtype(table[name]) and table[name].notna().all()
    ]
    if digest.swept:
        choices = [name for name in numeric if name in digest.swept and table[name].nunique() > 1]
        return min(choices, key=lambda name: not name.startswith("releases"), default=None)
    return next((name for name in numeric if table[name].is_unique and len(table) > 2), None)


def _lines(axes: Axes, panel: pd.DataFrame, along: str, statistic: str, order: list[str], *, doubtful: bool) -> None:
    x, y = (panel[column].to_numpy(float, na_value=np.nan) for column in (along, statistic))
    labels = pd.Categorical(panel["_line"])
    unreliable = panel.instant_doubt.notna().to_numpy() & doubtful
    rising = np.argsort(x, kind="stable")
    for code, label in enumerate(labels.categories[:MOST_LINES].tolist()):
        line = rising[labels.codes[rising] == code]
        style, kind = divmod(order.index(label), len(COLOURS))
        look: dict[str, Any] = {"color": COLOURS[kind], "marker": MARKERS[kind], "markersize": 4}
        axes.plot(x[line], y[line], linestyle=("-", "--", ":")[style], linewidth=1.2, label=plain(label, 28), **look)
        marked = line[unreliable[line]]
        if len(marked):
            axes.plot(x[marked], y[marked], linestyle="none", markerfacecolor="white", **look)
    if statistic == "bias":
        axes.axhline(0, color=GREY, linewidth=0.6)
    else:
        axes.update_datalim([(x[0], 0)])
        axes.set_ylim(bottom=0)
    axes.grid(axis="y", color="#e5e5e5")
    axes.yaxis.set_major_locator(_RoundTicks(6, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(NUMBERS)
    axes.yaxis.set_major_formatter(NUMBERS)


class _RoundTicks(MaxNLocator):
    """Round ticks, and only those in view. Making ticks is most of the work of a small panel."""

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        slack = 1e-9 * (high - low)
        return [tick for tick in super().tick_values(vmin, vmax) if low - slack <= tick <= high + slack]


def _named(axes: Axes, panel: pd.DataFrame, digest: DesignDigest, statistic: str, *, labelled: bool) -> None:
    """A bar for each scenario, where no number puts them in order."""
    names = digest.levels(digest.result.scenarios, digest.keys)[:MOST_NAMED]
    values = panel.set_axis(digest.levels(panel, digest.keys)).reindex(names)
    colours = ["white" if digest.is_instant and pd.notna(doubt) else COLOURS[0] for doubt in values.instant_doubt]
    axes.barh(range(len(names)), values[statistic].astype(float), height=0.6, color=colours, edgecolor=COLOURS[0])
    axes.set_yticks(range(len(names)), [plain(name, 28) if labelled else "" for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.set_xlabel(heading(statistic), fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.grid(axis="x", color="#e5e5e5")


def _legend(figure: Figure, lines: list[str]) -> None:
    title = ",\n".join(plain(heading(name), 28) for name in lines)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        title=title,
        loc="center right",
        frameon=False,
        fontsize=8.5,
        title_fontsize=9,
    )
