"""The random effects by which a true value differs from one replicate to the next."""

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design.file.variation import Variation
from tagback.errors import InputError, suggestion
from tagback.study.parameter import label_keys

ORDERED = ("year", "period", "age", "cohort", "elapsed")  # a walk runs along the steps, or else the first of these


class Effects:
    """`drawn` has a row for each level that has been asked for, and a column for each replicate."""

    def __init__(self, name: str, variation: Variation) -> None:
        self.name, self.variation = name, variation
        self.along = [column for column in ORDERED if column in variation.columns and variation.walks]
        self.along = self.along[: 2 if self.along[:2] == ["year", "period"] else 1]
        self.apart = [column for column in variation.columns if column not in self.along]
        if variation.walks and not self.along:
            raise InputError(f"{variation.where}: a walk must run along one of {', '.join(ORDERED)}.")
        self._levels: dict[tuple[tuple[str, ...], tuple[int, ...]], int] = {}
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
        levels = (
            (tuple(keys[it][row] for it in self.apart), tuple(int(keys[it][row]) for it in self.along))
            for row in range(len(places))
        )
        return np.array([self._levels.setdefault(level, len(self._levels)) for level in levels], np.int64)

    def draw(self, sd: float, generator: np.random.Generator, count: int) -> None:
        """A walk starts at 0."""
        self.drawn = generator.normal(0, sd, (len(self._levels), count))
        last: dict[tuple[str, ...], int] = {}
        for (walk, _), row in sorted(self._levels.items()) if self.variation.walks else []:
            self.drawn[row] = self.drawn[last[walk]] + self.drawn[row] if walk in last else 0
            last[walk] = row
