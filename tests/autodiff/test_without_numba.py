"""If Numba cannot load, or its internals have changed, the plain path gives the same answers."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

# A fit that counts as large, and a bootstrap that is large enough for the batch back end.
ANALYSIS = """
import json, tagback
from tagback import thresholds
study = tagback.copy_example("lake-trout", "trout") / "study.toml"
resampled = tagback.fit(study, intervals="bootstrap", bootstrap=60).estimates
thresholds.LEAST_WORK_FOR_COLOURED_HESSIAN = 0
large = tagback.fit(study, intervals="wald").estimates
print(json.dumps([*resampled.lower, *resampled.upper, *large.estimate, *large.se]))
"""
FAULTS = {
    "blocked": "import sys; sys.modules['numba'] = None",
    "changed": "import numba.extending; del numba.extending.intrinsic",
}


def analyse(folder, fault=""):
    folder.mkdir()
    environment = os.environ | {"PYTHONWARNINGS": "default::UserWarning"}
    command = [sys.executable, "-c", fault + ANALYSIS]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), done.stderr


@pytest.fixture(scope="module")
def with_numba(tmp_path_factory):
    numbers, messages = analyse(tmp_path_factory.mktemp("numba") / "run")
    assert "Numba" not in messages
    return numbers


@pytest.mark.parametrize("fault", FAULTS)
def test_the_answers_are_the_same_and_a_warning_says_why_they_are_slower(fault, with_numba, tmp_path):
    numbers, messages = analyse(tmp_path / "run", FAULTS[fault])
    np.testing.assert_allclose(numbers, with_numba, rtol=1e-5)
    assert messages.count("Numba cannot be used") == 1
