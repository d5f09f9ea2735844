"""The true value beside each row of a fitted model, or NaN where the truth has no counterpart."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask
from tagback.calculus import Expr, Program, Tape, concatenate
from tagback.design.evaluation.true_values import TrueValues, true_model
from tagback.design.file.curves import TrueCurve
from tagback.model.curves import Curve, known_shape
from tagback.model.lengths import SHOWN, block_starts, give_smooth_rates
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.random import RandomEffect
from tagback.model.rates import OF_MORTALITY
from tagback.model.where import distinct
from tagback.study.growth import LENGTH
from tagback.study.parameter import label_keys
from tagback.study.quantities import OF_MOVEMENT

AVERAGED_OVER = ("year", "period", "age", "fishery")


def truth_of_rows(values: TrueValues, fitted: Model, true: Model) -> tuple[Program, Model]:
    """Where the truth varies within a row, it is the mean over the row's cells. Also gives the model on whose tape."""
    mixing, settings = true.settings.mixing, fitted.settings
    fitted_new, layout = settings.mixing_returns == "fitted", fitted.layout
    in_true_mixing = mixing.covers(layout.row_of_step, layout.tagged.elapsed, layout.years_at_liberty)
    if (mixing.steps > settings.mixing.steps * fitted_new).any() or (
        mixing.days > settings.mixing.days * fitted_new
    ).any():
        # The fit then has rates for steps that the truth lacks.
        true = true_model(values, true.data, mixing=settings.given.get("mixing", 0) if fitted_new else 0)
    parts = [_matching(fitted, true)]
    position, of_terms = np.arange(len(parts[0])), list[Expr]()
    for parameter, rows in fitted.report.parameters():
        name = parameter.name
        of_terms += _of_terms(values, parameter, true.tape)
        if name == "movement" and type(parameter) is not type(true.parameters[name]):
            continue  # one is a rate and the other a probability
        if name in true.parameters or name == "F_new":
            position[rows] = sum(map(len, parts)) + np.arange(len(rows))
            parts.append(_of_parameter(values, parameter, in_true_mixing, true.tape))
    position[fitted.report.is_of_a_term] = sum(map(len, parts)) + np.arange(sum(map(len, of_terms)))
    return Program(concatenate([*parts, *of_terms])[position]), true


def true_shape(values: TrueValues, name: str, curve: Curve) -> Floats:
    """The two numbers of each level of a fitted curve, where the truth has one curve of that kind for it."""
    index, factor = next(curve.rows()).index, curve.term.factor
    own = [it for it in values.truth.curves.get(name, []) if it.factor.column == factor.column]
    shapes = np.full((2, len(index)), np.nan)
    for row, fishery in enumerate(label_keys(index, "fishery")):
        found = [it for it in own if not fishery or it.fishery in (None, fishery)]
        everywhere = fishery or (found[:1] and (found[0].fishery is None or len(found) == values.truth.fisheries))
        if everywhere and len({it.factor for it in found}) == 1 and found[0].factor.kind == factor.kind:
            shapes[:, row] = known_shape(found[0].factor)
    return shapes


def _of_terms(values: TrueValues, parameter: Parameter, tape: Tape) -> Iterator[Expr]:
    for curve in (it for it in parameter.curves if it.term.factor.kind != "lorenzen"):
        centre, spread = true_shape(values, parameter.name, curve)
        yield tape.constant(np.append(centre, spread + centre if curve.term.factor.kind == "logistic" else spread))
    for effect in parameter.random:
        yield _true_sd(values, parameter.name, effect, tape)


def _true_sd(values: TrueValues, name: str, effect: RandomEffect, tape: Tape) -> Expr:
    """0 if the truth is the same at all of the effect's levels."""
    truth, term = values.truth, effect.term
    if variation := truth.variations.get(name):
        if (set(variation.columns), variation.axis) == (set(term.columns), effect.axis):
            return tape.given(lambda: np.array([values.truth.variations[name].sd]))
    elif name not in truth.values or not set(truth.values[name].columns) & set(term.columns):
        return tape.constant(np.zeros(1))
    return tape.constant(np.full(1, np.nan))


def _of_parameter(values: TrueValues, parameter: Parameter, in_true_mixing: Mask, tape: Tape) -> Expr:
    places, row, count = parameter.places.frame, parameter.row_of_place, len(parameter.rows.values)
    # A place at a round length counts only for a row that no fish is at.
    is_shown = parameter.places.table[SHOWN].notna().to_numpy() if SHOWN in parameter.places.table else row < -1
    counted = (row >= 0) & ~(is_shown & np.isin(row, row[~is_shown]))
    sources = {parameter.name: counted}
    if parameter.name == "F_new":
        unmixed = in_true_mixing[parameter.places.table["_step"].to_numpy(np.int64)]
        sources = {"F_new": counted & unmixed, "F": counted & ~unmixed}
    columns = [*AVERAGED_OVER, *["area", "to_area"] * parameter.places.data.areas.named]
    parts, rows = [], []
    for name, mask in sources.items():
        own, curves, comparable = _as_reported(values, name, parameter, places[mask])
        heights = np.where(comparable, values.heights(curves, own), np.nan)
        cells = [own[it] for it in columns if it in own]
        firsts = distinct([row[mask], values.find(name, own), heights, values.levels(name, own), *cells], len(own))[0]
        parts.append(values.at(name, own.iloc[firsts], tape, random=True) * heights[firsts])
        rows.append(row[mask][firsts])
    counts = np.bincount(np.concatenate(rows), minlength=count)
    return _mean(concatenate(parts).sum_by(np.concatenate(rows), count), counts)


def _as_reported(
    values: TrueValues, name: str, parameter: Parameter, places: pd.DataFrame
) -> tuple[pd.DataFrame, list[TrueCurve], Mask]:
    """Under a fitted curve, a row is at a stated length or at full selection, which only a like truth has.

    Gives the places at which to take the truth, the true curves that still act, and where there is a counterpart.
    """
    curves, comparable = values.truth.curves.get(name, []), np.ones(len(places), bool)
    for factor in (it.term.factor for it in parameter.curves):
        if factor.kind == "lorenzen":
            places = places.assign(**{factor.column: factor.numbers[0]})
            continue
        for curve in (it for it in curves if it.factor.column == factor.column and it.factor.kind != factor.kind):
            comparable &= ~curve.acts_at(places)
        curves = [it for it in curves if it.factor.column != factor.column]
        if name in values.truth.values and factor.column in values.truth.values[name].columns:
            comparable &= factor.column in parameter.rows.index
    return places, curves, comparable


def _matching(fitted: Model, true: Model) -> Expr:
    """For each row, the mean of the true rows of its name that agree with its index. No fishery means all of them."""
    rows, true_rows = fitted.report.rows, true.report.rows
    # A parameter's own rows hold the first plan's numbers, so they are taken from its values instead.
    own = [it.values[np.unique(it.row_of_cell, return_index=True)[1]] for it, _ in true.report.parameters()]
    reported = concatenate([*own, true.report.expression[sum(map(len, own)) :]])
    names = true_rows.parameter.to_numpy(str)
    same = (rows.parameter.to_numpy(str)[:, None] == names) & (names != "movement")
    for column in dict.fromkeys([*rows.columns[1:], "fishery"]):
        ours, theirs = label_keys(rows, column)[:, None], label_keys(true_rows, column)
        agree = _overlap(fitted, true) if column == LENGTH and fitted.data.growth else ours == theirs
        same &= agree | (((ours == "") | (theirs == "")) & (column != "fishery"))
    return _mean(reported.combine(sparse.csr_array(same.astype(float))), same.sum(axis=1))


def _overlap(fitted: Model, true: Model) -> Mask:
    """A row's length is either one point, or the start of a block."""

    def reach(model: Model) -> tuple[Floats, Floats]:
        rows = model.report.rows
        start = rows[LENGTH].to_numpy(float, na_value=np.nan) if LENGTH in rows else np.full(len(rows), np.nan)
        end, of_movement = start + 1e-9, rows.parameter.isin(OF_MOVEMENT).to_numpy()
        for names, own in ((OF_MORTALITY, ~of_movement), (["movement"], of_movement)):
            settings = [it for name, it in model.settings.parameters.items() if name in names]
            if not give_smooth_rates(settings):
                starts = block_starts(settings)
                end[own] = np.append(starts, np.inf)[np.searchsorted(starts, start[own], "right")]
        return start, end

    (start, end), (true_start, true_end) = reach(fitted), reach(true)
    return np.asarray((start[:, None] < true_end) & (true_start < end[:, None]))


def _mean(sums: Expr, counts: Ints) -> Expr:
    return sums / np.maximum(counts, 1).astype(float) + sums.tape.constant(np.where(counts > 0, 0, np.nan))
