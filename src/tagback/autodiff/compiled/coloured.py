"""The coloured Hessian and Jacobian of one large graph.

A release meets few of the unknowns. Those that never meet get one colour, and share a sweep.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse, chunks
from tagback.autodiff.compiled import sweeps
from tagback.autodiff.compiled.colouring import HessianColouring, colour_hessian, colour_jacobian
from tagback.autodiff.compiled.condensing import Indices, LinearisedGraph, SparseRows, condensed
from tagback.autodiff.compiled.simd import LANES, work_array


class ColouredDerivatives:
    """The methods of `ChainRule`, without ever forming J. Here the unknowns are nodes too, and come first."""

    def __init__(self, both: Sparse, node_of_argument: Ints, partner: Ints) -> None:
        """`both` has the columns of `direct`, and then those of `links`."""
        nodes, unknowns = both.shape[0], both.shape[1] - len(partner)
        self.unknown_count, self.size, self._argument_count = unknowns, unknowns + nodes, len(partner)
        node = unknowns + node_of_argument

        starts = np.concatenate([np.zeros(unknowns, np.int32), both.indptr])
        sources = np.concatenate([np.arange(unknowns), node]).astype(np.int32)
        self._links = SparseRows(starts.astype(np.int32), sources[both.indices], both.data)
        # This is negative for a link from an unknown.
        self._argument_of_link = (both.indices - unknowns).astype(np.int32, copy=False)

        varying = np.flatnonzero(partner >= 0).astype(np.int32)
        self._argument_of_entry = arguments = varying[np.argsort(node[varying], kind="stable")]
        starts = np.append(0, np.cumsum(np.bincount(node[arguments], minlength=self.size)))
        columns = node[partner[arguments]]
        self._W = SparseRows(starts.astype(np.int32), columns.astype(np.int32), np.zeros(0))

        self._work_arrays = np.empty((0, 0)), np.empty((0, 0))
        self._jacobian_patterns: dict[tuple[int, int], tuple[Ints, Indices, Indices]] = {}

    def hessian(self, slopes: Floats, weights: Floats) -> Floats:
        W = self._W._replace(values=weights[self._argument_of_entry])
        return self._JtWJ(slopes, W, self._hessian_colouring)

    def gram(self, slopes: Floats, rows: slice, weights: Floats) -> Floats:
        """Jᵀ diag(weights) J over these rows: the Hessian of half their weighted squares, if they were linear."""
        W = self._identity_at(rows)
        return self._JtWJ(slopes, W._replace(values=weights), colour_hessian(self._pattern_with(W)))

    def jacobian(self, slopes: Floats, rows: slice) -> Sparse:
        colours, starts, columns = self._jacobian_pattern(rows)
        nodes = self._identity_at(rows).columns
        kept = np.zeros(self.size, bool)
        kept[nodes] = True
        no_W = SparseRows(np.zeros(self.size + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        graph, new_number = condensed(self._linearised(slopes, no_W), kept)
        J = SparseRows(starts, columns.astype(np.int32), np.empty(len(columns)))
        tangents = work_array(len(graph.links.starts))
        sweeps.fill_jacobian(graph, colours, colours.max() + 1, new_number[nodes], J, tangents, starts.copy())
        return sparse.csr_array((J.values, J.columns, starts.copy()), shape=(len(nodes), self.unknown_count))

    def direction_products(self, slopes: Floats, weights: Floats, directions: Floats) -> tuple[Floats, Floats]:
        """What `third_order.direction_products` gives, for one data set."""
        graph = self._linearised(slopes, self._W._replace(values=weights[self._argument_of_entry]))
        t_products, mu_products = np.zeros((2, len(slopes)))
        arguments = sweeps.Arguments(
            self._argument_of_entry, self._argument_of_link, self._links.values, self._partner_node
        )
        for lanes in chunks(directions.shape[1], LANES):
            some = np.zeros((self.unknown_count, LANES))
            some[:, : directions[:, lanes].shape[1]] = directions[:, lanes]
            sweeps.add_direction_products(
                graph, arguments, some, *self._work_arrays_for(graph), t_products, mu_products
            )
        return t_products, mu_products

    @cached_property
    def _partner_node(self) -> Indices:
        nodes = np.zeros(self._argument_count, np.int32)
        nodes[self._argument_of_entry] = self._W.columns
        return nodes

    def _JtWJ(self, slopes: Floats, W: SparseRows, colouring: HessianColouring) -> Floats:
        graph, _ = condensed(self._linearised(slopes, W), np.zeros(self.size, bool))
        colours, dense, (rows, columns) = colouring
        by_colour = np.empty((self.unknown_count, (colours.max() // LANES + 1) * LANES))
        sweeps.hessian_by_colour(graph, colours, *self._work_arrays_for(graph), by_colour)
        product = np.zeros((self.unknown_count, self.unknown_count))
        product[rows, columns] = by_colour[rows, colours[columns]]
        dense_columns = by_colour[:, colours[dense]]
        product[dense] = dense_columns.T
        product[:, dense] = dense_columns
        return product

    def _linearised(self, slopes: Floats, W: SparseRows) -> LinearisedGraph:
        values = np.empty_like(self._links.values)
        sweeps.times_slopes(self._links.values, self._argument_of_link, np.ascontiguousarray(slopes), values)
        return LinearisedGraph(self.unknown_count, self._links._replace(values=values), W)

    def _identity_at(self, rows: slice) -> SparseRows:
        """A matrix W with a 1 on the diagonal for each of these rows of J."""
        first, count = self.unknown_count + rows.start, rows.stop - rows.start
        starts = np.clip(np.arange(self.size + 1) - first, 0, count).astype(np.int32)
        return SparseRows(starts, np.arange(first, first + count, dtype=np.int32), np.ones(count))

    def _pattern_with(self, W: SparseRows) -> Mask:
        return sweeps.hessian_pattern(LinearisedGraph(self.unknown_count, self._links, W))

    def _jacobian_pattern(self, rows: slice) -> tuple[Ints, Indices, Indices]:
        """The colours for these rows of J, where each row starts, and its columns in the order of their colours."""
        key = rows.start, rows.stop
        if key not in self._jacobian_patterns:
            W = self._identity_at(rows)
            colours = colour_jacobian(self._pattern_with(W))
            graph = LinearisedGraph(self.unknown_count, self._links, W)
            starts, columns = sweeps.jacobian_pattern(graph, W.columns, np.argsort(colours))
            self._jacobian_patterns[key] = colours, starts, columns.astype(np.min_scalar_type(self.unknown_count))
        return self._jacobian_patterns[key]

    def _work_arrays_for(self, graph: LinearisedGraph) -> tuple[Floats, Floats]:
        """Room for the tangents and the adjoints. It is kept, with some to spare, for the next Hessian."""
        nodes = len(graph.links.starts)
        if len(self._work_arrays[0]) < nodes:
            self._work_arrays = np.empty((0, 0)), np.empty((0, 0))  # so that old and new are never held at once
            self._work_arrays = work_array(nodes + nodes // 20), work_array(nodes + nodes // 20)
        return self._work_arrays

    @cached_property
    def _hessian_colouring(self) -> HessianColouring:
        return colour_hessian(self._pattern_with(self._W))
