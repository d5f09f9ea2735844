"""Checks that refuse a model whose settings cannot work with each other, or with the study's data."""

from collections.abc import Mapping
from typing import Any

from tagback.errors import InputError
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.parameter import ParameterSetting
from tagback.study.quantities import PARAMETERS
from tagback.study.terms import RANDOM, Modifier


def refuse_what_cannot_work(given: Mapping[str, Any], data: Data, where: str) -> None:
    """Check the keys of one model, which are `given`, against the data."""
    brownie = given.get("type") == "brownie"
    _check_areas(given, data, where)
    _check_likelihood(given, data, where)
    if "reporting" not in given and (not brownie or data.planted or data.reporting):
        for_survival = "" if brownie else ' For survival alone, use type = "brownie".'
        raise InputError(
            f"{where}: the study must say what the reporting rate is, since F and M cannot be told apart without it. "
            'Give a number (reporting = 0.6), or a formula (reporting = "constant") with data that inform it.'
            + for_survival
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
    """Check one parameter's formula against its range, its link, its fixed values and its bounds."""
    if data.growth:
        _check_uses_of_length(setting)
    if setting.formula:
        for curve in setting.formula.curves:
            _check_curve(curve, setting)
        for effect in setting.formula.random:
            _check_random_effect(effect, setting)


def _check_uses_of_length(setting: ParameterSetting) -> None:
    """With growth, length is continuous. It has no levels to pick out, unless the formula cuts it into blocks."""
    factors = setting.formula.every_factor if setting.formula else []
    kinds = {factor.kind for factor in factors if factor.column == LENGTH}
    for rule in (*setting.fixed, *setting.bounds):
        if LENGTH in rule.cells and "blocks" not in kinds:
            raise InputError(
                f"{rule.where}: a length picks out the block that starts there, so the formula of {setting.name} needs "
                "blocks of length, as in blocks(length, 0, 400)."
            )
    if kinds & {"category", *RANDOM}:
        raise InputError(
            f"{setting.where}: with growth, length is a number and no category. Write blocks(length, 0, 400), "
            "spline(length, 4) or a curve; or release_length, for the class that a fish was released in."
        )


def _check_curve(curve: Modifier, setting: ParameterSetting) -> None:
    """A curve multiplies the parameter: Lorenzen's by any positive number, and the others by one from 0 to 1."""
    quantity = PARAMETERS[setting.name]
    if quantity.lower != 0 or (curve.factor.kind == "lorenzen" and quantity.upper == 1):
        cause = f"would take {setting.name} out of its range"
    elif quantity.upper == 1 and any(rule.cells and rule.lower for rule in setting.fixed):
        cause = f"would also lower the values of {setting.name} that are fixed"
    else:
        return
    raise InputError(f"{setting.where}: {curve} {cause}. Use linear(), spline() or blocks().")


def _check_random_effect(effect: Modifier, setting: ParameterSetting) -> None:
    where = setting.where
    if setting.bounds:
        raise InputError(f"{where}: bounds cannot be used with {effect}, whose effects are normal and have none.")
    link = PARAMETERS[setting.name].link
    if setting.link not in (None, link):
        raise InputError(f"{where}: {effect} needs the {link} link, which keeps {setting.name} in its range.")


def _check_areas(given: Mapping[str, Any], data: Data, where: str) -> None:
    if data.areas.named and given.get("type") == "brownie":
        raise InputError(
            f"{where}: Brownie's form has no areas. Write a model of rates under [model], with its reporting rate."
        )
    if data.areas.named and given.get("abundance_from") == "each_catch":
        raise InputError(f'{where} abundance_from: "each_catch" cannot use areas, since a catch mixes their fish.')
    if len(data.areas.names) > 1 and "additivity" in given:
        raise InputError(f"{where} additivity: cannot be used with several areas, where no one F acts on a fish.")


def _check_likelihood(given: Mapping[str, Any], data: Data, where: str) -> None:
    likelihood = given.get("likelihood", "multinomial")
    if likelihood == "multinomial" and data.excess:  # more returns than fish, which the other likelihoods allow
        raise InputError(data.excess)
    if likelihood != "recapture_conditioned":
        return
    if not any(name in data.returns.frame for name in ("fishery", "fate", "observed", *data.areas.columns)):
        raise InputError(
            f'{where} likelihood: "{likelihood}" uses only the split of the returns among areas and fisheries, and '
            f"{data.returns.name} has none."
        )
    if "dispersion" in given:
        raise InputError(f'{where} dispersion: cannot be used with likelihood = "{likelihood}". Try --inflate.')
