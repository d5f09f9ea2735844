"""The random effects by which true values differ from one replicate to the next."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.autodiff import Inputs
from tagback.design.file.variation import Variation
from tagback.errors import InputError, suggestion
from tagback.model.parameters.parameter import Parameter
from tagback.study.index import label_keys

# The labels that tell one walk from another, and the time along it. Independent effects are all at time 0.
Level: TypeAlias = tuple[tuple[str, ...], float]


class TrueEffects:
    """Several inputs may need the effect of one level, such as a year: the true model's, and the fitted rows' truth."""

    def __init__(self, variations: Mapping[str, Variation]) -> None:
        self._variations = variations
        self._levels: dict[str, dict[Level, int]] = {name: {} for name in variations}
        self._levels_of_inputs: dict[str, dict[str, Ints]] = {name: {} for name in variations}

    def add(self, parameter: Parameter) -> Ints:
        """Note that a true parameter takes effects, if it does. Returns the level of each of its design rows."""
        design_data, source = parameter.design_data, parameter.setting.source
        if not source or not source.effects_input or not len(design_data):
            return np.zeros(len(design_data.cell_of_row), np.int64)
        of_rows = self._numbered(parameter.name, design_data.rows)
        of_cells = np.empty(len(design_data), np.int64)
        of_cells[design_data.cell_of_row] = of_rows
        self._levels_of_inputs[parameter.name][source.effects_input] = of_cells
        return of_rows

    def draw(self, variations: Mapping[str, Variation], generator: np.random.Generator, count: int) -> Inputs:
        """The inputs for so many replicates, with the SDs of these variations."""
        inputs: dict[str, Floats] = {}
        for name, variation in variations.items():
            effects = generator.normal(0, variation.sd, (len(self._levels[name]), count))
            if variation.axis:
                effects = _as_walks(effects, self._levels[name])
            inputs |= {key: effects[levels] for key, levels in self._levels_of_inputs[name].items()}
        return inputs

    def _numbered(self, name: str, rows: pd.DataFrame) -> Ints:
        """Each row's level. They are numbered as they first appear."""
        variation = self._variations[name]
        keys = {column: label_keys(rows, column).tolist() for column in variation.columns}
        for column, labels in keys.items():
            if "" in labels:
                hint = suggestion(column, [other for other in rows if rows[other].notna().all()])
                raise InputError(f"{variation.where}: {name} cannot vary by '{column}' in this design. {hint}")
        times = np.zeros(len(rows))
        for column, steps in variation.axis.items():
            times += steps * pd.to_numeric(rows[column], errors="coerce").to_numpy(float)
            if np.isnan(times).any():
                raise InputError(f"{variation.where}: a walk must run along a number, which {column} is not.")
        across = [labels for column, labels in keys.items() if column not in variation.axis]
        levels = [(tuple(labels[row] for labels in across), time) for row, time in enumerate(times.tolist())]
        numbers = self._levels[name]
        return np.array([numbers.setdefault(level, len(numbers)) for level in levels], np.int64)


def _as_walks(steps: Floats, levels: Mapping[Level, int]) -> Floats:
    """As in a fitted model, a walk starts at 0, and a step's variance grows with the time that it spans."""
    effects = np.zeros_like(steps)
    latest: dict[tuple[str, ...], tuple[int, float]] = {}
    for (walk, time), row in sorted(levels.items()):
        if walk in latest:
            row_before, time_before = latest[walk]
            effects[row] = effects[row_before] + np.sqrt(time - time_before) * steps[row]
        latest[walk] = row, time
    return effects
