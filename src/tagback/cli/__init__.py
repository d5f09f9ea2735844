"""The command line: one thin module for each command. None imports a numerical library until it runs."""

import atexit
import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from tagback.cli.failure import fail
from tagback.errors import InputError
from tagback.failure import explain
from tagback.version import __version__

COMMANDS = (
    "serve",
    "example",
    "check",
    "fit",
    "profile",
    "compare",
    "tabulate",
    "reporting",
    "shedding",
    "simulate",
    "design",
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in COMMANDS:
    import_module(f"tagback.cli.{_command}").register(app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"tagback {__version__}", flush=True)
        raise typer.Exit


@app.callback()
def _tagback(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Mortality and abundance of fish from tag returns and catch, and the design of tagging programmes.

    Exit status: 0 done, 2 bad input or too little memory or disk, 3 a fit did not converge.
    """


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks many letters
            stream.reconfigure(errors="replace")
    # Loading the libraries makes a great many lasting objects. Sweeping them again and again slows a short run.
    gc.set_threshold(1_000_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # further threads would only be started, and then held idle
    try:
        for argument in arguments or []:
            if "\0" in argument:
                raise InputError(f"{argument!r}: a name cannot hold such characters.")
        app(arguments, prog_name="tagback")
    except Exception as error:
        message = explain(error)
        if message is None:
            raise
    else:
        return
    fail(message)  # only here, where the traceback has let go of the memory
