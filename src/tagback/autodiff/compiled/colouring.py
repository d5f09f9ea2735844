"""Greedy graph colouring, for sparse derivatives. Unknowns of one colour share a sweep, and are told apart afterwards.

`adjacent` is the sparsity pattern of a Hessian: it marks the pairs of unknowns that interact.
"""

from typing import NamedTuple

import numpy as np

from tagback.arrays import Ints, Mask


class HessianColouring(NamedTuple):
    """Each unknown's colour, and how to read a Hessian from its products with the colours."""

    colours: Ints
    dense: Ints  # the unknowns that interact with so many others that each has a colour to itself
    entries: tuple[Ints, ...]  # the rows and columns in which the rest interact


def colour_hessian(adjacent: Mask) -> HessianColouring:
    """Symmetry gives the dense rows, so the other unknowns may share a colour unless they meet in some other row."""
    size = len(adjacent)
    dense = _dense_unknowns(adjacent)
    adjacent[dense] = adjacent[:, dense] = False
    colours = np.zeros(size, np.int64)
    taken = np.zeros((size, size + 1), bool)  # by row and colour
    used = 0
    for unknown in np.setdiff1d(np.arange(size), dense):
        rows = np.flatnonzero(adjacent[unknown])
        first_free = int(taken[rows, : used + 1].any(axis=0).argmin())
        colours[unknown] = first_free
        taken[rows, first_free] = True
        used = max(used, first_free + 1)
    colours[dense] = used + np.arange(len(dense))
    return HessianColouring(colours, dense, np.nonzero(adjacent))


def _dense_unknowns(adjacent: Mask) -> Ints:
    """The unknowns of the highest degree, until taking more would save no colours."""
    degree = adjacent.sum(axis=0)
    order, colours_needed = [], []
    for count in range(len(adjacent) + 1):
        colours_needed.append(count + 2 * max(degree.max(), 0))
        unknown = degree.argmax()
        order.append(unknown)
        degree -= adjacent[unknown]
        degree[unknown] = -1
    return np.array(order[: np.argmin(colours_needed)], np.int64)


def colour_jacobian(adjacent: Mask) -> Ints:
    """Colours in which no two unknowns that interact are alike. Those of the highest degree choose first."""
    size = len(adjacent)
    colours = np.full(size, size)
    for unknown in np.argsort(-adjacent.sum(axis=0), kind="stable"):
        neighbours_of_each_colour = np.bincount(colours[adjacent[unknown]], minlength=size + 1)[:-1]
        colours[unknown] = neighbours_of_each_colour.argmin()
    return colours
