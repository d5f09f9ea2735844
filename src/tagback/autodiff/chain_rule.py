"""Jacobians and Hessians of a graph, for one data set.

With J the Jacobian of all the nodes and results in the unknowns, the chain rule gives

    J = direct + links · diag(slopes) · J        which is triangular, so it is solved level by level
    H = Jᵀ W J                                   W holds each operation's second derivative times its adjoint

J is as sparse as the model is: cohorts that share nothing never meet. A large graph never forms it; see
`compiled/coloured.py`.
"""

from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from tagback import thresholds
from tagback.arrays import Floats, Ints, Mask, Sparse, dot, indicator_matrix, row_view, with_entries
from tagback.autodiff.compiled import compiler_works
from tagback.autodiff.graph import Evaluation, Graph
from tagback.autodiff.hashing import number_distinct, row_hashes
from tagback.autodiff.third_order import direction_products

if TYPE_CHECKING:
    from tagback.autodiff.compiled.coloured import ColouredDerivatives


class RowsOfLevel(NamedTuple):
    """The chain rule for one level's rows of J."""

    rows: slice
    direct: Sparse
    links: Sparse
    links_by_node: Sparse  # the same entries, each in the column of its argument's node


class ChainRuleArrays(NamedTuple):
    """The chain rule as plain arrays, for compiled loops. They hold J and `links` as compressed sparse rows."""

    starts: Ints
    columns: Ints
    direct: Floats  # one for each entry of J
    link_starts: Ints
    link_arguments: Ints  # whose slope each link has
    link_weights: Floats
    node_of_argument: Ints
    varying_arguments: Ints  # those that an unknown enters
    node_count: int  # the rows before those of the results


class ChainRule:
    """`direct` has a column for each unknown, and `links` one for each argument."""

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._variable, self.partner = _variables_and_partners(graph)
        uses = np.bincount(graph.nodes_from_variables.indices, minlength=graph.variable_count)
        self.link_count = int(uses[self._variable[self.partner >= 0]].sum())
        entries = self.link_count + uses[graph.unknown_rows].sum()
        colours = min(graph.unknown_count, thresholds.MOST_COLOURS_EXPECTED)
        self.is_large = bool(entries * colours > thresholds.LEAST_WORK_FOR_COLOURED_HESSIAN)

    @cached_property
    def direct(self) -> Sparse:
        return sparse.csr_array(self.graph.nodes_from_variables[:, self.graph.unknown_rows])

    @cached_property
    def links(self) -> Sparse:
        return self._links_after(0)

    def jacobian(self, slopes: Floats, rows: slice) -> Sparse:
        """Some rows of J."""
        if self._uses_colours:
            return self._coloured.jacobian(slopes, rows)
        if self._is_dense and np.isfinite(slopes).all():  # else 0 times infinity would spread to other unknowns
            return sparse.csr_array(self._dense_jacobian(slopes)[rows])
        return self._sparse_jacobian(slopes)[rows]

    def hessian(self, slopes: Floats, weights: Floats) -> Floats:
        """The Hessian of the results' sum, from the weights that the reverse sweep gives."""
        if self._uses_colours:
            return self._coloured.hessian(slopes, weights)
        arguments, columns, starts = self._layout_of_W
        size = self.direct.shape[0]
        W: Sparse = sparse.csr_array((weights[arguments], columns.copy(), starts.copy()), shape=(size, size))
        W.eliminate_zeros()  # an operation that counts for nothing may have an infinite slope
        if self._is_dense:
            dense = self._dense_jacobian(slopes)
            dense[np.diff(W.indptr) == 0] = 0
            return np.asarray(dense.T @ dot(W, dense))
        J = self._sparse_jacobian(slopes)
        return np.asarray(sparse.csr_array(J.T @ (W @ J)).toarray())

    def gram(self, slopes: Floats, rows: slice, weights: Floats) -> Floats:
        """Jᵀ diag(weights) J over some rows of J."""
        if self._uses_colours:
            return self._coloured.gram(slopes, rows, weights)
        J = self.jacobian(slopes, rows)
        weighted = with_entries(J, J.data * np.repeat(weights, np.diff(J.indptr)))
        return np.asarray(sparse.csr_array(J.T @ weighted).toarray())

    def direction_products(self, evaluation: Evaluation, weights: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """The part of a third derivative that needs each direction; see `third_order.py`."""
        if not self._uses_colours:
            return direction_products(self.graph, evaluation.slopes, weights, directions)
        each = map(self._coloured.direction_products, evaluation.slopes.T, weights.T, directions.transpose(1, 0, 2))
        t_products, mu_products = np.stack(list(each), axis=-1)
        return t_products, mu_products

    def depends_on(self, unknowns: Mask, rows: slice) -> Mask:
        """Which of these rows any of the unknowns enters; for one set of them, or for one in each column."""
        entered = np.minimum(dot(_absolute(self.direct), unknowns), 1)
        for level in self._levels:
            links = _absolute(level.links_by_node)
            entered[level.rows] = entered[level.rows] + dot(links, entered[: level.rows.start]) > 0
        return entered[rows] > 0

    @cached_property
    def sparsity_pattern(self) -> Sparse:
        """Positive wherever J can be other than 0."""
        pattern = self._sparse_jacobian(np.ones(self.graph.argument_count), absolute=True)
        pattern.sort_indices()
        return pattern

    @cached_property
    def as_arrays(self) -> ChainRuleArrays:
        pattern, node_of_argument = self.sparsity_pattern, self.graph.node_of_argument
        entries_in_row = np.diff(pattern.indptr)
        row_of_entry = np.repeat(np.arange(pattern.shape[0]), entries_in_row)
        return ChainRuleArrays(
            starts=pattern.indptr.astype(np.int64),
            columns=pattern.indices.astype(np.int64),
            direct=self.direct.toarray()[row_of_entry, pattern.indices],
            link_starts=self.links.indptr.astype(np.int64),
            link_arguments=self.links.indices.astype(np.int64),
            link_weights=self.links.data,
            node_of_argument=node_of_argument,
            varying_arguments=np.flatnonzero(entries_in_row[node_of_argument]),
            node_count=self.graph.node_count,
        )

    @property
    def _is_dense(self) -> bool:
        unknowns = self.graph.unknown_count
        return (
            unknowns <= thresholds.MOST_UNKNOWNS_FOR_DENSE_JACOBIAN
            or self.graph.node_count * unknowns <= thresholds.MOST_ENTRIES_FOR_DENSE_JACOBIAN
        )

    @property
    def _uses_colours(self) -> bool:
        return self.is_large and compiler_works()

    @cached_property
    def _coloured(self) -> "ColouredDerivatives":
        from tagback.autodiff.compiled.coloured import ColouredDerivatives

        # Equal nodes of different levels need only one sweep.
        nodes = self.graph.nodes_from_variables
        firsts, number = number_distinct([row_hashes(nodes.indptr, nodes.indices, nodes.data)])
        node_of_argument = firsts[number][self.graph.node_of_argument]
        del firsts, number
        return ColouredDerivatives(self._links_after(self.graph.unknown_count), node_of_argument, self.partner)

    def _links_after(self, unknowns: int) -> Sparse:
        """The columns of `direct` for so many unknowns, and then those of `links`."""
        graph, varying = self.graph, np.flatnonzero(self.partner >= 0)
        variables = np.append(graph.unknown_rows.start + np.arange(unknowns), self._variable[varying])
        columns = np.append(np.arange(unknowns), unknowns + varying)
        made_from = indicator_matrix(variables, columns, (graph.variable_count, unknowns + graph.argument_count))
        return sparse.csr_array(graph.nodes_from_variables @ made_from)

    @cached_property
    def _levels(self) -> list[RowsOfLevel]:
        """Each level's rows, and last those of the results."""
        levels = []
        for rows in [*(level.nodes for level in self.graph.levels), self.graph.result_rows]:
            links = row_view(self.links, rows)
            entries = links.data, self.graph.node_of_argument[links.indices].astype(np.int32), links.indptr
            by_node = sparse.csr_array(entries, shape=(links.shape[0], rows.start))
            levels.append(RowsOfLevel(rows, row_view(self.direct, rows), links, by_node))
        return levels

    @cached_property
    def _layout_of_W(self) -> tuple[Ints, Ints, Ints]:
        """W as a sparse matrix: the argument whose weight each entry is, its column, and where each row starts."""
        node = self.graph.node_of_argument
        arguments = np.flatnonzero(self.partner >= 0)
        arguments = arguments[np.argsort(node[arguments], kind="stable")]
        starts = np.searchsorted(node[arguments], np.arange(self.direct.shape[0] + 1))
        return arguments, node[self.partner[arguments]], starts

    def _dense_jacobian(self, slopes: Floats) -> Floats:
        J = self.direct.toarray()
        for level in self._levels:
            J[level.rows] += dot(_times_slopes(level, slopes), J[: level.rows.start])
        return J

    def _sparse_jacobian(self, slopes: Floats, *, absolute: bool = False) -> Sparse:
        """With `absolute` weights, no entry can cancel."""
        J = sparse.csr_array((0, self.graph.unknown_count))
        for level in self._levels:
            direct, links = level.direct, _times_slopes(level, slopes)
            if absolute:
                direct, links = _absolute(direct), _absolute(links)
            J = sparse.csr_array(sparse.vstack([J, direct + links @ J], format="csr"))
        return J


def _times_slopes(level: RowsOfLevel, slopes: Floats) -> Sparse:
    """links · diag(slopes), with a column for each earlier node."""
    product = copy(level.links_by_node)  # far quicker than a new matrix, whose parts SciPy would check
    product.data = level.links.data * slopes[level.links.indices]
    return product


def _absolute(matrix: Sparse) -> Sparse:
    return with_entries(matrix, np.abs(matrix.data))


def _variables_and_partners(graph: Graph) -> tuple[Ints, Ints]:
    """For each argument, the variable that it makes, and the argument that shares its second derivative.

    The partner is −1 for an argument that is data, and has no derivatives.
    """
    variable = np.zeros(graph.argument_count, np.int64)
    partner = np.full(graph.argument_count, -1)
    for level in graph.levels:
        for call in level.calls:
            for rows, other in call.partners:
                variable[rows] = np.arange(call.variables.start, call.variables.stop)
                partner[rows] = np.arange(other.start, other.stop)
    return variable, partner
