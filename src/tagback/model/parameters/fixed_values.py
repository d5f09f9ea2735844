"""The values of a parameter that are not estimated."""

from collections import defaultdict

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.autodiff import Expr, Tape
from tagback.errors import InputError
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.random_effects import with_effects
from tagback.study.index import describe, first_true
from tagback.study.parameter import FixedValues, ParameterSetting
from tagback.study.quantities import PARAMETERS
from tagback.study.terms import INTERCEPT


def fixed_values(design_data: DesignData) -> FixedValues:
    """What the setting fixes, and the default wherever it has no formula either."""
    setting = design_data.setting
    if setting.source and len(design_data):
        return setting.source.at(design_data.cells)
    values, picked_by = _by_rules(design_data)
    left = np.isnan(values)
    if setting.formula is None and left.any():
        default = PARAMETERS[setting.name].default
        if default is None:
            cell = describe(design_data.cells[list(picked_by)].iloc[left.argmax()].to_dict())
            raise InputError(f"{setting.where}: nothing is said about {cell or 'its value'}. Add a formula.")
        values[left] = default
        picked_by = {name: cells | left for name, cells in picked_by.items()}
    if not np.isnan(values).any():
        _refuse_what_needs_an_estimate(setting)
    # A 0 among other values says that something cannot happen, and so stays a constant.
    can_change = ~np.isnan(values) & ((values != 0) | (values == 0).all())
    numbers = np.unique(values[can_change])
    return FixedValues(values, picked_by, numbers, np.where(can_change, np.searchsorted(numbers, values), -1))


def record(tape: Tape, setting: ParameterSetting, fixed: FixedValues) -> Expr:
    """The fixed values on the tape, and 0 elsewhere. If it is `changeable`, they are the input of its name."""
    values = np.nan_to_num(fixed.values)
    if setting.name not in tape.changeable:
        return tape.constant(values)
    is_input = fixed.position >= 0
    inputs = tape.input(setting.name, fixed.numbers)[fixed.position[is_input]]
    if setting.source and setting.source.effects_input:
        effects = tape.input(setting.source.effects_input, np.zeros(len(values)))
        inputs = with_effects(inputs, effects[is_input], PARAMETERS[setting.name])
    return inputs.placed_at(is_input) + np.where(is_input, 0, values)


def _by_rules(design_data: DesignData) -> tuple[Floats, dict[str, Mask]]:
    """Each cell's fixed value or NaN; and for each column, the cells that were picked out by it."""
    rules, count = design_data.setting.fixed, len(design_data)
    values = np.full(count, np.nan)
    picked_by: dict[str, Mask] = defaultdict(lambda: np.zeros(count, bool))
    if not count:
        return values, picked_by
    for rule, cells in zip(rules, design_data.picked_by(rules), strict=True):
        clash = first_true(np.abs(values[cells] - rule.lower) > 0)
        if clash is not None:
            raise InputError(f"{rule.where}: picks out a value that is already fixed at {values[cells[clash]]:g}.")
        values[cells] = rule.lower
        for name in rule.cells:
            picked_by[name][cells] = True
    return values, picked_by


def _refuse_what_needs_an_estimate(setting: ParameterSetting) -> None:
    """For a parameter whose values are all fixed."""
    keys = {"link": setting.link, "bounds": setting.bounds, "estimate": setting.external_estimate}
    idle = [key for key, given in keys.items() if given]
    if formula := setting.formula:
        has_only_curves = formula.curves and formula.terms == (INTERCEPT,) and not formula.proportional
        fixed_everywhere = not all(rule.cells for rule in setting.fixed)
        if formula.random or (fixed_everywhere and not has_only_curves):
            idle.append("formula")
    if idle:
        raise InputError(f"{setting.where}: '{idle[0]}' would have no effect, because no value is left to estimate.")
