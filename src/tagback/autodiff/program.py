"""A recorded expression as a function of the unknowns and the named inputs, with its derivatives."""

from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Self

import numpy as np

from tagback.arrays import Floats, Mask, Sparse, consecutive_slices
from tagback.autodiff.chain_rule import ChainRule
from tagback.autodiff.expression import Expr, concatenate
from tagback.autodiff.graph import Evaluation, Graph
from tagback.autodiff.inputs import Inputs
from tagback.autodiff.third_order import gradient_from_products


class Program:
    """Replays the part of a tape that its `expression` needs, at one point `x` or at one in each column.

    An input that a call does not give has the value that `with_inputs` gave it, or else the one that was recorded.
    """

    def __init__(self, expression: Expr) -> None:
        self.expression = expression
        self._inputs: Inputs = {}
        # These are made when first needed, and shared with every copy.
        self._graph = graph = cache(lambda: Graph(expression))
        self._chain_rule = cache(lambda: ChainRule(graph()))
        self._first_result = 0  # among the graph's

    @property
    def graph(self) -> Graph:
        return self._graph()

    @property
    def chain_rule(self) -> ChainRule:
        return self._chain_rule()

    @property
    def has_own_graph(self) -> bool:
        return self._result_rows == self.graph.result_rows

    @property
    def _result_rows(self) -> slice:
        start = self.graph.result_rows.start + self._first_result
        return slice(start, start + len(self.expression))

    @property
    def unknown_count(self) -> int:
        return self.expression.tape.unknown_count

    def with_inputs(self, inputs: Inputs) -> Self:
        """The same program with other values for some of its inputs. Nothing is recorded again."""
        other = copy(self)
        other._inputs = self._all_inputs(inputs)
        return other

    def evaluate(self, x: Floats, inputs: Inputs | None = None) -> Evaluation:
        """A forward sweep at each column of `x`. Impossible points give NaN or infinity, not a warning."""
        return self.graph.forward_sweep(x, self._all_inputs(inputs or {}), self._result_rows)

    def values(self, x: Floats, inputs: Inputs | None = None) -> Floats:
        """The results: a vector at a single point, and otherwise a column for each column of `x`."""
        if x.ndim == 1:
            return self.evaluate(x[:, None], inputs).values[:, 0]
        return self.evaluate(x, inputs).values

    def gradients_and_hessians(self, evaluation: Evaluation) -> tuple[Floats, Floats]:
        """The derivatives of the results' sum: a column of the gradient for each point, and a stack of Hessians."""
        gradients, weights = self.graph.reverse_sweep(evaluation)
        hessians = map(self.chain_rule.hessian, evaluation.slopes.T, weights.T)
        return gradients, np.array(list(hessians))

    def gradient_of_curvature(self, evaluation: Evaluation, directions: Floats) -> Floats:
        """The gradient of Σ rᵀ H r. The `directions` r have an axis for unknowns, one for points, and their own."""
        _, weights = self.graph.reverse_sweep(evaluation)
        products = self.chain_rule.direction_products(evaluation, weights, directions)
        return gradient_from_products(self.graph, evaluation, *products)

    def linearise(self, x: Floats, count: int | None = None) -> tuple[Floats, Sparse]:
        """The results at a single point, and the Jacobian of all of them or of the first `count`."""
        evaluation, rows = self.evaluate(x[:, None]), self._result_rows
        if count is not None:
            rows = slice(rows.start, rows.start + count)
        return evaluation.values[:, 0], self.chain_rule.jacobian(evaluation.slopes[:, 0], rows)

    def gram(self, x: Floats, weigh: Callable[[Floats], Floats]) -> Floats:
        """Jᵀ diag(w) J of the results at a single point, with the weights that `weigh` gives their values."""
        evaluation = self.evaluate(x[:, None])
        return self.chain_rule.gram(evaluation.slopes[:, 0], self._result_rows, weigh(evaluation.values[:, 0]))

    def depends_on(self, unknowns: Mask) -> Mask:
        """The results that any of these unknowns enters; for one set of them, or for one in each column."""
        return self.chain_rule.depends_on(unknowns, self._result_rows)

    def _all_inputs(self, given: Inputs) -> Inputs:
        if misspelt := given.keys() - {recorded.name for recorded in self.expression.tape.inputs}:
            raise KeyError(f"The tape has no input called {min(misspelt)!r}.")
        return {**self._inputs, **given}


def share_one_graph(*programs: Program) -> None:
    """Let new programs that need much the same operations be scheduled once. Each then replays the others' too."""
    whole = Program(concatenate([program.expression for program in programs]))
    for program, rows in zip(programs, consecutive_slices(len(own.expression) for own in programs), strict=True):
        program._graph, program._chain_rule, program._first_result = whole._graph, whole._chain_rule, rows.start
