"""What every side experiment gives."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import RenderableType

from tagback.errors import InputError
from tagback.files import write_files
from tagback.report.layouts.side import side_document
from tagback.report.page import render_page
from tagback.report.side import estimated
from tagback.report.terminal import as_text, terminal_view
from tagback.results.side import SideTables
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import refuse_foreign

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class SideResult(SideTables):
    """The outcome of a side experiment.

    `table` holds the estimates in the form that a study reads, or a test. `details` holds further tables by name,
    and `notes` all that was left out, assumed or found doubtful.
    """

    _draw: Callable[[], Figure] | None = None
    _sources: tuple[Path, ...] = ()

    def plot(self) -> Figure:
        """The reward curve, tag loss over time, the seasons and cages of tag seeding, or else the rates."""
        if self._draw:
            return self._draw()
        if not estimated(self.table):
            raise InputError("A test has no plot.")
        from tagback.report.plots.side import rates_plot

        return rates_plot(self.table)

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the table as NAME.csv, each of the details as NAME_DETAIL.csv, the notes, any plot and NAME.html."""
        folder = as_path(folder, "folder")
        contents: dict[str, str | bytes] = {f"{self.name}.csv": csv_bytes(self.table)}
        contents |= {f"{self.name}_{key}.csv": csv_bytes(frame) for key, frame in self.details.items()}
        contents[f"{self.name}_notes.txt"] = "".join(f"{line}\n" for line in (self.title, *self.notes))
        page = render_page(side_document(self, self.plot))
        contents |= page.pictures
        contents[f"{self.name}.html"] = page.html
        for target in (Path(folder, name) for name in contents):
            if target.exists() and any(path.exists() and target.samefile(path) for path in self._sources):
                raise InputError(f"{target}: is an input, and would be overwritten. Choose another folder.")
        refuse_foreign(folder, contents, f"{self.name}_notes.txt")
        return write_files(folder, contents)

    def __rich__(self) -> RenderableType:
        return terminal_view(side_document(self, self.plot))

    def __repr__(self) -> str:
        return "\n".join([as_text(self), *(f"Note: {note}" for note in self.notes)])
