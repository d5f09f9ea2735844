"""The computational graph of one expression: its forward sweep for values, and its reverse sweep for the gradient.

`schedule.py` says what levels, arguments and nodes are. Every array has a column for each member of a batch.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, consecutive_slices, dot, indicator_matrix, row_view
from tagback.autodiff.expression import Expr
from tagback.autodiff.inputs import Inputs
from tagback.autodiff.schedule import Level, needed_operations, schedule


@dataclass(frozen=True)
class Evaluation:
    """The results of a forward sweep, and each operation's first and second derivatives in its arguments."""

    values: Floats
    slopes: Floats
    curvatures: Floats
    variables: Floats
    rows: slice  # of the graph's nodes, at which the results lie


@dataclass(frozen=True)
class LevelMatrices:
    """The linear maps that a sweep applies at one level."""

    nodes_from_variables: Sparse
    uses_of_variables: Sparse  # a row for each variable that the level makes, and a column for each node
    arguments_of_nodes: Sparse  # a row for each of its nodes, which marks the arguments that it is


class Graph:
    """One expression, scheduled for replay.

    Its variables are the number 1, the unknowns, the inputs that it needs, and then those of each level.
    """

    def __init__(self, result: Expr) -> None:
        tape = result.tape
        operations, needed = needed_operations(result)
        inputs = [recorded for recorded in tape.inputs if needed[recorded.variables].any()]
        independent = np.concatenate([[0, *tape.unknown_variables], *(recorded.variables for recorded in inputs)])
        plan = schedule(result, operations, len(independent))
        order = np.concatenate([independent, plan.tape_variables])

        self.levels, self.node_of_argument = plan.levels, plan.node_of_argument
        self.unknown_count = tape.unknown_count
        self.variable_count = len(order)
        self.argument_count = len(plan.node_of_argument)
        self.node_count = len(plan.nodes) - len(result)
        self.unknown_rows = slice(1, 1 + self.unknown_count)
        self.result_rows = slice(self.node_count, len(plan.nodes))
        input_rows = consecutive_slices((len(recorded.variables) for recorded in inputs), self.unknown_rows.stop)
        self.inputs = list(zip(inputs, input_rows, strict=True))

        position = np.empty(tape.size, np.int32)
        position[order] = np.arange(len(order))
        entries = plan.nodes.weights, position[plan.nodes.variables], plan.nodes.starts.astype(np.int32)
        # A row for each node, and then for each result.
        self.nodes_from_variables = sparse.csr_array(entries, shape=(len(plan.nodes), len(order)))
        uses = sparse.csr_array(self.nodes_from_variables.T)
        self.uses_of_unknowns = row_view(uses, self.unknown_rows)
        self.matrices = [self._matrices_of(level, uses) for level in self.levels]
        self._results_from_variables: dict[int, Sparse] = {}  # by their first row

    def forward_sweep(self, unknowns: Floats, inputs: Inputs, rows: slice) -> Evaluation:
        """An evaluation whose results are these of the `result_rows`."""
        width = unknowns.shape[1]
        variables = np.empty((self.variable_count, width))
        variables[0] = 1
        variables[self.unknown_rows] = unknowns
        for recorded, its_rows in self.inputs:
            given = inputs.get(recorded.name, recorded.default)
            variables[its_rows] = given[:, None] if given.ndim == 1 else given
        slopes, curvatures = np.empty((2, self.argument_count, width))
        with np.errstate(all="ignore"):
            for level, matrices in zip(self.levels, self.matrices, strict=True):
                nodes = dot(matrices.nodes_from_variables, variables)
                for call in level.calls:
                    first, *others = call.arguments
                    if call.function is None:  # each factor is the slope in the other
                        second = others[0]
                        nodes.take(self.nodes_within(level, first), axis=0, out=slopes[second], mode="clip")
                        nodes.take(self.nodes_within(level, second), axis=0, out=slopes[first], mode="clip")
                        np.multiply(slopes[first], slopes[second], out=variables[call.variables])
                        curvatures[first] = curvatures[second] = 1
                    else:
                        arguments = [nodes.take(self.nodes_within(level, part), axis=0) for part in call.arguments]
                        variables[call.variables], slopes[first], curvatures[first] = call.function(*arguments)
                        for data in others:
                            slopes[data] = curvatures[data] = 0
        if rows.start not in self._results_from_variables:
            self._results_from_variables[rows.start] = row_view(self.nodes_from_variables, rows)
        return Evaluation(dot(self._results_from_variables[rows.start], variables), slopes, curvatures, variables, rows)

    def reverse_sweep(self, evaluation: Evaluation) -> tuple[Floats, Floats]:
        """The gradient of the results' sum; and each argument's second derivative times its operation's adjoint."""
        node_adjoints = np.zeros((self.result_rows.stop, evaluation.values.shape[1]))
        node_adjoints[evaluation.rows] = 1
        argument_adjoints, hessian_weights = np.empty((2, *evaluation.curvatures.shape))
        with np.errstate(all="ignore"):
            for level, matrices in zip(reversed(self.levels), reversed(self.matrices), strict=True):
                variable_adjoints = dot(matrices.uses_of_variables, node_adjoints)
                for call in level.calls:
                    adjoint = variable_adjoints[within(call.variables, level.variables)]
                    for rows in call.arguments:
                        np.multiply(adjoint, evaluation.slopes[rows], out=argument_adjoints[rows])
                        np.multiply(adjoint, evaluation.curvatures[rows], out=hessian_weights[rows])
                node_adjoints[level.nodes] = dot(matrices.arguments_of_nodes, argument_adjoints[level.arguments])
        return dot(self.uses_of_unknowns, node_adjoints), hessian_weights

    def nodes_within(self, level: Level, arguments: slice) -> Ints:
        """The nodes of some of a level's arguments, counted from the level's first."""
        return np.asarray(self.node_of_argument[arguments] - level.nodes.start)

    def _matrices_of(self, level: Level, uses: Sparse) -> LevelMatrices:
        nodes = self.nodes_within(level, level.arguments)
        shape = level.nodes.stop - level.nodes.start, len(nodes)
        return LevelMatrices(
            row_view(self.nodes_from_variables, level.nodes),
            row_view(uses, level.variables),
            indicator_matrix(nodes, np.arange(len(nodes)), shape),
        )


def within(part: slice, whole: slice) -> slice:
    """A part's position, counted from the start of the whole."""
    return slice(part.start - whole.start, part.stop - whole.start)
