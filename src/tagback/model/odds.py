"""Movement as probabilities. A formula gives the odds of each move against staying, so they never add up to over 1."""

from dataclasses import replace

import numpy as np

from tagback.arrays import Floats
from tagback.calculus import Expr, Tape, concatenate
from tagback.errors import InputError
from tagback.model.parameter import Parameter
from tagback.model.places import Places, describe
from tagback.study.consistency import first
from tagback.study.quantities import Link

ROUTE = ("area", "to_area")


class MovementProbability(Parameter):
    def __init__(self, tape: Tape, places: Places) -> None:
        super().__init__(tape, places)
        self.quantity = replace(self.quantity, endless=np.inf)
        free, fixed, (lower, upper) = self.free, np.nan_to_num(self.fixed), super()._bounds()
        origin = places.apart_from("to_area")
        left = 1 - np.bincount(origin, fixed).astype(float)[origin]
        if (row := first(left < -1e-9)) is not None:
            cell = describe(places.cells[[it for it in self.columns if it != "to_area"]].iloc[row].to_dict())
            cause = f"the probabilities of moving from {cell} add up to {1 - left[row]:g}, which is more than 1"
            raise InputError(f"{self.setting.where}: {cause}.")
        if (lower[free] >= np.minimum(upper, left)[free]).any():
            raise InputError(f"{self.setting.where}: the bounds and fixed values leave no room for a probability.")

        def probability(odds: Expr) -> Expr:
            odds = odds * free.astype(float)
            share: Expr = odds / (1 + odds.sum_by(origin, origin.max(initial=0) + 1))[origin]
            return share * np.asarray(left) + np.asarray(fixed)

        self.values = probability(self.values)
        self.full = probability(self.full) if self.curves else self.values
        under, over = free & (lower > 0), free & (upper < left)
        overshoot = concatenate([lower[under] - self.values[under], self.values[over] - upper[over]])
        self.coefficients = replace(self.coefficients, overshoot=overshoot)
        # One probability depends on all the others from its area, so each needs its whole index.
        everywhere = dict.fromkeys((*self._picked, *ROUTE), np.ones(len(places), bool))
        self._list_rows(everywhere, lower, np.minimum(upper, np.where(free, left, 1)))
        self.rows = replace(self.rows, link="logit")

    @property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*super().columns, *ROUTE]))

    def _bounds(self) -> tuple[Floats, Floats]:
        """Of the odds."""
        return np.zeros(len(self.places)), np.full(len(self.places), np.inf)

    def _default_link(self) -> Link:
        return "log"
