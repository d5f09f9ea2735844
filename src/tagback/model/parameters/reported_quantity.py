"""The values that a model reports under one name, such as F in each year."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.autodiff import Expr
from tagback.study.index import distinct_rows
from tagback.study.quantities import QUANTITIES, Link


@dataclass(frozen=True)
class ReportedQuantity:
    """It has a value and two bounds for each row of its `index`."""

    name: str
    index: pd.DataFrame
    values: Expr
    lower: Floats
    upper: Floats
    link: Link  # the scale on which an interval is symmetric
    is_constrained: bool = False  # whether a penalty keeps its bounds, which leaves a value just short of them
    curve_width: slice | None = None  # for the shape of a curve: the unknowns that give each one's width

    @classmethod
    def without_repeats(cls, name: str, index: pd.DataFrame, values: Expr) -> Self:
        """One row for each distinct index, in sorted order."""
        rows, _ = distinct_rows([index[column] for column in index], len(index))
        return cls.as_given(name, index.iloc[rows], values[rows])

    @classmethod
    def as_given(cls, name: str, index: pd.DataFrame, values: Expr, bounds: tuple[float, float] | None = None) -> Self:
        """All the rows in this order, on which a design's saved run relies."""
        quantity = QUANTITIES[name]
        lower, upper = bounds or (quantity.lower, quantity.upper)
        ones = np.ones(len(index))
        return cls(name, index, values, lower * ones, upper * ones, quantity.interval_link)

    def __len__(self) -> int:
        return len(self.values)
