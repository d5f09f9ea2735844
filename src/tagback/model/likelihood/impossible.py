"""Why a model allows no return in some cell, and what to do about one that came all the same."""

import numpy as np

from tagback.model.equations.dynamics import effort
from tagback.model.equations.movement import moves_in
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.study.settings import Settings


def why_impossible(layout: Layout, settings: Settings, kind: ReturnKind, step: int) -> str:
    """`step` is one of the cells' steps."""
    data = layout.data
    rows = np.flatnonzero(layout.cell_of_step == step).tolist()
    if not rows:
        return "by then the study has ended, or max_days have passed"
    fisheries = [kind.fishery] if kind.fishery else data.fisheries
    if not any(effort(layout.tagged, settings.seasons, name)[rows].any() for name in fisheries):
        return (
            "under its timing, they were not fished at any time between their release and the end of that "
            f"{data.span.counting.unit}. List the seasons in timing as they lie in the year"
        )
    areas = [kind.area] if kind.area else data.areas.of_fishery(kind.fishery)
    if data.areas.named and _within_reach(layout, settings, rows).isdisjoint(areas):
        return _too_far(layout, settings, rows)
    return "coverage is 0 unless the model sets it" if kind.observed else "a rate is fixed at 0 or 1"


def _moves(layout: Layout, settings: Settings, row: int) -> int:
    """How many times a fish can have moved when it is fished in this step."""
    steps = layout.tagged
    if settings.movement_timing == "continuous":
        return len(layout.data.areas.names)
    so_far = np.arange(len(steps)) < (row + 1 if settings.movement_timing == "start" else row)
    return int((moves_in(steps, settings.movement_timing) & so_far & (steps.group == steps.group[row])).sum())


def _within_reach(layout: Layout, settings: Settings, rows: list[int]) -> set[str]:
    reached: set[str] = set()
    for row in rows:
        areas = {layout.tagged.labels.release_area[row]}
        for _ in range(min(_moves(layout, settings, row), len(layout.data.areas.names))):
            areas |= {to_area for area, to_area in layout.data.areas.routes if area in areas}
        reached |= areas
    return reached


def _too_far(layout: Layout, settings: Settings, rows: list[int]) -> str:
    timing, unit = settings.movement_timing, layout.data.span.calendar.unit
    if any(_moves(layout, settings, row) for row in rows):
        otherwise = "" if timing == "continuous" else ', or use movement_timing = "continuous"'
        return (
            "they cannot have come that far from their area of release, since fish move only between neighbours. "
            f"Check the areas and the table of neighbours{otherwise}"
        )
    mixing = "{ periods = 1 }" if unit == "period" else "1"
    return (
        f'with movement_timing = "{timing}", these fish cannot leave their area in the {unit} of their release. Use '
        f'movement_timing = "continuous", or leave that {unit} out with mixing = {mixing} and '
        'mixing_returns = "ignored"'
    )
