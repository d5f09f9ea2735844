import gc
from importlib.util import find_spec
from typing import Annotated

import typer

from tagback.errors import InputError


def register(commands: typer.Typer) -> None:
    commands.command()(app)


def app(
    port: Annotated[int, typer.Option(min=0, max=65535, metavar="N", help="Listen here; 0 is any free port.")] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
) -> None:
    """Fit a study or plan a programme on a page in your browser."""
    if find_spec("shiny") is None:
        raise InputError('the app is not installed. In the folder of tagback, run: python -m pip install ".[app]"')
    from tagback.app.server import serve

    gc.set_threshold(10_000)  # this command runs for hours, and must free what it no longer needs
    serve(port, lambda address: print(f"tagback is at {address} (Ctrl-C stops it)", flush=True), browser=not no_browser)
