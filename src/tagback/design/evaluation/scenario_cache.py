"""The latest scenario of each shape, kept for the next plan that differs only in its numbers.

Scenarios never change, so what the cache holds affects only the time that a plan takes.
"""

import threading

from tagback.design.evaluation.scenario import Scenario
from tagback.design.file.plan import Plan

CELLS_KEPT = 15_000
CELLS_OF_OVERHEAD = 500  # what even the smallest scenario counts for

_latest: dict[str, Scenario] = {}  # the one that was used longest ago comes first
_lock = threading.Lock()


def scenario_of(plan: Plan) -> Scenario:
    with _lock:
        similar = _latest.get(plan.shape)
    scenario = similar.for_plan(plan) if similar and similar.can_serve(plan) else Scenario(plan)
    with _lock:
        _latest.pop(plan.shape, None)
    trim_cache()
    with _lock:
        _latest[plan.shape] = scenario
    return scenario


def trim_cache() -> None:
    with _lock:
        while sum(len(scenario.expected) + CELLS_OF_OVERHEAD for scenario in _latest.values()) > CELLS_KEPT:
            del _latest[next(iter(_latest))]
