from pathlib import Path
from typing import Annotated

import typer

import tagback


def register(app: typer.Typer) -> None:
    app.command()(example)


def example(
    name: Annotated[str | None, typer.Argument(help="The example to copy.")] = None,
    folder: Annotated[Path | None, typer.Argument(metavar="[DIR]", help="Where to; by default, its name.")] = None,
) -> None:
    """List the examples, or copy one into DIR."""
    from tagback.cli.output import show, warn
    from tagback.report.terminal import table_view

    if name is None:
        show(table_view(tagback.list_examples()))
    else:
        copied = tagback.copy_example(name, folder or name)
        about = (copied / "README.md").read_text(encoding="utf-8").splitlines()[0]
        warn(f"Copied {name} to {copied}. Its README.md says what to run.\n{about}")
