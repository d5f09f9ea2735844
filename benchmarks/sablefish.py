"""Time and memory of each model of the Alaska sablefish study, and of the one by age and sex.

Run: python benchmarks/sablefish.py    (Linux or macOS; needs TAGBACK_REFERENCE_DATA)
"""

import os
import shutil
import tempfile
from pathlib import Path

import tomli_w
from tuna import fit_in_tagback, settings_of

REFERENCE = Path(os.environ["TAGBACK_REFERENCE_DATA"])


def fit_alone(study: str, name: str, model: dict) -> None:
    """In a copy of the study that has only this model."""
    settings = settings_of(REFERENCE / study) | {"models": {name: model}}
    if model.get("likelihood", "negative_binomial") != "negative_binomial" and "dispersion" not in model:
        del settings["model"]["dispersion_method"]
    with tempfile.TemporaryDirectory() as scratch:
        for table in REFERENCE.glob("sablefish*/*.csv"):
            Path(scratch, table.parent.name).mkdir(exist_ok=True)
            shutil.copyfile(table, Path(scratch, table.parent.name, table.name))
        Path(scratch, study, "study.toml").write_text(tomli_w.dumps(settings))
        fit_in_tagback(name, Path(scratch, study))


if __name__ == "__main__":
    for name, model in settings_of(REFERENCE / "sablefish")["models"].items():
        fit_alone("sablefish", name, model)
    reporting = {"formula": "constant", "fixed": [{"fishery": "trawl", "value": 0}]}
    fit_alone("sablefish_by_age", "by age and sex", {"movement": "area:to_area", "reporting": reporting})
