"""Maximum likelihood for one model and any number of data sets: a real study is a batch of one."""

from functools import cached_property, partial

import numpy as np

from tagback import thresholds
from tagback.arrays import Floats, Mask
from tagback.autodiff import Inputs, take_columns
from tagback.inference.budget import FOR_EACH_ROUND, STEPS_TO_BUILD, ComputeBudget, cost_of_a_step
from tagback.inference.fitting.identifiability import Identifiability, identifiability_of
from tagback.inference.fitting.starting_values import starting_values, transform_around
from tagback.model.model import OBSERVED, Model
from tagback.solve.backend import Backend, SciPyBackend
from tagback.solve.laplace import Laplace
from tagback.solve.newton import Minimum, minimise
from tagback.solve.objective import Objective, best_of_starts

TOLERANCE, ROUGH_TOLERANCE = 1e-9, 1e-2
OTHER_MORTALITIES = (0.2, 3.0)  # times the typical one, for further starts
STEPS_TO_FIND_THE_MODE, STEPS_FOR_A_GRADIENT = 5, 2  # what Laplace's method costs, in plain steps
MOST_FAR_STARTS, WORK_FOR_FAR_STARTS, ROUNDS_OF_A_SEARCH = 10, 0.4, 40


class Estimator:
    """`typical` is a data set from which to take starting values: the real one, or a design's expected one.

    The search takes its scales from those starting values, or from a point that it is known to stay `around`. A batch
    of data sets is a matrix with one in each column.
    """

    def __init__(
        self,
        model: Model,
        typical: Floats | None = None,
        budget: ComputeBudget | None = None,
        around: Floats | None = None,
    ) -> None:
        self.model = model
        self.budget = budget or ComputeBudget()
        self.typical = model.observed if typical is None else typical
        self.transform = transform_around(model, self.start if around is None else around)
        self.laplace = self._laplace_for(model)

    @cached_property
    def start(self) -> Floats:
        return starting_values(self.model, self.typical)

    @cached_property
    def identifiability(self) -> Identifiability:
        return identifiability_of(self.model)

    def nll(self, x: Floats, data: Floats) -> Floats:
        """The nll with any random effects integrated out. Where those are not at their mode, it is that much higher."""
        if not self.laplace:
            return self.model.nll(x, data)
        inputs = {OBSERVED: data}
        with np.errstate(all="ignore"):
            mode = self.laplace.at_mode(self.laplace.f, x, inputs)
            return self.model.nll(x, data) + self.laplace.value(mode, inputs)

    # Searches

    @property
    def affords_restarts(self) -> bool:
        if self.model.size > thresholds.MOST_UNKNOWNS_FOR_RESTARTS:
            return False
        return self._plain_step_cost <= thresholds.MOST_WORK_OF_A_STEP_FOR_RESTARTS

    def minimise(self, inputs: Inputs, start: Floats | None = None, *, tolerance: float = TOLERANCE) -> Minimum:
        """Maximum likelihood for each data set among the inputs, from one start or from one for each."""
        x = self.start if start is None else start
        found = self._minimise_jointly(x[:, None] if x.ndim == 1 else x, inputs, tolerance)
        return self._minimise_marginal(found, inputs, tolerance)

    def search(self, data: Floats | None = None) -> Minimum:
        """Maximum likelihood for each data set, or else the typical one, from several starts in case of many peaks."""
        starts = [self.start]
        if self.affords_restarts and not self.laplace:
            starts += [starting_values(self.model, self.typical, mortality) for mortality in OTHER_MORTALITIES]
        distinct = {start.tobytes(): start for start in starts}  # they are one if mortality is fixed
        return self.best_from(np.column_stack(list(distinct.values())), self.typical[:, None] if data is None else data)

    def best_from(self, starts: Floats, data: Floats) -> Minimum:
        """Each data set's best end of the searches from all these starts."""
        inputs = {OBSERVED: data}
        for_each_data_set = np.repeat(starts[:, :, None], data.shape[1], axis=2)
        found = best_of_starts(partial(self._minimise_jointly, tolerance=TOLERANCE), for_each_data_set, inputs)
        return self._minimise_marginal(found, inputs, TOLERANCE)

    def far_starts(self) -> Floats:
        """Starts in which whole parameters are several times too high or too low; fewer for a larger model."""
        model, generator = self.model, np.random.default_rng(0)
        pairs = int(np.clip(WORK_FOR_FAR_STARTS / (ROUNDS_OF_A_SEARCH * self.step_cost), 2, MOST_FAR_STARTS)) // 2
        steps = generator.normal(0, 0.3, (model.size, pairs))
        for parameter in model.parameters.values():
            steps[parameter.coefficients.unknowns] += generator.uniform(-2, 2, pairs)
        for term in model.parameters.term_unknowns:
            steps[term.unknowns] += generator.uniform(-1, 1, pairs)
        steps[model.random_effects.is_effect | model.random_effects.is_sd] = 0
        start = self.start[:, None]
        unit = self.transform.unit(start)
        with np.errstate(all="ignore"):
            down, up = self.transform.step_limits(start, unit)
        return self.transform.move(start, unit, np.clip(np.hstack([steps, -steps]), 0.9 * down, 0.9 * up))

    def refit(
        self, objective: Objective, start: Floats, inputs: Inputs, held: Mask, variant: Model | None = None
    ) -> Minimum:
        """Minimise, from near its minimum, an objective that is made from this model's or from a `variant`'s."""
        search = partial(
            minimise,
            objective,
            transform=self.transform.holding(held),
            tolerance=1e-5,
            most_rounds=40,
            near=True,
            may_go_on=self._charge,
            integral=self._laplace_for(variant) if variant else self.laplace,
        )
        return objective.minimise_from_nearby(search, start, inputs)

    def _minimise_jointly(self, start: Floats, inputs: Inputs, tolerance: float) -> Minimum:
        """With random effects this only gives a start: their SDs are held, and nothing is integrated."""
        search = partial(
            minimise,
            self.model.objective,
            transform=self.transform.holding(self.model.random_effects.is_sd),
            tolerance=max(tolerance, ROUGH_TOLERANCE) if self.laplace else tolerance,
            may_go_on=partial(self._charge, cost_of_each=self._plain_step_cost),
        )
        return self.model.objective.minimise_in_stages(search, start, inputs)

    def _minimise_marginal(self, found: Minimum, inputs: Inputs, tolerance: float) -> Minimum:
        """Go on from there with the random effects integrated out, if there are any."""
        if not self.laplace:
            return found
        objective = self.model.objective
        tolerance = max(tolerance, 1e-6)  # each round is dear, and the last step squares what is left
        search = partial(
            minimise, objective, transform=self.transform, tolerance=tolerance, near=True, may_go_on=self._charge
        )
        found = objective.minimise_in_stages(partial(search, integral=self.laplace, most_rounds=60), found.x, inputs)
        failed = np.flatnonzero(~found.converged & np.isfinite(found.value))
        if len(failed):  # on a curved ridge, a search needs the whole Hessian of Laplace's term
            whole = self.laplace.with_whole_hessian()
            found.update(
                failed, search(found.x[:, failed], take_columns(inputs, failed), integral=whole, most_rounds=20)
            )
        return found

    def _laplace_for(self, model: Model) -> Laplace | None:
        """A search needs the curvature of Laplace's term only in the SDs and the dispersion."""
        effects = model.random_effects
        if not effects:
            return None
        return Laplace(model.objective, effects.is_effect, self.transform, effects.is_sd | model.is_dispersion)

    # Derivatives

    def derivatives(self, backend: Backend, x: Floats, inputs: Inputs) -> tuple[Floats, Floats, Floats]:
        """The objective's gradients, Hessians and their diagonals for a batch."""
        evaluation = self.model.objective.evaluate(x, inputs)
        with np.errstate(all="ignore"):
            return backend.derivatives(evaluation)

    def marginal_derivatives(self, x: Floats, inputs: Inputs) -> tuple[Floats, Floats, Floats]:
        """The `derivatives` with any random effects integrated out, and the Hessians as a stack of full matrices."""
        gradient, hessians, diagonal = self.derivatives(SciPyBackend(self.model.objective), x, inputs)
        if self.laplace:
            self.budget.spend(self.cost_of_hessian)
            its_gradient, its_hessians = self.laplace.with_whole_hessian().derivatives(x, inputs)
            gradient += its_gradient
            hessians += its_hessians
        return gradient, hessians, diagonal

    def slight_curvature(self, x: Floats) -> Floats:
        """As much curvature as if each unknown were known to within ten of its units."""
        return 1e-2 / self.transform.unit(x) ** 2

    # Costs, in the units of a ComputeBudget

    @property
    def step_cost(self) -> float:
        if not self.laplace:
            return self._plain_step_cost
        steps = STEPS_TO_FIND_THE_MODE + STEPS_FOR_A_GRADIENT * (1 + self.laplace.exact.sum())
        return float(self._plain_step_cost * steps)

    @property
    def cost_of_building(self) -> float:
        """The cost of recording a variant of the model."""
        return self._plain_step_cost * STEPS_TO_BUILD

    @property
    def cost_of_hessian(self) -> float:
        """The cost of the whole Hessian of Laplace's term."""
        return self._plain_step_cost * STEPS_FOR_A_GRADIENT * self.model.fixed_effect_count

    @cached_property
    def _plain_step_cost(self) -> float:
        return cost_of_a_step(self.model.objective)

    def _charge(self, problems: int, cost_of_each: float | None = None) -> bool:
        return self.budget.spend(FOR_EACH_ROUND + problems * (cost_of_each or self.step_cost))
