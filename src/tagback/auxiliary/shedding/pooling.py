"""Pooling years and taggers whose retention is alike, by the least AIC."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from tagback.auxiliary.inputs import present, split
from tagback.auxiliary.shedding.retention import COUNTS, Returned


def search_groups(frame: pd.DataFrame, taggers: Sequence[str]) -> pd.Series:
    """Each row's group, numbered from the highest retention down.

    The paper's two steps, each solved exactly: pool each tagger's years into runs, and then pool the runs.
    """
    runs: list[pd.DataFrame] = []
    for _, own in split(frame, taggers):
        years = [rows for _, rows in split(own, present(["year"], own))]
        runs += _best_cut(years, lambda counts: counts.aic_separate)
    # The best groups hold runs that are neighbours in retention, so this too is a matter of cutting a sequence.
    runs.sort(key=lambda rows: -Returned.of(rows).retention.value)
    groups = _best_cut(runs, lambda counts: counts.aic_common)
    return pd.concat([pd.Series(number, rows.index) for number, rows in enumerate(groups, 1)])


def total_aic(frame: pd.DataFrame, keys: Sequence[str]) -> dict[str, float]:
    groups = [Returned.of(rows) for _, rows in split(frame, keys)]
    return {"groups": len(groups), "aic": sum(group.aic_common for group in groups)}


def _best_cut(pieces: list[pd.DataFrame], aic: Callable[[Returned], float]) -> list[pd.DataFrame]:
    """Join neighbours so that the AICs have the least sum, by dynamic programming."""
    totals = np.cumsum([np.zeros(len(COUNTS)), *map(Returned.of, pieces)], axis=0)
    least, cuts = [0.0], [[0]]
    for end in range(1, len(pieces) + 1):
        sums = [least[start] + aic(Returned(*totals[end] - totals[start])) for start in range(end)]
        least.append(min(sums))
        cuts.append([*cuts[int(np.argmin(sums))], end])
    return [pd.concat(pieces[start:end]) for start, end in zip(cuts[-1], cuts[-1][1:], strict=False)]
