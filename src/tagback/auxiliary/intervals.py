"""Estimates with 95% intervals that stay in range."""

from math import exp, hypot, inf, log, sqrt
from typing import NamedTuple

from scipy.special import ndtri

Z = float(ndtri(0.975))  # 1.96, the normal quantile of a 95% interval


class Estimate(NamedTuple):
    """A value with its standard error and its 95% limits."""

    value: float
    se: float
    lower: float
    upper: float

    def with_usable_se(self) -> "Estimate":
        """The estimate, with the SE that its interval implies if its own is 0 or not finite.

        On a bound the usual formula gives 0, as if the value were known.
        """
        if 0 < self.se < inf:
            return self
        return self._replace(se=max(self.upper - self.value, self.value - self.lower) / Z)


def wilson_interval(share: float, trials: float, quantile: float = Z) -> tuple[float, float]:
    """Wilson's score interval for a binomial proportion."""
    shrinkage = quantile**2 / trials
    centre = share + shrinkage / 2
    half_width = sqrt(shrinkage * share * (1 - share) + shrinkage**2 / 4)
    lower = 0.0 if share == 0 else (centre - half_width) / (1 + shrinkage)
    upper = 1.0 if share == 1 else (centre + half_width) / (1 + shrinkage)
    return lower, upper


def proportion(successes: float, trials: float) -> Estimate:
    """A binomial proportion, with Wilson's interval."""
    share = successes / trials
    return Estimate(share, sqrt(share * (1 - share) / trials), *wilson_interval(share, trials))


def product(rate: Estimate, factor: Estimate) -> Estimate:
    """The product of two independent estimates. Its SE is by the delta method.

    Its interval is by the method of variance estimates recovery (MOVER): on a log scale, the distances of the two
    estimates from their limits add in quadrature.
    """
    value = rate.value * factor.value
    se = hypot(rate.se * factor.value, rate.value * factor.se)
    factor_up = log(factor.upper / factor.value)
    if value == 0:
        return Estimate(0.0, se, 0.0, rate.upper * factor.value * hypot(1, factor_up))
    down = hypot(log(rate.value / rate.lower), log(factor.value / factor.lower))
    up = hypot(log(rate.upper / rate.value), factor_up)
    return Estimate(value, se, value * exp(-down), value * exp(up))
