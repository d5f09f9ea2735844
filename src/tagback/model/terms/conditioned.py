"""Tag returns conditioned on recapture: given a release's returns in a step, where and by whom they were taken."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse
from tagback.calculus import Expr
from tagback.calculus.functions import counted_log
from tagback.model.cells import Kind
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.terms.returns import Returns
from tagback.model.terms.term import reciprocal
from tagback.model.where import Where


class Conditioned(Returns):
    """The split is multinomial, with shares m/Σm. Whatever acts alike on all of a step's cells drops out."""

    family = "conditioned"

    def __init__(self, layout: Layout, probabilities: Mapping[Kind, Expr], parameters: Parameters) -> None:
        super().__init__(layout, probabilities, parameters)
        steps = len(layout.cells.lives)
        self.step = np.tile(np.arange(steps), len(layout.cells.kinds))
        whole = self.p.sum_by(self.step, steps)
        self.share = self.p / (whole + whole.equals(0).astype(float) + 1e-100)[self.step]
        self.mean, self.spread = self.share * self.p.tape.given(lambda: self.totals)[self.step], self.p.lift(0)
        parameters.at("dispersion", Where(layout.releases))
        self.scatter = parameters["dispersion"]

    @property
    def totals(self) -> Floats:
        return np.bincount(self.step, self.observed).astype(float)

    @property
    def fixed_totals(self) -> tuple[Ints, Floats]:
        return self.step, self.totals

    def conserving(self, change: Sparse) -> Sparse:
        """Every pattern multiplies whole steps, and so changes no share."""
        return sparse.csr_array(change.shape)

    def nll(self, observed: Expr) -> Expr:
        possible = ~self.p.equals(0)
        return -counted_log(self.share[possible], observed[possible])

    def inflation(self, spread: Floats) -> Floats:
        return np.ones(len(spread))

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        expected = np.maximum(mean, 0).reshape(-1, len(self.totals)).T
        shares = expected * reciprocal(expected.sum(axis=1))[:, None]
        whole = np.floor(self.totals + 1e-9)
        drawn = generator.multinomial(whole.astype(int), shares, (count, len(whole)))
        return np.asarray((drawn + (self.totals - whole)[:, None] * shares).transpose(2, 1, 0).reshape(-1, count))
