"""Files of every released format open whole. Each folder was stored by a release: never rewrite one."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tagback
from tagback.design import tasks

FIRST = Path(__file__).parent / "1"
LATER = Path(__file__).parent / "1-areas-and-curves"  # of the same format, from the last release without descriptions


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


@pytest.mark.parametrize("folder", [FIRST, LATER / "areas", LATER / "curves"], ids=lambda folder: folder.name)
def test_a_result_without_descriptions_of_its_parameters_gains_those_of_a_fresh_fit(folder):
    on_disk = json.loads((folder / "result.json").read_bytes())["settings"]["models"]
    stored, fresh = tagback.load_result(folder), tagback.fit(folder / "study.toml", intervals="wald")
    for name, model in stored.settings["models"].items():
        fresh_model = fresh.settings["models"][name]
        assert "parameter_descriptions" not in on_disk[name]
        assert model == on_disk[name] | {"parameter_descriptions": model["parameter_descriptions"]}
        assert model["parameter_descriptions"].items() <= fresh_model["parameter_descriptions"].items()
        assert model["parameters"].items() <= fresh_model["parameters"].items()
    assert stored.summary() == replace(stored, settings=fresh.settings).summary()


@pytest.mark.parametrize(
    ("study", "phrases"),
    [
        (
            "areas",
            [
                "2001 to 2002",
                "2003 on",
                "area : to_area; probability at the start of each step",
                "The reporting rate is exactly 0.65 for area ocean.",
                "Another study gives the proportion that survives tagging as 0.95, with a standard error of 0.02.",
            ],
        ),
        (
            "curves",
            [
                "F: fishing mortality, at full selection",
                "F_sd: SD of the random effects on F",
                "linear(year), logit link, partly fixed",
                "Natural mortality is exactly 0.2 times lorenzen(age, 3).",
            ],
        ),
    ],
)
def test_a_later_result_opens_whole(study, phrases, tmp_path):
    stored, fresh = tagback.load_result(LATER / study), tagback.fit(LATER / study / "study.toml", intervals="wald")
    columns = ["parameter", "year", "estimate", "se", "status"]
    pd.testing.assert_frame_equal(fresh.estimates[columns], stored.estimates[columns], check_dtype=False, atol=1e-4)
    stored.save(tmp_path)
    page, summary = (tmp_path / "report.html").read_text(encoding="utf-8"), " ".join(stored.summary().split())
    assert [phrase for phrase in phrases if phrase not in page or phrase not in summary] == []
    on_disk, saved_again = (json.loads((folder / "result.json").read_bytes()) for folder in (LATER / study, tmp_path))
    assert saved_again == on_disk | {"settings": stored.settings}


def test_a_stored_curve_is_still_drawn_as_a_line():
    (axes,) = tagback.load_result(LATER / "curves").plot("estimates", "F_selectivity").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("age", "estimate and 95% band")


def test_a_later_designs_result_opens_whole(tmp_path):
    tagback.load_design_result(LATER / "design").save(tmp_path)
    on_disk, saved_again = (
        json.loads((folder / "design.json").read_bytes()) for folder in (LATER / "design", tmp_path)
    )
    assert saved_again == on_disk
    assert "logistic(age, 1.5, 3)" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_saved_run_whose_truth_has_a_curve_and_a_random_effect_does_only_what_is_left(tmp_path):
    """It was stopped after 1,000 replicates of 1,200. The stored result is that of a run that went to its end."""
    shutil.copytree(LATER / "design/unfinished-run", tmp_path / "unfinished-run")
    counts = []
    resumed = tagback.evaluate_design(
        LATER / "design/design.toml",
        replicates=1200,
        workers=1,
        out=tmp_path,
        progress=lambda done, _: counts.append(done),
    )
    assert (counts[0], counts[-1]) == (1000, 1200)
    # Other versions of the libraries may draw the last 200 differently.
    stored = tagback.load_design_result(LATER / "design").precision
    np.testing.assert_allclose(resumed.precision["mean"], stored["mean"], rtol=0.02)
    np.testing.assert_allclose(resumed.precision.sd, stored.sd, rtol=0.1)
