"""What a result records of its data, settings and software."""

import platform
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from tagback.analysis.study import Study
from tagback.model.model import Model
from tagback.model.parameter import Parameter
from tagback.study.data import Data
from tagback.version import __version__

COUNTS = {"releases": "released", "returns": "returned", "catch": "catch", "planted": "planted"}


def versions() -> dict[str, str]:
    libraries = {module.__name__: str(module.__version__) for module in (np, scipy, pd)}
    return {"tagback": __version__, "python": platform.python_version(), **libraries}


def input_hashes(study: Study) -> dict[str, dict[str, str]]:
    tables = dict(study._data.tables)
    for name, settings in study._models.items():
        tables |= {f"{name}.mixing": table for table in settings.mixing.tables}
        for parameter in settings.parameters.values():
            tables |= {f"{name}.{parameter.name}.{i + 1}": table for i, table in enumerate(parameter.tables)}
    hashes = {key: {"name": table.name, "sha256": table.sha256} for key, table in tables.items()}
    if (lost := study._data.set_aside) and lost.source:
        hashes["set_aside"] = dict(lost.source)
    return ({"study": study._file} if study._file else {}) | dict(study._records) | hashes


def describe_data(data: Data) -> pd.DataFrame:
    """A row for each table."""

    def describe(name: str, frame: pd.DataFrame) -> dict[str, object]:
        def span(column: str) -> str | None:
            ends = sorted({frame[column].min(), frame[column].max()}) if column in frame and len(frame) else []
            return " to ".join(map(str, ends)) or None

        return {
            "table": name,
            "rows": len(frame),
            "fish": float(frame[COUNTS[name]].sum()) if name in COUNTS else np.nan,
            "years": span("year"),
            "ages": span("age"),
            "fisheries": ", ".join(sorted(set(frame.fishery))) or None if "fishery" in frame else None,
        }

    return pd.DataFrame([describe(name, table.frame) for name, table in data.tables.items()])


def describe_models(models: Mapping[str, Model]) -> dict[str, dict[str, Any]]:
    """For each model, its settings as they were given, and each parameter's form with the defaults filled in."""
    return {
        name: {
            "type": model.settings.type,
            "given": as_json(model.settings.given),
            "parameters": {
                key: _form(it) + _timing(model, key) for key, it in model.parameters.items() if len(it.places)
            },
            "last_year": model.data.span.last_year,
            "last_age": model.data.span.last_age,
            **as_json(model.data.span.settings | model.data.areas.settings),
            **({"growth": as_json(model.data.growth.settings)} if model.data.growth else {}),
        }
        for name, model in models.items()
    }


def _timing(model: Model, name: str) -> str:
    """Movement means nothing without it."""
    timing = model.settings.movement_timing
    meaning = "yearly rate, continuous" if timing == "continuous" else f"probability at the {timing} of each step"
    return f"; {meaning}" if name == "movement" and model.parameters[name].free.any() else ""


def _form(parameter: Parameter) -> str:
    if not parameter.free.any():
        values, curves = np.unique(parameter.fixed), "".join(f", times {it.term}" for it in parameter.curves)
        return (f"fixed at {values[0]:g}" if len(values) == 1 else "fixed") + curves
    linked = parameter.formula.has_trend or not parameter.formula.is_crossed
    remarks = [f"{parameter.link} link"] * linked + ["partly fixed"] * (not parameter.free.all())
    return ", ".join([parameter.formula.text, *remarks, *["bounded"] * bool(parameter.setting.bounds)])


def as_json(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, pd.DataFrame):
        return as_json(value.astype(object).where(value.notna(), None).to_dict("records"))
    if isinstance(value, Mapping):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_json(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (
        value
        if isinstance(value, int | str | None) or (isinstance(value, float) and np.isfinite(value))
        else str(value)
    )
