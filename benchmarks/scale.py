"""Time and memory of large simulated studies, each fitted by the command in a process of its own.

Run: python benchmarks/scale.py    (Linux or macOS)
"""

import os
import subprocess
import sys
import tempfile
import time
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

AGES, FISHERIES = range(1, 13), ("seine", "longline", "troll", "trawl")
FIT_ALONE = "import sys, timeit; from tagback import fit; print(timeit.timeit(lambda: fit(sys.argv[1]), number=1))"
STUDY = """format = 1
[data]
releases = "releases.csv"
returns = "returns.csv"
catch = "catch.csv"
planted = "planted.csv"
last_age = 12
[model]
F = "year * age * fishery"
M = "age"
reporting = "fishery"
"""


def write_study(folder: Path, years: range, cohorts: range, released: int = 2000) -> None:
    """Every age of the given cohorts is tagged and caught in every year."""
    generator = np.random.default_rng(1)
    reporting, releases, returns, catch = np.array([0.7, 0.4, 0.5, 0.6]), [], [], []
    for cohort in cohorts:
        ages = np.array([age for age in AGES if cohort + age in years])
        F = generator.uniform(0.02, 0.1, (len(ages), len(FISHERIES)))
        Z = F.sum(axis=1) + 0.15 + 0.3 / ages
        taken = F * ((1 - np.exp(-Z)) / Z * np.exp(Z - Z.cumsum()))[:, None]
        for (i, age), (k, fishery) in product(enumerate(ages), enumerate(FISHERIES)):
            catch.append((cohort + age, age, fishery, 0.15, round(1e6 * taken[i, k] * generator.normal(1, 0.15))))
        for i, age in enumerate(ages):
            p = (taken[i:] * reporting * np.exp(Z[:i].sum())).ravel()
            counts = generator.multinomial(released, [*p, 1 - p.sum()])
            releases.append((cohort + age, age, released))
            cells = product(cohort + ages[i:], FISHERIES)
            returns += [(cohort + age, age, *cell, count) for cell, count in zip(cells, counts, strict=False)]
    planted = [(name, 500, generator.binomial(500, rate)) for name, rate in zip(FISHERIES, reporting, strict=True)]
    for name, rows, columns in (
        ("releases", releases, "year age released"),
        ("returns", returns, "release_year release_age year fishery returned"),
        ("catch", catch, "year age fishery cv catch"),
        ("planted", planted, "fishery planted returned"),
    ):
        pd.DataFrame(rows, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
    (folder / "study.toml").write_text(STUDY)


def run(*arguments: object) -> tuple[float, float, str]:
    """The seconds, peak megabytes and output of a Python process."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    )
    output = process.stdout.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit("The fit failed.")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output


def measure(label: str, years: range, cohorts: range) -> np.ndarray:
    with tempfile.TemporaryDirectory() as name:
        write_study(folder := Path(name), years, cohorts)
        whole, megabytes, _ = run("-m", "tagback", "fit", folder, "--out", folder / "results")
        alone = float(run("-c", FIT_ALONE, folder)[2])
        parameters = pd.read_csv(folder / "results/models.csv").parameters[0]
    print(f"{label}: {parameters} parameters; fit {alone:.1f} s; whole command {whole:.1f} s and {megabytes:.0f} MB")
    return np.array([alone, whole, megabytes])


if __name__ == "__main__":
    measure("30 years, 12 ages, 4 fisheries", range(1991, 2021), range(1979, 2020))
    few, many = (measure(f"{count} whole cohorts", range(1900, 2100), range(1970, 1970 + count)) for count in (4, 40))
    print("Ten times the cohorts: fit × {:.1f}, whole command × {:.1f}, memory × {:.1f}".format(*many / few))
