"""Sparse data gives the right statuses, or a message that names the cause."""

import numpy as np
import pytest
from support.studies import by, checks, expected_tables, row, rows, simulated_tables, table, yearly

import tagback

TRUTH = {"F": 0.3, "M": 0.2, "reporting": 0.5}


def fit(model, tables):
    result = tagback.fit(tagback.Study(model=model, **tables))
    assert result.converged
    ok = result.estimates[result.estimates.status == "ok"]
    assert ((ok.lower <= ok.estimate) & (ok.estimate <= ok.upper) & (ok.se > 0)).all()
    return result


def without(tables, query):
    return tables | {"returns": tables["returns"].query(f"not ({query})")}


def two_fisheries():
    tables = yearly(3)
    tables["returns"] = table("release_year year fishery returned", (1, 3, "a", 0), (1, 3, "b", 0))
    return expected_tables(TRUTH | {"reporting": by("fishery", {"a": 0.5, "b": 0})}, **tables)


@pytest.mark.parametrize("formula", ["year", "year + new"])
def test_a_year_without_returns_has_F_at_zero_and_an_upper_limit(formula):
    result = fit({"reporting": 0.5, "F": formula}, without(expected_tables(TRUTH, **yearly(4)), "year == 3"))
    found = rows(result, "F", year=3)
    assert (found.status == "at_bound").all()
    assert (found.estimate == 0).all()
    assert found.upper.between(1e-4, 0.02).all()
    assert set(rows(result, "F", year=2).status) == {"ok"}
    assert "at_bound" in checks(result)


def test_a_silent_fishery_with_unknown_reporting_leaves_both_unknown():
    reporting = {"formula": "fishery", "fixed": [{"fishery": "a", "value": 0.5}]}
    result = fit({"reporting": reporting, "F": "fishery"}, two_fisheries())
    assert row(result, "F", fishery="a").estimate == pytest.approx(0.3)
    for name, index in (("F", {"fishery": "b"}), ("reporting", {"fishery": "b"}), ("M", {})):
        assert row(result, name, **index).status == "not_identifiable"
    assert "'b' has returned no tags" in " ".join(result.findings.message)


def test_a_silent_fishery_with_a_known_share_has_reporting_at_zero():
    reporting = {"formula": "fishery", "fixed": [{"fishery": "a", "value": 0.5}]}
    result = fit({"reporting": reporting}, two_fisheries() | {"shares": table("fishery share", ("a", 0.5), ("b", 0.5))})
    assert row(result, "reporting", fishery="b").status == "at_bound"
    assert row(result, "M").estimate == pytest.approx(0.2)


def test_mortality_that_nothing_survives_has_no_estimate():
    tables = without(expected_tables(TRUTH, **yearly(4)), "year == 4 and release_year < 4")
    result = fit({"reporting": 0.5, "F": "constant", "M": "blocks(year, 1, 3, 4)"}, tables)
    assert row(result, "M", year=1).status == "ok"
    assert rows(result, "M").estimate.max() < 20


def test_a_cohort_without_returns_has_no_abundance():
    tables = {
        "releases": table("year age released", (1, 1, 500), (2, 2, 500), (1, 3, 500)),
        "returns": table("release_year release_age year returned", (1, 1, 2, 0)),
        "catch": table("year age cv catch", (1, 1, 0.1, 1), (2, 2, 0.1, 1), (1, 3, 0.1, 1)),
    }
    tables = without(simulated_tables(TRUTH | {"abundance": 1e5}, 1, **tables), "release_age == 3")
    result = fit({"reporting": 0.5, "F": "cohort"}, tables)
    assert rows(result, "abundance").status.tolist() == ["not_identifiable", "ok"]
    assert row(result, "F", cohort=-2).status == "at_bound"


def test_no_returns_at_all_is_a_problem():
    result = fit({"reporting": 0.5}, yearly(3))
    assert row(result, "M").status == "not_identifiable"
    assert "problem" in set(result.findings.severity)


def test_releases_smaller_than_the_dispersion_are_sound():
    tables = simulated_tables(TRUTH | {"dispersion": 3}, 1, **yearly(8, [2000, 1, 2, 2000, 3, 2.5, 2000, 2000]))
    for dispersion in (3, "constant"):
        result = fit({"reporting": 0.5, "F": "constant", "dispersion": dispersion}, tables)
        assert abs(row(result, "F").estimate - 0.3) < 4 * row(result, "F").se
        assert np.isfinite(result.models.nll).all()


def test_a_zero_catch_is_refused_unless_nothing_was_fished():
    tables = {
        "releases": table("year age released", (1, 1, 500), (2, 2, 500)),
        "returns": table("release_year year returned", (1, 2, 30), (2, 2, 50)),
        "catch": table("year age cv catch", (1, 1, 0.1, 0), (2, 2, 0.1, 900)),
    }
    with pytest.raises(tagback.InputError, match=r"catch, row \d: a catch of 0"):
        fit({"reporting": 0.5}, tables)
    assert row(fit({"reporting": 0.5, "F": by("year", {1: 0})}, tables), "abundance").status == "ok"


def test_check_warns_that_three_release_ages_support_two_values_of_M():
    tables = {
        "releases": table("year age released", (1, 1, 500), (2, 2, 500), (3, 3, 500)),
        "returns": table("release_year year returned", (1, 5, 3)),
    }
    found = tagback.check(tagback.Study(model={"reporting": 1, "M": "age"}, **tables))
    assert "3 release ages support only 2 values of M" in " ".join(found.findings.next_step)
    assert found.values.query("parameter == 'M'").status.tolist() == ["ok"] * 2 + ["not_identifiable"] * 3


def test_check_warns_that_nothing_informs_reporting():
    tables = expected_tables(TRUTH, **yearly(4))
    assert "uninformed_reporting" in checks(tagback.check(tagback.Study(model={"reporting": "constant"}, **tables)))
    tables["planted"] = table("planted returned", (50, 25))
    assert checks(tagback.check(tagback.Study(model={"reporting": "constant"}, **tables))) == {"release_time"}


def test_a_value_that_fades_on_its_links_scale_has_the_upper_limit_of_the_plain_model():
    tables = yearly(4)
    tables = without(expected_tables(TRUTH, **tables), "year == 1")
    models = ({"reporting": 0.5, "M": 0.2, "F": formula} for formula in ("year + new", "year * new"))
    faded, plain = (row(fit(model, tables), "F", year=1).upper for model in models)
    assert faded == pytest.approx(plain, rel=0.01)


def test_a_ridge_too_flat_to_follow_is_converged_and_named():
    tables = {
        "releases": table("year age released", *((year, age, 35_000) for year in (1, 2) for age in (1, 2, 3))),
        "returns": table("release_year release_age year returned", (1, 1, 2, 0)),
    }
    truth = {"F": 0.6, "F_new": 0.1, "M": 0.2, "reporting": 0.6, "mixing": 1}
    for seed in range(4):
        result = fit({"M": "age", "reporting": 0.6, "mixing": 1}, simulated_tables(truth, seed, **tables))
        assert checks(result) & {"not_identifiable", "imprecise", "at_bound"}


def test_compensation_can_be_fitted_where_every_tag_is_reported():
    model = {"M": 0.05, "reporting": 1, "additivity": "constant"}
    result = fit(model, expected_tables({"F": 0.8, "M": 0.05, "reporting": 1}, **yearly(3, last=6)))
    assert row(result, "additivity").estimate == pytest.approx(1)
