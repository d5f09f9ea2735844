"""Results go to standard output; progress and warnings to standard error."""

import re
import sys
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console, RenderableType

CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def show(view: RenderableType) -> None:
    Console(width=None if sys.stdout.isatty() else 120, markup=False, emoji=False, highlight=False).print(view)


def warn(message: str) -> None:
    print(CONTROL_CHARACTERS.sub("?", message), file=sys.stderr)


def tell_written(paths: Sequence[Path]) -> None:
    warn(f"Wrote {', '.join(path.name for path in paths)} to {paths[0].parent}")
