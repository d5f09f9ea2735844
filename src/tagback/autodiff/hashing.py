"""Finding the equal rows of sparse matrices by hashing, so that a common subexpression is worked out only once."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tagback.arrays import Floats, Ints

Indices: TypeAlias = NDArray[np.integer[Any]]
Hashes: TypeAlias = NDArray[np.uint64]

# Large odd numbers for the xorshift-multiply mixer, which spreads each bit over all the others.
MULTIPLIERS = (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93, 0x9E3779B97F4A7C15)


def row_hashes(starts: Indices, columns: Indices, weights: Floats) -> Hashes:
    """A hash of each row's columns and of the exact bits of their weights, whatever their order."""
    entries = _mix(_mix(columns.astype(np.uint64) + np.uint64(1)) ^ weights.view(np.uint64))
    running_sum = np.concatenate([np.zeros(1, np.uint64), np.cumsum(entries)])
    return np.diff(running_sum[starts])


def number_distinct(hashes: Sequence[Hashes]) -> tuple[Ints, Ints]:
    """Number the distinct combinations of these hashes in order of appearance.

    Returns the first position of each, and the number at every position.
    """
    combined = hashes[0]
    for part in hashes[1:]:
        combined = _mix(combined) + part
    number = pd.factorize(combined)[0].astype(np.int64)
    firsts = np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1))
    return firsts, number


def _mix(bits: Hashes) -> Hashes:
    bits = bits ^ (bits >> np.uint64(32))
    for multiplier in MULTIPLIERS:
        bits *= np.uint64(multiplier)
        bits ^= bits >> np.uint64(32)
    return bits
