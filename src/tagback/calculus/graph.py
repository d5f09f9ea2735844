"""One large program's chain rule at one point, and how to condense it before it is swept again and again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tagback.arrays import Floats, Mask
from tagback.calculus.compiled import compiled

# A node with so few terms and so few uses is written out wherever it is used. A cell of returns has several.
MOST_TERMS, MOST_USES = 3, 6

Indices = NDArray[np.int32]


class Rows(NamedTuple):
    """A sparse matrix."""

    starts: Indices
    columns: Indices
    values: Floats


class Graph(NamedTuple):
    """The first nodes are the unknowns. Each later one is a sum of earlier ones, and `pairs` is W."""

    unknowns: int
    links: Rows
    pairs: Rows


@compiled
def span(rows: Rows, row: int) -> range:
    """Unsigned, which spares the test for an index that counts from the end."""
    return range(np.uintp(rows.starts[np.uintp(row)]), np.uintp(rows.starts[np.uintp(row + 1)]))


def condensed(graph: Graph, kept: Mask) -> tuple[Graph, Indices]:
    """The same derivatives from far fewer nodes, among them those that are `kept`. Also gives their new numbers.

    The number is −1 for a node that is constant, has no effect, or is written out.
    """
    size, uses, number = len(kept), kept.astype(np.int32), np.full(len(kept), -1, np.int32)
    _count_uses(graph, uses)
    terms, links = _room(size, MOST_TERMS * size), _room(size, MOST_TERMS * len(graph.links.values))
    count = _substitute(graph, uses, kept, terms, links, number, number.copy())
    # W becomes Tᵀ W T, with T the terms: first its rows, and then its columns.
    halves, pairs = (_room(count, MOST_TERMS**power * len(graph.pairs.values)) for power in (1, 2))
    _push_rows(graph.pairs, terms, halves, np.zeros(count + 1, np.int32))
    _push_columns(halves, terms, pairs, np.full(count, -1, np.int32))
    return Graph(graph.unknowns, links._replace(starts=links.starts[: count + 1]), pairs), number


def _room(rows: int, entries: int) -> Rows:
    """For the most that there can be. The system gives memory only to the part that is used."""
    return Rows(np.zeros(rows + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))


@compiled
def _count_uses(graph: Graph, uses: Indices) -> None:
    """How many entries need each node. With sparse counts, many are 0."""
    _, links, pairs = graph
    for node in range(len(uses) - 1, -1, -1):
        for pair in span(pairs, node):
            uses[node] += pairs.values[pair] != 0
        if uses[node]:
            for link in span(links, node):
                uses[links.columns[link]] += links.values[link] != 0


@compiled
def _substitute(
    graph: Graph, uses: Indices, kept: Mask, terms: Rows, links: Rows, number: Indices, place: Indices
) -> int:
    """Fills in each node as a sum of those that remain, and their links and numbers. Gives their count."""
    unknowns, old, _ = graph
    count = written = 0
    for node in range(len(kept)):
        first = end = links.starts[count]
        if uses[node]:
            end = _add_terms(old, node, terms, links, first, place)
        if node < unknowns or end - first > MOST_TERMS or (end > first and (kept[node] or uses[node] > MOST_USES)):
            terms.columns[written], terms.values[written], number[node] = count, 1, count
            written, count = written + 1, count + 1
            links.starts[count] = end
        else:
            for entry in range(first, end):
                terms.columns[written], terms.values[written] = links.columns[entry], links.values[entry]
                written += 1
        terms.starts[node + 1] = written
    return count


@compiled
def _push_rows(pairs: Rows, terms: Rows, halves: Rows, ends: Indices) -> None:
    for node in range(len(pairs.starts) - 1):
        count = 0
        for pair in span(pairs, node):
            count += pairs.values[pair] != 0
        for term in span(terms, node):
            halves.starts[terms.columns[term] + 1] += count
    for row in range(1, len(ends)):
        halves.starts[row] = ends[row] = halves.starts[row] + halves.starts[row - 1]
    for node in range(len(pairs.starts) - 1):
        for term in span(terms, node):
            row, end = terms.columns[term], np.uintp(ends[terms.columns[term]])
            for pair in span(pairs, node):
                if pairs.values[pair] != 0:
                    halves.columns[end] = pairs.columns[pair]
                    halves.values[end] = pairs.values[pair] * terms.values[term]
                    end += np.uintp(1)
            ends[row] = end


@compiled
def _push_columns(halves: Rows, terms: Rows, pairs: Rows, place: Indices) -> None:
    for row in range(len(place)):
        pairs.starts[row + 1] = _add_terms(halves, row, terms, pairs, pairs.starts[row], place)


@compiled
def _add_terms(rows: Rows, row: int, terms: Rows, result: Rows, first: int, place: Indices) -> int:
    """Writes a row times the terms into the result, from `first` on, and gives its end. `place` is for scratch."""
    end = np.int64(first)
    for entry in span(rows, row):
        weight = rows.values[entry]
        if weight == 0:
            continue
        for term in span(terms, rows.columns[entry]):
            column = terms.columns[term]
            at = place[np.uintp(column)]
            if first <= at < end and result.columns[np.uintp(at)] == column:
                result.values[np.uintp(at)] += weight * terms.values[term]
            else:
                result.columns[np.uintp(end)], result.values[np.uintp(end)] = column, weight * terms.values[term]
                place[np.uintp(column)] = end
                end += 1
    return int(end)
