"""One model of one study's data: the single definition that fitting, simulation and design all use."""

from collections.abc import Collection
from copy import copy
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
import pandas as pd
from scipy import sparse

from tagback import thresholds
from tagback.arrays import Floats, Mask, Sparse, consecutive_slices
from tagback.autodiff import Inputs, Program, Tape, concatenate, total
from tagback.autodiff.program import share_one_graph
from tagback.errors import InputError
from tagback.model.bounds import Bounds
from tagback.model.equations.brownie import BrownieEquations
from tagback.model.equations.rates import RatesEquations
from tagback.model.layout.layout import Layout
from tagback.model.likelihood.component import Component
from tagback.model.likelihood.kinds_of_data import Equations, components_of, measured_at
from tagback.model.likelihood.priors import DISPERSION_POWERS, SD_POWERS, power_prior
from tagback.model.likelihood.tag_returns import TagReturns
from tagback.model.parameters.parameter import Parameter
from tagback.model.parameters.parameter_set import ParameterSet
from tagback.model.parameters.random_effects import RandomEffects
from tagback.model.reported import ReportedValues
from tagback.solve.objective import Objective
from tagback.study.data import Data
from tagback.study.index import tidy_index
from tagback.study.settings import Settings

OBSERVED = "observed"  # the name of the input that holds a data set
WHY_UNUSED = {
    "F": "every return is in the mixing period",
    "F_new": "no return is in the mixing period",
    "movement": "under this movement_timing, no fish moves before the study ends",
}

C = TypeVar("C", bound=Component)


class Model:
    """A recorded likelihood. Its `objective` adds its `components`, its random effects' density and its priors.

    Methods take the vector of unknowns, `x`. A data set is a vector with a number for each row of `cells`.
    """

    def __init__(
        self,
        data: Data,
        settings: Settings,
        *,
        layout: Layout | None = None,
        changeable: Collection[str] = (),
        label_plus_groups: bool = True,
    ) -> None:
        """`changeable` names the parameters whose fixed values, and the other inputs, that `with_inputs` may change.

        A large model takes data sets other than its own only if OBSERVED is among them. The `layout` of
        another model of these data spares some of the work.
        """
        self.data, self.settings = data, settings
        self.tape = tape = Tape(changeable)
        self.layout = layout.under(settings) if layout else Layout(data, settings)
        self.parameters = parameters = ParameterSet(tape, self.layout, settings, measured_at(data))
        form = BrownieEquations if settings.type == "brownie" else RatesEquations
        self.equations: Equations = form(self.layout, parameters)
        self._refuse_unused_rates()

        self.components = components = list(components_of(self.equations))
        for component, rows in zip(components, consecutive_slices(len(c.observed) for c in components), strict=True):
            component.rows = rows
        self.observed = np.concatenate([component.observed for component in components])
        observed = tape.input(OBSERVED, self.observed)
        # In a large study nearly every cell is empty, and most of the likelihood's terms are then 0.
        self.takes_any_data = OBSERVED in changeable or len(self.observed) <= thresholds.MOST_CELLS_FOR_ANY_DATA
        if not self.takes_any_data:
            observed = observed * (self.observed != 0).astype(float)
        self.component_nlls = concatenate([component.nll(observed[component.rows]).sum() for component in components])

        terms = [term for parameter in parameters.values() for term in parameter.random_terms]
        self.random_effects = RandomEffects(terms, tape)
        joint_nll = self.component_nlls.sum() + self.random_effects.nll
        priors = [
            power_prior(tape, DISPERSION_POWERS, [own.coefficients.at_anchors for own in self.dispersion_parameters]),
            power_prior(tape, SD_POWERS, [term.scale for term in terms]),
        ]
        constraints = [component.constraints for component in components]
        constraints += [parameter.coefficients.constraints for parameter in parameters.values()]
        self.objective = Objective(joint_nll + total(priors), concatenate(constraints))
        self.bounds = Bounds(parameters)

        self._joint_nll = Program(joint_nll) if self.objective.is_constrained else self.objective
        # Every cell's mean, and then every cell's dispersion.
        self.moments = Program(concatenate([*(c.mean for c in components), *(c.dispersion for c in components)]))
        if tape.size * min(self.size, thresholds.MOST_COLOURS_EXPECTED) > thresholds.LEAST_WORK_FOR_SHARED_GRAPH:
            share_one_graph(*dict.fromkeys([self.objective, self._joint_nll, self.moments]))
        cohorts = self.layout.cohorts if label_plus_groups else None
        self.reported = ReportedValues(parameters, self.equations.derived(), cohorts)

    def with_inputs(self, inputs: Inputs) -> Self:
        """The same model with other values for some of its inputs. Nothing is recorded again."""
        other = copy(self)
        other.components = [component.with_inputs(inputs) for component in self.components]
        other.objective = self.objective.with_inputs(inputs)
        other._joint_nll = self._joint_nll.with_inputs(inputs)
        other.moments = self.moments.with_inputs(inputs)
        other.reported = self.reported.with_inputs(inputs)
        return other

    def components_of_type(self, kind: type[C]) -> list[C]:
        return [component for component in self.components if isinstance(component, kind)]

    @property
    def tag_returns(self) -> TagReturns:
        (returns,) = self.components_of_type(TagReturns)  # type: ignore[type-abstract]
        return returns

    @property
    def external_estimates(self) -> list[Component]:
        """The components that come from a parameter's `estimate` and `se`, and not from a table. They are the last."""
        count = sum(bool(parameter.setting.external_estimate) for parameter in self.parameters.values())
        return self.components[len(self.components) - count :]

    @property
    def size(self) -> int:
        """The number of unknowns."""
        return self.tape.unknown_count

    @property
    def fixed_effect_count(self) -> int:
        """The number of unknowns that are not random effects."""
        return self.size - int(self.random_effects.is_effect.sum())

    @property
    def dispersion_parameters(self) -> list[Parameter]:
        """The parameters that move the variances and not the means."""
        return [component.dispersion_parameter for component in self.components if component.dispersion_parameter]

    @property
    def is_dispersion(self) -> Mask:
        """Which unknowns belong to the `dispersion_parameters`."""
        mask = np.zeros(self.size, bool)
        for parameter in self.dispersion_parameters:
            mask[parameter.coefficients.unknowns] = True
        return mask

    @property
    def reports_dispersion(self) -> Mask:
        """Which reported values are those of the `dispersion_parameters`."""
        return np.isin(self.reported.names, [parameter.name for parameter in self.dispersion_parameters])

    @property
    def corrects_dispersion(self) -> bool:
        return self.settings.dispersion_method == "corrected" and bool(self.is_dispersion.any())

    @property
    def sample_size(self) -> float:
        """The n of AICc."""
        return float(sum(component.sample_size for component in self.components))

    @cached_property
    def impossible(self) -> Mask:
        """The cells that are empty whatever the unknowns, such as observed returns where there are no observers."""
        return np.concatenate([component.mean.equals(0) for component in self.components])

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The kind and index of each number in a data set. The column `observed` of the tables is here `part`."""
        by_period = self.data.span.calendar.has_periods
        cells = tidy_index([component.cells for component in self.components], "data", by_period)
        if "observed" in cells:
            cells["observed"] = cells.observed.astype(object).map({True: "observed", False: "unobserved"})
        return cells.rename(columns={"observed": "part"})

    def check_data(self) -> None:
        for component in self.components:
            component.check()

    def nll(self, x: Floats, observed: Floats) -> Floats:
        """The negative log-likelihood of the data and any random effects together, at each column of `x`."""
        return np.asarray(self._joint_nll.values(x, {OBSERVED: observed})[0])

    def mean_and_dispersion(self, x: Floats) -> tuple[Floats, Floats]:
        values = self.moments.values(x)
        return values[: len(self.observed)], values[len(self.observed) :]

    def linearise(self, x: Floats) -> tuple[Floats, Floats, Sparse]:
        """Each cell's mean and dispersion, and the means' Jacobian."""
        values, jacobian = self.moments.linearise(x, len(self.observed))
        return values[: len(self.observed)], values[len(self.observed) :], jacobian

    def variance(self, mean: Floats, dispersion: Floats) -> Floats:
        return np.concatenate([c.variance(mean[c.rows], dispersion[c.rows]) for c in self.components])

    def inflation(self, dispersion: Floats) -> Floats:
        """How many times each cell's variance is what it would be without overdispersion."""
        return np.concatenate([c.inflation(dispersion[c.rows]) for c in self.components])

    def precision(self, mean: Floats, dispersion: Floats) -> Sparse:
        """The expected information about the cells' means."""
        blocks = [c.information(mean[c.rows], dispersion[c.rows]) for c in self.components]
        return sparse.csr_array(sparse.block_diag(blocks))

    def information(self, x: Floats) -> Floats:
        """The expected information that the cells' means hold about the unknowns. It has none about dispersion."""
        mean, dispersion, jacobian = self.linearise(x)
        return np.asarray((jacobian.T @ self.precision(mean, dispersion) @ jacobian).toarray())

    def draw(self, x: Floats, generator: np.random.Generator, count: int) -> Floats:
        """Simulated data sets, one in each column; from one point, or from one in each column of `x`."""
        if x.ndim > 1:
            return np.hstack([self.draw(point, generator, 1) for point in x.T])
        mean, dispersion = self.mean_and_dispersion(x)
        return np.vstack([c.draw(mean[c.rows], dispersion[c.rows], generator, count) for c in self.components])

    def _refuse_unused_rates(self) -> None:
        for name, cause in WHY_UNUSED.items():
            is_stated = name in self.settings.given and not self.settings.parameters[name].source
            if is_stated and not len(self.parameters[name].design_data):
                raise InputError(f"{self.settings.where} {name}: would have no effect; {cause}.")
