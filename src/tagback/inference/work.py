"""Counting work, so that what nobody asked for stays cheap and what takes long can say so.

Work is counted from a model's size and the rounds of its searches, never read from the clock, so results do not depend
on the machine. Its unit is about a second of one core.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from tagback.calculus import Program

# Unasked work may take this much, or this share of the fits' own work. Both leave room for errors in the count.
ALWAYS_ALLOWED, SHARE_ALLOWED = 1.3, 0.5
STEPS_TO_BUILD = 15  # what it costs to lay out a variant of a model
FOR_EACH_ROUND = 1e-3  # however many problems it advances


class Work:
    """`tell` is told what is being done, before each round."""

    def __init__(self, tell: Callable[[str], None] = lambda doing: None) -> None:
        self.tell, self.doing = tell, ""
        self.asked = self.unasked = 0.0
        self._share: float | None = None

    @property
    def left(self) -> float:
        if self._share is None:
            return inf
        return self._share * max(ALWAYS_ALLOWED, SHARE_ALLOWED * self.asked) - self.unasked

    def spend(self, amount: float) -> bool:
        """Count that much work, if it is allowed."""
        if amount > self.left:
            return False
        if self._share is None:
            self.asked += amount
        else:
            self.unasked += amount
        self.tell(self.doing)
        return True

    def apart(self) -> "Work":
        """For work that reports as this does, and neither uses nor earns any of its allowance."""
        return Work(lambda doing: self.tell(self.doing))

    @contextmanager
    def rationed(self, share: float = 1) -> Iterator[None]:
        """For unasked work, until all of it together has used this share of what is allowed."""
        self._share = share
        try:
            yield
        finally:
            self._share = None


def cost_of_a_step(program: Program) -> float:
    """Of one Newton step for one problem: the Jacobian, its product with itself, and the factoring of the Hessian."""
    set_up = min(2e-4 + 2e-8 * program.arguments * program.unknowns, 1.5e-3) + 1e-7 * program.arguments
    cost = set_up + 1e-9 * program.links.nnz * min(program.unknowns, 64) + 5e-11 * program.unknowns**3
    if not program.is_large:  # which never forms its Jacobian
        entries = np.diff(program.pattern.indptr).astype(float)
        cost += 2.5e-8 * entries.sum() + 8e-10 * entries @ entries
    return float(cost)
