"""A design's [search]: the settings that it may change, the CVs that it must reach, and its budget."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from math import inf
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats
from tagback.design.file.costs import Costs
from tagback.design.file.plan import Key, Plan
from tagback.design.file.sweep import apply, flatten, labels_of
from tagback.design.file.values import positive, refuse_empty_tables
from tagback.errors import InputError, refuse_unknown, suggestion
from tagback.study.index import label_keys
from tagback.study.numbers import number
from tagback.study.parameter import Rule, pick_cells
from tagback.study.quantities import QUANTITIES

SEARCHABLE = ("releases", "planted", "coverage")  # the settings that can be given a range
LIMITS = ("least", "most")
OTHER_KEYS = ("allocate", *LIMITS, "targets", "budget")


@dataclass(frozen=True)
class Search:
    """The question that a search must answer."""

    where: str  # how messages about the section begin
    ranges: Mapping[Key, tuple[float, float]]  # the least and the most of each searched setting
    targets: tuple[Rule, ...]  # each picks out estimates, and its `upper` is their target CV
    budget: float | None
    allocate: tuple[str, ...]  # the columns of the releases whose levels make the classes
    limits: Mapping[str, Any]  # the least and the most fish in each class, as they were written

    def plan(self, base: Plan, levels: Mapping[Key, float]) -> Plan:
        """The plan with the searched settings at these levels."""
        return replace(apply(base, levels, "search"), labels=labels_of(levels))

    def corners(self, base: Plan) -> list[Plan]:
        """The smallest plan in the ranges, and the largest."""
        smallest = {key: least for key, (least, _) in self.ranges.items()}
        largest = {key: most for key, (_, most) in self.ranges.items()}
        return [self.plan(base, smallest), self.plan(base, largest)]

    def wanted(self, rows: pd.DataFrame) -> Floats:
        """The target CV of each row of the estimates, or infinity where there is none."""
        wanted = np.full(len(rows), inf)
        for target in self.targets:
            keys = {column: label_keys(rows, column) for column in target.cells}
            keys["parameter"] = rows.parameter.to_numpy(str)  # in its own case, since F is not f
            mask = target.matches(keys, len(rows))
            for column, labels in target.cells.items():
                mask &= set(labels) <= set(keys[column][mask])  # every label that is named must be there
            if not mask.any():
                raise InputError(
                    f"{target.where}: names a value that the model does not estimate. {_hint(target, rows)}"
                )
            wanted[mask] = np.minimum(wanted[mask], target.upper)
        return wanted


def parse_search(given: Mapping[str, Any], costs: Costs, where: str) -> Search:
    refuse_unknown([key.split(".")[0] for key in given], (*SEARCHABLE, *OTHER_KEYS), where)
    searched = flatten({key: ends for key, ends in given.items() if key not in OTHER_KEYS}, where)
    allocate = _class_columns(given, where)
    limits = {key: given[key] for key in LIMITS if key in given}
    refuse_empty_tables(limits, where)
    if not searched and not allocate:
        raise InputError(
            f'{where}: needs something to choose, such as allocate = ["year"], releases = [100, 2000] or '
            "coverage = [0.05, 0.5]."
        )
    for name, *_ in searched:
        _require_price(name, costs, f"{where} {name}")
    if allocate:
        _require_price("releases", costs, f"{where} allocate")
    _check_searched_keys(searched, where)
    ranges = {key: _range(ends, f"{where} {'.'.join(key)}") for key, ends in searched.items()}
    releases_key = next((key for key in ranges if key[0] == "releases"), None)
    if allocate and releases_key:  # then that range is the least and the most in each class
        if limits or len(releases_key) > 1:
            raise InputError(
                f"{where} {'.'.join(releases_key)}: would have no effect, because allocate chooses the numbers of "
                "fish. Limit them with least and most alone."
            )
        limits = dict(zip(LIMITS, ranges.pop(releases_key), strict=True))
    targets = _targets(given.get("targets"), f"{where} targets")
    budget = positive(given["budget"], f"{where} budget") if "budget" in given else None
    return Search(where, ranges, targets, budget, allocate, limits)


def _require_price(name: str, costs: Costs, where: str) -> None:
    paid_by_rewards = name == "releases" and "returns" in costs
    if name not in costs and not paid_by_rewards:
        raise InputError(f"{where}: needs its unit cost in [costs].")


def _check_searched_keys(keys: Collection[Key], where: str) -> None:
    names = [key[0] for key in keys]
    for name, *parts in keys:
        is_multiple = parts == ["times"]
        is_one_fishery = len(parts) == 1 and not is_multiple
        part_is_allowed = is_one_fishery if name == "coverage" else is_multiple
        if (parts and not part_is_allowed) or names.count(name) > 1:
            raise InputError(
                f"{where} {'.'.join([name, *parts])}: a search takes at most one range each for releases (or "
                "releases.times), planted (or planted.times) and coverage (or one fishery's)."
            )


def _class_columns(given: Mapping[str, Any], where: str) -> tuple[str, ...]:
    """The columns that `allocate` names, if it is given."""
    if "allocate" not in given:
        for key in LIMITS:
            if key in given:
                raise InputError(f"{where} {key}: would have no effect without allocate.")
        return ()
    names = [given["allocate"]] if isinstance(given["allocate"], str) else given["allocate"]
    are_names = isinstance(names, list) and names and all(isinstance(name, str) for name in names)
    if not are_names or len(set(names)) < len(names):
        raise InputError(f'{where} allocate: must name columns of the releases, each once, as in ["year", "reward"].')
    return tuple(names)


def _range(given: object, where: str) -> tuple[float, float]:
    ends = [number(end, where) for end in given] if isinstance(given, list) else []
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] < inf:
        raise InputError(f"{where}: must give the least and the most to consider, such as [100, 2000].")
    return ends[0], ends[1]


def _targets(given: object, where: str) -> tuple[Rule, ...]:
    if not isinstance(given, list) or not given or not all(isinstance(target, Mapping) for target in given):
        raise InputError(f'{where}: must look like [{{ parameter = "F", age = [1, 2], cv = 0.2 }}].')
    return tuple(_target(target, f"{where}, entry {entry}") for entry, target in enumerate(given, 1))


def _target(given: Mapping[str, Any], where: str) -> Rule:
    if "parameter" not in given or "cv" not in given:
        raise InputError(f"{where}: needs 'parameter' and 'cv'.")
    refuse_unknown([str(given["parameter"])], QUANTITIES, where, "parameter")
    cv = positive(given["cv"], f"{where}, cv")
    if cv > 1:
        raise InputError(f"{where}: a cv is a share; for {cv:g}% write {cv / 100:g}.")
    cells = pick_cells({key: value for key, value in given.items() if key not in ("parameter", "cv")})
    return Rule({**cells, "parameter": (given["parameter"],)}, 0, cv, where)


def _hint(target: Rule, rows: pd.DataFrame) -> str:
    """What the model does estimate, for a target that matches none of the rows."""
    name = target.cells["parameter"][0]
    labels = rows[rows.parameter == name].drop(columns="parameter").dropna(axis=1, how="all")
    if not len(labels):
        return suggestion(name, rows.parameter.unique())
    return f"It has {name} by {', '.join(labels.columns)}." if len(labels.columns) else f"It has one {name}."
