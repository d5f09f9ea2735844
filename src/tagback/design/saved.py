"""The finished work of a run that has not ended, kept so that the same command can resume it."""

import io
import json
import signal
import threading
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

import numpy as np

from tagback.analysis.provenance import versions
from tagback.design.tally import Tally
from tagback.errors import InputError
from tagback.files import write_files

FORMAT = 1
FOLDER = "unfinished-run"


class SavedRun:
    """`identity` holds all that the results depend on. Without a folder, nothing is kept."""

    def __init__(self, out: Path | None, identity: dict[str, object]) -> None:
        self.folder = None if out is None else out / FOLDER
        self.identity = {"format": FORMAT, **identity}
        self.other_software = False  # whether some of the work was done by other versions
        if self.folder and any(self.folder.glob("*.npz")):
            self._refuse_other_work(self.folder)

    def begin(self) -> None:
        """Also shows, before the long wait, that the folder can be written."""
        if self.folder:
            write_files(self.folder, {"run.json": json.dumps({**self.identity, "versions": versions()})})

    def load(self, key: str) -> Tally | None:
        """A file that a power cut has damaged is passed over; its work is done again."""
        if self.folder:
            with suppress(OSError, ValueError, EOFError, TypeError, zipfile.BadZipFile):
                return Tally(**np.load(io.BytesIO((self.folder / f"{key}.npz").read_bytes())))
        return None

    def save(self, key: str, tally: Tally) -> None:
        if self.folder:
            with _uninterrupted():
                content = io.BytesIO()
                np.savez(content, **asdict(tally))
                write_files(self.folder, {f"{key}.npz": content.getvalue()})

    def discard(self) -> None:
        if self.folder:
            with suppress(OSError):
                for pattern in ("*.npz", ".*.part", "run.json"):
                    for path in self.folder.glob(pattern):
                        path.unlink()
                self.folder.rmdir()

    def _refuse_other_work(self, folder: Path) -> None:
        try:
            theirs = dict(json.loads((folder / "run.json").read_bytes()))
        except (OSError, ValueError, TypeError):
            theirs = {}
        self.other_software = theirs.get("versions") != versions()
        for key, ours in self.identity.items():
            if theirs.get(key) != ours:
                was = "" if key == "design" or key not in theirs else f" ({theirs[key]} then, {ours} now)"
                raise InputError(
                    f"{folder}: holds an unfinished run, and the {key} has changed since{was}. Run that one to its "
                    "end, delete this folder, or choose another --out."
                )


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Holds Ctrl-C back until the block ends. Inside a zip archive's own code it would turn into another error."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    held: list[int] = []
    usual = signal.signal(signal.SIGINT, lambda number, _: held.append(number))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
        if held:
            signal.raise_signal(signal.SIGINT)
