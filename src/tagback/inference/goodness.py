"""Goodness of fit: residuals, and Pearson's and the deviance statistic with sparse cells pooled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse, special

from tagback.arrays import Floats, Ints, Sparse, dot
from tagback.inference.linear import Linearised
from tagback.model.model import Model
from tagback.model.terms.returns import marks
from tagback.model.terms.term import diagonal, reciprocal

FEWEST_EXPECTED = 2.0
FEWEST_DF = 0.5


@dataclass(frozen=True)
class Pooling:
    """Sums the cells of returns into pools that each expect enough tags."""

    model: Model
    sums: Sparse

    @classmethod
    def of(cls, model: Model, mean: Floats) -> "Pooling":
        """A release's steps are pooled from the last one back, for each kind of return; scraps join its other cells."""
        returns, lives = model.returns, model.layout.cells.lives
        pool, steps = np.arange(len(returns.observed)), len(lives)
        ends = np.flatnonzero(~lives.goes_on)
        for release, end in enumerate(ends):
            runs = [
                np.arange(end, end - lives.elapsed[end] - 1, -1) + kind * steps
                for kind in range(len(model.layout.cells.kinds))
            ]
            scraps = [cell for run in runs for cell in _pool_run(run.tolist(), mean, pool)]
            cells = np.concatenate(runs)
            # Only a multinomial has a cell for the fish that never came back.
            never = len(returns.release) + release if len(pool) > len(returns.release) else None
            if scraps:
                alone = mean[scraps].sum() >= FEWEST_EXPECTED
                largest = pool[cells[mean[cells].argmax()]]
                pool[scraps] = scraps[0] if alone else largest if never is None else never
            if never is not None and 0 < mean[never] < FEWEST_EXPECTED:  # a tiny release, or nearly all came back
                pool[pool == never] = pool[cells[mean[cells].argmax()]]
        pools, pool = np.unique(pool, return_inverse=True)
        entries = np.ones(len(pool)), (pool, np.arange(len(pool)))
        return cls(model, sparse.csr_array(entries, shape=(len(pools), len(mean))))

    def scale(self, mean: Floats, spread: Floats) -> Floats:
        """Each pool's variance if no total were fixed."""
        span = self.model.spans[0]
        return dot(
            self.sums, np.concatenate([mean[span] * self.model.returns.inflation(spread[span]), mean[span.stop :]])
        )

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        returns, span = self.model.returns, self.model.spans[0]
        if returns.fixed_totals is None:
            return self.scale(mean, spread)
        group, totals = returns.fixed_totals
        weight = mean[span] * np.sqrt(returns.inflation(spread[span]) * reciprocal(totals)[group])
        within = self.sums[:, span] @ diagonal(weight) @ marks(group, len(totals))
        return np.asarray(self.scale(mean, spread) - within.power(2).sum(axis=1))

    def pearson(self, observed: Floats, mean: Floats, spread: Floats) -> Floats:
        """Each term's statistic, for one data set."""
        gap = observed - mean
        statistics = [(dot(self.sums, gap) ** 2 * reciprocal(self.scale(mean, spread))).sum()]
        for term, span in list(self.model.each_term())[1:]:
            statistics.append(gap[span] @ term.weights(mean[span], spread[span]) @ gap[span])
        return np.array(statistics)


def _pool_run(cells: list[int], mean: Floats, pool: Ints) -> list[int]:
    """Pool along a run of cells. Gives them all back if together they still expect too few."""
    open_cells: list[int] = []
    expected, last = 0.0, None
    for cell in cells:
        open_cells.append(cell)
        if (expected := expected + mean[cell]) >= FEWEST_EXPECTED:
            pool[open_cells] = last = cell
            open_cells, expected = [], 0.0
    if last is None:
        return open_cells
    pool[open_cells] = last
    return []


def goodness_of_fit(model: Model, observed: Floats, linear: Linearised, pooling: Pooling) -> pd.DataFrame:
    """A row for each kind of data, and one for them all.

    The degrees of freedom are the statistic's expected value: cells less parameters when nothing is pooled, and still
    right when pooling takes away the very cells that fix a parameter.
    """
    returns, scale = model.returns, pooling.scale(linear.mean, linear.spread)
    counts, expected = dot(pooling.sums, observed), dot(pooling.sums, linear.mean)
    left = pooling.variance(linear.mean, linear.spread) - linear.fitted_variance(pooling.sums)
    df = [(left * reciprocal(scale)).sum()]
    for term, span in list(model.each_term())[1:]:
        fitted = linear.jacobian[span] @ linear.root
        df.append(
            (linear.variance[span] > 0).sum()
            - (fitted * (term.weights(linear.mean[span], linear.spread[span]) @ fitted)).sum()
        )
    pearson = pooling.pearson(observed, linear.mean, linear.spread)
    deviance = (
        2
        * (special.kl_div(counts, np.maximum(expected, 0)) / np.where(scale > 0, scale * reciprocal(expected), 1)).sum()
    )
    possible = (model.cells.data != "never_returned").to_numpy() & ~model.impossible
    table = pd.DataFrame(
        {
            "data": [term.name for term in model.terms],
            "cells": [possible[span].sum() for span in model.spans],
            "empty_cells": [(possible & (observed == 0))[span].sum() for span in model.spans],
            "cells_after_pooling": [
                (expected > 0).sum() - (len(returns.observed) - len(returns.release)),
                *(possible[s].sum() for s in model.spans[1:]),
            ],
            "deviance": [deviance, *pearson[1:]],
            "pearson": pearson,
            "df": np.maximum(df, 0),
        }
    )
    table = table.groupby("data", sort=False).sum()
    table.loc["all"] = table.sum()
    table = table.astype(dict.fromkeys(["cells", "empty_cells", "cells_after_pooling"], int)).round({"df": 6})
    testable = table.df.where(table.df >= FEWEST_DF)
    return table.assign(p_value=special.chdtrc(testable, table.pearson), c_hat=table.pearson / testable)


def residuals(model: Model, observed: Floats, linear: Linearised) -> pd.DataFrame:
    """Pearson residuals; and standardised ones, which allow for how closely the fit can follow each cell."""
    gap, left = observed - linear.mean, linear.variance - linear.fitted_variance()
    with np.errstate(all="ignore"):
        residual = np.where(linear.variance > 1e-12 * np.abs(linear.mean), gap / np.sqrt(linear.variance), 0)
        standardised = np.where(left > 0.02 * linear.variance, gap / np.sqrt(left), np.nan)
    table = model.cells.assign(observed=observed, expected=linear.mean, residual=residual, standardised=standardised)
    return table[~model.impossible]
