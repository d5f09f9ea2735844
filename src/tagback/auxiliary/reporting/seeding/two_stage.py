"""A season's mean reporting rate from two-stage sampling: some of its cages, and some of the fish in each.

The symbols are those of CCSBT-ESC/0809/21. W is the correction for shedding, by which returns are multiplied. It
differs among shedding groups, and between fish with one tag and with two.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tagback.arrays import Floats
from tagback.auxiliary.intervals import Estimate, wilson_interval

NEGLIGIBLE_VARIANCE = 1e-20  # no more than rounding error
LARGEST_DF = 1e9  # at which Student's t is the normal distribution


class VarianceComponents(NamedTuple):
    """The three parts of the variance of a season's mean."""

    among_cages: float
    within_cages: float
    shedding: float  # from the error in W


@dataclass(frozen=True)
class SeededCages:
    """The seeded cages of one season."""

    seeded: Floats  # a row for each cage, and a column for each W
    returned: Floats  # likewise
    corrections: Floats  # the Ws
    covariance: Floats  # of the Ws
    size: Floats  # of each cage: its fish, or 1 for a simple mean
    sampling_fraction: float  # f: the seeded cages' share of the season

    @classmethod
    def of(cls, rows: pd.DataFrame, corrections: Floats, covariance: Floats, totals: Mapping[str, float]) -> Self:
        """The column `correction` says which W a row has. `totals` has the season's cages, and perhaps its fish."""
        cage, _ = pd.factorize(rows.cage)
        positions = (cage, rows.correction.to_numpy())
        seeded, returned = np.zeros((2, cage.max() + 1, len(corrections)))
        np.add.at(seeded, positions, rows.seeded.to_numpy())
        np.add.at(returned, positions, rows.returned.to_numpy())
        size = rows.drop_duplicates("cage").fish.to_numpy() if "fish" in rows else np.ones(len(seeded))
        fraction = size.sum() / totals["fish"] if "fish" in totals else len(size) / totals["cages"]
        return cls(seeded, returned, corrections, covariance, size, min(fraction, 1))

    @property
    def cages(self) -> int:
        return len(self.size)

    @property
    def fish(self) -> Floats:
        """The number of fish seeded in each cage."""
        return np.asarray(self.seeded.sum(axis=1))

    @property
    def weights(self) -> Floats:
        """Each cage's weight in the season's mean."""
        return np.asarray(self.size / self.size.sum())

    @property
    def shares(self) -> Floats:
        """p: the returns with each W, as a share of all the fish seeded in the cage."""
        return np.asarray(self.returned / self.fish[:, None])

    @property
    def rates(self) -> Floats:
        """Each cage's reporting rate, λ = W · p (equation 1)."""
        return self.shares @ self.corrections

    @property
    def highest_rates(self) -> Floats:
        """Each cage's λ, had every fish come back."""
        return np.asarray(self.seeded @ self.corrections / self.fish)

    @property
    def mean(self) -> float:
        return float(self.weights @ self.rates)

    @property
    def sampling_variances(self) -> Floats:
        """The variance of each cage's λ from sampling its fish: W² p(1 − p)/(seeded − 1) where there is one W."""
        variance = (self.shares @ self.corrections**2 - self.rates**2) / np.maximum(self.fish - 1, 1e-9)
        # One fish shows no variance, so it gets that of a fish returned at the season's rate.
        of_one_fish = self.mean * (self.highest_rates - self.mean)
        return np.maximum(np.where(self.fish > 1, variance, of_one_fish), 0)

    @property
    def shedding_variances(self) -> Floats:
        """The variance of each cage's λ from the error in W: p² Var(W)."""
        return np.asarray(np.sum(self.shares @ self.covariance * self.shares, axis=1))

    def variance(self, assumed_among_cages: float, *, shared_error: bool) -> VarianceComponents:
        """The variance of the mean. One cage shows no variance among cages, and takes the assumed one.

        An error in W is shared by the cages of a group, so it neither shows among them nor shrinks as more are seeded.
        Without `shared_error` it is taken as independent among cages, as in the paper.
        """
        f, weights, n = self.sampling_fraction, self.weights, self.cages
        # With equal weights this is s²/n.
        among = weights**2 @ (self.rates - self.mean) ** 2 * n / (n - 1) if n > 1 else assumed_among_cages
        if shared_error:
            gradient = weights @ self.shares  # of the mean with respect to the Ws, for the delta method
            shedding = gradient @ self.covariance @ gradient
        else:
            shedding = f * weights**2 @ self.shedding_variances
        within = f * weights**2 @ self.sampling_variances
        return VarianceComponents(float((1 - f) * among), float(within), float(shedding))

    def estimate(self, components: VarianceComponents) -> Estimate:
        """The mean, with Wilson's interval for the share returned, at the effective sample size and a t quantile."""
        variance = np.sum(components)
        fish = self.fish.sum()
        highest_mean = float(self.weights @ self.highest_rates)
        share = round(self.mean / highest_mean, 12)
        if 0 < share < 1 and variance > NEGLIGIBLE_VARIANCE:
            effective_size = share * (1 - share) * highest_mean**2 / variance
            # Satterthwaite's degrees of freedom, in which the variance from W counts as known.
            estimated = np.array([components.among_cages, components.within_cages])
            df_of_each = np.maximum([self.cages - 1, fish - self.cages], 1)
            df = variance**2 / (estimated**2 @ (1 / df_of_each) + 1e-30)
        else:  # the data show no variance, so allow for the most: unseeded cages that report all or nothing
            effective_size = 1 / ((1 - self.sampling_fraction) / self.cages + self.sampling_fraction / fish)
            df = np.inf
        lower, upper = wilson_interval(share, effective_size, float(stdtrit(min(df, LARGEST_DF), 0.975)))
        # If every fish came back, the error in W is all that shows, and it is no fair measure.
        se = float(np.sqrt(variance)) if variance > NEGLIGIBLE_VARIANCE and share != 1 else 0.0
        return Estimate(self.mean, se, lower * highest_mean, upper * highest_mean)
