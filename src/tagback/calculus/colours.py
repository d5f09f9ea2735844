"""Sets of unknowns that can share one sweep, and be told apart again afterwards. `meets` marks those that interact."""

from typing import NamedTuple

import numpy as np

from tagback.arrays import Ints, Mask


class Colouring(NamedTuple):
    colours: Ints
    crowded: Ints  # the unknowns that have a colour to themselves
    entries: tuple[Ints, ...]  # the rows and columns in which the others meet


def symmetric_colours(meets: Mask) -> Colouring:
    """For a Hessian. Symmetry gives the crowded rows, so the others may share a colour unless they meet in another."""
    crowded = _most_crowded(meets)
    meets[crowded] = meets[:, crowded] = False
    colours, taken, used = np.zeros(len(meets), np.int64), np.zeros((len(meets), len(meets) + 1), bool), 0
    for unknown in np.setdiff1d(np.arange(len(meets)), crowded):
        rows = np.flatnonzero(meets[unknown])
        colours[unknown] = colour = taken[rows, : used + 1].any(axis=0).argmin()
        taken[rows, colour], used = True, max(used, int(colour) + 1)
    colours[crowded] = used + np.arange(len(crowded))
    return Colouring(colours, crowded, np.nonzero(meets))


def _most_crowded(meets: Mask) -> Ints:
    """The unknowns that meet most others, until taking more would save no colours."""
    met, order, needed = meets.sum(axis=0), [], []
    for count in range(len(meets) + 1):
        needed.append(count + 2 * max(met.max(), 0))
        order.append(unknown := met.argmax())
        met -= meets[unknown]
        met[unknown] = -1
    return np.array(order[: np.argmin(needed)], np.int64)


def colours_apart(meets: Mask) -> Ints:
    """For a Jacobian: no two unknowns that meet have the same."""
    colours = np.full(len(meets), len(meets))
    for unknown in np.argsort(-meets.sum(axis=0), kind="stable"):
        colours[unknown] = np.bincount(colours[meets[unknown]], minlength=len(meets) + 1)[:-1].argmin()
    return colours
