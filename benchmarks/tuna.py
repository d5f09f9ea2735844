"""The Pacific tuna studies beside R's TMB, and what larger or harder versions of them cost.

Run: python benchmarks/tuna.py [NAME ...]    (Linux or macOS; needs TAGBACK_REFERENCE_DATA, and R with TMB)

Every fit has a process of its own, on one thread. Times are of the processor, so other work disturbs them little.
"""

import argparse
import filecmp
import json
import os
import shutil
import subprocess
import sys
import tempfile
import tomllib
from functools import cache
from pathlib import Path

import pandas as pd
import tomli_w
from scale import write_study

HERE, SPECIES = Path(__file__).resolve().parent, ("yellowfin", "bigeye", "skipjack")
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
FIT = """
import json, sys, time
from tagback import fit
start = time.process_time()
result = fit(sys.argv[1])
seconds, model = time.process_time() - start, result.models.iloc[0]
M = result.estimates.query("parameter == 'M'").estimate.iloc[0]
status = "converged" if model.converged else "not converged"
print(json.dumps(dict(seconds=seconds, nll=model.nll, M=M, parameters=int(model.parameters), status=status)))
"""


def run(*command: object, folder: Path | None = None) -> tuple[float, float, str]:
    """The seconds, peak megabytes and output of a process."""
    process = subprocess.Popen(list(map(str, command)), cwd=folder, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE)
    output = process.stdout.read().decode()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command[0]} failed.")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3), output


def reference(species: str) -> Path:
    return Path(os.environ["TAGBACK_REFERENCE_DATA"], f"pacific_{species}").resolve()


def settings_of(study: Path) -> dict:
    return tomllib.loads((study / "study.toml").read_text())


def show(label: str, fit: dict) -> dict:
    print(
        f"{label}: {fit['seconds']:.2f} s, {fit['megabytes']:.0f} MB; {fit['parameters']} parameters, "
        f"nll {fit['nll']:.2f}, M {fit['M']:.3f}; {fit['status']}",
        flush=True,
    )
    return fit


@cache
def fit_in_tagback(label: str, study: Path) -> dict:
    _, megabytes, output = run(sys.executable, "-c", FIT, study)
    return show(f"{label}, tagback", json.loads(output) | {"megabytes": megabytes})


def compile_template(folder: Path) -> None:
    """The copy keeps its date while the template is unchanged, and so is not compiled again."""
    folder.mkdir(parents=True, exist_ok=True)
    template, copy = HERE / "tmb_spatial.cpp", folder / "tmb_spatial.cpp"
    if not copy.exists() or not filecmp.cmp(template, copy, shallow=False):
        shutil.copy(template, copy)
    run("Rscript", HERE / "tmb_spatial.R", folder=folder)


def fit_in_tmb(species: str, compiled: Path) -> dict:
    settings = settings_of(study := reference(species))
    data, model = settings["data"], settings["model"]
    sizes = len(data["areas"]), data["periods"], data["follow"]["periods"], model["mixing"]["periods"]
    _, megabytes, output = run("Rscript", HERE / "tmb_spatial.R", study, *sizes, model["reporting"], folder=compiled)
    fit, stages = json.loads(output), ("taping", "nlminb", "sdreport")
    show(f"{species}, TMB", fit := fit | {"seconds": sum(fit[stage] for stage in stages), "megabytes": megabytes})
    print("  " + ", ".join(f"{stage} {fit[stage]:.2f} s" for stage in stages))
    return fit


def beside_tmb(species: str, only: str | None, compiled: Path) -> None:
    theirs = only != "tagback" and fit_in_tmb(species, compiled)
    ours = only != "tmb" and fit_in_tagback(species, reference(species))
    if theirs and ours:
        speed, gap = theirs["seconds"] / ours["seconds"], ours["nll"] / theirs["nll"] - 1
        print(f"  tagback is {speed:.2f} times as fast, and its nll differs by {gap:+.3%}")


def against_yellowfin(label: str, folder: Path, copies: int = 1, **changes: object) -> None:
    """Yellowfin with other settings, or with each release and its returns several times over."""
    settings = settings_of(study := reference("yellowfin"))
    settings["model"] |= changes
    (folder / "study.toml").write_text(tomli_w.dumps(settings))
    shutil.copy(study / "fisheries.csv", folder)
    for name in ("releases.csv", "returns.csv"):
        table = pd.read_csv(study / name)
        table = pd.concat(table.assign(copy=copy) for copy in range(copies)) if copies > 1 else table
        table.to_csv(folder / name, index=False)
    plain, changed = fit_in_tagback("yellowfin", study), fit_in_tagback(label, folder)
    time, memory = (changed[cost] / plain[cost] for cost in ("seconds", "megabytes"))
    print(f"  {time:.1f} times the time of plain yellowfin, and {memory:.1f} times the memory")


def whole_command(folder: Path) -> None:
    seconds, megabytes, _ = run(sys.executable, "-m", "tagback", "fit", reference("yellowfin"), "--out", folder)
    print(f"yellowfin, the whole command with its report: {seconds:.1f} s, {megabytes:.0f} MB")


def many_parameters(folder: Path) -> None:
    write_study(folder, range(1900, 2100), range(1970, 2071))
    fit_in_tagback("101 simulated cohorts", folder)


MEASURES = {
    "continuous": lambda folder: against_yellowfin("continuous movement", folder, movement_timing="continuous"),
    "command": whole_command,
    "tenfold": lambda folder: against_yellowfin("ten times the releases", folder, copies=10),
    # More than a fifth of the tags came back, which no F can explain if only one in fifty is reported.
    "contradicted": lambda folder: against_yellowfin("a contradicted model", folder, reporting=0.02),
    "parameters": many_parameters,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    known = [*SPECIES, *MEASURES]
    parser.add_argument("names", nargs="*", default=SPECIES, help=f"of {', '.join(known)}; by default the species")
    parser.add_argument("--only", choices=("tagback", "tmb"), help="run one side")
    parser.add_argument("--compiled", type=Path, metavar="DIR", help="keep the compiled template here")
    given = parser.parse_args()
    names = [name.removeprefix("pacific_") for name in given.names]
    for name in set(names) - set(SPECIES if given.only == "tmb" else known):
        parser.error(f"{name} is a measure of tagback alone" if name in known else f"no measure is called {name}")
    if "TAGBACK_REFERENCE_DATA" not in os.environ:
        parser.error("TAGBACK_REFERENCE_DATA must name the folder of reference data")
    with tempfile.TemporaryDirectory() as scratch:
        compiled = given.compiled or Path(scratch)
        if given.only != "tagback" and set(names) & set(SPECIES):
            compile_template(compiled)
        for name in names:
            if name in SPECIES:
                beside_tmb(name, given.only, compiled)
            else:
                MEASURES[name](Path(tempfile.mkdtemp(dir=scratch)))


if __name__ == "__main__":
    main()
