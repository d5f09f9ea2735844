"""Selectivity, splines and rates by length, each as a line with its band."""

from collections.abc import Mapping
from functools import partial

import pandas as pd
from matplotlib.axes import Axes

from tagback.report.blocks import Block, as_labels, in_words
from tagback.report.figures import COLOURS, plain
from tagback.report.plots.colours import looks
from tagback.report.plots.estimates import limits
from tagback.report.plots.panel import Panel, add_legend, plain_ticks, varying, whole_ticks
from tagback.results.parameters import ParameterDescription

FEWEST_LENGTHS, MOST_LINES = 6, 5


def curve_panels(
    block: Block, parameters: Mapping[str, ParameterDescription], grows: bool, level: str, fisheries: list[str]
) -> list[Panel]:
    """Panels of lines. There are none if the values lie on no curve, or on too many."""
    name = block.name.removesuffix("_selectivity")
    terms = [*parameters[name].trends, *parameters[name].curves] if name in parameters else []
    functions = ("spline",) if name == block.name else ("logistic", "dome")
    columns = [term.column for term in terms if term.function in functions]
    if name == block.name and grows and len(set(block.index.get("length", []))) >= FEWEST_LENGTHS:
        jumps = any("length" in parameter.block_starts for parameter in parameters.values())  # which a line would hide
        columns = columns if jumps else ["length"]
    panels = []
    for column in dict.fromkeys(column for column in columns if column in block.index):
        index = block.index[block.index[column].notna()]
        names = in_words(as_labels(varying(index.drop(columns=column)), "all"))
        lines = {str(label): index.loc[rows.index] for label, rows in names.groupby(names, sort=False)}
        title = block.heading if len(block.heading) < 48 else block.name
        if len(lines) > MOST_LINES and name == block.name:
            if column != "length" or list(varying(index.drop(columns=column)).columns) != ["year"]:
                return []
            title = f"{block.name}, in 3 of the {len(lines)} years"
            years = list(lines)
            lines = {year: lines[year] for year in (years[0], years[len(years) // 2], years[-1])}
        for first in range(0, len(lines), MOST_LINES):
            some = dict(list(lines.items())[first : first + MOST_LINES])
            panels.append(Panel(title, partial(_draw, block, column, some, level, fisheries), 3.2))
    return panels


def _draw(
    block: Block, column: str, lines: Mapping[str, pd.DataFrame], level: str, fisheries: list[str], axes: Axes
) -> None:
    low, high = limits(block.values.loc[pd.concat(lines.values()).index])
    marks = looks(list(lines.values()), fisheries) if len(lines) > 1 else [(COLOURS[0], "")]
    for (name, index), (colour, _) in zip(lines.items(), marks, strict=True):
        x = index[column].astype(float).sort_values()
        values = block.values.loc[x.index]
        lower, upper = (values[end].fillna(values.estimate).clip(low, high) for end in ("lower", "upper"))
        axes.fill_between(x, lower, upper, color=colour, alpha=0.2, linewidth=0)
        axes.plot(x, values.estimate, color=colour, label=plain(name, 40) or None)
    axes.set_ylim(low, high)
    axes.set_xlabel(plain(column), fontsize=9)
    axes.set_ylabel(f"estimate and {level} band", fontsize=9)
    axes.grid(axis="y", color="#e5e5e5")
    if (block.index[column].dropna() % 1).any():
        plain_ticks(axes.xaxis)
    else:
        whole_ticks(axes.xaxis)
    plain_ticks(axes.yaxis)
    add_legend(axes, 4)
