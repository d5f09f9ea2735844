"""The finished work of a run that has not ended, kept so that the same command can resume it."""

import io
import json
import zipfile
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from tagback.analysis.provenance import versions
from tagback.arrays import Floats
from tagback.design.evaluation.tally import Tally
from tagback.errors import InputError
from tagback.files import write_files

FORMAT = 1
FOLDER = "unfinished-run"
DAMAGE = (OSError, ValueError, EOFError, TypeError, KeyError, zipfile.BadZipFile)


class SavedRun:
    """`identity` holds all that the results depend on. Without a folder, nothing is kept.

    Every file repeats what `run.json` says, so that a damaged file loses no work but its own.
    """

    def __init__(self, out: Path | None, identity: dict[str, object]) -> None:
        self.folder = None if out is None else out / FOLDER
        self.identity = {"format": FORMAT, **identity}
        self.other_software = False  # whether some of the work was done by other versions
        self.is_unknown = False  # whether there is work of which nothing says whose it is
        if self.folder and any(self.folder.glob("*.npz")):
            self._refuse_other_work(self.folder)

    def begin(self) -> None:
        """Also shows, before the long wait, that the folder can be written."""
        if self.is_unknown:
            self.discard()
            self.is_unknown = False
        if self.folder:
            write_files(self.folder, {"run.json": self._description()})

    def load(self, key: str) -> Tally | None:
        """A file that a power cut has damaged is passed over; its work is done again."""
        with suppress(*DAMAGE):
            arrays = self._read(key)
            return Tally(*(arrays[it.name] for it in fields(Tally)))
        return None

    def load_kept(self, key: str, batches: int) -> list[Floats] | None:
        with suppress(*DAMAGE):
            return [self._read(f"{key}-{batch}")["kept"] for batch in range(batches)]
        return None

    def save(self, key: str, tally: Tally) -> None:
        self._write(key, vars(tally))

    def save_kept(self, key: str, batch: int, kept: Floats) -> None:
        self._write(f"{key}-{batch}", {"kept": kept})

    def discard(self) -> None:
        if self.folder:
            with suppress(OSError):
                for pattern in ("*.npz", ".*.part", "run.json"):
                    for path in self.folder.glob(pattern):
                        path.unlink()
                self.folder.rmdir()

    def _description(self) -> str:
        return json.dumps({**self.identity, "versions": versions()})

    def _read(self, name: str) -> dict[str, Any]:
        return dict(np.load(io.BytesIO((self.folder / f"{name}.npz").read_bytes()))) if self.folder else {}

    def _write(self, name: str, arrays: dict[str, Any]) -> None:
        if self.folder:
            content = io.BytesIO()
            np.savez(content, run=self._description(), **arrays)
            write_files(self.folder, {f"{name}.npz": content.getvalue()})

    def _described(self, folder: Path) -> dict[str, Any]:
        with suppress(*DAMAGE):
            return dict(json.loads((folder / "run.json").read_bytes()))
        for path in folder.glob("*.npz"):
            with suppress(*DAMAGE):
                return dict(json.loads(str(self._read(path.stem)["run"])))
        return {}

    def _refuse_other_work(self, folder: Path) -> None:
        if not (theirs := self._described(folder)):
            self.is_unknown = True
            return
        self.other_software = theirs.get("versions") != versions()
        for key, ours in self.identity.items():
            if theirs.get(key) != ours:
                was = "" if key == "design" or key not in theirs else f" ({theirs[key]} then, {ours} now)"
                raise InputError(
                    f"{folder}: holds an unfinished run, and the {key} has changed since{was}. Run that one to its "
                    "end, delete this folder, or choose another --out."
                )
