"""The tape, and the vectors that record their arithmetic on it.

A tape holds *variables*: the number 1, the unknowns, the inputs, and the results of nonlinear operations. An expression
is a vector of linear combinations of those variables, kept as the rows of a sparse matrix. So sums, indexing and
scaling cost nothing when the tape is replayed.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import add
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask, Sparse
from tagback.autodiff.hashing import Hashes, Indices, number_distinct, row_hashes
from tagback.autodiff.inputs import RecordedInput

# Gives the value, and the first and second derivatives in its first argument. Further arguments are data.
Function: TypeAlias = Callable[..., tuple[Floats, Floats, Floats]]


@dataclass(frozen=True)
class Operation:
    """One nonlinear function, applied elementwise to make new variables."""

    function: Function | None  # None is the product of two arguments
    arguments: list[Expr]
    elements: list[Ints]  # for each argument, the element that each new variable takes; many may share one
    variables: Ints


@dataclass
class Tape:
    """The record of a calculation. Variable 0 is the number 1."""

    changeable: Collection[str] = ()  # the names for which `constant_or_input` makes an input
    size: int = 1
    operations: list[Operation] = field(default_factory=list)
    unknown_variables: list[int] = field(default_factory=list)
    inputs: list[RecordedInput] = field(default_factory=list)

    @property
    def unknown_count(self) -> int:
        return len(self.unknown_variables)

    def unknowns(self, count: int) -> Expr:
        """New variables in which derivatives are taken."""
        variables = self.allocate(count)
        self.unknown_variables += variables.tolist()
        return self.select(variables)

    def input(self, name: str, default: Floats) -> Expr:
        """Numbers for which other values can be given, by name, each time that the tape is replayed."""
        self.inputs.append(RecordedInput(name, self.allocate(len(default)), np.asarray(default, float)))
        return self.select(self.inputs[-1].variables)

    def constant(self, values: Floats) -> Expr:
        return self.select(np.zeros(len(values), np.int64), np.asarray(values, float))

    def constant_or_input(self, name: str, values: Floats) -> Expr:
        """An input if the name is `changeable`. Otherwise constants, which make the tape shorter."""
        return self.input(name, values) if name in self.changeable else self.constant(values)

    def allocate(self, count: int) -> Ints:
        self.size += count
        return np.arange(self.size - count, self.size)

    def select(self, variables: Ints, weights: Floats | None = None) -> Expr:
        """A vector of these variables, each times its weight."""
        weights = np.ones(len(variables)) if weights is None else weights
        return Expr(self, np.arange(len(variables) + 1), variables, weights)._without_zeros()


class Expr:
    """A vector of values that depend on a tape's unknowns and inputs.

    Element i is the sum of `weights` times `variables` over the entries from starts[i] to starts[i + 1].
    """

    __array_ufunc__ = None  # so that array * Expr comes here

    def __init__(self, tape: Tape, starts: Indices, variables: Indices, weights: Floats) -> None:
        self.tape, self.weights = tape, weights
        self.starts: Indices = starts.astype(np.int32, copy=False)
        self.variables: Indices = variables.astype(np.int32, copy=False)

    @classmethod
    def from_matrix(cls, tape: Tape, matrix: Any) -> Expr:
        return cls(tape, matrix.indptr, matrix.indices, matrix.data)

    @property
    def matrix(self) -> Sparse:
        return sparse.csr_array((self.weights, self.variables, self.starts), shape=(len(self), self.tape.size))

    @property
    def hashes(self) -> Hashes:
        return row_hashes(self.starts, self.variables, self.weights)

    @cached_property
    def is_constant(self) -> Mask:
        varying_so_far = np.concatenate([[0], np.cumsum(self.variables > 0)])[self.starts]
        return np.asarray(varying_so_far[1:] == varying_so_far[:-1])

    @property
    def constant_part(self) -> Floats:
        entries = np.flatnonzero(self.variables == 0)
        part = np.zeros(len(self))
        part[np.searchsorted(self.starts, entries, side="right") - 1] = self.weights[entries]
        return part

    def equals(self, number: float) -> Mask:
        """Which elements are this number, whatever the unknowns and inputs."""
        return np.asarray(self.is_constant & (self.constant_part == number))

    def combine(self, matrix: Sparse) -> Expr:
        """matrix @ self."""
        return Expr.from_matrix(self.tape, matrix @ self.matrix)

    def sum_by(self, labels: Ints, count: int) -> Expr:
        """Add each element to the one of `count` results that its label names."""
        starts = np.concatenate([[0], np.cumsum(np.bincount(labels, minlength=count))])
        in_order = self if (labels[1:] >= labels[:-1]).all() else self[np.argsort(labels, kind="stable")]
        sums = Expr(self.tape, in_order.starts[starts], in_order.variables, in_order.weights)
        return sums if (starts[1:] - starts[:-1] <= 1).all() else sums._with_like_terms_collected()

    def sum(self) -> Expr:
        return self.sum_by(np.zeros(len(self), np.int64), 1)

    def placed_at(self, mask: Mask) -> Expr:
        """A vector as long as the mask, with these elements where it is true and 0 elsewhere."""
        return self.sum_by(np.flatnonzero(mask), len(mask))

    def repeated(self, count: int) -> Expr:
        """The first element, so many times."""
        return self[np.zeros(count, np.int64)]

    def lift(self, other: Expr | Floats | float) -> Expr:
        """A number or an array as an expression of this length, on this tape."""
        return other if isinstance(other, Expr) else self.tape.constant(np.broadcast_to(other, len(self)))

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, rows: Ints | Mask | slice) -> Expr:
        firsts = self.starts[:-1][rows]
        lengths = self.starts[1:][rows] - firsts
        starts = np.concatenate([[0], np.cumsum(lengths)])
        entries = np.repeat(firsts - starts[:-1], lengths) + np.arange(starts[-1])
        return Expr(self.tape, starts, self.variables[entries], self.weights[entries])

    def __add__(self, other: Expr | Floats | float) -> Expr:
        other = self.lift(other)
        if not len(other.variables):
            return self
        if not len(self.variables):
            return other
        return Expr.from_matrix(self.tape, self.matrix + other.matrix)

    def __mul__(self, other: Expr | Floats | float) -> Expr:
        if isinstance(other, Expr):
            return _product(self, other)
        factors = other if np.ndim(other) == 0 else np.repeat(other, self.starts[1:] - self.starts[:-1])
        return Expr(self.tape, self.starts, self.variables, self.weights * factors)._without_zeros()

    def __truediv__(self, other: Expr | Floats | float) -> Expr:
        return self * (apply(_reciprocal, other) if isinstance(other, Expr) else 1 / other)

    def __rtruediv__(self, other: Floats | float) -> Expr:
        return self.lift(other) / self

    def __neg__(self) -> Expr:
        return self * -1.0

    def __sub__(self, other: Expr | Floats | float) -> Expr:
        return self + -other

    def __rsub__(self, other: Floats | float) -> Expr:
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__

    def _with_like_terms_collected(self) -> Expr:
        matrix = self.matrix.copy()
        matrix.sum_duplicates()
        return Expr.from_matrix(self.tape, matrix)._without_zeros()

    def _without_zeros(self) -> Expr:
        kept = self.weights != 0
        if kept.all():
            return self
        starts = np.concatenate([[0], np.cumsum(kept)])[self.starts]
        return Expr(self.tape, starts, self.variables[kept], self.weights[kept])


def concatenate(parts: Sequence[Expr]) -> Expr:
    offsets = np.cumsum([0, *(len(part.variables) for part in parts)])
    starts = [part.starts[:-1] + offset for part, offset in zip(parts, offsets[:-1], strict=True)]
    variables = np.concatenate([part.variables for part in parts])
    weights = np.concatenate([part.weights for part in parts])
    return Expr(parts[0].tape, np.concatenate([*starts, offsets[-1:]]), variables, weights)


def total(parts: Iterable[Expr]) -> Expr:
    """The elementwise sum of several vectors."""
    return reduce(add, parts)


def apply(function: Function, *arguments: Expr) -> Expr:
    """An elementwise function. Constant elements are worked out now and never reach the tape."""
    constant = np.logical_and.reduce([argument.is_constant for argument in arguments])
    weights = np.ones(len(constant))
    with np.errstate(all="ignore"):
        weights[constant] = function(*(argument.constant_part[constant] for argument in arguments))[0]
    varying = np.flatnonzero(~constant)
    variables = np.zeros(len(constant), np.int64)
    variables[varying] = _record(function, arguments, [varying] * len(arguments))
    return arguments[0].tape.select(variables, weights)


def sums_of_products(a: Expr, i: Ints, b: Expr, j: Ints, labels: Ints, count: int) -> Expr:
    """Add each a[i] · b[j] to the one of `count` results that its label names."""
    b_is_constant = b.is_constant[j]
    a_is_constant = a.is_constant[i] & ~b_is_constant
    both_vary = ~a_is_constant & ~b_is_constant
    parts = []
    if b_is_constant.any():
        products = a[i[b_is_constant]] * b.constant_part[j[b_is_constant]]
        parts.append(products.sum_by(labels[b_is_constant], count))
    if a_is_constant.any():
        products = b[j[a_is_constant]] * a.constant_part[i[a_is_constant]]
        parts.append(products.sum_by(labels[a_is_constant], count))
    if both_vary.any() or not parts:
        products = a.tape.select(_record(None, (a, b), (i[both_vary], j[both_vary])))
        parts.append(products.sum_by(labels[both_vary], count))
    return total(parts)


def inner(few: Expr, many: Expr) -> Expr:
    """Parts that add up to the inner product Σ few · many, with one product for each distinct element of `few`."""
    firsts, number = distinct_elements([few])
    return few[firsts] * many.sum_by(number, len(firsts))


def distinct_elements(expressions: Sequence[Expr]) -> tuple[Ints, Ints]:
    """Number the positions, giving one number to those at which each of these vectors has equal elements.

    Returns the first position with each number, and the number at every position.
    """
    return number_distinct([expression.hashes for expression in expressions])


def _product(a: Expr, b: Expr) -> Expr:
    if b.is_constant.all():
        return a * b.constant_part
    if a.is_constant.all():
        return b * a.constant_part
    rows = np.arange(len(a))
    return sums_of_products(a, rows, b, rows, rows, len(a))


def _record(function: Function | None, arguments: Sequence[Expr], elements: Sequence[Ints]) -> Ints:
    """Put the function of these elements on the tape, equal ones only once, and return the results' variables."""
    if not len(elements[0]):
        return elements[0]
    tape = arguments[0].tape
    firsts, number = number_distinct([x.hashes[rows] for x, rows in zip(arguments, elements, strict=True)])
    variables = tape.allocate(len(firsts))
    tape.operations.append(Operation(function, list(arguments), [rows[firsts] for rows in elements], variables))
    return variables[number]


def _reciprocal(x: Floats) -> tuple[Floats, Floats, Floats]:
    inverse = 1 / x
    slope = -inverse * inverse
    return inverse, slope, -2 * slope * inverse
