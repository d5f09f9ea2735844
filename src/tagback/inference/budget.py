"""A model's compute budget, which keeps optional work cheap and lets long work report its progress.

Work is counted from a model's size and the rounds of its searches, never read from the clock, so results do not depend
on the machine. Its unit is about a second of one core. Each model has its own budget, so its intervals do not depend
on its rivals.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf

import numpy as np

from tagback.autodiff import Program

# Optional work may take this much, or this share of the required work. Both leave room for errors in the count.
ALWAYS_ALLOWED, SHARE_ALLOWED = 1.3, 0.5
STEPS_TO_BUILD = 15  # what it costs to record a variant of a model
FOR_EACH_ROUND = 1e-3  # however many problems it advances


class ComputeBudget:
    """Work is *required* if the user asked for it, and else optional. `report` is told the `task` at each round."""

    def __init__(self, report: Callable[[str], None] = lambda task: None) -> None:
        self.report = report
        self.task = ""
        self.required = self.optional = 0.0
        self._share: float | None = None  # of the allowance, while optional work is going on

    def begin(self, task: str) -> None:
        self.task = task
        self.report(task)

    @property
    def left(self) -> float:
        if self._share is None:
            return inf
        return self._share * max(ALWAYS_ALLOWED, SHARE_ALLOWED * self.required) - self.optional

    def spend(self, amount: float) -> bool:
        """Count that much work, if it is allowed."""
        if amount > self.left:
            return False
        if self._share is None:
            self.required += amount
        else:
            self.optional += amount
        self.report(self.task)
        return True

    def separate(self) -> "ComputeBudget":
        """A budget that reports this one's task, and neither uses nor earns any of its allowance."""
        return ComputeBudget(lambda task: self.report(self.task))

    @contextmanager
    def rationed(self, share: float = 1) -> Iterator[None]:
        """The work within is optional. It stops when all such work together has used this share of the allowance."""
        self._share = share
        try:
            yield
        finally:
            self._share = None


def cost_of_a_step(program: Program) -> float:
    """The work of one Newton step for one problem: the Jacobian, its product with itself, and the Hessian's factor."""
    arguments, unknowns, chain_rule = program.graph.argument_count, program.unknown_count, program.chain_rule
    set_up = min(2e-4 + 2e-8 * arguments * unknowns, 1.5e-3) + 1e-7 * arguments
    cost = set_up + 1e-9 * chain_rule.link_count * min(unknowns, 64) + 5e-11 * unknowns**3
    if not chain_rule.is_large:  # only a small model forms its Jacobian
        entries = np.diff(chain_rule.sparsity_pattern.indptr).astype(float)
        cost += 2.5e-8 * entries.sum() + 8e-10 * entries @ entries
    return float(cost)
