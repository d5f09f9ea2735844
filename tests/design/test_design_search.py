"""With one release and planted tags, CV² of exploitation is a/N + b/P, and the best split has a closed form."""

import numpy as np
import pytest
from design.plans import BINOMIAL, U, design, instant, sections
from pytest import approx

import tagback

REPORTING, TAG, PLANT, TARGET = 0.5, 10, 40, 0.1
A, B = (1 - U * REPORTING) / (U * REPORTING), (1 - REPORTING) / REPORTING
LEAST = (np.sqrt(A * TAG) + np.sqrt(B * PLANT)) ** 2  # cost · CV² on the frontier
PLANTED = sections(
    BINOMIAL,
    truth={"reporting": REPORTING},
    model={"reporting": "constant"},
    costs={"releases": TAG, "planted": PLANT},
    search={"releases": [100, 10_000], "planted": [20, 2000], "targets": [{"parameter": "exploitation", "cv": TARGET}]},
)


def test_the_answers_and_the_frontier_match_the_closed_form():
    result = instant(PLANTED, search={"budget": 10_000})
    cheapest, for_budget = (row for _, row in result.scenarios.iterrows())
    assert (cheapest.scenario, for_budget.scenario) == ("cheapest", "for_budget")
    assert LEAST / TARGET**2 <= cheapest.cost <= 1.02 * LEAST / TARGET**2
    assert cheapest.cost == TAG * cheapest.releases + PLANT * cheapest.planted
    assert for_budget.cost <= 10_000 and for_budget.cv_ratio * TARGET == approx(np.sqrt(LEAST / 10_000), rel=0.02)
    frontier = result.frontier
    assert (frontier.instant_cv_ratio * TARGET).to_numpy() == approx(
        np.sqrt(A / frontier.releases + B / frontier.planted)
    )
    assert frontier.cost.is_monotonic_increasing and frontier.instant_cv_ratio.is_monotonic_decreasing
    assert {"unconfirmed", "budget"} <= set(result.findings.check)


def test_the_cheapest_programme_is_confirmed_by_simulation():
    result = tagback.evaluate_design(design(PLANTED), replicates=4000, workers=1)
    target = result.precision.dropna(subset="target_cv").iloc[0]
    assert target.replicates == 4000 and target.cv <= TARGET
    assert result.scenarios.cost.item() == approx(LEAST / TARGET**2, rel=0.12)


@pytest.mark.parametrize("options", [{"instant": True}, {"replicates": 500}], ids=str)
def test_targets_and_budgets_out_of_reach_are_said_to_be(options):
    search = {"targets": [{"parameter": "exploitation", "cv": 0.01}], "budget": 5}
    result = tagback.evaluate_design(design(PLANTED, search=search), workers=1, **options)
    assert result.scenarios.scenario.tolist() == ["closest"]
    assert result.findings.query("severity == 'problem'").check.tolist() == ["unreachable", "budget"]
    assert "No programme in the ranges meets the targets" in result.summary()


def test_a_search_over_coverage_from_none_to_all():
    # No unobserved tag comes back, so CV² = (1 − u·c)/(N·u·c).
    search = {"coverage": [0, 1], "targets": [{"parameter": "exploitation", "cv": 0.2}]}
    result = instant(BINOMIAL, truth={"reporting": 0}, model={"reporting": 0}, costs={"coverage": 100}, search=search)
    needed = np.ceil(100 / (U * (1 + 400 * 0.2**2)))
    assert (result.scenarios.coverage.item(), result.scenarios.cost.item()) == approx((needed / 100, 100 * needed))
