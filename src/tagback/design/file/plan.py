"""A plan: all the settings of one scenario, as plain data that can be sent to a worker."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import pandas as pd

from tagback.design.file.shape import full_repr, is_number, map_numbers, without_numbers
from tagback.design.file.values import SERIES, is_by_fishery
from tagback.errors import InputError, refuse_unknown
from tagback.study.index import describe
from tagback.study.numbers import number
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import FLAGS, model_keys
from tagback.tables import label_key

# The keys of [programme].
PROGRAMME = (
    *("releases", "release_years", "years", "first_year", "first_age", "last_age", "cohorts", "tags", "fisheries"),
    *("coverage", "planted", "reporting_se", "shares", "catch_cv", "catch_cv_curve", "catch_parts"),
    *("periods", "release_time", "last_period", "last_time", "follow", "plus_age"),
    *("areas", "neighbours", "recapture_area"),
    *("growth", "lengths"),
)
TRUE_PARAMETERS = tuple(name for name in PARAMETERS if name != "coverage")
MODIFIABLE = tuple(name for name in TRUE_PARAMETERS if PARAMETERS[name].lower == 0)  # by a curve, or at random
# The keys of [truth].
TRUTH = (
    *(*TRUE_PARAMETERS, "mixing", "timing", "catch_error", "movement_timing", "likelihood"),
    *(f"{name}_{part}" for name in MODIFIABLE for part in ("sd", "effects", "curve")),
)
# The settings whose numbers can differ by fishery, year, age and so on.
VARYING = ("releases", "coverage", "planted", "reporting_se", "shares", "catch_cv", *TRUE_PARAMETERS)

Key: TypeAlias = tuple[str, ...]  # ("reporting", "longline") for reporting.longline


@dataclass(frozen=True)
class Plan:
    """The settings of one scenario."""

    file: str  # how messages begin
    settings: Mapping[str, Any]  # of the programme and of the truth, whose names differ
    model: Mapping[str, Any]
    labels: Mapping[str, Any] = field(default_factory=dict)  # its columns in the results
    origins: Mapping[str, str] = field(default_factory=dict)  # the section that last changed a setting
    counts: tuple[int, ...] | None = None  # from an allocation: the fish in each row of the releases
    nudges: Mapping[str, float] = field(default_factory=dict)  # added to true values, on the scale of their link

    def where(self, name: str) -> str:
        """The file, section and key with which a message about this setting begins."""
        section = self.origins.get(name, "programme" if name in PROGRAMME else "truth")
        return f"{self.file}[{section}] {name}"

    @property
    def name(self) -> str:
        """The plan's labels in words. The only scenario of a design has none."""
        return describe(dict(self.labels.items()))

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the plan's results. It names a file of a saved run, so it must not change."""
        optional = [part for part in (self.counts, self.nudges) if part]
        return fingerprint([self.settings, self.model, *optional])

    @cached_property
    def shape(self) -> str:
        """The plan as text, without the numbers that a model can be given after it is built.

        Plans of the same shape share one model.
        """
        replaceable = {*VARYING, *(f"{name}_sd" for name in MODIFIABLE)} - {"shares"}
        if self.model.get("type") == "brownie":  # its estimates of reporting have their SEs built in
            replaceable.remove("reporting_se")
        settings = {
            name: without_numbers(name, setting) if name in replaceable else setting
            for name, setting in sorted(self.settings.items())
        }
        counts = self.counts and without_numbers("releases", list(self.counts))
        return full_repr([self.file, settings, self.model, counts])

    def changed(self, key: Key, value: Any, section: str) -> Self:
        """The plan with one setting changed by this section of the file. A value of `false` removes the setting."""
        name = key[0]
        if name == "model":
            is_removed = value is False and key[1] not in FLAGS
            return replace(self, model=_with_entry(self.model, key[1], None if is_removed else value))
        if name in VARYING:
            given = self.settings.get("fisheries")
            fisheries = list(given) if isinstance(given, list | Mapping) else []
            where = f"{self.file}[{section}] {'.'.join(key)}"
            value = _changed_setting(self.settings.get(name), key[1:], value, fisheries, where)
        settings = _with_entry(self.settings, name, None if value is False else value)
        return replace(self, settings=settings, origins={**self.origins, name: section})

    def value(self, key: Key) -> Any:
        """The setting at a key, as the label of a scenario that leaves it alone while others change it."""
        name, *parts = key
        if key[-1] == "times":
            return 1
        if name == "model":
            return self.model.get(parts[0])
        setting = self.settings.get(name)
        if setting is None and name in PARAMETERS:
            return PARAMETERS[name].default
        for part in parts:
            if isinstance(setting, Mapping):
                setting = setting.get(_spelling(part, setting))
        of_fisheries = list(setting.values()) if name in VARYING and is_by_fishery(setting) else []
        all_alike = len(set(map(repr, of_fisheries))) == 1
        return of_fisheries[0] if all_alike else setting


def check_key(key: Key, where: str) -> None:
    """Refuses a dotted key that names no setting."""
    refuse_unknown(key[:1], (*PROGRAMME, *TRUTH, "model"), where, "setting")
    if key[0] == "model":
        if len(key) != 2:
            raise InputError(f"{where}: name one setting of the model, as in model.M.")
        refuse_unknown(key[1:], model_keys(), f"{where} model", "setting")
    elif len(key) > 1 and key[0] not in VARYING:
        raise InputError(f"{where} {'.'.join(key)}: {key[0]} has no parts.")


def fingerprint(given: object) -> str:
    """A short hash of some settings. The names of any dataclass's fields enter it."""

    def for_json(item: Any) -> Any:
        if isinstance(item, pd.DataFrame):
            return item.to_csv(index=False, lineterminator="\n")
        if is_dataclass(item):  # without its defaults, so that a new field leaves saved runs recognisable
            names = [entry.name for entry in fields(item) if getattr(item, entry.name) is not entry.default]
            return {name: getattr(item, name) for name in names}
        return repr(item)

    return hashlib.sha256(json.dumps(given, sort_keys=True, default=for_json).encode()).hexdigest()[:20]


def _with_entry(settings: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    """A copy with one entry set, or removed if the value is None."""
    return {key: item for key, item in {**settings, name: value}.items() if item is not None}


def _spelling(name: str, table: Mapping[str, Any]) -> str:
    """The name as the table's keys spell it, if it is among them."""
    return next((key for key in table if label_key(key) == label_key(name)), name)


def _changed_setting(old: Any, parts: Key, new: Any, fisheries: list[str], where: str) -> Any:
    """A setting with a part of it replaced, or False if nothing is left of it.

    The `parts` are what follows its name in a dotted key, as in reporting.longline, F.by_age or releases.times.
    """
    if not parts:
        # One number for a setting that names its fisheries goes to those fisheries, and to no others.
        is_one_value = isinstance(new, int | float | str) and new is not False
        return dict.fromkeys(old, new) if is_one_value and is_by_fishery(old) else new
    if parts == ("times",):
        return _multiplied(old, number(new, where), where)
    if parts[0] in SERIES and len(parts) == 1:
        series = {parts[0]: new}
        return dict.fromkeys(old, series) if is_by_fishery(old) else series
    if label_key(parts[0]) not in map(label_key, fisheries):
        refuse_unknown(parts[:1], [*map(str, fisheries), *SERIES, "times"], where, "fishery or part")
        raise InputError(f"{where}: nothing can follow '{parts[0]}'.")
    if isinstance(old, list | pd.DataFrame):
        raise InputError(f"{where}: one fishery cannot be changed in a setting that is given as rows.")
    if is_by_fishery(old):
        by_fishery = old
    elif old is None:
        by_fishery = {}
    else:
        by_fishery = dict.fromkeys(fisheries, old)
    fishery = _spelling(parts[0], by_fishery)
    changed = _changed_setting(by_fishery.get(fishery), parts[1:], new, [], where)
    return _with_entry(by_fishery, fishery, None if changed is False else changed) or False


def _multiplied(setting: Any, factor: float, where: str) -> Any:
    def times(item: Any) -> Any:
        if not is_number(item):
            raise InputError(f"{where}: there must be numbers to multiply in [programme] or [truth].")
        return item * factor

    return map_numbers(setting, times)
