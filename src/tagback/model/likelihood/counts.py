"""Tag returns as independent counts: Poisson, or negative binomial."""

from collections.abc import Mapping

import numpy as np

from tagback.arrays import Floats, reciprocal_or_zero
from tagback.autodiff import Expr, concatenate, inner
from tagback.autodiff.functions import counted_log, counted_log1p, log1p
from tagback.autodiff.gamma import log1p_ratio, log_factorial, log_rising
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.likelihood.component import NEAR_ZERO
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.parameter_set import ParameterSet


class IndependentReturns(TagReturns):
    """The variance is the parameter dispersion times the mean, or else mean + mean²/size.

    Either way, its own `dispersion` is the excess: variance/mean − 1.
    """

    family = "counts"

    def __init__(self, layout: Layout, probabilities: Mapping[ReturnKind, Expr], parameters: ParameterSet) -> None:
        super().__init__(layout, probabilities, parameters)
        self.mean = self.p * self.released[self.release]
        name = "size" if "size" in self.settings.parameters else "dispersion"
        counted = ~self.left_out
        steps = layout.counted_steps[counted[: len(layout.cells.steps)]]
        values = concatenate(parameters.at(name, DesignRows(steps, [kind.labels() for kind in layout.cells.kinds])))
        self.dispersion_parameter = parameters[name]
        if name == "size":
            self._size = values.placed_at(counted)
            self.dispersion = self.mean * (1.0 / values).placed_at(counted)
        else:
            self.dispersion = (values - 1).placed_at(counted)

    def nll(self, observed: Expr) -> Expr:
        """Poisson's, m − y log m + log y!, in a form that a negative binomial of size k changes smoothly.

        The first m becomes k log(1 + m/k), and m^y becomes m^y (1 + 1/k) (1 + 2/k) ··· / (1 + m/k)^y.
        """
        possible = ~self.mean.equals(0)
        y, m, m_over_k = observed[possible], self.mean[possible], self.dispersion[possible]
        occupied = ~y.equals(0)  # a cell that is known to be empty has only the first term
        y = y[occupied]
        parts = [-counted_log(m[occupied], y), log_factorial(y)]
        if not self.is_overdispersed:
            return concatenate([m, *parts])
        if self.dispersion_parameter.name == "size":
            k = self._size[possible]
            first = inner(k, log1p(m_over_k))
            inverse_k = 1.0 / k[occupied]
        else:
            first = inner(log1p_ratio(m_over_k), m)
            inverse_k = m_over_k[occupied] / (m[occupied] + NEAR_ZERO)
        return concatenate([first, *parts, counted_log1p(m_over_k[occupied], y), -log_rising(inverse_k, y)])

    def inflation(self, dispersion: Floats) -> Floats:
        return 1 + dispersion

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        """A negative binomial is Poisson with a mean that is drawn from a gamma distribution."""
        mean = np.maximum(mean, 0)
        varied = generator.gamma(mean * reciprocal_or_zero(dispersion), np.maximum(dispersion, 0), (count, len(mean)))
        return generator.poisson(np.where(dispersion > 1e-12, varied, mean)).T.astype(float)
