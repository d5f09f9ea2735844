"""Pooling years and taggers whose retention is alike, by the least AIC."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from tagback.auxiliary.inputs import by_cell, shared_columns
from tagback.auxiliary.shedding.retention import COUNTS, Returned


def search_groups(frame: pd.DataFrame, taggers: Sequence[str]) -> pd.Series:
    """Each row's group, numbered from the highest retention down.

    These are the two steps of CCSBT-ESC/0809/21, each solved exactly: pool each tagger's consecutive years into runs,
    and then pool the runs.
    """
    runs: list[pd.DataFrame] = []
    for _, of_tagger in by_cell(frame, taggers):
        years = [rows for _, rows in by_cell(of_tagger, shared_columns(["year"], of_tagger))]
        runs += _optimal_partition(years, lambda counts: counts.aic_separate)
    # The best groups hold runs that are neighbours in retention, so this too is a matter of cutting a sequence.
    runs.sort(key=lambda rows: -Returned.of(rows).retention.value)
    groups = _optimal_partition(runs, lambda counts: counts.aic_common)
    return pd.concat([pd.Series(number, rows.index) for number, rows in enumerate(groups, 1)])


def total_aic(frame: pd.DataFrame, keys: Sequence[str]) -> dict[str, float]:
    """The number of groups that these columns make, and the sum of their AICs."""
    groups = [Returned.of(rows) for _, rows in by_cell(frame, keys)]
    return {"groups": len(groups), "aic": sum(group.aic_common for group in groups)}


def _optimal_partition(pieces: list[pd.DataFrame], aic: Callable[[Returned], float]) -> list[pd.DataFrame]:
    """The pieces, with neighbours joined so that the AICs have the least sum. The method is dynamic programming."""
    cumulative = np.cumsum([np.zeros(len(COUNTS)), *map(Returned.of, pieces)], axis=0)
    # For the first 0, 1, 2, ... pieces: the least sum of AICs, and the edges of the groups that give it.
    least_aic = [0.0]
    best_edges = [[0]]
    for end in range(1, len(pieces) + 1):
        sums = [least_aic[start] + aic(Returned(*(cumulative[end] - cumulative[start]))) for start in range(end)]
        least_aic.append(min(sums))
        best_edges.append([*best_edges[int(np.argmin(sums))], end])
    return [pd.concat(pieces[start:end]) for start, end in pairwise(best_edges[-1])]
