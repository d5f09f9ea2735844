"""Time and memory of each model of the Alaska sablefish study, and of the one by age and sex.

Run: python benchmarks/sablefish.py    (Linux or macOS; needs TAGBACK_REFERENCE_DATA)
"""

import os
import shutil
import tempfile
from pathlib import Path

import tomli_w
from tuna import fit_in_tagback, settings_of


def fit_alone(folder: Path, name: str, model: dict) -> None:
    """In a copy of the study that has only this model."""
    shutil.copytree(folder, copy := folder.with_name(name))
    (copy / "study.toml").write_text(tomli_w.dumps(settings_of(folder) | {"models": {name: model}}))
    fit_in_tagback(name, copy)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        plain, by_age = (
            shutil.copytree(
                Path(os.environ["TAGBACK_REFERENCE_DATA"], name), Path(scratch, name), copy_function=shutil.copyfile
            )
            for name in ("sablefish", "sablefish_by_age")
        )
        for name, model in settings_of(plain)["models"].items():
            fit_alone(plain, name, model)
        reporting = {"formula": "constant", "fixed": [{"fishery": "trawl", "value": 0}]}
        fit_alone(by_age, "by age and sex", {"movement": "area:to_area", "reporting": reporting})
