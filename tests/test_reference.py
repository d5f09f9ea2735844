"""Fits against expected values from other software and from closed forms."""

import numpy as np
import pandas as pd
import pytest

import tagback

STUDIES = "lake_trout hoenig_trout mallards_adults mallards_two_ages striped_bass two_fishery cohorts_with_shedding"
STUDIES += " late_releases sturgeon_quarters geese_mark sturgeon_lengths mallards_random"


@pytest.mark.parametrize("name", STUDIES.split())
def test_fit_matches_the_reference(reference, run, tmp_path, name):
    assert run("fit", reference / name / "study.toml", "--out", tmp_path).status == 0
    expected, ours = pd.read_csv(reference / name / "expected.csv"), pd.read_csv(tmp_path / "estimates.csv")
    ours = ours[ours.parameter.isin(expected.parameter)]
    both = expected.merge(ours, "left", on=list(expected.columns[:-3]), suffixes=("", "_ours"), validate="1:1")
    assert both.status_ours.tolist() == both.status.tolist()
    ok = both[both.status == "ok"]
    np.testing.assert_array_less((ok.estimate_ours - ok.estimate).abs(), 0.01 * ok.se)
    np.testing.assert_allclose(ok.se_ours, ok.se, rtol=0.01)
    assert both.estimate_ours[both.status == "not_identifiable"].isna().all()

    expected = pd.read_csv(reference / name / "expected_models.csv", index_col="model")
    ours = pd.read_csv(tmp_path / "models.csv", index_col="model").loc[expected.index]
    assert ours.parameters.tolist() == expected.parameters.tolist()
    assert ((ours.nll - expected.nll).abs() < 0.001).sum() == expected.nll.count()


def test_criteria_match_program_mark(reference):
    models = tagback.fit(reference / "geese_mark" / "study.toml").models
    np.testing.assert_allclose(models.aicc, [8532.0169, 8552.0161], atol=2e-4)
    np.testing.assert_allclose(models.deviance, [78.7586, 78.7204], atol=1e-4)


def test_mackerel_give_M_though_some_cohorts_give_no_abundance(reference):
    estimates = tagback.fit(reference / "mackerel_scanned" / "study.toml").estimates
    assert estimates.status[estimates.parameter == "M"].tolist() == ["ok"]
