"""One simulation, made from the very file that the user downloads."""

import threading
from pathlib import Path
from tempfile import TemporaryDirectory

import tagback
from tagback.app.work import Done
from tagback.errors import InputError

STOPPED = "The simulation was stopped."


class Simulation:
    """It runs in one thread, and is watched and stopped from another."""

    def __init__(self, design_file: str, replicates: int) -> None:
        self.design_file, self.replicates = design_file, replicates
        self.progress, self._stopped = (0, replicates), threading.Event()

    def run(self) -> Done:
        with TemporaryDirectory(prefix="tagback-") as scratch:
            (path := Path(scratch, "design.toml")).write_bytes(self.design_file.encode())
            result = tagback.evaluate_design(path, replicates=self.replicates, workers=1, progress=self._advance)
            result.save(path.parent / "results")
            return Done.of(path.parent)

    def stop(self) -> None:
        self._stopped.set()

    def _advance(self, done: int, total: int) -> None:
        if self._stopped.is_set():
            raise InputError(STOPPED)
        self.progress = done, total
