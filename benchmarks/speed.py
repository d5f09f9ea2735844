"""Fits a second beside R's TMB, on the 29-parameter model of Table 3 in Eveson, Polacheck and Laslett (2004).

Run: python benchmarks/speed.py    (needs Rscript, the TMB package and a C++ compiler; about five minutes)
"""

import shutil
import subprocess
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import tomli_w
from threadpoolctl import threadpool_limits

import tagback
from tagback.design.evaluation.scenario import Scenario
from tagback.inference.replicates import fit_replicates

HERE, SHARED, REPLICATES, LONG_RUN = Path(__file__).parent, 2000, 50_000, 600_000
FISHERIES, AGES = ("surface", "longline"), range(1, 6)
KINDS = (("surface", "unobserved"), ("longline", "unobserved"), ("longline", "observed"))


def seconds(job: Callable[[], object]) -> float:
    start = time.perf_counter()
    job()
    return time.perf_counter() - start


def write_design(folder: Path, dispersion: int) -> Path:
    design = tomllib.loads((tagback.copy_example("design-two-fishery", folder) / "design.toml").read_text())
    design["sweep"] = {"dispersion": [dispersion]}
    if dispersion == 1:
        del design["model"]["dispersion_method"]
    (path := folder / f"dispersion-{dispersion}.toml").write_text(tomli_w.dumps(design))
    return path


def position(table: pd.DataFrame, **labels: object) -> int:
    """The row with these labels, or −1."""
    found = np.flatnonzero(np.all([table[name].isin([label]) for name, label in labels.items()], axis=0))
    return found[0] if len(found) else -1


def fit_in_tmb(folder: Path, scenario: Scenario, data: np.ndarray, start: np.ndarray) -> pd.DataFrame:
    """Gives TMB the same data sets, start and bounds, in its template's order."""
    model, cells, first = scenario.model, scenario.model.cells, scenario.model.cells.year.min() - 1
    order = [
        position(cells, data="returns", release_age=release, age=age, fishery=fishery, part=part)
        for release in (1, 2, 3)
        for fishery, part in KINDS
        for age in AGES
    ]
    order += [position(cells, data="never_returned", release_age=release) for release in (1, 2, 3)]
    order += [position(cells, data="catch", age=age, fishery=fishery) for fishery in FISHERIES for age in AGES]
    order += [position(cells, data="reporting", year=first + age) for age in AGES]
    np.savetxt(folder / "data.csv", np.vstack([data, 0 * data[0]])[order], delimiter=",")

    rows = [{"parameter": "F", "age": age, "fishery": name} for name in FISHERIES for age in AGES]
    rows += [{"parameter": "F_new", "age": age, "fishery": name} for name in FISHERIES for age in (1, 2, 3)]
    rows += [{"parameter": "M", "age": age} for age in (1, 5)]
    rows += [{"parameter": "reporting", "year": first + age, "fishery": name} for name in FISHERIES for age in AGES]
    values = model.report.values(start)[
        [position(model.report.rows, **row) for row in [*rows, {"parameter": "abundance"}]]
    ]
    pd.DataFrame(
        {
            "start": [*np.log(values[:16]), *values[16:28], np.log(values[28])],
            "lower": [-np.inf] * 16 + [0.01] * 2 + [1e-10] * 10 + [-np.inf],  # at 0, TMB's 0 · log 0 is NaN
            "upper": [np.log(50)] * 16 + [1, 0.4] + [1] * 10 + [np.inf],
        }
    ).to_csv(folder / "unknowns.csv", index=False)
    shutil.copy(HERE / "tmb_model.cpp", folder)
    subprocess.run(["Rscript", HERE.resolve() / "tmb_fits.R"], cwd=folder, check=True, stdout=subprocess.DEVNULL)
    return pd.read_csv(folder / "fits.csv")


def beside_tmb(folder: Path, design: Path) -> None:
    scenario = Scenario(tagback.read_design(design)._plans[0])
    data, start = scenario.draw(np.random.default_rng(1), SHARED), scenario.limit[0]
    fit_replicates(scenario.estimator, data, start)  # loads the kernels, as TMB is compiled before it is timed
    ours = fit_replicates(scenario.estimator, data, start)
    for method, theirs in fit_in_tmb(folder, scenario, data, start).groupby("method"):
        gap = ours.nll - theirs.nll.to_numpy()
        each = np.median([seconds(lambda: fit_replicates(scenario.estimator, data, start)) for _ in range(9)]) / SHARED
        whole, tmb = time_design(design)[0], theirs.seconds.iloc[0] / SHARED
        print(f"TMB with its {method}: {tmb * 1e3:.2f} ms a fit, without standard errors")
        print(f"  the same data sets, with standard errors: {each * 1e3:.3f} ms, {tmb / each:.0f} times as fast")
        print(f"  a whole design run: {whole * 1e3:.3f} ms a replicate, {tmb / whole:.0f} times as fast")
        print(f"  minima within 0.001 or lower: {(gap < 0.001).mean():.2%}; lower: {(gap < -0.001).mean():.2%}")


def time_design(design: Path) -> tuple[float, float]:
    """Seconds a replicate on one core, and the share that failed."""
    start = time.perf_counter()
    result = tagback.evaluate_design(design, replicates=REPLICATES, workers=1)
    return (time.perf_counter() - start) / REPLICATES, result.precision.failed.max()


def time_command(design: Path, workers: int) -> float:
    options = ["--replicates", str(LONG_RUN), "--workers", str(workers), "--out", design.parent / f"run-{workers}"]
    command = [sys.executable, "-m", "tagback", "design", design, *options]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True))


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        plain, dispersed = (write_design(Path(name), dispersion) for dispersion in (1, 3))
        beside_tmb(Path(name), plain)
        (cost, _), (dispersed_cost, failed) = time_design(plain), time_design(dispersed)
        print(f"Estimated dispersion: {dispersed_cost / cost:.2f} times the cost; {1 - failed:.3%} converge")
        one, two = time_command(plain, 1), time_command(plain, 2)
        print(f"{LONG_RUN} replicates: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f} times as fast")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
