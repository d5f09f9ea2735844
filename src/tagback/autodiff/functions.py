"""Elementwise functions, each with its first two derivatives."""

from collections.abc import Callable
from math import factorial
from typing import TypeAlias

import numpy as np
from scipy import special

from tagback import thresholds
from tagback.arrays import Floats, Ints, preceding
from tagback.autodiff.expression import Expr, Function, apply

Taylor: TypeAlias = tuple[Floats, Floats, Floats]  # a value, and its first and second derivatives

BLOCK = 4  # elements of a running sum. Longer blocks make more terms, and shorter ones more operations

# The Taylor series of (1 − exp(−z))/z and of its derivatives, for where z is so small that the formulas lose digits.
SMALL_Z = 0.02
DECAY_SERIES = [np.polyder([(-1) ** n / factorial(n + 1) for n in range(7, -1, -1)], order) for order in range(3)]


def elementwise(function: Function) -> Callable[..., Expr]:
    """Make a function of arrays into one of expressions, which is recorded on their tape."""

    def recorded(x: Expr, *data: Expr | Floats | float) -> Expr:
        return apply(function, x, *map(x.lift, data))

    return recorded


def running_sum(x: Expr, position: Ints) -> Expr:
    """For each element, the sum of those before it in its run. `position` counts up from 0 within each run.

    A long run is cut into blocks. The running sum of the blocks' totals then gives each element all but its own block.
    """
    terms = np.diff(x.starts)
    if position @ terms <= thresholds.MOST_TERMS_IN_RUNNING_SUMS or position.max() < BLOCK:
        return x.combine(preceding(position))
    if terms.mean() > BLOCK:
        x = _as_variables(x)
    begins_a_block = position % BLOCK == 0
    block = np.cumsum(begins_a_block) - 1
    totals = _as_variables(x.sum_by(block, block[-1] + 1))
    before_block = _as_variables(running_sum(totals, position[begins_a_block] // BLOCK))
    return before_block[block] + x.combine(preceding(position % BLOCK))


@elementwise
def _as_variables(x: Floats) -> Taylor:
    return x, np.ones_like(x), np.zeros_like(x)


@elementwise
def exp(x: Floats) -> Taylor:
    value = np.exp(x)
    return value, value, value


@elementwise
def log(x: Floats) -> Taylor:
    inverse = 1 / x
    return np.log(x), inverse, -inverse * inverse


@elementwise
def log1p(x: Floats) -> Taylor:
    inverse = 1 / (1 + x)
    return np.log1p(x), inverse, -inverse * inverse


@elementwise
def counted_log1p(x: Floats, count: Floats) -> Taylor:
    """count · log(1 + x)."""
    slope = count / (1 + x)
    return count * np.log1p(x), slope, -slope / (1 + x)


@elementwise
def square(x: Floats) -> Taylor:
    return x * x, 2 * x, np.full_like(x, 2.0)


@elementwise
def expit(x: Floats) -> Taylor:
    p, q = special.expit(x), special.expit(-x)
    return p, p * q, p * q * (q - p)


@elementwise
def counted_log(p: Floats, count: Floats) -> Taylor:
    """count · log p, which is 0 for a count of 0 even where p is 0."""
    p = p + 2 * (count == 0)  # any positive number will do there
    slope = count / p
    return count * np.log(p), slope, -slope / p


@elementwise
def mean_decay(z: Floats) -> Taylor:
    """(1 − exp(−z))/z: the mean of exp(−z t) over t from 0 to 1."""
    decay = np.exp(-z)
    value = (1 - decay) / z
    slope = (decay - value) / z
    curvature = -(decay + 2 * slope) / z
    small = np.abs(z) < SMALL_Z
    if small.any():
        for series, result in zip(DECAY_SERIES, (value, slope, curvature), strict=True):
            result[small] = np.polyval(series, z[small])
    return value, slope, curvature


@elementwise
def smooth_penalty(x: Floats) -> Taylor:
    """A smooth form of max(x, 0)². Far below 0 it is 1/(16 x²), so Newton's method feels it coming."""
    root = np.sqrt(x * x + 1)
    rise = np.where(x > 0, x + root, 1 / (root - x)) / 2
    value = rise * rise
    return value, 2 * value / root, 2 * value * (2 - x / root) / (root * root)


@elementwise
def infinite_if_negative(x: Floats) -> Taylor:
    """0, or infinity where x is negative beyond rounding."""
    zero = np.zeros_like(x)
    return np.where(x < -1e-9, np.inf, zero), zero, zero


@elementwise
def level_off(x: Floats, knee: Floats, ceiling: Floats) -> Taylor:
    """x up to the knee, then a smooth approach to the ceiling."""
    room = ceiling - knee
    bend = np.tanh(np.maximum(x - knee, 0) / room)
    slope = 1 - bend * bend
    return np.minimum(x, knee) + room * bend, slope, -2 * bend * slope / room


@elementwise
def damping_factor(x: Floats, knee: Floats) -> Taylor:
    """A factor for x: 1 up to the knee, and beyond it small enough to keep the product below twice the knee."""
    r = knee / np.maximum(x, knee)
    return r * (2 - r), 2 * r * r * (r - 1) / knee, (x > knee) * r**3 * (4 - 6 * r) / knee**2
