"""From a sweep and named scenarios to a plan for each combination."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import combinations, product
from math import prod
from typing import Any

import pandas as pd

from tagback.design.file.plan import VARYING, Key, Plan, check_key, fingerprint
from tagback.errors import InputError

MOST_SCENARIOS = 2000


def expand(base: Plan, sweep: Mapping[str, Any], scenarios: Mapping[str, Any]) -> list[Plan]:
    """The plan of every named scenario at every point of the sweep's grid."""
    grid = flatten(sweep, f"{base.file}[sweep]")
    _check_grid(grid, len(scenarios), f"{base.file}[sweep]")
    changes_by_name = {name: _scenario_changes(base, name, given, grid) for name, given in scenarios.items()}
    changed_keys = list(dict.fromkeys(key for changes in changes_by_name.values() for key in changes))
    plans = []
    for name, changes in changes_by_name.items() or [("", {})]:
        scenario = apply(base, changes, f"scenarios.{name}")
        name_label = {"scenario": name} if scenarios else {}
        shown = {key: changes[key] if key in changes else scenario.value(key) for key in changed_keys}
        for point in product(*grid.values()):
            swept = dict(zip(grid, point, strict=True))
            plans.append(replace(apply(scenario, swept, "sweep"), labels=name_label | labels_of(shown | swept)))
    return plans


def apply(plan: Plan, changes: Mapping[Key, Any], section: str) -> Plan:
    """The plan with the changes that this section of the file makes."""
    # The fisheries come first, since other changes name them, and `times` last, since it multiplies the result.
    for key in sorted(changes, key=lambda key: (key[0] != "fisheries", key[-1] == "times")):
        plan = plan.changed(key, changes[key], section)
    return plan


def labels_of(changes: Mapping[Key, Any]) -> dict[str, Any]:
    """The changes as columns of the results, named by their dotted keys."""
    return {".".join(key): _label(value) for key, value in changes.items()}


def flatten(given: Mapping[str, Any], where: str) -> dict[Key, Any]:
    """A section's values by their full keys, whether those were written as nested tables or as text with dots."""

    def walk(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
        has_parts = key[0] in VARYING or key == ("model",)
        if has_parts and isinstance(value, Mapping) and value:
            for part, item in value.items():
                yield from walk((*key, part), item)
        else:
            check_key(key, where)
            yield key, value

    entries = [entry for name, value in given.items() for entry in walk(tuple(name.split(".")), value)]
    _refuse_overlap([key for key, _ in entries], where)
    return dict(entries)


def _scenario_changes(base: Plan, name: str, given: Any, grid: Mapping[Key, Any]) -> dict[Key, Any]:
    where = f"{base.file}[scenarios.{name}]"
    if not isinstance(given, Mapping):
        raise InputError(f"{base.file}[scenarios] {name}: must be a table of the settings that the scenario changes.")
    changes = flatten(given, where)
    for key in changes:
        if any(key[: len(swept)] == swept for swept in grid):
            raise InputError(f"{where} {'.'.join(key)}: would have no effect, because [sweep] sets it too.")
    return changes


def _refuse_overlap(keys: list[Key], where: str) -> None:
    """Refuse a key that repeats another or is a part of it. `times` can go with the setting that it multiplies."""
    for first, second in combinations(keys, 2):
        one_holds_other = first[: len(second)] == second[: len(first)]
        if first == second or (one_holds_other and "times" not in (first[-1], second[-1])):
            raise InputError(f"{where}: {'.'.join(first)} and {'.'.join(second)} set the same thing. Keep one.")


def _check_grid(grid: Mapping[Key, Any], scenarios: int, where: str) -> None:
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{where} {'.'.join(key)}: must be a list of the values to try, such as [0.1, 0.2].")
    sizes = [len(values) for values in grid.values()]
    if scenarios > 1:
        sizes.append(scenarios)
    if prod(sizes) > MOST_SCENARIOS:
        raise InputError(
            f"{where}: {' x '.join(map(str, sizes))} values make {prod(sizes):,} scenarios, and the limit is "
            f"{MOST_SCENARIOS:,}. Try fewer values, or let [search] find the best programme."
        )
    for key, values in grid.items():
        distinct = {fingerprint(float(value) if type(value) is int else value) for value in values}  # 1 is 1.0
        if len(distinct) < len(values):
            raise InputError(f"{where} {'.'.join(key)}: lists a value twice.")


def _label(value: Any) -> Any:
    """A cell of a table: a number where the setting is one, else short text. A removed setting is blank."""
    if isinstance(value, pd.DataFrame):
        return value.attrs.get("name", f"table {fingerprint(value)[:6]}")
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {_label(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(str(_label(item)) for item in value) + "]"
    return None if value is False else value
