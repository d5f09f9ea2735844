"""Planted tags, observers and the test of mixing."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats

import tagback
from tagback import InputError

FLEETS = pd.DataFrame({"year": 2001, "fishery": ["seine", "line"], "returned": [60, 70], "catch": [3000, 7000]})
PLANTED = pd.DataFrame({"year": [2001], "fishery": "seine", "planted": 50, "returned": 40})
BOTH = pd.DataFrame({"year": 2001, "fishery": ["seine", "line"], "planted": 50, "returned": [40, 30]})
WATCHED = FLEETS.drop(columns="fishery").assign(observed=[True, False])


@pytest.mark.parametrize("returned", [0, 1, 40, 50])
def test_equation_1_has_wilsons_interval(returned):
    row = tagback.reporting_from_planted(PLANTED.assign(returned=returned)).table.iloc[0]
    assert row.estimate == returned / 50 and row.se > 0
    assert (row.lower, row.upper) == approx(stats.binomtest(returned, 50).proportion_ci(method="wilson"))
    assert ("planted table" in row.note) == (row.status == "at_bound") == (returned in (0, 50))


@pytest.mark.parametrize("catch", [FLEETS, pd.DataFrame({"fishery": ["Seine", "LINE"], "share": [0.3, 0.7]})])
def test_equation_2(catch):
    table = tagback.reporting_from_planted(PLANTED, returns=FLEETS, catch=catch).table
    assert table.fishery.tolist() == ["seine", "line"]
    assert table.estimate.tolist() == approx([0.8, 0.3 / 0.7 * 70 / 60 * 0.8], rel=1e-5)
    assert table.se[1] == approx(0.4 * np.sqrt(1 / 60 + 1 / 70 + 0.2 / 40), rel=1e-4)


def test_fleets_are_compared_within_ages():
    # Young fish carry ten times the tags, and the seiners take most of them. Reporting is 0.8 and 0.4.
    catch = pd.DataFrame({"year": 2001, "age": [1, 1, 2, 2], "fishery": ["seine", "line"] * 2})
    returns = catch.drop(columns="age").assign(release_year=2000, release_age=catch.age - 1, returned=[720, 40, 8, 36])
    catch["catch"] = [9000, 1000, 1000, 9000]
    table = tagback.reporting_from_planted(PLANTED, returns=returns, catch=catch).table
    assert table.estimate[1] == approx(0.4, rel=1e-5)


def test_years_are_tested_by_likelihood_ratio():
    planted = pd.DataFrame({"year": [2001, 2002, 2003], "planted": 50, "returned": [40, 25, 50]})
    result = tagback.reporting_from_planted(planted, pool_years=True)
    expected = stats.chi2_contingency([planted.returned, 50 - planted.returned], lambda_="log-likelihood")
    assert result.details["year_test"].iloc[0].tolist() == approx([expected.statistic, 2, expected.pvalue])
    assert result.table.estimate.tolist() == approx([115 / 150])
    assert "The years differ" in " ".join(result.notes)


def test_trips_that_report_all_or_nothing_are_noticed():
    result = tagback.reporting_from_planted(pd.DataFrame({"trip": range(6), "planted": 5, "returned": [0, 5] * 3}))
    assert "2.4 times larger" in " ".join(result.notes)  # √(30/5)


def test_observers_are_the_case_of_full_reporting():
    row = tagback.reporting_from_observers(WATCHED, catch=WATCHED).table.iloc[0]
    assert (row.estimate, row.se) == approx((0.5, 0.5 * np.sqrt(1 / 60 + 1 / 70)), rel=1e-4)
    for limit in (row.lower, row.upper):
        share = 7 * limit / (7 * limit + 3)
        deviance = 2 * (stats.binom.logpmf(70, 130, 70 / 130) - stats.binom.logpmf(70, 130, share))
        assert deviance == approx(stats.chi2.ppf(0.95, 1), abs=1e-3)


def test_a_fishery_uses_its_own_observers_if_it_has_any():
    parts = pd.DataFrame({"fishery": list("aabbc"), "observed": [True, False, True, False, False], "catch": 1000})
    parts["returned"] = [10, 5, 30, 6, 8]
    table = tagback.reporting_from_observers(parts, catch=parts).table
    assert table.estimate.tolist() == approx([0.5, 0.2, 0.4], rel=1e-5)


def test_a_year_in_which_observers_found_nothing_is_left_out_or_pooled():
    parts = pd.concat([WATCHED, WATCHED.assign(year=2002, returned=[0, 7])])
    result = tagback.reporting_from_observers(parts, catch=parts)
    assert result.table.year.tolist() == [2001] and "year 2002: No estimate" in " ".join(result.notes)
    pooled = tagback.reporting_from_observers(parts, catch=parts, pool_years=True)
    assert pooled.table.estimate.tolist() == approx([0.55], rel=1e-5)


@pytest.mark.parametrize(
    ("catch", "message"),
    [
        (WATCHED.assign(observed=[False, False]), "no observed catch"),
        (WATCHED.assign(observed=[True, None]), "whole catch"),
        (WATCHED.assign(catch=[0, 10]), "catch of 0"),
        (WATCHED.drop(columns="catch"), "needs a column 'catch'"),
    ],
)
def test_a_catch_that_does_not_match_the_returns_is_refused(catch, message):
    with pytest.raises(InputError, match=message):
        tagback.reporting_from_observers(WATCHED, catch=catch)


@pytest.mark.parametrize(
    ("planted", "options", "message"),
    [
        (PLANTED.assign(returned=51), {}, r"returned \(51\) is more than planted"),
        (PLANTED, {"returns": FLEETS}, "both the returns and the catch"),
        (PLANTED.assign(fishery="siene"), {"returns": FLEETS, "catch": FLEETS}, "Did you mean 'seine'"),
        (BOTH, {"returns": FLEETS, "catch": FLEETS}, "no effect"),
        (PLANTED.drop(columns="year"), {"pool_years": True}, "no effect"),
    ],
)
def test_refusals(planted, options, message):
    with pytest.raises(InputError, match=message):
        tagback.reporting_from_planted(planted, **options)


def test_mixing_matches_a_poisson_likelihood_ratio_and_the_papers_residuals():
    result = tagback.mixing_test(BOTH, returns=FLEETS, catch=FLEETS)
    catch, returned, planted = FLEETS.catch.to_numpy(), FLEETS.returned.to_numpy(), BOTH.returned.to_numpy()

    def nll(tags, rates):
        return (
            -stats.poisson.logpmf(returned, tags * catch * rates).sum() - stats.binom.logpmf(planted, 50, rates).sum()
        )

    rates, alpha = planted / 50, returned / catch
    mixed = optimize.minimize(lambda x: nll(x[0] / 50, x[1:]), [1, 0.8, 0.6], bounds=[(0.1, 5), *[(0.1, 0.99)] * 2])
    assert result.table.statistic[0] == approx(2 * (mixed.fun - nll(alpha / rates, rates)), abs=1e-5)
    assert result.table.df[0] == 1

    tags = alpha / rates
    variance = tags**2 * (alpha * (1 - alpha) / catch / alpha**2 + rates * (1 - rates) / 50 / rates**2)
    residuals = result.details["residuals"].set_index("fishery").residual[FLEETS.fishery]
    assert residuals.tolist() == approx((tags - tags.mean()) / np.sqrt(variance))


@pytest.mark.parametrize(("planted", "returned"), [([50, 50], [60, 70]), ([40, 0], [60, 0]), ([0, 0], [60, 70])])
def test_mixing_has_a_p_value_at_the_edges(planted, returned):
    result = tagback.mixing_test(BOTH.assign(returned=planted), returns=FLEETS.assign(returned=returned), catch=FLEETS)
    assert 0 <= result.table.p_value[0] <= 1


def test_mixing_needs_two_fisheries_with_planted_tags():
    with pytest.raises(InputError, match="two fisheries"):
        tagback.mixing_test(PLANTED, returns=FLEETS, catch=FLEETS)
