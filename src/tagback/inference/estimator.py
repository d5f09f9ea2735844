"""Fitting one model to any number of data sets: a real study is a batch of one."""

from functools import cached_property

import numpy as np

from tagback.arrays import Floats
from tagback.inference.identifiability import Structure, structure_of
from tagback.inference.start import space_around, starting_values
from tagback.model.model import Model
from tagback.solve.curvature import Algebra
from tagback.solve.newton import Minimum, minimise

# A penalty that keeps a bound is made stiffer in stages, each of which starts near its answer.
STIFFNESS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
MOST_UNKNOWNS_FOR_RESTARTS = 200


class Estimator:
    """`typical` is a data set from which to take starting values: the real one, or a design's expected one."""

    def __init__(self, model: Model, typical: Floats | None = None) -> None:
        self.model = model
        self.typical = model.observed if typical is None else typical
        self.start = starting_values(model, self.typical)
        self.space = space_around(model, self.start)

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.model)

    def search(self) -> Minimum:
        """The maximum likelihood for the typical data, from several starts in case there are several peaks."""
        best = self.minimise(self.typical[:, None])
        if self.model.size <= MOST_UNKNOWNS_FOR_RESTARTS:
            for mortality in (0.2, 3.0):
                other = self.minimise(self.typical[:, None], starting_values(self.model, self.typical, mortality))
                margin = 1e-4 * (int(best.converged[0]) - int(other.converged[0])) + 1e-6
                best = other if other.value[0] < best.value[0] - margin else best
        return best

    def minimise(self, data: Floats, start: Floats | None = None, *, tolerance: float = 1e-9) -> Minimum:
        """Maximum likelihood for each column of `data`, from one start or from one for each."""
        x = self.start if start is None else start
        x = x[:, None] if x.ndim == 1 else x
        for stiffness in STIFFNESS if self.model.bounds.are_soft else STIFFNESS[-1:]:
            found = minimise(
                self.model.objective, x, self.with_stiffness(data, stiffness), self.space, tolerance=tolerance
            )
            x = found.x
        return found

    def with_stiffness(self, data: Floats, stiffness: float = STIFFNESS[-1]) -> Floats:
        if not self.model.bounds.are_soft:
            return data
        inputs = np.zeros((self.model.objective.data_size, data.shape[1]))
        inputs[: len(data)], inputs[-1] = data, stiffness
        return inputs

    def evaluate(self, algebra: Algebra, x: Floats, data: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective's gradients, Hessians and their diagonals for a batch."""
        point = self.model.objective.run(x, self.with_stiffness(data))
        gradient, weights = self.model.objective.sweep_back(point)
        with np.errstate(all="ignore"):
            return gradient, *algebra.hessians(point.slopes, weights)

    def slight_curvature(self, x: Floats) -> Floats:
        """As much as if each unknown were known to within ten of its units."""
        return 1e-2 / self.space.unit(x) ** 2
