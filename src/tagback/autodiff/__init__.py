"""Automatic differentiation. Vectors record their arithmetic on a tape, and a program replays it with derivatives."""

from tagback.autodiff.expression import Expr, Tape, concatenate, distinct_elements, inner, sums_of_products, total
from tagback.autodiff.graph import Evaluation
from tagback.autodiff.inputs import Inputs, take_columns
from tagback.autodiff.program import Program

__all__ = [
    "Evaluation",
    "Expr",
    "Inputs",
    "Program",
    "Tape",
    "concatenate",
    "distinct_elements",
    "inner",
    "sums_of_products",
    "take_columns",
    "total",
]
