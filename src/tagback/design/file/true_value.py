"""One parameter of a design's truth, in the form in which a model takes its fixed values."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.shape import is_special
from tagback.design.file.values import Lookup
from tagback.study.growth import LENGTH
from tagback.study.parameter import FixedValues
from tagback.study.quantities import PARAMETERS


@dataclass(frozen=True)
class TrueValue:
    """A `ValueSource`. Its numbers become an input of the tape, except those that belong to the plan's shape."""

    name: str
    lookup: Lookup
    grows: bool
    listed_by: tuple[str, ...] = ()  # columns by which it is reported, even if it does not depend on them
    effects_input: str | None = None
    is_checked: bool = True  # whether a gap, or an entry that goes unused, is refused

    @property
    def columns(self) -> list[str]:
        return [*self.lookup.columns, *self.listed_by]

    @property
    def length_blocks(self) -> Floats:
        return self.lookup.starts if self.grows and LENGTH in self.lookup.columns else np.zeros(0)

    def at(self, cells: pd.DataFrame) -> FixedValues:
        default = PARAMETERS[self.name].default
        values = self.lookup.require(cells, default) if self.is_checked else self.lookup.find(cells, default)
        varies = self.listed_by or len(self.length_blocks) or (values != values[0]).any()
        columns = [column for column in cells.columns if column in self.columns] if varies else []
        position = np.where(is_special(self.name, values), -1, self.lookup.which(cells))
        return FixedValues(values, dict.fromkeys(columns, np.ones(len(cells), bool)), self.lookup.numbers, position)
