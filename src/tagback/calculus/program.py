"""Replaying a tape: values, gradient, Jacobian and Hessian, for a batch of data sets at once.

The distinct arguments of all steps are the *nodes*. With J their Jacobian in the unknowns, the chain rule gives

    J = direct + links · diag(slopes) · J        which is triangular, so it is solved level by level
    H = Jᵀ W J                                   W holds each step's second derivative times its adjoint

J is as sparse as the model is: cohorts that share nothing never meet. A large program never forms it; see `large.py`.
"""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse, dot, with_entries
from tagback.calculus.expression import Expr, alike, concatenate
from tagback.calculus.givens import Givens
from tagback.calculus.schedule import Call, Stage, schedule

if TYPE_CHECKING:
    from tagback.calculus.large import Large

# Up to either size, dense arrays cost less than keeping track of the zeros.
SMALL_JACOBIAN, FEW_UNKNOWNS = 150_000, 64
# From this many links times unknowns, it pays to load the compiled sweeps.
LARGE = 16_000_000


@dataclass(frozen=True)
class Point:
    """A program's results at one point for each data set, and its steps' local derivatives."""

    values: Floats
    slopes: Floats
    curves: Floats
    atoms: Floats


@dataclass(frozen=True)
class Level:
    calls: list[Call]
    arguments: slice
    nodes: slice
    atoms: slice
    weights: Sparse  # nodes from atoms
    users: Sparse  # this level's atoms, by the later nodes that use them
    sharers: Sparse  # its nodes, by the arguments that they are
    direct: Sparse
    links: Sparse  # nodes from the arguments of their atoms
    by_source: Sparse  # the same from the nodes of those arguments


class Program:
    """The part of a tape that one expression needs, laid out for replay. In J, its results follow the nodes."""

    def __init__(self, result: Expr) -> None:
        tape = result.tape
        self.unknowns, self.data_size, self.results = len(tape.unknown_atoms), len(tape.data_atoms), len(result)
        self.givens = tape.givens or Givens()
        inputs = np.array([0, *tape.unknown_atoms, *tape.data_atoms, *self.givens.atoms], np.int64)
        self._given_atoms = slice(1 + self.unknowns + self.data_size, len(inputs))
        stages = schedule(result, len(inputs))
        order = np.concatenate([inputs, *(stage.tape_atoms for stage in stages)])
        self._all_nodes = concatenate([*(stage.values for stage in stages), result])
        place = np.empty(tape.size, np.int32)
        place[order] = np.arange(len(order))
        entries = self._all_nodes.values, place[self._all_nodes.atoms], self._all_nodes.starts.astype(np.int32)
        weights = sparse.csr_array(entries, shape=(len(self._all_nodes), len(order)))
        self.source = np.concatenate([inputs[:0], *(stage.nodes.start + stage.source for stage in stages)])
        self.atoms, self.arguments, self.nodes = len(order), len(self.source), weights.shape[0] - len(result)

        owner, self.partner = _wiring([call for stage in stages for call in stage.calls], self.arguments)
        varying = np.flatnonzero(self.partner >= 0)
        self.direct = sparse.csr_array(weights[:, 1 : 1 + self.unknowns])
        self.links = sparse.csr_array(weights @ _marks(owner[varying], varying, (self.atoms, self.arguments)))
        users = sparse.csr_array(weights.T)
        self.unknown_users = users[1 : 1 + self.unknowns]

        def level(it: Stage) -> Level:
            ones = np.ones(len(it.source)), it.source, np.arange(len(it.source) + 1)
            sharers = sparse.csr_array(sparse.csc_array(ones, shape=(len(it.values), len(it.source))))
            links = _part(self.links, it.nodes)
            matrices = _part(weights, it.nodes), _part(users, it.atoms), sharers, _part(self.direct, it.nodes), links
            entries = links.data, self.source[links.indices].astype("i4"), links.indptr
            by_source = sparse.csr_array(entries, shape=(links.shape[0], it.nodes.start))
            return Level(it.calls, it.arguments, it.nodes, it.atoms, *matrices, by_source)

        self.levels = [level(stage) for stage in stages]
        nothing = slice(0, 0)
        self._last = level(Stage([], result, inputs[:0], inputs[:0], nothing, slice(self.nodes, None), nothing))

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
        atoms[self._given_atoms] = self.givens.values[: self._given_atoms.stop - self._given_atoms.start]
        slopes, curves = np.empty((2, self.arguments, width))
        with np.errstate(all="ignore"):
            for level in self.levels:
                values, start = dot(level.weights, atoms), level.nodes.start
                for call in level.calls:
                    first, *others = call.arguments
                    if call.function is None:  # each factor is the slope in the other
                        values.take(self.source[first] - start, 0, slopes[others[0]], "clip")
                        values.take(self.source[others[0]] - start, 0, slopes[first], "clip")
                        np.multiply(slopes[first], slopes[others[0]], out=atoms[call.atoms])
                        curves[first] = curves[others[0]] = 1
                    else:
                        inputs = [values.take(self.source[rows] - start, 0) for rows in call.arguments]
                        atoms[call.atoms], slopes[first], curves[first] = call.function(*inputs)
                        for rows in others:
                            slopes[rows] = curves[rows] = 0
        return Point(dot(self._last.weights, atoms), slopes, curves, atoms)

    def sweep_back(self, point: Point) -> tuple[Floats, Floats]:
        """The gradient of the results' sum, and the entries of W."""
        adjoints = np.empty((self.nodes + self.results, point.values.shape[1]))
        adjoints[self.nodes :] = 1
        passed, weights = np.empty((2, *point.curves.shape))
        with np.errstate(all="ignore"):
            for level in reversed(self.levels):
                pulled, start = dot(level.users, adjoints), level.atoms.start
                for call in level.calls:
                    adjoint = pulled[call.atoms.start - start : call.atoms.stop - start]
                    for rows in call.arguments:
                        np.multiply(adjoint, point.slopes[rows], out=passed[rows])
                        np.multiply(adjoint, point.curves[rows], out=weights[rows])
                adjoints[level.nodes] = dot(level.sharers, passed[level.arguments])
        return dot(self.unknown_users, adjoints), weights

    @cached_property
    def pattern(self) -> Sparse:
        """Positive wherever J can be other than 0."""
        pattern = self._sparse_chain(np.ones(self.arguments), _sizes)
        pattern.sort_indices()
        return pattern

    def hessian(self, slopes: Floats, weights: Floats) -> Floats:
        """The Hessian of the results' sum, for one data set."""
        if self.is_large:
            return self._large.hessian(slopes, weights)
        arguments, others, starts = self._pairs
        size = self.nodes + self.results
        W: Sparse = sparse.csr_array((weights[arguments], others.copy(), starts.copy()), shape=(size, size))
        W.eliminate_zeros()  # a step that counts for nothing may have an infinite slope
        if self._is_dense:
            jacobian = self._dense_chain(slopes)
            jacobian[np.diff(W.indptr) == 0] = 0
            return np.asarray(jacobian.T @ dot(W, jacobian))
        chain = self._sparse_chain(slopes)
        return np.asarray(sparse.csr_array(chain.T @ (W @ chain)).toarray())

    def values(self, unknowns: Floats, data: Floats | None = None) -> Floats:
        """The results at a single point."""
        return self.run(unknowns[:, None], None if data is None else data[:, None]).values[:, 0]

    def linearise(self, unknowns: Floats, count: int | None = None) -> tuple[Floats, Sparse]:
        """The results at a single point, and the Jacobian of all of them or of the first so many."""
        point = self.run(unknowns[:, None])
        slopes, rows = point.slopes[:, 0], slice(self.nodes, self.nodes + (self.results if count is None else count))
        if self.is_large:
            return point.values[:, 0], self._large.jacobian(slopes, rows.start, rows.stop - rows.start)
        if self._is_dense and np.isfinite(slopes).all():  # else 0 times infinity would spread to other unknowns
            return point.values[:, 0], sparse.csr_array(self._dense_chain(slopes)[rows])
        return point.values[:, 0], self._sparse_chain(slopes)[rows]

    def gram(self, unknowns: Floats, weigh: Callable[[Floats], Floats]) -> Floats:
        """Jᵀ diag(w) J of the results, with the weights that `weigh` gives their values."""
        if self.is_large:
            point = self.run(unknowns[:, None])
            return self._large.gram(point.slopes[:, 0], self.nodes, weigh(point.values[:, 0]))
        values, jacobian = self.linearise(unknowns)
        weighted = with_entries(jacobian, jacobian.data * np.repeat(weigh(values), np.diff(jacobian.indptr)))
        return np.asarray(sparse.csr_array(jacobian.T @ weighted).toarray())

    def depends_on(self, unknowns: Mask) -> Mask:
        """The results that any of these unknowns enters; for one set of them, or for one in each column."""
        entered = np.minimum(dot(_sizes(self.direct), unknowns), 1)
        for level in [*self.levels, self._last]:
            links = self._sloped(level, _sizes(level.links), np.ones(self.arguments))
            entered[level.nodes] = entered[level.nodes] + dot(links, entered[: level.nodes.start]) > 0
        return entered[self.nodes :] > 0

    @property
    def is_large(self) -> bool:
        return (self.links.nnz + self.direct.nnz) * min(self.unknowns, 2 * FEW_UNKNOWNS) > LARGE

    @cached_property
    def _large(self) -> "Large":
        from tagback.calculus.large import Large

        firsts, number = alike([self._all_nodes])  # equal nodes of different levels need only one sweep
        del self._all_nodes
        return Large(self.direct, self.links, firsts[number][self.source], self.partner)

    @property
    def _is_dense(self) -> bool:
        return self.unknowns <= FEW_UNKNOWNS or self.nodes * self.unknowns <= SMALL_JACOBIAN

    @cached_property
    def _pairs(self) -> tuple[Ints, Ints, Ints]:
        """W as a sparse matrix: the argument whose weight each entry is, its column, and where each row starts."""
        arguments = np.flatnonzero(self.partner >= 0)
        arguments = arguments[np.argsort(self.source[arguments], kind="stable")]
        starts = np.searchsorted(self.source[arguments], np.arange(self.nodes + self.results + 1))
        return arguments, self.source[self.partner[arguments]], starts

    def _sloped(self, level: Level, links: Sparse, slopes: Floats) -> Sparse:
        """A level's links times their slopes, from the nodes before it."""
        sloped = copy(level.by_source)  # far quicker than a new matrix, whose parts SciPy would check
        sloped.data = links.data * slopes[links.indices]
        return sloped

    def _dense_chain(self, slopes: Floats) -> Floats:
        jacobian = self.direct.toarray()
        for level in [*self.levels, self._last]:
            jacobian[level.nodes] += dot(self._sloped(level, level.links, slopes), jacobian[: level.nodes.start])
        return jacobian

    def _sparse_chain(self, slopes: Floats, each: Callable[[Sparse], Sparse] = lambda it: it) -> Sparse:
        """`each` is applied to the weights."""
        jacobian = sparse.csr_array((0, self.unknowns))
        for level in [*self.levels, self._last]:
            rows = each(level.direct) + self._sloped(level, each(level.links), slopes) @ jacobian
            jacobian = sparse.csr_array(sparse.vstack([jacobian, rows], format="csr"))
        return jacobian


def _part(matrix: Sparse, rows: slice) -> Sparse:
    """Without a copy."""
    starts = matrix.indptr[rows.start : None if rows.stop is None else rows.stop + 1]
    entries = matrix.data[starts[0] : starts[-1]], matrix.indices[starts[0] : starts[-1]], starts - starts[0]
    return sparse.csr_array(entries, shape=(len(starts) - 1, matrix.shape[1]))


def _sizes(matrix: Sparse) -> Sparse:
    return with_entries(matrix, np.abs(matrix.data))


def _marks(rows: Ints, columns: Ints, shape: tuple[int, int]) -> Sparse:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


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
