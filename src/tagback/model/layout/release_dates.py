"""A few dates of tagging that stand for many.

A fish's fate is a smooth function of its date of release, except where that date, or the end of its mixing period,
passes the edge of a step or a season. Between such breaks, Gauss's rule gives its mean over any set of dates from three
with the same first five moments: to 0.05%, though Z is 3 and tagging lasts all year.
"""

import numpy as np

from tagback.arrays import Floats
from tagback.study.calendar import INSTANT
from tagback.study.release_times import Dates

BRIEF = 0.34  # of a year; over no longer than this, two dates are as good as three


def few_dates(dates: Dates, breaks: Floats) -> tuple[Floats, Floats]:
    """Shares of the fish, and their times. Dates on either side of one of the `breaks` are kept apart."""
    if len(dates.time) == 1:
        return dates.share, dates.time
    stretch = np.searchsorted(breaks, dates.time - INSTANT)  # a pulse takes that day's releases
    parts = [_gauss_rule(dates.share[stretch == k], dates.time[stretch == k]) for k in np.unique(stretch)]
    share, time = np.concatenate(parts, axis=1)
    return share, time


def breaks_in(edges: Floats, delays: Floats) -> Floats:
    """The times of release from which one of the delays leads to one of the edges, in any year."""
    return np.unique(np.subtract.outer(edges, delays) % 1)


def _gauss_rule(share: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Gaussian quadrature by Golub and Welsch's method: its points are the eigenvalues of the Jacobi matrix."""
    count = 2 if np.ptp(time) <= BRIEF else 3
    if len(time) <= count:
        return share, time
    powers = np.vander(time - time.mean(), count, increasing=True)
    polynomials = np.linalg.qr(np.sqrt(share)[:, None] * powers)[0]
    points, vectors = np.linalg.eigh(polynomials.T @ (time[:, None] * polynomials))
    return share.sum() * vectors[0] ** 2, points.clip(time.min(), time.max())
