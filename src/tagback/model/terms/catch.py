"""Catch at age, each value with a known CV."""

import numpy as np
from scipy import special

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr
from tagback.calculus.functions import log, square
from tagback.model.terms.term import Term, diagonal, normal_nll, reciprocal
from tagback.study.consistency import first
from tagback.tables import Table


class NormalCatch(Term):
    """Normal, with SD = cv · mean. A random draw can be negative."""

    def __init__(self, table: Table, mean: Expr) -> None:
        self.table, self.mean = table, mean
        self.cells = table.frame.drop(columns=["catch", "cv"]).assign(data="catch")
        self.observed, self.cv = table.frame.catch.to_numpy(), table.frame.cv.to_numpy()
        self.spread = mean.lift(self.cv)
        self.fished = ~mean.equals(0)

    def nll(self, observed: Expr) -> Expr:
        return self._nll(observed[self.fished], self.mean[self.fished], self.cv[self.fished])

    def _nll(self, catch: Expr, mean: Expr, cv: Floats) -> Expr:
        constant: Floats = np.log(cv * np.sqrt(2 * np.pi))
        return 0.5 * square((catch / mean - 1) / cv) + log(mean) + constant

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

    def _nll(self, catch: Expr, mean: Expr, cv: Floats) -> Expr:
        variance = np.log1p(cv**2)
        return normal_nll(log(catch), log(mean) - variance / 2, mean.lift(np.sqrt(variance))) + log(catch)

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return diagonal(reciprocal(np.log1p(self.cv**2) * mean**2))

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        variance = np.log1p(self.cv**2)
        return (mean * generator.lognormal(-variance / 2, np.sqrt(variance), (count, len(mean)))).T


class GammaCatch(NormalCatch):
    """Gamma, with the same mean and CV: its shape is 1/cv²."""

    def _nll(self, catch: Expr, mean: Expr, cv: Floats) -> Expr:
        shape = 1 / cv**2
        constant: Floats = special.gammaln(shape) - shape * np.log(shape)
        return shape * (catch / mean + log(mean)) - (shape - 1) * log(catch) + constant

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return self.weights(mean, spread)

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        return (mean * generator.gamma(1 / self.cv**2, self.cv**2, (count, len(mean)))).T


class MatchedCatch(NormalCatch):
    """For an abundance from each catch: it is matched exactly, and passes its CV on without touching the rates."""

    def _nll(self, catch: Expr, mean: Expr, cv: Floats) -> Expr:
        return 0.5 * square((mean / catch - 1) / cv)

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        return self.weights(mean, spread)
