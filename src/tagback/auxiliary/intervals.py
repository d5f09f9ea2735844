"""Estimates with 95% intervals that stay in range."""

from math import exp, hypot, inf, log, sqrt
from typing import NamedTuple

from scipy.special import ndtri

Z = float(ndtri(0.975))


class Estimate(NamedTuple):
    value: float
    se: float
    lower: float
    upper: float

    def with_usable_se(self) -> "Estimate":
        """On a bound the formula gives 0, as if the value were known. Take the SE that the interval implies."""
        if 0 < self.se < inf:
            return self
        return self._replace(se=max(self.upper - self.value, self.value - self.lower) / Z)


def wilson(share: float, trials: float, quantile: float = Z) -> tuple[float, float]:
    pull = quantile**2 / trials
    centre, reach = share + pull / 2, sqrt(pull * share * (1 - share) + pull**2 / 4)
    return 0.0 if share == 0 else (centre - reach) / (1 + pull), 1.0 if share == 1 else (centre + reach) / (1 + pull)


def proportion(successes: float, trials: float) -> Estimate:
    share = successes / trials
    return Estimate(share, sqrt(share * (1 - share) / trials), *wilson(share, trials))


def scaled(rate: Estimate, factor: Estimate) -> Estimate:
    """The product of independent estimates. On a log scale, their distances to each limit add in quadrature."""
    value = rate.value * factor.value
    se = hypot(rate.se * factor.value, rate.value * factor.se)
    rise = log(factor.upper / factor.value)
    if value == 0:
        return Estimate(0.0, se, 0.0, rate.upper * factor.value * hypot(1, rise))
    down = hypot(log(rate.value / rate.lower), log(factor.value / factor.lower))
    return Estimate(value, se, value * exp(-down), value * exp(hypot(log(rate.upper / rate.value), rise)))
