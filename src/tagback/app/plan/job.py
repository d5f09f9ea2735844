"""One simulation, made from the very file that the user downloads."""

import threading
from pathlib import Path
from tempfile import TemporaryDirectory

import tagback
from tagback.app.work import JobOutput
from tagback.errors import InputError

STOPPED = "The simulation was stopped."


class SimulationJob:
    """A simulation that runs in one thread, and is watched and stopped from another."""

    def __init__(self, design_file: str, replicates: int) -> None:
        self.design_file = design_file
        self.replicates = replicates
        self.progress = (0, replicates)  # done, and in all
        self._stopped = threading.Event()

    def run(self) -> JobOutput:
        with TemporaryDirectory(prefix="tagback-") as scratch:
            path = Path(scratch, "design.toml")
            path.write_bytes(self.design_file.encode())
            result = tagback.evaluate_design(path, replicates=self.replicates, workers=1, progress=self._advance)
            result.save(path.parent / "results")
            return JobOutput.from_folder(path.parent)

    def stop(self) -> None:
        self._stopped.set()

    def _advance(self, done: int, total: int) -> None:
        if self._stopped.is_set():
            raise InputError(STOPPED)
        self.progress = done, total
