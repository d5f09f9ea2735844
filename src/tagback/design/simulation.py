"""One synthetic study from a design, ready for `fit`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from tagback.analysis.study import Study
from tagback.arrays import Floats, Mask
from tagback.design.checksums import STUDY, stale_files, with_checksums
from tagback.design.evaluation.scenario import Scenario
from tagback.design.file.checks import refuse_unused
from tagback.design.file.curves import with_numbers
from tagback.design.file.definition import Design, as_design
from tagback.design.file.plan import Plan
from tagback.errors import InputError, refuse_unknown
from tagback.files import write_files
from tagback.model.model import Model
from tagback.model.parameters.parameter import Parameter
from tagback.study.growth import LENGTH
from tagback.study.index import label_keys
from tagback.study.parameter import ParameterSetting
from tagback.study.quantities import PARAMETERS
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path, whole_number
from tagback.tables.earlier import remove_stale
from tagback.tables.toml_text import FORMAT

MOST_REDRAWS, LARGEST_SEED = 1000, 2**63 - 1
COUNTS = {"returns": "returned", "catch": "catch", "planted": "returned", "reporting": "estimate"}


@dataclass(frozen=True, eq=False, kw_only=True)
class Simulation:
    """A synthetic study's `tables` and `model`, the `truth` behind them, and `notes` on how they were drawn."""

    title: str
    tables: Mapping[str, pd.DataFrame]
    model: Mapping[str, Any]
    truth: pd.DataFrame
    notes: tuple[str, ...]
    _span: Mapping[str, Any]

    @property
    def study(self) -> Study:
        return Study(**self.tables, **self._span, model=self.model, title=self.title)  # type: ignore[arg-type]

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write `study.toml`, its tables and `truth.csv`. Only an unchanged earlier simulation is ever replaced."""
        tables = {**self.tables, "truth": self.truth}
        model = dict(self.model)
        for name, setting in self.model.items():
            for key in ("fixed", "bounds") if isinstance(setting, Mapping) else ():
                if isinstance(setting.get(key), pd.DataFrame):
                    tables[f"{name}_{key}"] = setting[key]
                    model[name] = {**model[name], key: f"{name}_{key}.csv"}
        if isinstance(model.get("mixing"), pd.DataFrame):
            tables["mixing"] = model["mixing"]
            model["mixing"] = "mixing.csv"
        data = {name: f"{name}.csv" for name in self.tables} | dict(self._span)
        text = tomli_w.dumps({"format": FORMAT, "title": self.title, "data": data, "model": model})
        files = with_checksums(
            {STUDY: text.encode()} | {f"{name}.csv": csv_bytes(table) for name, table in tables.items()}
        )
        folder = as_path(folder, "folder")
        stale = stale_files(folder, files)
        written = write_files(folder, files)
        remove_stale(folder, stale)
        return written


def simulate(
    design: Design | str | os.PathLike[str], *, seed: int = 1, scenario: int | str | None = None
) -> Simulation:
    """Draw one study. `scenario` is a name, or a number counted from 1; by default nothing is swept or changed."""
    design, seed = as_design(design), whole_number(seed, "seed", 0, LARGEST_SEED)
    chosen = Scenario(_choose(design, scenario))
    if len(design._plans) == 1 and not design._search:
        refuse_unused([chosen.idle], chosen.plan.file)
    drawn, truth, notes = _draw(chosen, np.random.default_rng(seed))
    if scenario is None and (design._plans[0].labels or design._search):
        notes.append("The study has the settings of [programme], [truth] and [model], before anything is varied.")
    tables = {name: table.copy() for name, table in chosen.tables.items()}
    model = _settings_of_a_study(chosen.model)
    for component, rows in chosen.drawing_components():
        if component in chosen.model.external_estimates:
            model[component.name] = {**model[component.name], "estimate": float(drawn[rows][0])}
        elif component.name == "returns":
            tables["returns"]["returned"] = _counts_of(tables["returns"], component.cells, drawn[rows])
        else:
            tables[component.name][COUNTS[component.name]] = drawn[rows]
    about = ", ".join(filter(None, ["simulated", chosen.plan.name, f"seed {seed}"]))
    return Simulation(
        title=f"{design.title or 'Study'} ({about})",
        tables=tables,
        model=model,
        truth=chosen.index.assign(truth=truth[chosen.estimated]),
        notes=tuple(notes),
        _span=chosen.span,
    )


def _settings_of_a_study(model: Model) -> dict[str, Any]:
    """The fitted model's settings, with numbers in place of "truth"."""
    settings = {}
    for key, given in model.settings.given.items():
        if not isinstance(given, ParameterSetting):
            settings[key] = given
        elif len(model.parameters[key].design_data):
            settings[key] = _fixed_as_in_a_study(model.parameters[key])
    return settings


def _fixed_as_in_a_study(parameter: Parameter) -> Any:
    design_data = parameter.design_data
    labels = pd.DataFrame({column: design_data.label(column) for column in parameter.fixed_values.picked_by})
    factors = [curve.factor for curve in parameter.formula.curves]
    terms = [with_numbers(factor.kind, factor.column, *factor.numbers) for factor in factors]
    if LENGTH in labels and design_data.data.growth:
        terms.append(with_numbers("blocks", LENGTH, *np.unique(labels[LENGTH].dropna())))
    fixed: Any = float(parameter.fixed[0])
    if len(labels.columns):
        entries = labels.assign(value=parameter.fixed).take(design_data.cell_of_row).drop_duplicates()
        if not terms:  # with no formula, what is not listed has its default value
            entries = entries[entries.value != parameter.quantity.default]
        fixed = [{key: cell for key, cell in row.items() if pd.notna(cell)} for row in entries.to_dict("records")]
    if terms:
        return {"formula": " + ".join(terms), "fixed": fixed}
    return {"fixed": fixed} if isinstance(fixed, list) else fixed


def _choose(design: Design, scenario: int | str | None) -> Plan:
    if scenario is None:
        return design._base
    if not isinstance(scenario, str):
        whole_number(scenario, "scenario", 1, len(design._plans))
    named = [plan for plan in design._plans if plan.labels.get("scenario") == scenario]
    if len(named) > 1:
        numbers = [i + 1 for i, plan in enumerate(design._plans) if plan.labels["scenario"] == scenario]
        raise InputError(f"scenario: '{scenario}' is swept, so give a number from {numbers[0]} to {numbers[-1]}.")
    if named:
        return named[0]
    if isinstance(scenario, str) and not scenario.isdecimal():
        names = {plan.labels["scenario"]: None for plan in design._plans if "scenario" in plan.labels}
        refuse_unknown([scenario], list(names) or [f"1 to {len(design._plans)}"], "scenario", "scenario")
    number = int(scenario) if isinstance(scenario, str) else scenario
    return design._plans[whole_number(number, "scenario", 1, len(design._plans)) - 1]


def _draw(scenario: Scenario, generator: np.random.Generator) -> tuple[Floats, Floats, list[str]]:
    """A data set that `fit` accepts, and its truth. Each catch or outside estimate can be drawn again on its own."""
    kinds = np.concatenate([component.cells.data.to_numpy() for component, _ in scenario.drawing_components()])
    state = scenario.draw_truth(generator, 1)
    drawn = _rounded(scenario.draw_in_full(state, generator, 1)[:, 0], kinds)
    first = _refused(scenario, drawn)
    for _ in range(MOST_REDRAWS):
        refused = _refused(scenario, drawn)
        if not refused.any():
            break
        drawn[refused] = _rounded(scenario.draw_in_full(state, generator, 1)[:, 0], kinds)[refused]
    else:
        raise InputError(f"{scenario.plan.file}the SE of {kinds[refused][0]} is too large to draw a usable estimate.")
    notes = []
    if catches := (first & (kinds == "catch")).sum():
        notes.append(f"Catches that came out negative were drawn again ({catches}).")
    if estimates := (first & (kinds != "catch")).sum():
        notes.append(f"Outside estimates that a study cannot hold were drawn again ({estimates}).")
    return drawn, state.values[:, 0], notes


def _rounded(drawn: Floats, kinds: np.typing.NDArray[Any]) -> Floats:
    """As people record them: whole fish, or four digits."""
    counted = np.isin(kinds, ["returns", "never_returned", "planted"]) | (np.abs(drawn) >= 1000)
    return np.where(counted, np.round(drawn), [float(f"{value:.4g}") for value in drawn])


def _refused(scenario: Scenario, drawn: Floats) -> Mask:
    refused = np.zeros(len(drawn), bool)
    for component, rows in scenario.drawing_components():
        value = drawn[rows]
        if component.name == "catch":
            refused[rows] = value <= 0
        elif component.name == "reporting":
            refused[rows] = component.variance(value, value) >= value * (1 - value)
        elif component.name in PARAMETERS:
            refused[rows] = (value < PARAMETERS[component.name].lower) | (value > PARAMETERS[component.name].upper)
    return refused


def _counts_of(table: pd.DataFrame, cells: pd.DataFrame, counts: Floats) -> list[int]:
    columns = [column for column in table.columns if column != "returned"]
    ours, theirs = (zip(*(label_keys(rows, column) for column in columns), strict=True) for rows in (table, cells))
    by_cell = dict(zip(theirs, counts, strict=True))
    return [int(by_cell[cell]) for cell in ours]
