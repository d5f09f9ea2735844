"""How long a design takes before and around its replicates, in processor time.

Run: python benchmarks/designs.py [FOLDER]    (on Linux or macOS)

FOLDER holds the sources of the first release, as from `git worktree add FOLDER c5bae9f`, for a comparison.
"""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import tagback

EXAMPLES, SWEPT, RUNS = Path(tagback.__file__).parent / "examples", 200, 9


def seconds(job: Callable[[], object]) -> float:
    start = time.process_time()
    job()
    return time.process_time() - start


def sections(example: str) -> dict:
    given = tomllib.loads((EXAMPLES / example / "design.toml").read_text())
    given["model"].pop("dispersion_method", None)
    return {key: given[key] for key in ("programme", "truth", "model", "costs") if key in given}


def instant(given: dict, **more: dict) -> tagback.DesignResult:
    return tagback.evaluate_design(tagback.Design(**given | more), instant=True, workers=1)


def other_numbers(example: str) -> None:
    given = sections(example)
    first = seconds(partial(instant, given))
    sweep = {"releases.times": np.linspace(0.5, 2, SWEPT // 10), "F.times": np.linspace(0.8, 1.2, 10)}
    each = seconds(partial(instant, given, sweep=sweep)) / SWEPT
    calls = [seconds(partial(instant, given, sweep={"F.times": [it]})) for it in np.linspace(0.7, 1.3, 20)]
    print(
        f"{example}: the first scenario {first:.2f} s; another with other numbers {each * 1e3:.0f} ms in a sweep, and "
        f"{np.median(calls) * 1e3:.0f} ms as a call of its own, with its tables and warnings"
    )


def forty_classes(*, trips: bool) -> None:
    """Ten years, two areas and two rewards. The time covers building the models, and every table of the result."""
    rows = [
        {"year": year, "area": area, "reward": reward, "released": 100}
        for year in range(1, 11)
        for area in ("inshore", "offshore")
        for reward in (0, 100)
    ]
    given = sections("design-two-areas")
    given["programme"] = {"areas": ["inshore", "offshore"], "releases": rows, "years": 10 + trips}
    given["truth"]["reporting"] = [{"reward": 0, "value": 0.55}, {"reward": 100, "value": 1}]
    given["model"] = {"F": "year:area", "reporting": {"formula": "constant", "fixed": [{"reward": 100, "value": 1}]}}
    given["costs"] |= {"returns": [{"reward": 100, "value": 100}]}
    if not trips:
        del given["costs"]["trips"]
    search = {"allocate": ["year", "area", "reward"], "budget": 300_000, "targets": [{"parameter": "F", "cv": 0.2}]}
    used = seconds(partial(instant, given, search=search))
    print(f"40 classes, {'with 20 trips' if trips else 'without trips'}: {used:.2f} s")


def command(options: list[str], source: Path | None) -> float:
    before = os.times()
    arguments = [sys.executable, "-m", "tagback", "design", EXAMPLES / "design-two-fishery", *options]
    environment = os.environ | ({"PYTHONPATH": str(source / "src")} if source else {})
    subprocess.run(arguments, env=environment, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def beside_the_first_release(folder: Path, options: list[str]) -> None:
    """In turns, after one run of each that fills the caches."""
    runs = np.array([[command(options, it) for it in (folder, None)] for _ in range(RUNS + 1)])[1:]
    (then, now), ratio = np.median(runs, axis=0), np.median(runs[:, 1] / runs[:, 0])
    print(
        f"tagback design design-two-fishery {' '.join(options[:1])}: {now:.1f} s against {then:.1f} s, or {ratio:.2f}"
    )


if __name__ == "__main__":
    instant(sections("design-planted-tags"))  # loads the libraries
    for name in ("design-two-fishery", "design-rewards", "design-two-areas"):
        other_numbers(name)
    forty_classes(trips=False)
    forty_classes(trips=True)
    for first_release in map(Path, sys.argv[1:2]):
        beside_the_first_release(first_release, [])
        with tempfile.TemporaryDirectory() as out:
            beside_the_first_release(first_release, ["--out", out])
