"""The values that rival models have in common, although each may report them by other years, ages or fisheries."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints, consecutive_slices
from tagback.model.equations.dynamics import effort
from tagback.model.layout.cohort_steps import CohortSteps
from tagback.model.model import Model
from tagback.model.parameters.design_rows import without_hidden_columns
from tagback.model.parameters.parameter import Parameter
from tagback.study.growth import LENGTH


class Meaning(NamedTuple):
    """One name can mean several things: a total or a fishery's part, and a rate at any length or at full selection."""

    name: str
    qualifiers: tuple[str, ...] = ()


def common_values(models: Sequence[Model]) -> tuple[pd.DataFrame, Ints] | None:
    """Their index; and for each model, its own reported row of each. None if the models have none."""
    reported = [_cells_reported(model, f"_row{position}") for position, model in enumerate(models)]
    F, F_yearly = Meaning("F"), Meaning("F_yearly")
    if any(F_yearly in own for own in reported):
        for model, own in zip(models, reported, strict=True):
            if F in own and _F_is_yearly_total(model):
                own.setdefault(F_yearly, own[F].drop(columns="fishery", errors="ignore"))
    incomparable = _incomparable(models)
    indexes, rows = [], []
    for meaning in reported[0]:
        if meaning.name in incomparable or not all(meaning in own for own in reported):
            continue
        tables = [own[meaning] for own in reported]
        cells = _existing_cells(models[0], meaning.name, {column for table in tables for column in table.columns})
        for table in tables:
            shared = [column for column in cells.columns if column in table]
            cells = cells.merge(table, on=shared) if shared else cells.merge(table, how="cross")
        rows.append([cells.pop(f"_row{position}").to_numpy(int) for position in range(len(models))])
        indexes.append(cells.assign(parameter=meaning.name))
    return (models[0].reported.named(indexes), np.hstack(rows)) if indexes else None


def _incomparable(models: Sequence[Model]) -> set[str]:
    """The parameters that mean one thing in one model and something else in another."""
    names = set()
    if len({model.settings.movement_timing for model in models}) > 1:  # only the yearly transitions mean the same
        names.add("movement")
    if len({(*model.settings.mixing.steps, *model.settings.mixing.days) for model in models}) > 1:
        names.add("F_new")
    # A period's F is multiplied by that period's share of the effort, and a year's F is not.
    if not all(np.allclose(_effort_by_period(model), _effort_by_period(models[0]), atol=1e-3) for model in models):
        for name in ("F", "F_new", "F_catch_release"):
            if any("period" in model.parameters[name].columns for model in models if name in model.parameters):
                names |= {name, "catchability"} if name == "F" else {name}
    return names


def _effort_by_period(model: Model) -> Floats:
    year = CohortSteps.whole_years(model.data.span.calendar, 1)
    return np.array([effort(year, model.settings.seasons, name) for name in model.data.fisheries])


def _F_is_yearly_total(model: Model) -> bool:
    """Whether its F is the same thing as the F_yearly of a model whose rates vary by period."""
    one_rate = len(model.data.fisheries) == 1 or model.data.shares is not None
    return one_rate and "period" not in model.parameters["F"].columns


def _existing_cells(model: Model, name: str, columns: set[str]) -> pd.DataFrame:
    """The combinations of these columns that exist, since each model may know only some of the columns."""
    parameter = model.parameters.get(name)
    rows = parameter.design_data.rows if parameter else without_hidden_columns(model.layout.steps)
    if model.data.growth:
        columns = columns - {LENGTH}  # each model shows its own lengths
    known = [column for column in rows.columns if column in columns]
    return rows[known].drop_duplicates().sort_values(known).astype(object) if known else pd.DataFrame(index=[0])


def _cells_reported(model: Model, row_column: str) -> dict[Meaning, pd.DataFrame]:
    """For each quantity, the years, ages and so on that it covers, each with its reported row in that column."""
    found: dict[Meaning, pd.DataFrame] = {}
    quantities = model.reported.quantities
    for quantity, rows in zip(quantities, consecutive_slices(map(len, quantities)), strict=True):
        parameter = model.parameters.get(quantity.name)
        if parameter and quantity is parameter.reported:
            listed = parameter.row_of_cell >= 0
            cells, row = _labels_of_cells(parameter)[listed], parameter.row_of_cell[listed]
            meaning = Meaning(quantity.name, tuple(sorted(curve.meaning for curve in parameter.curves)))
        else:
            cells, row = quantity.index, np.arange(len(quantity))
            meaning = Meaning(quantity.name)
            if quantity.name in ("exploitation", "F_yearly") and "fishery" in cells and meaning in found:
                meaning = Meaning(quantity.name, ("by fishery",))  # the total came first
        cells = cells.astype(object).assign(**{row_column: rows.start + row}).drop_duplicates()
        found[meaning] = pd.concat([found[meaning], cells]) if meaning in found else cells
    return found


def _labels_of_cells(parameter: Parameter) -> pd.DataFrame:
    """The columns on which its value at full selection depends."""
    design_data = parameter.design_data
    label = design_data.column if design_data.is_smooth else design_data.label
    of_curves = {column for curve in parameter.curves for column in curve.term.columns}
    columns = [column for column in parameter.columns if column not in of_curves or column in parameter.reported.index]
    return pd.DataFrame({column: label(column) for column in columns}, design_data.cells.index)
