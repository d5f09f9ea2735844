"""A component of the likelihood: what every kind of data must be able to do."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from copy import copy
from typing import ClassVar, Literal, Self

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask, Sparse, diagonal_matrix, reciprocal_or_zero
from tagback.autodiff import Expr, Inputs
from tagback.autodiff.functions import counted_log
from tagback.model.parameters.parameter import Parameter

NEAR_ZERO = 1e-60  # added to a divisor that may be 0


class Component(ABC):
    """Some observed numbers and their distribution. Methods are given the values of `mean` and `dispersion`."""

    # Which parameters' starting values are scaled to match these data. By default it is any that they depend on.
    starts: ClassVar[Literal["any", "fishing", "abundance", "nothing"]] = "any"
    # A parameter that moves the variances and not the means.
    dispersion_parameter: Parameter | None = None
    # Its part of a whole data set, which the model sets.
    rows: slice

    def __init__(self, cells: pd.DataFrame, observed: Floats, mean: Expr) -> None:
        self.cells = cells  # a row for each number; its column `data` names the kind
        self.observed, self.mean = observed, mean
        self.dispersion = mean.lift(0)  # whatever else the distribution needs, one value for each cell
        self.constraints = mean[:0]  # values that must not be positive
        self.inputs: Mapping[str, Floats] = {}

    @abstractmethod
    def nll(self, observed: Expr) -> Expr:
        """Parts that add up to the negative log-likelihood."""

    @abstractmethod
    def variance(self, mean: Floats, dispersion: Floats) -> Floats: ...

    @abstractmethod
    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        """Random data sets, one in each column."""

    @property
    def name(self) -> str:
        return str(self.cells.data.iloc[0])

    @property
    def sample_size(self) -> float:
        """What it adds to n in AICc."""
        return len(self.observed)

    @property
    def is_remainder(self) -> Mask:
        """The cells that only make up a fixed total, as the fish that never came back do."""
        return np.zeros(len(self.observed), bool)

    def inflation(self, dispersion: Floats) -> Floats:
        """How many times each cell's variance is what it would be without overdispersion."""
        return np.ones(len(dispersion))

    def weights(self, mean: Floats, dispersion: Floats) -> Sparse:
        """The inverse of the cells' covariance."""
        return diagonal_matrix(reciprocal_or_zero(self.variance(mean, dispersion)))

    def information(self, mean: Floats, dispersion: Floats) -> Sparse:
        """The Fisher information about the means: more than the weights if the variance tells of them too."""
        return self.weights(mean, dispersion)

    def check(self) -> None:  # noqa: B027
        """Refuse observations that the model makes impossible."""

    def input(self, name: str, values: Floats) -> Expr:
        """Known numbers, such as sample sizes, that a design may change. Their present values are in `inputs`."""
        self.inputs = {**self.inputs, name: values}
        return self.mean.tape.constant_or_input(name, values)

    def with_inputs(self, inputs: Inputs) -> Self:
        other = copy(self)
        other.inputs = {name: inputs.get(name, values) for name, values in self.inputs.items()}
        return other


class Binomial(Component):
    """Binomial counts. Their `dispersion` is the `chance` of a success, which the variance needs."""

    def __init__(self, cells: pd.DataFrame, observed: Floats, trials: Floats, chance: Expr) -> None:
        super().__init__(cells, observed, chance)
        self._trials = self.input(trials_of(self.name), trials)
        self.mean = chance * self._trials
        self.chance = self.dispersion = chance

    @property
    def trials(self) -> Floats:
        return self.inputs[trials_of(self.name)]

    def nll(self, observed: Expr) -> Expr:
        return -counted_log(self.chance, observed) - counted_log(1 - self.chance, self._trials - observed)

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return mean * (1 - dispersion)

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        whole = self.trials.astype(int)
        successes = generator.binomial(whole, np.clip(dispersion, 0, 1), (count, len(mean)))
        return np.asarray((successes + (self.trials - whole) * dispersion).T)


def trials_of(kind_of_data: str) -> str:
    """The name of the input that holds a binomial's trials."""
    return f"trials of {kind_of_data}"
