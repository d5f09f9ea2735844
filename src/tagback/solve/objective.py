"""An objective with constraints, minimised by the penalty method. Studies and side experiments both use it."""

from collections.abc import Callable
from copy import copy
from typing import Self, TypeAlias

import numpy as np

from tagback.arrays import Floats
from tagback.autodiff import Expr, Inputs, Program, take_columns
from tagback.autodiff.functions import smooth_penalty
from tagback.solve.newton import Minimum

STIFFNESS = "stiffness of the penalty"  # the name of an input
# The penalty is made stiffer in stages, each of which starts near its answer.
STAGES = (1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)

# `minimise` for one objective, with all its arguments chosen but the start and the inputs.
Search: TypeAlias = Callable[[Floats, Inputs], Minimum]


class Objective(Program):
    """A number to minimise, plus a penalty on any of the `constraints` that is positive.

    Bounds on single unknowns need no penalty, since the search keeps them itself.
    """

    def __init__(self, value: Expr, constraints: Expr) -> None:
        self.is_constrained = len(constraints) > 0
        stiffness = value.tape.input(STIFFNESS, np.array(STAGES[-1:])).repeated(len(constraints))
        super().__init__(value + smooth_penalty(stiffness * constraints).sum())

    def plus(self, term: Expr) -> Self:
        """The objective with a further term, under the same constraints."""
        other = copy(self)
        Program.__init__(other, self.expression + term)
        return other.with_inputs(self._inputs)

    def minimise_in_stages(self, search: Search, start: Floats, inputs: Inputs) -> Minimum:
        for stiffness in STAGES if self.is_constrained else STAGES[-1:]:
            found = search(start, {**inputs, STIFFNESS: np.array([stiffness])})
            start = found.x
        return found

    def minimise_from_nearby(self, search: Search, start: Floats, inputs: Inputs) -> Minimum:
        """With the stiffest penalty at once, and in stages only where that fails."""
        found = search(start, inputs)
        failed = np.flatnonzero(~found.converged)
        if self.is_constrained and len(failed):
            found.update(failed, self.minimise_in_stages(search, start[:, failed], take_columns(inputs, failed)))
        return found


def best_of_starts(search: Search, starts: Floats, inputs: Inputs, *, worth_of_convergence: float = 1e-4) -> Minimum:
    """Each problem's best end of several searches. `starts` has an axis for unknowns, for searches and for problems.

    A search that converged counts as that much lower. Of ends that are alike, the first is kept.
    """
    size, searches, count = starts.shape
    found = search(starts.reshape(size, searches * count), take_columns(inputs, np.tile(np.arange(count), searches)))
    merit = np.nan_to_num(found.value, nan=np.inf) - worth_of_convergence * found.converged
    best, *rivals = np.arange(len(merit)).reshape(searches, count)
    for rival in rivals:
        best = np.where(merit[rival] < merit[best] - 1e-6, rival, best)
    return found[best]
