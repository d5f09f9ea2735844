"""Tag returns as independent counts: Poisson, or negative binomial with variance mean · (1 + spread)."""

from collections.abc import Mapping

import numpy as np

from tagback.arrays import Floats
from tagback.calculus import Expr, concatenate, inner
from tagback.calculus.functions import counted_log, counted_log1p, log1p
from tagback.calculus.gamma import log1p_ratio, log_factorial, log_rising
from tagback.model.cells import Kind
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.terms.returns import Returns
from tagback.model.terms.term import NEAR_ZERO, reciprocal
from tagback.model.where import Where


class Counts(Returns):
    """With `dispersion` the variance is dispersion · mean. With `size` it is mean + mean²/size."""

    family = "counts"

    def __init__(self, layout: Layout, probabilities: Mapping[Kind, Expr], parameters: Parameters) -> None:
        super().__init__(layout, probabilities, parameters)
        self.mean = self.p * self.released[self.release]
        name = "size" if "size" in self.settings.parameters else "dispersion"
        counted = np.flatnonzero(~self.left_out)
        places = Where(
            layout.counted_steps[~self.left_out[: len(layout.cells.lives)]], [it.labels() for it in layout.cells.kinds]
        )
        values, self.scatter = concatenate(parameters.at(name, places)), parameters[name]
        if name == "size":
            self._size = values.sum_by(counted, len(self.mean))
            self.spread = self.mean * (values.lift(1) / values).sum_by(counted, len(self.mean))
        else:
            self.spread = (values - 1).sum_by(counted, len(self.mean))

    def nll(self, observed: Expr) -> Expr:
        """Poisson's, m − y log m + log y!, in a form that a negative binomial of size k changes smoothly.

        The first m becomes k log(1 + m/k), and m^y becomes m^y (1 + 1/k) (1 + 2/k) ··· / (1 + m/k)^y.
        """
        possible = ~self.mean.equals(0)
        y, m, spread = observed[possible], self.mean[possible], self.spread[possible]
        parts = [-counted_log(m, y), log_factorial(y)]
        if not self.is_overdispersed:
            return concatenate([m, *parts])
        if self.scatter.name == "size":
            k = self._size[possible]
            first, inverse_size = inner(k, log1p(spread)), k.lift(1) / k
        else:
            first, inverse_size = inner(log1p_ratio(spread), m), spread / (m + NEAR_ZERO)
        return concatenate([first, *parts, counted_log1p(spread, y), -log_rising(inverse_size, y)])

    def inflation(self, spread: Floats) -> Floats:
        return 1 + spread

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        mean = np.maximum(mean, 0)
        varied = generator.gamma(mean * reciprocal(spread), np.maximum(spread, 0), (count, len(mean)))
        return generator.poisson(np.where(spread > 1e-12, varied, mean)).T.astype(float)
