import io
import re
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from report import studies
from report.studies import LAKE_TROUT

import tagback
from tagback.cli.output import show, warn
from tagback.report.digest import alerts
from tagback.report.layouts.fit import fit_document
from tagback.report.terminal import as_text, table_view, terminal_view


def words(text):
    return " ".join(text.split())


def test_the_verdict_comes_first_and_all_fits_80_columns():
    text = studies.rivals().summary()
    places = [
        text.index(it) for it in ("Verdict:", "Passed: convergence", "Other models:", "Models, best", "Estimates")
    ]
    assert places == sorted(places)
    assert max(map(len, text.splitlines())) <= 80


def test_estimates_have_their_formula_and_status():
    result = studies.lake_trout()
    text = words(result.summary())
    assert "S: survival [year]" in text
    assert "1 0.400 0.058 0.293 0.516" in text
    assert "3 not identifiable" in text
    assert f"{result.models.nll[0]:.2f} {result.models.aic[0]:.2f}" in text
    assert all(words(it) in text for it in result.findings.message)


def test_abundance_has_no_exponent():
    result = studies.every_kind_of_data()
    abundance = result.estimates.estimate[result.estimates.parameter == "abundance"]
    assert all(f"{it:,.0f}" in result.summary() for it in abundance)
    assert "e+" not in result.summary()


def test_a_check_that_was_not_made_has_not_passed():
    result = studies.lake_trout()
    saturated = replace(result, models=result.models.assign(p_value=np.nan, c_hat=np.nan))
    assert "Could not be checked: residual patterns, goodness of fit, overdispersion." in words(saturated.summary())
    failed = studies.failing(result, ["model"]).summary()
    assert "THE FIT DID NOT CONVERGE" in failed
    assert "Passed" not in failed


def test_a_rival_that_failed_is_named_even_in_brief():
    result = studies.failing(studies.rivals(), ["model0"])
    assert "DID NOT CONVERGE: model0" in result.summary()
    assert "DID NOT CONVERGE: model0" in alerts(result, brief=True)[-1]


def test_a_terminal_is_not_told_the_findings_twice():
    assert len(alerts(studies.lake_trout(), brief=True)) == 1


def test_a_huge_study_is_abridged_and_says_so():
    text = studies.huge().summary()
    assert len(text.splitlines()) < 80
    assert "Abridged: 10 of 1,500 rows" in text
    assert "in estimates.csv: exploitation" in text


def test_a_wide_table_is_split_and_no_number_is_cut():
    frame = pd.DataFrame({"name": ["a", "b"], **{f"column_{i}": [1e9 + i, 2e9 + i] for i in range(12)}})
    text = as_text(table_view(frame))
    assert all(f"{value:,.0f}" in text for value in frame.iloc[:, 1:].to_numpy().ravel())
    assert text.count("name") > 1
    assert max(map(len, text.splitlines())) <= 80


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_a_narrow_code_page_loses_nothing(monkeypatch, encoding):
    stream = io.TextIOWrapper(io.BytesIO(), encoding)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(sys, "stderr", stream)
    show(terminal_view(fit_document(replace(studies.lake_trout(), title="延縄"))))
    warn("χ² and ĉ")
    stream.seek(0)
    text = stream.read()
    assert text.startswith(r"\u5ef6\u7e04")
    assert text.endswith("chi-squared and c-hat\n")


def test_fit_keeps_results_and_warnings_apart(run, tmp_path):
    status, out, err = run("fit", LAKE_TROUT, "--out", tmp_path)
    assert status == 0
    assert "S: survival" in out
    assert "S: survival" not in err
    assert "Warning: " in err
    assert "report.html" in err
    assert (tmp_path / "report.html").is_file()
    status, out, _ = run("compare", tmp_path, tmp_path)
    assert (status, out.count("0.500")) == (0, 2)


def test_an_unconverged_fit_exits_with_3(run, monkeypatch):
    failed = studies.failing(studies.lake_trout(), ["model"])
    monkeypatch.setattr("tagback.analysis.fit.fit_study", lambda *_, **__: failed)
    status, _, err = run("fit", LAKE_TROUT)
    assert status == 3
    assert "DID NOT CONVERGE" in err


def test_check_counts_what_can_be_estimated(run):
    status, out, _ = run("check", LAKE_TROUT / "matrix.csv")
    assert status == 0
    assert "model1 (brownie): the data can determine 7 of its 9 parameters" in out
    assert "estimable not identifiable S 2 2 f 3 2" in words(out)


def test_profile_writes_its_table_and_plot(run, tmp_path):
    assert run("profile", LAKE_TROUT, "S", "year=1", "--out", tmp_path).status == 0
    assert (tmp_path / "profile.png").read_bytes().startswith(b"\x89PNG")
    assert pd.read_csv(tmp_path / "profile.csv").total.min() == pytest.approx(0, abs=1e-6)
    assert run("profile", LAKE_TROUT, "S", "year=1", "year=2").status == 2


def test_a_summary_needs_no_matplotlib():
    code = "import sys, tagback; repr(tagback.fit(sys.argv[1])); print({'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, LAKE_TROUT], text=True).strip() == "set()"


def test_the_only_estimate_is_printed_however_many_values_it_has():
    years = range(2001, 2019)
    tags = [f"{year}-{fish}" for year in years for fish in range(20)]
    tagged = pd.DataFrame({"tag": tags, "date": [f"{tag[:4]}-01-01" for tag in tags]})
    returned = tagged.iloc[::4].assign(date=lambda it: it.date.str[:4] + "-06-01")
    records = {"records": tagged, "recaptures": returned, "max_days": 365}
    text = tagback.fit(tagback.Study(records=records, model={"reporting": 1}), intervals="wald").summary()
    assert "Left out for length" not in text
    assert all(re.search(rf"{year} +0\.250", text) for year in years)
