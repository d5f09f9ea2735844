import gc
import os
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from tagback.cli import main

# As the command does. Further threads only spin while the other test worker needs their core.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(100_000)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of reference data, most of which may not be shipped."""
    if not (folder := os.environ.get("TAGBACK_REFERENCE_DATA")):
        pytest.skip("TAGBACK_REFERENCE_DATA does not name a folder of reference data")
    return Path(folder)


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def run(capsys):
    """Runs the command line in this process: run("fit", path, "--out", folder)."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call
