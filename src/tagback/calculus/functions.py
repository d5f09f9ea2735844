"""Elementwise functions, each with its first two derivatives."""

from collections.abc import Callable
from math import factorial
from typing import TypeAlias

import numpy as np
from scipy import special

from tagback.arrays import Floats, Sparse
from tagback.calculus.expression import Expr, Function, apply

Taylor: TypeAlias = tuple[Floats, Floats, Floats]

LONGEST_SUMS = 200_000
DECAY_SERIES = [np.polyder([(-1) ** n / factorial(n + 1) for n in range(7, -1, -1)], order) for order in range(3)]


def elementwise(function: Function) -> Callable[..., Expr]:
    def recorded(x: Expr, *data: Expr | Floats | float) -> Expr:
        return apply(function, x, *map(x.lift, data))

    return recorded


def running_sum(x: Expr, earlier: Sparse) -> Expr:
    """Sums are written out in full on the tape. Where that would take too much room, each element is first stored."""
    return (_stored(x) if (earlier @ np.diff(x.starts)).sum() > LONGEST_SUMS else x).combine(earlier)


@elementwise
def _stored(x: Floats) -> Taylor:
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
    p = p + 2 * (count == 0)
    slope = count / p
    return count * np.log(p), slope, -slope / p


@elementwise
def mean_decay(z: Floats) -> Taylor:
    """(1 − exp(−z))/z: the mean of exp(−z t) over t from 0 to 1."""
    decay = np.exp(-z)
    value = (1 - decay) / z
    slope = (decay - value) / z
    curve = -(decay + 2 * slope) / z
    if (small := np.abs(z) < 0.02).any():
        for series, result in zip(DECAY_SERIES, (value, slope, curve), strict=True):
            result[small] = np.polyval(series, z[small])
    return value, slope, curve


@elementwise
def wall(x: Floats) -> Taylor:
    """About x² where x is large, and 1/(16 x²) where it is far below 0: Newton's method feels it coming."""
    root = np.sqrt(x * x + 1)
    rise = np.where(x > 0, x + root, 1 / (root - x)) / 2
    value = rise * rise
    return value, 2 * value / root, 2 * value * (2 - x / root) / (root * root)


@elementwise
def nonnegative(x: Floats) -> Taylor:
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
def slowing(x: Floats, knee: Floats) -> Taylor:
    """The factor that leaves x as it is up to the knee, and beyond that keeps it below twice the knee."""
    r = knee / np.maximum(x, knee)
    return r * (2 - r), 2 * r * r * (r - 1) / knee, (x > knee) * r**3 * (4 - 6 * r) / knee**2
