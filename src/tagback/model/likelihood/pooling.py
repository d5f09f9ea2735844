"""Pooling the cells of returns that expect too few tags for a chi-square test."""

import numpy as np

from tagback.arrays import Floats, Ints, Sparse, indicator_matrix
from tagback.model.layout.cells import ReturnCells

FEWEST_EXPECTED = 2.0


def pool_sparse_cells(cells: ReturnCells, mean: Floats) -> Sparse:
    """A row for each pool, which marks its cells. `mean` may end with each release's fish that never came back.

    For each kind of return, a release's steps are pooled from the last one back. Kinds that expect too few even so are
    pooled with each other, or failing that with another cell of the release.
    """
    steps = cells.steps
    pool = np.arange(len(mean))  # each pool is known by one of its cells
    for release, last in enumerate(np.flatnonzero(~steps.goes_on)):
        backwards = np.arange(last, last - steps.elapsed[last] - 1, -1)
        runs = [backwards + kind * len(steps) for kind in range(len(cells.kinds))]
        left_over = [cell for run in runs for cell in _pool_run(run.tolist(), mean, pool)]
        own = np.concatenate(runs)
        largest = own[mean[own].argmax()]
        never_returned = len(cells.returned) + release if len(mean) > len(cells.returned) else None
        if left_over and mean[left_over].sum() >= FEWEST_EXPECTED:
            pool[left_over] = left_over[0]
        elif left_over:
            pool[left_over] = pool[largest] if never_returned is None else never_returned
        if never_returned is not None and 0 < mean[never_returned] < FEWEST_EXPECTED:
            pool[pool == never_returned] = pool[largest]  # a tiny release, or nearly all came back
    pools, pool_of_cell = np.unique(pool, return_inverse=True)
    return indicator_matrix(pool_of_cell, np.arange(len(mean)), (len(pools), len(mean)))


def _pool_run(cells: list[int], mean: Floats, pool: Ints) -> list[int]:
    """Pool along a run of cells. Returns them all if together they still expect too few, and otherwise none."""
    waiting: list[int] = []
    expected = 0.0
    latest_pool = None
    for cell in cells:
        waiting.append(cell)
        expected += mean[cell]
        if expected >= FEWEST_EXPECTED:
            pool[waiting] = latest_pool = cell
            waiting, expected = [], 0.0
    if latest_pool is None:
        return waiting
    pool[waiting] = latest_pool
    return []
