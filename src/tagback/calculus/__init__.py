"""Vectors that record their arithmetic, so that one statement of a model yields its exact derivatives."""

from tagback.calculus.expression import Expr, Tape, alike, concatenate, inner, sums_of_products, total
from tagback.calculus.program import Point, Program

__all__ = ["Expr", "Point", "Program", "Tape", "alike", "concatenate", "inner", "sums_of_products", "total"]
