"""Findings on estimates that lie at a bound, or beyond what is possible."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.inference.fit import Fit
from tagback.inference.fitting.starting_values import FISHING
from tagback.inference.fitting.status import Status
from tagback.model.model import Model
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.time import F_new_by_step, one_rate_while_mixing

ROUNDING_ERROR = 1e-9
MEANING_OF_BOUND = {
    ("M", 0): "Fishing alone explains all the deaths.",
    ("S", 1): "Later returns do not fall off as deaths would make them.",
    ("S", 0): "No fish is known to have outlived that year.",
    ("f", 1): "Every tag came back. Check that the releases include the fish that were never seen again.",
    ("reporting", 1): "The data are best explained if every tag is reported. Check the data behind this rate.",
}


def about_bounds(fit: Fit) -> Iterator[Finding]:
    report = fit.model.reported
    at_bound = report.rows.assign(_value=fit.value)[(fit.status == Status.at_bound) & ~report.is_derived]
    for _, group in at_bound.groupby(["parameter", "_value"], sort=False):
        name = str(group.parameter.iloc[0])
        value = group["_value"].iloc[0]
        rows = group.drop(columns="_value")
        message = f"{name_values(rows, among=report.rows)} is at its bound of {value:g}, so it has no standard error."
        if is_nuisance(fit.model, name) and value == 0:
            yield Finding("at_bound", "note", f"{message} That is usual where few tags came back while they mixed.")
        else:
            no_variation = name.endswith("_sd") and value == 0
            step = _advice_at_bound(fit, name, value, rows)
            yield Finding("at_bound", "note" if no_variation else "warning", message, step)
    lower, upper = fit.model.reported.lower, fit.model.reported.upper
    impossible = report.is_derived & ((fit.value < lower - ROUNDING_ERROR) | (fit.value > upper + ROUNDING_ERROR))
    if impossible.any():
        values = ", ".join(f"{value:.2g}" for value in fit.value[impossible][:6])
        yield Finding(
            "out_of_range",
            "warning",
            f"{name_values(report.rows[impossible])} came out at {values}: impossible, but not clipped.",
            "Within a standard error or so, that is chance. Beyond it, the reporting rate is probably too low.",
        )
    elif fit.model.settings.type == "brownie":
        yield from _survival_and_recovery_above_one(fit)


def is_nuisance(model: Model, name: str) -> bool:
    """Whether this is a nuisance parameter: an F_new by release, which serves only to absorb its early returns."""
    return name == "F_new" and "release" in model.parameters[name].columns and "release" not in model.data.groups


def _advice_at_bound(fit: Fit, name: str, value: float, rows: pd.DataFrame) -> str:
    if name not in fit.model.parameters:
        return _advice_for_formula_term(name, value)
    model = fit.model
    parameter = model.parameters[name]
    if parameter.setting.bounds and value not in (parameter.quantity.lower, parameter.quantity.upper):
        return "The bound decides this value: can you defend it?"
    if name == "M" and value == 0 and one_rate_while_mixing(model):
        return f"One F_new for the whole mixing period can cause this: try {F_new_by_step(model)}."
    if name == "size" and value > 0:
        return 'The returns show no extra scatter, so likelihood = "poisson" would do as well.'
    if name == "movement" and value == 0:
        return "No return needs that route. Quote its interval; or if the areas do not touch, give [data] neighbours."
    if parameter is model.tag_returns.dispersion_parameter and value >= 1:
        return f"The returns show no extra scatter, so a model without {name} would do as well."
    meaning = MEANING_OF_BOUND.get((name, int(value)), "The data are best explained by that extreme.")
    if name in (*FISHING, "reporting") and value == 0 and not _returns_at(fit, rows):
        meaning = "No tags came back there."
    if name == "M" and value == 0 and _reporting_could_be_higher(model):
        meaning += " Check whether the reporting rate is higher than the model takes it to be."
    if len(parameter.coefficients.anchors) > 1:
        return f"{meaning} Quote its interval, or share the value with its neighbours."
    return f"{meaning} Quote its interval."


def _advice_for_formula_term(name: str, value: float) -> str:
    """Advice on a random effect's SD, or a curve's shape, at its bound."""
    if name.endswith("_sd"):
        return (
            "The data show no variation beyond chance, so the estimates are those of the model without that random "
            "effect. The SD's interval says how much variation there could still be."
            if value == 0
            else "Some of the values differ from the others without limit. Give them their own terms."
        )
    return "The data do not show that part of the curve. Try another curve, blocks or a spline, or fix its shape."


def _reporting_could_be_higher(model: Model) -> bool:
    reporting = model.parameters["reporting"]
    return bool((reporting.fixed[~reporting.free] < 1).any())


def _returns_at(fit: Fit, rows: pd.DataFrame) -> float:
    """The number of returns in the years, fisheries and so on of these rows, as far as the returns are split so."""
    cells = fit.model.cells.assign(_count=fit.observed).query("data == 'returns'")
    if shared_columns := [column for column in rows.dropna(axis=1).columns if column in cells]:
        cells = cells.astype(object).merge(rows[shared_columns].drop_duplicates().astype(object))
    return float(cells["_count"].sum())


def _survival_and_recovery_above_one(fit: Fit) -> Iterator[Finding]:
    """The years in which S + f > 1. Brownie's form does not know that a fish cannot both be harvested and survive."""
    tables = {}  # the year and group of each value, with the row in which it is reported
    for parameter, rows in fit.model.reported.parameters():
        if parameter.name in ("S", "f"):
            if parameter.curves or parameter.design_data.is_smooth:
                return  # its rows are then not those of the fish
            reported_row = rows[parameter.row_of_cell[parameter.design_data.cell_of_row]]
            tables[parameter.name] = parameter.design_data.rows_in_full.assign(_reported_row=reported_row)
    if len(tables) < 2:
        return
    S, f = tables["S"], tables["f"]
    kinds_of_recovery = [column for column in f.columns if column not in S]
    if "fate" in f:
        f = f[f.fate != "released"]
    f = f.assign(_f=fit.value[f["_reported_row"]]).drop_duplicates(["_step", *kinds_of_recovery])
    recovery_by_step = f.groupby(["_step"])["_f"].sum()
    survival_rows = S["_reported_row"].to_numpy()
    total = fit.value[survival_rows] + S.join(recovery_by_step, on=["_step"])["_f"].to_numpy(float)
    too_high = (total > 1 + ROUNDING_ERROR) & (fit.status[survival_rows] != Status.at_bound)
    if too_high.any():
        faulty_rows = np.unique(survival_rows[too_high])
        qualifier = "as much as " if len(faulty_rows) > 1 else ""
        yield Finding(
            "out_of_range",
            "warning",
            f"{name_values(fit.model.reported.rows.iloc[faulty_rows])} and the recovery rate f add up to "
            f"{qualifier}{total[too_high].max():.2f}. That is impossible if the recovered "
            "fish are dead: no more than all the fish can survive or be harvested.",
            "Within a standard error or so, that is chance. Beyond it, check whether the next release lost more fish "
            "or tags at tagging, which makes this survival too high.",
        )
