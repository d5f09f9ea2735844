"""Curves that multiply a rate: selectivity, and Lorenzen's mortality."""

from collections.abc import Iterator
from dataclasses import replace
from math import log

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, Tape
from tagback.autodiff.functions import exp, expit, square
from tagback.errors import InputError
from tagback.model.layout.lengths import round_numbers
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.reported_quantity import ReportedQuantity
from tagback.model.parameters.unknowns import TermUnknowns
from tagback.study.index import distinct_rows, label_keys
from tagback.study.terms import Factor, Modifier

MOST_POINTS = 40  # at which a curve is plotted
# As shares of the range of the data: how far outside it a curve may lie, and how narrow and wide it may be.
FARTHEST, NARROWEST, WIDEST = 2, 0.005, 10
STARTS = {"logistic": (0.3, 0.3), "dome": (0.4, 0.4)}  # of the location and the scale, as such shares too


def logistic(x: Floats, x50: Expr, x95_less_x50: Expr) -> Expr:
    slope = log(19) / x95_less_x50
    return expit(slope * x - slope * x50)  # in this form, only the last operation is recorded for every x


def dome(x: Floats, peak: Expr, width: Expr) -> Expr:
    return exp(-0.5 * square((x - peak) / width))


def lorenzen(length: Floats, reference: float) -> Floats:
    return reference / length


def known_shape(factor: Factor) -> tuple[float, float]:
    """A curve's location and scale, from the numbers in its brackets: L₅₀ and L₉₅ − L₅₀, or the peak and the width."""
    first, second = factor.numbers
    return first, second - first if factor.kind == "logistic" else second


class Curve:
    """One term's curves. `values` has the height at each of a parameter's cells; 1 at those that are not `used`."""

    def __init__(self, tape: Tape, design_data: DesignData, term: Modifier, used: Mask) -> None:
        self.term, self._name = term, design_data.setting.name
        self.unknowns: list[TermUnknowns] = []
        where, factor = design_data.setting.where, term.factor
        if term.fishery:
            used = used & (label_keys(design_data.cells, "fishery") == term.fishery)
        x = design_data.numbers(factor.column, used)[used]
        has_fish = ~design_data.is_on_grid[used]
        self._x_of_fish = x[has_fish]
        if factor.kind == "lorenzen":
            if (x <= 0).any():
                raise InputError(f"{where}: {term} needs {factor.column} to be above 0.")
            heights = tape.constant(lorenzen(x, factor.numbers[0]))
        else:
            levels = {by.column: design_data.levels(by, used)[used] for by in term.by}
            firsts, curve = distinct_rows(list(levels.values()), len(x))
            count = len(firsts)
            self.index = pd.DataFrame({name: level.iloc[firsts].array for name, level in levels.items()}, range(count))
            self._curve_of_fish = curve[has_fish]
            if factor.numbers:
                self._location, self._scale = (tape.constant(np.full(count, number)) for number in known_shape(factor))
            else:
                self.unknowns = self._unknown_shape(tape, count, where)
                self._location, self._scale = (unknowns.values for unknowns in self.unknowns)
            heights = self._heights(x, curve)
        self.values = heights.placed_at(used) + (~used).astype(float)

    @property
    def meaning(self) -> str:
        """What a rate that is reported under it means."""
        factor = self.term.factor
        return str(factor) if factor.kind == "lorenzen" else f"at full selection by {factor.column}"

    def reported_shape(self) -> Iterator[ReportedQuantity]:
        if self.term.factor.kind == "lorenzen":
            return
        location_range, scale_range = [(u.lower, u.upper) for u in self.unknowns] or [(-np.inf, np.inf), (0, np.inf)]
        shape: dict[str, tuple[Expr, tuple[float, float] | None]]
        if self.term.factor.kind == "logistic":
            shape = {"50": (self._location, location_range), "95": (self._location + self._scale, None)}
        else:
            shape = {"peak": (self._location, location_range), "width": (self._scale, scale_range)}
        for ending, (values, bounds) in shape.items():
            name = f"{self._name}_{self.term.factor.column}_{ending}"
            quantity = ReportedQuantity.as_given(name, self.index, values, bounds)
            yield replace(quantity, curve_width=self.unknowns[1].unknowns if self.unknowns else None)

    def reported_heights(self) -> Iterator[ReportedQuantity]:
        """The heights to plot: at round numbers, over the range in which each curve has fish."""
        factor = self.term.factor
        if factor.kind == "lorenzen" or not len(self.index):
            return
        points = [_points_to_plot(self._x_of_fish[self._curve_of_fish == curve]) for curve in range(len(self.index))]
        curve = np.repeat(np.arange(len(points)), list(map(len, points)))
        x = np.concatenate(points)
        index = self.index.iloc[curve].assign(**{factor.column: x})
        quantity = ReportedQuantity.as_given(f"{self._name}_selectivity", index, self._heights(x, curve))
        yield quantity if factor.kind == "logistic" else replace(quantity, link="log")

    def _heights(self, x: Floats, curve: Ints) -> Expr:
        function = logistic if self.term.factor.kind == "logistic" else dome
        return function(x, self._location[curve], self._scale[curve])

    def _unknown_shape(self, tape: Tape, count: int, where: str) -> list[TermUnknowns]:
        low, high = self._x_of_fish.min(), self._x_of_fish.max()
        span = high - low
        if not span:
            column = self.term.factor.column
            raise InputError(f"{where}: {self.term} would have no effect, because {column} is always {low:g}.")
        location, scale = STARTS[self.term.factor.kind]
        locations, scales = (low - FARTHEST * span, high + FARTHEST * span), (NARROWEST * span, WIDEST * span)
        return [
            TermUnknowns.new(
                tape, count, where, "location", start=low + location * span, unit=span / 8, bounds=locations
            ),
            TermUnknowns.new(tape, count, where, "scale", start=scale * span, unit=span / 100, bounds=scales),
        ]


def _points_to_plot(x: Floats) -> Floats:
    distinct = np.unique(x)
    if len(distinct) <= MOST_POINTS and not (distinct % 1).any():
        return distinct
    return round_numbers(distinct[0], distinct[-1], MOST_POINTS)
