"""A season's mean reporting rate, from a sample of its cages and a sample of each one's fish."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tagback.arrays import Floats
from tagback.auxiliary.intervals import Estimate, wilson


@dataclass(frozen=True)
class Season:
    """The seeded cages of one season. A batch is the fish of one cage that have the same W."""

    seeded: Floats  # a row for each cage, and a column for each W
    returned: Floats
    factor: Floats  # W
    covariance: Floats  # of the Ws
    size: Floats  # of each cage: its fish, or 1 for a simple mean
    sampled: float  # f: the seeded cages' share of the season

    @classmethod
    def of(cls, rows: pd.DataFrame, factor: Floats, covariance: Floats, totals: Mapping[str, float]) -> "Season":
        """The column `batch` says which W a row has. `totals` has the season's cages, and perhaps its fish."""
        cage = pd.factorize(rows.cage)[0]
        seeded, returned = np.zeros((2, cage.max() + 1, len(factor)))
        for counts, name in ((seeded, "seeded"), (returned, "returned")):
            np.add.at(counts, (cage, rows.batch.to_numpy()), rows[name].to_numpy())
        size = rows.drop_duplicates("cage").fish.to_numpy() if "fish" in rows else np.ones(len(seeded))
        sampled = size.sum() / totals["fish"] if "fish" in totals else len(size) / totals["cages"]
        return cls(seeded, returned, factor, covariance, size, min(sampled, 1))

    @property
    def fish(self) -> Floats:
        return np.asarray(self.seeded.sum(axis=1))

    @property
    def weights(self) -> Floats:
        return np.asarray(self.size / self.size.sum())

    @property
    def shares(self) -> Floats:
        """p: returns with each W, as a share of all the fish seeded in the cage."""
        return np.asarray(self.returned / self.fish[:, None])

    @property
    def rates(self) -> Floats:
        """Each cage's λ = W · p (equation 1)."""
        return self.shares @ self.factor

    @property
    def mean(self) -> float:
        return float(self.weights @ self.rates)

    @property
    def within(self) -> Floats:
        """Each cage's sampling variance: W² p(1 − p)/(seeded − 1) where there is one W."""
        variance = (self.shares @ self.factor**2 - self.rates**2) / np.maximum(self.fish - 1, 1e-9)
        # One fish shows no variance, so it gets that of a fish returned at the season's rate.
        lone = self.mean * (self.seeded @ self.factor / self.fish - self.mean)
        return np.maximum(np.where(self.fish > 1, variance, lone), 0)

    @property
    def shedding(self) -> Floats:
        """Each cage's variance from the error in W: p² Var(W)."""
        return np.asarray(np.sum(self.shares @ self.covariance * self.shares, axis=1))

    def components(self, shared: bool, spread: float) -> Floats:
        """The mean's variance from among cages, from within them, and from W. `spread` stands in for one cage's s²."""
        f, w, n = self.sampled, self.weights, len(self.size)
        among = w**2 @ (self.rates - self.mean) ** 2 * n / (n - 1) if n > 1 else spread  # s²/n for equal weights
        slopes = w @ self.shares
        # An error in W that cages share does not show among them, nor shrink as more are seeded.
        shedding = slopes @ self.covariance @ slopes if shared else f * w**2 @ self.shedding
        return np.array([(1 - f) * among, f * w**2 @ self.within, shedding])

    def estimate(self, components: Floats) -> Estimate:
        """Wilson's interval for the share returned, at the effective sample size and Satterthwaite's df."""
        variance, cages, fish = components.sum(), len(self.size), self.fish.sum()
        most = float(self.weights @ (self.seeded @ self.factor / self.fish))  # the mean, had every fish come back
        share = round(self.mean / most, 12)
        if 0 < share < 1 and variance > 1e-20:
            trials = share * (1 - share) * most**2 / variance
            df = variance**2 / (components[:2] ** 2 @ (1 / np.maximum([cages - 1, fish - cages], 1)) + 1e-30)
        else:  # the data show no variance, so allow for the most: unseeded cages that report all or nothing
            trials, df = 1 / ((1 - self.sampled) / cages + self.sampled / fish), np.inf
            if share == 1:  # here the error in W is all that shows, and it is no fair measure
                variance = 0
        lower, upper = wilson(share, trials, float(stdtrit(min(df, 1e9), 0.975)))
        return Estimate(self.mean, float(np.sqrt(variance * (variance > 1e-20))), lower * most, upper * most)
