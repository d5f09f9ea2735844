"""One synthetic study from a design, ready for `fit`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import tomli_w

from tagback.analysis.study import FORMAT, Study
from tagback.arrays import Floats, Mask
from tagback.design.checksums import STUDY, stale_files, with_checksums
from tagback.design.evaluation.scenario import Scenario
from tagback.design.file.checks import refuse_idle
from tagback.design.file.definition import Design, as_design
from tagback.design.file.plan import Plan
from tagback.design.file.values import whole_number
from tagback.errors import InputError, refuse_unknown
from tagback.files import write_files
from tagback.study.parameter import label_keys
from tagback.study.quantities import PARAMETERS
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import remove_stale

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
        tables, model = {**self.tables, "truth": self.truth}, dict(self.model)
        for name, setting in self.model.items():
            for key in ("fixed", "bounds") if isinstance(setting, Mapping) else ():
                if isinstance(setting.get(key), pd.DataFrame):
                    tables[f"{name}_{key}"], model[name] = setting[key], {**model[name], key: f"{name}_{key}.csv"}
        if isinstance(model.get("mixing"), pd.DataFrame):
            tables["mixing"], model["mixing"] = model["mixing"], "mixing.csv"
        data = {name: f"{name}.csv" for name in self.tables} | dict(self._span)
        text = tomli_w.dumps({"format": FORMAT, "title": self.title, "data": data, "model": model})
        files = with_checksums({STUDY: text.encode()} | {f"{name}.csv": csv_bytes(it) for name, it in tables.items()})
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
    ready = Scenario(_choose(design, scenario))
    if len(design._plans) == 1 and not design._search:
        refuse_idle([ready.idle], ready.plan.file)
    drawn, truth, notes = _draw(ready, np.random.default_rng(seed))
    if scenario is None and (design._plans[0].labels or design._search):
        notes.append("The study has the settings of [programme], [truth] and [model], before anything is varied.")
    tables, model = {name: table.copy() for name, table in ready.tables.items()}, dict(ready.model.settings.given)
    for i, (term, span) in enumerate(ready.each_term_in_full()):
        if i >= len(ready.true.terms):
            model[term.name] = {**model[term.name], "estimate": float(drawn[span][0])}
        elif term.name == "returns":
            tables["returns"]["returned"] = _counts_of(tables["returns"], term.cells, drawn[span])
        else:
            tables[term.name][COUNTS[term.name]] = drawn[span]
    about = ", ".join(filter(None, ["simulated", ready.plan.name, f"seed {seed}"]))
    return Simulation(
        title=f"{design.title or 'Study'} ({about})",
        tables=tables,
        model=model,
        truth=ready.index.assign(truth=truth[ready.estimated]),
        notes=tuple(notes),
        _span=ready.span,
    )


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
    kinds = np.concatenate([term.cells.data.to_numpy() for term, _ in scenario.each_term_in_full()])
    moments, truth = scenario.draw_truths(generator, 1)
    drawn = _rounded(scenario.draw_in_full(moments, truth, generator, 1)[:, 0], kinds)
    first = _refused(scenario, drawn)
    for _ in range(MOST_REDRAWS):
        if not (refused := _refused(scenario, drawn)).any():
            break
        drawn[refused] = _rounded(scenario.draw_in_full(moments, truth, generator, 1)[:, 0], kinds)[refused]
    else:
        raise InputError(f"{scenario.plan.file}the SE of {kinds[refused][0]} is too large to draw a usable estimate.")
    catches, estimates = int((first & (kinds == "catch")).sum()), int((first & (kinds != "catch")).sum())
    notes = [f"Catches that came out negative were drawn again ({catches})."] * bool(catches)
    notes += [f"Outside estimates that a study cannot hold were drawn again ({estimates})."] * bool(estimates)
    return drawn, truth[:, 0], notes


def _rounded(drawn: Floats, kinds: np.typing.NDArray[Any]) -> Floats:
    """As people record them: whole fish, or four digits."""
    counted = np.isin(kinds, ["returns", "never_returned", "planted"]) | (np.abs(drawn) >= 1000)
    return np.where(counted, np.round(drawn), [float(f"{value:.4g}") for value in drawn])


def _refused(scenario: Scenario, drawn: Floats) -> Mask:
    refused = np.zeros(len(drawn), bool)
    for term, span in scenario.each_term_in_full():
        value = drawn[span]
        if term.name == "catch":
            refused[span] = value <= 0
        elif term.name == "reporting":
            refused[span] = term.variance(value, value) >= value * (1 - value)
        elif term.name in PARAMETERS:
            refused[span] = (value < PARAMETERS[term.name].lower) | (value > PARAMETERS[term.name].upper)
    return refused


def _counts_of(table: pd.DataFrame, cells: pd.DataFrame, counts: Floats) -> list[int]:
    columns = [column for column in table.columns if column != "returned"]
    ours, theirs = (zip(*(label_keys(it, column) for column in columns), strict=True) for it in (table, cells))
    by_cell = dict(zip(theirs, counts, strict=True))
    return [int(by_cell[cell]) for cell in ours]
