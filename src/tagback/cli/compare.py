from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(results: Annotated[list[Path], typer.Argument(help="Folders that `tagback fit --out` wrote.")]) -> None:
    """Rank the models of several saved results, if they were fitted to the same data."""
    from tagback.cli.output import show
    from tagback.report.terminal import table_view

    table = tagback.compare(*map(tagback.load_result, results))
    table["result"] = [str(results[number - 1]) for number in table.result]
    show(table_view(table[["result", "model", "nll", "parameters", "aic", "aicc", "qaic", "delta", "weight"]]))
