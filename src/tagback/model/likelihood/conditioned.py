"""Tag returns conditioned on recapture: given a release's returns in a step, where and by whom they were taken."""

from collections.abc import Mapping

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, reciprocal_or_zero
from tagback.autodiff import Expr, Inputs
from tagback.autodiff.functions import counted_log
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.parameter_set import ParameterSet

TOTALS = "returns in each step"  # the name of an input


class ConditionedReturns(TagReturns):
    """The split is multinomial, with shares p/Σp. Whatever acts alike on all of a step's cells drops out."""

    family = "conditioned"

    def __init__(self, layout: Layout, probabilities: Mapping[ReturnKind, Expr], parameters: ParameterSet) -> None:
        super().__init__(layout, probabilities, parameters)
        steps = len(layout.cells.steps)
        self.step = np.tile(np.arange(steps), len(layout.cells.kinds))
        sums = self.p.sum_by(self.step, steps)
        self.share = self.p / (sums + sums.equals(0).astype(float) + 1e-100)[self.step]
        self.mean = self.share * self.input(TOTALS, self.inputs_for(self.observed)[TOTALS])[self.step]
        parameters.at("dispersion", DesignRows(layout.releases))  # which is always 1 here
        self.dispersion_parameter = parameters["dispersion"]

    @property
    def fixed_totals(self) -> tuple[Ints, Floats]:
        return self.step, self.inputs[TOTALS]

    def inputs_for(self, returned: Floats) -> Inputs:
        return {TOTALS: np.bincount(self.step, self.counted(returned)).astype(float)}

    def conserving(self, change: Sparse) -> Sparse:
        """Every pattern multiplies whole steps, and so changes no share."""
        return sparse.csr_array(change.shape)

    def nll(self, observed: Expr) -> Expr:
        occupied = ~self.p.equals(0) & ~observed.equals(0)
        return -counted_log(self.share[occupied], observed[occupied])

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        totals = self.inputs[TOTALS]
        expected = np.maximum(mean, 0).reshape(-1, len(totals)).T
        shares = expected * reciprocal_or_zero(expected.sum(axis=1))[:, None]
        whole = np.floor(totals + 1e-9)
        drawn = generator.multinomial(whole.astype(int), shares, (count, len(whole)))
        return np.asarray((drawn + (totals - whole)[:, None] * shares).transpose(2, 1, 0).reshape(-1, count))
