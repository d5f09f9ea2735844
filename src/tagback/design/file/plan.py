"""A plan: all the settings of one scenario, as plain data that can be sent to a worker."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeAlias

import pandas as pd

from tagback.design.file.shape import as_text, blanked, each_number, is_number
from tagback.design.file.values import SERIES, is_by_fishery
from tagback.errors import InputError, refuse_unknown
from tagback.model.places import describe
from tagback.study.numbers import number
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import FLAGS, KEYS
from tagback.tables import label_key

PROGRAMME = (
    *("releases", "release_years", "years", "first_year", "first_age", "last_age", "cohorts", "tags", "fisheries"),
    *("coverage", "planted", "reporting_se", "shares", "catch_cv", "catch_cv_curve", "catch_parts"),
    *(
        "periods",
        "release_time",
        "last_period",
        "last_time",
        "follow",
        "plus_age",
        "areas",
        "neighbours",
        "recapture_area",
    ),
    *("growth", "lengths"),
)
TRUE_PARAMETERS = tuple(name for name in PARAMETERS if name != "coverage")
MODIFIABLE = tuple(name for name in TRUE_PARAMETERS if PARAMETERS[name].lower == 0)  # by a curve, or at random
TRUTH = (
    *(*TRUE_PARAMETERS, "mixing", "timing", "catch_error", "movement_timing", "likelihood"),
    *(f"{name}_{part}" for name in MODIFIABLE for part in ("sd", "effects", "curve")),
)
VARYING = ("releases", "coverage", "planted", "reporting_se", "shares", "catch_cv", *TRUE_PARAMETERS)

Key: TypeAlias = tuple[str, ...]  # ("reporting", "longline") for reporting.longline


@dataclass(frozen=True)
class Plan:
    file: str  # how messages begin
    settings: Mapping[str, Any]  # of the programme and of the truth, whose names differ
    model: Mapping[str, Any]
    labels: Mapping[str, Any] = field(default_factory=dict)  # its columns in the results
    origins: Mapping[str, str] = field(default_factory=dict)  # the section that last changed a setting
    counts: tuple[int, ...] | None = None  # from an allocation: the fish in each row of the releases
    nudges: Mapping[str, float] = field(default_factory=dict)  # added to true values, on the scale of their link

    def where(self, name: str) -> str:
        section = self.origins.get(name, "programme" if name in PROGRAMME else "truth")
        return f"{self.file}[{section}] {name}"

    @property
    def name(self) -> str:
        return describe(dict(self.labels.items()))

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint([self.settings, self.model, *filter(None, (self.counts, self.nudges))])

    @cached_property
    def shape(self) -> str:
        """The same for plans that differ only in numbers that a recorded model can take anew."""
        is_brownie = self.model.get("type") == "brownie"  # its estimates of reporting have their SEs built in
        loose = set(VARYING) - {"shares", *["reporting_se"] * is_brownie} | {f"{name}_sd" for name in MODIFIABLE}
        settings = {name: blanked(name, it) if name in loose else it for name, it in sorted(self.settings.items())}
        return as_text([self.file, settings, self.model, self.counts and blanked("releases", list(self.counts))])

    def changed(self, key: Key, value: Any, section: str) -> Self:
        """With one setting changed; `false` removes it."""
        name, where = key[0], f"{self.file}[{section}] {'.'.join(key)}"
        if name == "model":
            removed = value is False and key[1] not in FLAGS
            return replace(self, model=_with(self.model, key[1], None if removed else value))
        fisheries = self.settings.get("fisheries")
        fisheries = list(fisheries) if isinstance(fisheries, list | Mapping) else []
        new = _change(self.settings.get(name), key[1:], value, fisheries, where) if name in VARYING else value
        settings = _with(self.settings, name, None if new is False else new)
        return replace(self, settings=settings, origins={**self.origins, name: section})

    def value(self, key: Key) -> Any:
        """The setting at a key, where a scenario has left it alone."""
        found = self.model.get(key[1]) if key[0] == "model" else self.settings.get(key[0])
        if key[-1] == "times":
            return 1
        if found is None and key[0] in PARAMETERS:
            return PARAMETERS[key[0]].default
        for part in key[1:] if key[0] != "model" else ():
            found = found.get(_spelling(part, found)) if isinstance(found, Mapping) else found
        parts = list(found.values()) if key[0] in VARYING and is_by_fishery(found) else []
        return parts[0] if len(set(map(repr, parts))) == 1 else found


def check_key(key: Key, where: str) -> None:
    refuse_unknown(key[:1], (*PROGRAMME, *TRUTH, "model"), where, "setting")
    if key[0] == "model":
        if len(key) != 2:
            raise InputError(f"{where}: name one setting of the model, as in model.M.")
        refuse_unknown(key[1:], KEYS, f"{where} model", "setting")
    elif len(key) > 1 and key[0] not in VARYING:
        raise InputError(f"{where} {'.'.join(key)}: {key[0]} has no parts.")


def fingerprint(given: object) -> str:
    def plain(item: Any) -> Any:
        if isinstance(item, pd.DataFrame):
            return item.to_csv(index=False, lineterminator="\n")
        if is_dataclass(item):  # without its defaults, so that a new field leaves saved runs recognisable
            return {it.name: own for it in fields(item) if (own := getattr(item, it.name)) is not it.default}
        return repr(item)

    return hashlib.sha256(json.dumps(given, sort_keys=True, default=plain).encode()).hexdigest()[:20]


def _with(settings: Mapping[str, Any], name: str, value: Any) -> dict[str, Any]:
    return {key: item for key, item in {**settings, name: value}.items() if item is not None}


def _spelling(name: str, table: Mapping[str, Any]) -> str:
    return next((key for key in table if label_key(key) == label_key(name)), name)


def _change(old: Any, parts: Key, new: Any, fisheries: list[str], where: str) -> Any:
    if not parts:
        # One number for a setting that names its fisheries goes to those fisheries, and to no others.
        spread = is_by_fishery(old) and isinstance(new, int | float | str) and new is not False
        return dict.fromkeys(old, new) if spread else new
    if parts == ("times",):
        return _multiply(old, number(new, where), where)
    if parts[0] in SERIES and len(parts) == 1:
        series = {parts[0]: new}
        return dict.fromkeys(old, series) if is_by_fishery(old) else series
    if label_key(parts[0]) not in map(label_key, fisheries):
        refuse_unknown(parts[:1], [*map(str, fisheries), *SERIES, "times"], where, "fishery or part")
        raise InputError(f"{where}: nothing can follow '{parts[0]}'.")
    if isinstance(old, list | pd.DataFrame):
        raise InputError(f"{where}: one fishery cannot be changed in a setting that is given as rows.")
    table = old if is_by_fishery(old) else {} if old is None else dict.fromkeys(fisheries, old)
    name = _spelling(parts[0], table)
    part = _change(table.get(name), parts[1:], new, [], where)
    return _with(table, name, None if part is False else part) or False


def _multiply(given: Any, factor: float, where: str) -> Any:
    def times(item: Any) -> Any:
        if not is_number(item):
            raise InputError(f"{where}: there must be numbers to multiply in [programme] or [truth].")
        return item * factor

    return each_number(given, times)
