"""What every likelihood of tag returns shares: the cells, and the share of a release that each expects."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask, Sparse, diagonal_matrix, reciprocal_or_zero
from tagback.autodiff import Expr, Inputs, concatenate, total
from tagback.model.layout.cells import ReturnKind
from tagback.model.layout.layout import Layout
from tagback.model.likelihood.component import Component
from tagback.model.likelihood.impossible import why_impossible
from tagback.model.likelihood.pooling import pool_sparse_cells
from tagback.model.parameters.parameter import Parameter
from tagback.model.parameters.parameter_set import ParameterSet
from tagback.study.unknown_fates import recorded_as

RELEASED = "fish released"  # the name of an input


class TagReturns(Component):
    """`p` is the share of its `release` that each cell expects, and `N` has the releases' sizes."""

    starts = "fishing"
    family: str  # likelihoods of one family can be compared
    dispersion_parameter: Parameter

    def __init__(self, layout: Layout, probabilities: Mapping[ReturnKind, Expr], parameters: ParameterSet) -> None:
        self.layout, self.settings = layout, parameters.settings
        cells, data, group = layout.cells, layout.data, layout.tagged.group
        self.release = np.tile(cells.steps.group, len(cells.kinds))
        self.left_out = np.tile(layout.cells_in_mixing & (self.settings.mixing_returns == "ignored"), len(cells.kinds))

        # The chance of each kind of return, in each step of the tagged fish.
        self.chances = [probabilities[kind] for kind in cells.kinds]
        self.too_soon = None  # for each group of tagged fish, the chance of a return before min_days
        if layout.before_entry.any():  # the releases hold only the fish that did not come back then
            of_any_kind = total(
                chance for chance, kind in zip(self.chances, cells.kinds, strict=True) if not kind.is_of_unknown_fate
            )
            self.too_soon = (of_any_kind * layout.before_entry.astype(float)).sum_by(group, len(layout.tagging))
            self.chances = [chance / (1 - self.too_soon)[group] for chance in self.chances]

        steps = cells.steps.labels.drop(columns="cohort", errors="ignore")
        index = pd.concat([steps.assign(data="returns", **kind.labels()) for kind in cells.kinds], ignore_index=True)
        usable = data.set_aside.usable_share_of(index) if self.settings.allow_for_set_aside and data.set_aside else 1.0
        recorded = recorded_as(index, data.returns.frame, data.release_keys)
        pooled = concatenate([layout.pooled(chance) for chance in self.chances])
        self.p = pooled * np.where(self.left_out, 0, usable * recorded)
        super().__init__(index, cells.returned * ~self.left_out, self.p)
        self.released = self.input(RELEASED, cells.released)

    @property
    def N(self) -> Floats:
        return self.inputs[RELEASED]

    @property
    def sample_size(self) -> float:
        """The fish released, as in MARK."""
        return float(self.N.sum())

    @property
    def is_remainder(self) -> Mask:
        return np.arange(len(self.observed)) >= len(self.release)

    @property
    def is_overdispersed(self) -> bool:
        return not self.dispersion.equals(0).all()

    @property
    def fixed_totals(self) -> tuple[Ints, Floats] | None:
        """If cells fall into groups whose totals are given: each cell's group, and the totals."""
        return None

    def counted(self, returned: Floats) -> Floats:
        """Its observations, from the tags that came back in each cell; for one data set or several."""
        return np.asarray((returned.T * ~self.left_out).T)

    def inputs_for(self, returned: Floats) -> Inputs:
        """Those of its inputs that follow from the tags that came back."""
        return {}

    def conserving(self, change: Sparse) -> Sparse:
        """Rows of changes to the expected returns, each with the change that they force on the other cells."""
        return change

    def pools(self, mean: Floats) -> Sparse:
        """The matrix that adds up its cells until each sum expects enough tags for a test of fit."""
        return pool_sparse_cells(self.layout.cells, mean)

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        variance = mean * self.inflation(dispersion)
        if self.fixed_totals:
            group, totals = self.fixed_totals
            variance *= 1 - mean * reciprocal_or_zero(totals)[group]
        return variance

    def weights(self, mean: Floats, dispersion: Floats) -> Sparse:
        return diagonal_matrix(reciprocal_or_zero(mean * self.inflation(dispersion)))

    def check(self) -> None:
        cells = self.layout.cells
        for cell in np.flatnonzero(self.p.equals(0) & (self.observed > 0)).tolist():
            if cell in cells.table_row_of_cell:
                kind, step = divmod(cell, len(cells.steps))
                cause = why_impossible(self.layout, self.settings, cells.kinds[kind], step)
                raise cells.data.returns.error(
                    cells.table_row_of_cell[cell], f"tags came back where the model allows none: {cause}."
                )
