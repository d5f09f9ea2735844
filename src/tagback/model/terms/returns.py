"""Tag returns: multinomial for each release, or Dirichlet-multinomial with overdispersion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import counted_log, level_off, nonnegative
from tagback.calculus.gamma import log_rising
from tagback.model.layout import Kind, Layout
from tagback.model.terms.term import Term, diagonal, reciprocal

# A release of N fish cannot vary more than N times as much as a multinomial. So for tiny releases the correlation
# among fish, (dispersion − 1)/(N − 1), levels off from the first value towards the second.
CORRELATION_KNEE, CORRELATION_CEILING = 0.8, 0.9
NEAR_ZERO = 1e-60


class Returns(Term):
    """The cells of returns, and then each release's fish that never came back."""

    def __init__(
        self, layout: Layout, probabilities: Mapping[Kind, Expr], tag_survival: Expr, dispersion: Expr, *, brownie: bool
    ) -> None:
        lives, self.layout = layout.tagged, layout
        self.N = layout.released
        group, releases = np.tile(lives.group, len(layout.kinds)), len(self.N)
        p = concatenate([probabilities[kind] for kind in layout.kinds]) * tag_survival[group]
        self.p = concatenate([p, 1 - p.sum_by(group, releases)])
        self.group = np.concatenate([group, np.arange(releases)])
        never = np.maximum(self.N - np.bincount(group, layout.returned), 0)
        self.observed = np.concatenate([layout.returned, never])
        # In Brownie's form only fish that never came back keep the sum of p below 1. Without any, it needs a bound.
        self.exhausted = (never == 0) & brownie
        self.overshoot = -self.p[-releases:][self.exhausted]
        self.mean = self.p * self.N[self.group]
        self.correlation = level_off((dispersion - 1) * reciprocal(self.N - 1), CORRELATION_KNEE, CORRELATION_CEILING)
        self.spread = self.correlation[self.group]
        self.cells = self._label_cells()

    def _label_cells(self) -> pd.DataFrame:
        lives = self.layout.tagged
        years = lives.years.drop(columns=["new", "cohort"], errors="ignore")
        never = lives.starts.drop(columns=["year", "age", "cohort"], errors="ignore")
        returns = [years.assign(data="returns", **kind.labels()) for kind in self.layout.kinds]
        return pd.concat([*returns, never.assign(data="never_returned")], ignore_index=True)

    def nll(self, observed: Expr) -> Expr:
        possible = ~self.p.equals(0)
        p, R, group = self.p[possible], observed[possible], self.group[possible]
        parts = [-counted_log(p, R), nonnegative(self.p[-len(self.N) :][~self.exhausted])]
        if not self.correlation.equals(0).all():
            # With concentration 1/τ, each power p^R becomes p (p + τ) (p + 2τ) ···, which is p^R again at τ = 0.
            tau = self.correlation / (1 - self.correlation)
            parts += [-log_rising(tau[group] / (p + NEAR_ZERO), R), log_rising(tau, self.N)]
        return concatenate(parts)

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        return np.asarray(mean * (1 - mean / self.N[self.group]) * self.inflation(spread))

    def weights(self, mean: Floats, spread: Floats) -> Sparse:
        return diagonal(reciprocal(mean * self.inflation(spread)))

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

    def check(self) -> None:
        returns = self.layout.data.returns
        for cell in np.flatnonzero(self.p.equals(0) & (self.observed > 0)).tolist():
            if cell in self.layout.position_of_cell:
                kind = self.layout.kinds[cell // len(self.layout.tagged.years)]
                cause = "coverage is 0 unless the model sets it" if kind.observed else "a rate is fixed at 0 or 1"
                raise returns.error(
                    self.layout.position_of_cell[cell], f"tags came back where the model allows none: {cause}."
                )
