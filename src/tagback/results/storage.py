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
PLAIN = ("title", "settings", "inputs", "versions")  # the fields that are not tables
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
    output.write(_json(document).removesuffix(b"}") + b', "covariance": {')
    for position, (name, covariance) in enumerate(result._covariances.items()):
        if position > 0:
            output.write(b", ")
        output.write(b'%b: {"rows": %b, "lower_triangle": [' % (_json(name), _json(covariance.rows.tolist())))
        for i, row in enumerate(covariance.matrix):
            if i > 0:
                output.write(b", ")
            output.write(_json(row[: i + 1].tolist()).strip(b"[]"))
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
    """Open a command's JSON file, or its folder. Whatever goes wrong while it is taken apart is put down to damage."""
    wanted = f"Give the folder that `tagback {command} --out` wrote, or the {FILES[command]} in it."
    try:
        if path.is_dir():
            path = path / FILES[command]
            if not path.exists():
                raise InputError(f"{path.parent}: holds no {path.name}. {wanted}")
        content = path.read_bytes()
        looks_like_json = content.lstrip(codecs.BOM_UTF8).lstrip().startswith(b"{")
        kind = None if looks_like_json else file_kind(path.name, content)
        if kind:
            raise InputError(f"{path}: is {kind}, not a result of tagback {command}. {wanted}")
        document = json.loads(content)
        version = document["format"]
        if version > newest_format:
            raise InputError(f"{path}: format {version} needs a newer tagback; this one reads up to {newest_format}.")
        maker = _command_that_wrote(document)
        if maker and maker != command:
            raise InputError(f"{path}: is a result of tagback {maker}, not of tagback {command}. {wanted}")
        yield document
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}).") from error
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise InputError(f"{path}: is damaged, or is not a result of tagback {command}. {wanted}") from error


def _command_that_wrote(document: dict[str, Any]) -> str | None:
    if "precision" in document:
        return "design"
    return "fit" if "estimates" in document else None


def encode_table(frame: pd.DataFrame) -> dict[str, Any]:
    """A table for JSON, by columns, as R's as.data.frame takes them. A blank is null, and infinity the text "inf"."""

    def cells(column: pd.Series) -> list[Any]:
        values = np.where(column.isna(), np.array(None), column.to_numpy(object)).tolist()
        return [str(value) if isinstance(value, float) and math.isinf(value) else value for value in values]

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
