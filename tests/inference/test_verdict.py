"""Each planted fault is named, and clean data raises false alarms at about the nominal rate."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.studies import TROUT, build, by, checks, expected_tables, simulated_tables, yearly

import tagback
from tagback.inference.diagnostics.diagnosis import Diagnosis
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.replicates import fit_replicates

TRUTH = {"F": 0.3, "M": 0.2, "reporting": 0.5}
MODEL = {"reporting": 0.5}
FAULTS = {"non_mixing", "odd_release", "odd_year", "overdispersion", "not_identifiable", "correlation"}


def fit(truth, model=MODEL, **options):
    tables = simulated_tables(TRUTH | truth, 1, **yearly(8, 2000))
    return tagback.fit(tagback.Study(model=model, **tables), **options)


@pytest.mark.parametrize(
    ("truth", "model", "check", "words"),
    [
        ({"mixing": 1, "F_new": 0.15}, MODEL, "non_mixing", "the year of tagging"),
        ({"mixing": 2, "F_new": 0.15}, MODEL | {"mixing": 1}, "non_mixing", "year 2 after tagging"),
        ({"tag_survival": by("year", {4: 0.6})}, MODEL, "odd_release", "release_year 4"),
        (
            {"F": by("year", dict.fromkeys(range(1, 9), 0.3) | {5: 0.45})},
            MODEL | {"F": "constant"},
            "odd_year",
            "year 5",
        ),
        ({"dispersion": 4}, MODEL, "overdispersion", "times as much"),
        ({}, {"reporting": "constant", "tag_survival": "constant"}, "not_identifiable", "reporting, tag_survival"),
        ({}, {"reporting": {"estimate": 0.5, "se": 0.15}, "F": "constant"}, "correlation", "reporting"),
    ],
)
def test_a_planted_fault_is_named_with_a_next_step(truth, model, check, words):
    findings = fit(truth, model).findings.set_index("check")
    assert words in findings.message[check]
    assert findings.next_step[check]
    assert not set(findings.index) & {"non_mixing", "odd_release", "odd_year"} - {check}


def test_the_next_step_cures_non_mixing():
    assert not checks(fit({"mixing": 1, "F_new": 0.15}, MODEL | {"mixing": 1})) & FAULTS


def test_catch_that_disagrees_with_the_tags_is_named():
    tables = yearly(5)
    tables["releases"]["age"] = tables["releases"].year
    tables["catch"] = pd.DataFrame({"year": range(1, 6), "age": range(1, 6), "cv": 0.15, "catch": 1})
    tables = expected_tables(TRUTH | {"abundance": 1e6}, **tables)
    tables["catch"].loc[2, "catch"] *= 4
    message = tagback.fit(tagback.Study(model=MODEL, **tables)).findings.set_index("check").message["lack_of_fit"]
    assert "catch data" in message
    assert "year 3, age 3" in message


def test_statistics_are_the_textbook_ones_when_nothing_is_pooled():
    result = tagback.fit(tagback.Study(matrix=TROUT, model={"type": "brownie"}))
    cells, model = result.fitted, result.models.iloc[0]
    assert model.pearson == pytest.approx(stats.chisquare(cells.observed, cells.expected).statistic)
    assert model.deviance == pytest.approx(stats.power_divergence(cells.observed, cells.expected, lambda_=0).statistic)
    assert model.df == 12 - 7
    assert (model.p_value, model.c_hat) == pytest.approx((stats.chi2.sf(model.pearson, 5), model.pearson / 5))


def test_sparse_cells_are_pooled_and_empty_ones_counted():
    tables = simulated_tables(TRUTH, 1, **yearly(3, 200, last=12))
    counts = tagback.fit(tagback.Study(model=MODEL | {"F": "constant"}, **tables)).goodness.iloc[0]
    assert (counts.cells, counts.empty_cells) == (12 + 11 + 10, (tables["returns"].returned == 0).sum())
    assert 9 < counts.cells_after_pooling < 24


@pytest.mark.parametrize("released", [150, 2000])
def test_false_alarms_come_at_about_the_nominal_rate(released):
    truth, model, count = build(TRUTH, **yearly(7, released)), build(MODEL, **yearly(7, released)), 300
    data = truth.draw(np.empty(0), np.random.default_rng(1), count)
    estimator = Estimator(model, data.mean(axis=1))
    found = [Diagnosis.of(estimator, *pair) for pair in zip(fit_replicates(estimator, data).x.T, data.T, strict=True)]
    alarms = [(0.05, sum(it.lacks_fit for it in found)), (0.05, sum(bool(it.overdispersion) for it in found))]
    for family in ("diagonal", "release", "time", "survival"):
        alarms.append((0.01, sum(any(pattern.family == family for pattern in it.patterns) for it in found)))
    for nominal, raised in alarms:
        assert stats.binomtest(raised, count, nominal).pvalue > 0.001


def test_the_bootstrap_test_agrees_with_chi_square_on_large_counts():
    models = fit({}, bootstrap=400, seed=2).models
    assert models.bootstrap_p_value.item() == pytest.approx(models.p_value.item(), abs=3.3 * np.sqrt(0.25 / 400))
    assert fit({"dispersion": 4}, bootstrap=99).models.bootstrap_p_value.item() == 0.01


def warnings(model=MODEL, **changes):
    tables = expected_tables(TRUTH, **yearly(5))
    tables["releases"]["crew"] = ["north", "south", "north", "south", "north"]
    tables |= {name: change(tables.get(name)) for name, change in changes.items()}
    findings = tagback.check(tagback.Study(model=model, **tables)).findings.query("severity == 'warning'")
    return " ".join(findings.message + " " + findings.next_step)


def test_slips_in_the_tables_and_settings_are_questioned():
    assert not warnings()
    fixed = pd.DataFrame({"crew": ["north", "suoth"], "value": 0.9})
    assert "Did you mean 'south'?" in warnings(MODEL | {"tag_survival": {"fixed": fixed}})
    late = pd.DataFrame({"release_year": [5], "year": 15, "returned": 1})
    assert "a return in 15 follows 9 years" in warnings(returns=lambda it: pd.concat([it, late]))
    assert "Did you mean 'surface'?" in warnings(returns=lambda it: it.assign(fishery=["surfce"] + ["surface"] * 14))
    effort = pd.DataFrame({"year": range(1, 6), "effort": [3.1, 4, 2, 5, 6]})
    assert "linear(effort)" in warnings(MODEL | {"F": "effort"}, covariates=lambda _: effort)


def test_a_fault_in_the_catch_is_not_blamed_on_returns_that_fit():
    tables = yearly(5)
    tables["releases"]["age"] = tables["releases"].year
    tables["catch"] = pd.DataFrame({"year": range(1, 6), "age": range(1, 6), "cv": 2, "catch": 1})
    result = tagback.fit(tagback.Study(model=MODEL, **expected_tables(TRUTH | {"abundance": 1e6}, **tables)))
    assert not checks(result) & {"odd_year", "odd_release", "non_mixing"}
    assert 'catch_error = "gamma"' in " ".join(result.findings.next_step)
