"""Random effects: the mallard models beside R's TMB, and Pacific yellowfin.

Run: python benchmarks/random_effects.py [DIR]    (needs TAGBACK_REFERENCE_DATA, and R with TMB)

DIR keeps the compiled template. Times are of the processor, on one thread; the mallards' are medians of five fits.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

from tuna import HERE, against_yellowfin, run, settings_of

import tagback

MALLARDS = Path(os.environ["TAGBACK_REFERENCE_DATA"], "mallards_random").resolve()


def in_tagback(name: str, intervals: str) -> tuple[float, float]:
    settings, seconds = settings_of(MALLARDS), []
    tables = {key: MALLARDS / file for key, file in settings["data"].items()}
    study = tagback.Study(model=settings["model"] | settings["models"][name], **tables)
    for _ in range(5):
        start = time.process_time()
        nll = tagback.fit(study, intervals=intervals).models.nll[0]
        seconds.append(time.process_time() - start)
    return median(seconds), nll


def main(compiled: str | None = None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (folder := Path(compiled or scratch)).mkdir(exist_ok=True)
        shutil.copy2(HERE / "tmb_mallards.cpp", folder)
        for walks, name in enumerate(("independent", "walk")):
            output = run("Rscript", HERE / "tmb_mallards.R", MALLARDS, walks, folder=folder)[2]
            seconds, nll = map(float, output.split()[-2:])
            print(f"mallards, {name}, TMB: {seconds:.2f} s, nll {nll:.4f}")
            for intervals in ("wald", "auto"):
                ours, nll = in_tagback(name, intervals)
                print(
                    f"  tagback, {intervals} intervals: {ours:.2f} s, nll {nll:.4f}; {ours / seconds:.1f} times TMB's"
                )
        model = {"F": "fishery + walk(step)", "F_new": "fishery + random(release)"}
        against_yellowfin("yellowfin with random effects", Path(scratch), **model)


if __name__ == "__main__":
    main(*sys.argv[1:])
