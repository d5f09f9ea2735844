"""What a design gives back: plain tables, which need neither the design nor the engine."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from tagback.design.views import design_view
from tagback.errors import InputError
from tagback.files import write_files
from tagback.report.terminal import as_text
from tagback.results.storage import decode_table, encode_table, stored
from tagback.study.quantities import QUANTITIES
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import remove_stale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
TABLES = ("precision", "scenarios", "correlations", "frontier", "findings")
PLAIN = ("title", "settings", "versions")
FILES = (
    *(f"{name}.csv" for name in TABLES),
    *(f"{statistic}_{name}.png" for statistic in ("cv", "bias") for name in QUANTITIES),
    *("frontier.png", "report.html"),
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DesignResult:
    """The manual's page on design describes each table. `frontier` is empty unless the design has a search."""

    title: str
    precision: pd.DataFrame
    scenarios: pd.DataFrame
    correlations: pd.DataFrame
    frontier: pd.DataFrame
    findings: pd.DataFrame
    settings: Mapping[str, Any]
    versions: Mapping[str, str]

    def summary(self) -> str:
        return as_text(design_view(self))

    def plot(self, parameter: str = "F", statistic: str = "cv", **index: object) -> "Figure":
        """A column of `precision` across the scenarios, as in plot("F", age=[1, 2]); or plot("frontier")."""
        from tagback.design import plots

        if not isinstance(parameter, str) or parameter != "frontier":
            return plots.trade_off(self, parameter, statistic, index)
        if self.frontier.empty or index or str(statistic) != "cv":
            raise InputError("plot: the frontier needs a design with a [search], and takes no further arguments.")
        return plots.frontier(self)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the result files, and remove any of an earlier design that they do not replace."""
        from tagback.design.page import page_and_plots

        folder = as_path(folder, "folder")
        refuse_folder_of_a_fit(folder)
        tables = {name: getattr(self, name) for name in TABLES}
        document = {"format": FORMAT} | {name: getattr(self, name) for name in PLAIN}
        document |= {name: encode_table(table) for name, table in tables.items()}
        files: dict[str, str | bytes] = {f"{name}.csv": csv_bytes(it) for name, it in tables.items() if it.shape[1]}
        files |= {
            "design.json": json.dumps(document, ensure_ascii=False, allow_nan=False) + "\n",
            **page_and_plots(self),
        }
        stale = set(FILES) - set(files) if (folder / "design.json").exists() else set()
        written = write_files(folder, files)
        remove_stale(folder, stale)
        return written

    def __repr__(self) -> str:
        return self.summary()


def load_design_result(path: str | os.PathLike[str]) -> DesignResult:
    """Read a saved `design.json`, or the folder that holds it."""
    with stored(as_path(path, "load_design_result"), FORMAT, "design") as document:
        fields: dict[str, Any] = {name: decode_table(document[name]) for name in TABLES}
        return DesignResult(**fields, **{name: document[name] for name in PLAIN})


def refuse_folder_of_a_fit(folder: Path) -> None:
    if (folder / "result.json").exists():
        raise InputError(
            f"{folder}: holds the results of a fit, whose report would be overwritten. Choose another folder."
        )
