"""What every side experiment gives."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd
from rich.console import Group, RenderableType

from tagback.errors import InputError
from tagback.files import write_files
from tagback.report.terminal import as_text, table_view
from tagback.tables import csv_bytes
from tagback.tables.arguments import as_path
from tagback.tables.earlier import refuse_foreign

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LONGEST_SHOWN = 20  # rows; a longer table of details is only named


@dataclass(frozen=True, repr=False, eq=False)
class SideResult:
    """The outcome of a side experiment.

    `table` holds the estimates in the form that a study reads, or a test. `details` holds further tables by name,
    and `notes` all that was left out, assumed or found doubtful.
    """

    name: str
    title: str
    table: pd.DataFrame
    details: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    _draw: Callable[[], Figure] | None = None
    _sources: tuple[Path, ...] = ()

    def plot(self) -> Figure:
        """The rates by season and cage, for tag seeding."""
        if self._draw is None:
            raise InputError("Only a result of tag seeding has a plot.")
        return self._draw()

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write the table as NAME.csv, each of the details as NAME_DETAIL.csv, and the notes and any plot."""
        folder = as_path(folder, "folder")
        contents: dict[str, str | bytes] = {f"{self.name}.csv": csv_bytes(self.table)}
        contents |= {f"{self.name}_{key}.csv": csv_bytes(frame) for key, frame in self.details.items()}
        contents[f"{self.name}_notes.txt"] = "".join(f"{line}\n" for line in (self.title, *self.notes))
        for target in (Path(folder, name) for name in contents):
            if target.exists() and any(path.exists() and target.samefile(path) for path in self._sources):
                raise InputError(f"{target}: is an input, and would be overwritten. Choose another folder.")
        if self._draw:
            from tagback.report.figures import png_bytes

            contents[f"{self.name}.png"] = png_bytes(self._draw())
        refuse_foreign(folder, contents, f"{self.name}_notes.txt")
        return write_files(folder, contents)

    def __rich__(self) -> RenderableType:
        short = {key: frame for key, frame in self.details.items() if len(frame) <= LONGEST_SHOWN and key != "members"}
        more = [f"{key} ({len(frame)} rows)" for key, frame in self.details.items() if key not in short]
        views = [_view(self.table, self.title), *(_view(frame, f"Details: {key}") for key, frame in short.items())]
        return Group(*views, *[f"Further details: {', '.join(more)}"] * bool(more))

    def __repr__(self) -> str:
        return "\n".join([as_text(self), *(f"Note: {note}" for note in self.notes)])


def _view(frame: pd.DataFrame, title: str) -> RenderableType:
    """The title names the method, and the notes follow in full. Models differ in the decimals of their AIC."""
    frame = frame.drop(columns=["method", "note"], errors="ignore")
    for name in frame.columns.intersection(["nll_separate", "aic_separate", "nll_common", "aic_common"]):
        frame[name] = frame[name].map("{:.2f}".format)
    return table_view(frame, title)
