"""Areas and the likelihoods for counts in designs and simulations."""

import numpy as np
import pandas as pd
import pytest
from design.plans import EXAMPLES
from scipy import linalg
from support.studies import rows

import tagback
from tagback import InputError

PROGRAMME = {"areas": ["a", "b"], "releases": {"by_area": [1500, 1000]}, "release_years": 3, "years": 5}
TRUTH = {"F": {"by_area": [0.3, 0.15]}, "M": 0.2, "reporting": 0.8, "movement": {"by_area": [0.3, 0.2]}}
MODEL = {"F": "area", "reporting": 0.8}


def design(programme=(), truth=(), model=(), **more):
    return tagback.Design(
        programme=PROGRAMME | dict(programme), truth=TRUTH | dict(truth), model=MODEL | dict(model), **more
    )


@pytest.mark.parametrize(
    ("truth", "model"),
    [
        ({}, {}),
        ({}, {"movement_timing": "start"}),
        ({"size": 30}, {"likelihood": "negative_binomial", "size": 30, "movement_timing": "end"}),
        ({}, {"likelihood": "recapture_conditioned", "F": "truth", "M": "truth", "movement_timing": "end"}),
    ],
)
def test_estimates_are_unbiased_their_intervals_cover_and_the_instant_cv_agrees(truth, model):
    found = tagback.evaluate_design(design(truth=truth, model=model), replicates=500, workers=1).precision
    np.testing.assert_allclose(found.truth[found.parameter == "movement"], [0.3, 0.2])
    assert (found.bias.abs() < 0.25 * found.sd).all() and found.interval_coverage.between(0.915, 0.985).all()
    np.testing.assert_allclose(found.cv, found.instant_cv, rtol=0.13)


def test_the_wrong_timing_shows_as_bias_in_the_transitions():
    result = tagback.evaluate_design(
        design(truth={"movement_timing": "continuous"}, model={"movement_timing": "start"}), instant=True
    )
    found = result.precision.set_index("parameter")
    assert found.truth["movement"].isna().all() and (found.bias["staying"] > 0.02).all()


def test_a_simulated_study_with_catch_is_fitted_profiled_bootstrapped_and_planned_from(run, tmp_path):
    programme = {
        "first_age": 1,
        "catch_cv": 0.1,
        "fisheries": {"net": "a", "line": ["a", "b"]},
        "coverage": {"line": 0.3},
    }
    given = design(programme, {"abundance": {"by_area": [1e6, 5e5]}}, {"likelihood": "poisson"})
    tagback.simulate(given).save(tmp_path)
    assert run("fit", tmp_path, "--bootstrap", 20, "--out", tmp_path / "out").status == 0
    assert run("profile", tmp_path, "movement", "area=a", "to_area=b").status == 0
    result = tagback.load_result(tmp_path / "out")
    abundance = rows(result, "abundance")
    assert (abs(abundance.estimate - [1e6, 5e5]) < 4 * abundance.se).all()
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert all(words in report for words in ("transition (continuous)", "by area of release", "by time at liberty"))
    later = tagback.Design(
        programme={"releases": 500, "release_years": 2, "years": 3}, truth={"from": result}, model=MODEL
    )
    found = tagback.evaluate_design(later, instant=True).precision
    np.testing.assert_allclose(found.truth[found.parameter == "movement"], rows(result, "movement").estimate)


def test_the_example_gives_back_its_truth(tmp_path):
    folder = tagback.copy_example("three-areas", tmp_path)
    result, truth = tagback.fit(folder), pd.read_csv(folder / "truth.csv").dropna(axis=1, how="all")
    both = truth.merge(result.estimates[result.estimates.model == "each_route"])
    assert (
        result.best == "each_route"
        and len(both) == len(truth)
        and (abs(both.estimate - both.truth) < 4 * both.se).all()
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"movement": False}}, "needs movement"),
        ({"truth": {"F": {"by_area": [0.3]}}}, "one value for each of the 2 areas"),
        ({"programme": {"fisheries": {"net": ["c"]}}}, "unknown area 'c'"),
        ({"programme": {"neighbours": ["a", "b"]}}, "must be pairs of areas"),
        ({"truth": {"likelihood": "recapture_conditioned"}}, "cannot draw the returns"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        design(**changes)


def test_ignoring_movement_gives_the_bias_of_a_model_without_areas():
    folder = EXAMPLES / "design-two-areas"
    found = tagback.evaluate_design(folder / "movement-ignored.toml", instant=True).precision.query("not derived")
    assert (found.bias[found.scenario == "movement_estimated"] == 0).all()
    # The same from the expected returns of each area's releases, wherever they are caught.
    F, A = np.array([0.4, 0.1]), np.array([[-1, 0.4], [0.15, -0.45]])
    p = np.diff([np.linalg.solve(A, linalg.expm(A * t)) @ F for t in range(6)], axis=0) * 0.7
    releases = [{"year": t, "site": a, "released": n} for t in range(3) for a, n in enumerate([600, 400])]
    returns = [
        {"release_year": it["year"], "site": it["site"], "year": t}
        | {"returned": it["released"] * p[t - it["year"], it["site"]]}
        for it in releases
        for t in range(it["year"], 5)
    ]
    tables = {"releases": pd.DataFrame(releases), "returns": pd.DataFrame(returns)}
    fitted = tagback.fit(tagback.Study(**tables, model={"F": "site", "reporting": 0.7})).estimates.query("not derived")
    np.testing.assert_allclose(found["mean"][found.scenario == "movement_ignored"], fitted.estimate[:3], rtol=1e-4)
    with pytest.raises(InputError, match='add recapture_area = "unknown"'):
        tagback.evaluate_design(design(model={"movement": 0}), instant=True)
