"""Fitting one model to any number of data sets: a real study is a batch of one."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from tagback.arrays import Floats
from tagback.calculus import Program
from tagback.inference.identifiability import Structure, structure_of
from tagback.inference.start import space_around, starting_values
from tagback.inference.work import FOR_EACH_ROUND, STEPS_TO_BUILD, Work, cost_of_a_step
from tagback.model.model import Model
from tagback.solve.curvature import Algebra, OneByOne
from tagback.solve.laplace import Laplace
from tagback.solve.newton import Minimum, minimise
from tagback.solve.space import Space

# A penalty that keeps a bound is made stiffer in stages, each of which starts near its answer.
STIFFNESS = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
TOLERANCE, ROUGHLY = 1e-9, 1e-2
STEPS_TO_SETTLE, STEPS_FOR_A_GRADIENT = 5, 2  # what Laplace's method costs, in plain steps
MOST_UNKNOWNS_FOR_RESTARTS = 200
MOST_FAR_STARTS, WORK_FOR_FAR_STARTS, ROUNDS_OF_A_SEARCH = 10, 0.4, 40


class Estimator:
    """`typical` is a data set from which to take starting values: the real one, or a design's expected one.

    The search takes its units from those starting values, or from a point that it is known to stay `around`.
    """

    def __init__(
        self, model: Model, typical: Floats | None = None, work: Work | None = None, around: Floats | None = None
    ) -> None:
        self.model, self.work = model, work or Work()
        self.typical = model.observed if typical is None else typical
        self.space = space_around(model, self.start if around is None else around)
        self.laplace = self.laplace_for(model)

    @cached_property
    def start(self) -> Floats:
        return starting_values(self.model, self.typical)

    def laplace_for(self, model: Model) -> Laplace | None:
        """For this model or a variant of it. A search needs the term's curvature only in the SDs and the scatter."""
        if not model.effects:
            return None
        curved = model.effects.sds.copy()
        curved[model.scatter.coefficients.unknowns] = True
        return Laplace(model.objective, model.effects.unknowns, self.space, curved)

    @cached_property
    def structure(self) -> Structure:
        return structure_of(self.model)

    @cached_property
    def _plain_step(self) -> float:
        return cost_of_a_step(self.model.objective)

    @property
    def step_cost(self) -> float:
        steps = STEPS_TO_SETTLE + STEPS_FOR_A_GRADIENT * (1 + self.laplace.curved.sum()) if self.laplace else 1
        return float(self._plain_step * steps)

    @property
    def cost_of_building(self) -> float:
        """A variant of the model."""
        return self._plain_step * STEPS_TO_BUILD

    @property
    def cost_of_curvature(self) -> float:
        """The whole Hessian of Laplace's term."""
        return self._plain_step * STEPS_FOR_A_GRADIENT * self.model.asked

    def nll(self, x: Floats, data: Floats) -> Floats:
        """With any random effects integrated out. Where those are not at their best, it is that much higher."""
        if not self.laplace:
            return self.model.nll(x, data)
        inputs = self.with_stiffness(data)
        with np.errstate(all="ignore"):
            return self.model.nll(x, data) + self.laplace.value(self.laplace.settled(self.laplace.f, x, inputs), inputs)

    def search(self, data: Floats | None = None) -> Minimum:
        """Maximum likelihood for each data set, or else the typical one, from several starts in case of many peaks."""
        mortalities = (0.2, 3.0) if self.model.size <= MOST_UNKNOWNS_FOR_RESTARTS and not self.laplace else ()
        starts = [self.start, *(starting_values(self.model, self.typical, it) for it in mortalities)]
        starts = list({it.tobytes(): it for it in starts}.values())  # they are one if mortality is fixed
        return self.best_from(np.column_stack(starts), self.typical[:, None] if data is None else data)

    def far_starts(self) -> Floats:
        """Starts in which whole parameters are several times too high or too low; fewer for a larger model."""
        count = int(np.clip(WORK_FOR_FAR_STARTS / (ROUNDS_OF_A_SEARCH * self.step_cost), 2, MOST_FAR_STARTS)) // 2
        generator, start = np.random.default_rng(0), self.start[:, None]
        steps = generator.normal(0, 0.3, (len(start), count))
        for parameter in self.model.parameters.values():
            steps[parameter.coefficients.unknowns] += generator.uniform(-2, 2, count)
        for extra in self.model.parameters.extras:
            steps[extra.unknowns] += generator.uniform(-1, 1, count) * (extra.kind in ("position", "scale"))
        steps[self.model.effects.unknowns | self.model.effects.sds] = 0
        unit = self.space.unit(start)
        with np.errstate(all="ignore"):
            down, up = self.space.reach(start, unit)
        return self.space.move(start, unit, np.clip(np.hstack([steps, -steps]), 0.9 * down, 0.9 * up))

    def best_from(self, starts: Floats, data: Floats) -> Minimum:
        """Each data set's best end of the searches from all these starts. Of ends that are alike, the first is kept."""
        count = data.shape[1]
        found = self._descend(np.tile(data, starts.shape[1]), np.repeat(starts, count, axis=1), TOLERANCE)
        merit, best = np.nan_to_num(found.value, nan=np.inf) - 1e-4 * found.converged, np.arange(count)
        for others in np.arange(len(merit)).reshape(-1, count)[1:]:
            best = np.where(merit[others] < merit[best] - 1e-6, others, best)
        found = Minimum(found.x[:, best], found.value[best], found.converged[best], found.rounds[best])
        return self._integrated(found, data, TOLERANCE)

    def minimise(self, data: Floats, start: Floats | None = None, *, tolerance: float = TOLERANCE) -> Minimum:
        """Maximum likelihood for each column of `data`, from one start or from one for each."""
        x = self.start if start is None else start
        return self._integrated(self._descend(data, x[:, None] if x.ndim == 1 else x, tolerance), data, tolerance)

    def _descend(self, data: Floats, x: Floats, tolerance: float) -> Minimum:
        """With random effects this is only a start: their SDs are held, and nothing is integrated."""
        space = replace(self.space, held=self.model.effects.sds[:, None])
        tolerance = max(tolerance, ROUGHLY) if self.laplace else tolerance
        charge = partial(self._charge, each=self._plain_step)
        for stiffness in self._stages:
            inputs = self.with_stiffness(data, stiffness)
            found = minimise(self.model.objective, x, inputs, space, tolerance=tolerance, may_go_on=charge)
            x = found.x
        return found

    def _integrated(self, found: Minimum, data: Floats, tolerance: float) -> Minimum:
        """On a curved ridge, a search needs the whole curvature of Laplace's term."""
        if not (laplace := self.laplace):
            return found
        tolerance = max(tolerance, 1e-6)  # each round is dear, and the last step squares what is left
        search = partial(minimise, laplace.f, space=self.space, tolerance=tolerance, near=True, may_go_on=self._charge)
        for stiffness in self._stages:
            inputs = self.with_stiffness(data, stiffness)
            found = search(found.x, inputs, integral=laplace, most_rounds=60)
        if len(failed := np.flatnonzero(~found.converged & np.isfinite(found.value))):
            again = search(found.x[:, failed], inputs[:, failed], integral=laplace.in_full, most_rounds=20)
            found.update(failed, again)
        return found

    @property
    def _stages(self) -> tuple[float, ...]:
        return STIFFNESS if self.model.bounds.are_soft else STIFFNESS[-1:]

    def refit(self, model: Model, program: Program, start: Floats, inputs: Floats, space: Space) -> Minimum:
        """Minimise a variant of the objective from near its minimum. Soft bounds get their stages only if need be."""
        integral = self.laplace if model is self.model else self.laplace_for(model)
        search = partial(minimise, program, tolerance=1e-5, most_rounds=40, near=True, may_go_on=self._charge)

        def descend(x: Floats, given: Floats, stiffness: float) -> Minimum:
            given[model.objective.data_size - 1] = stiffness
            return search(x, given, space, integral=integral)

        found = descend(start, inputs, STIFFNESS[-1])
        if self.model.bounds.are_soft and len(failed := np.flatnonzero(~found.converged)):
            found.x[:, failed] = start[:, failed]
            for stiffness in STIFFNESS:
                again = descend(found.x[:, failed], inputs[:, failed], stiffness)
                found.update(failed, again)
        return found

    def holding(self, unknowns: slice) -> Space:
        held = np.zeros((self.model.size, 1), bool)
        held[unknowns] = True
        return replace(self.space, held=held)

    def _charge(self, problems: int, each: float | None = None) -> bool:
        return self.work.spend(FOR_EACH_ROUND + problems * (each or self.step_cost))

    def with_stiffness(self, data: Floats, stiffness: float = STIFFNESS[-1]) -> Floats:
        if not self.model.bounds.are_soft:
            return data
        inputs = np.zeros((self.model.objective.data_size, data.shape[1]))
        inputs[: len(data)], inputs[-1] = data, stiffness
        return inputs

    def evaluate(self, algebra: Algebra, x: Floats, data: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective's gradients, Hessians and their diagonals for a batch."""
        point = self.model.objective.run(x, self.with_stiffness(data))
        with np.errstate(all="ignore"):
            return algebra.derivatives(point)

    def curvature(self, x: Floats, data: Floats) -> tuple[Floats, Floats, Floats]:
        """The same one by one, with any random effects integrated out."""
        gradient, hessians, diagonal = self.evaluate(OneByOne(self.model.objective), x, data)
        if self.laplace:
            self.work.spend(self.cost_of_curvature)
            slopes, added = self.laplace.in_full.derivatives(x, self.with_stiffness(data))
            gradient += slopes
            hessians += added
        return gradient, hessians, diagonal

    def slight_curvature(self, x: Floats) -> Floats:
        """As much as if each unknown were known to within ten of its units."""
        return 1e-2 / self.space.unit(x) ** 2
