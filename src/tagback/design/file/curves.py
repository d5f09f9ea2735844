"""The curves that multiply a true value: selectivity, and Lorenzen's mortality."""

from collections.abc import Mapping

import numpy as np

from tagback.design.file.plan import MODIFIABLE, Plan
from tagback.errors import InputError, refuse_unknown
from tagback.study.formula import parse_formula
from tagback.study.growth import LENGTH
from tagback.study.terms import Factor, Modifier, quoted
from tagback.tables import label_key


def parse_curves(plan: Plan, fisheries: list[str], *, grows: bool) -> dict[str, tuple[Modifier, ...]]:
    """Each parameter's curves, as the terms of a formula. A table gives each fishery its own."""
    curves = {}
    for name in MODIFIABLE:
        key = f"{name}_curve"
        if key not in plan.settings:
            continue
        given, where = plan.settings[key], plan.where(key)
        if name not in plan.settings:
            raise InputError(f"{where}: would have no effect, because [truth] has no {name}.")
        texts: dict[str | None, object] = {None: given}
        if isinstance(given, Mapping) and given:
            refuse_unknown(map(label_key, given), [*map(label_key, fisheries)], where, "fishery")
            texts = {label_key(fishery): text for fishery, text in given.items()}
        curves[name] = tuple(
            Modifier(factor, (), fishery) for fishery, text in texts.items() for factor in _factors(text, where)
        )
        if not grows and any(curve.factor.column == LENGTH for curve in curves[name]):
            raise InputError(f"{where}: needs growth in [programme], as in {{ linf = 620, k = 0.25 }}.")
    return curves


def with_numbers(function: str, column: str, *numbers: float) -> str:
    """A formula's term, with every digit and no exponent."""
    digits = [np.format_float_positional(number, trim="-") for number in numbers]
    return f"{function}({quoted(column)}, {', '.join(digits)})"


def _factors(text: object, where: str) -> list[Factor]:
    if isinstance(text, str):
        formula = parse_formula(text, where)
        known = [curve.factor for curve in formula.curves if curve.factor.numbers]
        if known and known == formula.every_factor:
            return known
    raise InputError(
        f'{where}: must be a curve with its numbers, such as "logistic(length, 400, 450)", "dome(length, 500, 80)" or '
        f'"lorenzen(length, 500)"; not {text!r}.'
    )
