"""One damped Newton step within bounds, for each problem of a batch."""

from dataclasses import dataclass

import numpy as np

from tagback.arrays import Floats, Ints, Mask
from tagback.solve.curvature import Algebra
from tagback.solve.space import LONGEST_STEP, Space

# A ladder: a problem climbs it until its matrix is positive definite and its step leads downhill.
DAMPING = np.array([1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.04, 0.15, 0.5, 2, 10, 1e2, 1e3, 1e4, 1e6, 1e8, 1e12])
MANY = 200  # unknowns; among so many, some are always ill-behaved, and must not hold all the others back
UNDAMPED = 2  # the last rung that still counts as a Newton step: a ridge needs a little damping
FLAT_DAMPING = 30  # it acts on each unknown's own curvature plus this much for each squared unit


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
        scale = np.abs(self.diagonal + bend) + FLAT_DAMPING / (unit * unit)
        step, slope, promise = np.zeros_like(x), np.zeros(len(rung)), np.full(len(rung), np.inf)
        todo = np.arange(len(rung))
        while len(todo):
            part = todo if len(todo) < len(rung) else slice(None)
            shift = bend[:, part] + DAMPING[rung[part]] * scale[:, part]
            if len(x) > MANY:
                shift += (rung[part] > UNDAMPED) * _own_damping(self.diagonal + bend, pull / (unit * unit))[:, part]
            limits = unit[:, part], down[:, part], up[:, part]
            step[:, part], promise[part] = self._fit_step(part, shift, held[:, part], *limits)
            slope[part] = (pull[:, part] * step[:, part]).sum(axis=0)
            todo = todo[~((slope[part] < 0) | (promise[part] < 1e-12))]
            rung[todo] += 1
            todo = todo[rung[todo] < len(DAMPING)]
        return Step(unit, step, slope, promise, rung)

    def _fit_step(
        self, part: Ints | slice, shift: Floats, pinned: Mask, unit: Floats, down: Floats, up: Floats
    ) -> tuple[Floats, Floats]:
        """The Newton step in units. An element that would pass its bound is pinned there, and the rest found anew.

        A step that is too long comes from a nearly singular matrix and is not worth trying: it is given as NaN.
        """
        gradient, columns = self.gradient[:, part], self.columns[part]
        step = self.algebra.solve(self.hessians, columns, shift, pinned, np.zeros_like(gradient), gradient)
        promise = -(gradient * step).sum(axis=0)
        step /= unit
        for last in (False, False, False, True):
            within = np.minimum(np.maximum(step, down), up)
            wild = (np.abs(within).max(axis=0) >= LONGEST_STEP) & (promise > 1e-3)
            step, beyond = np.where(wild, np.nan, within), (np.abs(step - within) > 0) & ~wild
            if last or not len(again := np.flatnonzero(beyond.any(axis=0))):
                break
            pinned, size = pinned | beyond, unit[:, again]
            given = shift[:, again], pinned[:, again], step[:, again] * size, gradient[:, again]
            solved = self.algebra.solve(self.hessians, columns[again], *given) / size
            step[:, again] = np.where(pinned[:, again], step[:, again], solved)
        return step, promise


def _own_damping(curvature: Floats, pull: Floats) -> Floats:
    """What makes each unknown, taken alone, curve upwards and step no more than two units."""
    size = np.abs(curvature)
    return np.asarray(np.maximum(size, (size + np.abs(pull)) / 2) - curvature)
