"""What a formula is made of."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

Kind: TypeAlias = Literal[
    "category", "blocks", "linear", "log", "spline", "proportional", "logistic", "dome", "lorenzen", "random", "walk"
]
LABELS, TRENDS = ("category", "blocks"), ("linear", "log", "spline")
CURVES, RANDOM = ("logistic", "dome", "lorenzen"), ("random", "walk")


@dataclass(frozen=True, order=True)
class Factor:
    column: str
    kind: Kind = "category"
    numbers: tuple[float, ...] = ()  # those in its brackets, such as the starts of blocks
    crossed: tuple[str, ...] = ()  # the further columns in the brackets of a random effect

    def __str__(self) -> str:
        inside = ", ".join([":".join(map(quoted, (self.column, *self.crossed))), *(f"{it:g}" for it in self.numbers)])
        return inside if self.kind == "category" else f"{self.kind}({inside})"


Term: TypeAlias = frozenset[Factor]
INTERCEPT: Term = frozenset()


@dataclass(frozen=True)
class Modifier:
    """A curve or a random effect. It acts on what the other terms give, and each level of `by` has its own."""

    factor: Factor
    by: tuple[Factor, ...]

    @property
    def columns(self) -> list[str]:
        return [self.factor.column, *self.factor.crossed, *(it.column for it in self.by)]

    def __str__(self) -> str:
        return ":".join(map(str, (self.factor, *self.by)))


@dataclass(frozen=True)
class Formula:
    text: str
    terms: tuple[Term, ...]
    proportional: str | None = None  # a covariate that multiplies the whole
    curves: tuple[Modifier, ...] = ()
    random: tuple[Modifier, ...] = ()

    @property
    def factors(self) -> list[Factor]:
        """Of the `terms`."""
        return sorted(frozenset().union(*self.terms))

    @property
    def every_factor(self) -> list[Factor]:
        modifiers = [it for modifier in (*self.curves, *self.random) for it in (modifier.factor, *modifier.by)]
        crossed = [replace(it, column=name) for it in modifiers for name in it.crossed]
        scale = [Factor(self.proportional, "proportional")] if self.proportional else []
        return [*self.factors, *scale, *modifiers, *crossed]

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
        """With these columns in place of the word `step` in its random effects."""

        def spelt_out(factor: Factor) -> Factor:
            names = [name for it in (factor.column, *factor.crossed) for name in (step if it == "step" else [it])]
            first, *others = dict.fromkeys(names)
            return replace(factor, column=first, crossed=tuple(others))

        return replace(self, random=tuple(replace(it, factor=spelt_out(it.factor)) for it in self.random))


def quoted(column: str) -> str:
    """A column's name as a formula must spell it."""
    return column if column.isidentifier() else f"`{column}`"
