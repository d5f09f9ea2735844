"""Faults of time: each is found, and following the advice leads to the truth."""

import numpy as np
import pandas as pd
import pytest
from support.advice import pasted
from support.studies import build, by, checks, expected_tables, row, rows, table, yearly

import tagback
from tagback import InputError

TRUTH = {"F": 0.4, "M": 0.5, "reporting": 1}
QUARTERS = {
    "periods": 4,
    "releases": table("year period released", *((year, period, 8000) for year in (1, 2, 3) for period in (1, 3))),
    "returns": table("release_year release_period year period returned", (1, 1, 5, 4, 0)),
}


def fit(model, tables):
    return tagback.fit(tagback.Study(model={"reporting": 1} | model, **tables))


def advised(result, check):
    """The settings in the first such finding's next step, without those that it offers as a last resort."""
    return pasted(result.findings.next_step[result.findings.check == check].iloc[0].split(". If not,")[0])


def follow_the_advice(model, tables, check):
    for _ in range(4):
        if check not in checks(result := fit(model, tables)):
            return result
        model = model | advised(result, check)
    pytest.fail(f"the advice leads nowhere: {model}")


@pytest.mark.parametrize("start", [{}, {"mixing": 1}, {"mixing": 2}])
def test_two_years_of_mixing(start):
    truth = TRUTH | {"mixing": 2, "F_new": by("elapsed", {0: 0.1, 1: 0.7})}
    result = follow_the_advice(start, expected_tables(truth, **yearly(4, 20_000, last=9)), "non_mixing")
    assert row(result, "M").estimate == pytest.approx(0.5, rel=1e-4)


def test_two_quarters_of_mixing():
    truth = TRUTH | {"mixing": {"periods": 2}, "F_new": by("elapsed", {0: 0.1, 1: 0.7})}
    result = follow_the_advice({}, expected_tables(truth, **QUARTERS), "non_mixing")
    assert row(result, "M").estimate == pytest.approx(0.5, rel=1e-4)


def test_seasonal_fishing():
    truth = TRUTH | {"F": by("period", {1: 0.3, 2: 0.7, 3: 0.3, 4: 0.3})}
    result = follow_the_advice({}, expected_tables(truth, **QUARTERS), "odd_period")
    np.testing.assert_allclose(rows(result, "F_yearly").estimate, 0.4, rtol=1e-4)


@pytest.mark.parametrize(
    ("tables", "last"), [(yearly(3, last=4), "year == 4"), (QUARTERS, "year == 5 and period == 4")]
)
def test_an_incomplete_last_step_is_named_with_its_setting(tables, last):
    tables = expected_tables(TRUTH, **tables)
    tables["returns"].loc[tables["returns"].eval(last), "returned"] *= 0.1
    result = fit({"F": "constant"}, tables)
    assert result.findings.message.str.contains("is probably incomplete").any()
    mended = fit({"F": "constant"}, tables | advised(result, "odd_year"))
    assert row(mended, "M").estimate == pytest.approx(0.5, rel=1e-4)


def test_late_tagging_without_dates_is_suspected_and_brownie_says_what_its_first_year_means():
    tables = yearly(3, 5000, last=6)
    tables = expected_tables(TRUTH, **tables | {"releases": tables["releases"].assign(release_time=0.5)})
    blind = fit({"F": "constant"}, tables | {"releases": tables["releases"].drop(columns="release_time")})
    found = blind.findings.drop_duplicates("check").set_index("check")
    assert "release_time" in found.next_step["non_mixing"] and "start of their year" in found.message["release_time"]
    found = tagback.check(tagback.Study(model={"type": "brownie"}, **tables)).findings.set_index("check")
    assert found.severity["release_time"] == "warning" and "only the rest of that year" in found.message["release_time"]


@pytest.mark.parametrize(("fisheries", "years"), [(16, 30), (25, 36), (2, 90)])
def test_long_studies_with_many_fisheries(fisheries, years):
    F = {f"f{k}": 0.15 * (k + 1) / sum(range(fisheries + 1)) for k in range(fisheries)}
    tables = yearly(4, 50_000)
    tables["returns"] = pd.DataFrame({"release_year": 1, "year": years, "fishery": list(F), "returned": 0})
    M = 2 / years
    tables = expected_tables(
        {"F": by("fishery", {k: it * 10 / years for k, it in F.items()}), "M": M, "reporting": 1}, **tables
    )
    result = fit({"F": "fishery + year"}, tables)
    assert result.converged and result.models.parameters[0] == fisheries + years
    assert row(result, "M").estimate == pytest.approx(M, rel=1e-4)


def test_a_study_that_is_too_large_is_told_the_limit_and_a_remedy_that_works():
    tables = yearly(150)
    tables["returns"] = pd.DataFrame({"release_year": 1, "year": 150, "fishery": range(90), "returned": 1})
    # Half of the limit is 5,555 steps of 90 fisheries, and 43 years make 108 · 43 + 42 · 43/2 = 5,547.
    with pytest.raises(InputError, match=r"1,019,250 cells .* the limit is 1,000,000.*follow = 43 in"):
        build(TRUTH, **tables)
    assert len(build(TRUTH, follow=43, **tables).layout.tagged) == 5547
