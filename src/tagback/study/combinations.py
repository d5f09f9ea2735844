"""Settings and data that cannot work together."""

from collections.abc import Mapping
from typing import Any

from tagback.errors import InputError
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.parameter import ParameterSetting
from tagback.study.quantities import PARAMETERS
from tagback.study.terms import RANDOM


def refuse_what_cannot_work(given: Mapping[str, Any], data: Data, where: str) -> None:
    brownie = given.get("type") == "brownie"
    _with_areas(given, data, where)
    _with_likelihood(given, data, where)
    if "reporting" not in given and (not brownie or data.planted or data.reporting):
        raise InputError(
            f"{where}: the study must say what the reporting rate is, since F and M cannot be told apart without it. "
            'Give a number (reporting = 0.6), or a formula (reporting = "constant") with data that inform it.'
            + ("" if brownie else ' For survival alone, use type = "brownie".')
        )
    if brownie and data.span.calendar.has_periods:
        raise InputError(
            f"{where}: Brownie's form is by year, and cannot use periods. Write a model of rates under [model], with "
            "its reporting rate; or count the tables by year."
        )
    if brownie and (data.span.last_time or data.span.max_days):
        raise InputError(
            f"{where}: Brownie's form counts whole years, and cannot use last_date, last_time or max_days in [data]. "
            "End the study with last_year; or write a model of rates under [model], with its reporting rate."
        )
    if given.get("abundance_from") == "each_catch" and data.span.plus_age is not None:
        raise InputError(f'{where} abundance_from: "each_catch" cannot use plus_age, whose catch mixes cohorts.')
    for name in ("catch", "shares", "shedding"):
        if brownie and getattr(data, name):
            raise InputError(f'{where}: a Brownie model cannot use the {name} table. Remove it, or use type = "rates".')


def refuse_terms_that_cannot_work(setting: ParameterSetting, data: Data) -> None:
    name, where, quantity, formula = setting.name, setting.where, PARAMETERS[setting.name], setting.formula
    of_length = [it for it in formula.every_factor if it.column == LENGTH] if formula and data.growth else []
    for rule in (*setting.fixed, *setting.bounds) if data.growth else ():
        if LENGTH in rule.cells and not any(it.kind == "blocks" for it in of_length):
            raise InputError(
                f"{rule.where}: a length picks out the block that starts there, so the formula of {name} needs "
                "blocks of length, as in blocks(length, 0, 400)."
            )
    for factor in of_length:
        if factor.kind in ("category", *RANDOM):
            raise InputError(
                f"{where}: with growth, length is a number and no category. Write blocks(length, 0, 400), "
                "spline(length, 4) or a curve; or release_length, for the class that a fish was released in."
            )
    for curve in formula.curves if formula else ():
        if quantity.lower != 0 or (curve.factor.kind == "lorenzen" and quantity.upper == 1):
            cause = f"would take {name} out of its range"
        elif quantity.upper == 1 and any(rule.cells and rule.lower for rule in setting.fixed):
            cause = f"would also lower the values of {name} that are fixed"
        else:
            continue
        raise InputError(f"{where}: {curve} {cause}. Use linear(), spline() or blocks().")
    for effect in formula.random if formula else ():
        if setting.bounds:
            raise InputError(f"{where}: bounds cannot be used with {effect}, whose effects are normal and have none.")
        if setting.link not in (None, quantity.link):
            raise InputError(f"{where}: {effect} needs the {quantity.link} link, which keeps {name} in its range.")


def _with_areas(given: Mapping[str, Any], data: Data, where: str) -> None:
    if data.areas.named and given.get("type") == "brownie":
        raise InputError(
            f"{where}: Brownie's form has no areas. Write a model of rates under [model], with its reporting rate."
        )
    if data.areas.named and given.get("abundance_from") == "each_catch":
        raise InputError(f'{where} abundance_from: "each_catch" cannot use areas, since a catch mixes their fish.')
    if len(data.areas.names) > 1 and "additivity" in given:
        raise InputError(f"{where} additivity: cannot be used with several areas, where no one F acts on a fish.")


def _with_likelihood(given: Mapping[str, Any], data: Data, where: str) -> None:
    likelihood, returns = given.get("likelihood", "multinomial"), data.returns.frame
    if likelihood == "multinomial" and data.excess:
        raise InputError(data.excess)
    if likelihood != "recapture_conditioned":
        return
    if not any(name in returns for name in ("fishery", "fate", "observed", *data.areas.columns)):
        raise InputError(
            f'{where} likelihood: "{likelihood}" uses only the split of the returns among areas and fisheries, and '
            f"{data.returns.name} has none."
        )
    if "dispersion" in given:
        raise InputError(f'{where} dispersion: cannot be used with likelihood = "{likelihood}". Try --inflate.')
