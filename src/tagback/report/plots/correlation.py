"""The correlations of the estimated parameters."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from tagback.report.figures import plain
from tagback.report.plots.panel import Panel
from tagback.report.plots.residuals import heat_map

MOST_NAMES = 20  # beyond it, each parameter is named once for all its values


def correlation_panels(correlation: pd.DataFrame) -> list[Panel]:
    return [Panel("correlations of the estimates", partial(_draw, correlation), 4.2)] if len(correlation) > 1 else []


def _draw(correlation: pd.DataFrame, axes: Axes) -> None:
    heat_map(axes, correlation.to_numpy(), 1, "correlation")
    parameters = correlation.index.get_level_values(0)
    edges = np.array([*np.flatnonzero(~parameters.duplicated()), len(parameters)]) - 0.5
    for edge in edges[1:-1]:
        axes.axhline(edge, color="white", linewidth=1)
        axes.axvline(edge, color="white", linewidth=1)
    ticks: dict[float, str]
    if len(correlation) <= MOST_NAMES:
        ticks = {place: plain(name, 28) for place, name in enumerate(correlation.index.get_level_values(1))}
    else:
        ticks = _spaced((edges[1:] + edges[:-1]) / 2, list(parameters.unique()), len(parameters) / 24)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(list(ticks), list(ticks.values()))
    axes.tick_params(labelsize=7.5, length=0)
    axes.tick_params(axis="x", labelrotation=90)


def _spaced(places: np.ndarray, names: list[str], room: float) -> dict[float, str]:
    """Names too close to be read apart share a label."""
    ticks: dict[float, str] = {}
    for place, name in zip(places, names, strict=True):
        if ticks and place - max(ticks) < room:
            ticks[max(ticks)] += f", {name}"
        else:
            ticks[place] = name
    return {place: plain(label, 24) for place, label in ticks.items()}
