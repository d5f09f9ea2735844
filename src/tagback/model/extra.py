"""Unknowns that are not a parameter's own values: the shape of a curve, random effects, and their SD."""

from dataclasses import dataclass
from typing import Literal, Self, TypeAlias

import numpy as np

from tagback.calculus import Expr, Tape
from tagback.errors import InputError

MOST_UNKNOWNS = 5000
Kind: TypeAlias = Literal["position", "scale", "sd", "effect"]


@dataclass(frozen=True)
class Extra:
    kind: Kind  # a search multiplies a scale, and adds to the others
    values: Expr
    unknowns: slice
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
        kind: Kind,
        start: float,
        unit: float,
        bounds: tuple[float, float] = (-np.inf, np.inf),
    ) -> Self:
        return cls(kind, *new_unknowns(tape, count, where), start, unit, *bounds)


def new_unknowns(tape: Tape, count: int, where: str) -> tuple[Expr, slice]:
    start = len(tape.unknown_atoms)
    if start + count > MOST_UNKNOWNS:
        raise InputError(f"{where}: the model would have over {MOST_UNKNOWNS} parameters. Use a simpler formula.")
    return tape.unknowns(count), slice(start, start + count)
