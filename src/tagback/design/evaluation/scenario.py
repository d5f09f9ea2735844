"""One plan made ready: its two models, the data that it expects, and random data sets."""

from copy import copy
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from tagback.arrays import Floats, consecutive_slices
from tagback.autodiff import Inputs
from tagback.design.evaluation.models import NO_UNKNOWNS, fitted_model, recorded_on, true_model
from tagback.design.evaluation.row_truth import truth_of_rows
from tagback.design.evaluation.sizes import SampleSizes
from tagback.design.evaluation.true_effects import TrueEffects
from tagback.design.file.checks import naming, programme_of
from tagback.design.file.plan import Plan
from tagback.design.file.truth import Truth
from tagback.design.stopping import stop_if_asked
from tagback.errors import InputError
from tagback.inference.budget import ComputeBudget
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.identifiability import identifiability_of
from tagback.inference.fitting.starting_values import typical_value, unknowns_for
from tagback.model.likelihood.catch import NormalCatch
from tagback.model.likelihood.component import Component
from tagback.model.likelihood.side_experiments import BetaEstimates
from tagback.study.consistency import why_no_beta
from tagback.study.data import read_data


class TrueState(NamedTuple):
    """The truth in some replicates, with a column for each; or with one for them all, if nothing varies."""

    mean: Floats  # in each cell of the true model
    dispersion: Floats
    values: Floats  # for each reported row of the fitted model


class Scenario:
    """Recording its models takes a while, but `for_plan` then quickly gives any other scenario of the same shape.

    `tables` and the models' settings keep the numbers of the first plan. A scenario never changes once it is made.
    """

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        with naming(plan):
            self.programme = programme = programme_of(plan)
            self.truth = truth = Truth(programme)
            self.tables = programme.tables(truth.values.get("F"), "F_catch_release" in truth.values)
            self._check_reporting_se()
            self.span = programme.releases.span
            self.data = read_data({**self.tables, **self.span}, f"{plan.file}[programme]")
            self._effects = TrueEffects(truth.variations)
            self.true = true_model(truth, self._effects, self.data)
            self.sizes = SampleSizes(programme, self.tables, self.true.layout.cells)
            self._set_true_numbers()

            self.model, idle_in_model = fitted_model(programme, truth, self.true, self.returned)
            self.idle = programme.idle | truth.idle(self.data) | idle_in_model
            self._truth_of_rows = truth_of_rows(truth, self._effects, self.model, self.true)
            reported = self.model.reported
            self.estimated = ~reported.is_constant & ~reported.is_curve_height
            self.index = reported.rows[self.estimated].reset_index(drop=True)  # what the model estimates
            self.kinds = self.model.cells.data.to_numpy(str)
            self._rows_of_external = [
                int(np.argmax((reported.names == component.name) & self.estimated))
                for component in self.model.external_estimates
            ]
            self._set_fitted_numbers()
        # These serve every plan of this shape.
        model = self.model
        self._typical_values = unknowns_for(model, lambda parameter: typical_value(model, parameter))
        self._identifiability = cache(lambda: identifiability_of(model))

    def can_serve(self, plan: Plan) -> bool:
        """For a plan of this shape. A bias adjustment has the numbers built in, and so has a pooled release."""
        if plan.fingerprint == self.plan.fingerprint:
            return True
        with naming(plan):
            return not self.model.settings.bias_adjusted and self.sizes.keeps_pools(programme_of(plan))

    def for_plan(self, plan: Plan) -> Self:
        other = copy(self)
        other.plan = plan
        if plan.fingerprint != self.plan.fingerprint:
            with naming(plan):
                other.programme = self.programme.renumbered(plan)
                other.truth = Truth(other.programme)
                other._check_reporting_se()
                other._set_true_numbers()
                other._set_fitted_numbers()
        return other

    def estimator(self, around: Floats | None = None) -> Estimator:
        """An estimator that starts from the expected data. It is kept for the next batch."""
        key = None if around is None else around.tobytes()
        if key not in self._estimators:
            self._estimators[key] = Estimator(
                self.model, self.expected, ComputeBudget(lambda _: stop_if_asked()), around
            )
        return self._estimators[key]

    def typical_estimator(self) -> Estimator:
        """An estimator that costs next to nothing, since it starts from typical values whatever the plan."""
        estimator = Estimator(self.model, around=self._typical_values)
        estimator.start = self._typical_values
        estimator.identifiability = self._identifiability()
        return estimator

    @property
    def varies(self) -> bool:
        """Whether the truth differs from one replicate to the next."""
        return bool(self.truth.variations)

    def draw(self, generator: np.random.Generator, count: int) -> tuple[Floats, Floats]:
        """Data sets as the fitted model counts them, and the true values of its rows."""
        state = self.draw_truth(generator, count)
        return self._as_fitted(self.draw_in_full(state, generator, count)), state.values

    def draw_truth(self, generator: np.random.Generator, count: int) -> TrueState:
        if not self.varies:
            return TrueState(self.mean[:, None], self.dispersion[:, None], self.true_values[:, None])
        effects = self._effects.draw(self.truth.variations, generator, count)
        no_unknowns = np.empty((0, count))
        mean, dispersion = np.split(self.true.moments.values(no_unknowns, recorded_on(self.true.tape, effects)), 2)
        with naming(self.plan):
            self._check_true_model(mean, dispersion, "with their random effects, ")
        return TrueState(mean, dispersion, self._true_values(no_unknowns, effects))

    def draw_in_full(self, state: TrueState, generator: np.random.Generator, count: int) -> Floats:
        """Data sets with a number for each cell of the `drawing_components`."""

        def under(column: int, size: int) -> Floats:
            mean, dispersion = state.mean[:, column], state.dispersion[:, column]
            parts = [c.draw(mean[c.rows], dispersion[c.rows], generator, size) for c in self.true.components]
            for estimate, row in zip(self.model.external_estimates, self._rows_of_external, strict=True):
                true = state.values[[row], column]
                alpha_plus_beta = true * (1 - true) / estimate.variance(true, true) - 1  # a normal one ignores it
                parts.append(estimate.draw(true, alpha_plus_beta, generator, size))
            return np.vstack(parts)

        return np.hstack([under(column, 1) for column in range(count)]) if self.varies else under(0, count)

    def drawing_components(self) -> list[tuple[Component, slice]]:
        """The true model's components, and the fitted model's external estimates; each with its part of a data set."""
        components = [*self.true.components, *self.model.external_estimates]
        return list(zip(components, consecutive_slices(len(c.observed) for c in components), strict=True))

    def _set_true_numbers(self) -> None:
        self._inputs = {**self.truth.inputs, **self.sizes.inputs(self.programme)}
        self.true = self.true.with_inputs(recorded_on(self.true.tape, self._inputs))
        self.mean, self.dispersion = self.true.mean_and_dispersion(NO_UNKNOWNS)
        self._check_true_model(self.mean, self.dispersion)
        returns = self.true.tag_returns
        self.returned = self.mean[returns.rows][~returns.is_remainder]
        # How many times the variance of each cell of returns is that of independent fish.
        self.inflation = returns.inflation(self.dispersion[returns.rows])

    def _set_fitted_numbers(self) -> None:
        inputs = {**self._inputs, **self.model.tag_returns.inputs_for(self.returned)}
        self.model = model = self.model.with_inputs(recorded_on(self.model.tape, inputs))
        self._estimators: dict[bytes | None, Estimator] = {}
        self.true_values = self._true_values(NO_UNKNOWNS, {})
        external = self.true_values[self._rows_of_external]
        self.expected = self._as_fitted(np.concatenate([self.mean, external]))

        where = f"{self.plan.file}[model]"
        for estimate, true in zip(model.external_estimates, external, strict=True):
            cause = why_no_beta(true, estimate.se[0]) if isinstance(estimate, BetaEstimates) else None
            if cause:
                raise InputError(f"{where} {estimate.name}: {cause}")
        if (model.impossible & (self.expected > 1e-9)).any():
            hint = ""
            if "movement" in model.parameters and model.parameters["movement"].values.equals(0).any():
                hint = ' To see what ignoring movement does, add recapture_area = "unknown" to the programme.'
            raise InputError(f"{where}: a value fixed at 0 or 1 rules out data that the truth would give.{hint}")

    def _true_values(self, no_unknowns: Floats, effects: Inputs) -> Floats:
        program = self._truth_of_rows
        return program.values(no_unknowns, recorded_on(program.expression.tape, {**self._inputs, **effects}))

    def _as_fitted(self, data: Floats) -> Floats:
        """Data sets as the fitted model counts them. Its likelihood of the returns may have other cells."""
        returns = self.true.tag_returns
        counted = self.model.tag_returns.counted(data[returns.rows][~returns.is_remainder])
        return np.concatenate([data[: returns.rows.start], counted, data[returns.rows.stop :]])

    def _check_reporting_se(self) -> None:
        table = self.tables.get("reporting")
        if table is None:
            return
        errors = self.programme.values["reporting_se"].find(table)
        for rate, se in zip(self.truth.find("reporting", table), errors, strict=True):
            if not np.isnan(rate) and why_no_beta(rate, se):
                raise InputError(
                    f"{self.plan.where('reporting_se')}: the estimate of a true rate of {rate:g} (beta "
                    f"distribution) needs an se below {(rate * (1 - rate)) ** 0.5:.3g}, not {se:g}."
                )

    def _check_true_model(self, mean: Floats, dispersion: Floats, how: str = "") -> None:
        where = f"{self.truth.where}: {how}"
        if not np.isfinite(mean).all() or (mean < -1e-9).any():
            raise InputError(f"{where}these values give probabilities that add up to more than 1.")
        if any((mean[catch.rows] <= 0).any() for catch in self.true.components_of_type(NormalCatch)):
            raise InputError(f"{where}no fish are left to be caught. Is abundance 0, or mortality huge?")
        if any((dispersion[beta.rows] <= 0).any() for beta in self.true.components_of_type(BetaEstimates)):
            raise InputError(f"{where}some reporting rates lie too near 0 or 1 for so large a reporting_se.")
