"""Studies that once gave a wrong number or useless advice. The expected values were worked out apart from tagback."""

import re
import tomllib
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support.advice import pasted
from support.studies import row, rows

import tagback
from tagback import thresholds
from tagback.analysis.fit import build_models
from tagback.inference.fit import Fit
from tagback.inference.fitting.estimator import Estimator

CASES = Path(__file__).parent / "cases"


def read(case, file):
    return tomllib.loads((CASES / case / file).read_text(encoding="utf-8"))


@cache
def fit(case, file="study.toml", **options):
    return tagback.fit(CASES / case / file, **options)


def refit(case, **settings):
    given = read(case, "study.toml")
    tables = {name: CASES / case / file for name, file in given["data"].items()}
    return tagback.fit(tagback.Study(model=given["model"] | settings, **tables))


def design(case, replicates, **changes):
    given = {key: it for key, it in read(case, "design.toml").items() if key != "format"}
    return tagback.evaluate_design(tagback.Design(**given | changes), replicates=replicates, workers=1)


def finding(result, check):
    return next(result.findings[result.findings.check == check].itertuples())


def test_an_average_of_values_at_a_bound_is_no_surer_than_its_parts():
    result = fit("averaged-at-bound")
    (averaged,) = result.averaged.query("parameter == 'M'").itertuples()
    parts = rows(result, "M").upper
    assert parts.min() <= averaged.upper <= parts.max()
    assert (averaged.lower, averaged.upper) == (0, pytest.approx(0.22, abs=0.005))
    assert averaged.se == pytest.approx(0.22 / 1.96, rel=0.05)


@pytest.mark.parametrize(
    "options",
    [{}, {"intervals": "wald"}, {"intervals": "profile"}, {"intervals": "bootstrap", "bootstrap": 60}],
    ids=str,
)
def test_a_model_with_all_the_weight_keeps_its_intervals(options):
    result = fit("averaged-dispersion", **options)
    own, columns = result.estimates[result.estimates.model == "yearly"], ["estimate", "se", "lower", "upper"]
    np.testing.assert_allclose(result.averaged[columns], own[columns], rtol=1e-9)
    assert result.averaged.interval.dropna().tolist() == own.interval.dropna().tolist()
    if options.get("intervals") == "wald":
        assert (row(result, "M", model="yearly").lower, row(result, "M", model="yearly").upper) == pytest.approx(
            (0.041, 0.418), abs=5e-4
        )


def test_a_value_tied_to_one_at_a_bound_gets_a_profile_interval():
    F = row(fit("beside-a-bound"), "F")
    assert (F.interval, F.lower, F.upper) == ("profile", pytest.approx(0.008, abs=5e-4), pytest.approx(0.108, abs=5e-4))


def test_plain_wald_intervals_are_still_given_on_request_with_a_note():
    result = fit("beside-a-bound", intervals="wald")
    F = row(result, "F")
    assert (F.interval, F.lower, F.upper) == ("wald", pytest.approx(0.006, abs=5e-4), pytest.approx(0.053, abs=5e-4))
    assert finding(result, "doubtful_interval").severity == "note"


def test_a_proportion_near_one_has_a_short_interval():
    found = row(fit("near-one"), "retention", reward="Standard")
    assert (found.lower, found.upper) == (pytest.approx(0.986, abs=5e-4), 1)


def test_skewed_catches_need_a_gamma_error_and_the_design_says_so():
    model, sweep = read("skewed-catch", "design.toml")["model"], {"catch_cv": [0.5]}
    normal = design("skewed-catch", 1000, sweep=sweep)
    assert normal.precision.query("parameter == 'abundance'").interval_coverage.item() < 0.85
    assert finding(normal, "data").severity == "warning"
    gamma = design("skewed-catch", 1000, sweep=sweep, model=model | pasted(finding(normal, "data").next_step))
    found = gamma.precision.query("parameter == 'abundance'").iloc[0]
    assert found.interval_coverage == pytest.approx(0.945, abs=3 * found.interval_coverage_mcse)
    assert abs(found.bias) < 3 * found.mean_mcse
    assert gamma.findings.empty
    assert "not that of the profile intervals" in " ".join(gamma.summary().split())


def test_low_abundance_is_traced_to_reporting_rates_that_reach_one():
    scenarios = {name: read("abundance-bias", "design.toml")["scenarios"][name] for name in ("as_in_paper", "pooled")}
    result = design("abundance-bias", 1000, scenarios=scenarios)
    found = result.precision.query("parameter == 'abundance'")
    assert (np.abs(found.bias / 1e5 - [-0.13, -0.02]) < 0.005 + 3 * found.mean_mcse / 1e5).all()
    assert "often reach 1" in finding(result, "bias").message
    assert pasted(finding(result, "bias").next_step) == {"reporting": "constant"}


def test_weak_data_are_searched_from_more_starts():
    result = fit("local-optimum", intervals="wald")
    assert result.models.nll.item() == pytest.approx(60.0752, abs=1e-4)
    assert row(result, "M").estimate == 0


def test_a_profile_that_finds_a_higher_peak_restarts_the_fit(monkeypatch):
    monkeypatch.setattr(thresholds, "MOST_UNKNOWNS_FOR_RESTARTS", 0)  # as for a model too large for the far starts
    study = CASES / "local-optimum" / "study.toml"
    assert Fit.of("", build_models(tagback.read_study(study))["model"]).nll > 60.2
    result = tagback.fit(study, intervals="profile")
    assert result.models.nll.item() == pytest.approx(60.0752, abs=1e-4)
    assert (rows(result, "Z").upper.to_numpy() >= 0.999 * rows(result, "F").upper.to_numpy()).all()
    assert tagback.profile(study, "M").total.min() > -1e-6


def test_a_rate_with_a_flat_profile_is_not_identifiable():
    assert row(fit("flat-F", "s.toml"), "F", year=2001).status == "not_identifiable"


def test_survival_and_recovery_that_add_up_to_more_than_one_are_questioned():
    found = finding(fit("S-plus-f", "s.toml"), "out_of_range")
    assert found.severity == "warning"
    assert re.search(r"year 2001.* 1\.12\. That is impossible if the recovered fish are dead", found.message)


def test_a_chance_pattern_is_a_warning_whose_numbers_differ():
    findings = fit("false-alarm").findings
    assert "problem" not in set(findings.severity)
    (message,) = findings.message[findings.severity == "warning"]
    seen, expected = map(float, re.search(r"number (\d+) against (?:about )?([\d.]+)", message).groups())
    assert abs(seen - expected) > 2 * np.sqrt(expected)


def test_a_year_of_low_survival_is_named_and_the_advice_finds_its_M():
    found = finding(fit("odd-year"), "odd_survival")
    assert "year 2003" in found.message and "lower" in found.message
    mended = refit("odd-year", **pasted(found.next_step))
    M = row(mended, "M", year=2003)
    assert M.lower < 0.5 < M.upper
    assert set(mended.findings.severity) == {"note"}


def test_a_model_with_dispersion_is_not_told_to_add_it():
    result = fit("dispersion-advice")
    assert not re.search("dispersion =|--inflate", " ".join(result.findings.next_step))
    assert "with 45 against" in finding(result, "lack_of_fit").message
    assert "That one cell" in finding(result, "lack_of_fit").next_step


def test_advice_does_not_contradict_the_data():
    step = finding(tagback.check(CASES / "wrong-next-step" / "m.csv"), "not_identifiable").next_step
    assert "Newly tagged fish have their own f" in step and "Release fish" not in step
    assert finding(fit("wrong-next-step", "all.toml"), "at_bound").next_step.startswith("Every tag came back.")


def test_one_year_of_returns_leads_with_exploitation():
    result = fit("one-year")
    summary = result.summary()
    assert summary.startswith("The exploitation rate is 0.400 (95% interval")  # 60 of 150 high-reward tags
    assert set(result.findings.severity) == {"note"}
    assert summary.count("not identifiable") == 1
    assert summary.index("exploitation rate [derived]") < summary.index("reporting rate [")
    assert "The exploitation rate is 0.400" in result._repr_html_()


def test_a_design_of_one_year_leads_with_exploitation():
    result = design("one-year", 200)
    assert set(result.findings.severity) == {"note"}
    first = result.summary().split("Precision")[1].splitlines()[2].split()
    assert (first[0], float(first[2])) == ("exploitation", pytest.approx(0.7 / 1.2 * -np.expm1(-1.2), abs=1e-4))


def test_a_release_at_the_very_start_of_a_period_is_like_one_without_a_time():
    given = read("start-of-july", "study.toml")
    releases = pd.read_csv(CASES / "start-of-july" / "releases.csv").drop(columns="release_time")
    tables = given["data"] | {"releases": releases, "returns": CASES / "start-of-july" / "returns.csv"}
    undated = tagback.fit(tagback.Study(model=given["model"], **tables))
    np.testing.assert_allclose(fit("start-of-july").estimates.estimate, undated.estimates.estimate, rtol=1e-6)


def test_where_laplaces_method_fails_the_data_are_not_called_impossible(monkeypatch, run, tmp_path):
    minimise = Estimator.minimise

    def failing(*arguments, **options):
        found = minimise(*arguments, **options)
        found.value[:], found.converged[:] = np.inf, False
        return found

    study = CASES / "false-impossible-random" / "study.toml"
    assert "impossible" not in run("fit", study).err
    monkeypatch.setattr(Estimator, "minimise", failing)
    outcome = run("fit", study, "--out", tmp_path)
    assert outcome.status == 3 and "DID NOT CONVERGE" in outcome.out
    assert not tagback.load_result(tmp_path).converged
