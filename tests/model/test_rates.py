"""Closed forms, and special cases that must collapse to simpler ones."""

import numpy as np
import pandas as pd
import pytest
from support.studies import NOTHING, TROUT, build, by, expected_tables, row, rows, simulated_tables, table, yearly

import tagback

PLAIN = {"reporting": 0.3, "F": "year"}


def fit(model, **tables):
    return tagback.fit(tagback.Study(model=model, **(tables or {"matrix": TROUT})))


def assert_same_fit(one, other, names=("F", "M"), tolerance=1e-6):
    for name in names:
        np.testing.assert_allclose(*(rows(it, name)[["estimate", "se"]] for it in (one, other)), rtol=tolerance)


@pytest.mark.parametrize(("timing", "u"), [("continuous", 0.4 / 0.6 * (1 - np.exp(-0.6))), ("pulse", 1 - np.exp(-0.4))])
def test_returns_and_derived_rates_follow_ricker(timing, u):
    result = fit({"F": 0.4, "M": 0.2, "reporting": 0.5, "timing": timing, "tag_survival": 0.9})
    first = result.fitted[(result.fitted.release_year == 1) & (result.fitted.data == "returns")]
    np.testing.assert_allclose(first.expected, 1048 * 0.9 * np.exp(-0.6 * np.arange(5)) * u * 0.5)
    found = [row(result, name).estimate for name in ("S", "Z", "exploitation")]
    np.testing.assert_allclose(found, [np.exp(-0.6), 0.6, u])


def test_free_rates_are_brownies_model_1_with_its_standard_errors():
    rates, brownie = (
        fit(it, matrix=TROUT.iloc[:, :5]) for it in ({"reporting": 0.6, "M": "year"}, {"type": "brownie"})
    )
    np.testing.assert_allclose(*(rows(it, "S", status="ok")[["estimate", "se"]] for it in (rates, brownie)), rtol=1e-6)


def test_hooking_mortality_counts_in_the_fishs_mortality_alone():
    tables = yearly(3)
    tables["returns"]["fate"] = "released"
    truth = {"F": 0.2, "F_catch_release": 0.3, "M": 0.1, "reporting": 0.5}
    model = {"F": "constant", "F_catch_release": "constant", "reporting": 0.5, "hooking_mortality": 0.25}
    result = fit(model, **expected_tables(truth, **tables))
    assert row(result, "M").estimate == pytest.approx(0.1)
    assert row(result, "Z").estimate == pytest.approx(0.2 + 0.25 * 0.3 + 0.1)


def test_one_named_fishery_is_the_plain_model():
    tables = simulated_tables({"F": 0.3, "M": 0.2, "reporting": 0.3}, 1, **yearly(4))
    named = tables | {"returns": tables["returns"].assign(fishery="net", observed=False, fate="kept")}
    assert_same_fit(fit(PLAIN, **tables), fit(PLAIN | {"F": "year * fishery"}, **named))


def test_dispersion_near_one_is_the_multinomial():
    near, plain = fit(PLAIN | {"dispersion": 1 + 1e-9}), fit(PLAIN)
    assert_same_fit(near, plain)
    assert near.models.nll.item() == pytest.approx(plain.models.nll.item(), abs=1e-6)


@pytest.mark.parametrize("lengths", [[1], [0.25, 0.5, 0.25]])
def test_even_periods_are_continuous_fishing(lengths):
    assert_same_fit(fit(PLAIN | {"timing": [{"length": it, "effort": it} for it in lengths]}), fit(PLAIN))


def test_a_later_fishery_takes_what_the_earlier_leaves():
    timing = [{"length": 0, "effort": {"a": 1}}, {"length": 1}, {"length": 0, "effort": {"b": 1}}]
    returns = table("release_year year fishery returned", (1, 1, "a", 0), (1, 1, "b", 0))
    model = build(
        {"F": 0.5, "M": 0.2, "reporting": 1, "timing": timing}, releases=yearly(1)["releases"], returns=returns
    )
    u = 1 - np.exp(-0.5)
    np.testing.assert_allclose(model.mean_and_dispersion(NOTHING)[0][:2], [1000 * u, 1000 * np.exp(-0.7) * u])


def test_reporting_rates_are_hearns_equations_1_and_2():
    tables = yearly(3) | {
        "shares": table("fishery share", ("a", 0.3), ("b", 0.7)),
        "planted": table("year fishery planted returned", *((year, "a", 50, 0) for year in (1, 2, 3))),
    }
    tables["returns"]["fishery"] = "a"
    tables = simulated_tables({"F": 0.3, "M": 0.4, "reporting": by("fishery", {"a": 0.8, "b": 0.4})}, 1, **tables)
    result = fit({"reporting": "year * fishery", "M": "year"}, **tables)
    returned = tables["returns"].pivot_table("returned", "year", "fishery", "sum")
    first = tables["planted"].returned.to_numpy() / 50
    np.testing.assert_allclose(rows(result, "reporting", fishery="a").estimate, first, rtol=1e-6)
    second = 0.3 / 0.7 * returned.b / returned.a * first
    np.testing.assert_allclose(rows(result, "reporting", fishery="b").estimate, second, rtol=1e-6)


def test_high_reward_tags_give_the_ratio_of_return_rates():
    result = fit(
        {"M": 0.2, "reporting": {"formula": "constant", "fixed": [{"reward": "high", "value": 1}]}},
        releases=table("year reward released", (1, "high", 200), (1, "low", 1000)),
        returns=table("release_year reward year returned", (1, "high", 1, 50), (1, "low", 1, 100)),
    )
    assert row(result, "reporting", reward=None).estimate == pytest.approx(0.1 / 0.25)
    assert row(result, "reporting", reward="high").status == "fixed"


def one_year(**catch):
    return {
        "releases": table("year age released", (2000, 2, 1000)),
        "returns": table("release_year year observed returned", (2000, 2000, True, 40), (2000, 2000, False, 60)),
        "catch": pd.DataFrame({"year": 2000, "age": 2, "cv": 0.1, **catch}),
    }


def test_observers_and_catch_give_coverage_reporting_and_petersens_abundance():
    model = {"M": 0.2, "reporting": "constant", "coverage": "constant", "catch_error": "lognormal"}
    result = fit(model, **one_year(observed=[True, False], catch=[2000, 6000]))
    assert row(result, "coverage").estimate == pytest.approx(0.25)
    assert row(result, "reporting").estimate == pytest.approx(60 / 120)
    assert row(result, "abundance").estimate == pytest.approx(8000 / 0.16 * np.sqrt(1.01))


def test_returns_without_an_observed_column_are_the_sum_of_both_parts():
    assert_same_fit(fit({"reporting": 0.2, "coverage": 0.25}), fit({"reporting": 0.25 + 0.75 * 0.2}))


def test_abundance_from_each_catch_uses_the_tags_rates_alone():
    tables = {
        "releases": table("year age released", (1, 1, 1000), (2, 2, 1000), (3, 3, 1000)),
        "returns": table("release_year year returned", (1, 3, 0)),
    }
    tables = simulated_tables({"F": 0.2, "M": 0.2, "reporting": 1}, 1, **tables)
    catch = table("year age cv catch", (1, 1, 0.2, 17000), (2, 2, 0.2, 9000), (3, 3, 0.2, 8000))
    alone, each = (
        fit({"reporting": 1}, **tables),
        fit({"reporting": 1, "abundance_from": "each_catch"}, **tables, catch=catch),
    )
    assert_same_fit(alone, each)
    S, u = rows(alone, "S").estimate.to_numpy(), rows(alone, "exploitation")
    np.testing.assert_allclose(
        rows(each, "abundance").estimate, catch.catch / u.estimate.to_numpy() / np.cumprod([1, *S[:2]])
    )
    first = row(each, "abundance", age=1)
    assert first.se / first.estimate == pytest.approx(np.hypot(0.2, u.se.iloc[0] / u.estimate.iloc[0]))


def test_numbers_at_age_decay_from_the_year_of_first_tagging():
    result = fit(
        {"F": 0.3, "M": 0.2, "reporting": 1, "abundance": 1e5},
        releases=table("year age released", (2001, 1, 100)),
        returns=table("release_year year returned", (2001, 2003, 5)),
        catch=table("year age cv catch", (2003, 3, 0.1, 9000)),
    )
    np.testing.assert_allclose(rows(result, "numbers").estimate, 1e5 * np.exp([0, -0.5, -1]))


def test_the_uncertainty_of_shedding_reaches_M():
    known, uncertain = (fit(PLAIN | {"shedding": it}) for it in (0.1, {"estimate": 0.1, "se": 0.04}))
    assert row(uncertain, "M").estimate == pytest.approx(row(fit(PLAIN), "M").estimate - 0.1)
    assert row(uncertain, "M").se == pytest.approx(np.hypot(row(known, "M").se, 0.04))


def test_a_shedding_table_keeps_its_groups_and_its_correlation():
    tables = yearly(3)
    tables["releases"]["tagger"] = ["a", "b", "c"]
    tables = expected_tables({"F": 0.3, "M": 0.2, "reporting": 0.5}, **tables)
    shedding = table(
        "tagger retention retention_se shedding shedding_se correlation",
        *((name, 0.9, 0.02, 0.1, 0.03, 0.6) for name in "abcd"),
    )
    result = fit({"reporting": 0.5, "F": "constant"}, **tables, shedding=shedding)
    assert rows(result, "shedding").tagger.tolist() == list("abcd")
    assert result.correlation()["retention[tagger d]"]["shedding[tagger d]"] == pytest.approx(0.6)


def test_F_can_be_proportional_to_effort():
    effort = table("year hooks", (1, 100), (2, 0), (3, 400), (4, 250))
    truth = {"F": by("year", dict(zip(effort.year, effort.hooks / 1000, strict=True))), "M": 0.2, "reporting": 0.5}
    result = fit(
        {"F": "proportional(hooks)", "reporting": 0.5}, **expected_tables(truth, **yearly(4)), covariates=effort
    )
    assert row(result, "catchability").estimate == pytest.approx(0.001)
    np.testing.assert_allclose(rows(result, "F").estimate, [0.1, 0, 0.4, 0.25], rtol=1e-6)
    assert result.models.parameters.item() == 2


@pytest.mark.parametrize("b", [0, 0.5, 1])
def test_compensation_is_recovered_from_survival_and_harvest(b):
    u = np.array([0.1, 0.4, 0.2, 0.5, 0.3])
    S = 0.8 * (1 - b * u)
    truth = {"type": "brownie", "S": by("year", dict(enumerate(S[:4], 1))), "f": by("year", dict(enumerate(u / 4, 1)))}
    result = fit(
        {"reporting": 0.25, "timing": "pulse", "additivity": "constant"}, **expected_tables(truth, **yearly(5, 5000))
    )
    found = row(result, "additivity")
    assert found.estimate == pytest.approx(b, abs=1e-6)
    assert found.lower < b < found.upper
    assert row(result, "M").estimate == pytest.approx(-np.log(0.8))


def test_a_bound_on_one_parameter_does_not_round_another_to_zero():
    effort = table("year hooks", (1, 1e5), (2, 3e5), (3, 4e5))
    truth = {"F": by("year", dict(zip(effort.year, effort.hooks / 1e6, strict=True))), "M": 0.2, "reporting": 0.5}
    M = {"formula": "linear(year)", "bounds": [{"year": 2, "upper": 1}]}
    result = fit(
        {"F": "proportional(hooks)", "reporting": 0.5, "M": M}, **expected_tables(truth, **yearly(3)), covariates=effort
    )
    assert (row(result, "catchability").estimate, row(result, "catchability").status) == (pytest.approx(1e-6), "ok")


def test_exploitation_is_listed_fishery_by_fishery_as_saved_runs_have_it():
    tables = yearly(2)
    tables["returns"] = table("release_year year fishery returned", (1, 2, "net", 0), (1, 2, "Line", 0))
    found = build({"reporting": 1}, **tables).reported.rows.query("parameter == 'exploitation'")
    assert found.fishery.fillna("").tolist() == ["", "", "Line", "Line", "net", "net"]
