"""Unknowns that belong to a term of a formula: the shape of a curve, random effects, and their SD."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from tagback.autodiff import Expr, Tape
from tagback.errors import InputError

MOST_UNKNOWNS = 5000
Role: TypeAlias = Literal["location", "scale", "sd", "effect"]


@dataclass(frozen=True)
class TermUnknowns:
    """Some unknowns with one role, one starting value and one range."""

    role: Role  # a search multiplies a scale, and adds to the others
    values: Expr
    unknowns: slice  # their positions among all the model's
    start: float
    unit: float  # a change that counts as large
    lower: float
    upper: float

    @classmethod
    def new(
        cls,
        tape: Tape,
        count: int,
        where: str,
        role: Role,
        *,
        start: float,
        unit: float,
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> Self:
        return cls(role, *new_unknowns(tape, count, where), start, unit, *bounds)


def new_unknowns(tape: Tape, count: int, where: str) -> tuple[Expr, slice]:
    """So many more unknowns, and their positions among all the tape's."""
    start = tape.unknown_count
    if start + count > MOST_UNKNOWNS:
        raise InputError(f"{where}: the model would have over {MOST_UNKNOWNS} parameters. Use a simpler formula.")
    return tape.unknowns(count), slice(start, start + count)
