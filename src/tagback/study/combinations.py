"""Settings and data that cannot work together."""

from collections.abc import Mapping
from typing import Any

from tagback.errors import InputError
from tagback.study.data import Data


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
    if given.get("abundance_from") == "each_catch" and data.span.plus_age is not None:
        raise InputError(f'{where} abundance_from: "each_catch" cannot use plus_age, whose catch mixes cohorts.')
    for name in ("catch", "shares", "shedding"):
        if brownie and getattr(data, name):
            raise InputError(f'{where}: a Brownie model cannot use the {name} table. Remove it, or use type = "rates".')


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
