"""A few dates of tagging that stand for many.

Within a fishing season, a fish's fate is a smooth function of its date of release. Gauss's rule then gives its mean
over any set of dates from three with the same first five moments: to 0.05%, though Z is 3 and tagging lasts all year.
"""

from collections.abc import Sequence

import numpy as np

from tagback.arrays import Floats
from tagback.study.calendar import INSTANT
from tagback.study.release_times import Dates
from tagback.study.timing import Season

MOST_DATES = 3
BRIEF = 0.34  # of a year; over no longer than this, two dates are as good


def few_dates(dates: Dates, seasons: Sequence[Season]) -> tuple[Floats, Floats]:
    """Shares of the fish, and their times."""
    if len(dates.time) == 1:
        return dates.share, dates.time
    season = np.searchsorted([it.start for it in seasons], dates.time - INSTANT)  # a pulse takes that day's releases
    parts = [_gauss_rule(dates.share[season == it], dates.time[season == it]) for it in np.unique(season)]
    share, time = np.concatenate(parts, axis=1)
    return share, time


def _gauss_rule(share: Floats, time: Floats) -> tuple[Floats, Floats]:
    """The points are the eigenvalues of multiplying by time, among the polynomials of low degree."""
    count = MOST_DATES - bool(np.ptp(time) <= BRIEF)
    if len(time) <= count:
        return share, time
    powers = np.vander(time - time.mean(), count, increasing=True)
    polynomials = np.linalg.qr(np.sqrt(share)[:, None] * powers)[0]
    points, vectors = np.linalg.eigh(polynomials.T @ (time[:, None] * polynomials))
    return share.sum() * vectors[0] ** 2, points.clip(time.min(), time.max())
