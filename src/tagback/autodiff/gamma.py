"""Gamma functions from Stirling's series, which gives the value and both derivatives in one pass."""

import numpy as np
from numpy.polynomial.polynomial import polyder, polyfromroots
from scipy import special

from tagback.arrays import Floats
from tagback.autodiff.functions import Taylor, elementwise

# From here up, the series below is good to 1e-11. Arguments are stepped up to it with Γ(x + 1) = x Γ(x).
STIRLING_FROM = 8
# Polynomials are listed from their constant up, with their derivatives below. This one is x (x + 1) ··· (x + 7).
RISING_FACTORIAL = np.array(
    [np.pad(polyder(polyfromroots(-np.arange(STIRLING_FROM)), order), (0, order)) for order in range(3)]
)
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
    """log count!, without derivatives, since counts are data."""
    value, zero = np.zeros((2, *count.shape))
    nonzero = np.flatnonzero(count)
    value.put(nonzero, special.gammaln(count.take(nonzero) + 1))
    return value, zero, zero


@elementwise
def log_rising(t: Floats, count: Floats) -> Taylor:
    """log of 1 · (1 + t) · (1 + 2t) ··· to `count` factors; for any count, log Γ(1/t + count)/Γ(1/t) + count · log t.

    It is smooth down to t = 0, where the gamma functions themselves overflow.
    """
    if 2 * np.count_nonzero(count) < count.size:  # most cells of a large study are empty
        nonzero = np.flatnonzero(count)
        parts = np.zeros((3, count.size))
        parts[:, nonzero] = _log_rising(t.take(nonzero), count.take(nonzero))
        value, slope, curvature = parts.reshape(3, *count.shape)
        return value, slope, curvature
    return _log_rising(t * (count != 0), count)


def _log_rising(t: Floats, count: Floats) -> Taylor:
    results = _rising_series(t, count)
    wide = np.flatnonzero(t > 1 / STIRLING_FROM)
    if len(wide):
        for result, part in zip(results, _rising_gamma(t.take(wide), count.take(wide)), strict=True):
            result.put(wide, part)
    return results


@elementwise
def log1p_ratio(u: Floats) -> Taylor:
    """log(1 + u)/u, which is 1 at 0."""
    return _log1p_ratio(u, np.log1p(u), 1 / (1 + u))


def _log_gamma(x: Floats) -> Taylor:
    y = x + STIRLING_FROM
    r = 1 / y
    log_y = np.log(y)
    tail, tail_slope, tail_curvature = _stirling_tail(r)
    value = (y - 0.5) * log_y - y + 0.5 * np.log(2 * np.pi) + tail
    slope = log_y - r * (0.5 + r * tail_slope)
    curvature = r * (1 + r * (0.5 + r * (2 * tail_slope + r * tail_curvature)))
    factors, log_slope, factors_curvature = _polynomials(RISING_FACTORIAL, np.where(x > 0, x, np.nan))
    log_slope /= factors
    return value - np.log(factors), slope - log_slope, curvature + log_slope * log_slope - factors_curvature / factors


def _stirling_tail(r: Floats) -> Taylor:
    """What log Γ(1/r) has beyond Stirling's formula, with derivatives in r."""
    value, slope, curvature = _polynomials(STIRLING, r * r)
    return r * value, slope, r * curvature


def _polynomials(coefficients: Floats, x: Floats) -> Floats:
    """Several polynomials at x. They share its powers, which is quicker than Horner's rule for each."""
    powers = np.empty((coefficients.shape[1], *x.shape))
    powers[0] = 1
    for k in range(1, len(powers)):
        np.multiply(powers[k - 1], x, out=powers[k])
    return (coefficients @ powers.reshape(len(powers), -1)).reshape(len(coefficients), *x.shape)


def _rising_gamma(t: Floats, count: Floats) -> Taylor:
    """`log_rising` from the two gamma functions themselves."""
    a = 1 / t
    value, slope, curvature = (high - low for high, low in zip(_log_gamma(a + count), _log_gamma(a), strict=True))
    return value + count * np.log(t), a * (count - a * slope), a * a * (a * (2 * slope + a * curvature) - count)


def _rising_series(t: Floats, count: Floats) -> Taylor:
    """`log_rising` from Stirling's series for both gamma functions, with their large parts cancelled by hand."""
    u = count * t
    shrink = 1 / (1 + u)
    log_growth = np.log1p(u)
    ratio, ratio_slope, ratio_curvature = _log1p_ratio(u, log_growth, shrink)
    high, high_slope, high_curvature = _stirling_tail(t * shrink)
    low, low_slope, low_curvature = _stirling_tail(t)
    log_growth_slope = count * shrink
    shrink_squared = shrink * shrink
    half_less = count - 0.5
    value = count * (ratio - 1) + half_less * log_growth + high - low
    slope = count * count * ratio_slope + half_less * log_growth_slope + high_slope * shrink_squared - low_slope
    curvature = count * count * count * ratio_curvature - half_less * log_growth_slope * log_growth_slope
    high_curvature_in_t = shrink_squared * (high_curvature * shrink_squared - 2 * high_slope * log_growth_slope)
    return value, slope, curvature + high_curvature_in_t - low_curvature


def _log1p_ratio(u: Floats, log_growth: Floats, shrink: Floats) -> Taylor:
    """log(1 + u)/u, given log(1 + u) and 1/(1 + u)."""
    value = log_growth / u
    slope = (shrink - value) / u
    curvature = -(shrink * shrink + 2 * slope) / u
    small = np.flatnonzero(np.abs(u) < 1e-3)  # there the formulas lose digits, and Taylor's series takes over
    if len(small):
        v = u.take(small)
        value.put(small, 1 + v * (-1 / 2 + v * (1 / 3 + v * (-1 / 4 + v / 5))))
        slope.put(small, -1 / 2 + v * (2 / 3 + v * (-3 / 4 + v * 0.8)))
        curvature.put(small, 2 / 3 + v * (-3 / 2 + v * 2.4))
    return value, slope, curvature
