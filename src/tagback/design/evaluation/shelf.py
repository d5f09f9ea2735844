"""Scenarios kept ready, one of each shape, for the next plan that differs only in its numbers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tagback.design.evaluation.scenario import Scenario
from tagback.design.file.plan import Plan

CELLS_KEPT = 15_000

_kept: dict[str, Scenario] = {}
_lock = threading.Lock()


@contextmanager
def ready(plan: Plan) -> Iterator[Scenario]:
    """It is off the shelf meanwhile, so no other thread can change its numbers. After an error it is not put back."""
    with _lock:
        scenario = _kept.pop(plan.shape, None)
    if scenario and scenario.can_take(plan):
        scenario.take(plan)
    else:
        scenario = Scenario(plan)
    yield scenario
    make_room()
    with _lock:
        _kept[plan.shape] = scenario


def make_room() -> None:
    """Drops those that were used longest ago."""
    with _lock:
        while sum(len(scenario.expected) + 500 for scenario in _kept.values()) > CELLS_KEPT:
            del _kept[next(iter(_kept))]
