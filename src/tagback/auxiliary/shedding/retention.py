"""Tag retention from the counts of double-tagged fish (CCSBT-ESC/0809/21, Appendix 1).

In the paper's symbols, Q is the chance that a tag is still on, and W is the correction for shedding: 1 over the chance
that a fish still has any tag.
"""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy.special import xlogy

from tagback.arrays import Floats
from tagback.auxiliary.intervals import Estimate, proportion

COUNTS = ["only_a", "only_b", "both"]
BOOTSTRAP_REPLICATES = 20_000


class Returned(NamedTuple):
    """Fish that came back with tag A only, with tag B only, and with both."""

    only_a: float
    only_b: float
    both: float

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        return cls(*map(float, rows[COUNTS].to_numpy().sum(axis=0)))

    @property
    def shares(self) -> Floats:
        return np.asarray(np.divide(self, sum(self)))

    @property
    def retention(self) -> Estimate:
        """Q, if it is the same for both tags. A returned fish has both with chance π = Q/(2 − Q), so Q = 2π/(1 + π)."""
        share = proportion(self.both, sum(self))
        value, lower, upper = (2 * pi / (1 + pi) for pi in (share.value, share.lower, share.upper))
        return Estimate(value, 2 * share.se / (1 + share.value) ** 2, lower, upper)

    @property
    def nll_common(self) -> float:
        """The negative log-likelihood with one Q, under which either tag is as likely to be the one left."""
        single = (self.only_a + self.only_b) / 2
        return Returned(single, single, self.both).nll_separate

    @property
    def nll_separate(self) -> float:
        """The negative log-likelihood with a Q for each tag, which fits the three shares exactly."""
        return 0.0 - float(xlogy(self, self.shares).sum())  # a plain minus sign would give −0.0 for a perfect fit

    @property
    def aic_common(self) -> float:
        return 2 * (self.nll_common + 1)

    @property
    def aic_separate(self) -> float:
        return 2 * (self.nll_separate + 2)

    @property
    def tags_differ(self) -> bool:
        """Whether AIC prefers a Q for each tag."""
        return self.aic_separate < self.aic_common

    def corrections(self, seed: int) -> Floats:
        """W, by which to multiply returns: a row for single-tagged fish and a row for double-tagged ones.

        The first column is the estimate, and the rest are bootstrap replicates. W is infinite when no fish has both
        tags, so such replicates are left out.
        """
        fish = max(round(sum(self)), 1)
        draws = np.random.default_rng(seed).multinomial(fish, self.shares, BOOTSTRAP_REPLICATES)
        usable = draws[:, COUNTS.index("both")] > 0
        only_a, only_b, both = np.vstack([self, draws[usable]]).T
        q = 2 * both / (2 * both + only_a + only_b)
        q_a = both / (both + only_b) if self.tags_differ else q
        q_b = both / (both + only_a) if self.tags_differ else q
        return np.array([1 / q, 1 / (q_a + q_b - q_a * q_b)])

    def summary(self, seed: int) -> dict[str, float]:
        """A row of the paper's Tables A4a-c. A ratio of 0 to 0, and an infinite W, are left blank."""
        only_a, only_b, both = self
        w = w_variance = np.nan
        if both:
            _, of_double_tagged = self.corrections(seed)
            w = of_double_tagged[0]
            w_variance = of_double_tagged[1:].var(ddof=1)
        return {
            **self._asdict(),
            "q_a": both / (both + only_b) if both + only_b else np.nan,
            "q_b": both / (both + only_a) if both + only_a else np.nan,
            "q": self.retention.value,
            "nll_separate": self.nll_separate,
            "aic_separate": self.aic_separate,
            "nll_common": self.nll_common,
            "aic_common": self.aic_common,
            "w": w,
            "w_variance": w_variance,
        }
