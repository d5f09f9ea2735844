"""How long a user waits for one fit.

Run: python benchmarks/single_fit.py    (the striped bass line needs TAGBACK_REFERENCE_DATA)
"""

import os
import subprocess
import sys
import tempfile
import timeit
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd

import tagback


def report(label: str, job: Callable[[], object]) -> None:
    seconds = timeit.repeat(job, number=1, repeat=7)
    print(f"{label}: median {median(seconds):.2f} s, slowest {max(seconds):.2f} s")


def command(*arguments: object) -> None:
    subprocess.run([sys.executable, "-m", "tagback", *map(str, arguments)], check=True, capture_output=True)


if __name__ == "__main__":
    report("tagback --help", lambda: command("--help"))
    with tempfile.TemporaryDirectory() as name:
        folder = tagback.copy_example("lake-trout", name)
        report("lake trout, whole process with its report", lambda: command("fit", folder, "--out", folder / "results"))
    if reference := os.environ.get("TAGBACK_REFERENCE_DATA"):
        tables = {name: pd.read_csv(Path(reference, "striped_bass", f"{name}.csv")) for name in ("releases", "returns")}
        model, fit = {"reporting": 0.43, "hooking_mortality": 0.09, "M": "blocks(year, 1991, 2000)"}, tagback.fit
        report("striped bass, from DataFrames to the verdict", lambda: fit(tagback.Study(model=model, **tables)))
