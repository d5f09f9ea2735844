"""The derivatives of one large program, from few sweeps.

A release meets few of the unknowns. Those that never meet get one colour, and share a sweep.
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus import sweeps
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
        pairs = self._pairs._replace(values=weights[self._curved])
        graph = condensed(Graph(self.unknowns, self._sloped(slopes), pairs), np.zeros(self.size, bool))[0]
        colours, crowded, (rows, columns) = self._hessian_colours
        by_colour = np.empty((self.unknowns, -(-self.colours // LANES) * LANES))
        sweeps.hessian_by_colour(graph, colours, *self._room_for(graph), by_colour)
        hessian = np.zeros((self.unknowns, self.unknowns))
        hessian[rows, columns] = by_colour[rows, colours[columns]]
        hessian[crowded] = (own := by_colour[:, colours[crowded]]).T
        hessian[:, crowded] = own
        return hessian

    def jacobian(self, slopes: Floats, first: int, count: int) -> Sparse:
        """So many of J's rows."""
        nodes = np.arange(count, dtype=np.int32) + self.unknowns + first
        kept = np.zeros(self.size, bool)
        kept[nodes] = True
        if (first, count) not in self._results:
            # Two unknowns meet in a row if they meet in the Hessian of the sum of the rows' squares.
            squares = Rows(np.append(0, np.cumsum(kept)).astype(np.int32), nodes, np.ones(count))
            graph = Graph(self.unknowns, self._links, squares)
            colours = _colours_apart(sweeps.hessian_pattern(graph))
            self._results[first, count] = colours, *sweeps.jacobian_pattern(graph, nodes, np.argsort(colours))
        colours, starts, columns = self._results[first, count]
        unpaired = Rows(np.zeros(self.size + 1, np.int32), nodes[:0], slopes[:0].copy())
        graph, number = condensed(Graph(self.unknowns, self._sloped(slopes), unpaired), kept)
        values = np.empty(len(columns))
        sweeps.fill_jacobian(
            graph,
            colours,
            colours.max() + 1,
            number[nodes],
            Rows(starts, columns, values),
            self._room_for(graph)[0],
            starts.copy(),
        )
        return sparse.csr_array((values, columns.copy(), starts.copy()), shape=(count, self.unknowns))

    @property
    def colours(self) -> int:
        return int(self._hessian_colours[0].max()) + 1

    def _room_for(self, graph: Graph) -> tuple[Floats, Floats]:
        if len(self._work[0]) < (nodes := len(graph.links.starts)):
            self._work = work_array(nodes + nodes // 20), work_array(nodes + nodes // 20)
        return self._work

    def _sloped(self, slopes: Floats) -> Rows:
        return self._links._replace(values=self._links.values * np.append(slopes, 1)[self._slope])

    @cached_property
    def _hessian_colours(self) -> tuple[Ints, Ints, tuple[Ints, ...]]:
        """Unknowns that meet most others are `crowded`, and get a colour each. Symmetry then gives their rows too.

        Any others may share a colour unless they meet in one of the remaining rows. Also gives those rows' entries.
        """
        meets = sweeps.hessian_pattern(Graph(self.unknowns, self._links, self._pairs))
        crowded = _most_crowded(meets)
        meets[crowded] = meets[:, crowded] = False
        colours, taken = np.zeros(self.unknowns, np.int64), np.zeros((self.unknowns, self.unknowns), bool)
        used = 0
        for unknown in np.setdiff1d(np.arange(self.unknowns), crowded):
            rows = np.flatnonzero(meets[unknown])
            colours[unknown] = colour = taken[rows, : used + 1].any(axis=0).argmin()
            taken[rows, colour], used = True, max(used, int(colour) + 1)
        colours[crowded] = used + np.arange(len(crowded))
        return colours, crowded, np.nonzero(meets)


def _most_crowded(meets: Mask) -> Ints:
    """The unknowns that meet most others, until taking more would save no colours."""
    met, order, needed = meets.sum(axis=0), [], []
    for count in range(len(meets) + 1):
        needed.append(count + 2 * max(met.max(), 0))
        order.append(unknown := met.argmax())
        met -= meets[unknown]
        met[unknown] = -1
    return np.array(order[: np.argmin(needed)], np.int64)


def _colours_apart(meets: Mask) -> Ints:
    """So that no two unknowns that meet have the same."""
    colours = np.full(len(meets), len(meets))
    for unknown in np.argsort(-meets.sum(axis=0), kind="stable"):
        colours[unknown] = np.bincount(colours[meets[unknown]], minlength=len(meets) + 1)[:-1].argmin()
    return colours
