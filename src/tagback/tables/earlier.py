"""Files that are in an output folder already: protecting the user's, and removing out-of-date output."""

from collections.abc import Iterable
from pathlib import Path

from tagback.errors import InputError


def refuse_foreign(folder: Path, names: Iterable[str], marker: str) -> None:
    """Refuse to overwrite files that the command did not write.

    It may replace its own earlier output, which it knows by the file `marker` that it always writes.
    """
    for name in names:
        if (folder / name).is_file() and not (folder / marker).is_file():
            raise InputError(
                f"{folder / name}: exists already and would be overwritten. With no {marker} beside it, it is not "
                "this command's earlier output. Choose another folder, or move the file."
            )


def remove_stale(folder: Path, names: Iterable[str]) -> None:
    """Delete these files of an earlier run if they exist, so that they do not pass for the new run's."""
    for name in names:
        try:
            (folder / name).unlink(missing_ok=True)
        except OSError as error:
            raise InputError(f"{folder / name}: is out of date, and cannot be removed ({error.strerror}).") from error
