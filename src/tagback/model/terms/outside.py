"""What side experiments say about a parameter."""

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import log, square
from tagback.calculus.gamma import log_gamma
from tagback.errors import InputError
from tagback.model.terms.term import Binomial, Term
from tagback.study.consistency import first
from tagback.tables import Table


class Planted(Binomial):
    """Planted tags come back at the reporting rate."""

    def __init__(self, table: Table, reporting: Expr) -> None:
        self.table, frame = table, table.frame
        cells = frame.drop(columns=["planted", "returned"]).assign(data="planted")
        super().__init__(cells, frame.returned.to_numpy(), frame.planted.to_numpy(), reporting)

    def check(self) -> None:
        too_many = self.chance.equals(0) & (self.observed > 0)
        if (row := first(too_many | (self.chance.equals(1) & (self.observed < self.trials)))) is not None:
            raise self.table.error(row, "these counts are impossible at the reporting rate that the model fixes.")


class BetaEstimates(Term):
    """An estimate of a reporting rate is beta, with the true rate as its mean and the stated SE."""

    def __init__(self, cells: pd.DataFrame, estimate: Floats, se: Floats, mean: Expr, where: list[str]) -> None:
        self.cells, self.observed, self.se, self.mean, self.where = cells, estimate, se, mean, where
        self.spread = mean * (1 - mean) * mean.tape.given(lambda: 1 / self.se**2) - 1  # α + β

    def nll(self, observed: Expr) -> Expr:
        alpha, beta = self.mean * self.spread, (1 - self.mean) * self.spread
        constant = log_gamma(alpha) + log_gamma(beta) - log_gamma(self.spread)
        return constant - (alpha - 1) * log(observed) - (beta - 1) * log(1 - observed)

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return self.se**2

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        draws = generator.beta(mean * spread, (1 - mean) * spread, (count, len(mean))).T
        return np.clip(draws, np.finfo(float).tiny, 1 - np.finfo(float).eps)  # rounding alone can give 0 or 1

    def check(self) -> None:
        if (row := first(self.spread.is_constant & (self.spread.constant_part <= 0))) is not None:
            raise InputError(
                f"{self.where[row]}: this estimate is impossible at the reporting rate that the model fixes."
            )


class NormalEstimates(Term):
    """Estimates that are normal around the true values, with a known covariance."""

    def __init__(self, cells: pd.DataFrame, estimate: Floats, covariance: Floats, mean: Expr) -> None:
        self.cells, self.observed, self.covariance, self.mean = cells, estimate, covariance, mean
        self.spread = 0 * mean
        self.root = np.linalg.cholesky(covariance)
        self.whiten = sparse.csr_array(linalg.solve_triangular(self.root, np.eye(len(estimate)), lower=True))

    def nll(self, observed: Expr) -> Expr:
        constant: Floats = np.log(np.sqrt(2 * np.pi) * np.diag(self.root))
        return 0.5 * square((observed - self.mean).combine(self.whiten)) + constant

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return np.diag(self.covariance)

    def weights(self, mean: Floats, spread: Floats) -> Sparse:
        return sparse.csr_array(self.whiten.T @ self.whiten)

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        return np.asarray(mean[:, None] + self.root @ generator.standard_normal((count, len(mean))).T)


def shedding_estimates(table: Table, groups: list[str], means: dict[str, Expr]) -> NormalEstimates:
    """Retention and shedding from double tagging; the two of one row may be correlated."""
    frame = table.frame
    cells = pd.concat([frame[groups].assign(data=name) for name in means])
    estimate, se = (np.concatenate([frame[name + suffix].to_numpy() for name in means]) for suffix in ("", "_se"))
    correlation = np.eye(len(se))
    if "correlation" in frame:
        correlation += np.kron([[0, 1], [1, 0]], np.diag(frame.correlation))
    return NormalEstimates(cells, estimate, correlation * np.outer(se, se), concatenate(list(means.values())))
