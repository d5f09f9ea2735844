"""Sensitivity analysis: what the estimates would be if an assumption were wrong.

The model is recorded once more, with those assumptions as inputs. Every departure from one is then a member of a batch,
and all are refitted together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats
from tagback.inference.fit import Fit
from tagback.model.equations.non_mixing import NON_MIXING
from tagback.model.model import OBSERVED, Model

TO_BUILD, STEPS_TO_REFIT = 0.15, 4  # in counted work


@dataclass(frozen=True)
class Departure:
    assumption: str  # NON_MIXING, or the name of a parameter that has fixed values
    size: float  # the share by which the values change; for values that are all 0, their new value


@dataclass(frozen=True)
class Refit:
    value: Floats  # for each reported row
    nll: float


def refits(fit: Fit, departures: Sequence[Departure]) -> dict[Departure, Refit]:
    """The refit under each departure, where it converges; none, if they are beyond the budget."""
    estimator, budget = fit.estimator, fit.estimator.budget
    building = TO_BUILD + estimator.cost_of_building
    if not departures or budget.left < building + STEPS_TO_REFIT * len(departures) * estimator.step_cost:
        return {}
    budget.begin(f"Trying other assumptions in {fit.name}")
    budget.spend(building)

    assumptions = {departure.assumption for departure in departures}
    model = Model(fit.model.data, fit.model.settings, layout=fit.model.layout, changeable=assumptions)
    inputs = {
        recorded.name: _under_each(departures, recorded.name, recorded.default)
        for recorded in model.tape.inputs
        if recorded.name in assumptions
    }
    start = np.repeat(fit.x[:, None], len(departures), axis=1)
    found = estimator.refit(model.objective, start, {**inputs, OBSERVED: fit.observed}, fit.held, variant=model)
    inputs.pop(NON_MIXING, None)  # what is reported is true of mixed fish
    values = model.reported.values(found.x, inputs)
    runaway = model.bounds.runaway[:, None]
    usable = found.converged & ~((found.x >= runaway) & (start < runaway)).any(axis=0)
    return {departure: Refit(values[:, k], found.value[k]) for k, departure in enumerate(departures) if usable[k]}


def _under_each(departures: Sequence[Departure], assumption: str, assumed: Floats) -> Floats:
    """An input's values, with a column for each departure."""
    sizes = np.array([departure.size if departure.assumption == assumption else 0 for departure in departures])
    return np.outer(assumed, 1 + sizes) if assumed.any() else np.add.outer(assumed, sizes)
