"""`benchmarks/calibration.py` uses the package's internals, so a few replicates show that it still runs."""

import runpy
from pathlib import Path

import pytest


@pytest.mark.parametrize("name", ["M 0.02", "walk with SD 0.1, 300 tags a year"])
def test_coverage_and_false_alarms_are_tabulated(name):
    script = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/calibration.py"))
    design = script["designs"]()[name]()
    found = list(script["fitted"](design, 2))
    coverage = script["coverage"](design, found)
    assert set(coverage.index) == {"F", "M"}
    assert (coverage.width > 0).all()
    assert set(script["alarms"](found)) == {"do not use", *script["CHECKS"]}
