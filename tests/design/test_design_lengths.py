"""Lengths, growth and curves in designs and simulations."""

import numpy as np
import pytest
from design.plans import design, instant, rows, sections
from pytest import approx
from support.growing import caught_each_year

import tagback

LENGTHS, GROWTH = np.array([300, 380, 460, 540]), {"linf": 620, "k": 0.25}
SELECTIVE = {
    "programme": {"releases": 400, "lengths": LENGTHS, "growth": GROWTH, "release_years": 2, "years": 3},
    "truth": {"F": 0.4, "F_curve": "logistic(length, 400, 470)", "M": 0.2, "reporting": 0.8},
    "model": {"F": "logistic(length)", "M": "constant", "reporting": "truth"},
}
SLOT = [{"length": 0, "value": 0.05}, {"length": 400, "value": 0.4}, {"length": 500, "value": 0.1}]


def logistic(length, half=400, most=470):
    return 1 / (1 + 19 ** (-(length - half) / (most - half)))


def returns(rate, M=lambda length: 0.2, limits=()):
    """For one fish of each length, in each year at liberty."""

    def of(length):
        crossings = [np.log((620 - length) / (620 - limit)) / 0.25 for limit in limits]
        grown = lambda t: 620 - (620 - length) * np.exp(-0.25 * t)  # noqa: E731
        return caught_each_year(grown, rate, M, 3, most=0.05 * 620, crossings=crossings)

    return 0.8 * np.array([of(length) for length in LENGTHS])


def total(p):
    return 400 * (p.sum() + p[:, :2].sum())


def test_the_instant_cvs_of_a_selectivity_curve_match_a_separate_calculation():
    def cells(theta, years):
        p = returns(lambda it: theta[0] * logistic(it, *theta[1:3]), lambda it: theta[3])[:, :years]
        return np.append(p, 1 - p.sum(axis=1))

    theta, information = np.array([0.4, 400, 470, 0.2]), 0
    for years in (3, 2):
        slopes = np.array([(cells(theta + it, years) - cells(theta - it, years)) / 2e-5 for it in 1e-5 * np.eye(4)])
        information += 400 * slopes / cells(theta, years) @ slopes.T
    found = instant(SELECTIVE).precision.set_index("parameter").loc[["F", "F_length_50", "F_length_95", "M"]]
    assert found.truth.tolist() == approx(theta) and (found.bias == 0).all()
    assert found.sd.tolist() == approx(np.sqrt(np.diag(np.linalg.inv(information))), rel=1e-5)


def test_derived_values_have_the_truth_of_their_own_length():
    result = instant(SELECTIVE)
    Z = rows(result, "Z")
    assert len(Z) > 5 and Z.truth.to_numpy() == approx(0.2 + 0.4 * logistic(Z.length.to_numpy(float)))
    assert "F_selectivity" not in set(result.precision.parameter)


def test_a_slot_limit_and_lorenzens_mortality_are_recovered_by_simulation():
    truth = {"F": SLOT, "F_curve": None, "M_curve": "lorenzen(length, 500)"}
    model = {"F": "blocks(length, 0, 400, 500)", "M": "lorenzen(length, 400)"}
    result = tagback.evaluate_design(design(SELECTIVE, truth=truth, model=model), replicates=300, workers=1)
    p = returns(lambda it: np.select([it < 400, it < 500], [0.05, 0.4], 0.1), lambda it: 0.2 * 500 / it, (400, 500))
    assert result.scenarios.expected_returns.item() == approx(total(p))
    found = result.precision[~result.precision.derived]
    assert found.truth.tolist() == approx([0.05, 0.4, 0.1, 0.25])
    assert (found.bias.abs() < 4 * found.mean_mcse).all() and "wrong_model" not in set(result.findings.check)
    assert result.precision.truth.notna().all()


@pytest.mark.parametrize(
    ("formula", "truth"),
    [("spline(length, 3)", lambda it: 0.4 * logistic(it)), ("dome(length)", lambda it: np.nan * it)],
)
def test_under_another_form_the_truth_is_that_at_each_length_or_else_blank(formula, truth):
    result = instant(SELECTIVE, model={"F": formula})
    F = rows(result, "F")
    assert F.truth.to_numpy() == approx(truth(F.length.to_numpy(float, na_value=np.nan)), nan_ok=True)
    assert "wrong_model" in set(result.findings.check)


def test_each_fishery_has_its_own_curve_and_a_fit_hands_them_on(tmp_path):
    curves = {"net": "logistic(length, 350, 420)", "line": "logistic(length, 450, 520)"}
    changes = {"programme": {"fisheries": ["net", "line"]}, "truth": {"F_curve": curves}}
    given = sections(SELECTIVE, **changes, model={"F": "fishery + logistic(length):fishery"})
    result = instant(given)
    assert dict(rows(result, "F_length_50")[["fishery", "truth"]].to_numpy()) == {"net": 350, "line": 450}
    both = returns(lambda it: 0.4 * (logistic(it, 350, 420) + logistic(it, 450, 520)))
    assert result.scenarios.expected_returns.item() == approx(total(both))

    tagback.simulate(design(given)).save(tmp_path)
    fitted = tagback.fit(tmp_path, intervals="wald")
    programme = {key: it for key, it in SELECTIVE["programme"].items() if key != "growth"}
    later = instant({"programme": programme, "truth": {"from": fitted}, "model": given["model"]})
    for name in ("F", "F_length_50", "F_length_95"):
        estimates = fitted.estimates[fitted.estimates.parameter == name]
        assert rows(later, name).truth.tolist() == approx(estimates.estimate.tolist())
        assert (abs(estimates.estimate.to_numpy() - rows(result, name).truth) < 4 * estimates.se.to_numpy()).all()
    assert later.scenarios.expected_returns.item() == approx(fitted.fitted.query("data == 'returns'").expected.sum())


def test_a_known_curve_is_written_into_the_simulated_study_and_a_fitted_trend_is_not_borrowed():
    study = tagback.simulate(design(SELECTIVE, model={"F": "truth"}))
    assert study.model["F"] == {"formula": "logistic(length, 400, 470)", "fixed": 0.4}
    fitted = tagback.fit(tagback.simulate(design(SELECTIVE, model={"F": "linear(length)"})).study, intervals="wald")
    plan = {"programme": SELECTIVE["programme"], "model": SELECTIVE["model"]}
    with pytest.raises(tagback.InputError, match=r"trend of F at only a few lengths. Give F in \[truth\]"):
        instant(plan, truth={"from": fitted})


def test_fish_are_allocated_among_lengths():
    search = {"allocate": ["length"], "budget": 8000, "targets": [{"parameter": "F_length_50", "cv": 0.02}]}
    result = instant(SELECTIVE, costs={"releases": 5}, search=search)
    ratio, fish = result.scenarios.set_index("scenario").cv_ratio, result.allocation.query("scenario == 'for_budget'")
    assert fish.length.tolist() == LENGTHS.tolist() and fish.released.sum() == 1600
    assert ratio["even_split"] == approx(
        rows(instant(SELECTIVE, programme={"releases": 200}), "F_length_50").cv.item() / 0.02
    )
    assert ratio["for_budget"] < ratio["even_split"]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"programme": {"growth": None}}, "lengths: needs growth"),
        ({"programme": {"growth": None, "lengths": None}}, "F_curve: needs growth"),
        ({"programme": {"lengths": None}}, "needs the column 'length'"),
        ({"truth": {"F_curve": "logistic(length)"}}, "must be a curve with its numbers"),
        ({"truth": {"F_curve": "year + logistic(length, 1, 2)"}}, "must be a curve with its numbers"),
        ({"truth": {"F_curve": {"net": "dome(length, 1, 2)"}}}, "unknown fishery 'net'"),
        ({"truth": {"shedding_curve": "dome(length, 1, 2)"}}, "has no shedding"),
        ({"truth": {"F": SLOT[1:]}}, "there is no value for length"),
        ({"truth": {"F": [{"length": "big", "value": 0.1}]}}, "entry 1: must be a number"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(tagback.InputError, match=message):
        instant(SELECTIVE, **changes)
