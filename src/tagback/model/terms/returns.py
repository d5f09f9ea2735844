"""What every likelihood of tag returns shares: the cells, and the share of a release that each expects."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus import Expr, concatenate, total
from tagback.model.cells import Kind
from tagback.model.impossible import why_impossible
from tagback.model.layout import Layout
from tagback.model.parameter import Parameter
from tagback.model.parameters import Parameters
from tagback.model.terms.term import Term, diagonal, reciprocal
from tagback.model.where import Where
from tagback.study.unknown_fates import recorded_as


class Returns(Term):
    """`p` is the share of its release that each cell expects, and `N` has the releases' sizes."""

    family: str  # likelihoods of one family can be compared
    scatter: Parameter  # it moves the variances and not the means

    def __init__(self, layout: Layout, probabilities: Mapping[Kind, Expr], parameters: Parameters) -> None:
        self.layout, cells = layout, layout.cells
        self.settings = settings = parameters.settings
        self.N, self.release = cells.released, np.tile(cells.lives.group, len(cells.kinds))
        self.left_out = np.tile(layout.cells_in_mixing & (settings.mixing_returns == "ignored"), len(cells.kinds))
        tag_survival = parameters.at("tag_survival", Where(layout.tagging))[0][layout.tagged.group]
        chances = [probabilities[kind] * tag_survival for kind in cells.kinds]
        self.too_soon = None  # for each group of tagged fish, the chance of a return before min_days
        if layout.before_entry.any():  # the releases hold only the fish that did not come back then
            group = layout.tagged.group
            of_any_kind = total(p for p, kind in zip(chances, cells.kinds, strict=True) if not kind.is_of_unknown_fate)
            self.too_soon = (of_any_kind * layout.before_entry.astype(float)).sum_by(group, len(layout.tagging))
            chances = [chance / (1 - self.too_soon)[group] for chance in chances]
        self.chances = chances  # of each kind of return, in each row of the tagged fish
        p = concatenate([layout.pooled(chance) for chance in chances])
        steps, set_aside = cells.lives.steps.drop(columns="cohort", errors="ignore"), cells.data.set_aside
        self.cells = pd.concat([steps.assign(data="returns", **it.labels()) for it in cells.kinds], ignore_index=True)
        usable = set_aside.usable_share_of(self.cells) if settings.allow_for_set_aside and set_aside else 1.0
        recorded = recorded_as(self.cells, cells.data.returns.frame, cells.data.release_keys)
        self.p = p * np.where(self.left_out, 0, usable * recorded)
        self.observed = self.counted(cells.returned)
        self.released = p.tape.given(lambda: self.N)
        self.exhausted: Mask = np.zeros(len(self.N), bool)  # releases that need a bound on their sum of p
        self.overshoot = self.p[:0]

    @abstractmethod
    def inflation(self, spread: Floats) -> Floats:
        """How many times each cell's variance is what it would be if all fish were independent."""

    @property
    def is_overdispersed(self) -> bool:
        return not self.spread.equals(0).all()

    @property
    def fixed_totals(self) -> tuple[Ints, Floats] | None:
        """If cells fall into groups whose totals are given: each cell's group, and the totals."""
        return None

    def counted(self, returned: Floats) -> Floats:
        """This term's observations, from the tags that came back in each cell; for one data set or several."""
        return np.asarray((returned.T * ~self.left_out).T)

    def conserving(self, change: Sparse) -> Sparse:
        """Rows of changes to the expected returns, each with the change that they force on the other cells."""
        return change

    def variance(self, mean: Floats, spread: Floats) -> Floats:
        group, totals = self.fixed_totals or (0, np.zeros(1))
        return np.asarray(mean * (1 - mean * reciprocal(totals)[group]) * self.inflation(spread))

    def weights(self, mean: Floats, spread: Floats) -> Sparse:
        return diagonal(reciprocal(mean * self.inflation(spread)))

    def check(self) -> None:
        cells = self.layout.cells
        for cell in np.flatnonzero(self.p.equals(0) & (self.observed > 0)).tolist():
            if cell in cells.position_of_cell:
                kind, step = divmod(cell, len(cells.lives))
                cause = why_impossible(self.layout, self.settings, cells.kinds[kind], step)
                raise cells.data.returns.error(
                    cells.position_of_cell[cell], f"tags came back where the model allows none: {cause}."
                )


def marks(group: Ints, groups: int, rows: int | None = None) -> Sparse:
    """A matrix with a 1 for each cell in the column of its group."""
    entries = np.ones(len(group)), (np.arange(len(group)), group)
    return sparse.csr_array(entries, shape=(rows or len(group), groups))
