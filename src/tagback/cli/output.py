"""Results go to standard output; progress and warnings to standard error."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

from rich.console import Console, RenderableType

FILE_WIDTH = 120


def show(view: RenderableType) -> None:
    if _lenient(sys.stdout).isatty():
        Console(markup=False, emoji=False, highlight=False).print(view)
    else:
        from tagback.report.terminal import as_text

        print(as_text(view, FILE_WIDTH), flush=True)


def warn(message: str) -> None:
    from tagback.report.text import spelled, visible

    print(*map(visible, spelled(message).split("\n")), sep="\n", file=_lenient(sys.stderr))


def tell_written(paths: Sequence[Path]) -> None:
    warn(f"Wrote {', '.join(path.name for path in paths)} to {paths[0].parent}")


def one_screen() -> bool:
    """Whether results and warnings appear together, so that neither need repeat the other."""
    return sys.stdout.isatty() and sys.stderr.isatty()


def _lenient(stream: TextIO) -> TextIO:
    """The stream, set to give the code of a letter that it lacks, so that two such names can be told apart."""
    if isinstance(stream, io.TextIOWrapper):
        stream.reconfigure(errors="backslashreplace")
    return stream
