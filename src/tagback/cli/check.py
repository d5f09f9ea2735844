from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(study: Annotated[Path, typer.Argument(help="A study file, or a recovery matrix.")]) -> None:
    """Summarise the data, and say what the models can and cannot estimate."""
    from tagback.cli.output import show
    from tagback.report.layouts.check import check_document
    from tagback.report.progress import Ticker
    from tagback.report.terminal import terminal_view

    with Ticker(shown=True).running("Checking the study"):
        checked = tagback.check(study)
    show(terminal_view(check_document(checked)))
