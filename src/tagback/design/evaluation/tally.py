"""Sums over replicates. They take the same room for any number of replicates, and two of them add."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from tagback.arrays import Floats, Mask
from tagback.inference.fitting.status import Estimates, Status

STATISTICS = (
    *("mean", "sd", "cv", "bias", "rmse", "mean_se", "interval_coverage"),
    *("mean_mcse", "sd_mcse", "cv_mcse", "rmse_mcse", "interval_coverage_mcse"),
    *("replicates", "used", "failed", "at_bound", "not_identifiable"),
)
SHARES = ("failed", "at_bound", "not_identifiable", "negative_catch")


@dataclass(frozen=True)
class Tally:
    """Estimates enter as differences from a centre near their mean, so that their powers lose no digits.

    Saved runs hold the fields by these names.
    """

    fits: Floats  # how many there were, and then how many with each of SHARES
    powers: Floats  # for each row, the sums of the differences to the powers 0 to 4
    counts: Floats  # for each row: at a bound, not identifiable, with an interval, covered, and the sum of the SEs
    pairs: Floats  # for each pair of rows, over the replicates that have both: the sums of 1, x, x² and xy

    @classmethod
    def of(
        cls, estimates: Estimates, converged: Mask, covered: Mask, negative: Mask, centre: Floats, paired: Mask
    ) -> Self:
        has = np.isfinite(estimates.value)
        d = np.where(has, estimates.value - centre[:, None], 0)
        squares = d * d
        at_bound, unknown = (estimates.status == status for status in (Status.at_bound, Status.not_identifiable))
        interval = np.isfinite(estimates.se)
        fits = [np.ones_like(converged), ~converged, at_bound.any(axis=0), unknown.any(axis=0), negative]
        counts = [at_bound, unknown, interval, covered & interval, np.where(interval, estimates.se, 0)]
        both, x = has[paired].astype(float), d[paired]
        return cls(
            np.sum(fits, axis=1, dtype=float),
            np.array([part.sum(axis=1) for part in (has, d, squares, squares * d, squares * squares)], float),
            np.array([part.sum(axis=1) for part in counts], float),
            np.array([both @ both.T, x @ both.T, squares[paired] @ both.T, x @ x.T]),
        )

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, sums.name) + getattr(other, sums.name) for sums in fields(self)))

    @property
    def replicates(self) -> int:
        return int(self.fits[0])

    def shares(self) -> dict[str, float]:
        return dict(zip(SHARES, (self.fits[1:] / self.replicates).tolist(), strict=True))

    @np.errstate(all="ignore")
    def statistics(self, centre: Floats, truth: Floats) -> dict[str, Floats | float]:
        """Monte Carlo errors come from the first four moments, so they do not assume normal estimates."""
        n = self.powers[0]
        d1, d2, d3, d4 = self.powers[1:] / n  # moments about the centre; m2 to m4 are those about the mean
        m2 = np.where(n > 1, np.maximum(d2 - d1**2, 0), np.nan)
        m3 = d3 - 3 * d1 * d2 + 2 * d1**3
        m4 = d4 - 4 * d1 * d3 + 6 * d1**2 * d2 - 3 * d1**4
        mean = centre + d1
        sd = np.sqrt(m2 * n / (n - 1))
        cv = sd / np.abs(mean)
        bias = mean - truth
        rmse = np.sqrt(m2 + bias**2)
        of_variance = m4 - m2**2  # n times the variance of the sample variance
        of_log_cv = of_variance / (4 * m2**2) + m2 / mean**2 - m3 / (m2 * mean)
        at_bound, unknown, intervals, covered, total_se = self.counts
        coverage = np.where(np.isnan(truth), np.nan, covered / intervals)

        def error(scaled_variance: Floats) -> Floats:
            return np.where(m2 == 0, 0, np.sqrt(np.maximum(scaled_variance, 0) / (n - 1)))

        return {
            "mean": mean,
            "sd": sd,
            "cv": cv,
            "bias": bias,
            "rmse": rmse,
            "mean_se": total_se / intervals,
            "interval_coverage": coverage,
            "mean_mcse": error(m2),
            "sd_mcse": error(of_variance / (4 * m2)),
            "cv_mcse": cv * error(of_log_cv),
            "rmse_mcse": error((of_variance + 4 * bias * m3 + 4 * bias**2 * m2) / (4 * rmse**2)),
            "interval_coverage_mcse": np.sqrt(coverage * (1 - coverage) / intervals),
            "replicates": self.replicates,
            "used": n.astype(int),
            "failed": self.shares()["failed"],
            "at_bound": at_bound / self.replicates,
            "not_identifiable": unknown / self.replicates,
        }

    @np.errstate(all="ignore")
    def correlation(self) -> Floats:
        n, x, xx, xy = self.pairs
        spread = n * xx - x * x
        spread = np.where(spread > 1e-12 * n * xx, spread, np.nan)
        return np.asarray((n * xy - x * x.T) / np.sqrt(spread * spread.T))
