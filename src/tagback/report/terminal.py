"""Results as text. Users' words go in as plain Text, so that none is taken for markup."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING

import pandas as pd
from rich import box
from rich.console import Console, Group, RenderableType
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from tagback.report.result import Check, Result


def as_text(view: RenderableType) -> str:
    output = io.StringIO()
    Console(file=output, width=110, color_system=None, force_jupyter=False).print(view)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def table_view(frame: pd.DataFrame, title: str = "") -> RenderableType:
    """Any table, without its empty columns."""
    frame = frame.dropna(axis=1, how="all")
    table = Table(title=Text(title, "bold") if title else None, title_justify="left", box=box.SIMPLE_HEAD)
    for name in frame.columns:
        numeric = pd.api.types.is_numeric_dtype(frame[name])
        table.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in frame.astype(object).itertuples(index=False):
        table.add_row(*(Text("" if pd.isna(it) else f"{it:.4g}" if isinstance(it, float) else str(it)) for it in row))
    return table


def result_view(result: Result) -> RenderableType:
    estimates = result.estimates[result.estimates.model == result.best].drop(columns=["model", "interval", "derived"])
    models = result.models[["model", "nll", "parameters", "aic", "delta", "weight", "p_value", "c_hat", "converged"]]
    return Group(Text(result.title), table_view(result.findings), table_view(models), table_view(estimates))


def check_view(check: Check) -> RenderableType:
    return Group(Text(check.title), table_view(check.data), table_view(check.models), table_view(check.findings))
