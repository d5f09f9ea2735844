"""Fits a second beside R's TMB, by processor time on one core.

The models are that of Table 3 in Eveson, Polacheck and Laslett (2004), with 29 parameters, and the two-area example.

Run: python benchmarks/speed.py [two-fishery] [two-areas] [workers]    (needs Rscript, TMB and a C++ compiler)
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
from tagback.design.evaluation.pseudo_true import pseudo_true_values
from tagback.design.evaluation.scenario import Scenario
from tagback.inference.fitting.replicates import fit_replicates
from tagback.model.model import Model

HERE, SHARED, REPLICATES, LONG_RUN = Path(__file__).parent, 2000, 50_000, 600_000
FISHERIES, AGES, AREAS = ("surface", "longline"), range(1, 6), ("inshore", "offshore")
KINDS = (("surface", "unobserved"), ("longline", "unobserved"), ("longline", "observed"))


def seconds(job: Callable[[], object], clock: Callable[[], float] = time.process_time) -> float:
    start = clock()
    job()
    return clock() - start


def write_design(folder: Path, example: str, dispersion: int = 1) -> Path:
    """The example's own programme, without its sweep or search."""
    design = tomllib.loads((tagback.copy_example(example, folder / example) / "design.toml").read_text())
    design = {key: design[key] for key in ("format", "programme", "truth", "model")}
    design["truth"]["dispersion"] = dispersion
    if dispersion == 1:
        design["model"].pop("dispersion_method", None)
    (path := folder / f"{example}-{dispersion}.toml").write_text(tomli_w.dumps(design))
    return path


def position(table: pd.DataFrame, **labels: object) -> int:
    """The row with these labels, or −1."""
    found = np.flatnonzero(np.all([table[name].isin([label]) for name, label in labels.items()], axis=0))
    return found[0] if len(found) else -1


def two_fishery(model: Model, start: np.ndarray) -> tuple[list[int], dict]:
    """The cells in the template's order, and its start and bounds."""
    cells, first = model.cells, model.cells.year.min() - 1
    order = [
        position(cells, data="returns", release_age=release, age=age, fishery=fishery, part=part)
        for release in (1, 2, 3)
        for fishery, part in KINDS
        for age in AGES
    ]
    order += [position(cells, data="never_returned", release_age=release) for release in (1, 2, 3)]
    order += [position(cells, data="catch", age=age, fishery=fishery) for fishery in FISHERIES for age in AGES]
    order += [position(cells, data="reporting", year=first + age) for age in AGES]
    rows = [{"parameter": "F", "age": age, "fishery": name} for name in FISHERIES for age in AGES]
    rows += [{"parameter": "F_new", "age": age, "fishery": name} for name in FISHERIES for age in (1, 2, 3)]
    rows += [{"parameter": "M", "age": age} for age in (1, 5)]
    rows += [{"parameter": "reporting", "year": first + age, "fishery": name} for name in FISHERIES for age in AGES]
    values = model.reported.values(start)[
        [position(model.reported.rows, **row) for row in [*rows, {"parameter": "abundance"}]]
    ]
    return order, {
        "start": [*np.log(values[:16]), *values[16:28], np.log(values[28])],
        "lower": [-np.inf] * 16 + [0.01] * 2 + [1e-10] * 10 + [-np.inf],  # at 0, TMB's 0 · log 0 is NaN
        "upper": [np.log(50)] * 16 + [1, 0.4] + [1] * 10 + [np.inf],
    }


def two_areas(model: Model, start: np.ndarray) -> tuple[list[int], dict]:
    order = []
    for release in ({"release_year": year, "release_area": area} for year in (1, 2, 3) for area in AREAS):
        years = range(release["release_year"], 6)
        order += [position(model.cells, data="returns", **release, year=t, area=it) for t in years for it in AREAS]
        order += [position(model.cells, data="never_returned", **release)]
    rows = [*({"parameter": "F", "area": it} for it in AREAS), {"parameter": "M"}]
    rows += [{"parameter": "movement", "area": it} for it in AREAS]
    values = model.reported.values(start)[[position(model.reported.rows, **row) for row in rows]]
    start = [*np.log(values[:2]), values[2], *np.log(values[3:])]
    return order, {"start": start, "lower": [-np.inf, -np.inf, 0, -np.inf, -np.inf], "upper": [np.inf] * 5}


def beside_tmb(folder: Path, design: Path, template: str, arrange: Callable) -> None:
    """TMB gets the same data sets, start and bounds."""
    scenario = Scenario(tagback.read_design(design)._plans[0])
    data, start = scenario.draw(np.random.default_rng(1), SHARED)[0], pseudo_true_values(scenario).x
    order, unknowns = arrange(scenario.model, start)
    np.savetxt(folder / "data.csv", np.vstack([data, 0 * data[0]])[order], delimiter=",")
    pd.DataFrame(unknowns).to_csv(folder / "unknowns.csv", index=False)
    shutil.copy(HERE / f"{template}.cpp", folder)
    command = ["Rscript", HERE.resolve() / "tmb_fits.R", template]
    subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)

    estimator = scenario.estimator(start)
    ours = fit_replicates(estimator, data, start)  # loads the kernels, as TMB is compiled before it is timed
    each = np.median([seconds(lambda: fit_replicates(estimator, data, start)) for _ in range(9)]) / SHARED
    whole = time_design(design)[0]
    for method, theirs in pd.read_csv(folder / "fits.csv").groupby("method"):
        gap, tmb = ours.nll - theirs.nll.to_numpy(), theirs.seconds.iloc[0] / SHARED
        print(f"{design.stem[:-2]}, TMB with its {method}: {tmb * 1e3:.2f} ms a fit, without standard errors")
        print(f"  the same data sets, with standard errors: {each * 1e3:.3f} ms, {tmb / each:.0f} times as fast")
        print(f"  a whole design run: {whole * 1e3:.3f} ms a replicate, {tmb / whole:.0f} times as fast")
        print(f"  minima within 0.001 or lower: {(gap < 0.001).mean():.2%}; lower: {(gap < -0.001).mean():.2%}")


def time_design(design: Path) -> tuple[float, float]:
    """Seconds a replicate on one core, and the share that failed."""
    start = time.process_time()
    result = tagback.evaluate_design(design, replicates=REPLICATES, workers=1)
    return (time.process_time() - start) / REPLICATES, result.precision.failed.max()


def time_command(design: Path, workers: int) -> float:
    options = ["--replicates", str(LONG_RUN), "--workers", str(workers), "--out", design.parent / f"run-{workers}"]
    command = [sys.executable, "-m", "tagback", "design", design, *options]
    return seconds(lambda: subprocess.run(command, check=True, capture_output=True), time.perf_counter)


def main(parts: list[str]) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        plain, dispersed = (write_design(folder, "design-two-fishery", dispersion) for dispersion in (1, 3))
        if "two-fishery" in parts:
            beside_tmb(folder, plain, "tmb_model", two_fishery)
            (cost, _), (dispersed_cost, failed) = time_design(plain), time_design(dispersed)
            print(f"Estimated dispersion: {dispersed_cost / cost:.2f} times the cost; {1 - failed:.3%} converge")
        if "two-areas" in parts:
            beside_tmb(folder, write_design(folder, "design-two-areas"), "tmb_two_areas", two_areas)
        if "workers" in parts:
            one, two = time_command(plain, 1), time_command(plain, 2)
            print(
                f"{LONG_RUN} replicates: {one:.0f} s on one worker, {two:.0f} s on two, {one / two:.2f} times as fast"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(sys.argv[1:] or ["two-fishery", "two-areas", "workers"])
