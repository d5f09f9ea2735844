"""Goodness of fit: residuals, and Pearson's and the deviance statistic with sparse cells pooled."""

import numpy as np
import pandas as pd
from scipy import sparse, special

from tagback.arrays import Floats, diagonal_matrix, dot, indicator_matrix, reciprocal_or_zero, row_view
from tagback.inference.diagnostics.linearised import Linearised
from tagback.model.likelihood.component import Component
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.model import Model
from tagback.solve.sparse_products import variances

FEWEST_DF = 0.5
COUNTS = ["cells", "empty_cells", "cells_after_pooling"]


class PearsonTest:
    """The test of one component's fit. Its methods are given vectors over a whole data set."""

    def __init__(self, component: Component) -> None:
        self.component, self.rows = component, component.rows

    def pearson(self, observed: Floats, mean: Floats, dispersion: Floats) -> float:
        residual = observed[self.rows] - mean[self.rows]
        return float(residual @ dot(self.component.weights(mean[self.rows], dispersion[self.rows]), residual))

    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> float:
        return self.pearson(observed, mean, dispersion)

    def degrees_of_freedom(self, linear: Linearised) -> float:
        """The statistic's expected value: the cells, less the trace of the hat matrix over them."""
        fitted = linear.jacobian[self.rows] @ linear.root
        weights = self.component.weights(linear.mean[self.rows], linear.dispersion[self.rows])
        return float((linear.variance[self.rows] > 0).sum() - (fitted * (weights @ fitted)).sum())

    def cells_tested(self, mean: Floats) -> int:
        return int((~self.component.mean.equals(0) & ~self.component.is_remainder).sum())


class PooledPearsonTest(PearsonTest):
    """The test of counts whose cells are added up into pools, each of which expects enough at the given means."""

    component: TagReturns

    def __init__(self, component: TagReturns, mean: Floats) -> None:
        super().__init__(component)
        self.pools = component.pools(mean[self.rows])

    def pearson(self, observed: Floats, mean: Floats, dispersion: Floats) -> float:
        residual = dot(self.pools, observed[self.rows] - mean[self.rows])
        return float((residual**2 * reciprocal_or_zero(self._unconditional_variance(mean, dispersion))).sum())

    def deviance(self, observed: Floats, mean: Floats, dispersion: Floats) -> float:
        counts, expected = dot(self.pools, observed[self.rows]), dot(self.pools, mean[self.rows])
        variance = self._unconditional_variance(mean, dispersion)
        inflation = np.where(variance > 0, variance * reciprocal_or_zero(expected), 1)
        return float(2 * (special.kl_div(counts, np.maximum(expected, 0)) / inflation).sum())

    def degrees_of_freedom(self, linear: Linearised) -> float:
        """The statistic's expected value, which is right even if pooling takes away the cells that fix a parameter."""
        unconditional = self._unconditional_variance(linear.mean, linear.dispersion)
        of_fitted = variances(sparse.csr_array(self.pools @ row_view(linear.jacobian, self.rows)), linear.root)
        of_residual = unconditional - self._lost_to_fixed_totals(linear) - of_fitted
        return float((of_residual * reciprocal_or_zero(unconditional)).sum())

    def cells_tested(self, mean: Floats) -> int:
        return int((dot(self.pools, mean[self.rows]) > 0).sum() - self.component.is_remainder.sum())

    def _unconditional_variance(self, mean: Floats, dispersion: Floats) -> Floats:
        """Each pool's variance if no total were fixed."""
        return dot(self.pools, mean[self.rows] * self.component.inflation(dispersion[self.rows]))

    def _lost_to_fixed_totals(self, linear: Linearised) -> Floats | float:
        if self.component.fixed_totals is None:
            return 0.0
        group, totals = self.component.fixed_totals
        inflation = self.component.inflation(linear.dispersion[self.rows])
        weight = linear.mean[self.rows] * np.sqrt(inflation * reciprocal_or_zero(totals)[group])
        in_group = indicator_matrix(np.arange(len(group)), group, (len(group), len(totals)))
        return np.asarray((self.pools @ diagonal_matrix(weight) @ in_group).power(2).sum(axis=1))


def pearson_tests(model: Model, mean: Floats) -> list[PearsonTest]:
    return [
        PooledPearsonTest(component, mean) if isinstance(component, TagReturns) else PearsonTest(component)
        for component in model.components
    ]


def goodness_of_fit(model: Model, observed: Floats, linear: Linearised) -> pd.DataFrame:
    """A row for each kind of data, and one for them all."""
    rows = []
    for test in pearson_tests(model, linear.mean):
        possible = ~model.impossible[test.rows] & ~test.component.is_remainder
        rows.append(
            {
                "data": test.component.name,
                "cells": possible.sum(),
                "empty_cells": (possible & (observed[test.rows] == 0)).sum(),
                "cells_after_pooling": test.cells_tested(linear.mean),
                "deviance": test.deviance(observed, linear.mean, linear.dispersion),
                "pearson": test.pearson(observed, linear.mean, linear.dispersion),
                "df": np.maximum(test.degrees_of_freedom(linear), 0),
            }
        )
    table = pd.DataFrame(rows).groupby("data", sort=False).sum()
    table.loc["all"] = table.sum()
    table = table.astype(dict.fromkeys(COUNTS, int)).round({"df": 6})
    df = table.df.where(table.df >= FEWEST_DF)
    return table.assign(p_value=special.chdtrc(df, table.pearson), c_hat=table.pearson / df)


def residuals(model: Model, observed: Floats, linear: Linearised) -> pd.DataFrame:
    """Pearson residuals; and standardised ones, which allow for how closely the fit can follow each cell."""
    gap = observed - linear.mean
    variance_of_gap = linear.variance - variances(linear.jacobian, linear.root)
    with np.errstate(all="ignore"):
        residual = np.where(linear.variance > 1e-12 * np.abs(linear.mean), gap / np.sqrt(linear.variance), 0)
        standardised = np.where(variance_of_gap > 0.02 * linear.variance, gap / np.sqrt(variance_of_gap), np.nan)
    table = model.cells.assign(observed=observed, expected=linear.mean, residual=residual, standardised=standardised)
    return table[~model.impossible]
