"""The likelihood of first-year returns at several rewards.

Each stratum has two chances: s, that a tag is solicited, and g, that a tag with the highest reward comes back unasked.
A tag whose reward has the reporting rate λ comes back unasked with chance g · λ/λ_top, where λ_top is the rate at the
highest reward.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
from scipy.special import expit

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, concatenate, functions
from tagback.auxiliary.intervals import Estimate
from tagback.auxiliary.likelihood import MultinomialModel

HIGHEST_RATIO = 100.0  # the bound of the search for λ/λ_top; an estimate above half of it is taken as infinite
EXTREME_LOGIT = 12.0  # a logit that stands for a rate of 1; its negative stands for 0
STEEPEST_SLOPE = 200.0  # the rise in the logit from the lowest reward to the highest
# The curve may be flat or steep, and the likelihood can have a peak for each. Each is (the lowest logit, the slope).
STARTING_CURVES = ((-1, 2), (0, 8))


@dataclass(frozen=True)
class RewardCounts:
    """The releases at each reward in each stratum, with their returns in the first year."""

    rewards: Floats  # in rising order
    # For each release:
    level: Ints  # the position of its reward among the `rewards`
    stratum: Ints
    released: Floats
    voluntary: Floats
    solicited: Floats

    @classmethod
    def of(cls, frame: pd.DataFrame, full: float) -> Self:
        """The counts in a table. Rewards of `full` or more are one level, at which every return counts as voluntary."""
        rewards, level = np.unique(np.minimum(frame.reward, full), return_inverse=True)
        returned = frame.voluntary + frame.solicited
        solicited = frame.solicited.where(frame.reward < full, 0)
        used = (returned.groupby(frame.stratum).transform("sum") > 0).to_numpy()  # other strata say nothing of λ
        _, stratum = np.unique(frame.stratum[used], return_inverse=True)
        return cls(
            rewards,
            level[used],
            stratum,
            released=frame.released.to_numpy(float)[used],
            voluntary=(returned - solicited).to_numpy(float)[used],
            solicited=solicited.to_numpy(float)[used],
        )

    @property
    def has_top_reward(self) -> Mask:
        return np.asarray(self.level == len(self.rewards) - 1)

    def relative_rate(self, level: int) -> Estimate | None:
        """λ/λ_top at one level of reward; None if the returns cannot tell."""
        if level not in self._comparable_levels:
            return None
        rate = self._model_by_level.estimate(level, ceiling=1)
        return None if rate.value > HIGHEST_RATIO / 2 else rate

    def rate_on_curve(self, level: int) -> Estimate | None:
        """λ at one level, if logit λ is linear in the reward; None unless the returns rise and then level off."""
        logit = self._logistic_model(level).estimate(0, ceiling=EXTREME_LOGIT)
        if logit.value < -EXTREME_LOGIT / 2 or (logit.lower, logit.upper) == (-EXTREME_LOGIT, EXTREME_LOGIT):
            return None
        rate = _rate_at(logit.value)
        return Estimate(rate, logit.se * rate * (1 - rate), _rate_at(logit.lower), _rate_at(logit.upper))

    def curve(self, rewards: Floats) -> Floats:
        """λ on the fitted logistic curve, at any rewards."""
        logit, slope = self._logistic_model(0).best.point[:2]
        return np.asarray(expit(logit + slope * (rewards - self.rewards[0]) / np.ptp(self.rewards)))

    @cached_property
    def _comparable_levels(self) -> Ints:
        """The levels that can be compared with the top one.

        Such a level shares a stratum with voluntary returns of the top level, or of another that can be compared.
        """
        levels = np.array([len(self.rewards) - 1])
        for _ in self.rewards:
            strata = self.stratum[np.isin(self.level, levels) & (self.voluntary > 0)]
            levels = np.union1d(levels, self.level[np.isin(self.stratum, strata)])
        return levels

    @cached_property
    def _model_by_level(self) -> MultinomialModel:
        """The model whose first parameters are λ/λ_top at each level below the top."""
        size = len(self.rewards) - 1

        def ratios(point: Expr) -> Expr:
            return concatenate([point[:size], point[:1].lift(1)])

        return self._model(ratios, np.full((1, size), 0.8), np.zeros(size), np.full(size, HIGHEST_RATIO))

    def _logistic_model(self, level: int) -> MultinomialModel:
        """The model whose first parameter is logit λ at this level, so that it can be profiled; the slope is second."""
        levels = len(self.rewards)
        distance = (self.rewards - self.rewards[level]) / np.ptp(self.rewards)

        def ratios(point: Expr) -> Expr:
            logit = point[np.full(levels, 0)]
            slope = point[np.full(levels, 1)]
            rate = functions.expit(logit + slope * distance)
            top_rate = rate[np.full(levels - 1, -1)]
            return concatenate([rate[:-1] / top_rate, rate[:1].lift(1)])

        starts = np.array([[lowest - slope * distance[0], slope] for lowest, slope in STARTING_CURVES])
        lower = np.array([-EXTREME_LOGIT, 0])
        upper = np.array([EXTREME_LOGIT + STEEPEST_SLOPE, STEEPEST_SLOPE])
        return self._model(ratios, starts, lower, upper)

    def _model(self, ratios: Callable[[Expr], Expr], starts: Floats, lower: Floats, upper: Floats) -> MultinomialModel:
        """The likelihood of the tags that did not come back, those that came unasked, and any that were solicited.

        `ratios` gives λ/λ_top at each level from the first parameters, whose bounds and rows of `starts` are given.
        Each stratum's g comes next, and then its s if any tag was solicited.
        """
        first_g = len(lower)
        first_s = first_g + self.stratum.max() + 1
        any_solicited = self.solicited.any()
        is_top = self.has_top_reward.astype(float)

        def chances(point: Expr) -> Expr:
            unasked = point[first_g + self.stratum] * ratios(point)[self.level]
            s = point[first_s + self.stratum] if any_solicited else unasked.lift(0)
            # At the top level, solicited tags count as voluntary. That leaves an empty cell, whose chance is set to 1.
            outcomes = [1 - unasked - s, unasked + s * is_top]
            if any_solicited:
                outcomes.append(s * (1 - is_top) + is_top)
            return concatenate(outcomes)

        returned = [self.voluntary, self.solicited] if any_solicited else [self.voluntary]
        not_returned = np.maximum(self.released - sum(returned), 0)
        # Each g and s starts at its stratum's share returned, moved a little away from 0 and 1.
        released = np.bincount(self.stratum, self.released)
        shares = np.concatenate([(np.bincount(self.stratum, count) + 0.25) / (released + 1) for count in returned])
        return MultinomialModel(
            np.concatenate([not_returned, *returned]),
            chances,
            np.array([[*start, *shares] for start in starts]),
            np.concatenate([lower, np.zeros(len(shares))]),
            np.concatenate([upper, np.ones(len(shares))]),
            remainders=len(not_returned),
        )


def _rate_at(logit: float) -> float:
    if logit <= -EXTREME_LOGIT:
        return 0.0
    if logit >= EXTREME_LOGIT:
        return 1.0
    return float(expit(logit))
