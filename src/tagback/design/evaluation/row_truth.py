"""The true value beside each reported row of a fitted model, or NaN where the truth has no counterpart."""

from collections.abc import Iterator
from math import prod

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Floats, Ints, Mask
from tagback.autodiff import Expr, Program, Tape, concatenate
from tagback.design.evaluation.models import true_model
from tagback.design.evaluation.true_effects import TrueEffects
from tagback.design.file.truth import Truth
from tagback.model.equations.rates import OF_MORTALITY
from tagback.model.layout.lengths import block_starts, give_smooth_rates
from tagback.model.model import Model
from tagback.model.parameters.curves import Curve, known_shape
from tagback.model.parameters.design_data import DesignData
from tagback.model.parameters.design_rows import DesignRows
from tagback.model.parameters.parameter import Parameter
from tagback.model.parameters.random_effects import RandomTerm
from tagback.study.growth import LENGTH
from tagback.study.index import distinct_rows, label_keys
from tagback.study.quantities import OF_MOVEMENT
from tagback.study.terms import Modifier

AVERAGED_OVER = ("year", "period", "age", "fishery")


def truth_of_rows(truth: Truth, effects: TrueEffects, fitted: Model, true: Model) -> Program:
    """Where the truth varies within a row, it is the mean over the row's cells."""
    layout, settings, true_mixing = fitted.layout, fitted.settings, true.settings.mixing
    in_true_mixing = true_mixing.covers(layout.row_of_step, layout.tagged.elapsed, layout.years_at_liberty)
    has_F_new = settings.mixing_returns == "fitted"
    steps, days = (settings.mixing.steps, settings.mixing.days) if has_F_new else (0, 0)
    if (true_mixing.steps > steps).any() or (true_mixing.days > days).any():
        # The fit then has rates for steps that the truth lacks.
        mixing = settings.given.get("mixing", 0) if has_F_new else 0
        true = true_model(truth, effects, true.data, "the truth as the fit mixes it", mixing=mixing)

    # Each row is looked up among the true model's, unless a later part replaces it.
    parts = [_by_matching_rows(fitted, true)]
    position = np.arange(len(fitted.reported))

    def replace(rows: Ints | Mask, values: Expr) -> None:
        position[rows] = sum(map(len, parts)) + np.arange(len(values))
        parts.append(values)

    of_terms = [true.tape.constant(np.zeros(0))]
    for parameter, rows in fitted.reported.parameters():
        name = parameter.name
        of_terms += _of_terms(truth, parameter, true.tape)
        if name == "movement" and type(parameter) is not type(true.parameters[name]):
            continue  # one is a rate and the other a probability
        if name in true.parameters or name == "F_new":
            replace(rows, _of_parameter(truth, effects, parameter, in_true_mixing, true.tape))
    replace(fitted.reported.is_of_a_term, concatenate(of_terms))
    return Program(concatenate(parts)[position])


def true_shape(truth: Truth, name: str, curve: Curve) -> Floats:
    """The location and the scale of each level of a fitted curve, where the truth has one curve of that kind for it."""
    factor = curve.term.factor
    of_column = [term for term in truth.curves.get(name, ()) if term.factor.column == factor.column]
    shapes = np.full((2, len(curve.index)), np.nan)
    for level, fishery in enumerate(label_keys(curve.index, "fishery")):
        acting = [term for term in of_column if not fishery or term.fishery in (None, fishery)]
        if len({term.factor for term in acting}) != 1 or acting[0].factor.kind != factor.kind:
            continue
        if fishery or acting[0].fishery is None or len(acting) == truth.fishery_count:
            shapes[:, level] = known_shape(acting[0].factor)
    return shapes


def _of_terms(truth: Truth, parameter: Parameter, tape: Tape) -> Iterator[Expr]:
    """The truth of the shapes of a parameter's curves, and of the SDs of its random terms."""
    for curve in parameter.curves:
        kind = curve.term.factor.kind
        if kind != "lorenzen":
            location, scale = true_shape(truth, parameter.name, curve)
            yield tape.constant(np.append(location, location + scale if kind == "logistic" else scale))
    for random_term in parameter.random_terms:
        yield _true_sd(truth, parameter.name, random_term, tape)


def _true_sd(truth: Truth, name: str, fitted: RandomTerm, tape: Tape) -> Expr:
    """That of a like variation; or 0, if the truth is the same at all of the term's levels."""
    columns = set(fitted.term.columns)
    variation = truth.variations.get(name)
    if variation and set(variation.columns) == columns and variation.axis == fitted.axis:
        return tape.input(f"{name}_sd", np.array([variation.sd]))
    is_same_at_all = not variation and columns.isdisjoint(truth.lookup(name).columns)
    return tape.constant(np.full(1, 0.0 if is_same_at_all else np.nan))


def _of_parameter(truth: Truth, effects: TrueEffects, fitted: Parameter, in_true_mixing: Mask, tape: Tape) -> Expr:
    """For each of a fitted parameter's reported rows, the mean of the true parameter over its design rows."""
    design_data, count = fitted.design_data, len(fitted.reported)
    design_rows, row = design_data.rows_in_full, fitted.row_of_cell[design_data.cell_of_row]
    # The grid of lengths counts only for a reported row that has no fish.
    on_grid = design_data.is_on_grid[design_data.cell_of_row]
    counted = (row >= 0) & ~(on_grid & np.isin(row, row[~on_grid]))
    counterparts = {fitted.name: counted}
    if fitted.name == "F_new":
        unmixed = in_true_mixing[design_rows["_step"].to_numpy(np.int64)]
        counterparts = {"F_new": counted & unmixed, "F": counted & ~unmixed}
    columns = [*AVERAGED_OVER, "area", "to_area"] if design_data.data.areas.named else AVERAGED_OVER

    sums, counts = tape.constant(np.zeros(count)), np.zeros(count, np.int64)
    has_no_truth = np.zeros(count, bool)
    for name, mask in counterparts.items():
        rows, curves, comparable = _as_reported(truth, name, fitted, design_rows[mask])
        comparable &= ~np.isnan(truth.find(name, rows))
        has_no_truth[row[mask][~comparable]] = True
        rows, reported_row = rows[comparable], row[mask][comparable]
        effects_input = f"effects on {name} at the fit's {fitted.name}"
        setting = truth.setting(name, curves=curves, effects_input=effects_input, is_checked=False)
        true = Parameter(tape, DesignData(setting, DesignRows(rows), design_data.data))
        # Each distinct value counts once in each year, age and so on, however many releases meet it.
        cell, level = true.design_data.cell_of_row, effects.add(true)
        height = prod((curve.values.constant_part for curve in true.curves), start=np.ones(len(true.fixed)))
        labels = [rows[column] for column in columns if column in rows]
        firsts, _ = distinct_rows([reported_row, true.fixed[cell], height[cell], level, *labels], len(rows))
        sums += true.values[cell[firsts]].sum_by(reported_row[firsts], count)
        counts += np.bincount(reported_row[firsts], minlength=count)
    return _mean(sums, np.where(has_no_truth, 0, counts))


def _as_reported(
    truth: Truth, name: str, fitted: Parameter, rows: pd.DataFrame
) -> tuple[pd.DataFrame, list[Modifier], Mask]:
    """Under a fitted curve, a value is reported at a stated length or at full selection, which only a like truth has.

    Returns the design rows at which to take the truth, the true curves that still act, and the comparable rows.
    """
    curves = list(truth.curves.get(name, ()))
    comparable = np.ones(len(rows), bool)
    for factor in (curve.term.factor for curve in fitted.curves):
        if factor.kind == "lorenzen":
            rows = rows.assign(**{factor.column: factor.numbers[0]})
            continue
        for curve in curves:
            if curve.factor.column == factor.column and curve.factor.kind != factor.kind:
                comparable &= label_keys(rows, "fishery") != curve.fishery if curve.fishery else False
        curves = [curve for curve in curves if curve.factor.column != factor.column]
        if factor.column in truth.lookup(name).columns:
            comparable &= factor.column in fitted.reported.index
    return rows, curves, comparable


def _by_matching_rows(fitted: Model, true: Model) -> Expr:
    """For each row, the mean of the true rows of its name that agree with its index. No fishery means all of them."""
    rows, true_rows = fitted.reported.rows, true.reported.rows
    # The true parameters are taken with their curves, although they are reported without.
    own = [
        parameter.values[np.unique(parameter.row_of_cell, return_index=True)[1]]
        for parameter, _ in true.reported.parameters()
    ]
    values = concatenate([*own, true.reported.expression[sum(map(len, own)) :]])
    matches = (fitted.reported.names[:, None] == true.reported.names) & (true.reported.names != "movement")
    for column in dict.fromkeys([*rows.columns[1:], "fishery"]):
        ours, theirs = label_keys(rows, column)[:, None], label_keys(true_rows, column)
        agree = _lengths_overlap(fitted, true) if column == LENGTH and fitted.data.growth else ours == theirs
        if column != "fishery":
            agree = agree | (ours == "") | (theirs == "")
        matches &= agree
    return _mean(values.combine(sparse.csr_array(matches.astype(float))), matches.sum(axis=1))


def _lengths_overlap(fitted: Model, true: Model) -> Mask:
    start, end = _range_of_lengths(fitted)
    true_start, true_end = _range_of_lengths(true)
    return np.asarray((start[:, None] < true_end) & (true_start < end[:, None]))


def _range_of_lengths(model: Model) -> tuple[Floats, Floats]:
    """A reported row's length is either one point, or the start of a block."""
    rows = model.reported.rows
    start = rows[LENGTH].to_numpy(float, na_value=np.nan) if LENGTH in rows else np.full(len(rows), np.nan)
    end = start + 1e-9
    of_movement = rows.parameter.isin(OF_MOVEMENT).to_numpy()
    for names, own in ((OF_MORTALITY, ~of_movement), (["movement"], of_movement)):
        settings = [setting for name, setting in model.settings.parameters.items() if name in names]
        if not give_smooth_rates(settings):
            starts = block_starts(settings)
            end[own] = np.append(starts, np.inf)[np.searchsorted(starts, start[own], "right")]
    return start, end


def _mean(sums: Expr, counts: Ints) -> Expr:
    return sums / np.maximum(counts, 1).astype(float) + sums.tape.constant(np.where(counts > 0, 0, np.nan))
