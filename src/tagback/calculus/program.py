"""Replaying a tape: values, gradient, Jacobian and Hessian, for a batch of data sets at once.

Stack the arguments of all steps. With J their Jacobian in the unknowns, the chain rule gives

    J = direct + links · diag(slopes) · J        which is triangular, so it is solved level by level
    H = Jᵀ W J                                   W holds each step's second derivative times its adjoint

J is as sparse as the model is: cohorts that share nothing never meet.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse, dot
from tagback.calculus.expression import Expr, Function, Step, concatenate

SMALL_JACOBIAN = 150_000  # up to here, dense arrays cost less than keeping track of the zeros


@dataclass(frozen=True)
class Point:
    """A program's results at one point for each data set, and its steps' local derivatives."""

    values: Floats
    slopes: Floats
    curves: Floats


@dataclass(frozen=True)
class Call:
    function: Function | None
    arguments: list[slice]
    atoms: slice


@dataclass(frozen=True)
class Level:
    """Steps that need only the levels before them."""

    calls: list[Call]
    arguments: slice
    atoms: slice
    weights: Sparse  # arguments from atoms
    users: Sparse  # this level's atoms, by the later arguments that use them
    direct: Sparse
    links: Sparse


class Program:
    """The part of a tape that one expression needs, laid out for replay."""

    def __init__(self, result: Expr) -> None:
        tape = result.tape
        self.unknowns, self.data_size, self.results = len(tape.unknown_atoms), len(tape.data_atoms), len(result)
        schedule = _schedule(result)
        steps = [step for level in schedule for step in level]
        inputs = np.array([0, *tape.unknown_atoms, *tape.data_atoms], np.int64)
        order = np.concatenate([inputs, *(step.atoms for step in steps)])
        stacked = concatenate([*(argument for step in steps for argument in step.arguments), result])
        weights = sparse.csr_array(stacked.weights[:, order])
        self.atoms, self.arguments = len(order), weights.shape[0] - len(result)

        calls = _lay_out(schedule, len(inputs))
        owner, self.partner = _wiring([call for level in calls for call in level], self.arguments)
        self.direct = sparse.csr_array(weights[:, 1 : 1 + self.unknowns])
        self.links = sparse.csr_array(weights[:, owner])
        self.links.data *= self.partner[self.links.indices] >= 0
        self.links.eliminate_zeros()
        users = sparse.csr_array(weights.T)
        self._unknown_users = users[1 : 1 + self.unknowns]

        def level(members: list[Call], rows: slice, atoms: slice) -> Level:
            return Level(
                members, rows, atoms, weights[rows], users[atoms], self.direct[rows], self.links[rows, : rows.start]
            )

        self._levels = [
            level(
                members,
                slice(members[0].arguments[0].start, members[-1].arguments[-1].stop),
                slice(members[0].atoms.start, members[-1].atoms.stop),
            )
            for members in calls
        ]
        self._last = level([], slice(self.arguments, weights.shape[0]), slice(0, 0))

    def run(self, unknowns: Floats, data: Floats | None = None) -> Point:
        """Evaluate at each column of `unknowns`. Impossible points give NaN or infinity, not a warning.

        `data` may stop short; the rest is then 0.
        """
        width = unknowns.shape[1]
        atoms = np.empty((self.atoms, width))
        atoms[0], atoms[1 : 1 + self.unknowns] = 1, unknowns
        given = atoms[1 + self.unknowns : 1 + self.unknowns + self.data_size]
        count = 0 if data is None else len(data)
        given[:count], given[count:] = data, 0
        slopes, curves = np.empty((2, self.arguments, width))
        with np.errstate(all="ignore"):
            for level in self._levels:
                values, start = dot(level.weights, atoms), level.arguments.start
                for call in level.calls:
                    inputs = [values[rows.start - start : rows.stop - start] for rows in call.arguments]
                    first, *others = call.arguments
                    if call.function is None:
                        np.multiply(inputs[0], inputs[1], out=atoms[call.atoms])
                        slopes[first], slopes[others[0]] = inputs[1], inputs[0]
                        curves[first] = curves[others[0]] = 1
                    else:
                        atoms[call.atoms], slopes[first], curves[first] = call.function(*inputs)
                        for rows in others:
                            slopes[rows] = curves[rows] = 0
        return Point(dot(self._last.weights, atoms), slopes, curves)

    def sweep_back(self, point: Point) -> tuple[Floats, Floats]:
        """The gradient of the results' sum, and the entries of W."""
        adjoints = np.empty((self.arguments + self.results, point.values.shape[1]))
        adjoints[self.arguments :] = 1
        weights = np.empty_like(point.curves)
        with np.errstate(all="ignore"):
            for level in reversed(self._levels):
                pulled, start = dot(level.users, adjoints), level.atoms.start
                for call in level.calls:
                    adjoint = pulled[call.atoms.start - start : call.atoms.stop - start]
                    for rows in call.arguments:
                        np.multiply(adjoint, point.slopes[rows], out=adjoints[rows])
                        np.multiply(adjoint, point.curves[rows], out=weights[rows])
        return dot(self._unknown_users, adjoints), weights

    def chain(self, slopes: Floats) -> Sparse:
        """J for one data set, with the results' rows last."""

        def sloped(links: Sparse) -> Sparse:
            return sparse.csr_array((links.data * slopes[links.indices], links.indices, links.indptr), links.shape)

        return self._substitute((level.direct, sloped(level.links)) for level in [*self._levels, self._last])

    @cached_property
    def pattern(self) -> Sparse:
        """Positive wherever J can be other than 0."""
        pattern = self._substitute((abs(level.direct), abs(level.links)) for level in [*self._levels, self._last])
        pattern.sort_indices()
        return pattern

    def _substitute(self, levels: Iterable[tuple[Sparse, Sparse]]) -> Sparse:
        jacobian = sparse.csr_array((0, self.unknowns))
        for direct, links in levels:
            jacobian = sparse.csr_array(sparse.vstack([jacobian, direct + links @ jacobian], format="csr"))
        return jacobian

    def hessian(self, slopes: Floats, weights: Floats) -> Floats:
        """The Hessian of the results' sum, for one data set."""
        rows = np.flatnonzero((self.partner >= 0) & (weights != 0))
        if self.arguments * self.unknowns <= SMALL_JACOBIAN:
            dense, sloped = np.empty((2, self.arguments, self.unknowns))
            for level in self._levels:
                part = level.arguments
                dense[part] = level.direct.toarray() + level.links @ sloped[: part.start]
                sloped[part] = slopes[part, None] * dense[part]
            return np.asarray(dense[rows].T @ (weights[rows, None] * dense[self.partner[rows]]))
        jacobian = self.chain(slopes)
        weighted = jacobian[self.partner[rows]]
        weighted.data *= np.repeat(weights[rows], np.diff(weighted.indptr))
        return np.asarray((jacobian[rows].T @ weighted).toarray())

    def values(self, unknowns: Floats, data: Floats | None = None) -> Floats:
        """The results at a single point."""
        return self.run(unknowns[:, None], None if data is None else data[:, None]).values[:, 0]

    def linearise(self, unknowns: Floats) -> tuple[Floats, Sparse]:
        """The results and their Jacobian at a single point."""
        point = self.run(unknowns[:, None])
        return point.values[:, 0], self.chain(point.slopes[:, 0])[self.arguments :]


def _schedule(result: Expr) -> list[list[Step]]:
    """The needed elements of the tape's steps, by level; within a level, one step for each function."""
    needed = np.zeros(result.tape.size, bool)
    needed[result.weights.indices] = True
    steps: list[Step] = []
    for step in reversed(result.tape.steps):
        if (kept := needed[step.atoms]).any():
            arguments = step.arguments if kept.all() else [argument[kept] for argument in step.arguments]
            steps.append(Step(step.function, arguments, step.atoms[kept]))
            for argument in arguments:
                needed[argument.weights.indices] = True
    depth = np.zeros(result.tape.size, np.int64)
    alike: dict[tuple[int, Function | None], list[Step]] = {}
    for step in reversed(steps):
        depth[step.atoms] = 1 + max(depth[argument.weights.indices].max(initial=0) for argument in step.arguments)
        alike.setdefault((int(depth[step.atoms[0]]), step.function), []).append(step)
    by_depth = groupby(sorted(alike, key=lambda key: key[0]), key=lambda key: key[0])
    return [[_merge(alike[key]) for key in keys] for _, keys in by_depth]


def _merge(steps: list[Step]) -> Step:
    if len(steps) == 1:
        return steps[0]
    arguments = [concatenate(parts) for parts in zip(*(step.arguments for step in steps), strict=True)]
    return Step(steps[0].function, arguments, np.concatenate([step.atoms for step in steps]))


def _lay_out(schedule: list[list[Step]], atom: int) -> list[list[Call]]:
    levels: list[list[Call]] = []
    row = 0
    for steps in schedule:
        levels.append([])
        for step in steps:
            size = len(step.atoms)
            arguments = [slice(row + i * size, row + (i + 1) * size) for i in range(len(step.arguments))]
            levels[-1].append(Call(step.function, arguments, slice(atom, atom + size)))
            row, atom = arguments[-1].stop, atom + size
    return levels


def _wiring(calls: list[Call], arguments: int) -> tuple[Ints, Ints]:
    """For each argument, the atom it makes, and the argument that shares its second derivative (−1 for data)."""
    owner, partner = np.zeros(arguments, np.int64), np.full(arguments, -1)
    for call in calls:
        for rows in call.arguments:
            owner[rows] = np.r_[call.atoms]
        first, last = call.arguments[0], call.arguments[-1]
        if call.function is None:
            partner[first], partner[last] = np.r_[last], np.r_[first]
        else:
            partner[first] = np.r_[first]
    return owner, partner
