"""The checks of a plan that need no model, and so take no time."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import lru_cache

from tagback.design.file.costs import PAID_FOR, Costs
from tagback.design.file.plan import Plan
from tagback.design.file.programme import Programme
from tagback.design.file.truth import Truth
from tagback.errors import InputError


def check_plans(plans: Sequence[Plan], costs: Costs) -> None:
    for plan in plans:
        with naming(plan):
            programme = programme_of(plan)
            Truth(programme)
            for name in costs.given:
                costs.values(name, programme)
    for name in costs.given:
        if not any(PAID_FOR[name][1] in plan.settings for plan in plans):
            raise InputError(f"{costs.where} {name}: would have no effect, because the programme has none.")


def programme_of(plan: Plan) -> Programme:
    """A plan's programme. Its rows are read only once for each shape."""
    return _first_programme(_OfShape(plan.shape, plan)).renumbered(plan)


@dataclass(frozen=True)
class _OfShape:
    """A plan that is equal to any other of its shape."""

    shape: str
    plan: Plan = field(compare=False)


@lru_cache(64)
def _first_programme(first: _OfShape) -> Programme:
    return Programme(first.plan)


def refuse_unused(idle: Sequence[Mapping[str, str]], file: str) -> None:
    """A setting may do nothing in some scenarios, but not in all."""
    for key, reason in idle[0].items():
        if all(key in others for others in idle):
            raise InputError(f"{file}{key}: would have no effect, because {reason}.")


@contextmanager
def naming(plan: Plan) -> Iterator[None]:
    """Add the plan's name to any error within."""
    try:
        yield
    except InputError as error:
        if not plan.name:
            raise
        raise InputError(f"{error} (With {plan.name}.)") from error
