"""What is in an output folder already."""

from collections.abc import Iterable
from pathlib import Path

from tagback.errors import InputError


def refuse_foreign(folder: Path, names: Iterable[str], sign: str) -> None:
    """A command may replace its own earlier output, which it knows by the file `sign` that it always writes."""
    for name in names:
        if (folder / name).is_file() and not (folder / sign).is_file():
            raise InputError(
                f"{folder / name}: exists already and would be overwritten. With no {sign} beside it, it is not "
                "this command's earlier output. Choose another folder, or move the file."
            )


def remove_stale(folder: Path, names: Iterable[str]) -> None:
    for name in names:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{folder / name}: is out of date, and cannot be removed ({error.strerror}).") from error
