"""The part of a tape that one expression needs, sorted topologically for replay.

Operations that need only earlier levels make a *level*, and those of one function within it are one vectorised call.
The *arguments* of all calls are stacked. Each is a linear combination of variables, and equal ones share a *node*.
"""

from dataclasses import dataclass, replace
from itertools import groupby
from typing import TypeAlias

import numpy as np

from tagback.arrays import Ints, Mask, consecutive_slices
from tagback.autodiff.expression import Expr, Function, Operation, concatenate, distinct_elements

OperationsByFunction: TypeAlias = dict[Function | None, list[Operation]]


@dataclass(frozen=True)
class Call:
    """One function, with where its arguments and its results lie among all of them."""

    function: Function | None  # None is a product
    arguments: list[slice]
    variables: slice

    @property
    def partners(self) -> list[tuple[slice, slice]]:
        """The arguments that have derivatives, each with the one that shares its second derivative."""
        first, last = self.arguments[0], self.arguments[-1]
        return [(first, last), (last, first)] if self.function is None else [(first, first)]


@dataclass(frozen=True)
class Level:
    """One level's calls, with where it lies among all the arguments, nodes and variables."""

    calls: list[Call]
    arguments: slice
    nodes: slice
    variables: slice


@dataclass(frozen=True)
class Schedule:
    """All the levels, and what their nodes are."""

    levels: list[Level]
    nodes: Expr  # of each level in turn, and then the results
    node_of_argument: Ints
    tape_variables: Ints  # the variables that the levels make, as the tape numbers them


def needed_operations(result: Expr) -> tuple[list[OperationsByFunction], Mask]:
    """The elements of the tape's operations that the result needs, by level; and the variables that it needs."""
    needed = np.zeros(result.tape.size, bool)
    needed[result.variables] = True
    operations: list[tuple[Operation, Ints]] = []
    for operation in reversed(result.tape.operations):
        kept = needed[operation.variables]
        if kept.any():
            elements = [rows[kept] for rows in operation.elements]
            operands = np.concatenate(list(map(_variables_in, operation.arguments, elements)))
            needed[operands] = True
            operations.append((replace(operation, elements=elements, variables=operation.variables[kept]), operands))
    operations.reverse()

    depth = np.zeros(result.tape.size, np.int64)
    for operation, operands in operations:
        depth[operation.variables] = 1 + depth[operands].max(initial=0)

    def depth_of(operation: Operation) -> int:
        return int(depth[operation.variables[0]])

    levels = []
    for _, members in groupby(sorted((operation for operation, _ in operations), key=depth_of), key=depth_of):
        level: OperationsByFunction = {}
        for operation in members:
            level.setdefault(operation.function, []).append(operation)
        levels.append(level)
    return levels, needed


def schedule(result: Expr, operations: list[OperationsByFunction], first_variable: int) -> Schedule:
    """`first_variable` is the number of variables that come before the first operation's."""
    levels: list[Level] = []
    nodes: list[Expr] = []
    node_of_argument = [np.zeros(0, np.int64)]
    tape_variables = [np.zeros(0, np.int64)]
    previous = Level([], slice(0, 0), slice(0, 0), slice(0, first_variable))
    for by_function in operations:
        calls = _calls(by_function, previous.arguments.stop, previous.variables.stop)
        level_nodes, node = _distinct_arguments(by_function)
        level = Level(
            calls,
            arguments=slice(previous.arguments.stop, calls[-1].arguments[-1].stop),
            nodes=slice(previous.nodes.stop, previous.nodes.stop + len(level_nodes)),
            variables=slice(previous.variables.stop, calls[-1].variables.stop),
        )
        levels.append(level)
        nodes.append(level_nodes)
        node_of_argument.append(level.nodes.start + node)
        tape_variables += [operation.variables for group in by_function.values() for operation in group]
        previous = level
    all_nodes = concatenate([*nodes, result])
    return Schedule(levels, all_nodes, np.concatenate(node_of_argument), np.concatenate(tape_variables))


def _calls(by_function: OperationsByFunction, argument: int, variable: int) -> list[Call]:
    calls = []
    for function, operations in by_function.items():
        size = sum(len(operation.variables) for operation in operations)
        arguments = list(consecutive_slices([size] * len(operations[0].arguments), argument))
        calls.append(Call(function, arguments, slice(variable, variable + size)))
        argument = arguments[-1].stop
        variable += size
    return calls


def _distinct_arguments(by_function: OperationsByFunction) -> tuple[Expr, Ints]:
    """A level's nodes, and each of its arguments' position among them."""
    parts, positions, stacked = [], [], 0
    for operations in by_function.values():
        for which in range(len(operations[0].arguments)):
            for operation in operations:
                argument, elements = operation.arguments[which], operation.elements[which]
                used = _marked(elements, len(argument))
                parts.append(argument[np.flatnonzero(used)])
                positions.append(stacked + (np.cumsum(used) - 1)[elements])
                stacked += len(parts[-1])
    arguments = concatenate(parts)
    firsts, number = distinct_elements([arguments])
    return arguments[firsts], number[np.concatenate(positions)]


def _variables_in(expression: Expr, elements: Ints) -> Ints:
    used = _marked(elements, len(expression))
    return np.asarray(expression.variables[np.repeat(used, np.diff(expression.starts))], np.int64)


def _marked(positions: Ints, size: int) -> Mask:
    mask = np.zeros(size, bool)
    mask[positions] = True
    return mask
