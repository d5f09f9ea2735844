"""What side experiments and other studies say about a parameter: planted tags, and external estimates."""

import numpy as np
import pandas as pd
from scipy import linalg, sparse

from tagback.arrays import Floats, Sparse
from tagback.autodiff import Expr
from tagback.autodiff.functions import log, square
from tagback.autodiff.gamma import log_gamma
from tagback.errors import InputError
from tagback.model.likelihood.component import Binomial, Component
from tagback.study.index import first_true
from tagback.tables import Table

REPORTING_SE = "SE of reporting"  # the name of an input


class PlantedTags(Binomial):
    """Planted tags come back at the reporting rate."""

    def __init__(self, table: Table, reporting: Expr) -> None:
        self.table, frame = table, table.frame
        cells = frame.drop(columns=["planted", "returned"]).assign(data="planted")
        super().__init__(cells, frame.returned.to_numpy(), frame.planted.to_numpy(), reporting)

    def check(self) -> None:
        too_many = self.chance.equals(0) & (self.observed > 0)
        too_few = self.chance.equals(1) & (self.observed < self.trials)
        row = first_true(too_many | too_few)
        if row is not None:
            raise self.table.error(row, "these counts are impossible at the reporting rate that the model fixes.")


class BetaEstimates(Component):
    """An estimate of a rate is beta, with the true rate as its mean and the stated SE. Its `dispersion` is α + β."""

    def __init__(
        self, cells: pd.DataFrame, estimate: Floats, se: Floats, mean: Expr, where: list[str], se_input: str
    ) -> None:
        super().__init__(cells, estimate, mean)
        self.where, self._se_input = where, se_input
        self.dispersion = mean * (1 - mean) / square(self.input(se_input, se)) - 1

    @property
    def se(self) -> Floats:
        return self.inputs[self._se_input]

    def nll(self, observed: Expr) -> Expr:
        alpha, beta = self.mean * self.dispersion, (1 - self.mean) * self.dispersion
        constant = log_gamma(alpha) + log_gamma(beta) - log_gamma(self.dispersion)
        return constant - (alpha - 1) * log(observed) - (beta - 1) * log(1 - observed)

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return self.se**2

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        draws = generator.beta(mean * dispersion, (1 - mean) * dispersion, (count, len(mean))).T
        return np.clip(draws, np.finfo(float).tiny, 1 - np.finfo(float).eps)  # rounding alone can give 0 or 1

    def check(self) -> None:
        row = first_true(self.dispersion.is_constant & (self.dispersion.constant_part <= 0))
        if row is not None:
            raise InputError(
                f"{self.where[row]}: this estimate is impossible at the reporting rate that the model fixes."
            )


class NormalEstimates(Component):
    """Estimates that are normal around the true values, with a known covariance."""

    def __init__(self, cells: pd.DataFrame, estimate: Floats, covariance: Floats, mean: Expr) -> None:
        super().__init__(cells, estimate, mean)
        self.covariance = covariance
        self._cholesky = np.linalg.cholesky(covariance)
        self._whitening = sparse.csr_array(linalg.solve_triangular(self._cholesky, np.eye(len(estimate)), lower=True))

    def nll(self, observed: Expr) -> Expr:
        constant: Floats = np.log(np.sqrt(2 * np.pi) * np.diag(self._cholesky))
        return 0.5 * square((observed - self.mean).combine(self._whitening)) + constant

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return np.diag(self.covariance)

    def weights(self, mean: Floats, dispersion: Floats) -> Sparse:
        return sparse.csr_array(self._whitening.T @ self._whitening)

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        return np.asarray(mean[:, None] + self._cholesky @ generator.standard_normal((count, len(mean))).T)
