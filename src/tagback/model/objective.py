"""What a search minimises, and within which bounds."""

from collections.abc import Sequence

import numpy as np

from tagback.arrays import Floats
from tagback.calculus import Expr, Program, concatenate
from tagback.calculus.functions import log, wall
from tagback.model.parameters import Parameters

FARTHEST = 5  # times the value that counts as infinite: where a search stops


class Bounds:
    """Of the unknowns. `overshoot` must not be positive: it holds the bounds that cannot be put on them."""

    def __init__(self, parameters: Parameters, overshoot: Expr) -> None:
        self.lower, self.upper, self.endless = np.empty((3, len(overshoot.tape.unknown_atoms)))
        self.added = np.zeros(len(self.lower), bool)  # whether each belongs to a formula whose effects add up
        for parameter in parameters.values():
            it = parameter.coefficients
            self.added[it.unknowns] = not parameter.formula.is_crossed
            self.lower[it.unknowns], self.endless[it.unknowns] = it.lower, parameter.beyond_reason(1)
            self.upper[it.unknowns] = np.minimum(it.upper, parameter.beyond_reason(FARTHEST))
        for extra in parameters.extras:
            self.lower[extra.unknowns], self.upper[extra.unknowns] = extra.lower, extra.upper
            self.endless[extra.unknowns] = np.inf
        self.overshoot = concatenate([overshoot, *(it.coefficients.overshoot for it in parameters.values())])
        self.are_soft = len(self.overshoot) > 0


class Objective(Program):
    """The nll, with two more kinds of data after the observations, which are 0 unless given.

    They are a tilt for each unknown of dispersion and for each SD of random effects, and the stiffness of a penalty
    that keeps the soft bounds.
    """

    def __init__(self, nll: Expr, dispersion: Expr, sds: Sequence[Expr], bounds: Bounds) -> None:
        scales, self._sds = concatenate([dispersion, *sds]), len(sds)
        tilt = (nll.tape.data(len(scales)) * log(scales)).sum()
        stiffness = nll.tape.data(1)[np.zeros(len(bounds.overshoot), np.int64)]
        self.expression = nll + tilt + wall(stiffness * bounds.overshoot).sum()
        super().__init__(self.expression)

    def favouring_sds(self, observed: Floats) -> Floats:
        """The data with which the likelihood is multiplied by each SD."""
        data = np.zeros(self.data_size)
        data[: len(observed)], data[-1 - self._sds : -1] = observed, -1
        return data
