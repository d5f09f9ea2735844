"""What a result records of its data, settings and software."""

import platform
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
import scipy

from tagback.analysis.study import Study
from tagback.model.model import Model
from tagback.model.parameters.parameter import Parameter
from tagback.results.parameters import DESCRIPTIONS_KEY, ParameterDescription
from tagback.study.data import Data
from tagback.version import __version__

COUNT_COLUMNS = {"releases": "released", "returns": "returned", "catch": "catch", "planted": "planted"}  # by table


def versions() -> dict[str, str]:
    """The versions of tagback, Python and the numerical libraries."""
    libraries = {module.__name__: str(module.__version__) for module in (np, scipy, pd)}
    return {"tagback": __version__, "python": platform.python_version(), **libraries}


def input_hashes(study: Study) -> dict[str, dict[str, str]]:
    """The name and SHA-256 of the study file, of any per-tag records, and of every table."""
    tables = dict(study._data.tables)
    for name, settings in study._models.items():
        tables |= {f"{name}.mixing": table for table in settings.mixing.tables}
        for parameter in settings.parameters.values():
            tables |= {f"{name}.{parameter.name}.{i + 1}": table for i, table in enumerate(parameter.tables)}
    hashes = {key: {"name": table.name, "sha256": table.sha256} for key, table in tables.items()}
    set_aside = study._data.set_aside
    if set_aside and set_aside.source:
        hashes["set_aside"] = dict(set_aside.source)
    study_file = {"study": study._file} if study._file else {}
    return study_file | dict(study._records) | hashes


def describe_data(data: Data) -> pd.DataFrame:
    """A row for each table, with its size and what it covers."""
    return pd.DataFrame([_describe_table(name, table.frame) for name, table in data.tables.items()])


def _describe_table(name: str, frame: pd.DataFrame) -> dict[str, object]:
    fisheries = sorted(set(frame.fishery)) if "fishery" in frame else []
    return {
        "table": name,
        "rows": len(frame),
        "fish": float(frame[COUNT_COLUMNS[name]].sum()) if name in COUNT_COLUMNS else np.nan,
        "years": _range_in_words(frame, "year"),
        "ages": _range_in_words(frame, "age"),
        "fisheries": ", ".join(fisheries) or None,
    }


def _range_in_words(frame: pd.DataFrame, column: str) -> str | None:
    if column not in frame or frame.empty:
        return None
    ends = sorted({frame[column].min(), frame[column].max()})
    return " to ".join(map(str, ends))


def describe_models(models: Mapping[str, Model]) -> dict[str, dict[str, Any]]:
    """For each model, its settings as they were given, and its parameters with the defaults filled in."""
    return {name: _describe_model(model) for name, model in models.items()}


def _describe_model(model: Model) -> dict[str, Any]:
    descriptions = {
        name: _describe_parameter(parameter, model.settings.movement_timing if name == "movement" else None)
        for name, parameter in model.parameters.items()
        if len(parameter.design_data)
    }
    data = model.data
    entry = {
        "type": model.settings.type,
        "given": as_json(model.settings.given),
        "parameters": {name: description.sentence for name, description in descriptions.items()},
        DESCRIPTIONS_KEY: {name: asdict(description) for name, description in descriptions.items()},
        "last_year": data.span.last_year,
        "last_age": data.span.last_age,
        **as_json(data.span.settings | data.areas.settings),
    }
    if data.growth:
        entry["growth"] = as_json(data.growth.settings)
    return entry


def _describe_parameter(parameter: Parameter, movement_timing: str | None) -> ParameterDescription:
    formula = parameter.formula
    if not parameter.free.any():
        values = np.unique(parameter.fixed)
        value = float(values[0]) if len(values) == 1 else None
        return ParameterDescription.from_formula(
            formula.text, fixed="wholly", fixed_value=value, movement_timing=movement_timing
        )
    link_matters = formula.has_trend or not formula.is_crossed
    estimate, se = parameter.setting.external_estimate or (None, None)
    return ParameterDescription.from_formula(
        formula.text,
        link=parameter.link if link_matters else None,
        fixed="no" if parameter.free.all() else "partly",
        bounded=bool(parameter.setting.bounds),
        external_estimate=estimate,
        external_se=se,
        movement_timing=movement_timing,
    )


def as_json(value: Any) -> Any:
    """The value in the types that JSON has. A table becomes a list of its rows, and anything else becomes text."""
    if isinstance(value, pd.DataFrame):
        return as_json(value.astype(object).where(value.notna(), None).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_json(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int | str | None) or (isinstance(value, float) and np.isfinite(value)):
        return value
    return str(value)
