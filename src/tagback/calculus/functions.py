"""Elementwise functions, each with its first two derivatives."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from scipy import special

from tagback.arrays import Floats
from tagback.calculus.expression import Expr, Function, apply

Taylor: TypeAlias = tuple[Floats, Floats, Floats]


def elementwise(function: Function) -> Callable[..., Expr]:
    def recorded(x: Expr, *data: Expr | Floats | float) -> Expr:
        return apply(function, x, *map(x.lift, data))

    return recorded


@elementwise
def exp(x: Floats) -> Taylor:
    value = np.exp(x)
    return value, value, value


@elementwise
def log(x: Floats) -> Taylor:
    inverse = 1 / x
    return np.log(x), inverse, -inverse * inverse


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
    p = p + (count == 0) * (2 + np.abs(p))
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
        series = np.polynomial.Polynomial([1, -1 / 2, 1 / 6, -1 / 24, 1 / 120, -1 / 720, 1 / 5040, -1 / 40320])
        for order, result in enumerate((value, slope, curve)):
            result[small] = series.deriv(order)(z[small])
    return value, slope, curve


@elementwise
def squared_excess(x: Floats) -> Taylor:
    """x² where x is positive, else 0."""
    excess = np.maximum(x, 0)
    return excess * excess, 2 * excess, 2 * np.sign(excess)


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
