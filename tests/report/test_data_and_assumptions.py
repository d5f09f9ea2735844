"""The counts and the assumptions that a report sets before its estimates."""

from dataclasses import asdict
from pathlib import Path

import pandas as pd
import pytest
from report import studies
from support.studies import table

import tagback
from tagback.report.assumptions import assumptions
from tagback.report.digest import FitDigest
from tagback.report.plots.key import key_figure
from tagback.report.recoveries import overall, recovery_matrix, return_rates
from tagback.results.parameters import ParameterDescription

REWARDS = {
    "releases": table("year reward released", (2020, 5, 400), (2020, 100, 100), (2021, 5, 200), (2021, 100, 50)),
    "returns": table(
        "release_year reward year fishery returned",
        *((2020, 5, 2020, "net", 30), (2020, 5, 2020, "rod", 10), (2020, 5, 2021, "rod", 20)),
        *((2020, 100, 2020, "net", 20), (2020, 100, 2022, "net", 5), (2021, 5, 2021, "rod", 18)),
        (2021, 100, 2021, "net", 10),
    ),
}
HIGH_REWARD = {"formula": "constant", "fixed": [{"reward": 100, "value": 1}]}


def fitted(**model):
    return tagback.fit(tagback.Study(**REWARDS, model={"F": "fishery", "reporting": 0.5} | model), intervals="wald")


@pytest.mark.parametrize("model", [{}, {"likelihood": "poisson"}, {"mixing": 1, "mixing_returns": "ignored"}])
def test_the_matrix_has_the_counts_whatever_the_model_leaves_out(model):
    counted = fitted(**model)._recoveries
    assert recovery_matrix(counted).to_numpy().tolist() == [
        ["2020", "5", "400", "40", "20", "0", "60", "15.0%"],
        ["2020", "100", "100", "20", "0", "5", "25", "25.0%"],
        ["2021", "5", "200", "", "18", "0", "18", "9.0%"],
        ["2021", "100", "50", "", "10", "0", "10", "20.0%"],
    ]
    (by_reward,) = return_rates(counted)
    assert by_reward.to_numpy().tolist() == [
        ["5", "600", "78", "13.0%", "9.7%"],
        ["100", "150", "35", "23.3%", "20.0%"],
    ]
    assert overall(counted) == "Of 750 tagged fish, 113 were reported (15.1%)."


def test_a_long_study_is_counted_by_years_since_release():
    rows = [(out, 100.0, back, 1.0) for out in range(1990, 2010) for back in range(out, 2010)]
    matrix = recovery_matrix(pd.DataFrame(rows, columns=["release_year", "released", "year", "returned"]))
    assert list(matrix.columns[2:-2]) == [*(f"+{it}" for it in range(12)), "+12 on"]
    assert matrix.iloc[0].tolist() == ["1990", "100", *["1"] * 12, "8", "20", "20.0%"]


def test_a_result_of_the_first_release_says_that_it_has_no_matrix(monkeypatch):
    monkeypatch.setattr("tagback.report.page._HtmlRenderer._plot", lambda *_: "")
    (stored, *_) = sorted((Path(__file__).parents[1] / "formats").rglob("result.json"))
    assert "saved without its recovery matrix" in studies.report_html(tagback.load_result(stored))


def test_assumptions_are_sentences_and_leave_out_what_is_idle():
    assert FitDigest(fitted(reporting=HIGH_REWARD), "model").assumptions == [
        "Every tag with a reward of 100 is reported.",
        "No fish dies of being tagged.",
        "No tag is ever lost.",
        "Fish live and die independently, and not in schools.",
        "Natural mortality is the same for all fish and at all times.",
        "Fishing is even through each year.",
        "Newly tagged fish mix at once, and are caught at the same rate as the rest.",
    ]


def test_an_assumption_goes_when_the_model_does_without_it():
    by_fishery = {"fixed": [{"fishery": "net", "value": 1}, {"fishery": "rod", "value": 0.6}]}
    result = fitted(reporting=by_fishery, shedding=0.1, mixing=1, tag_survival={"estimate": 0.9, "se": 0.02}, M=0.2)
    assert set(FitDigest(result, "model").assumptions) == {
        "For fishery net, every tag that is recovered is reported.",
        "The reporting rate is exactly 0.6 for fishery rod.",
        "Natural mortality is exactly 0.2.",
        "No tag is lost just after tagging.",
        "The yearly rate of tag loss is exactly 0.1.",
        "Fish live and die independently, and not in schools.",
        "Fishing is even through each year.",
        "Another study gives the proportion that survives tagging as 0.9, with a standard error of 0.02.",
    }


def test_the_opening_picture_has_each_estimate_on_its_interval():
    result = studies.lake_trout()
    _, survival, _ = key_figure(FitDigest(result, "model").key, converged=True).axes
    rows = result.estimates.query("parameter == 'S' and status == 'ok'")
    assert list(survival.lines[0].get_xdata()) == list(rows.estimate)
    bars = [it[:, 0].tolist() for it in survival.collections[0].get_segments() if len(it)]
    assert bars == rows[["lower", "upper"]].to_numpy().tolist()
    assert "not identifiable" in [it.get_text() for it in survival.texts]


def test_a_known_curve_and_growth_are_assumptions():
    M = ParameterDescription.from_formula("lorenzen(length, 500)", fixed="wholly", fixed_value=0.3)
    settings = {"parameter_descriptions": {"M": asdict(M)}, "growth": {}}
    settings |= {"type": "rates", "given": {"mixing": 1, "timing": "pulse"}}
    assert assumptions(settings, []) == [
        "Natural mortality is exactly 0.3 times lorenzen(length, 500).",
        "Every fish grows exactly as the growth curve says.",
    ]


@pytest.mark.parametrize("column", ["Year", "`year`"])
def test_blocks_are_labelled_however_their_column_is_spelled(column):
    summary = fitted(F=f"blocks({column}, 2020, 2022)", M=0.2).summary()
    assert "2020 to 2021" in summary
    assert "2022 on" in summary


def test_a_label_called_other_is_not_taken_for_all_the_others():
    returns = REWARDS["returns"].replace({"fishery": {"rod": "other"}})
    reporting = {"fixed": [{"fishery": "net", "value": 0.9}, {"fishery": "other", "value": 0.6}]}
    study = tagback.Study(releases=REWARDS["releases"], returns=returns, model={"F": "fishery", "reporting": reporting})
    result = tagback.fit(study, intervals="wald")
    assert "The reporting rate is exactly 0.6 for fishery other." in FitDigest(result, "model").assumptions


@pytest.mark.parametrize(("formula", "is_assumed"), [("year * New", False), ("year * renewal", True)])
def test_mixing_is_assumed_unless_recovery_depends_on_being_new(formula, is_assumed):
    f = ParameterDescription.from_formula(formula)
    settings = {"parameter_descriptions": {"f": asdict(f)}, "type": "brownie", "given": {}}
    assert any("mix at once" in sentence for sentence in assumptions(settings, [])) == is_assumed


def test_brownies_models_assume_that_no_tag_is_lost():
    digest = FitDigest(studies.rivals(), "model1")
    assert sum(sentence.startswith("No tag is ever lost.") for sentence in digest.assumptions) == 1
