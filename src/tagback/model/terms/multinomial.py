"""Tag returns as multinomial for each release, or Dirichlet-multinomial with overdispersion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, dot
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import counted_log, level_off, nonnegative
from tagback.calculus.gamma import log_rising
from tagback.model.cells import Kind
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.terms.returns import Returns, marks
from tagback.model.terms.term import NEAR_ZERO, reciprocal
from tagback.model.where import Where

# A release of N fish cannot vary more than N times as much as a multinomial. So for tiny releases the correlation
# among fish, (dispersion − 1)/(N − 1), levels off from the first value towards the second.
CORRELATION_KNEE, CORRELATION_CEILING = 0.8, 0.9


class Multinomial(Returns):
    """The cells of returns, and then each release's fish that never came back."""

    family = "multinomial"

    def __init__(self, layout: Layout, probabilities: Mapping[Kind, Expr], parameters: Parameters) -> None:
        super().__init__(layout, probabilities, parameters)
        releases = len(self.N)
        self.group = np.concatenate([self.release, np.arange(releases)])
        self.p = concatenate([self.p, 1 - self.p.sum_by(self.release, releases)])
        # In Brownie's form only fish that never came back keep the sum of p below 1. Without any, it needs a bound.
        self.exhausted = (self.observed[-releases:] == 0) & (self.settings.type == "brownie")
        self.overshoot = -self.p[-releases:][self.exhausted]
        self.mean = self.p * self.released[self.group]
        (dispersion,) = parameters.at("dispersion", Where(layout.releases))
        self.scatter = parameters["dispersion"]
        per_other_fish = self.p.tape.given(lambda: reciprocal(self.N - 1)) * (self.N > 1).astype(float)
        self.correlation = level_off((dispersion - 1) * per_other_fish, CORRELATION_KNEE, CORRELATION_CEILING)
        self.spread = self.correlation[self.group]
        self.cells = pd.concat([self.cells, layout.cells.releases.assign(data="never_returned")], ignore_index=True)

    @property
    def fixed_totals(self) -> tuple[Ints, Floats]:
        return self.group, self.N

    def counted(self, returned: Floats) -> Floats:
        returned = super().counted(returned)
        back = dot(sparse.csr_array(marks(self.release, len(self.N)).T), returned)
        return np.concatenate([returned, np.maximum(self.N - back.T, 0).T])

    def conserving(self, change: Sparse) -> Sparse:
        cells = change.shape[1]
        return sparse.csr_array(change - change @ marks(len(self.release) + self.group, cells, cells))

    def nll(self, observed: Expr) -> Expr:
        possible = ~self.p.equals(0)
        p, R, group = self.p[possible], observed[possible], self.group[possible]
        parts = [-counted_log(p, R), nonnegative(self.p[-len(self.N) :][~self.exhausted])]
        if not self.correlation.equals(0).all():
            # With concentration 1/τ, each power p^R becomes p (p + τ) (p + 2τ) ···, which is p^R again at τ = 0.
            tau = self.correlation / (1 - self.correlation)
            parts += [-log_rising(tau[group] / (p + NEAR_ZERO), R), log_rising(tau, self.released)]
        return concatenate(parts)

    def inflation(self, spread: Floats) -> Floats:
        return np.asarray(1 + (self.N[self.group] - 1) * spread)

    def draw(self, mean: Floats, spread: Floats, generator: np.random.Generator, count: int) -> Floats:
        counts = np.empty((len(mean), count))
        for release, N in enumerate(self.N):
            cells = np.flatnonzero(self.group == release)
            p, correlation = np.maximum(mean[cells], 0), spread[cells[0]]
            p /= p.sum()
            if correlation > 0:
                p = generator.dirichlet(p * (1 / correlation - 1), count)
            counts[cells] = generator.multinomial(int(N), p, count).T
            counts[cells[-1]] += N - int(N)
        return counts
