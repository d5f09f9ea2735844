"""The finished work of a run that has not ended, kept so that the same command can resume it.

The folder holds `run.json`, which describes the run; a file for each scenario's tally, named by its plan's fingerprint;
and with keep_replicates a file for each batch. The arrays of a tally are stored under the names of its fields, so those
names are part of the format.
"""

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
READ_ERRORS = (OSError, ValueError, EOFError, TypeError, KeyError, zipfile.BadZipFile)  # of a missing or damaged file


class SavedRun:
    """The saved work in the folder `out`. Without a folder, nothing is saved.

    `identity` holds all that the results depend on, and work with another identity is refused. Every file repeats what
    `run.json` says, so that a damaged file loses no work but its own.
    """

    def __init__(self, out: Path | None, identity: dict[str, object]) -> None:
        self.folder = None if out is None else out / FOLDER
        self.identity = {"format": FORMAT, **identity}
        self.is_from_other_versions = False  # of the software
        self.is_unidentified = False  # whether there is work, but no file says which run it is from
        if self.folder and any(self.folder.glob("*.npz")):
            if saved := self._saved_description(self.folder):
                self._refuse_other_run(saved)
                self.is_from_other_versions = saved.get("versions") != versions()
            else:
                self.is_unidentified = True

    def begin(self) -> None:
        """Drops unidentified work and writes `run.json`, which shows before the long wait that writing works."""
        if self.is_unidentified:
            self.discard()
            self.is_unidentified = False
        if self.folder:
            write_files(self.folder, {"run.json": self._description()})

    def load(self, fingerprint: str) -> Tally | None:
        """A scenario's tally; or None if its file is missing or damaged, as by a power cut."""
        with suppress(*READ_ERRORS):
            arrays = self._read(fingerprint)
            return Tally(*(arrays[field.name] for field in fields(Tally)))
        return None

    def load_kept(self, fingerprint: str, batches: int) -> list[Floats] | None:
        """The estimates of a scenario's first batches; or None if any of their files is missing or damaged."""
        with suppress(*READ_ERRORS):
            return [self._read(f"{fingerprint}-{batch}")["kept"] for batch in range(batches)]
        return None

    def save(self, fingerprint: str, tally: Tally) -> None:
        self._write(fingerprint, vars(tally))

    def save_kept(self, fingerprint: str, batch: int, kept: Floats) -> None:
        self._write(f"{fingerprint}-{batch}", {"kept": kept})

    def discard(self) -> None:
        """Deletes the saved work, and the folder if nothing else is in it."""
        if self.folder:
            with suppress(OSError):
                for pattern in ("*.npz", ".*.part", "run.json"):
                    for path in self.folder.glob(pattern):
                        path.unlink()
                self.folder.rmdir()

    def _read(self, name: str) -> dict[str, Any]:
        if not self.folder:
            return {}
        content = (self.folder / f"{name}.npz").read_bytes()
        return dict(np.load(io.BytesIO(content)))

    def _write(self, name: str, arrays: dict[str, Any]) -> None:
        if self.folder:
            content = io.BytesIO()
            np.savez(content, run=self._description(), **arrays)
            write_files(self.folder, {f"{name}.npz": content.getvalue()})

    def _description(self) -> str:
        """The text of `run.json`."""
        return json.dumps({**self.identity, "versions": versions()})

    def _saved_description(self, folder: Path) -> dict[str, Any]:
        """What `run.json` says, or else its copy in the first file that can be read; or nothing."""
        with suppress(*READ_ERRORS):
            return dict(json.loads((folder / "run.json").read_bytes()))
        for path in folder.glob("*.npz"):
            with suppress(*READ_ERRORS):
                return dict(json.loads(str(self._read(path.stem)["run"])))
        return {}

    def _refuse_other_run(self, saved: dict[str, Any]) -> None:
        for key, current in self.identity.items():
            if saved.get(key) != current:
                can_be_shown = key in saved and key != "design"  # which is only a fingerprint
                change = f" ({saved[key]} then, {current} now)" if can_be_shown else ""
                raise InputError(
                    f"{self.folder}: holds an unfinished run, and the {key} has changed since{change}. Run that one to "
                    "its end, delete this folder, or choose another --out."
                )
