"""One model's settings, checked against the data so that none is without effect."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.study.consistency import densities
from tagback.study.data import KEYS as DATA_KEYS
from tagback.study.data import Data
from tagback.study.formula import parse_formula, quoted
from tagback.study.parameter import ParameterSetting, Rule, parse_parameter
from tagback.study.quantities import PARAMETERS
from tagback.study.timing import Period, parse_timing
from tagback.tables import Table, label_key

CHOICES = {  # the first is the default
    "type": ("rates", "brownie"),
    "catch_error": ("normal", "lognormal"),
    "abundance_from": ("all_data", "each_catch"),
    "dispersion_method": ("corrected", "ml"),
}
KEYS = (*CHOICES, "mixing", "timing", "bias_adjusted", *PARAMETERS)
BROWNIE_ONLY = ("S", "f", "bias_adjusted")
BOTH_TYPES = ("type", "reporting", "tag_survival", "dispersion", "dispersion_method")


@dataclass(frozen=True)
class Settings:
    where: str
    given: Mapping[str, Any]  # as the user wrote them
    type: str
    catch_error: str
    abundance_from: str
    dispersion_method: str
    mixing: int
    periods: tuple[Period, ...]
    bias_adjusted: bool
    parameters: Mapping[str, ParameterSetting]  # all that the model has, defaults filled in


def parse_settings(given: Mapping[str, Any], data: Data, where: str, folder: Path | None = None) -> Settings:
    refuse_unknown_settings(given, where)
    chosen = {key: given.get(key, choices[0]) for key, choices in CHOICES.items()}
    for key, choices in CHOICES.items():
        refuse_unknown([chosen[key]], choices, where, key)
    mixing, bias_adjusted = given.get("mixing", 0), given.get("bias_adjusted", False)
    if not pd.api.types.is_integer(mixing) or mixing < 0:
        raise InputError(f"{where} mixing: must be a whole number of years, not {mixing!r}.")
    if not isinstance(bias_adjusted, bool):
        raise InputError(f"{where} bias_adjusted: must be true or false.")
    for key in given:
        if reason := why_idle(key, given, data):
            raise InputError(f"{where} {key}: would have no effect, because {reason}.")
    _require_what_the_data_need(given, data, where)
    parameters = {
        name: _parameter(name, given, data, f"{where} {name}", folder)
        for name in PARAMETERS
        if not why_idle(name, given, data) and (name != "reporting" or name in given)
    }
    periods = parse_timing(given.get("timing", "continuous"), data.fisheries, f"{where} timing")
    return Settings(
        where, given, mixing=int(mixing), periods=periods, bias_adjusted=bias_adjusted, parameters=parameters, **chosen
    )


def refuse_unknown_settings(given: Mapping[str, Any], where: str) -> None:
    for key, value in given.items():
        if key not in KEYS and key in DATA_KEYS:
            raise InputError(f"{where} {key}: belongs in [data].")
        if key not in KEYS and isinstance(value, Mapping) and set(value) & set(KEYS):
            raise InputError(f"{where}: unknown key '{key}'. A rival model is headed [models.{key}].")
    refuse_unknown(given, KEYS, where)


def why_idle(key: str, given: Mapping[str, Any], data: Data) -> str | None:
    """Why a setting would do nothing in this model; None if it matters."""
    brownie = given.get("type") == "brownie"
    if brownie and key not in (*BROWNIE_ONLY, *BOTH_TYPES):
        instead = {"F": " (did you mean 'f'?)", "mixing": ' (write f = "year * new" instead)'}.get(key, "")
        return f'it belongs to type = "rates", and this is a Brownie model{instead}'
    if not brownie and key in BROWNIE_ONLY:
        return 'it belongs to type = "brownie"' + (" (did you mean 'F'?)" if key == "f" else "")
    if key == "F_new" and not given.get("mixing"):
        return "there is no mixing period; add mixing = 1"
    if key in ("F_catch_release", "hooking_mortality") and "released" not in data.fates:
        return "no returns have the fate 'released'"
    if key in ("abundance", "abundance_from", "catch_error") and data.catch is None:
        return "the study has no catch table"
    if key in ("abundance", "catch_error") and given.get("abundance_from") == "each_catch":
        return 'with abundance_from = "each_catch" every catch gives its own estimate' if key in given else None
    if key == "dispersion_method" and not isinstance(given.get("dispersion"), str | Mapping):
        return 'dispersion is not estimated; add dispersion = "constant"'
    return None


def _require_what_the_data_need(given: Mapping[str, Any], data: Data, where: str) -> None:
    brownie = given.get("type") == "brownie"
    if "reporting" not in given and (not brownie or data.planted or data.reporting):
        raise InputError(
            f"{where}: the study must say what the reporting rate is, since F and M cannot be told apart without it. "
            'Give a number (reporting = 0.6), or a formula (reporting = "constant") with data that inform it.'
            + ("" if brownie else ' For survival alone, use type = "brownie".')
        )
    for name in ("catch", "shares", "shedding"):
        if brownie and getattr(data, name):
            raise InputError(f'{where}: a Brownie model cannot use the {name} table. Remove it, or use type = "rates".')


def _parameter(name: str, given: Mapping[str, Any], data: Data, where: str, folder: Path | None) -> ParameterSetting:
    setting = parse_parameter(name, given[name], where, folder) if name in given else ParameterSetting(name, where)
    if name == "reporting" and data.reporting:
        setting = replace(setting, fixed=(*setting.fixed, *_assumed_rates(data.reporting, data.reporting_cells)))
    if setting.formula is None and all(rule.cells for rule in setting.fixed):
        text = _default_formula(name, given, data)
        return replace(setting, formula=None if text is None else parse_formula(text, where))
    return setting


def _assumed_rates(table: Table, cells: pd.DataFrame) -> Iterator[Rule]:
    for row in np.flatnonzero(densities(table) == "fixed").tolist():
        picked, rate = (
            {name: (label_key(cells[name].iloc[row]),) for name in cells.columns},
            table.frame.estimate.iloc[row],
        )
        yield Rule(picked, rate, rate, table.where(row))


def _default_formula(name: str, given: Mapping[str, Any], data: Data) -> str | None:
    several = ["fishery"] if len(data.fisheries) > 1 else []
    columns: list[str]
    if name in ("F", "F_new"):
        columns = ["year", *(several if data.shares is None else [])]
    elif name == "F_catch_release":
        columns = ["year", *several]
    elif name == "f":
        kinds = [column for column in ("fishery", "fate", "observed") if column in data.returns.frame]
        columns = ["year", *(column for column in kinds if data.returns.frame[column].nunique() > 1)]
    elif name in ("S", "M"):
        columns = ["year"] if name == "S" else []
    elif name == "abundance" and data.catch:
        each = ["year", "age", *(column for column in ("fishery", "observed") if column in data.catch.frame)]
        columns = ["cohort", *data.catch_groups, *(each if given.get("abundance_from") == "each_catch" else [])]
    elif data.shedding and name in data.shedding.frame:
        columns = data.shedding_groups
    else:
        return None
    return " : ".join(quoted(column) for column in columns) or "constant"
