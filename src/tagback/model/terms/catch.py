"""Catch at age, each value with a known CV."""

import math

import numpy as np

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr
from tagback.calculus.functions import exp, log, log1p, square
from tagback.calculus.gamma import log_gamma
from tagback.model.terms.term import Term, diagonal, normal_nll, reciprocal
from tagback.study.consistency import first
from tagback.tables import Table


class NormalCatch(Term):
    """Normal, with SD = cv · mean. A random draw can be negative."""

    def __init__(self, table: Table, mean: Expr) -> None:
        self.table, self.mean = table, mean
        self.cells = table.frame.drop(columns=["catch", "cv"]).assign(data="catch")
        self.observed, self.cv = table.frame.catch.to_numpy(), table.frame.cv.to_numpy()
        self.spread = mean.tape.given(lambda: self.cv)
        self.fished = ~mean.equals(0)

    def nll(self, observed: Expr) -> Expr:
        return self._nll(observed[self.fished], self.mean[self.fished], self.spread[self.fished])

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        return 0.5 * square((catch / mean - 1) / cv) + log(mean) + log(cv * math.sqrt(2 * math.pi))

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return (self.cv * mean) ** 2

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return diagonal((1 / self.cv**2 + 2) * reciprocal(mean**2))

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(mean, self.cv * mean, (count, len(mean))).T

    def check(self) -> None:
        if (row := first(self.fished & (self.observed == 0))) is not None:
            raise self.table.error(
                row,
                "a catch of 0 cannot have an error that is a share (cv) of its mean. If nothing was fished, fix F at 0 "
                "for that cell; if the catch was merely too small to show, delete the row.",
            )
        if (row := first(~self.fished & (self.observed > 0))) is not None:
            raise self.table.error(
                row, "fish were caught where the model allows none: F, effort, a share or the coverage is 0 there."
            )


class LognormalCatch(NormalCatch):
    """Lognormal, with the same mean and CV."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        variance = log1p(square(cv))
        return normal_nll(log(catch), log(mean) - variance / 2, exp(log(variance) / 2)) + log(catch)

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return diagonal(reciprocal(np.log1p(self.cv**2) * mean**2))

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        variance = np.log1p(self.cv**2)
        return (mean * generator.lognormal(-variance / 2, np.sqrt(variance), (count, len(mean)))).T


class GammaCatch(NormalCatch):
    """Gamma, with the same mean and CV: its shape is 1/cv²."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        shape = cv.lift(1) / square(cv)
        constant = log_gamma(shape) - shape * log(shape)
        return shape * (catch / mean + log(mean)) - (shape - 1) * log(catch) + constant

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return self.weights(mean, spread)

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        return (mean * generator.gamma(1 / self.cv**2, self.cv**2, (count, len(mean)))).T


class MatchedCatch(NormalCatch):
    """For an abundance from each catch: it is matched exactly, and passes its CV on without touching the rates."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        return 0.5 * square((mean / catch - 1) / cv)

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return self.weights(mean, spread)
