"""result.json. Every released format must stay readable here."""

import codecs
import io
import json
import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError
from tagback.results.fit import FitTables
from tagback.results.migration import add_missing_parameter_descriptions
from tagback.results.parameters import parameter_descriptions
from tagback.tables.mistaken import file_kind

FORMAT = 1
FILES = {"fit": "result.json", "design": "design.json"}
TABLES = ("estimates", "models", "fitted", "goodness", "findings", "likelihood_ratios", "averaged", "data")
PLAIN = ("title", "settings", "inputs", "versions")
TYPES = ("float64", "int64", "Int64", "bool", "boolean", "str")  # any other column holds Python objects


def to_json(result: FitTables) -> bytes:
    document = {
        "format": FORMAT,
        **{name: getattr(result, name) for name in PLAIN},
        **{name: encode_table(getattr(result, name)) for name in TABLES},
        "recoveries": encode_table(result._recoveries),
    }
    # A large matrix goes row by row: as one list of Python's numbers, it would take more memory than the fit.
    output = io.BytesIO()
    output.write(_json(document)[:-1] + b', "covariance": {')
    for position, (name, it) in enumerate(result._covariances.items()):
        output.write(b", " * bool(position) + _json(name) + b': {"rows": %b, ' % _json(it.rows.tolist()))
        output.write(b'"lower_triangle": [')
        output.writelines(b", " * bool(i) + _json(row[: i + 1].tolist())[1:-1] for i, row in enumerate(it.matrix))
        output.write(b"]}")
    output.write(b"}}\n")
    return output.getvalue()


def _json(value: object) -> bytes:
    return json.dumps(value, ensure_ascii=False, allow_nan=False).encode(errors="backslashreplace")


def from_json(path: Path) -> tuple[dict[str, Any], dict[str, tuple[Ints, Floats]]]:
    """A result's fields, and each model's covariance with its rows."""
    with stored(path, FORMAT, "fit") as document:
        fields = {name: document[name] for name in PLAIN} | {name: decode_table(document[name]) for name in TABLES}
        if "recoveries" in document:
            fields["_recoveries"] = decode_table(document["recoveries"])
        add_missing_parameter_descriptions(document["settings"])
        for model in document["settings"]["models"].values():
            parameter_descriptions(model)  # so that damage shows here, and not in a view
        return fields, {name: _decode_covariance(**parts) for name, parts in document["covariance"].items()}


@contextmanager
def stored(path: Path, newest_format: int, command: str) -> Iterator[dict[str, Any]]:
    """A command's JSON file, or its folder. Whatever goes wrong while it is taken apart is put down to damage."""
    wanted = f"Give the folder that `tagback {command} --out` wrote, or the {FILES[command]} in it."
    try:
        if path.is_dir() and not (path := path / FILES[command]).exists():
            raise InputError(f"{path.parent}: holds no {path.name}. {wanted}")
        content = path.read_bytes()
        if not content.lstrip(codecs.BOM_UTF8).lstrip().startswith(b"{") and (kind := file_kind(path.name, content)):
            raise InputError(f"{path}: is {kind}, not a result of tagback {command}. {wanted}")
        document = json.loads(content)
        if (version := document["format"]) > newest_format:
            raise InputError(f"{path}: format {version} needs a newer tagback; this one reads up to {newest_format}.")
        if (maker := "design" if "precision" in document else "fit" if "estimates" in document else command) != command:
            raise InputError(f"{path}: is a result of tagback {maker}, not of tagback {command}. {wanted}")
        yield document
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or is not a result of tagback {command}. {wanted}") from error


def encode_table(frame: pd.DataFrame) -> dict[str, Any]:
    """By columns, as R's as.data.frame takes them. A blank is null, and infinity the text "inf"."""

    def cells(column: pd.Series) -> list[Any]:
        values = np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist()
        return [str(it) if isinstance(it, float) and math.isinf(it) else it for it in values]

    return {
        "types": {name: str(kind) if str(kind) in TYPES else "object" for name, kind in frame.dtypes.items()},
        "columns": {name: cells(frame[name]) for name in frame.columns},
    }


def decode_table(table: dict[str, Any]) -> pd.DataFrame:
    def column(cells: list[Any], kind: str) -> pd.Series:
        # Before pandas 3, "str" would turn a blank into the text "None".
        text = kind == "str" and pd.Series([""]).dtype == object
        return pd.Series(np.array(cells, float) if kind == "float64" else cells, dtype=object if text else kind)

    return pd.DataFrame({name: column(cells, table["types"][name]) for name, cells in table["columns"].items()})


def _decode_covariance(rows: list[int], lower_triangle: list[float]) -> tuple[Ints, Floats]:
    matrix = np.zeros((len(rows), len(rows)))
    matrix[np.tril_indices(len(rows))] = lower_triangle
    return np.array(rows, np.int64), matrix + np.tril(matrix, -1).T
