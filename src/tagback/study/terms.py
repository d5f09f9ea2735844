"""The parts of a parsed formula.

As in R, a formula is a sum of terms, and a term is an interaction of factors: `age + year:fishery` has two terms and
three factors. Curves and random effects are kept apart from the terms, as modifiers.
"""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

Kind: TypeAlias = Literal[
    "category", "blocks", "linear", "log", "spline", "proportional", "logistic", "dome", "lorenzen", "random", "walk"
]
LABELS = ("category", "blocks")  # the kinds that have a coefficient for each level
TRENDS = ("linear", "log", "spline")  # the kinds that take their column as a number
CURVES = ("logistic", "dome", "lorenzen")  # the kinds that multiply what the terms give
RANDOM = ("random", "walk")  # the kinds of random effect


@dataclass(frozen=True, order=True)
class Factor:
    """One use of a column in a formula, such as `year` or `blocks(age, 1, 4)`."""

    column: str
    kind: Kind = "category"
    numbers: tuple[float, ...] = ()  # the numbers in its brackets, such as the starts of blocks
    crossed: tuple[str, ...] = ()  # the further columns in the brackets of a random effect

    def __str__(self) -> str:
        columns = ":".join(map(quoted, (self.column, *self.crossed)))
        arguments = ", ".join([columns, *(f"{number:g}" for number in self.numbers)])
        return arguments if self.kind == "category" else f"{self.kind}({arguments})"


Term: TypeAlias = frozenset[Factor]
INTERCEPT: Term = frozenset()


@dataclass(frozen=True)
class Modifier:
    """A curve or a random effect. It acts on what the other terms give, and each level of `by` has its own."""

    factor: Factor
    by: tuple[Factor, ...]
    fishery: str | None = None  # the only one on which it acts, as a curve of a design's truth may

    @property
    def columns(self) -> list[str]:
        return [self.factor.column, *self.factor.crossed, *(factor.column for factor in self.by)]

    def __str__(self) -> str:
        return ":".join(map(str, (self.factor, *self.by)))


@dataclass(frozen=True)
class Formula:
    """A parameter's formula, as it was written and in its parts."""

    text: str
    terms: tuple[Term, ...]
    proportional: str | None = None  # a covariate that multiplies the whole
    curves: tuple[Modifier, ...] = ()
    random: tuple[Modifier, ...] = ()

    @property
    def factors(self) -> list[Factor]:
        """The factors of the `terms`, sorted."""
        return sorted(frozenset().union(*self.terms))

    @property
    def every_factor(self) -> list[Factor]:
        """A factor for each use of a column, whether in a term, in a modifier or as the proportional covariate."""
        proportional = [Factor(self.proportional, "proportional")] if self.proportional else []
        of_modifiers: list[Factor] = []
        for modifier in (*self.curves, *self.random):
            of_modifiers += [modifier.factor, *modifier.by]
        crossed = [replace(factor, column=name) for factor in of_modifiers for name in factor.crossed]
        return [*self.factors, *proportional, *of_modifiers, *crossed]

    @property
    def is_plain(self) -> bool:
        """Whether its `terms` are all that it has."""
        return not (self.proportional or self.curves or self.random)

    @property
    def has_trend(self) -> bool:
        return any(factor.kind in TRENDS for factor in self.factors)

    @property
    def is_straight(self) -> bool:
        """Whether it is a straight line, or several, and nothing else."""
        kinds = {factor.kind for factor in self.factors} - set(LABELS)
        return kinds == {"linear"} and self.is_crossed and not self.random

    @property
    def is_crossed(self) -> bool:
        """Whether one term holds every factor, so that no effects are added to each other."""
        return frozenset(self.factors) in self.terms

    def with_steps(self, step: list[str]) -> Self:
        """The formula, with the columns that name a step in place of the word `step` in its random effects."""

        def spelt_out(factor: Factor) -> Factor:
            names = []
            for name in (factor.column, *factor.crossed):
                names += step if name == "step" else [name]
            first, *others = dict.fromkeys(names)
            return replace(factor, column=first, crossed=tuple(others))

        random = tuple(replace(effect, factor=spelt_out(effect.factor)) for effect in self.random)
        return replace(self, random=random)


def quoted(column: str) -> str:
    """A column's name as a formula must spell it."""
    return column if column.isidentifier() else f"`{column}`"
