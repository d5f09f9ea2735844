"""What every kind of data must be able to do."""

import math
from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr
from tagback.calculus.functions import counted_log, log, square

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


class Binomial(Term):
    """So many `trials` in each cell, with one `chance`."""

    def __init__(self, cells: pd.DataFrame, observed: Floats, trials: Floats, chance: Expr) -> None:
        self.cells, self.observed, self.trials, self.chance = cells, observed, trials, chance
        self._trials = chance.tape.given(lambda: self.trials)
        self.mean, self.spread = chance * self._trials, chance

    def nll(self, observed: Expr) -> Expr:
        return -counted_log(self.chance, observed) - counted_log(1 - self.chance, self._trials - observed)

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return mean * (1 - spread)

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        whole = self.trials.astype(int)
        successes = generator.binomial(whole, np.clip(spread, 0, 1), (count, len(mean)))
        return np.asarray((successes + (self.trials - whole) * spread).T)


def normal_nll(observed: Expr, mean: Expr, sd: Expr) -> Expr:
    return 0.5 * square((observed - mean) / sd) + log(sd) + 0.5 * math.log(2 * math.pi)


def reciprocal(values: Floats) -> Floats:
    """1/x, or 0 for a cell that cannot vary."""
    return np.divide(1, values, out=np.zeros_like(values), where=values > 1e-300)


def diagonal(values: Floats) -> Sparse:
    return sparse.csr_array(sparse.diags_array(values))
