"""The curves that multiply a true value: selectivity, and Lorenzen's mortality."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Mask
from tagback.calculus import Tape
from tagback.design.file.plan import MODIFIABLE, Plan
from tagback.errors import InputError, refuse_unknown
from tagback.model.curves import height, known_shape, lorenzen
from tagback.study.formula import parse_formula
from tagback.study.parameter import label_keys
from tagback.study.terms import Factor, quoted
from tagback.tables import label_key


@dataclass(frozen=True)
class TrueCurve:
    where: str
    fishery: str | None
    factor: Factor  # with its numbers

    @property
    def text(self) -> str:
        return with_numbers(self.factor.kind, self.factor.column, *self.factor.numbers)

    def acts_at(self, places: pd.DataFrame) -> Mask:
        if self.fishery is None:
            return np.ones(len(places), bool)
        return np.asarray(label_keys(places, "fishery") == self.fishery)

    def heights(self, places: pd.DataFrame) -> Floats:
        column = self.factor.column
        x = places[column].to_numpy(float, na_value=np.nan) if column in places else np.full(len(places), np.nan)
        if self.factor.kind == "lorenzen":
            heights = lorenzen(x, self.factor.numbers[0])
        else:
            centre, spread = (Tape().constant(np.full(len(x), it)) for it in known_shape(self.factor))
            heights = height(self.factor.kind, x, centre, spread).constant_part
        return np.where(self.acts_at(places), heights, 1)


def with_numbers(function: str, column: str, *numbers: float) -> str:
    """A formula's term, with every digit and no exponent."""
    return f"{function}({quoted(column)}, {', '.join(np.format_float_positional(it, trim='-') for it in numbers)})"


def parse_curves(plan: Plan, fisheries: list[str]) -> dict[str, list[TrueCurve]]:
    curves: dict[str, list[TrueCurve]] = {}
    for name in (name for name in MODIFIABLE if f"{name}_curve" in plan.settings):
        given, where = plan.settings[f"{name}_curve"], plan.where(f"{name}_curve")
        if name not in plan.settings:
            raise InputError(f"{where}: would have no effect, because [truth] has no {name}.")
        texts = {label_key(key): it for key, it in given.items()} if isinstance(given, Mapping) else {}
        refuse_unknown(texts, [*map(label_key, fisheries)], where, "fishery")
        each: list[tuple[str | None, object]] = [*texts.items()] or [(None, given)]
        curves[name] = [TrueCurve(where, fishery, it) for fishery, text in each for it in _factors(text, where)]
    return curves


def _factors(text: object, where: str) -> list[Factor]:
    formula = parse_formula(text, where) if isinstance(text, str) else None
    known = [it.factor for it in formula.curves if it.factor.numbers] if formula else []
    if formula and known and known == formula.every_factor:
        return known
    raise InputError(
        f'{where}: must be a curve with its numbers, such as "logistic(length, 400, 450)", "dome(length, 500, 80)" or '
        f'"lorenzen(length, 500)"; not {text!r}.'
    )
