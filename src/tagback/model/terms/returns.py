"""Tag returns: multinomial for each release, or Dirichlet-multinomial with overdispersion."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Sparse
from tagback.calculus import Expr, concatenate
from tagback.calculus.functions import counted_log, level_off, nonnegative
from tagback.calculus.gamma import log_rising
from tagback.model.cells import Kind
from tagback.model.dynamics import effort
from tagback.model.layout import Layout
from tagback.model.parameters import Parameters
from tagback.model.terms.term import Term, diagonal, reciprocal

# A release of N fish cannot vary more than N times as much as a multinomial. So for tiny releases the correlation
# among fish, (dispersion − 1)/(N − 1), levels off from the first value towards the second.
CORRELATION_KNEE, CORRELATION_CEILING = 0.8, 0.9
NEAR_ZERO = 1e-60


class Returns(Term):
    """The cells of returns, and then each release's fish that never came back."""

    def __init__(self, layout: Layout, probabilities: Mapping[Kind, Expr], parameters: Parameters) -> None:
        self.layout, cells, settings = layout, layout.cells, parameters.settings
        self.N, self.seasons = cells.released, settings.seasons
        group, releases = np.tile(cells.lives.group, len(cells.kinds)), len(self.N)
        self.group = np.concatenate([group, np.arange(releases)])
        self.left_out = np.tile(layout.cells_in_mixing & (settings.mixing_returns == "ignored"), len(cells.kinds))
        tag_survival = parameters.at("tag_survival", [layout.tagging])[0][layout.tagged.group]
        p = concatenate([layout.pooled(probabilities[kind] * tag_survival) for kind in cells.kinds])
        usable = cells.data.set_aside.usable_share if settings.allow_for_set_aside and cells.data.set_aside else 1.0
        p *= np.where(self.left_out, 0, usable)
        self.p = concatenate([p, 1 - p.sum_by(group, releases)])
        never = np.maximum(self.N - np.bincount(group, cells.returned), 0)
        self.observed = self.as_counted(np.concatenate([cells.returned, never]))
        # In Brownie's form only fish that never came back keep the sum of p below 1. Without any, it needs a bound.
        self.exhausted = (never == 0) & (settings.type == "brownie")
        self.overshoot = -self.p[-releases:][self.exhausted]
        self.mean = self.p * self.N[self.group]
        (dispersion,) = parameters.at("dispersion", [layout.releases])
        self.scatter = parameters["dispersion"]  # it moves the variances and not the means
        self.correlation = level_off((dispersion - 1) * reciprocal(self.N - 1), CORRELATION_KNEE, CORRELATION_CEILING)
        self.spread = self.correlation[self.group]
        steps = cells.lives.steps.drop(columns="cohort", errors="ignore")
        returns = [steps.assign(data="returns", **kind.labels()) for kind in cells.kinds]
        self.cells = pd.concat([*returns, cells.releases.assign(data="never_returned")], ignore_index=True)

    def as_counted(self, data: Floats) -> Floats:
        """Data sets that start with these cells, with the returns that are left out counted as never returned."""
        if not len(cells := np.flatnonzero(self.left_out)):
            return data
        counted = data.copy()
        np.add.at(counted, len(self.left_out) + self.group[cells], data[cells])
        counted[cells] = 0
        return counted

    def conserving(self, change: Sparse) -> Sparse:
        """Rows of changes to the expected returns, each with the change that they force on the other cells."""
        cells = np.arange(len(self.group))
        never = np.ones(len(cells)), (cells, len(cells) - len(self.N) + self.group)
        return sparse.csr_array(change - change @ sparse.csr_array(never, shape=(change.shape[1], change.shape[1])))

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
        cells = self.layout.cells
        for cell in np.flatnonzero(self.p.equals(0) & (self.observed > 0)).tolist():
            if cell in cells.position_of_cell:
                cause = self._why_impossible(*divmod(cell, len(cells.lives)))
                raise cells.data.returns.error(
                    cells.position_of_cell[cell], f"tags came back where the model allows none: {cause}."
                )

    def _why_impossible(self, position: int, row: int) -> str:
        layout, kind = self.layout, self.layout.cells.kinds[position]
        fisheries = [kind.fishery] if kind.fishery else layout.data.fisheries
        if not any(effort(layout.tagged, self.seasons, name)[layout.cell_of_step == row].any() for name in fisheries):
            return (
                "under its timing, they were not fished at any time between their release and the end of that "
                f"{layout.data.span.counting.unit}. List the seasons in timing as they lie in the year"
            )
        return "coverage is 0 unless the model sets it" if kind.observed else "a rate is fixed at 0 or 1"
