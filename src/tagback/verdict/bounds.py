"""Estimates that lie on the edge of what is possible, or beyond it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tagback.inference.fitted import Fit
from tagback.inference.start import FISHING
from tagback.inference.status import Status, ranges
from tagback.model.model import Model
from tagback.verdict.finding import Finding, name_values
from tagback.verdict.time import F_new_by_step, one_rate_while_mixing

MEANINGS = {
    ("M", 0): "Fishing alone explains all the deaths.",
    ("S", 1): "Later returns do not fall off as deaths would make them.",
    ("S", 0): "No fish is known to have outlived that year.",
    ("f", 1): "Every tag came back. Check that the releases include the fish that were never seen again.",
    ("reporting", 1): "The data are best explained if every tag is reported. Check the data behind this rate.",
}


def about_bounds(fit: Fit) -> Iterator[Finding]:
    report = fit.model.report
    rows = report.rows.assign(_value=fit.value)[(fit.status == Status.at_bound) & ~report.is_derived]
    for (name, _), group in rows.groupby(["parameter", "_value"], sort=False):
        value, named = group["_value"].iloc[0], group.drop(columns="_value")
        message = f"{name_values(named, among=report.rows)} is at its bound of {value:g}, so it has no standard error."
        if is_incidental(fit.model, str(name)) and value == 0:
            yield Finding("at_bound", "note", f"{message} That is usual where few tags came back while they mixed.")
        else:
            no_variation = str(name).endswith("_sd") and value == 0
            yield Finding(
                "at_bound", "note" if no_variation else "warning", message, _at_bound(fit, str(name), value, named)
            )
    lower, upper = (end[:, 0] for end in ranges(fit.model))
    if (beyond := report.is_derived & ((fit.value < lower - 1e-9) | (fit.value > upper + 1e-9))).any():
        values = ", ".join(f"{value:.2g}" for value in fit.value[beyond][:6])
        yield Finding(
            "out_of_range",
            "warning",
            f"{name_values(report.rows[beyond])} came out at {values}: impossible, but not clipped.",
            "Within a standard error or so, that is chance. Beyond it, the reporting rate is probably too low.",
        )
    elif fit.model.settings.type == "brownie":
        yield from _more_than_all(fit)


def is_incidental(model: Model, name: str) -> bool:
    """A rate for each release serves only to take its early returns out of the pool."""
    return name == "F_new" and "release" in model.parameters[name].columns and "release" not in model.data.groups


def _at_bound(fit: Fit, name: str, value: float, rows: pd.DataFrame) -> str:
    if name not in fit.model.parameters:
        return _of_a_term(name, value)
    model, parameter = fit.model, fit.model.parameters[name]
    if parameter.setting.bounds and value not in (parameter.quantity.lower, parameter.quantity.upper):
        return "The bound decides this value: can you defend it?"
    if name == "M" and value == 0 and one_rate_while_mixing(model):
        return f"One F_new for the whole mixing period can cause this: try {F_new_by_step(model)}."
    if name == "size" and value > 0:
        return 'The returns show no extra scatter, so likelihood = "poisson" would do as well.'
    if name == "movement" and value == 0:
        return "No return needs that route. Quote its interval; or if the areas do not touch, give [data] neighbours."
    if parameter is model.scatter and value >= 1:
        return f"The returns show no extra scatter, so a model without {name} would do as well."
    meaning = MEANINGS.get((name, int(value)), "The data are best explained by that extreme.")
    if name in (*FISHING, "reporting") and value == 0 and not _returns_at(fit, rows):
        meaning = "No tags came back there."
    if name == "M" and value == 0 and _reporting_could_be_higher(model):
        meaning += " Check whether the reporting rate is higher than the model takes it to be."
    shareable = len(parameter.coefficients.anchors) > 1
    return f"{meaning} Quote its interval{', or share the value with its neighbours' * shareable}."


def _of_a_term(name: str, value: float) -> str:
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
    """The tags that came back in the cells of these values, as far as the cells have their index."""
    cells = fit.model.cells.assign(_count=fit.observed).query("data == 'returns'")
    index = rows.dropna(axis=1)[[it for it in rows.dropna(axis=1).columns if it in cells]].drop_duplicates()
    return float((cells.astype(object).merge(index.astype(object)) if index.shape[1] else cells)["_count"].sum())


def _more_than_all(fit: Fit) -> Iterator[Finding]:
    """Brownie's form does not know that a fish cannot both be harvested and survive the year."""
    own = {it.name: (it.places, rows[it.row_of_place]) for it, rows in fit.model.report.parameters()}
    if not {"S", "f"} <= own.keys():
        return
    if any(it.curves or it.places.is_smooth for it in map(fit.model.parameters.__getitem__, ("S", "f"))):
        return  # their rows are then not those of the fish
    S, f = (own[it][0].table.assign(_at=own[it][1]) for it in ("S", "f"))
    step, kinds = ["_step"], [it for it in f.columns if it not in S]
    f = f[f.fate != "released"] if "fate" in f else f
    caught = f.assign(_f=fit.value[f["_at"]]).drop_duplicates([*step, *kinds]).groupby(step)["_f"].sum()
    row = S["_at"].to_numpy()
    total = fit.value[row] + S.join(caught, on=step)["_f"].to_numpy(float)
    if (over := (total > 1 + 1e-9) & (fit.status[row] != Status.at_bound)).any():
        yield Finding(
            "out_of_range",
            "warning",
            f"{name_values(fit.model.report.rows.iloc[np.unique(row[over])])} and the recovery rate f add up to "
            f"{'as much as ' * (len(set(row[over])) > 1)}{total[over].max():.2f}. That is impossible if the recovered "
            "fish are dead: no more than all the fish can survive or be harvested.",
            "Within a standard error or so, that is chance. Beyond it, check whether the next release lost more fish "
            "or tags at tagging, which makes this survival too high.",
        )
