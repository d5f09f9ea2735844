"""One model's settings, checked against the data so that none is without effect."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.errors import InputError, refuse_unknown
from tagback.study.combinations import refuse_terms_that_cannot_work, refuse_what_cannot_work
from tagback.study.consistency import densities
from tagback.study.data import Data, data_keys
from tagback.study.formula import parse_formula
from tagback.study.mixing import Mixing, parse_mixing
from tagback.study.parameter import ParameterSetting, Rule, parse_parameter
from tagback.study.quantities import PARAMETERS
from tagback.study.terms import quoted
from tagback.study.timing import Season, parse_timing
from tagback.tables import Table, label_key

CHOICES = {  # the first is the default
    "type": ("rates", "brownie"),
    "catch_error": ("normal", "lognormal", "gamma"),
    "abundance_from": ("all_data", "each_catch"),
    "dispersion_method": ("corrected", "ml"),
    "mixing_returns": ("fitted", "ignored"),
    "movement_timing": ("continuous", "start", "end"),
    "likelihood": ("multinomial", "poisson", "negative_binomial", "recapture_conditioned"),
}
FLAGS = ("bias_adjusted", "allow_for_set_aside")
FIRST_MONTH = 31 / 365  # if all tagging is done by then, a pulse that opens the year is taken to follow it
BROWNIE_ONLY = ("S", "f", "bias_adjusted")
BOTH_TYPES = (
    "type",
    "reporting",
    "tag_survival",
    "likelihood",
    "dispersion",
    "size",
    "dispersion_method",
    "allow_for_set_aside",
)


def model_keys() -> tuple[str, ...]:
    """All that the section [model] may hold."""
    return (*CHOICES, "mixing", "timing", *FLAGS, *PARAMETERS)


@dataclass(frozen=True)
class Settings:
    """One model's settings, parsed. `where` is their place in the file, for messages."""

    where: str
    folder: Path | None  # from which the paths in `given` start
    given: Mapping[str, Any]  # as the user wrote them
    type: str
    catch_error: str
    abundance_from: str
    dispersion_method: str
    movement_timing: str
    likelihood: str
    mixing_returns: str
    mixing: Mixing
    days_told_apart: tuple[int, ...]  # the days at liberty at which returns are split, if the records have their dates
    seasons: tuple[Season, ...]
    tagged_before_the_pulse: bool  # whatever their dates
    bias_adjusted: bool
    allow_for_set_aside: bool
    parameters: Mapping[str, ParameterSetting]  # all that the model has, defaults filled in


def parse_settings(given: Mapping[str, Any], data: Data, where: str, folder: Path | None = None) -> Settings:
    refuse_unknown_settings(given, where)
    chosen = {key: given.get(key, choices[0]) for key, choices in CHOICES.items()}
    for key, choices in CHOICES.items():
        refuse_unknown([chosen[key]], choices, where, key)
    mixing = parse_mixing(given.get("mixing", 0), data, f"{where} mixing", folder)
    for key in FLAGS:
        chosen[key] = given.get(key, False)
        if not isinstance(chosen[key], bool):
            raise InputError(f"{where} {key}: must be true or false.")
    for key in given:
        if reason := why_unused(key, given, data):
            raise InputError(f"{where} {key}: would have no effect, because {reason}.")
    refuse_what_cannot_work(given, data, where)
    parameters = {
        name: _parameter(name, given, data, f"{where} {name}", folder)
        for name in PARAMETERS
        if not why_unused(name, given, data) and (name != "reporting" or name in given)
    }
    seasons = parse_timing(given.get("timing", "continuous"), data.fisheries, data.span.calendar, f"{where} timing")
    fitted = chosen["mixing_returns"] == "fitted"
    latest = max(dates.time.max() for dates in data.releases.frame["_dates"])
    return Settings(
        where,
        folder,
        given,
        mixing=mixing,
        days_told_apart=tuple(sorted({*mixing.days.tolist()} - {0})) if data.recaptures and fitted else (),
        seasons=seasons,
        tagged_before_the_pulse=not seasons[0].length and 0 < latest < min(FIRST_MONTH, data.span.calendar.lengths[0]),
        parameters=parameters,
        **chosen,
    )


def with_the_same_data(models: Mapping[str, Settings]) -> dict[str, Settings]:
    """Rivals can be ranked only if each splits the returns wherever any of them does."""
    days = tuple(sorted({days for settings in models.values() for days in settings.days_told_apart}))
    return {
        name: replace(settings, days_told_apart=days) if settings.mixing_returns == "fitted" else settings
        for name, settings in models.items()
    }


def refuse_unknown_settings(given: Mapping[str, Any], where: str) -> None:
    known = model_keys()
    for key, value in given.items():
        if key not in known and key in data_keys():
            raise InputError(f"{where} {key}: belongs in [data].")
        if key not in known and isinstance(value, Mapping) and set(value) & set(known):
            raise InputError(f"{where}: unknown key '{key}'. A candidate model is headed [models.{key}].")
    refuse_unknown(given, known, where)


def why_unused(key: str, given: Mapping[str, Any], data: Data) -> str | None:
    """Why a setting would do nothing in this model; None if it matters."""
    brownie = given.get("type") == "brownie"
    if brownie and key not in (*BROWNIE_ONLY, *BOTH_TYPES):
        instead = {"F": " (did you mean 'f'?)", "mixing": ' (write f = "year * new" instead)'}.get(key, "")
        return f'it belongs to type = "rates", and this is a Brownie model{instead}'
    if not brownie and key in BROWNIE_ONLY:
        return 'it belongs to type = "brownie"' + (" (did you mean 'F'?)" if key == "f" else "")
    if key in ("F_new", "mixing_returns") and not has_mixing(given):
        return "there is no mixing period; add mixing = 1"
    if key == "F_new" and given.get("mixing_returns") == "ignored":
        return 'with mixing_returns = "ignored" the ordinary F acts in the mixing period'
    if key in ("F_catch_release", "hooking_mortality", "tag_removal") and "released" not in data.fates:
        return "no returns have the fate 'released'"
    if key in ("abundance_from", "catch_error") and data.catch is None:
        return "the study has no catch table"
    if key in PARAMETERS and PARAMETERS[key].table not in (None, *data.side_tables):
        return f"the study has no {PARAMETERS[key].table} table"
    if key in ("abundance", "catch_error") and given.get("abundance_from") == "each_catch":
        return 'with abundance_from = "each_catch" every catch gives its own estimate' if key in given else None
    if key == "allow_for_set_aside" and data.set_aside is None:
        return "the study does not say how many recaptures were set aside; add set_aside to [data]"
    if key in ("movement", "movement_timing") and not data.areas.routes:
        return "fish have nowhere to move; name two or more areas in [data]"
    by_size = given.get("likelihood") == "negative_binomial"
    if key == "size" and not by_size:
        return 'it belongs to likelihood = "negative_binomial"'
    if key == "dispersion" and by_size:
        return 'this negative binomial has a size instead; the one with a dispersion is likelihood = "poisson"'
    dispersion = given.get("size", "constant") if by_size else given.get("dispersion")
    if key == "dispersion_method" and not isinstance(dispersion, str | Mapping):
        return "size is not estimated" if by_size else 'dispersion is not estimated; add dispersion = "constant"'
    return None


def has_mixing(given: Mapping[str, Any]) -> bool:
    mixing = given.get("mixing")
    return isinstance(mixing, pd.DataFrame) or bool(mixing)


def _mixes_in_days(given: Mapping[str, Any]) -> bool:
    mixing = given.get("mixing")
    return isinstance(mixing, Mapping) and "days" in mixing


def _parameter(name: str, given: Mapping[str, Any], data: Data, where: str, folder: Path | None) -> ParameterSetting:
    """One parameter's setting, with the defaults filled in. A design gives its true values ready made."""
    if isinstance(given.get(name), ParameterSetting):
        setting: ParameterSetting = replace(given[name], where=where)
        refuse_terms_that_cannot_work(setting, data)
        return setting
    setting = parse_parameter(name, given[name], where, folder) if name in given else ParameterSetting(name, where)
    if setting.formula and "step" not in data.groups:
        setting = replace(setting, formula=setting.formula.with_steps(data.span.calendar.columns))
    if data.span.calendar.per_year == 4:  # the name of a month would depend on when the year starts
        fixed = tuple(rule.with_quarters_numbered() for rule in setting.fixed)
        bounds = tuple(rule.with_quarters_numbered() for rule in setting.bounds)
        setting = replace(setting, fixed=fixed, bounds=bounds)
    if name == "reporting" and data.reporting:
        setting = replace(setting, fixed=(*setting.fixed, *_assumed_rates(data.reporting, data.reporting_cells)))
    if setting.formula is None and all(rule.cells for rule in setting.fixed):
        text = _default_formula(name, given, data)
        setting = replace(setting, formula=None if text is None else parse_formula(text, where))
    refuse_terms_that_cannot_work(setting, data)
    return setting


def _assumed_rates(table: Table, cells: pd.DataFrame) -> Iterator[Rule]:
    """The reporting rates that the table takes as known."""
    for row in np.flatnonzero(densities(table) == "fixed").tolist():
        picked = {name: (label_key(cells[name].iloc[row], name),) for name in cells.columns}
        rate = table.frame.estimate.iloc[row]
        yield Rule(picked, rate, rate, table.where(row))


def _default_formula(name: str, given: Mapping[str, Any], data: Data) -> str | None:
    """The formula of a parameter that the model does not mention; None if it then keeps its default value."""
    fishery = ["fishery"] if len(data.fisheries) > 1 else []
    areas = data.areas.columns
    columns: list[str]
    if name in ("F", "F_new"):
        by_step = name == "F_new" and data.span.calendar.has_periods and not _mixes_in_days(given)
        steps = ["elapsed"] if by_step else []
        columns = ["year", *steps, *(fishery if data.shares is None else []), *areas]
    elif name == "F_catch_release":
        columns = ["year", *fishery, *areas]
    elif name == "movement":
        columns = ["area", "to_area"]
    elif name == "f":
        kinds = [column for column in ("fishery", "fate", "observed") if column in data.returns.frame]
        columns = ["year", *(column for column in kinds if data.returns.frame[column].nunique() > 1)]
    elif name in ("S", "M", "size"):
        columns = ["year"] if name == "S" else []
    elif name == "abundance" and data.catch:
        parts = (*data.span.calendar.columns, "age", "fishery", "observed")
        each = [column for column in parts if column in data.catch.frame]
        columns = ["cohort", *areas, *data.catch_groups, *(each if given.get("abundance_from") == "each_catch" else [])]
    elif data.shedding and name in data.shedding.frame:
        columns = data.shedding_groups
    elif PARAMETERS[name].table:
        columns = []
    else:
        return None
    return " : ".join(quoted(column) for column in columns) or "constant"
