"""The days on which the rate of a daily Poisson count changes."""

import numpy as np
from scipy import special

from tagback.arrays import Floats, Ints


def poisson_change_points(counts: Floats, exposure: Floats, penalty: float, shortest: int, most_segments: int) -> Ints:
    """The edges of the segments, from 0 to the number of days, that give the highest penalised log-likelihood.

    `counts` and `exposure` have a column for each day, and a row for each series. The series share the edges, and each
    has one rate within a segment. A segment costs `penalty`, and lasts for at least `shortest` days.

    The method is the segment neighbourhood search, which is exact: the best division into k + 1 segments is a best
    division of the earlier days into k, followed by one more.
    """
    days = counts.shape[1]
    segment = _segment_log_likelihoods(counts, exposure, shortest)
    best = segment[0]  # for each end, the log-likelihood of the best division of the days before it
    last_starts: list[Ints] = []  # for 2, 3, ... segments and for each end, where the last segment starts
    divisions = []
    for segments in range(1, most_segments + 1):
        edges = [days]
        for last_start in reversed(last_starts):
            edges.insert(0, int(last_start[edges[0]]))
        divisions.append((best[days] - penalty * segments, [0, *edges]))
        with_one_more = best[:, None] + segment
        last_starts.append(with_one_more.argmax(axis=0))
        best = with_one_more.max(axis=0)
    _, edges = max(divisions)
    return np.array(edges)


def _segment_log_likelihoods(counts: Floats, exposure: Floats, shortest: int) -> Floats:
    """Σ count · log(count/exposure) for each start (row) and end (column); −∞ where the segment is too short."""
    days = counts.shape[1]
    start, end = np.triu_indices(days + 1, shortest)

    def segment_totals(daily: Floats) -> Floats:
        cumulative = np.pad(daily.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.asarray(cumulative[:, end] - cumulative[:, start])

    count = segment_totals(counts)
    rate = np.maximum(count, 0) / np.maximum(segment_totals(exposure), 1e-12) + 1e-300  # so that its log is finite
    log_likelihoods = np.full((days + 1, days + 1), -np.inf)
    log_likelihoods[start, end] = special.xlogy(count, rate).sum(axis=0)
    return log_likelihoods
