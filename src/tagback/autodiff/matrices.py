"""Stacks of small square matrices on a tape, and their exponentials."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, log2
from typing import Self

import numpy as np

from tagback.arrays import Ints
from tagback.autodiff.expression import Expr, concatenate, sums_of_products

# Taylor's series for exp(−x), to x⁵, stays below 1 up to twice this. Within that, squaring it damps its own error.
LARGEST_SCALED_RATE = 1.6
FEWEST_SQUARINGS = 6  # which keeps that error below 1e-9


@dataclass(frozen=True)
class Matrices:
    """A stack of matrices with `size` rows and columns."""

    entries: Expr  # matrix by matrix, and row by row
    size: int

    @classmethod
    def of(cls, entries: Mapping[tuple[int, int], Expr], size: int) -> Self:
        """Build a stack from its nonzero entries, each a vector over the matrices, keyed by row and column."""
        count = len(next(iter(entries.values())))
        positions = np.concatenate([(np.arange(count) * size + row) * size + column for row, column in entries])
        return cls(concatenate(list(entries.values())).sum_by(positions, count * size * size), size)

    def __len__(self) -> int:
        return len(self.entries) // self.size**2

    def __getitem__(self, which: Ints) -> "Matrices":
        return Matrices(self.entries[(which[:, None] * self.size**2 + np.arange(self.size**2)).ravel()], self.size)

    def __add__(self, other: "Matrices | float") -> "Matrices":
        """A number stands for that multiple of the identity."""
        if isinstance(other, Matrices):
            return Matrices(self.entries + other.entries, self.size)
        return Matrices(self.entries + np.tile(other * np.eye(self.size).ravel(), len(self)), self.size)

    def __mul__(self, factor: float) -> "Matrices":
        return Matrices(self.entries * factor, self.size)

    def __matmul__(self, other: "Matrices") -> "Matrices":
        return Matrices(other.times(self.entries, np.repeat(np.arange(len(self)), self.size)), self.size)

    def entry(self, row: int, column: int) -> Expr:
        return self.entries[row * self.size + column :: self.size**2]

    def times(self, vectors: Expr, which: Ints) -> Expr:
        """Row vectors, one after another, each times one of the matrices."""
        vector, column, row = np.indices((len(which), self.size, self.size)).reshape(3, -1)
        entry = (which[vector] * self.size + row) * self.size + column
        first = vector * self.size
        return sums_of_products(vectors, first + row, self.entries, entry, first + column, len(vectors))


def exponential(A: Matrices, largest: float) -> tuple[Matrices, Matrices]:
    """E = exp(A) and W = ∫₀¹ exp(A t) dt, by scaling and squaring. A's diagonal lies between −largest and 0."""
    squarings = max(ceil(log2(max(largest, 1) / LARGEST_SCALED_RATE)), FEWEST_SQUARINGS)
    B = A * 0.5**squarings
    B2 = B @ B
    W = B2 @ (B2 * (1 / 120) + B * (1 / 24) + 1 / 6) + B * 0.5 + 1
    E = B @ W + 1
    for _ in range(squarings):
        W = W @ (E + 1) * 0.5
        E = E @ E
    return E, W


def stationary_distribution(P: Matrices) -> list[Expr]:
    """The row vector that each matrix of probabilities leaves unchanged, by Grassmann, Taksar and Heyman's method.

    It folds the last state into the others, again and again, and never subtracts.
    """
    states = range(P.size)
    p = {(a, b): P.entry(a, b) + 1e-12 for a in states for b in states if a != b}  # so that nothing divides by 0
    for last in reversed(states[1:]):
        leaving = sum((p[last, b] for b in range(1, last)), p[last, 0])
        p |= {(a, last): p[a, last] / leaving for a in range(last)}
        p |= {(a, b): p[a, b] + p[a, last] * p[last, b] for a in range(last) for b in range(last) if a != b}
    weights = [p[0, 1].lift(1)]
    for b in states[1:]:
        weights.append(sum((weights[a] * p[a, b] for a in range(1, b)), p[0, b]))
    whole = sum(weights[1:], weights[0])
    return [weight / whole for weight in weights]
