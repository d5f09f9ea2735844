"""The result of a design, which can show and save its tables."""

import json
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tagback.design.presenting.layout import design_document
from tagback.design.results.tables import OPTIONAL, TABLES, DesignTables
from tagback.errors import InputError
from tagback.files import write_files
from tagback.report.page import render_page
from tagback.report.terminal import as_text, terminal_view
from tagback.results.storage import decode_table, encode_table, stored
from tagback.study.quantities import QUANTITIES
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import remove_stale

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT = 1
NON_TABLE_FIELDS = ("title", "settings", "versions")
FILES = (*(f"{name}.csv" for name in (*TABLES, *OPTIONAL)), "frontier.png", "allocation.png", "report.html")
PLOT_FILE = re.compile(r"(?:cv|bias|histogram)_(?P<quantity>\w+)\.png")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DesignResult(DesignTables):
    """The manual's page on design describes each table. Those that a design does not ask for are empty."""

    def summary(self) -> str:
        return as_text(terminal_view(design_document(self)))

    def plot(self, parameter: str = "F", statistic: str = "cv", **index: object) -> "Figure":
        """A column of `precision` across the scenarios, as in plot("F", age=[1, 2]).

        Also plot("F", "histogram") for kept replicates, and plot("frontier") or plot("allocation") for a search.
        """
        from tagback.design.presenting import histograms, plots, search_plots

        if isinstance(parameter, str) and parameter in ("frontier", "allocation"):
            if getattr(self, parameter).empty or index or str(statistic) != "cv":
                raise InputError(
                    f"plot: the {parameter} needs a design with a [search], and takes no further arguments."
                )
            return search_plots.frontier(self) if parameter == "frontier" else search_plots.allocation(self)
        if isinstance(statistic, str) and statistic == "histogram":
            return histograms.histograms(self, parameter, index)
        return plots.trade_off(self, parameter, statistic, index)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the result files, and remove any of an earlier design that they do not replace."""
        folder = as_path(folder, "folder")
        refuse_folder_of_a_fit(folder)
        tables = {name: getattr(self, name) for name in (*TABLES, *OPTIONAL)}
        document = {"format": FORMAT} | {name: getattr(self, name) for name in NON_TABLE_FIELDS}
        document |= {name: encode_table(table) for name, table in tables.items()}
        files: dict[str, str | bytes] = {
            f"{name}.csv": csv_bytes(table) for name, table in tables.items() if len(table.columns)
        }
        files["design.json"] = json.dumps(document, ensure_ascii=False, allow_nan=False) + "\n"
        page = render_page(design_document(self))
        files["report.html"] = page.html
        files |= page.pictures
        stale = _own_files(folder) - set(files)
        written = write_files(folder, files)
        remove_stale(folder, stale)
        return written

    def __repr__(self) -> str:
        return self.summary()


def load_design_result(path: str | os.PathLike[str]) -> DesignResult:
    """Read a saved `design.json`, or the folder that holds it."""
    with stored(as_path(path, "load_design_result"), FORMAT, "design") as document:
        names = [*TABLES, *(name for name in OPTIONAL if name in document)]
        fields: dict[str, Any] = {name: decode_table(document[name]) for name in names}
        return DesignResult(**fields, **{name: document[name] for name in NON_TABLE_FIELDS})


def _own_files(folder: Path) -> set[str]:
    """The files that an earlier design may have written there."""
    if not (folder / "design.json").exists():
        return set()
    matches = (PLOT_FILE.fullmatch(path.name) for path in folder.glob("*.png"))
    return {*FILES, *(match.string for match in matches if match and match["quantity"] in QUANTITIES)}


def refuse_folder_of_a_fit(folder: Path) -> None:
    if (folder / "result.json").exists():
        raise InputError(
            f"{folder}: holds the results of a fit, whose report would be overwritten. Choose another folder."
        )
