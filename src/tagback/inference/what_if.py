"""What the estimates would be if an assumption were wrong.

The model is built once more, with a *lever* on each assumption: a number in the data that is 0 when the assumption
holds. Every departure is then one more data set, and all are refitted together.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Expr
from tagback.inference.fitted import Fit
from tagback.model.model import Model
from tagback.model.parameter import Parameter

UNMIXED = "unmixed"  # the lever on fishing in the first step that is taken as mixed; the others have parameters' names
TO_BUILD, STEPS_TO_REFIT = 0.15, 4  # in counted work


@dataclass(frozen=True)
class Departure:
    lever: str
    size: float  # the share by which the values change; for a parameter that is 0 throughout, its new value


@dataclass(frozen=True)
class Refit:
    value: Floats  # of the reported rows
    nll: float


def refits(fit: Fit, departures: Sequence[Departure]) -> dict[Departure, Refit]:
    """Those that converge; none, if the work that is left does not suffice."""
    estimator, levers = fit.estimator, dict[str, Expr]()
    building = TO_BUILD + estimator.cost_of_building
    if not departures or estimator.work.left < building + STEPS_TO_REFIT * len(departures) * estimator.step_cost:
        return {}
    estimator.work.doing = f"Trying other assumptions in {fit.name}"
    estimator.work.spend(building)

    def with_levers(parameter: Parameter, cells: Ints, places: pd.DataFrame) -> Expr:
        values = parameter.values[cells]
        unmixed = _first_mixed(fit.model, places) if can_be_unmixed(parameter) else np.zeros(len(cells), bool)
        for name, moved in ((parameter.name, ~parameter.free[cells]), (UNMIXED, unmixed)):
            if moved.any() and any(it.lever == name for it in departures):
                if name not in levers:
                    levers[name] = values.tape.data(1)
                lever = levers[name][np.zeros(len(cells), np.int64)] * moved.astype(float)
                values = values + (lever if parameter.values.equals(0).all() else lever * values)
        return values

    model = Model(fit.model.data, fit.model.settings, adjust=with_levers, beside=fit.model)
    sizes = np.equal.outer(np.array(list(levers), str), [it.lever for it in departures]) * [
        it.size for it in departures
    ]
    inputs = np.zeros((model.objective.data_size, len(departures)))
    inputs[: len(levers)], inputs[len(levers) : len(levers) + len(fit.observed)] = sizes, fit.observed[:, None]
    start = np.repeat(fit.x[:, None], len(departures), axis=1)
    found = estimator.refit(model, model.objective, start, inputs, estimator.holding(fit.held))
    sizes[np.isin(list(levers), UNMIXED)] = 0  # what is reported is true of mixed fish
    values, nll = model.report.run(found.x, sizes).values, found.value
    endless = model.bounds.endless[:, None]
    ran_off = np.sum((found.x >= endless) & (start < endless), axis=0)
    return {it: Refit(values[:, k], nll[k]) for k, it in enumerate(departures) if found.converged[k] and not ran_off[k]}


def can_be_unmixed(parameter: Parameter) -> bool:
    """Whether it is a rate of fishing that is the same however long ago the fish were tagged."""
    return parameter.name in ("F", "f") and not {"new", "elapsed"} & set(parameter.columns)


def _first_mixed(model: Model, places: pd.DataFrame) -> Mask:
    step = places["_step"].fillna(-1).to_numpy(np.int64)  # untagged fish have none
    return np.asarray(model.layout.just_mixed[step] & (step >= 0))
