"""Recording.

A tape holds *atoms*: the number 1, the unknowns, the data, and the results of nonlinear steps. An expression is a
sparse matrix of weights on those atoms, so sums, indexing and scaling cost nothing when the tape is replayed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.calculus.givens import Givens

Indices: TypeAlias = np.typing.NDArray[np.integer[Any]]
Hashes: TypeAlias = np.typing.NDArray[np.uint64]
# Gives the value, and the first and second derivatives in its first argument. Further arguments are data.
Function: TypeAlias = Callable[..., tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Step:
    function: Function | None  # None is the product of two arguments
    arguments: list[Expr]
    picks: list[Ints]  # for each atom, its element of each argument; many atoms may share one
    atoms: Ints


@dataclass
class Tape:
    size: int = 1
    steps: list[Step] = field(default_factory=list)
    unknown_atoms: list[int] = field(default_factory=list)
    data_atoms: list[int] = field(default_factory=list)
    givens: Givens | None = None

    def unknowns(self, count: int) -> Expr:
        self.unknown_atoms += range(self.size, self.size + count)
        return self.select(self.allocate(count))

    def data(self, count: int) -> Expr:
        self.data_atoms += range(self.size, self.size + count)
        return self.select(self.allocate(count))

    def constant(self, values: Floats) -> Expr:
        return self.select(np.zeros(len(values), np.int64), np.asarray(values, float))

    def given(self, source: Callable[[], Floats]) -> Expr:
        """Constants; but on a tape with `givens` they are not folded, and can be changed later."""
        if self.givens is None:
            return self.constant(source())
        atoms = self.allocate(len(source()))
        self.givens.atoms += atoms.tolist()
        self.givens.sources.append(source)
        return self.select(atoms)

    def allocate(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)

    def select(self, atoms: Ints, weights: Floats | None = None) -> Expr:
        weights = np.ones(len(atoms)) if weights is None else weights
        return Expr(self, np.arange(len(atoms) + 1), atoms, weights)._without_zeros()


class Expr:
    """A vector of values that depend on a tape's unknowns and data. It holds the rows of a sparse matrix."""

    __array_ufunc__ = None  # so that array * Expr comes here

    def __init__(self, tape: Tape, starts: Indices, atoms: Indices, values: Floats) -> None:
        self.tape, self.starts, self.atoms, self.values = tape, starts, atoms, values

    @classmethod
    def of(cls, tape: Tape, weights: Any) -> Expr:
        return cls(tape, weights.indptr, weights.indices, weights.data)

    @property
    def weights(self) -> Sparse:
        return sparse.csr_array((self.values, self.atoms, self.starts), shape=(len(self), self.tape.size))

    @cached_property
    def is_constant(self) -> Mask:
        varying = np.concatenate([[0], np.cumsum(self.atoms > 0)])[self.starts]
        return np.asarray(varying[1:] == varying[:-1])

    @property
    def constant_part(self) -> Floats:
        ones, part = np.flatnonzero(self.atoms == 0), np.zeros(len(self))
        part[np.searchsorted(self.starts, ones, side="right") - 1] = self.values[ones]
        return part

    def equals(self, number: float) -> Mask:
        """Which elements are this number whatever the unknowns."""
        return np.asarray(self.is_constant & (self.constant_part == number))

    def combine(self, matrix: Sparse) -> Expr:
        return Expr.of(self.tape, matrix @ self.weights)

    def sum_by(self, labels: Ints, count: int) -> Expr:
        """Add each element to the one of `count` results that its label names."""
        starts = np.concatenate([[0], np.cumsum(np.bincount(labels, minlength=count))])
        in_order = self if (labels[1:] >= labels[:-1]).all() else self[np.argsort(labels, kind="stable")]
        gathered = Expr(self.tape, in_order.starts[starts], in_order.atoms, in_order.values)
        return gathered if (starts[1:] - starts[:-1] <= 1).all() else gathered._merged()

    def sum(self) -> Expr:
        return self.sum_by(np.zeros(len(self), np.int64), 1)

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: Ints | Mask | slice) -> Expr:
        firsts, lengths = self.starts[:-1][rows], (self.starts[1:] - self.starts[:-1])[rows]
        starts = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
        return Expr(self.tape, starts, self.atoms[entries], self.values[entries])

    def __add__(self, other: Expr | Floats | float) -> Expr:
        if not len((other := self.lift(other)).atoms):
            return self
        return Expr.of(self.tape, self.weights + other.weights) if len(self.atoms) else other

    def __mul__(self, other: Expr | Floats | float) -> Expr:
        if isinstance(other, Expr):
            return _product(self, other)
        factors = other if np.ndim(other) == 0 else np.repeat(other, self.starts[1:] - self.starts[:-1])
        return Expr(self.tape, self.starts, self.atoms, self.values * factors)._without_zeros()

    def __truediv__(self, other: Expr | Floats | float) -> Expr:
        return self * (apply(_reciprocal, other) if isinstance(other, Expr) else 1 / other)

    def __neg__(self) -> Expr:
        return self * -1.0

    def __sub__(self, other: Expr | Floats | float) -> Expr:
        return self + -other

    def __rsub__(self, other: Floats | float) -> Expr:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def lift(self, other: Expr | Floats | float) -> Expr:
        return other if isinstance(other, Expr) else self.tape.constant(np.broadcast_to(other, len(self)))

    def _merged(self) -> Expr:
        """With each atom once in an element, and in order."""
        weights = self.weights.copy()
        weights.sum_duplicates()
        return Expr.of(self.tape, weights)._without_zeros()

    def _without_zeros(self) -> Expr:
        if (kept := self.values != 0).all():
            return self
        starts = np.concatenate([[0], np.cumsum(kept)])[self.starts]
        return Expr(self.tape, starts, self.atoms[kept], self.values[kept])


def concatenate(parts: Sequence[Expr]) -> Expr:
    offsets = np.cumsum([0, *(len(part.atoms) for part in parts)])
    starts = np.concatenate(
        [*(it.starts[:-1] + offset for it, offset in zip(parts, offsets, strict=False)), offsets[-1:]]
    )
    atoms, values = np.concatenate([it.atoms for it in parts]), np.concatenate([it.values for it in parts])
    return Expr(parts[0].tape, starts, atoms, values)


def total(parts: Iterable[Expr]) -> Expr:
    return reduce(add, parts)


def apply(function: Function, *arguments: Expr) -> Expr:
    """An elementwise function. Constant elements are worked out now and never reach the tape."""
    known = np.logical_and.reduce([argument.is_constant for argument in arguments])
    values, rows = np.zeros(len(known)), np.flatnonzero(~known)
    with np.errstate(all="ignore"):
        values[known] = function(*(argument.constant_part[known] for argument in arguments))[0]
    atoms = np.zeros(len(known), np.int64)
    atoms[rows] = _record(function, arguments, [rows] * len(arguments))
    return arguments[0].tape.select(atoms, np.where(known, values, 1))


def sums_of_products(a: Expr, i: Ints, b: Expr, j: Ints, labels: Ints, count: int) -> Expr:
    """Add each a[i] · b[j] to the one of `count` results that its label names."""
    by_b = b.is_constant[j]
    by_a = a.is_constant[i] & ~by_b
    neither, parts = ~by_a & ~by_b, []
    for known, x, picks, factor, factor_picks in ((by_b, a, i, b, j), (by_a, b, j, a, i)):
        if known.any():
            parts.append((x[picks[known]] * factor.constant_part[factor_picks[known]]).sum_by(labels[known], count))
    if neither.any() or not parts:
        atoms = _record(None, (a, b), (i[neither], j[neither]))
        parts.append(a.tape.select(atoms).sum_by(labels[neither], count))
    return total(parts)


def inner(few: Expr, many: Expr) -> Expr:
    """Parts that add up to Σ few · many, with one product for each distinct element of the first."""
    firsts, number = alike([few])
    return few[firsts] * many.sum_by(number, len(firsts))


def alike(expressions: Sequence[Expr]) -> tuple[Ints, Ints]:
    """Number the positions at which all these vectors are equal. Gives each one's first position, and all numbers."""
    return _number(_scramble_together([_fingerprints(expression) for expression in expressions]))


def _fingerprints(expression: Expr) -> Hashes:
    """A hash of each element's atoms and of the exact bits of their weights."""
    mixed = _scramble(_scramble(expression.atoms.astype(np.uint64) + np.uint64(1)) ^ expression.values.view(np.uint64))
    running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(mixed)])
    return np.diff(running[expression.starts])


def _product(a: Expr, b: Expr) -> Expr:
    if b.is_constant.all():
        return a * b.constant_part
    if a.is_constant.all():
        return b * a.constant_part
    rows = np.arange(len(a))
    return sums_of_products(a, rows, b, rows, rows, len(a))


def _record(function: Function | None, arguments: Sequence[Expr], picks: Sequence[Ints]) -> Ints:
    """Put the function of the picked elements on the tape, equal ones only once, and give their atoms."""
    if not len(picks[0]):
        return picks[0]
    tape = arguments[0].tape
    firsts, number = _number(_scramble_together([_fingerprints(x)[at] for x, at in zip(arguments, picks, strict=True)]))
    tape.steps.append(Step(function, list(arguments), [at[firsts] for at in picks], tape.allocate(len(firsts))))
    return tape.steps[-1].atoms[number]


def _number(hashes: Hashes) -> tuple[Ints, Ints]:
    """In the order in which they first appear."""
    number = pd.factorize(hashes)[0].astype(np.int64)
    return np.flatnonzero(np.diff(np.maximum.accumulate(number), prepend=-1)), number


def _scramble_together(parts: Sequence[Hashes]) -> Hashes:
    return reduce(lambda so_far, part: _scramble(so_far) + part, parts)


def _scramble(bits: Hashes) -> Hashes:
    for odd in (0x9E3779B97F4A7C15, 0xD6E8FEB86659FD93, 0x9E3779B97F4A7C15):
        bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(odd)
    return bits ^ (bits >> np.uint64(32))


def _reciprocal(x: Floats) -> tuple[Floats, Floats, Floats]:
    inverse = 1 / x
    slope = -inverse * inverse
    return inverse, slope, -2 * slope * inverse
