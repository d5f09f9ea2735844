"""True values that are taken from a fitted study."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.design.file.curves import with_numbers
from tagback.design.file.plan import TRUE_PARAMETERS
from tagback.design.file.values import Lookup
from tagback.errors import InputError, refuse_unknown
from tagback.model.layout.lengths import in_blocks
from tagback.report.result import Result, load_result
from tagback.study.formula import parse_formula
from tagback.study.growth import LENGTH
from tagback.study.index import describe, label_keys
from tagback.study.terms import TRENDS

# What a step back along each column costs in the choice of an estimate: the right age matters more than the year.
ORDERED = {"age": 1e4, "release_age": 1e4, "year": 1.0, "release_year": 1.0, "cohort": 1.0}
NEEDS = {"fishery": "fisheries", "age": "first_age", "release_age": "first_age", "cohort": "first_age"}
NEEDS |= {"period": "periods", "release_period": "periods", "area": "areas", "to_area": "areas"}


@dataclass(frozen=True)
class FittedTruth(Lookup):
    """One parameter's estimates. A design row takes the estimate for its own cell, or else for the nearest earlier one.

    That is how a block is labelled in the results, and it carries the last estimates on into the future. Saved runs
    know a plan by the names of these fields.
    """

    name: str
    index: pd.DataFrame
    estimates: list[float]
    fixed: list[bool]
    where: str
    grows: bool = False
    refusal: str | None = None  # why it cannot be used

    @property
    def columns(self) -> list[str]:
        return list(self.index.columns)

    @property
    def is_per_fishery(self) -> bool:
        """Fishing adds up over the fisheries, even where they share one value."""
        return "fishery" in self.index or self.name in ("F", "F_new", "F_catch_release", "f")

    @property
    def numbers(self) -> Floats:
        return np.array(self.estimates, float)

    @property
    def starts(self) -> Floats:
        return np.unique([0, *self.index[LENGTH].dropna()])

    def which(self, rows: pd.DataFrame) -> Ints:
        if self.refusal:
            raise InputError(f"{self.where}: {self.refusal} Give {self.name} in [truth].")
        if self.grows and LENGTH in self.index and LENGTH in rows:
            rows = rows.assign(length=in_blocks(rows.length.to_numpy(float, na_value=np.nan), self.starts))
        distance = np.zeros((len(rows), len(self.index)))
        for column in self.columns:
            theirs = label_keys(self.index, column)
            ours = label_keys(rows, column)[:, None]
            gap = np.where(ours == theirs, 0, np.inf)
            if column in ORDERED and column in rows:
                later = rows[column].to_numpy(float, na_value=np.nan)
                steps = later[:, None] - self.index[column].to_numpy(float, na_value=np.nan)
                # A value that was fixed for one cell is the last to be carried on.
                gap = np.where(steps > 0, (steps + 1000 * np.array(self.fixed)) * ORDERED[column], gap)
            distance += np.where(theirs == "", 0.01, gap)
        return np.where(np.isfinite(distance.min(axis=1)), distance.argmin(axis=1), -1)

    def require(self, rows: pd.DataFrame, default: float | None = None) -> Floats:
        found = self.find(rows)
        if np.isnan(found).any():
            for column in self.columns:
                if (label_keys(rows, column) == "").all() and self.index[column].notna().all():
                    raise InputError(
                        f"{self.where}: the fit's {self.name} depends on {column}, which the programme lacks. "
                        f"Give {NEEDS.get(column, f'the releases a column {column}')} in [programme], or {self.name} "
                        "in [truth]."
                    )
            missing = rows.reindex(columns=self.columns).astype(object).iloc[np.isnan(found).argmax()]
            cell = describe(missing.to_dict()) or f"a design without {', '.join(self.columns)}"
            raise InputError(f"{self.where}: the fit has no estimate of {self.name} for {cell}. Give it in [truth].")
        return found


def truth_from_fit(
    source: object, model: object, where: str, folder: Path | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The settings of a truth, and the fitted study's first year, periods, areas and fisheries."""
    if isinstance(source, str | os.PathLike):
        source = load_result(Path(folder or "", source))
    if not isinstance(source, Result):
        raise InputError(f"{where}: must name the folder of results that `tagback fit --out` wrote.")
    name = source.best if model is None else str(model)
    refuse_unknown([name], list(source.models.model), f"{where}_model", "model")
    if not source.models.set_index("model").converged[name]:
        raise InputError(f"{where}: the fit of '{name}' did not converge, so its estimates cannot be used.")
    rows = source.estimates[(source.estimates.model == name) & ~source.estimates.derived]
    settings = source.settings["models"][name]
    given = settings["given"]
    inherited = ["timing", "catch_error", "movement_timing"]
    if given.get("mixing_returns") != "ignored":
        inherited.append("mixing")
    truth = {key: given[key] for key in inherited if key in given}
    for parameter, own in rows[rows.parameter.isin(TRUE_PARAMETERS)].groupby("parameter", sort=False):
        truth |= _with_curves(_of_parameter(str(parameter), own, where), given, rows, "growth" in settings)
    cells = source.fitted[source.fitted.model == name]
    fisheries = [str(label) for label in cells.fishery.dropna().unique() if label] if "fishery" in cells else []
    first_year = int(source.fitted.release_year.min())
    shape = {key: settings[key] for key in ("periods", "areas", "fisheries", "neighbours", "growth") if key in settings}
    return truth, {"first_year": first_year, "fisheries": fisheries} | shape


def _of_parameter(name: str, rows: pd.DataFrame, where: str) -> FittedTruth:
    """A value that was not identifiable stays a gap, so that a neighbour does not quietly stand in for it."""
    index = rows.loc[:, "parameter":"estimate"].iloc[:, 1:-1].dropna(axis=1, how="all").reset_index(drop=True)
    return FittedTruth(name, index, rows.estimate.tolist(), (rows.status == "fixed").tolist(), where)


def _with_curves(values: FittedTruth, model: Mapping[str, Any], rows: pd.DataFrame, grows: bool) -> dict[str, Any]:
    """A parameter's estimates, and its curves as [truth] would give them."""
    name = values.name
    setting = model.get(name)
    text = setting.get("formula") if isinstance(setting, Mapping) else setting
    formula = parse_formula(text if isinstance(text, str) else "constant", values.where)
    values = replace(values, grows=grows)
    of_length = [factor for factor in formula.every_factor if factor.column == LENGTH]
    if grows and any(factor.kind in (*TRENDS, "proportional") for factor in of_length):
        return {name: replace(values, refusal=f"the fit reports its trend of {name} at only a few lengths.")}
    terms: dict[str, list[str]] = {}
    for curve in formula.curves:
        kind, column = curve.factor.kind, curve.factor.column
        endings = {"logistic": ("50", "95"), "dome": ("peak", "width")}.get(kind, ())
        shape = [rows[rows.parameter == f"{name}_{column}_{ending}"] for ending in endings]
        numbers = np.array([part.estimate for part in shape]).T if shape else np.array([curve.factor.numbers])
        by = [factor.column for factor in curve.by]
        if by not in ([], ["fishery"]) or (by and len(formula.curves) > 1) or np.isnan(numbers).any():
            return {name: replace(values, refusal=f"the fit's {curve} cannot be carried over.")}
        for fishery, own in zip(shape[0].fishery if by else [""], numbers, strict=True):
            terms.setdefault(fishery, []).append(with_numbers(kind, column, *own))
    curves = {fishery: " + ".join(own) for fishery, own in terms.items()}
    return {name: values} | ({f"{name}_curve": curves.get("", curves)} if curves else {})
