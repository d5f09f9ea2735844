"""Files of every released format open whole. Each numbered folder was stored by a release: never rewrite one."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tagback
from tagback.design import tasks

FIRST = Path(__file__).parent / "1"


def test_a_study_still_gives_the_result_that_was_stored_with_it(tmp_path):
    stored, fresh = tagback.load_result(FIRST), tagback.fit(FIRST / "study.toml")
    columns = ["model", "parameter", "year", "estimate", "se", "status"]
    pd.testing.assert_frame_equal(fresh.estimates[columns], stored.estimates[columns], check_dtype=False, atol=1e-5)
    np.testing.assert_allclose(fresh.models.nll, stored.models.nll)
    np.testing.assert_allclose(stored.covariance("rates"), fresh.covariance("rates"), rtol=1e-4, atol=1e-9)
    assert tmp_path / "report.html" in stored.save(tmp_path)


def test_a_design_and_its_stored_result_give_the_binomial_sd(tmp_path):
    stored, sd = tagback.load_design_result(FIRST), np.sqrt([0.2 * 0.8 / 400, 0.5 * 0.5 / 400])
    np.testing.assert_allclose(tagback.evaluate_design(FIRST / "design.toml", instant=True).precision.sd, sd)
    np.testing.assert_allclose(stored.precision.sd, sd, rtol=0.05)
    assert tmp_path / "report.html" in stored.save(tmp_path)


def test_a_saved_run_resumes_without_doing_its_work_again(tmp_path, monkeypatch):
    shutil.copytree(FIRST / "unfinished-run", tmp_path / "unfinished-run")
    monkeypatch.setattr(tasks, "simulate_batch", lambda *_: pytest.fail("the saved work was not used"))
    resumed = tagback.evaluate_design(FIRST / "design.toml", replicates=2000, workers=1, out=tmp_path)
    np.testing.assert_allclose(resumed.precision.sd, tagback.load_design_result(FIRST).precision.sd)
