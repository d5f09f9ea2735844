"""The truth as a model with nothing left to estimate, and as a value beside each row of the fitted model."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from tagback.arrays import Ints
from tagback.calculus import Expr, Program, Tape, concatenate
from tagback.calculus.givens import Givens
from tagback.design.evaluation.true_values import Known, TrueValues
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.where import distinct
from tagback.study.data import Data
from tagback.study.parameter import label_keys
from tagback.study.settings import parse_settings, why_idle

NO_UNKNOWNS = np.empty(0)
AVERAGED_OVER = ("year", "period", "age", "fishery")


def true_model(values: TrueValues, data: Data, **changes: Any) -> Model:
    given = values.truth.settings | changes
    given = {key: value for key, value in given.items() if not why_idle(key, given, data)}
    # With M or S spelt out for every step and age, the model derives its other quantities for each of them.
    steps = (*data.span.calendar.columns, "age")
    known = {
        name: Known(values, name, True, steps if name in ("M", "S") else ())
        for name in values.truth.values
        if name in given
    }
    return Model(data, parse_settings(given, data, values.truth.where), known, givens=Givens())


def truth_of_rows(values: TrueValues, fitted: Model, true: Model) -> tuple[Program, Model]:
    """Gives the truth for each reported row: where it varies within the row, its mean over the row's cells.

    Also gives the true model on whose tape that is.
    """
    mixing, settings = true.settings.mixing, fitted.settings
    if (mixing > settings.mixing * (fitted_new := settings.mixing_returns == "fitted")).any():
        # The fit then has rates for steps that the truth lacks.
        true = true_model(values, true.data, mixing=settings.given.get("mixing", 0) if fitted_new else 0)
    # A parameter's own rows hold the first plan's numbers, so they are taken from its values instead.
    own = [it.values[np.unique(it.row_of_cell, return_index=True)[1]] for it, _ in true.report.parameters()]
    reported = concatenate([*own, true.report.expression[true.report.is_derived]])
    comparable = (true.report.rows.parameter != "movement").to_numpy()
    parts = [_matching(fitted.report.rows, true.report.rows[comparable], reported[comparable])]
    position = np.arange(len(parts[0]))
    for parameter, rows in fitted.report.parameters():
        name = parameter.name
        if name == "movement" and type(parameter) is not type(true.parameters[name]):
            continue  # one is a rate and the other a probability
        if name in true.parameters or name == "F_new":
            position[rows] = sum(map(len, parts)) + np.arange(len(rows))
            parts.append(_of_parameter(values, parameter, mixing, true.tape))
    return Program(concatenate(parts)[position]), true


def _of_parameter(values: TrueValues, parameter: Parameter, mixing: Ints, tape: Tape) -> Expr:
    places, row = parameter.places.frame, parameter.row_of_place
    sources = {parameter.name: np.ones(len(places), bool)}
    if parameter.name == "F_new":
        release, elapsed = parameter.places.table[["_row", "_elapsed"]].to_numpy(np.int64).T
        sources = {"F_new": elapsed < mixing[release], "F": elapsed >= mixing[release]}
    columns = [*AVERAGED_OVER, *["area", "to_area"] * parameter.places.data.areas.named]
    parts, rows = [], []
    for name, mask in sources.items():
        own = places[mask]
        cells = [own[it] for it in columns if it in own]
        firsts = distinct([row[mask], values.find(name, own), values.levels(name, own), *cells], len(own))[0]
        parts.append(values.at(name, own.iloc[firsts], tape, random=True))
        rows.append(row[mask][firsts])
    counts = np.bincount(np.concatenate(rows))
    return concatenate(parts).sum_by(np.concatenate(rows), len(counts)) / counts.astype(float)


def _matching(rows: pd.DataFrame, true_rows: pd.DataFrame, true_values: Expr) -> Expr:
    """For each row, the mean of the true rows of its name that agree with its index. No fishery means all of them."""
    same = rows.parameter.to_numpy(str)[:, None] == true_rows.parameter.to_numpy(str)
    for column in dict.fromkeys([*rows.columns[1:], "fishery"]):
        ours, theirs = label_keys(rows, column)[:, None], label_keys(true_rows, column)
        same &= (ours == theirs) | (((ours == "") | (theirs == "")) & (column != "fishery"))
    counts = same.sum(axis=1)
    means: Expr = true_values.combine(sparse.csr_array(same.astype(float))) / np.maximum(counts, 1.0)
    return means + true_values.tape.constant(np.where(counts > 0, 0, np.nan))
