"""The chain rule of a large graph at one point, condensed by vertex elimination before it is swept again and again."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tagback.arrays import Floats, Mask
from tagback.autodiff.compiled.jit import compiled

# A node with so few terms and so few uses is written out wherever it is used. A cell of returns has several.
MOST_TERMS, MOST_USES = 3, 6

Indices = NDArray[np.int32]


class SparseRows(NamedTuple):
    """A matrix as compressed sparse rows."""

    starts: Indices
    columns: Indices
    values: Floats


class LinearisedGraph(NamedTuple):
    """The first nodes are the unknowns, and `links` gives each later one as a sum of earlier ones. H is Jᵀ W J."""

    unknowns: int
    links: SparseRows
    W: SparseRows


@compiled
def entries_of(rows: SparseRows, row: int) -> range:
    """The positions of a row's entries. They are unsigned, which spares the test for an index from the end."""
    return range(np.uintp(rows.starts[np.uintp(row)]), np.uintp(rows.starts[np.uintp(row + 1)]))


def condensed(graph: LinearisedGraph, kept: Mask) -> tuple[LinearisedGraph, Indices]:
    """The same derivatives from far fewer nodes, among them those that are `kept`. Also gives their new numbers.

    The number is −1 for a node that is constant, has no effect, or is written out.
    """
    size = len(kept)
    uses = kept.astype(np.int32)
    number = np.full(size, -1, np.int32)
    _count_uses(graph, uses)
    terms = _empty_rows(size, MOST_TERMS * size)
    links = _empty_rows(size, MOST_TERMS * len(graph.links.values))
    count = _substitute(graph, uses, kept, terms, links, number, number.copy())
    # W becomes Tᵀ W T, with T the terms: first its rows, and then its columns.
    TtW = _empty_rows(count, MOST_TERMS * len(graph.W.values))
    W = _empty_rows(count, MOST_TERMS**2 * len(graph.W.values))
    _transform_rows(graph.W, terms, TtW, np.zeros(count + 1, np.int32))
    _transform_columns(TtW, terms, W, np.full(count, -1, np.int32))
    return LinearisedGraph(graph.unknowns, links._replace(starts=links.starts[: count + 1]), W), number


def _empty_rows(rows: int, entries: int) -> SparseRows:
    """An empty matrix for the most entries that there can be. The system gives memory only to those that are used."""
    return SparseRows(np.zeros(rows + 1, np.int32), np.empty(entries, np.int32), np.empty(entries))


@compiled
def _count_uses(graph: LinearisedGraph, uses: Indices) -> None:
    """Adds to `uses` how many nonzero entries need each node. With sparse counts, many nodes have none."""
    _, links, W = graph
    for node in range(len(uses) - 1, -1, -1):
        for entry_of_W in entries_of(W, node):
            uses[node] += W.values[entry_of_W] != 0
        if uses[node]:
            for link in entries_of(links, node):
                uses[links.columns[link]] += links.values[link] != 0


@compiled
def _substitute(
    graph: LinearisedGraph,
    uses: Indices,
    kept: Mask,
    terms: SparseRows,
    links: SparseRows,
    number: Indices,
    scratch: Indices,
) -> int:
    """Fills in each node as a sum of those that remain, and their links and numbers. Gives their count."""
    unknowns, old, _ = graph
    count = written = 0
    for node in range(len(kept)):
        first = end = links.starts[count]
        if uses[node]:
            end = _add_terms(old, node, terms, links, first, scratch)
        is_wanted = kept[node] or uses[node] > MOST_USES
        if node < unknowns or end - first > MOST_TERMS or (end > first and is_wanted):  # it remains a node
            terms.columns[written] = count
            terms.values[written] = 1
            number[node] = count
            written += 1
            count += 1
            links.starts[count] = end
        else:
            for entry in range(first, end):
                terms.columns[written], terms.values[written] = links.columns[entry], links.values[entry]
                written += 1
        terms.starts[node + 1] = written
    return count


@compiled
def _transform_rows(W: SparseRows, terms: SparseRows, TtW: SparseRows, ends: Indices) -> None:
    """Fills in Tᵀ W. It first counts each row's entries, and then writes them."""
    for node in range(len(W.starts) - 1):
        count = 0
        for entry_of_W in entries_of(W, node):
            count += W.values[entry_of_W] != 0
        for term in entries_of(terms, node):
            TtW.starts[terms.columns[term] + 1] += count
    for row in range(1, len(ends)):
        TtW.starts[row] = ends[row] = TtW.starts[row] + TtW.starts[row - 1]
    for node in range(len(W.starts) - 1):
        for term in entries_of(terms, node):
            row = terms.columns[term]
            end = np.uintp(ends[row])
            for entry_of_W in entries_of(W, node):
                if W.values[entry_of_W] != 0:
                    TtW.columns[end] = W.columns[entry_of_W]
                    TtW.values[end] = W.values[entry_of_W] * terms.values[term]
                    end += np.uintp(1)
            ends[row] = end


@compiled
def _transform_columns(TtW: SparseRows, terms: SparseRows, W: SparseRows, scratch: Indices) -> None:
    """Fills in W as (Tᵀ W) T."""
    for row in range(len(scratch)):
        W.starts[row + 1] = _add_terms(TtW, row, terms, W, W.starts[row], scratch)


@compiled
def _add_terms(rows: SparseRows, row: int, terms: SparseRows, result: SparseRows, first: int, scratch: Indices) -> int:
    """Writes a row times the terms into the result, from `first` on, and returns its end.

    `scratch` remembers where each column was last written.
    """
    end = np.int64(first)
    for entry in entries_of(rows, row):
        weight = rows.values[entry]
        if weight == 0:
            continue
        for term in entries_of(terms, rows.columns[entry]):
            column = terms.columns[term]
            at = scratch[np.uintp(column)]
            if first <= at < end and result.columns[np.uintp(at)] == column:
                result.values[np.uintp(at)] += weight * terms.values[term]
            else:
                result.columns[np.uintp(end)] = column
                result.values[np.uintp(end)] = weight * terms.values[term]
                scratch[np.uintp(column)] = end
                end += 1
    return int(end)
