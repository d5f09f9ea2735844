"""One damped Newton step within bounds, for each problem of a batch."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.solve.curvature import Algebra
from tagback.solve.space import Space

# A ladder: a problem climbs it until its matrix is positive definite and its step leads downhill.
DAMPING = np.array([1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.04, 0.15, 0.5, 2, 10, 1e2, 1e3, 1e4, 1e6, 1e8, 1e12])


@dataclass(frozen=True)
class Step:
    unit: Floats
    step: Floats  # in units
    slope: Floats  # of the objective along it
    promise: Floats  # twice the gain that was expected before it was cut to fit
    rung: Ints  # past the ladder's end if no step was found


@dataclass(frozen=True)
class Quadratic:
    """The objective near the present points. `columns` picks their Hessians."""

    algebra: Algebra
    hessians: Floats
    columns: Ints
    diagonal: Floats
    gradient: Floats

    def best_step(self, x: Floats, space: Space, rung: Ints) -> Step:
        unit = space.unit_of_step(x, self.diagonal)
        down, up = space.reach(x, unit)
        pull = self.gradient * unit
        held = ((down == 0) & (pull > -1e-9)) | ((up == 0) & (pull < 1e-9))
        bend = space.multiplies * self.gradient / unit  # what the logarithm adds to the curvature
        scale = np.abs(self.diagonal + bend) + 1 / (unit * unit)
        down, up = down * unit, up * unit
        step, slope, promise = np.zeros_like(x), np.zeros(len(rung)), np.full(len(rung), np.inf)
        todo = np.arange(len(rung))
        while len(todo):
            shift = bend[:, todo] + DAMPING[rung[todo]] * scale[:, todo]
            step[:, todo], promise[todo] = self._fit_step(todo, shift, held[:, todo], down[:, todo], up[:, todo])
            slope[todo] = (self.gradient[:, todo] * step[:, todo]).sum(axis=0)
            todo = todo[~((slope[todo] < 0) | (promise[todo] < 1e-12))]
            rung[todo] += 1
            todo = todo[rung[todo] < len(DAMPING)]
        return Step(unit, step / unit, slope, promise, rung)

    def _fit_step(self, todo: Ints, shift: Floats, pinned: Mask, down: Floats, up: Floats) -> tuple[Floats, Floats]:
        """The Newton step; where it goes too far, that element is pinned at its limit and the rest found anew."""
        gradient, columns = self.gradient[:, todo], self.columns[todo]
        step = self.algebra.solve(self.hessians, columns, shift, pinned, np.zeros_like(gradient), gradient)
        promise = -(gradient * step).sum(axis=0)
        for _ in range(3):
            beyond = (step < down) | (step > up)
            if not len(again := np.flatnonzero(beyond.any(axis=0))):
                return step, promise
            pinned, step = pinned | beyond, np.clip(step, down, up)
            given = shift[:, again], pinned[:, again], step[:, again], gradient[:, again]
            step[:, again] = self.algebra.solve(self.hessians, columns[again], *given)
        return np.clip(step, down, up), promise
