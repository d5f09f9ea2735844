"""How large a model may be, and how to make one smaller."""

import numpy as np

from tagback.arrays import Ints
from tagback.errors import InputError
from tagback.study.data import Data

MOST_CELLS = 1_000_000


def refuse_too_many_cells(data: Data, steps: Ints, rows: Ints, kinds: int) -> None:
    """Each group of tagged fish is followed for its `steps`, which are cut into its `rows`."""
    cells, unit = int(rows.sum()) * kinds, data.span.calendar.unit
    if cells > MOST_CELLS:
        raise InputError(
            f"{data.releases.name}: {len(steps):,} groups of tagged fish, followed for up to {steps.max():,} {unit}s, "
            f"make {cells:,} cells (one for each {unit} and each of {kinds} kinds of return), and the limit is "
            f"{MOST_CELLS:,}. {how_to_shrink(data, steps, MOST_CELLS / cells)}"
        )


def how_to_shrink(data: Data, steps: Ints, share: float, overhead: int = 0) -> str:
    """Advice that leaves no more than this share of a cost.

    That cost is of the `steps` for which each group of tagged fish is followed, and of so many more for each group.
    """
    per_year = data.span.calendar.per_year
    fewer_releases = "add up rows of the releases, as with wider classes or fewer periods"
    # Half is left to spare, since a young fish's steps may be cut into more rows than an old one's.
    allowed = share * (steps + overhead).sum() / 2
    for years in range(steps.max() // per_year, 0, -1):
        if (np.minimum(steps, years * per_year) + overhead).sum() <= allowed:
            return f"Follow them for less long, with follow = {years} in [data]; or {fewer_releases}."
    return f"To make it smaller, {fewer_releases}."
