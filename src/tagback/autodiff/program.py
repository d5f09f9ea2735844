"""A recorded expression as a function of the unknowns and the named inputs, with its derivatives."""

from collections.abc import Callable
from copy import copy
from functools import cache
from typing import Self

import numpy as np

from tagback.arrays import Floats, Mask, Sparse
from tagback.autodiff.chain_rule import ChainRule
from tagback.autodiff.expression import Expr
from tagback.autodiff.graph import Evaluation, Graph
from tagback.autodiff.inputs import Inputs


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

    @property
    def graph(self) -> Graph:
        return self._graph()

    @property
    def chain_rule(self) -> ChainRule:
        return self._chain_rule()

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
        return self.graph.forward_sweep(x, self._all_inputs(inputs or {}))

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

    def linearise(self, x: Floats, count: int | None = None) -> tuple[Floats, Sparse]:
        """The results at a single point, and the Jacobian of all of them or of the first `count`."""
        evaluation, rows = self.evaluate(x[:, None]), self.graph.result_rows
        if count is not None:
            rows = slice(rows.start, rows.start + count)
        return evaluation.values[:, 0], self.chain_rule.jacobian(evaluation.slopes[:, 0], rows)

    def gram(self, x: Floats, weigh: Callable[[Floats], Floats]) -> Floats:
        """Jᵀ diag(w) J of the results at a single point, with the weights that `weigh` gives their values."""
        evaluation = self.evaluate(x[:, None])
        return self.chain_rule.gram(evaluation.slopes[:, 0], weigh(evaluation.values[:, 0]))

    def depends_on(self, unknowns: Mask) -> Mask:
        """The results that any of these unknowns enters; for one set of them, or for one in each column."""
        return self.chain_rule.depends_on(unknowns)

    def _all_inputs(self, given: Inputs) -> Inputs:
        if misspelt := given.keys() - {recorded.name for recorded in self.expression.tape.inputs}:
            raise KeyError(f"The tape has no input called {min(misspelt)!r}.")
        return {**self._inputs, **given}
