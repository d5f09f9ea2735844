"""Values to report under one name."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.calculus import Expr
from tagback.model.where import distinct
from tagback.study.quantities import QUANTITIES, Link


@dataclass(frozen=True)
class Rows:
    name: str
    index: pd.DataFrame
    values: Expr
    lower: Floats
    upper: Floats
    link: Link  # the scale on which an interval is symmetric
    soft: bool = False  # whether a penalty keeps its bounds, which leaves a value just short of them
    width: slice | None = None  # for the shape of a curve: the unknowns that give each one's width

    @classmethod
    def derived(cls, name: str, index: pd.DataFrame, values: Expr) -> "Rows":
        """One row for each distinct index."""
        rows = distinct([index[column] for column in index], len(index))[0]
        return cls.listed(name, index.iloc[rows], values[rows])

    @classmethod
    def listed(cls, name: str, index: pd.DataFrame, values: Expr, bounds: tuple[float, float] | None = None) -> "Rows":
        """In this order, on which a design's saved run relies."""
        quantity = QUANTITIES[name]
        ends = (np.full(len(index), float(end)) for end in bounds or (quantity.lower, quantity.upper))
        return cls(name, index, values, next(ends), next(ends), quantity.interval_link)
