"""What the design believes of the stock."""

from functools import cached_property
from typing import Any

import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.borrowed import Borrowed
from tagback.design.file.curves import parse_curves, with_numbers
from tagback.design.file.plan import MODIFIABLE, TRUE_PARAMETERS
from tagback.design.file.programme import Programme
from tagback.design.file.shape import is_special
from tagback.design.file.values import Lookup, parse_values
from tagback.design.file.variation import parse_variations
from tagback.errors import InputError, refuse_unknown
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.mixing import mixing_period
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import CHOICES, has_mixing, why_idle
from tagback.study.timing import parse_timing

INHERITED = ("timing", "catch_error", "movement_timing")


class Truth:
    def __init__(self, programme: Programme) -> None:
        self.plan = plan = programme.plan
        self.variations = parse_variations(plan, programme.releases.calendar)
        self.curves, self.fisheries = parse_curves(plan, programme.fisheries), len(programme.fisheries)
        self.grows = programme.axes.grows
        for curve in (it for curves in self.curves.values() for it in curves):
            if curve.factor.column == LENGTH and not self.grows:
                raise InputError(f"{curve.where}: needs growth in [programme], as in {{ linf = 620, k = 0.25 }}.")
        self.where = f"{plan.file}[truth]"
        self.values: dict[str, Lookup] = {
            name: given
            if isinstance(given := plan.settings[name], Borrowed)
            else parse_values(name, given, plan.where(name), programme.axes, (it.lower, it.upper))
            for name, it in PARAMETERS.items()
            if name in TRUE_PARAMETERS and name in plan.settings
        }
        if coverage := programme.values.get("coverage"):
            self.values["coverage"] = coverage
        self.brownie = "F" not in self.values and bool({"S", "f"} & self.values.keys())
        needed = ["S", "f"] if self.brownie else ["F", "M", "reporting"]
        needed += ["abundance"] * ("catch_cv" in programme.values and not self.brownie)
        needed += ["reporting"] * bool({"planted", "reporting_se"} & programme.values.keys())
        needed += ["F_new"] * (has_mixing(plan.settings) and not self.brownie)
        needed += ["movement"] * (len(programme.geography.areas) > 1)
        needed += ["size"] * (plan.settings.get("likelihood") == "negative_binomial")
        if plan.settings.get("likelihood") == "recapture_conditioned":
            raise InputError(f"{self.where} likelihood: cannot draw the returns. It belongs in [model] alone.")
        for name in needed:
            if name not in self.values:
                raise InputError(f"{self.where}: needs {name}, the {PARAMETERS[name].meaning}.")
        # The truth inherits these, but a fault in them is the model's.
        timing, calendar = plan.model.get("timing", "continuous"), programme.releases.calendar
        parse_timing(timing, programme.fisheries or [""], calendar, f"{plan.file}[model] timing")
        if has_mixing(plan.model) and not isinstance(mixing := plan.model["mixing"], list | tuple | pd.DataFrame):
            mixing_period(mixing, calendar, f"{plan.file}[model] mixing")
        for key in INHERITED[1:]:
            refuse_unknown([plan.model.get(key, CHOICES[key][0])], CHOICES[key], f"{plan.file}[model]", key)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings, with stand-ins for the parameters. Where the truth is silent it is timed as the model is."""
        settings, model = self.plan.settings, self.plan.model
        given: dict[str, Any] = {"type": "brownie" if self.brownie else "rates"}
        given |= {name: self.stand_in(name) for name in self.values}
        given |= {key: model[key] for key in INHERITED if key in model}
        given |= {"likelihood": "negative_binomial"} if "size" in self.values else {}
        if "F_new" in self.values:
            given["mixing"] = model["mixing"] if has_mixing(model) else 1
        return given | {key: settings[key] for key in ("mixing", "likelihood", *INHERITED) if key in settings}

    def stand_in(self, name: str, fixed: Any = 1, starts: Floats | None = None) -> Any:
        """A setting of a study that depends on lengths and curves as this value does. It has one curve in a column."""
        terms = list({it.factor.column: it.text for it in self.curves.get(name, [])}.values())
        if self.grows and name in self.values and LENGTH in self.values[name].columns:
            terms.append(with_numbers("blocks", LENGTH, *self.values[name].starts if starts is None else starts))
        if terms:
            return {"formula": " + ".join(terms), "fixed": fixed}
        return {"fixed": fixed} if isinstance(fixed, list) else fixed

    def can_be_off(self, name: str) -> bool:
        """Whether any of its values can be made larger and smaller, as a reporting rate of 1 cannot."""
        return bool((~is_special(name, self.values[name].numbers)).any())

    def idle(self, data: Data) -> dict[str, str]:
        """The settings that do nothing in this plan, each with the reason."""
        written = [key for key in self.settings if not isinstance(self.plan.settings.get(key), Borrowed | None)]
        reasons = {key: why_idle(key, self.settings, data) for key in written}
        for name in MODIFIABLE:
            if f"{name}_effects" in self.plan.settings and f"{name}_sd" not in self.plan.settings:
                reasons[f"{name}_effects"] = f"there is no {name}_sd"
        return {f"[truth] {key}": reason for key, reason in reasons.items() if reason}
