"""Precision across the scenarios, and against cost."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from tagback.design.tally import STATISTICS
from tagback.design.views import Digest
from tagback.errors import InputError, refuse_unknown
from tagback.model.places import describe
from tagback.report.figures import COLOURS, GREY, MARKERS, new_figure, plain
from tagback.report.text import number
from tagback.study.parameter import label_keys, pick_cells

if TYPE_CHECKING:
    from tagback.design.result import DesignResult

MOST_PANELS, MOST_LINES, MOST_NAMED = 15, 21, 30
AXIS_NAMES = {"cv": "CV", "sd": "SD", "rmse": "RMSE", "releases.times": "multiple of the releases"}
NUMBERS = FuncFormatter(lambda value, _: number(value, 6))


def trade_off(result: DesignResult, name: str, statistic: str, index: Mapping[str, object]) -> Figure:
    """A panel for each value. The first numeric setting that is swept runs along, and the others get a line each."""
    digest = Digest(result)
    rows = _select(digest, name, statistic, index)
    along = _along(digest)
    lines = [key for key in digest.keys if key != along and digest.swept] if along else []
    rows = rows.assign(_line=pd.Categorical(levels := _levels(rows, lines), list(dict.fromkeys(levels))))
    everywhere = list(dict.fromkeys(_levels(digest.precision, lines)))  # so that a line looks alike in every plot
    order = everywhere if len(everywhere) <= MOST_LINES else list(dict.fromkeys(levels))
    panels = list(rows.groupby(pd.Series(_describe(rows, digest.index), rows.index), sort=False))
    paired = len(panels) == 4 or ("fishery" in rows and rows.fishery.nunique() == 2 and rows.fishery.notna().all())
    columns = min(len(panels), 2 if paired else 3)
    down = -(-min(len(panels), MOST_PANELS) // columns)
    height = 2.0 if along else 0.9 + 0.24 * min(len(result.scenarios), MOST_NAMED)
    figure = new_figure(2.7 * columns + 1.8, height * down + 0.5)
    for i, (cell, panel) in enumerate(panels[:MOST_PANELS]):
        axes = figure.add_subplot(down, columns, i + 1)
        axes.set_title(plain(f"{name}, {cell}" if cell else name, 40), fontsize=9.5, loc="left")
        if along:
            _lines(axes, panel, along, statistic, order, doubtful=digest.is_instant)
            axes.set_xlabel(
                plain(AXIS_NAMES.get(along, along)) * (i + columns >= min(len(panels), MOST_PANELS)), fontsize=9
            )
            axes.set_ylabel(AXIS_NAMES.get(statistic, statistic) * (i % columns == 0), fontsize=9)
        else:
            _named(axes, panel, digest, statistic, labelled=i % columns == 0)
    if lines:
        _legend(figure, lines)
    left_out = [f"the first {MOST_PANELS} of {len(panels)} values"] * (len(panels) > MOST_PANELS)
    many = len(set(levels)) > MOST_LINES if along else len(result.scenarios) > MOST_NAMED
    left_out += ["the first scenarios"] * many
    remarks = [f"Shown: {' and '.join(left_out)}."] * bool(left_out)
    remarks += ["Instant mode: open marks are unreliable."] * digest.is_instant
    if remarks:
        figure.suptitle(" ".join(remarks), fontsize=8.5, color=GREY, x=0.01, ha="left")
    return figure


def frontier(result: DesignResult) -> Figure:
    """Above, how near the targets each sum can come; below, how it is best spent."""
    table, answers, levers = result.frontier, result.scenarios, list(result.frontier.columns[:-2])
    figure = new_figure(6.5, 3.4 + 1.3 * len(levers))
    top, *others = figure.subplots(
        1 + len(levers), sharex=True, height_ratios=[2.5] + [1] * len(levers), squeeze=False
    )[:, 0]
    top.plot(table.cost, table.instant_cv_ratio, color=COLOURS[0], label="the best for each cost (instant mode)")
    top.axhline(1, color=GREY, linestyle=":", label="the targets")
    if budget := result.settings["budget"]:
        top.axvline(budget, color=GREY, linestyle="--", linewidth=1, label="the budget")
    for axes, lever in zip(others, levers, strict=True):
        axes.plot(table.cost, table[lever], color=COLOURS[0], marker=".", linestyle="none")
    how = "instant" if result.settings["replicates"] is None else "simulated"
    for i, (_, answer) in enumerate(answers.iterrows(), start=1):
        label = f"{answer.scenario.replace('_', ' the ')} ({how})"
        for axes, column in zip([top, *others], ["cv_ratio", *levers], strict=True):
            axes.plot(answer.cost, answer[column], MARKERS[i], color=COLOURS[i], markersize=8, label=label)
            axes.set_ylabel("worst CV / its target" if axes is top else plain(column), fontsize=9)
    ratios = [1, *answers.cv_ratio[np.isfinite(answers.cv_ratio)], *table.instant_cv_ratio.tail(1)]
    top.set_ylim(0, min(2.5 * max(ratios), 1.1 * max([*ratios, *table.instant_cv_ratio])))
    for axes in others:
        axes.set_ylim(bottom=0)
    top.legend(fontsize=8.5, frameon=False)
    others[-1].set_xlabel("cost", fontsize=9)
    others[-1].xaxis.set_major_locator(MaxNLocator(5))
    others[-1].xaxis.set_major_formatter(NUMBERS)
    return figure


def _select(digest: Digest, name: str, statistic: str, index: Mapping[str, object]) -> pd.DataFrame:
    refuse_unknown([name], [*digest.precision.parameter.unique(), "frontier"], "plot", "parameter")
    refuse_unknown([statistic], [*STATISTICS, "instant_cv"], "plot", "statistic")
    refuse_unknown(index, [*digest.index, *digest.labels], "plot", "column")
    rows = digest.precision[digest.precision.parameter == name]
    for column, labels in zip(index, pick_cells(index).values(), strict=True):
        rows = rows[np.isin(label_keys(rows, column), labels)]
        if rows.empty:
            raise InputError(f"plot: there is no {name} with {column} {', '.join(labels)}.")
    return rows


def _along(digest: Digest) -> str | None:
    """Releases, as in the papers, if they are swept. Named scenarios have an axis if one number tells them apart."""
    table = digest.result.scenarios
    numeric = [
        name for name in digest.labels if pd.api.types.is_numeric_dtype(table[name]) and table[name].notna().all()
    ]
    if digest.swept:
        choices = [name for name in numeric if name in digest.swept and table[name].nunique() > 1]
        return min(choices, key=lambda name: not name.startswith("releases"), default=None)
    return next((name for name in numeric if table[name].is_unique and len(table) > 2), None)


def _describe(rows: pd.DataFrame, columns: list[str]) -> list[str]:
    cells = rows[columns].astype(object).to_dict("records") if columns else [{}] * len(rows)
    return [describe(cell).replace("fishery ", "") for cell in cells]


def _levels(rows: pd.DataFrame, columns: list[str]) -> list[str]:
    cells = rows[columns].astype(object).to_numpy()
    return [
        ", ".join("none" if pd.isna(it) else number(it) if isinstance(it, float) else str(it) for it in row)
        for row in cells
    ]


def _lines(axes: Axes, panel: pd.DataFrame, along: str, statistic: str, order: list[str], *, doubtful: bool) -> None:
    for label in panel["_line"].cat.categories[:MOST_LINES]:
        line, (style, kind) = (
            panel[panel["_line"] == label].sort_values(along),
            divmod(order.index(label), len(COLOURS)),
        )
        x, y = (line[column].to_numpy(float, na_value=np.nan) for column in (along, statistic))
        look = {"color": COLOURS[kind], "marker": MARKERS[kind], "markersize": 4}
        axes.plot(x, y, linestyle=("-", "--", ":")[style], linewidth=1.2, label=plain(label, 28), **look)  # type: ignore[arg-type]
        if (open_ := line.instant_doubt.notna().to_numpy() & doubtful).any():
            axes.plot(x[open_], y[open_], linestyle="none", markerfacecolor="white", **look)  # type: ignore[arg-type]
    axes.axhline(0, color=GREY, linewidth=0.6)
    if statistic != "bias":
        axes.set_ylim(bottom=0)
    axes.grid(axis="y", color="#e5e5e5")
    axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10], integer=bool((panel[along] % 1 == 0).all())))
    axes.yaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    axes.xaxis.set_major_formatter(NUMBERS)


def _named(axes: Axes, panel: pd.DataFrame, digest: Digest, statistic: str, *, labelled: bool) -> None:
    names = _levels(digest.result.scenarios, digest.keys)[:MOST_NAMED]
    values = panel.set_axis(_levels(panel, digest.keys)).reindex(names)
    colours = ["white" if digest.is_instant and pd.notna(doubt) else COLOURS[0] for doubt in values.instant_doubt]
    axes.barh(range(len(names)), values[statistic].astype(float), height=0.6, color=colours, edgecolor=COLOURS[0])
    axes.set_yticks(range(len(names)), [plain(name, 28) * labelled for name in names])
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.axvline(0, color=GREY, linewidth=0.6)
    axes.set_xlabel(AXIS_NAMES.get(statistic, statistic), fontsize=9)
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    axes.grid(axis="x", color="#e5e5e5")


def _legend(figure: Figure, lines: list[str]) -> None:
    title = ",\n".join(plain(name, 24) for name in lines)
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(),
        title=title,
        loc="outside right center",
        frameon=False,
        fontsize=8.5,
        title_fontsize=9,
    )
