"""What the design believes of the stock."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.curves import parse_curves
from tagback.design.file.fitted_truth import FittedTruth
from tagback.design.file.plan import MODIFIABLE, TRUE_PARAMETERS
from tagback.design.file.programme import Programme
from tagback.design.file.shape import is_special
from tagback.design.file.true_value import TrueValue
from tagback.design.file.values import Lookup, StatedValues, parse_values
from tagback.design.file.variation import parse_variations
from tagback.errors import InputError, refuse_unknown
from tagback.model.parameters.links import from_link, to_link
from tagback.study.data import Data
from tagback.study.mixing import mixing_period
from tagback.study.parameter import ParameterSetting
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import CHOICES, has_mixing, why_unused
from tagback.study.terms import INTERCEPT, Formula, Modifier
from tagback.study.timing import parse_timing

INHERITED = ("timing", "catch_error", "movement_timing")  # from [model], where [truth] is silent


class Truth:
    """The section [truth] of one plan: the `values` of parameters, their `curves`, and their random `variations`."""

    def __init__(self, programme: Programme) -> None:
        self.plan = plan = programme.plan
        self.where = f"{plan.file}[truth]"
        self.grows, self.fishery_count = programme.axes.grows, len(programme.fisheries)
        self.variations = parse_variations(plan, programme.releases.calendar)
        self.curves = parse_curves(plan, programme.fisheries, grows=self.grows)
        self.values: dict[str, Lookup] = {}
        for name in TRUE_PARAMETERS:
            given, quantity = plan.settings.get(name), PARAMETERS[name]
            if isinstance(given, FittedTruth):
                self.values[name] = given
            elif name in plan.settings:
                limits = quantity.lower, quantity.upper
                self.values[name] = parse_values(name, given, plan.where(name), programme.axes, limits)
        if coverage := programme.values.get("coverage"):
            self.values["coverage"] = coverage
        self.is_brownie = "F" not in self.values and bool({"S", "f"} & self.values.keys())
        self._check(programme)

    def setting(
        self,
        name: str,
        *,
        curves: Sequence[Modifier] | None = None,
        listed_by: tuple[str, ...] = (),
        effects_input: str | None = None,
        is_checked: bool = True,
    ) -> ParameterSetting:
        """A parameter fixed at its true values, by default under all its curves.

        It has its random effects only if there is an input to take them from.
        """
        curves = self.curves.get(name, ()) if curves is None else curves
        if name not in self.variations:
            effects_input = None
        if effects_input:
            listed_by += self.variations[name].columns
        if any(curve.fishery for curve in curves):
            listed_by += ("fishery",)
        formula = Formula(" + ".join(map(str, curves)), (INTERCEPT,), curves=tuple(curves)) if curves else None
        source = TrueValue(name, self.lookup(name), self.grows, listed_by, effects_input, is_checked)
        return ParameterSetting(name, f"{self.where} {name}", formula, source=source)

    def lookup(self, name: str) -> Lookup:
        """A parameter's values. It has none if the truth is silent about it."""
        return self.values.get(name) or StatedValues(name, self.where, (), ())

    def find(self, name: str, rows: pd.DataFrame) -> Floats:
        """The value at each design row before any curve or effect; else the default, or NaN."""
        default = PARAMETERS[name].default
        numbers = self.inputs.get(name, np.zeros(0))
        return np.append(numbers, np.nan if default is None else default)[self.lookup(name).which(rows)]

    @cached_property
    def inputs(self) -> dict[str, Floats]:
        """All its numbers, by the names of a tape's inputs, with the plan's nudges added."""
        inputs = {name: lookup.numbers for name, lookup in self.values.items()}
        for name, nudge in self.plan.nudges.items():
            stated, link = inputs[name], PARAMETERS[name].link
            inputs[name] = np.where(is_special(name, stated), stated, from_link(link, to_link(link, stated) + nudge))
        return inputs | {f"{name}_sd": np.array([variation.sd]) for name, variation in self.variations.items()}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The truth as a study's [model] section. Where it is silent, it is timed as the design's model is."""
        settings, model = self.plan.settings, self.plan.model
        given: dict[str, Any] = {"type": "brownie" if self.is_brownie else "rates"}
        given |= {name: self.setting(name) for name in self.values}
        given |= {key: model[key] for key in INHERITED if key in model}
        if "size" in self.values:
            given["likelihood"] = "negative_binomial"
        if "F_new" in self.values:
            given["mixing"] = model["mixing"] if has_mixing(model) else 1
        return given | {key: settings[key] for key in ("mixing", "likelihood", *INHERITED) if key in settings}

    def can_be_off(self, name: str) -> bool:
        """Whether any of its values can be made larger and smaller, as a reporting rate of 1 cannot."""
        return bool((~is_special(name, self.values[name].numbers)).any())

    def idle(self, data: Data) -> dict[str, str]:
        """The settings that do nothing in this plan, each with the reason."""
        written = [key for key in self.settings if not isinstance(self.plan.settings.get(key), FittedTruth | None)]
        reasons = {key: why_unused(key, self.settings, data) for key in written}
        for name in MODIFIABLE:
            if f"{name}_effects" in self.plan.settings and f"{name}_sd" not in self.plan.settings:
                reasons[f"{name}_effects"] = f"there is no {name}_sd"
        return {f"[truth] {key}": reason for key, reason in reasons.items() if reason}

    def _check(self, programme: Programme) -> None:
        plan, is_rates = self.plan, not self.is_brownie
        likelihood = plan.settings.get("likelihood")
        if likelihood == "recapture_conditioned":
            raise InputError(f"{self.where} likelihood: cannot draw the returns. It belongs in [model] alone.")
        is_needed = {
            "S": self.is_brownie,
            "f": self.is_brownie,
            "F": is_rates,
            "M": is_rates,
            "reporting": is_rates or bool({"planted", "reporting_se"} & programme.values.keys()),
            "abundance": is_rates and "catch_cv" in programme.values,
            "F_new": is_rates and has_mixing(plan.settings),
            "movement": len(programme.geography.areas) > 1,
            "size": likelihood == "negative_binomial",
        }
        for name, needed in is_needed.items():
            if needed and name not in self.values:
                raise InputError(f"{self.where}: needs {name}, the {PARAMETERS[name].meaning}.")

        # The truth inherits these, but a fault in them is the model's.
        model, where, calendar = plan.model, f"{plan.file}[model]", programme.releases.calendar
        parse_timing(model.get("timing", "continuous"), programme.fisheries or [""], calendar, f"{where} timing")
        if has_mixing(model) and not isinstance(model["mixing"], list | tuple | pd.DataFrame):
            mixing_period(model["mixing"], calendar, f"{where} mixing")
        for key in ("catch_error", "movement_timing"):
            refuse_unknown([model.get(key, CHOICES[key][0])], CHOICES[key], where, key)
