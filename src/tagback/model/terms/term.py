"""What every kind of data must be able to do."""

import math
from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr
from tagback.calculus.functions import log, square

NEAR_ZERO = 1e-60


class Term(ABC):
    """Some observed numbers and their distribution. Methods are given the values of `mean` and `spread`."""

    cells: pd.DataFrame  # a row for each number; its column `data` names the kind
    observed: Floats
    mean: Expr
    spread: Expr  # whatever else the distribution needs, one value for each cell

    @abstractmethod
    def nll(self, observed: Expr) -> Expr:
        """Parts that add up to the negative log-likelihood."""

    @abstractmethod
    def variance(self, mean: Floats, spread: Floats) -> Floats: ...

    @abstractmethod
    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        """Random data sets, one in each column."""

    @property
    def name(self) -> str:
        return str(self.cells.data.iloc[0])

    def weights(self, mean: Floats, spread: Floats) -> Sparse:
        """The inverse of the cells' covariance."""
        return diagonal(reciprocal(self.variance(mean, spread)))

    def information(self, mean: Floats, spread: Floats) -> Sparse:
        """The Fisher information about the means: more than the weights if the variance tells of them too."""
        return self.weights(mean, spread)

    def check(self) -> None:  # noqa: B027
        """Refuse observations that the model makes impossible."""


def normal_nll(observed: Expr, mean: Expr, sd: Expr) -> Expr:
    return 0.5 * square((observed - mean) / sd) + log(sd) + 0.5 * math.log(2 * math.pi)


def reciprocal(values: Floats) -> Floats:
    """1/x, or 0 for a cell that cannot vary."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 1e-300)


def diagonal(values: Floats) -> Sparse:
    return sparse.csr_array(sparse.diags_array(values))
