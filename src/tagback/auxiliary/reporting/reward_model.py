"""The likelihood of first-year returns at several rewards.

In each stratum a tag is solicited with chance s, and otherwise recovered with chance g. It then comes back with chance
g · λ/λ_top, where λ_top is the reporting rate at the highest reward.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from tagback.arrays import Floats, Ints
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.likelihood import Multinomial
from tagback.calculus import Expr, concatenate, functions

HIGHEST_RATIO = 100.0
FAR = 12.0  # a logit that stands for 0 or 1
STEEPEST = 200.0  # rise in the logit from the lowest reward to the highest


@dataclass(frozen=True)
class RewardCounts:
    rewards: Floats  # in rising order
    level: Ints  # of each release, its position among the rewards
    stratum: Ints
    released: Floats
    voluntary: Floats
    solicited: Floats

    @classmethod
    def of(cls, frame: pd.DataFrame, full: float) -> Self:
        """Rewards of `full` or more are one level, at which it does not matter who was asked."""
        rewards, level = np.unique(np.minimum(frame.reward, full), return_inverse=True)
        returned = frame.voluntary + frame.solicited
        solicited = frame.solicited.where(frame.reward < full, 0)
        used = (returned.groupby(frame.stratum).transform("sum") > 0).to_numpy()  # the rest say nothing of λ
        counts = (column.to_numpy(float)[used] for column in (frame.released, returned - solicited, solicited))
        return cls(rewards, level[used], np.unique(frame.stratum[used], return_inverse=True)[1], *counts)

    def relative_rate(self, level: int) -> Estimate | None:
        """λ/λ_top, if the returns can tell."""
        if level not in self._linked:
            return None
        rate = self._free.estimate(level, ceiling=1)
        return None if rate.value > HIGHEST_RATIO / 2 else rate

    def rate_on_curve(self, level: int) -> Estimate | None:
        """λ, where logit λ is linear in the reward; none unless the returns rise and then level off."""
        logit = self._curve(level).estimate(0, ceiling=FAR)
        if logit.value < -FAR / 2 or (logit.lower, logit.upper) == (-FAR, FAR):
            return None
        value, lower, upper = (
            0.0 if it <= -FAR else 1.0 if it >= FAR else float(expit(it)) for it in logit[:1] + logit[2:]
        )
        return Estimate(value, logit.se * value * (1 - value), lower, upper)

    def curve(self, rewards: Floats) -> Floats:
        """λ on that curve, at any rewards."""
        logit, slope = self._curve(0).best.point[:2]
        return np.asarray(expit(logit + slope * (rewards - self.rewards[0]) / np.ptp(self.rewards)))

    def _curve(self, level: int) -> Multinomial:
        """Its first parameter is logit λ at this level, and its second the slope."""
        distance, first = (self.rewards - self.rewards[level]) / np.ptp(self.rewards), np.zeros(len(self.rewards), int)

        def ratios(point: Expr) -> Expr:
            rate = functions.expit(point[first] + point[first + 1] * distance)
            return concatenate([rate[:-1] / rate[first[1:] - 1], rate[:1].lift(1)])

        # The curve may be flat or steep, and the likelihood can have a peak for each.
        starts = np.array([[-slope * distance[0] + lowest, slope] for lowest, slope in ((-1, 2), (0, 8))])
        return self._model(ratios, starts, [-FAR, 0], [FAR + STEEPEST, STEEPEST])

    @cached_property
    def _linked(self) -> Ints:
        """The levels that were released beside tags which came back, and which are linked to the top in their turn."""
        linked = np.array([len(self.rewards) - 1])
        for _ in self.rewards:
            strata = self.stratum[np.isin(self.level, linked) & (self.voluntary > 0)]
            linked = np.union1d(linked, self.level[np.isin(self.stratum, strata)])
        return linked

    @cached_property
    def _free(self) -> Multinomial:
        size = len(self.rewards) - 1

        def ratios(point: Expr) -> Expr:
            return concatenate([point[:size], point[:1].lift(1)])

        return self._model(ratios, np.full(size, 0.8), [0] * size, [HIGHEST_RATIO] * size)

    def _model(
        self, ratios: Callable[[Expr], Expr], start: Floats, lower: list[float], upper: list[float]
    ) -> Multinomial:
        """The parameters are those of the ratios, then each stratum's g, then its s if any tag was solicited."""
        strata, size, asked = self.stratum.max() + 1, len(lower), bool(self.solicited.any())
        top = self.level == len(self.rewards) - 1

        def chances(point: Expr) -> Expr:
            voluntary = point[size + self.stratum] * ratios(point)[self.level]
            s = point[size + strata + self.stratum] if asked else voluntary.lift(0)
            return concatenate([1 - voluntary - s, voluntary + s * (1.0 * top), *[s * (1.0 - top) + 1.0 * top] * asked])

        back = [self.voluntary, *[self.solicited] * asked]
        released = np.bincount(self.stratum, self.released)
        shares = np.concatenate([(np.bincount(self.stratum, count) + 0.25) / (released + 1) for count in back])
        return Multinomial(
            np.concatenate([np.maximum(self.released - sum(back), 0), *back]),
            chances,
            np.array([[*it, *shares] for it in np.atleast_2d(start)]),
            np.concatenate([lower, np.zeros(len(shares))]),
            np.concatenate([upper, np.ones(len(shares))]),
            remainders=len(top),
        )
