"""Periods and release times in designs and simulations."""

from math import exp

import numpy as np
import pytest
from support.studies import rows

import tagback

QUARTERLY = {
    "programme": {"releases": 4000, "release_years": 3, "years": 4, "periods": 4, "release_time": 0.6, "follow": 3},
    "truth": {"F": {"by_period": [0.1, 0.5, 0.4, 0.2]}, "M": 0.3, "reporting": 0.8, "F_new": 0.9},
    "model": {"F": "period", "reporting": 0.8, "mixing": {"periods": 2}, "F_new": "constant"},
}


def test_half_a_year_at_liberty_gives_the_binomial_sd():
    design = tagback.Design(
        programme={"releases": 1000, "release_years": 1, "years": 1},
        truth={"F": 0.4, "M": 0, "reporting": 1},
        model={"M": 0, "reporting": 1},
        sweep={"release_time": [0, 0.5]},
    )
    found = tagback.evaluate_design(design, instant=True).precision.query("parameter == 'F'")
    np.testing.assert_allclose(found.sd, [((exp(0.4 * d) - 1) / 1000) ** 0.5 / d for d in (1, 0.5)], rtol=1e-6)


def test_a_quarterly_design_is_unbiased_and_its_intervals_cover():
    found = tagback.evaluate_design(tagback.Design(**QUARTERLY), replicates=400, workers=1).precision
    assert found.truth[found.parameter == "F_yearly"].item() == pytest.approx(0.3)
    assert found.period[found.parameter == "F"].tolist() == [1, 2, 3, 4]
    assert (found.bias.abs() < 0.2 * found.sd).all() and found.interval_coverage.between(0.91, 0.99).all()


def test_leaving_out_the_mixing_period_is_right_only_if_F_is_the_same_in_it():
    model = {"F": "period", "reporting": 0.8, "mixing": {"periods": 2}, "mixing_returns": "ignored"}
    truth = QUARTERLY["truth"] | {"F": 0.3}
    design = tagback.Design(programme=QUARTERLY["programme"], truth=truth, model=model, sweep={"F_new": [0.3, 0.9]})
    found = tagback.evaluate_design(design, instant=True).precision.query("parameter == 'F_yearly'")
    assert found.bias.iloc[0] == 0 and found.bias.iloc[1] < -0.03


def test_a_simulated_quarterly_study_is_fitted_profiled_bootstrapped_and_planned_from(run, tmp_path):
    programme = QUARTERLY["programme"] | {"first_age": 1, "catch_cv": 0.2, "cohorts": 2, "plus_age": 3}
    truth = QUARTERLY["truth"] | {"abundance": 1e6}
    tagback.simulate(tagback.Design(**QUARTERLY | {"programme": programme, "truth": truth})).save(tmp_path)
    assert run("fit", tmp_path, "--bootstrap", 20, "--out", tmp_path / "out").status == 0
    assert run("profile", tmp_path, "F", "period=2").status == 0
    result = tagback.load_result(tmp_path / "out")
    F = rows(result, "F")
    assert (abs(F.estimate - [0.1, 0.5, 0.4, 0.2]) < 4 * F.se).all()
    later = tagback.Design(
        programme={"releases": 500, "release_years": 2, "years": 3}, truth={"from": result}, model=QUARTERLY["model"]
    )
    found = tagback.evaluate_design(later, instant=True).precision
    np.testing.assert_allclose(found.truth[found.parameter == "F"], F.estimate)
