"""The true values on a model's tape. They enter as givens, so that they can change without recording it again."""

from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.calculus import Expr, Tape
from tagback.calculus.givens import Givens
from tagback.design.evaluation.effects import Effects
from tagback.design.file.curves import TrueCurve
from tagback.design.file.shape import is_special
from tagback.design.file.truth import Truth
from tagback.errors import InputError
from tagback.model.coefficients import from_link, to_link
from tagback.model.lengths import in_blocks
from tagback.model.model import Model
from tagback.model.where import distinct
from tagback.study.data import Data
from tagback.study.growth import LENGTH
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import parse_settings, why_idle

NO_UNKNOWNS = np.empty(0)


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

    def heights(self, curves: list[TrueCurve], places: pd.DataFrame) -> Floats:
        return prod((it.heights(places) for it in curves), start=np.ones(len(places)))

    def at(self, name: str, places: pd.DataFrame, tape: Tape, *, random: bool) -> Expr:
        """Before any curve. A value that belongs to the plan's shape, such as 0, stays a constant."""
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

    def setting(self, places: pd.DataFrame) -> Any:
        name, truth, default = self.name, self.values.truth, PARAMETERS[self.name].default
        if name not in truth.values:
            if default is None:
                raise InputError(f"{truth.plan.file}[model] {name}: is to be the truth, but [truth] has no {name}.")
            return default
        values, spelt_out = truth.values[name].require(places, default), self.spelt_out
        if self.random and name in truth.variations:
            self.values.levels(name, places)  # refuses a column that the places lack
            spelt_out += truth.variations[name].columns
        curves, starts = truth.curves.get(name, []), None
        if any(it.fishery for it in curves):
            if not self.random:
                raise InputError(
                    f"{truth.plan.file}[model] {name}: cannot be the truth if its curves differ by fishery."
                )
            spelt_out += ("fishery",)
            if "fishery" not in places:
                raise InputError(f"{curves[0].where}: {name} cannot vary by 'fishery' in this design.")
        if truth.grows and LENGTH in truth.values[name].columns:
            blocks = in_blocks(places.length.to_numpy(float, na_value=np.nan), truth.values[name].starts)
            places, starts, spelt_out = (
                places.assign(length=blocks),
                np.unique(blocks[~np.isnan(blocks)]),
                (*spelt_out, LENGTH),
            )
        if not spelt_out and (values == values[0]).all():
            return truth.stand_in(name, float(values[0]))
        columns = [it for it in places if it in (*truth.values[name].columns, *spelt_out)]
        rows = np.sort(distinct([*(places[it] for it in columns), values], len(places))[0])
        rows = rows[bool(spelt_out) | (values[rows] != default)]
        listed = {it: places[it].take(rows).tolist() for it in columns} | {"value": values[rows].tolist()}
        entries = [{key: it[row] for key, it in listed.items() if pd.notna(it[row])} for row in range(len(rows))]
        return truth.stand_in(name, entries, starts)

    def at(self, places: pd.DataFrame, tape: Tape) -> Expr:
        heights = self.values.heights(self.values.truth.curves.get(self.name, []), places)
        return self.values.at(self.name, places, tape, random=self.random) * heights


def true_model(values: TrueValues, data: Data, **changes: Any) -> Model:
    """The truth as a model with nothing left to estimate."""
    given = values.truth.settings | changes
    given = {key: value for key, value in given.items() if not why_idle(key, given, data)}
    # With M or S spelt out for every step and age, the model derives its other quantities for each of them.
    steps = (*data.span.calendar.columns, "age")
    names = [name for name in values.truth.values if name in given]
    known = {name: Known(values, name, True, steps if name in ("M", "S") else ()) for name in names}
    return Model(data, parse_settings(given, data, values.truth.where), known, givens=Givens())


def _moved(name: str, values: Floats, by: Floats | float) -> Floats:
    link = PARAMETERS[name].link
    return from_link(link, to_link(link, values) + by)
