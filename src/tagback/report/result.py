"""What `fit` and `check` give back: their tables, with the ways to show and save them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from tagback.errors import InputError, refuse_unknown
from tagback.files import write_files
from tagback.report.digest import FitDigest
from tagback.report.layouts.check import check_document
from tagback.report.layouts.fit import fit_document
from tagback.report.page import notebook_html, render_page
from tagback.report.terminal import as_text, terminal_view
from tagback.results import storage
from tagback.results.check import CheckTables
from tagback.results.fit import Covariance, FitTables
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(FitTables):
    """The fits of a study's models. The manual's page on results describes each table."""

    def summary(self) -> str:
        """The verdict, the ranking and the best model's estimates, as text."""
        return as_text(terminal_view(fit_document(self)))

    def plot(self, kind: str = "estimates", only: str | None = None, *, model: str | None = None) -> "Figure":
        """The report's plots of the named model or else the best: "estimates", "fitted", "residuals" or "correlation".

        `only` picks one quantity, such as "F", or one kind of data, such as "catch".
        """
        from tagback.report.plots import plot

        model = self.best if model is None else model
        refuse_unknown([model], list(self.models.model), "plot", "model")
        return plot(FitDigest(self, model), kind, only)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the result files; if one cannot be written, none is."""
        folder = as_path(folder, "folder")
        tables = {f"{name}.csv": csv_bytes(getattr(self, name)) for name in storage.TABLES if name != "data"}
        if (folder / "design.json").exists():
            raise InputError(f"{folder}: holds a design's results, whose report would be overwritten. Choose another.")
        stored = storage.to_json(self)
        page = render_page(fit_document(self))
        return write_files(folder, {**tables, "result.json": stored, "report.html": page.html})

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return notebook_html(fit_document(self))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a saved `result.json`, or the folder that holds it."""
    fields, covariances = storage.from_json(as_path(path, "load_result"))
    return Result(**fields, _covariances={name: Covariance(*parts) for name, parts in covariances.items()})


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Check(CheckTables):
    """What a study holds (`data`), and what its `models` could estimate (`values`, `findings`)."""

    def summary(self) -> str:
        return as_text(terminal_view(check_document(self)))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return notebook_html(check_document(self))
