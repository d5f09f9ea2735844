"""The random effects by which a true value differs from one replicate to the next."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design.file.variation import Variation
from tagback.errors import InputError, suggestion
from tagback.study.parameter import label_keys


class Effects:
    """`drawn` has a row for each level that has been asked for, and a column for each replicate."""

    def __init__(self, name: str, variation: Variation) -> None:
        self.name, self.variation = name, variation
        self.apart = [column for column in variation.columns if column not in variation.axis]
        self._levels: dict[tuple[tuple[str, ...], float], int] = {}
        self.clear()

    @property
    def is_drawn(self) -> bool:
        return self.drawn.size > 0

    def clear(self) -> None:
        self.drawn: Floats = np.empty((0, 0))

    def levels(self, places: pd.DataFrame) -> Ints:
        keys = {column: label_keys(places, column).tolist() for column in self.variation.columns}
        for column in (column for column, labels in keys.items() if "" in labels):
            hint = suggestion(column, [it for it in places if places[it].notna().all()])
            raise InputError(f"{self.variation.where}: {self.name} cannot vary by '{column}' in this design. {hint}")
        time = np.zeros(len(places))
        for column, steps in self.variation.axis.items():
            time += steps * pd.to_numeric(places[column], errors="coerce").to_numpy(float) if len(places) else 0
            if np.isnan(time).any():
                raise InputError(f"{self.variation.where}: a walk must run along a number, which {column} is not.")
        levels = ((tuple(keys[it][row] for it in self.apart), at) for row, at in enumerate(time.tolist()))
        return np.array([self._levels.setdefault(level, len(self._levels)) for level in levels], np.int64)

    def draw(self, sd: float, generator: np.random.Generator, count: int) -> None:
        """As in a fitted model, a walk starts at 0, and a step's variance grows with the time that it spans."""
        drawn = self.drawn = generator.normal(0, sd, (len(self._levels), count))
        last: dict[tuple[str, ...], tuple[int, float]] = {}
        for (walk, time), row in sorted(self._levels.items()) if self.variation.axis else []:
            if walk in last:
                before, then = last[walk]
                drawn[row] = drawn[before] + np.sqrt(time - then) * drawn[row]
            else:
                drawn[row] = 0
            last[walk] = row, time
