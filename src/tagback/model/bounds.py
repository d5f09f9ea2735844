"""The bounds of a model's unknowns."""

import numpy as np

from tagback.model.parameters.parameter_set import ParameterSet

FARTHEST = 5  # times the value that counts as infinite: where a search stops


class Bounds:
    """Each array has an element for each unknown. From its `runaway` limit on, an estimate counts as infinite."""

    def __init__(self, parameters: ParameterSet) -> None:
        count = parameters.tape.unknown_count
        self.lower, self.upper = np.empty((2, count))
        self.runaway = np.full(count, np.inf)
        self.is_additive = np.zeros(count, bool)  # whether it belongs to a formula whose effects are added up
        for parameter in parameters.values():
            coefficients = parameter.coefficients
            own = coefficients.unknowns
            self.lower[own] = coefficients.lower
            self.upper[own] = np.minimum(coefficients.upper, parameter.runaway_limit(FARTHEST))
            self.runaway[own] = parameter.runaway_limit()
            self.is_additive[own] = not parameter.formula.is_crossed
        for term in parameters.term_unknowns:
            self.lower[term.unknowns], self.upper[term.unknowns] = term.lower, term.upper
