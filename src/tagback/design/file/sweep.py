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
    """Every named scenario is run at every point of the grid."""
    grid = flatten(sweep, f"{base.file}[sweep]")
    _check_grid(grid, max(len(scenarios), 1), f"{base.file}[sweep]")
    named = {name: _changes(base, name, given, grid) for name, given in scenarios.items()}
    columns = list(dict.fromkeys(key for changes in named.values() for key in changes))
    plans = []
    for name, changes in named.items() or [("", {})]:
        start = apply(base, changes, f"scenarios.{name}")
        shown = {key: changes[key] if key in changes else start.value(key) for key in columns}
        for point in product(*grid.values()):
            swept = dict(zip(grid, point, strict=True))
            labels = ({"scenario": name} if named else {}) | labels_of(shown | swept)
            plans.append(replace(apply(start, swept, "sweep"), labels=labels))
    return plans


def apply(plan: Plan, changes: Mapping[Key, Any], section: str) -> Plan:
    # The fisheries come first, since other changes name them, and a multiple last.
    for key in sorted(changes, key=lambda key: (key[0] != "fisheries", key[-1] == "times")):
        plan = plan.changed(key, changes[key], section)
    return plan


def labels_of(changes: Mapping[Key, Any]) -> dict[str, Any]:
    return {".".join(key): _label(value) for key, value in changes.items()}


def flatten(given: Mapping[str, Any], where: str) -> dict[Key, Any]:
    """Dotted keys, whether they came as nested tables or as text with dots."""

    def walk(key: Key, value: Any) -> Iterator[tuple[Key, Any]]:
        if isinstance(value, Mapping) and value and (key[0] in VARYING or key == ("model",)):
            for part, item in value.items():
                yield from walk((*key, part), item)
        else:
            check_key(key, where)
            yield key, value

    found = [pair for name, value in given.items() for pair in walk(tuple(name.split(".")), value)]
    _refuse_overlap([key for key, _ in found], where)
    return dict(found)


def _changes(base: Plan, name: str, given: Any, grid: Mapping[Key, Any]) -> dict[Key, Any]:
    where = f"{base.file}[scenarios.{name}]"
    if not isinstance(given, Mapping):
        raise InputError(f"{base.file}[scenarios] {name}: must be a table of the settings that the scenario changes.")
    changes = flatten(given, where)
    for key in changes:
        if any(key[: len(swept)] == swept for swept in grid):
            raise InputError(f"{where} {'.'.join(key)}: would have no effect, because [sweep] sets it too.")
    return changes


def _refuse_overlap(keys: list[Key], where: str) -> None:
    for a, b in combinations(keys, 2):
        if a == b or (a[: len(b)] == b[: len(a)] and "times" not in (a[-1], b[-1])):
            raise InputError(f"{where}: {'.'.join(a)} and {'.'.join(b)} set the same thing. Keep one.")


def _check_grid(grid: Mapping[Key, Any], scenarios: int, where: str) -> None:
    for key, values in grid.items():
        if not isinstance(values, list) or not values:
            raise InputError(f"{where} {'.'.join(key)}: must be a list of the values to try, such as [0.1, 0.2].")
    sizes = [len(values) for values in grid.values()] + [scenarios] * (scenarios > 1)
    if prod(sizes) > MOST_SCENARIOS:
        raise InputError(
            f"{where}: {' x '.join(map(str, sizes))} values make {prod(sizes):,} scenarios, and the limit is "
            f"{MOST_SCENARIOS:,}. Try fewer values, or let [search] find the best programme."
        )
    for key, values in grid.items():
        if len({fingerprint(float(it) if type(it) is int else it) for it in values}) < len(values):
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
