"""A plan's two models: the true one, which draws the data, and the one that is fitted to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from tagback.arrays import Floats
from tagback.autodiff import Inputs, Tape
from tagback.design.evaluation.sizes import SIZE_INPUTS
from tagback.design.evaluation.true_effects import TrueEffects
from tagback.design.file.programme import Programme
from tagback.design.file.truth import Truth
from tagback.errors import InputError
from tagback.model.model import OBSERVED, Model
from tagback.study.data import Data
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import parse_settings, why_unused

NO_UNKNOWNS = np.empty(0)


def true_model(truth: Truth, effects: TrueEffects, data: Data, label: str = "the truth", **changes: Any) -> Model:
    """The truth as a model with nothing left to estimate. The `label` goes into the names of its effects."""
    given = truth.settings | changes
    given = {key: value for key, value in given.items() if not why_unused(key, given, data)}
    # With M or S listed for every step and age, the model derives its other quantities for each of them.
    steps = (*data.span.calendar.columns, "age")
    for name in truth.values.keys() & given.keys():
        listed_by = steps if name in ("M", "S") else ()
        given[name] = truth.setting(name, listed_by=listed_by, effects_input=f"effects on {name} in {label}")
    # A design's stock has no older fish than it lists, so its plus group is a cohort like the others.
    settings = parse_settings(given, data, truth.where)
    model = Model(data, settings, changeable={*truth.values, *SIZE_INPUTS}, label_plus_groups=False)
    for name, parameter in model.parameters.items():
        effects.add(parameter)
        if any(curve.term.fishery for curve in parameter.curves) and "fishery" not in parameter.design_data.cells:
            raise InputError(f"{truth.plan.where(f'{name}_curve')}: {name} cannot vary by 'fishery' in this design.")
    return model


def fitted_model(programme: Programme, truth: Truth, true: Model, returned: Floats) -> tuple[Model, dict[str, str]]:
    """The model to fit to a study with the returns `returned`; and its settings that do nothing, each with the reason.

    Unless [model] says otherwise, it knows the true coverage, and estimates overdispersion if the truth has some.
    """
    plan, data = truth.plan, true.data
    given = dict(plan.model)
    if "coverage" in truth.values and given.get("type") != "brownie":
        given.setdefault("coverage", "truth")
    if true.tag_returns.is_overdispersed and given.get("likelihood", "poisson") in ("multinomial", "poisson"):
        given.setdefault("dispersion", "constant")
    known = [name for name in PARAMETERS if isinstance(given.get(name), str) and given[name] == "truth"]
    given |= {name: truth.setting(name) for name in known}  # without the random effects, which it cannot know

    reasons = {key: why_unused(key, given, data) for key in given}
    idle = {key: reason for key, reason in reasons.items() if reason}
    if "coverage" in plan.model and not (programme.coverage > 0).any():
        idle["coverage"] = "the programme has no observers"
    given = {key: _with_true_estimate(key, value, truth, true) for key, value in given.items() if key not in idle}
    for name in known:
        if name in given:
            _refuse_unknowable(name, truth)
    model = Model(
        data,
        parse_settings(given, data, f"{plan.file}[model]"),
        layout=true.layout.with_returns(returned),
        changeable={*known, *SIZE_INPUTS, OBSERVED},
        label_plus_groups=False,
    )
    if not model.size:
        raise InputError(f"{plan.file}[model]: every value is fixed, so there is nothing to estimate.")
    return model, {f"[model] {key}": reason for key, reason in idle.items()}


def recorded_on(tape: Tape, inputs: Inputs) -> Inputs:
    """Those of the inputs that this tape has."""
    return {recorded.name: inputs[recorded.name] for recorded in tape.inputs if recorded.name in inputs}


def _refuse_unknowable(name: str, truth: Truth) -> None:
    where = f"{truth.plan.file}[model] {name}"
    if name not in truth.values and PARAMETERS[name].default is None:
        raise InputError(f"{where}: is to be the truth, but [truth] has no {name}.")
    if any(curve.fishery for curve in truth.curves.get(name, ())):
        raise InputError(f"{where}: cannot be the truth if its curves differ by fishery.")


def _with_true_estimate(name: str, given: Any, truth: Truth, true: Model) -> Any:
    """The setting, with the true value filled in as its external estimate if it gives an `se`."""
    if not isinstance(given, Mapping) or not {"estimate", "se"} & given.keys():
        return given
    where = f"{truth.plan.file}[model] {name}"
    if "estimate" in given:
        raise InputError(f"{where}: give only the se. Each replicate draws its own estimate around the truth.")
    parameter = true.parameters.get(name)
    values = np.zeros(0)
    if parameter and not parameter.curves:
        values = np.unique(truth.find(name, parameter.design_data.cells))
    if len(values) != 1:
        raise InputError(f"{where}: an outside estimate needs one true value of {name} in [truth].")
    return {**given, "estimate": float(values[0])}
