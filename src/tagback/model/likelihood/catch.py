"""Catch at age, each value with a known CV."""

import math

import numpy as np

from tagback.arrays import Floats, Sparse, diagonal_matrix, reciprocal_or_zero
from tagback.autodiff import Expr
from tagback.autodiff.functions import log, log1p, square
from tagback.autodiff.gamma import log_gamma
from tagback.model.likelihood.component import Component
from tagback.study.index import first_true
from tagback.tables import Table

CATCH_CV = "CV of the catch"  # the name of an input


class NormalCatch(Component):
    """Normal, with SD = cv · mean. A random draw can be negative."""

    starts = "abundance"

    def __init__(self, table: Table, mean: Expr) -> None:
        cells = table.frame.drop(columns=["catch", "cv"]).assign(data="catch")
        super().__init__(cells, table.frame.catch.to_numpy(), mean)
        self.table = table
        self.dispersion = self.input(CATCH_CV, table.frame.cv.to_numpy())
        self.fished = ~mean.equals(0)

    @property
    def cv(self) -> Floats:
        return self.inputs[CATCH_CV]

    def nll(self, observed: Expr) -> Expr:
        return self._nll(observed[self.fished], self.mean[self.fished], self.dispersion[self.fished])

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        return 0.5 * square((catch / mean - 1) / cv) + log(mean) + log(cv * math.sqrt(2 * math.pi))

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return (self.cv * mean) ** 2

    def information(self, mean: Floats, dispersion: Floats) -> Sparse:
        return diagonal_matrix((1 / self.cv**2 + 2) * reciprocal_or_zero(mean**2))

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(mean, self.cv * mean, (count, len(mean))).T

    def check(self) -> None:
        row = first_true(self.fished & (self.observed == 0))
        if row is not None:
            raise self.table.error(
                row,
                "a catch of 0 cannot have an error that is a share (cv) of its mean. If nothing was fished, fix F at 0 "
                "for that cell; if the catch was merely too small to show, delete the row.",
            )
        row = first_true(~self.fished & (self.observed > 0))
        if row is not None:
            raise self.table.error(
                row, "fish were caught where the model allows none: F, effort, a share or the coverage is 0 there."
            )


class LognormalCatch(NormalCatch):
    """Lognormal, with the same mean and CV."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        variance = log1p(square(cv))
        residual = log(catch) - log(mean) + variance / 2
        return 0.5 * square(residual) / variance + 0.5 * log(2 * math.pi * variance) + log(catch)

    def information(self, mean: Floats, dispersion: Floats) -> Sparse:
        return diagonal_matrix(reciprocal_or_zero(np.log1p(self.cv**2) * mean**2))

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        variance = np.log1p(self.cv**2)
        return (mean * generator.lognormal(-variance / 2, np.sqrt(variance), (count, len(mean)))).T


class GammaCatch(NormalCatch):
    """Gamma, with the same mean and CV: its shape is 1/cv²."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        shape = 1.0 / square(cv)
        constant = log_gamma(shape) - shape * log(shape)
        return shape * (catch / mean + log(mean)) - (shape - 1) * log(catch) + constant

    def information(self, mean: Floats, dispersion: Floats) -> Sparse:
        return self.weights(mean, dispersion)

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        return (mean * generator.gamma(1 / self.cv**2, self.cv**2, (count, len(mean)))).T


class MatchedCatch(NormalCatch):
    """For an abundance from each catch: it is matched exactly, and passes its CV on without touching the rates."""

    def _nll(self, catch: Expr, mean: Expr, cv: Expr) -> Expr:
        return 0.5 * square((mean / catch - 1) / cv)

    def information(self, mean: Floats, dispersion: Floats) -> Sparse:
        return self.weights(mean, dispersion)
