"""Tag retention from the counts of double-tagged fish (CCSBT-ESC/0809/21, Appendix 1)."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from tagback.arrays import Floats
from tagback.auxiliary.intervals import Estimate, proportion

COUNTS = ["only_a", "only_b", "both"]
REPLICATES = 20_000


class Returned(NamedTuple):
    """Fish that came back with tag A only, with tag B only, and with both."""

    only_a: float
    only_b: float
    both: float

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        return cls(*map(float, rows[COUNTS].to_numpy().sum(axis=0)))

    @property
    def retention(self) -> Estimate:
        """Q, common to both tags. A returned fish has both with chance π = Q/(2 − Q)."""
        share = proportion(self.both, sum(self))
        value, lower, upper = (2 * it / (1 + it) for it in (share.value, share.lower, share.upper))
        return Estimate(value, 2 * share.se / (1 + share.value) ** 2, lower, upper)

    @property
    def nll_common(self) -> float:
        single = (self.only_a + self.only_b) / 2
        return Returned(single, single, self.both).nll_separate

    @property
    def nll_separate(self) -> float:
        """With Q_A and Q_B of their own, the three shares are fitted exactly."""
        return 0.0 - float(xlogy(self, np.divide(self, sum(self))).sum())

    @property
    def aic_common(self) -> float:
        return 2 * (self.nll_common + 1)

    @property
    def aic_separate(self) -> float:
        return 2 * (self.nll_separate + 2)

    @property
    def tags_differ(self) -> bool:
        return self.aic_separate < self.aic_common

    def factors(self, seed: int) -> Floats:
        """W, by which to multiply returns: a row for single-tagged fish and a row for double-tagged ones.

        The first column is the estimate, and the rest are bootstrap replicates. W is infinite when no fish has both
        tags, so such replicates are left out.
        """
        draws = np.random.default_rng(seed).multinomial(
            max(round(sum(self)), 1), np.divide(self, sum(self)), REPLICATES
        )
        a, b, both = np.vstack([self, draws[draws[:, 2] > 0]]).T
        q = 2 * both / (2 * both + a + b)
        q_a, q_b = (both / (both + b), both / (both + a)) if self.tags_differ else (q, q)
        return np.array([1 / q, 1 / (q_a + q_b - q_a * q_b)])

    def summary(self, seed: int) -> dict[str, float]:
        """A row of the paper's Tables A4a-c. A ratio of 0 to 0, and an infinite W, are left blank."""
        a, b, both = self
        factors = self.factors(seed)[1] if both else None
        return {
            **self._asdict(),
            "q_a": both / (both + b) if both + b else np.nan,
            "q_b": both / (both + a) if both + a else np.nan,
            "q": self.retention.value,
            "nll_separate": self.nll_separate,
            "aic_separate": self.aic_separate,
            "nll_common": self.nll_common,
            "aic_common": self.aic_common,
            "w": np.nan if factors is None else factors[0],
            "w_variance": np.nan if factors is None else factors[1:].var(ddof=1),
        }
