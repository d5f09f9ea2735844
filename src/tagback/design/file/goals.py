"""What a search may change, and what it must reach."""

from collections.abc import Mapping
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
from tagback.study.numbers import number
from tagback.study.parameter import Rule, label_keys, pick_cells
from tagback.study.quantities import QUANTITIES

LEVERS = ("releases", "planted", "coverage")
LIMITS = ("least", "most")


@dataclass(frozen=True)
class Search:
    where: str
    ranges: Mapping[Key, tuple[float, float]]
    targets: tuple[Rule, ...]  # each picks out rows, and holds their CV as its upper end
    budget: float | None
    allocate: tuple[str, ...]  # the columns of the releases whose levels make the classes
    limits: Mapping[str, Any]  # the least and the most fish in each class, as they were written

    def plan(self, base: Plan, levels: Mapping[Key, float]) -> Plan:
        return replace(apply(base, levels, "search"), labels=labels_of(levels))

    def corners(self, base: Plan) -> list[Plan]:
        return [self.plan(base, {key: ends[end] for key, ends in self.ranges.items()}) for end in (0, 1)]

    def wanted(self, rows: pd.DataFrame) -> Floats:
        """The target CV of each row, or infinity."""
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
    refuse_unknown([key.split(".")[0] for key in given], (*LEVERS, "allocate", *LIMITS, "targets", "budget"), where)
    levers = flatten(
        {key: it for key, it in given.items() if key not in ("allocate", *LIMITS, "targets", "budget")}, where
    )
    allocate, limits = _classes(given, where), {key: given[key] for key in LIMITS if key in given}
    refuse_empty_tables(limits, where)
    if not levers and not allocate:
        raise InputError(
            f'{where}: needs something to choose, such as allocate = ["year"], releases = [100, 2000] or '
            "coverage = [0.05, 0.5]."
        )
    for key in [*levers, *[("releases",)] * bool(allocate)]:
        if key[0] not in costs and not (key[0] == "releases" and "returns" in costs):
            raise InputError(f"{where} {key[0] if key in levers else 'allocate'}: needs its unit cost in [costs].")
    for key in levers:
        simple = len(key) == 1 or (len(key) == 2 and (key[1] == "times") == (key[0] != "coverage"))
        if not simple or sum(other[0] == key[0] for other in levers) > 1:
            raise InputError(
                f"{where} {'.'.join(key)}: a search takes at most one range each for releases (or releases.times), "
                "planted (or planted.times) and coverage (or one fishery's)."
            )
    ranges = {key: _range(ends, f"{where} {'.'.join(key)}") for key, ends in levers.items()}
    for key in [key for key in ranges if allocate and key[0] == "releases"]:
        if limits or len(key) > 1:
            raise InputError(
                f"{where} {'.'.join(key)}: would have no effect, because allocate chooses the numbers of fish. Limit "
                "them with least and most alone."
            )
        limits = dict(zip(LIMITS, ranges.pop(key), strict=True))
    targets = given.get("targets")
    if not isinstance(targets, list) or not targets or not all(isinstance(target, Mapping) for target in targets):
        raise InputError(f'{where} targets: must look like [{{ parameter = "F", age = [1, 2], cv = 0.2 }}].')
    return Search(
        where,
        ranges,
        tuple(_target(target, f"{where} targets, entry {i + 1}") for i, target in enumerate(targets)),
        positive(given["budget"], f"{where} budget") if "budget" in given else None,
        allocate,
        limits,
    )


def _classes(given: Mapping[str, Any], where: str) -> tuple[str, ...]:
    if "allocate" not in given:
        for key in (key for key in LIMITS if key in given):
            raise InputError(f"{where} {key}: would have no effect without allocate.")
        return ()
    names = [given["allocate"]] if isinstance(given["allocate"], str) else given["allocate"]
    listed = isinstance(names, list) and names and all(isinstance(name, str) for name in names)
    if not listed or len(set(names)) < len(names):
        raise InputError(f'{where} allocate: must name columns of the releases, each once, as in ["year", "reward"].')
    return tuple(names)


def _range(given: object, where: str) -> tuple[float, float]:
    ends = [number(end, where) for end in given] if isinstance(given, list) else []
    if len(ends) != 2 or not 0 <= ends[0] < ends[1] < inf:
        raise InputError(f"{where}: must give the least and the most to consider, such as [100, 2000].")
    return ends[0], ends[1]


def _target(given: Mapping[str, Any], where: str) -> Rule:
    if "parameter" not in given or "cv" not in given:
        raise InputError(f"{where}: needs 'parameter' and 'cv'.")
    refuse_unknown([str(given["parameter"])], QUANTITIES, where, "parameter")
    if (cv := positive(given["cv"], f"{where}, cv")) > 1:
        raise InputError(f"{where}: a cv is a share; for {cv:g}% write {cv / 100:g}.")
    cells = pick_cells({key: value for key, value in given.items() if key not in ("parameter", "cv")})
    return Rule({**cells, "parameter": (given["parameter"],)}, 0, cv, where)


def _hint(target: Rule, rows: pd.DataFrame) -> str:
    name = target.cells["parameter"][0]
    own = rows[rows.parameter == name].drop(columns="parameter").dropna(axis=1, how="all")
    if not len(own):
        return suggestion(name, rows.parameter.unique())
    return f"It has {name} by {', '.join(own.columns)}." if len(own.columns) else f"It has one {name}."
