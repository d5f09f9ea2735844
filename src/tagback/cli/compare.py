from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(results: Annotated[list[Path], typer.Argument(help="Folders that `tagback fit --out` wrote.")]) -> None:
    """Rank the models of several saved results, if they were fitted to the same data."""
    from tagback.cli.output import show
    from tagback.report.digest import criterion, titled
    from tagback.report.terminal import table_view

    loaded = [tagback.load_result(path) for path in results]
    table = tagback.compare(*loaded)
    table["result"] = [str(results[number - 1]) for number in table.result]
    columns = ["result", "model", "parameters", "nll", "aic", "aicc", "qaic", "delta", "weight"]
    if not table.converged.all():
        columns.append("converged")
    show(table_view(titled(table[columns]), f"Models, best first by {criterion(loaded[0])}"))
