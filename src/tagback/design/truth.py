"""The true values: as a model with nothing left to estimate, and beside each row of the fitted model."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.calculus import Expr, Tape
from tagback.design.borrowed import Borrowed
from tagback.design.plan import TRUE_PARAMETERS
from tagback.design.programme import Programme
from tagback.design.values import Lookup, parse_values
from tagback.errors import InputError, refuse_unknown
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.model.parameters import Known
from tagback.study.data import Data
from tagback.study.parameter import label_keys
from tagback.study.quantities import PARAMETERS
from tagback.study.settings import CHOICES, has_mixing, parse_settings, why_idle
from tagback.study.timing import parse_timing

INHERITED = ("timing", "catch_error", "movement_timing")
NO_UNKNOWNS = np.empty(0)


@dataclass(frozen=True)
class _Fixed:
    fixed: Callable[[pd.DataFrame], Any]
    find: Callable[[pd.DataFrame], Floats]

    def setting(self, places: pd.DataFrame) -> Any:
        return self.fixed(places)

    def at(self, places: pd.DataFrame, tape: Tape) -> Expr:
        return tape.constant(self.find(places))


class Truth:
    def __init__(self, programme: Programme) -> None:
        self.plan = plan = programme.plan
        self._steps = programme.releases.calendar.columns
        self._routes = ["area", "to_area"] * bool(programme.geography.areas)
        self.where = f"{plan.file}[truth]"
        self.values: dict[str, Lookup] = {
            name: given
            if isinstance(given := plan.settings[name], Borrowed)
            else parse_values(name, given, plan.where(name), programme.axes, (it.lower, it.upper))
            for name, it in PARAMETERS.items()
            if name in TRUE_PARAMETERS and name in plan.settings
        }
        if coverage := programme.values.get("coverage"):
            self.values["coverage"] = coverage
        self.brownie = "F" not in self.values and bool({"S", "f"} & self.values.keys())
        needed = ["S", "f"] if self.brownie else ["F", "M", "reporting"]
        needed += ["abundance"] * ("catch_cv" in programme.values and not self.brownie)
        needed += ["reporting"] * bool({"planted", "reporting_se"} & programme.values.keys())
        needed += ["F_new"] * (has_mixing(plan.settings) and not self.brownie)
        needed += ["movement"] * (len(programme.geography.areas) > 1)
        needed += ["size"] * (plan.settings.get("likelihood") == "negative_binomial")
        if plan.settings.get("likelihood") == "recapture_conditioned":
            raise InputError(f"{self.where} likelihood: cannot draw the returns. It belongs in [model] alone.")
        for name in needed:
            if name not in self.values:
                raise InputError(f"{self.where}: needs {name}, the {PARAMETERS[name].meaning}.")
        # The truth inherits these, but a fault in them is the model's.
        parse_timing(plan.model.get("timing", "continuous"), programme.fisheries or [""], f"{plan.file}[model] timing")
        if has_mixing(plan.model) and not isinstance(mixing := plan.model["mixing"], list | tuple | pd.DataFrame):
            programme.releases.calendar.duration(mixing, f"{plan.file}[model] mixing", 0)
        for key in INHERITED[1:]:
            refuse_unknown([plan.model.get(key, CHOICES[key][0])], CHOICES[key], f"{plan.file}[model]", key)

    @cached_property
    def _given(self) -> dict[str, Any]:
        """The settings, with stand-ins for the parameters. Where the truth is silent it is timed as the model is."""
        settings, model = self.plan.settings, self.plan.model
        given: dict[str, Any] = {"type": "brownie" if self.brownie else "rates"} | dict.fromkeys(self.values, 1)
        given |= {key: model[key] for key in INHERITED if key in model}
        given |= {"likelihood": "negative_binomial"} if "size" in self.values else {}
        if "F_new" in self.values:
            given["mixing"] = model["mixing"] if has_mixing(model) else 1
        return given | {key: settings[key] for key in ("mixing", "likelihood", *INHERITED) if key in settings}

    def idle(self, data: Data) -> dict[str, str]:
        """The settings that do nothing in this plan, each with the reason."""
        written = [key for key in self._given if not isinstance(self.plan.settings.get(key), Borrowed | None)]
        reasons = {key: why_idle(key, self._given, data) for key in written}
        return {f"[truth] {key}": reason for key, reason in reasons.items() if reason}

    def model(self, data: Data, **changes: Any) -> Model:
        given = self._given | changes
        given = {key: value for key, value in given.items() if not why_idle(key, given, data)}
        # With M or S spelt out for every step and age, the model derives its other quantities for each of them.
        known = self.known([name for name in self.values if name in given], ("M", "S"))
        return Model(data, parse_settings(given, data, self.where), known)

    def known(self, names: list[str], in_full: tuple[str, ...] = ()) -> Known:
        """What fixes each of these parameters at the truth, as a study file would say it."""
        return {
            name: _Fixed(partial(self._fixed, name, in_full=name in in_full), partial(self._find, name))
            for name in names
        }

    def _fixed(self, name: str, places: pd.DataFrame, in_full: bool) -> float | dict[str, Any]:
        default = PARAMETERS[name].default
        if name not in self.values:
            if default is None:
                raise InputError(f"{self.plan.file}[model] {name}: is to be the truth, but [truth] has no {name}.")
            return default
        values = self.values[name].require(places, default)
        columns = [it for it in places if it in self.values[name].columns or (in_full and it in (*self._steps, "age"))]
        if not in_full and (values == values[0]).all():
            return float(values[0])
        rows = places[columns].assign(value=values)[in_full | (values != default)].drop_duplicates()
        entries = rows.astype(object).to_dict("records")
        return {"fixed": [{key: cell for key, cell in entry.items() if pd.notna(cell)} for entry in entries]}

    def of_rows(self, fitted: Model, true: Model) -> Floats:
        """The truth for each reported row: where it varies within the row, its mean over the row's cells."""
        mixing, settings = true.settings.mixing, fitted.settings
        if (mixing > settings.mixing * (fitted_new := settings.mixing_returns == "fitted")).any():
            # The fit then has rates for steps that the truth lacks.
            true = self.model(true.data, mixing=settings.given.get("mixing", 0) if fitted_new else 0)
        truth = _matching(fitted.report.rows, true.report.rows, true.report.values(NO_UNKNOWNS))
        for parameter, rows in fitted.report.parameters():
            if parameter.name == "movement" and type(parameter) is not type(true.parameters["movement"]):
                truth[rows] = np.nan  # one is a rate and the other a probability
            elif parameter.name in true.parameters or parameter.name == "F_new":
                truth[rows] = self._of_parameter(parameter, mixing)
        return truth

    def _of_parameter(self, parameter: Parameter, mixing: Ints) -> Floats:
        places = parameter.places.frame
        values = self._find(parameter.name, places)
        if parameter.name == "F_new":
            row, elapsed = parameter.places.table[["_row", "_elapsed"]].to_numpy(np.int64).T
            values = np.where(elapsed < mixing[row], values, self._find("F", places))
        cells = places[[it for it in (*self._steps, "age", "fishery", *self._routes) if it in places]]
        cells = cells.assign(row=parameter.row_of_place, value=values).drop_duplicates()
        return np.asarray(np.bincount(cells.row, cells.value) / np.bincount(cells.row))

    def _find(self, name: str, places: pd.DataFrame) -> Floats:
        found = self.values[name].find(places) if name in self.values else np.full(len(places), np.nan)
        default = PARAMETERS[name].default
        return found if default is None else np.where(np.isnan(found), default, found)


def _matching(rows: pd.DataFrame, true_rows: pd.DataFrame, true_values: Floats) -> Floats:
    """For each row, the mean of the true rows of its name that agree with its index. No fishery means all of them."""
    same = rows.parameter.to_numpy(str)[:, None] == true_rows.parameter.to_numpy(str)
    for column in dict.fromkeys([*rows.columns[1:], "fishery"]):
        ours, theirs = label_keys(rows, column)[:, None], label_keys(true_rows, column)
        same &= (ours == theirs) | (((ours == "") | (theirs == "")) & (column != "fishery"))
    counts = same.sum(axis=1)
    return np.asarray(np.divide(same @ true_values, counts, out=np.full(len(rows), np.nan), where=counts > 0))
