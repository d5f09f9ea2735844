"""Compiled sweeps through one large graph, each for LANES directions at a time.

A forward sweep gives J s for a direction s. A reverse sweep from W J s then gives H s, at a cost that grows with the
graph and not with the square of J's rows. A direction is a *colour*: a set of unknowns that can be told apart again.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff.compiled.condensing import Indices, LinearisedGraph, SparseRows, entries_of
from tagback.autodiff.compiled.jit import compiled
from tagback.autodiff.compiled.simd import LANES, filled, inner, load, plus_product, store


@compiled
def times_slopes(weights: Floats, arguments: Indices, slopes: Floats, result: Floats) -> None:
    """Each link's weight times the slope of its argument, if it has one."""
    for link, argument in enumerate(arguments):
        result[link] = weights[link] * slopes[np.uintp(argument)] if argument >= 0 else weights[link]


@compiled
def _forward(graph: LinearisedGraph, colours: Ints, first: int, tangents: Floats) -> None:
    """Fills in each node's tangents for the LANES colours from `first` on."""
    unknowns, links, _ = graph
    for node in range(len(links.starts) - 1):
        row = filled(0.0)
        for link in entries_of(links, node):
            row = plus_product(row, filled(links.values[link]), load(tangents, links.columns[link]))
        store(tangents, node, row)
        if node < unknowns and first <= colours[node] < first + LANES:
            tangents[node, colours[node] - first] = 1


@compiled
def hessian_by_colour(
    graph: LinearisedGraph, colours: Ints, tangents: Floats, adjoints: Floats, result: Floats
) -> None:
    """H times each colour, as a column. The work arrays have a row for each node; `adjoints` is 0 before and after."""
    unknowns, links, W = graph
    for first in range(0, result.shape[1], LANES):
        _forward(graph, colours, first, tangents)
        for node in range(len(links.starts) - 2, -1, -1):
            row = load(adjoints, node)
            store(adjoints, node, filled(0.0))
            for entry_of_W in entries_of(W, node):
                row = plus_product(row, filled(W.values[entry_of_W]), load(tangents, W.columns[entry_of_W]))
            for link in entries_of(links, node):
                source = links.columns[link]
                store(adjoints, source, plus_product(load(adjoints, source), filled(links.values[link]), row))
            if node < unknowns:
                store(result, (node * result.shape[1] + first) // LANES, row)


class Arguments(NamedTuple):
    """How the entries of a graph that is not condensed belong to the operations' arguments."""

    of_entry_of_W: Indices
    of_link: Indices  # negative for a link from an unknown
    link_weights: Floats  # without the slopes
    partner_node: Indices  # for each argument


@compiled
def add_direction_products(
    graph: LinearisedGraph,
    arguments: Arguments,
    directions: Floats,
    t: Floats,
    mu: Floats,
    t_products: Floats,
    mu_products: Floats,
) -> None:
    """The Hessian's two sweeps, along LANES directions. `t` and `mu` are its work arrays."""
    unknowns, links, W = graph
    for node in range(len(links.starts) - 1):
        row = load(directions, node) if node < unknowns else filled(0.0)
        for link in entries_of(links, node):
            row = plus_product(row, filled(links.values[link]), load(t, links.columns[link]))
        store(t, node, row)
    for node in range(len(links.starts) - 2, -1, -1):
        row = load(mu, node)
        store(mu, node, filled(0.0))
        for entry in entries_of(W, node):
            partner_t = load(t, W.columns[entry])
            row = plus_product(row, filled(W.values[entry]), partner_t)
            t_products[arguments.of_entry_of_W[entry]] += inner(load(t, node), partner_t)
        for link in entries_of(links, node):
            source, argument = links.columns[link], arguments.of_link[link]
            if argument >= 0:
                store(mu, source, plus_product(load(mu, source), filled(links.values[link]), row))
                partner_t = load(t, arguments.partner_node[argument])
                mu_products[argument] += arguments.link_weights[link] * inner(row, partner_t)


@compiled
def fill_jacobian(
    graph: LinearisedGraph,
    colours: Ints,
    count: int,
    nodes: Indices,
    jacobian: SparseRows,
    tangents: Floats,
    next_entry: Indices,
) -> None:
    """Works out these nodes' rows of J, each of which lists its columns in the order of their colours."""
    starts, columns, values = jacobian
    for first in range(0, count, LANES):
        _forward(graph, colours, first, tangents)
        for row in range(len(nodes)):
            node, end = nodes[row], starts[row + 1]
            for entry in range(np.uintp(next_entry[row]), np.uintp(end)):
                lane = colours[np.uintp(columns[entry])] - first
                if lane >= LANES:
                    end = np.int32(entry)
                    break
                values[entry] = tangents[np.uintp(node), np.uintp(lane)] if node >= 0 else 0.0
            next_entry[row] = end


@compiled
def _dependence_bits(graph: LinearisedGraph, unknowns: Ints) -> NDArray[np.uint64]:
    """For each node, a bit for each of up to 64 unknowns that it depends on."""
    starts, columns, _ = graph.links
    bits = np.zeros(len(starts) - 1, np.uint64)
    for bit, unknown in enumerate(unknowns):
        bits[unknown] = np.uint64(1) << np.uint64(bit)
    for node in range(graph.unknowns, len(bits)):
        for link in range(starts[node], starts[node + 1]):
            bits[node] |= bits[columns[link]]
    return bits


@compiled
def hessian_pattern(graph: LinearisedGraph) -> Mask:
    """Where Jᵀ W J can be other than 0: the same two sweeps, on bits in place of numbers."""
    size, links, W = graph
    starts, columns, _ = links
    pattern = np.zeros((size, size), np.bool_)
    for first in range(0, size, 64):
        unknowns = np.arange(first, min(first + 64, size))
        bits = _dependence_bits(graph, unknowns)
        adjoint_bits = np.zeros(len(starts) - 1, np.uint64)
        for node in range(len(bits) - 1, -1, -1):
            for entry_of_W in range(W.starts[node], W.starts[node + 1]):
                adjoint_bits[node] |= bits[W.columns[entry_of_W]]
            for link in range(starts[node], starts[node + 1]):
                adjoint_bits[columns[link]] |= adjoint_bits[node]
        for row in range(size):
            for bit, unknown in enumerate(unknowns):
                pattern[row, unknown] = adjoint_bits[row] >> np.uint64(bit) & np.uint64(1)
    return pattern


@compiled
def jacobian_pattern(graph: LinearisedGraph, nodes: Indices, order: Ints) -> tuple[Indices, Indices]:
    """Where each of these nodes' rows of J starts, and its columns in this order."""
    starts = np.zeros(len(nodes) + 1, np.int32)
    columns = np.empty(0, np.int32)
    for filling in (False, True):  # first each row's entries are counted
        ends = starts[:-1].copy()
        for first in range(0, len(order), 64):
            bits = _dependence_bits(graph, order[first : first + 64])
            for row, node in enumerate(nodes):
                word, position = bits[node], first
                while word:
                    if filling and word & np.uint64(1):
                        columns[ends[row]] = order[position]
                    ends[row] += word & np.uint64(1)
                    word = word >> np.uint64(1)
                    position += 1
        if not filling:
            starts[1:] = np.cumsum(ends)
            columns = np.empty(starts[-1], np.int32)
    return starts, columns
