"""The option `classes`, which groups the releases by classes of a number such as their length."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.errors import InputError
from tagback.records.options.by_column import is_finite_number, rules_by_column
from tagback.records.reading.input_table import InputTable
from tagback.records.record_frame import set_aside

ROUNDING = 1e-9  # of a class's width, so that 0.3 falls in the class that starts at 3 × 0.1
DECIMALS = 9  # of a midpoint


@dataclass(frozen=True)
class NumericClasses:
    """Classes of one width, or between given edges.

    Each holds the values from its lower edge to below its upper one, and is named by its midpoint.
    """

    width: float | None
    edges: tuple[float, ...] = ()

    @classmethod
    def parse(cls, given: Any, where: str) -> Self:
        if is_finite_number(given) and given > 0:
            return cls(float(given))
        edges = list(given) if pd.api.types.is_list_like(given) and not isinstance(given, Mapping) else []
        if len(edges) < 2 or not all(map(is_finite_number, edges)) or (np.diff(edges) <= 0).any():
            raise InputError(f"{where}: must be a width above 0, or finite rising edges such as [300, 450, 900].")
        return cls(None, tuple(map(float, edges)))

    def midpoints(self, values: Floats) -> Floats:
        """The midpoint of each value's class; NaN outside the edges."""
        if self.width:
            return np.round((np.floor(values / self.width + ROUNDING) + 0.5) * self.width, DECIMALS)
        midpoints = np.round(np.add(self.edges[:-1], self.edges[1:]) / 2, DECIMALS)
        return np.array([np.nan, *midpoints, np.nan])[np.searchsorted(self.edges, values, side="right")]

    def add_to(self, records: pd.DataFrame, name: str, input_table: InputTable, position: int) -> None:
        """Give the records the column `name`, with the class of each one's value. Those without one are set aside."""
        input_table.mark_used(position)
        values = input_table.measurements(position)
        records[name] = self.midpoints(values)
        set_aside(records, np.isnan(values), f"no usable {name}")
        set_aside(records, records[name].isna(), f"{name} outside the classes")


def parse_classes(given: object) -> dict[str, NumericClasses]:
    rules = rules_by_column(given, "classes", "{ length = 50 }")
    return {column: NumericClasses.parse(rule, f"classes {column}") for column, rule in rules.items()}
