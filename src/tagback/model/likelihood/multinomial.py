"""Tag returns as multinomial for each release, or Dirichlet-multinomial with overdispersion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, dot, indicator_matrix
from tagback.autodiff import Expr, concatenate
from tagback.autodiff.functions import counted_log, infinite_if_negative, level_off
from tagback.autodiff.gamma import log_rising
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.likelihood.component import NEAR_ZERO
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.parameter_set import ParameterSet

# A release of N fish cannot vary more than N times as much as a multinomial. So for tiny releases the correlation
# among fish, (dispersion − 1)/(N − 1), levels off from the first value towards the second.
CORRELATION_KNEE, CORRELATION_CEILING = 0.8, 0.9


class MultinomialReturns(TagReturns):
    """The cells of returns, and then each release's fish that never came back. Its `dispersion` is that correlation."""

    family = "multinomial"

    def __init__(self, layout: Layout, probabilities: Mapping[ReturnKind, Expr], parameters: ParameterSet) -> None:
        super().__init__(layout, probabilities, parameters)
        releases = len(self.N)
        self.group = np.concatenate([self.release, np.arange(releases)])
        self.cells = pd.concat([self.cells, layout.cells.releases.assign(data="never_returned")], ignore_index=True)
        self.observed = self.counted(layout.cells.returned)
        never_returned = 1 - self.p.sum_by(self.release, releases)
        self.p = concatenate([self.p, never_returned])
        self.mean = self.p * self.released[self.group]

        # In Brownie's form only fish that never came back keep the sum of p below 1. If none, a constraint must.
        self._all_came_back = (self.observed[-releases:] == 0) & (self.settings.type == "brownie")
        self.constraints = -never_returned[self._all_came_back]

        (dispersion,) = parameters.at("dispersion", DesignRows(layout.releases))
        self.dispersion_parameter = parameters["dispersion"]
        several = self.N > 1
        per_other_fish = (1.0 / (self.released[several] - 1)).placed_at(several)
        self.correlation = level_off((dispersion - 1) * per_other_fish, CORRELATION_KNEE, CORRELATION_CEILING)
        self.dispersion = self.correlation[self.group]

    @property
    def fixed_totals(self) -> tuple[Ints, Floats]:
        return self.group, self.N

    def counted(self, returned: Floats) -> Floats:
        returned = super().counted(returned)
        by_release = indicator_matrix(self.release, np.arange(len(returned)), (len(self.N), len(returned)))
        return np.concatenate([returned, np.maximum(self.N - dot(by_release, returned).T, 0).T])

    def conserving(self, change: Sparse) -> Sparse:
        """What the returns gain, the fish that never came back lose."""
        count = len(self.group)
        to_never_returned = indicator_matrix(np.arange(count), len(self.release) + self.group, (count, count))
        return sparse.csr_array(change - change @ to_never_returned)

    def nll(self, observed: Expr) -> Expr:
        occupied = ~self.p.equals(0) & ~observed.equals(0)
        p, R, group = self.p[occupied], observed[occupied], self.group[occupied]
        never_returned = self.p[-len(self.N) :]
        parts = [-counted_log(p, R), infinite_if_negative(never_returned[~self._all_came_back])]
        if not self.correlation.equals(0).all():
            # With concentration 1/τ, each power p^R becomes p (p + τ) (p + 2τ) ···, which is p^R again at τ = 0.
            tau = self.correlation / (1 - self.correlation)
            parts += [-log_rising(tau[group] / (p + NEAR_ZERO), R), log_rising(tau, self.released)]
        return concatenate(parts)

    def inflation(self, dispersion: Floats) -> Floats:
        return np.asarray(1 + (self.N[self.group] - 1) * dispersion)

    def draw(self, mean: Floats, dispersion: Floats, generator: np.random.Generator, count: int) -> Floats:
        counts = np.empty((len(mean), count))
        for release, N in enumerate(self.N):
            cells = np.flatnonzero(self.group == release)
            p = np.maximum(mean[cells], 0)
            p /= p.sum()
            correlation = dispersion[cells[0]]
            if correlation > 0:
                p = generator.dirichlet(p * (1 / correlation - 1), count)
            counts[cells] = generator.multinomial(int(N), p, count).T
            counts[cells[-1]] += N - int(N)
        return counts
