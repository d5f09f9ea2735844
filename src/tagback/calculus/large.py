"""The derivatives of one large program, from few sweeps.

A release meets few of the unknowns. Those that never meet get one colour, and share a sweep.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Sparse
from tagback.calculus import sweeps
from tagback.calculus.colours import Colouring, colours_apart, symmetric_colours
from tagback.calculus.compiled import LANES, work_array
from tagback.calculus.graph import Graph, Indices, Rows, condensed


class Large:
    """Takes a program's chain rule: see `program.py`. In the graph, the unknowns come before its nodes."""

    def __init__(self, direct: Sparse, links: Sparse, source: Ints, partner: Ints) -> None:
        (nodes, self.unknowns), arguments = direct.shape, len(source)
        self.size = self.unknowns + nodes
        both = sparse.csr_array(sparse.hstack([direct, links], format="csr"))
        starts = np.concatenate([np.zeros(self.unknowns), both.indptr])
        sources = np.concatenate([np.arange(self.unknowns), self.unknowns + source])
        self._links = Rows(starts.astype(np.int32), sources[both.indices].astype(np.int32), both.data)
        # A link from an unknown has no slope, which is to say the slope 1, kept after the others.
        self._slope = np.where(both.indices < self.unknowns, arguments, both.indices - self.unknowns)
        curved = np.flatnonzero(partner >= 0)
        self._curved = curved[np.argsort(source[curved], kind="stable")]
        starts = np.searchsorted(self.unknowns + source[self._curved], np.arange(self.size + 1))
        others = self.unknowns + source[partner[self._curved]]
        self._pairs = Rows(starts.astype(np.int32), others.astype(np.int32), np.ones(len(others)))
        self._work = np.empty((0, 0)), np.empty((0, 0))
        self._results: dict[tuple[int, int], tuple[Ints, Indices, Indices]] = {}

    def hessian(self, slopes: Floats, weights: Floats) -> Floats:
        return self._product(slopes, self._pairs._replace(values=weights[self._curved]), self._hessian_colours)

    def gram(self, slopes: Floats, first: int, weights: Floats) -> Floats:
        """It is the Hessian of half the weighted squares of these rows, if they were straight."""
        squares = self._squares(first, len(weights))
        colouring = symmetric_colours(sweeps.hessian_pattern(Graph(self.unknowns, self._links, squares)))
        return self._product(slopes, squares._replace(values=weights), colouring)

    def jacobian(self, slopes: Floats, first: int, count: int) -> Sparse:
        """So many of J's rows."""
        squares, kept = self._squares(first, count), np.zeros(self.size, bool)
        kept[nodes := squares.columns] = True
        if (first, count) not in self._results:
            graph = Graph(self.unknowns, self._links, squares)
            colours = colours_apart(sweeps.hessian_pattern(graph))
            starts, columns = sweeps.jacobian_pattern(graph, nodes, np.argsort(colours))
            self._results[first, count] = colours, starts, columns.astype(np.min_scalar_type(self.unknowns))
        colours, starts, columns = self._results[first, count]
        columns = columns.astype(np.int32)
        unpaired = Rows(np.zeros(self.size + 1, np.int32), nodes[:0], slopes[:0].copy())
        graph, number = condensed(Graph(self.unknowns, self._sloped(slopes), unpaired), kept)
        values = np.empty(len(columns))
        sweeps.fill_jacobian(
            graph,
            colours,
            colours.max() + 1,
            number[nodes],
            Rows(starts, columns, values),
            work_array(len(graph.links.starts)),
            starts.copy(),
        )
        return sparse.csr_array((values, columns, starts.copy()), shape=(count, self.unknowns))

    def _product(self, slopes: Floats, pairs: Rows, colouring: Colouring) -> Floats:
        """Jᵀ W J."""
        graph = condensed(Graph(self.unknowns, self._sloped(slopes), pairs), np.zeros(self.size, bool))[0]
        colours, crowded, (rows, columns) = colouring
        by_colour = np.empty((self.unknowns, (colours.max() // LANES + 1) * LANES))
        sweeps.hessian_by_colour(graph, colours, *self._room_for(graph), by_colour)
        product = np.zeros((self.unknowns, self.unknowns))
        product[rows, columns] = by_colour[rows, colours[columns]]
        product[crowded] = (own := by_colour[:, colours[crowded]]).T
        product[:, crowded] = own
        return product

    def _squares(self, first: int, count: int) -> Rows:
        starts = np.clip(np.arange(self.size + 1) - self.unknowns - first, 0, count).astype(np.int32)
        return Rows(starts, np.arange(count, dtype=np.int32) + self.unknowns + first, np.ones(count))

    def _room_for(self, graph: Graph) -> tuple[Floats, Floats]:
        if len(self._work[0]) < (nodes := len(graph.links.starts)):
            self._work = work_array(nodes + nodes // 20), work_array(nodes + nodes // 20)
        return self._work

    def _sloped(self, slopes: Floats) -> Rows:
        return self._links._replace(values=self._links.values * np.append(slopes, 1)[self._slope])

    @cached_property
    def _hessian_colours(self) -> Colouring:
        return symmetric_colours(sweeps.hessian_pattern(Graph(self.unknowns, self._links, self._pairs)))
