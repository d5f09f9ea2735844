"""How a model treated each of its parameters, as data for the reports and as one line for people."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Literal, Self, TypeAlias

from tagback.study.formula import parse_formula
from tagback.study.terms import TRENDS, Factor, Modifier

DESCRIPTIONS_KEY = "parameter_descriptions"  # in each model's entry in a result's settings
Fixed: TypeAlias = Literal["no", "partly", "wholly"]


@dataclass(frozen=True)
class TermDescription:
    """A trend, a curve or a random effect in a formula."""

    function: str  # such as "spline"
    column: str
    numbers: list[float]  # those in its brackets
    text: str  # such as "logistic(length):fishery"


@dataclass(frozen=True, kw_only=True)
class ParameterDescription:
    """One parameter of one model. The fields are keys of result.json, so they cannot be renamed."""

    formula: str | None  # as written, or the default; None if the parameter is wholly fixed
    link: str | None = None  # None where the choice would not affect the fit
    fixed: Fixed = "no"
    fixed_value: float | None = None  # if it is wholly fixed, and at one value
    bounded: bool = False  # whether the study sets bounds on it
    external_estimate: float | None = None
    external_se: float | None = None
    movement_timing: str | None = None  # of movement only
    columns: list[str] = field(default_factory=list)  # all that the formula names
    block_starts: dict[str, list[float]] = field(default_factory=dict)  # by column, in rising order
    trends: list[TermDescription] = field(default_factory=list)
    curves: list[TermDescription] = field(default_factory=list)
    random_effects: list[TermDescription] = field(default_factory=list)

    @classmethod
    def from_formula(cls, text: str, *, fixed: Fixed = "no", **other_fields: Any) -> Self:
        """A description whose terms are those of a formula. Only its curves act on a wholly fixed parameter."""
        formula = parse_formula(text, "a result's settings")
        if fixed == "wholly":
            factors = [factor for curve in formula.curves for factor in (curve.factor, *curve.by)]
        else:
            # Those of the terms come first, so that the trends keep the order in which they were written.
            factors = [factor for term in formula.terms for factor in sorted(term)] + formula.every_factor
        factors = list(dict.fromkeys(factors))
        return cls(
            formula=None if fixed == "wholly" else text,
            fixed=fixed,
            columns=list(dict.fromkeys(factor.column for factor in factors)),
            block_starts=_block_starts(factors),
            trends=[_describe_term(factor) for factor in factors if factor.kind in TRENDS],
            curves=[_describe_term(curve) for curve in formula.curves],
            random_effects=[_describe_term(effect) for effect in formula.random],
            **other_fields,
        )

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> Self:
        """The inverse of `dataclasses.asdict`. Keys that a later release has added are passed over."""
        values = _fields_of(cls, stored)
        for key in ("trends", "curves", "random_effects"):
            values[key] = [TermDescription(**_fields_of(TermDescription, term)) for term in values[key]]
        return cls(**values)

    @property
    def is_plain_constant(self) -> bool:
        """Whether the formula is "constant", and no fixed value or bound qualifies it."""
        return self.formula == "constant" and self.fixed == "no" and not self.bounded

    @property
    def sentence(self) -> str:
        """Such as "year + age, log link, bounded", or "fixed at 0.3, times lorenzen(length, 500)"."""
        if self.formula is None:
            fixed = "fixed" if self.fixed_value is None else f"fixed at {self.fixed_value:g}"
            return ", ".join([fixed, *(f"times {curve.text}" for curve in self.curves)])
        sentence = self.formula
        if self.link:
            sentence += f", {self.link} link"
        if self.fixed == "partly":
            sentence += ", partly fixed"
        if self.bounded:
            sentence += ", bounded"
        if self.movement_timing == "continuous":
            sentence += "; yearly rate, continuous"
        elif self.movement_timing:
            sentence += f"; probability at the {self.movement_timing} of each step"
        return sentence


def parameter_descriptions(model_settings: Mapping[str, Any]) -> dict[str, ParameterDescription]:
    """The description of each parameter, from one model's entry in a result's settings."""
    return {name: ParameterDescription.from_json(stored) for name, stored in model_settings[DESCRIPTIONS_KEY].items()}


def _block_starts(factors: list[Factor]) -> dict[str, list[float]]:
    """Two sets of blocks in one column cut it at the starts of both."""
    starts: dict[str, set[float]] = {}
    for factor in factors:
        if factor.kind == "blocks":
            starts.setdefault(factor.column, set()).update(factor.numbers)
    return {column: sorted(numbers) for column, numbers in starts.items()}


def _describe_term(term: Factor | Modifier) -> TermDescription:
    factor = term.factor if isinstance(term, Modifier) else term
    return TermDescription(factor.kind, factor.column, list(factor.numbers), str(term))


def _fields_of(dataclass_type: Any, stored: Mapping[str, Any]) -> dict[str, Any]:
    return {declared.name: stored[declared.name] for declared in fields(dataclass_type)}
