"""Curves that multiply a rate: selectivity, and Lorenzen's mortality."""

from collections.abc import Iterator
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Expr, Tape
from tagback.calculus.functions import exp, expit, square
from tagback.errors import InputError
from tagback.model.extra import Extra
from tagback.model.lengths import round_numbers
from tagback.model.places import Places
from tagback.model.rows import Rows
from tagback.model.where import distinct
from tagback.study.terms import Factor, Modifier

MOST_POINTS = 40
# As shares of the range of the data: how far outside it a curve may lie, and how narrow and wide it may be.
FARTHEST, NARROWEST, WIDEST = 2, 0.005, 10
STARTS = {"logistic": (0.3, 0.3), "dome": (0.4, 0.4)}


def logistic(x: Floats, x50: Expr, x95_less_x50: Expr) -> Expr:
    return expit(log(19) * (x - x50) / x95_less_x50)


def dome(x: Floats, peak: Expr, width: Expr) -> Expr:
    return exp(-0.5 * square((x - peak) / width))


def lorenzen(length: Floats, reference: float) -> Floats:
    return reference / length


def height(kind: str, x: Floats, centre: Expr, spread: Expr) -> Expr:
    return (logistic if kind == "logistic" else dome)(x, centre, spread)


def known_shape(factor: Factor) -> tuple[float, float]:
    """From the numbers in its brackets, as the unknowns have it: L₅₀ and L₉₅ − L₅₀, or the peak and the width."""
    centre, second = factor.numbers
    return centre, second - centre * (factor.kind == "logistic")


class Curve:
    """`values` has its height at each of a parameter's places; 1 at those that are not `used`."""

    def __init__(self, tape: Tape, places: Places, term: Modifier, used: Mask) -> None:
        self.term, self._name, where = term, places.setting.name, places.setting.where
        column, kind, known = term.factor.column, term.factor.kind, term.factor.numbers
        x = places.numbers(column, used)[used]
        self._seen, self.extras = x[~places.is_shown[used]], list[Extra]()
        if kind == "lorenzen":
            if (x <= 0).any():
                raise InputError(f"{where}: {term} needs {column} to be above 0.")
            heights = tape.constant(lorenzen(x, known[0]))
        else:
            labels = {it.column: places.levels(it, used)[used] for it in term.by}
            firsts, self._curve = distinct(list(labels.values()), len(x))
            self._index = pd.DataFrame({name: it.iloc[firsts].array for name, it in labels.items()}, range(len(firsts)))
            if known:
                self._shape = [tape.constant(np.full(len(firsts), it)) for it in known_shape(term.factor)]
            else:
                self.extras = self._unknown_shape(tape, len(firsts), where)
                self._shape = [it.values for it in self.extras]
            self._curve_of_seen = self._curve[~places.is_shown[used]]
            heights = self._heights(x, self._curve)
        self.values = heights.sum_by(np.flatnonzero(used), len(used)) + (~used).astype(float)

    @property
    def sense(self) -> str:
        """What a rate under it means."""
        factor = self.term.factor
        return str(factor) if factor.kind == "lorenzen" else f"at full selection by {factor.column}"

    def rows(self) -> Iterator[Rows]:
        """Of its shape."""
        if (kind := self.term.factor.kind) == "lorenzen":
            return
        (centre, spread), prefix = self._shape, f"{self._name}_{self.term.factor.column}"
        ranges = [(it.lower, it.upper) for it in self.extras] or [(-np.inf, np.inf), (0, np.inf)]
        shapes = {"50": (centre, ranges[0]), "95": (centre + spread, None)}
        shapes = shapes if kind == "logistic" else {"peak": (centre, ranges[0]), "width": (spread, ranges[1])}
        for ending, (values, bounds) in shapes.items():
            rows = Rows.listed(f"{prefix}_{ending}", self._index, values, bounds)
            yield replace(rows, width=self.extras[1].unknowns if self.extras else None)

    def drawn(self) -> Iterator[Rows]:
        """Its height at round numbers, over the range in which each curve has fish."""
        if (kind := self.term.factor.kind) == "lorenzen":
            return
        points = [_points(self._seen[self._curve_of_seen == it]) for it in range(len(self._index))]
        curve, x = np.repeat(np.arange(len(points)), list(map(len, points))), np.concatenate(points)
        index = self._index.iloc[curve].assign(**{self.term.factor.column: x})
        rows = Rows.listed(f"{self._name}_selectivity", index, self._heights(x, curve))
        yield rows if kind == "logistic" else replace(rows, link="log")

    def _heights(self, x: Floats, curve: Ints) -> Expr:
        return height(self.term.factor.kind, x, *(it[curve] for it in self._shape))

    def _unknown_shape(self, tape: Tape, count: int, where: str) -> list[Extra]:
        low, high, column = self._seen.min(), self._seen.max(), self.term.factor.column
        if not (span := high - low):
            raise InputError(f"{where}: {self.term} would have no effect, because {column} is always {low:g}.")
        centre, spread = STARTS[self.term.factor.kind]
        reach = low - FARTHEST * span, high + FARTHEST * span
        return [
            Extra.new(tape, count, where, "position", low + centre * span, span / 8, reach),
            Extra.new(tape, count, where, "scale", spread * span, span / 100, (NARROWEST * span, WIDEST * span)),
        ]


def _points(seen: Floats) -> Floats:
    few = np.unique(seen)
    return few if len(few) <= MOST_POINTS and not (few % 1).any() else round_numbers(few[0], few[-1], MOST_POINTS)
