"""What a search minimises, and within which bounds."""

import numpy as np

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

    They are a tilt for each unknown of dispersion, and the stiffness of a penalty that keeps the soft bounds.
    """

    def __init__(self, nll: Expr, dispersion: Expr, bounds: Bounds) -> None:
        tilt = (nll.tape.data(len(dispersion)) * log(dispersion)).sum()
        stiffness = nll.tape.data(1)[np.zeros(len(bounds.overshoot), np.int64)]
        self.expression = nll + tilt + wall(stiffness * bounds.overshoot).sum()
        super().__init__(self.expression)
