"""The true values on a model's tape. They enter as givens, so that they can change without recording it again."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.calculus import Expr, Tape
from tagback.design.evaluation.effects import Effects
from tagback.design.file.shape import is_special
from tagback.design.file.truth import Truth
from tagback.errors import InputError
from tagback.model.coefficients import from_link, to_link
from tagback.model.where import distinct
from tagback.study.quantities import PARAMETERS


class TrueValues:
    def __init__(self, truth: Truth) -> None:
        self.effects = {name: Effects(name, it) for name, it in truth.variations.items()}
        self.take(truth)

    def take(self, truth: Truth) -> None:
        """Another truth of the same shape."""
        self.truth, self.numbers = truth, {name: it.numbers for name, it in truth.values.items()}
        for name, nudge in truth.plan.nudges.items():
            stated = self.numbers[name]
            self.numbers[name] = np.where(is_special(name, stated), stated, _moved(name, stated, nudge))

    def which(self, name: str, places: pd.DataFrame) -> Ints:
        return self.truth.values[name].which(places) if name in self.truth.values else np.full(len(places), -1)

    def find(self, name: str, places: pd.DataFrame) -> Floats:
        """The stated value at each place; else the default, or NaN."""
        default = PARAMETERS[name].default
        found = np.append(self.numbers.get(name, []), np.nan)[self.which(name, places)]
        return found if default is None else np.where(np.isnan(found), default, found)

    def levels(self, name: str, places: pd.DataFrame) -> Ints:
        """Of the random effect on each place."""
        return self.effects[name].levels(places) if name in self.effects else np.zeros(len(places), np.int64)

    def at(self, name: str, places: pd.DataFrame, tape: Tape, *, random: bool) -> Expr:
        """A value that belongs to the plan's shape, such as 0, stays a constant."""
        which, stated = self.which(name, places), self.find(name, places)
        effects = self.effects.get(name) if random else None
        on_link = np.isfinite(to_link(PARAMETERS[name].link, stated))
        rows = np.flatnonzero((which >= 0) & (on_link if effects else ~is_special(name, stated) & ~np.isnan(stated)))
        level = self.levels(name, places)[rows] if effects else 0 * rows
        firsts, number = distinct([which[rows], level], len(rows))
        picked, level = which[rows][firsts], level[firsts]

        def source() -> Floats:
            values = self.numbers[name][picked]
            return _moved(name, values[:, None], effects.drawn[level]) if effects and effects.is_drawn else values

        stated[rows] = 0
        return tape.given(source)[number].sum_by(rows, len(places)) + stated if len(rows) else tape.constant(stated)


@dataclass(frozen=True)
class Known:
    """One true value as a model asks for it. A fitted model knows the stated value, and not the random effects."""

    values: TrueValues
    name: str
    random: bool = False
    spelt_out: tuple[str, ...] = ()  # columns by which it is listed, even if it does not depend on them

    def setting(self, places: pd.DataFrame) -> float | dict[str, Any]:
        name, truth, default = self.name, self.values.truth, PARAMETERS[self.name].default
        if name not in truth.values:
            if default is None:
                raise InputError(f"{truth.plan.file}[model] {name}: is to be the truth, but [truth] has no {name}.")
            return default
        values, spelt_out = truth.values[name].require(places, default), self.spelt_out
        if self.random and name in truth.variations:
            self.values.levels(name, places)  # refuses a column that the places lack
            spelt_out += truth.variations[name].columns
        if not spelt_out and (values == values[0]).all():
            return float(values[0])
        columns = [it for it in places if it in (*truth.values[name].columns, *spelt_out)]
        rows = places[columns].assign(value=values)[bool(spelt_out) | (values != default)].drop_duplicates()
        entries = rows.astype(object).to_dict("records")
        return {"fixed": [{key: cell for key, cell in entry.items() if pd.notna(cell)} for entry in entries]}

    def at(self, places: pd.DataFrame, tape: Tape) -> Expr:
        return self.values.at(self.name, places, tape, random=self.random)


def _moved(name: str, values: Floats, by: Floats | float) -> Floats:
    link = PARAMETERS[name].link
    return from_link(link, to_link(link, values) + by)
