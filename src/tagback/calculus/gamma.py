"""Gamma functions from Stirling's series, which gives the value and both derivatives in one pass."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyfromroots
from scipy import special

from tagback.arrays import Floats
from tagback.calculus.functions import Taylor, elementwise

# From here up, the series below is good to 1e-11. Arguments are stepped up to it with Γ(x + 1) = x Γ(x).
LARGE = 8
# Polynomials are listed from their constant up, with their derivatives below. This one is x (x + 1) ··· (x + 7).
STEPS = np.array([np.pad(polyder(polyfromroots(-np.arange(LARGE)), order), (0, order)) for order in range(3)])
# In r²: the tail of Stirling's series is r (1/12 − r²/360 + ···), where r = 1/x.
STIRLING = np.array(
    [
        [1 / 12, -1 / 360, 1 / 1260, -1 / 1680],
        [1 / 12, -1 / 120, 1 / 252, -1 / 240],
        [-1 / 60, 1 / 63, -1 / 40, 0],
    ]
)


@elementwise
def log_gamma(x: Floats) -> Taylor:
    """log Γ(x) for positive x."""
    return _log_gamma(x)


@elementwise
def log_factorial(count: Floats) -> Taylor:
    """Of data, so it needs no derivatives."""
    value, zero = np.zeros((2, *count.shape))
    if len(some := np.flatnonzero(count)):
        value.put(some, special.gammaln(count.take(some) + 1))
    return value, zero, zero


@elementwise
def log_rising(t: Floats, count: Floats) -> Taylor:
    """log of 1 · (1 + t) · (1 + 2t) ··· to `count` factors; for any count, log Γ(1/t + count)/Γ(1/t) + count · log t.

    It is smooth down to t = 0, where the gamma functions themselves overflow.
    """
    if 2 * np.count_nonzero(count) < count.size:  # most cells of a large study are empty
        some, parts = np.flatnonzero(count), np.zeros((3, count.size))
        parts[:, some] = _log_rising(t.take(some), count.take(some))
        value, slope, curve = parts.reshape(3, *count.shape)
        return value, slope, curve
    return _log_rising(t * (count != 0), count)


def _log_rising(t: Floats, count: Floats) -> Taylor:
    results = _rising_series(t, count)
    if len(wide := np.flatnonzero(t > 1 / LARGE)):
        for result, part in zip(results, _rising_gamma(t.take(wide), count.take(wide)), strict=True):
            result.put(wide, part)
    return results


@elementwise
def log1p_ratio(u: Floats) -> Taylor:
    """log(1 + u)/u, which is 1 at 0."""
    return _log1p_ratio(u, np.log1p(u), 1 / (1 + u))


def _log_gamma(x: Floats) -> Taylor:
    y = x + LARGE
    r, log_y = 1 / y, np.log(y)
    tail, tail_slope, tail_curve = _stirling_tail(r)
    value = (y - 0.5) * log_y - y + 0.5 * np.log(2 * np.pi) + tail
    slope = log_y - r * (0.5 + r * tail_slope)
    curve = r * (1 + r * (0.5 + r * (2 * tail_slope + r * tail_curve)))
    steps, rise, bend = _polynomials(STEPS, np.where(x > 0, x, np.nan))
    rise /= steps
    return value - np.log(steps), slope - rise, curve + rise * rise - bend / steps


def _stirling_tail(r: Floats) -> Taylor:
    """What log Γ(1/r) has beyond Stirling's formula, with derivatives in r."""
    value, slope, curve = _polynomials(STIRLING, r * r)
    return r * value, slope, r * curve


def _polynomials(coefficients: Floats, x: Floats) -> Floats:
    """They share the powers of x, which is quicker than Horner's rule for each."""
    powers = np.empty((coefficients.shape[1], *x.shape))
    powers[0] = 1
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], x, out=powers[k])
    return (coefficients @ powers.reshape(len(powers), -1)).reshape(len(coefficients), *x.shape)


def _rising_gamma(t: Floats, count: Floats) -> Taylor:
    a = 1 / t
    value, slope, curve = (high - low for high, low in zip(_log_gamma(a + count), _log_gamma(a), strict=True))
    return value + count * np.log(t), a * (count - a * slope), a * a * (a * (2 * slope + a * curve) - count)


def _rising_series(t: Floats, count: Floats) -> Taylor:
    """Stirling's series for both gamma functions, with their large parts cancelled by hand."""
    u = count * t
    shrink, log_growth = 1 / (1 + u), np.log1p(u)
    ratio, ratio_slope, ratio_curve = _log1p_ratio(u, log_growth, shrink)
    high, high_slope, high_curve = _stirling_tail(t * shrink)
    low, low_slope, low_curve = _stirling_tail(t)
    pull, squeeze, half_less = count * shrink, shrink * shrink, count - 0.5
    value = count * (ratio - 1) + half_less * log_growth + high - low
    slope = count * count * ratio_slope + half_less * pull + high_slope * squeeze - low_slope
    curve = count * count * count * ratio_curve - half_less * pull * pull
    return value, slope, curve + squeeze * (high_curve * squeeze - 2 * high_slope * pull) - low_curve


def _log1p_ratio(u: Floats, log_growth: Floats, shrink: Floats) -> Taylor:
    """log(1 + u)/u."""
    value = log_growth / u
    slope = (shrink - value) / u
    curve = -(shrink * shrink + 2 * slope) / u
    if len(small := np.flatnonzero(np.abs(u) < 1e-3)):
        v = u.take(small)
        value.put(small, 1 + v * (-1 / 2 + v * (1 / 3 + v * (-1 / 4 + v / 5))))
        slope.put(small, -1 / 2 + v * (2 / 3 + v * (-3 / 4 + v * 0.8)))
        curve.put(small, 2 / 3 + v * (-3 / 2 + v * 2.4))
    return value, slope, curve
