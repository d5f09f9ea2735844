"""One Newton step with Levenberg and Marquardt's damping, within bounds, for each problem of a batch."""

from dataclasses import dataclass

import numpy as np

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask
from tagback.solve.backend import Backend
from tagback.solve.transform import LONGEST_STEP, ParameterTransform

# A problem goes up these levels until its matrix is positive definite and its step leads downhill.
DAMPING = np.array([1e-10, 1e-8, 1e-6, 1e-4, 1e-3, 1e-2, 0.04, 0.15, 0.5, 2, 10, 1e2, 1e3, 1e4, 1e6, 1e8, 1e12])
UNDAMPED = 2  # the last level that still counts as a Newton step: a ridge needs a little damping
LEAST_CURVATURE = 30  # damping multiplies each unknown's own curvature, plus this much for each squared unit
MOST_ACTIVE_SET_CHANGES = 3
LEVEL_GRADIENT = 1e-9  # per unit; an unknown at its bound stays there unless the gradient away from it is steeper


@dataclass(frozen=True)
class NewtonStep:
    """A step for each problem."""

    unit: Floats
    step: Floats  # in units
    slope: Floats  # of the objective along it
    decrement: Floats  # the squared Newton decrement: twice the gain expected before the step was cut to fit
    damping_level: Ints  # len(DAMPING) if no step was found


@dataclass(frozen=True)
class QuadraticModel:
    """The objective near the present points. `members` picks their Hessians."""

    backend: Backend
    hessians: Floats
    members: Ints
    diagonal: Floats
    gradient: Floats

    def step_from(self, x: Floats, transform: ParameterTransform, damping_level: Ints) -> NewtonStep:
        """A step downhill with the least damping that gives one, from these levels up."""
        unit = transform.unit_of_step(x, self.diagonal)
        down, up = transform.step_limits(x, unit)
        gradient = self.gradient * unit
        active = ((down == 0) & (gradient > -LEVEL_GRADIENT)) | ((up == 0) & (gradient < LEVEL_GRADIENT))
        from_logarithm = transform.on_log_scale * self.gradient / unit  # what that scale adds to the curvature
        curvature = self.diagonal + from_logarithm
        scale = np.abs(curvature) + LEAST_CURVATURE / (unit * unit)

        count = len(damping_level)
        step = np.zeros_like(x)
        slope = np.zeros(count)
        decrement = np.full(count, np.inf)
        pending = np.arange(count)
        while len(pending):
            part = pending if len(pending) < count else slice(None)
            shift = from_logarithm[:, part] + DAMPING[damping_level[part]] * scale[:, part]
            if len(x) > thresholds.MOST_UNKNOWNS_FOR_COMMON_DAMPING:
                separate = _separate_damping(curvature, gradient / (unit * unit))
                shift += (damping_level[part] > UNDAMPED) * separate[:, part]
            limits = unit[:, part], down[:, part], up[:, part]
            step[:, part], decrement[part] = self._step_within_bounds(part, shift, active[:, part], *limits)
            slope[part] = (gradient[:, part] * step[:, part]).sum(axis=0)
            found = (slope[part] < 0) | (decrement[part] < 1e-12)
            pending = pending[~found]
            damping_level[pending] += 1
            pending = pending[damping_level[pending] < len(DAMPING)]
        return NewtonStep(unit, step, slope, decrement, damping_level)

    def _step_within_bounds(
        self, part: Ints | slice, shift: Floats, active: Mask, unit: Floats, down: Floats, up: Floats
    ) -> tuple[Floats, Floats]:
        """The step in units, and its decrement, by an active set method.

        An element that would pass its bound is pinned there, and the rest are found anew. A step that is too long comes
        from a nearly singular matrix and is not worth trying: it is given as NaN.
        """
        gradient, members = self.gradient[:, part], self.members[part]
        step = self.backend.solve(self.hessians, members, shift, active, np.zeros_like(gradient), gradient)
        decrement = -(gradient * step).sum(axis=0)
        step /= unit
        for changes in range(MOST_ACTIVE_SET_CHANGES + 1):
            clipped = np.minimum(np.maximum(step, down), up)
            too_long = (np.abs(clipped).max(axis=0) >= LONGEST_STEP) & (decrement > 1e-3)
            beyond = (np.abs(step - clipped) > 0) & ~too_long
            step = np.where(too_long, np.nan, clipped)
            again = np.flatnonzero(beyond.any(axis=0))
            if changes == MOST_ACTIVE_SET_CHANGES or not len(again):
                break
            active = active | beyond
            pinned, its_unit = active[:, again], unit[:, again]
            given = step[:, again] * its_unit
            solved = self.backend.solve(
                self.hessians, members[again], shift[:, again], pinned, given, gradient[:, again]
            )
            step[:, again] = np.where(pinned, step[:, again], solved / its_unit)
        return step, decrement


def _separate_damping(curvature: Floats, gradient: Floats) -> Floats:
    """The damping that makes each unknown, taken alone, curve upwards and step no more than two units."""
    size = np.abs(curvature)
    return np.asarray(np.maximum(size, (size + np.abs(gradient)) / 2) - curvature)
