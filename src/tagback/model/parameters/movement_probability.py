"""Movement as probabilities. A formula gives the odds of each move against staying, so they never add up to over 1."""

from dataclasses import replace

import numpy as np

from tagback.arrays import Floats
from tagback.autodiff import Expr, Tape, concatenate
from tagback.errors import InputError
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.parameter import Parameter
from tagback.study.index import describe, first_true
from tagback.study.quantities import Link

ROUTE = ("area", "to_area")


class MovementProbability(Parameter):
    """The multinomial logit, among the moves from one area. They share what the fixed probabilities leave."""

    def __init__(self, tape: Tape, design_data: DesignData) -> None:
        super().__init__(tape, design_data)
        self.quantity = replace(self.quantity, runaway_above=np.inf)
        free, where = self.free, self.setting.where
        lower, upper = super()._bounds()
        origin = design_data.apart_from("to_area")
        left: Floats = 1 - np.bincount(origin, np.nan_to_num(self.fixed)).astype(float)[origin]
        overdrawn = first_true(left < -1e-9)
        if overdrawn is not None:
            columns = [column for column in self.columns if column != "to_area"]
            cell = describe(design_data.cells[columns].iloc[overdrawn].to_dict())
            cause = f"the probabilities of moving from {cell} add up to {1 - left[overdrawn]:g}, which is more than 1"
            raise InputError(f"{where}: {cause}.")
        if (lower[free] >= np.minimum(upper, left)[free]).any():
            raise InputError(f"{where}: the bounds and fixed values leave no room for a probability.")

        def probability(odds: Expr) -> Expr:
            odds = odds * free.astype(float)
            share: Expr = odds / (1 + odds.sum_by(origin, origin.max(initial=0) + 1))[origin]
            return share * left + self._fixed_part

        if not self.setting.source:  # which gives the probabilities themselves
            self.values = probability(self.values)
            self.at_full_selection = probability(self.at_full_selection) if self.curves else self.values
        under, over = free & (lower > 0), free & (upper < left)
        constraints = concatenate([lower[under] - self.values[under], self.values[over] - upper[over]])
        self.coefficients = replace(self.coefficients, constraints=constraints)
        # One probability depends on all the others from its area, so each needs its whole index.
        everywhere = dict.fromkeys((*self.fixed_values.picked_by, *ROUTE), np.ones(len(free), bool))
        self._list_reported(everywhere, lower, np.minimum(upper, np.where(free, left, 1)))
        self.reported = replace(self.reported, link="logit")

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*super().columns, *ROUTE]))

    def _bounds(self) -> tuple[Floats, Floats]:
        """The bounds of the odds."""
        return np.zeros(len(self.free)), np.full(len(self.free), np.inf)

    def _default_link(self) -> Link:
        return "log"
