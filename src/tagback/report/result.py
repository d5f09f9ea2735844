"""What a fit or a check gives back: plain tables, which need neither the study nor the engine."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tagback.arrays import Floats, Ints
from tagback.errors import InputError, refuse_unknown
from tagback.files import write_files
from tagback.model.places import describe
from tagback.report import storage, terminal
from tagback.report.digest import Digest
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Covariance:
    rows: Ints  # positions in the estimates
    matrix: Floats


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The fits of a study's models. The manual's page on results describes each table."""

    title: str
    estimates: pd.DataFrame
    models: pd.DataFrame
    fitted: pd.DataFrame
    goodness: pd.DataFrame
    findings: pd.DataFrame
    likelihood_ratios: pd.DataFrame
    averaged: pd.DataFrame
    data: pd.DataFrame
    settings: Mapping[str, Any]
    inputs: Mapping[str, Mapping[str, str]]
    versions: Mapping[str, str]
    _covariances: Mapping[str, Covariance] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        """Whether every model's fit did."""
        return bool(self.models.converged.all())

    @property
    def best(self) -> str:
        """The name of the best-ranked model, among those that use the same data as the first."""
        return best_first(self.models)[0]

    def covariance(self, model: str | None = None) -> pd.DataFrame:
        """Of the values that have a standard error, in the named model or else the best."""
        model = self.best if model is None else model
        refuse_unknown([model], self._covariances, "covariance", "model")
        stored = self._covariances[model]
        rows = self.estimates.iloc[stored.rows].loc[:, "parameter":"estimate"].drop(columns="estimate")
        cells = rows.astype(object).to_dict("records")
        names = [
            f"{name}[{at}]" if (at := describe(cell)) else name for cell in cells for name in [cell.pop("parameter")]
        ]
        return pd.DataFrame(stored.matrix, names, names)

    def correlation(self, model: str | None = None) -> pd.DataFrame:
        covariance = self.covariance(model)
        se = np.sqrt(np.diag(covariance))
        return pd.DataFrame(covariance / np.outer(se, se))

    def summary(self) -> str:
        """The verdict, the ranking and the best model's estimates, as text."""
        return terminal.as_text(terminal.result_view(self))

    def plot(self, kind: str = "estimates", only: str | None = None, *, model: str | None = None) -> "Figure":
        """The report's plots of the named model or else the best: "estimates", "fitted", "residuals" or "correlation".

        `only` picks one quantity, such as "F", or one kind of data, such as "catch".
        """
        from tagback.report.plots import plot

        model = self.best if model is None else model
        refuse_unknown([model], list(self.models.model), "plot", "model")
        return plot(Digest(self, model), kind, only)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the result files; if one cannot be written, none is."""
        from tagback.report.html import report_html

        folder = as_path(folder, "folder")
        tables = {f"{name}.csv": csv_bytes(getattr(self, name)) for name in storage.TABLES if name != "data"}
        if (folder / "design.json").exists():
            raise InputError(f"{folder}: holds a design's results, whose report would be overwritten. Choose another.")
        return write_files(folder, {**tables, "result.json": storage.to_json(self), "report.html": report_html(self)})

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from tagback.report.html import notebook_html

        return notebook_html(self)


def best_first(models: pd.DataFrame) -> list[str]:
    """The models' names: those that converged, and of them those with the same data as the first, in order of rank."""
    apart = models.data_id != models.data_id.iloc[int(models.converged.argmax())]
    order = models.assign(failed=~models.converged, apart=apart)
    return list(order.sort_values(["failed", "apart", "delta", "aic"], kind="stable").model)


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved `result.json`, or the folder that holds it."""
    fields, covariances = storage.from_json(as_path(path, "load_result"))
    return Result(**fields, _covariances={name: Covariance(*parts) for name, parts in covariances.items()})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check:
    """What a study holds (`data`), and what its `models` could estimate (`values`, `findings`)."""

    title: str
    data: pd.DataFrame
    models: pd.DataFrame
    values: pd.DataFrame
    findings: pd.DataFrame

    def summary(self) -> str:
        return terminal.as_text(terminal.check_view(self))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from tagback.report.html import check_html

        return check_html(self)
