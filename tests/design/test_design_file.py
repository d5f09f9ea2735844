import numpy as np
import pandas as pd
import pytest
import tomli_w
from design.plans import BINOMIAL, EXAMPLES, THREE_RELEASES, WITH_CATCH, U, design, instant, rows, sections
from pytest import approx

import tagback
from tagback import InputError

TWO = {"fisheries": ["net", "line"]}
SEARCH = {"releases": [100, 1000], "targets": [{"parameter": "M", "cv": 0.2}]}
COSTS = {"releases": 1}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"truth": {"reporting": 1.2}}, r"\[truth\] reporting: reporting must be from 0 to 1, not 1.2"),
        ({"truth": {"M": float("inf")}}, "must be finite"),
        ({"truth": {"M": "0.2"}}, "must be a number"),
        ({"truth": {"M": None}}, "needs M"),
        ({"truth": {"M": [0.2, 0.3]}}, "M.by_age"),
        ({"truth": {"M": {"by_year": [0.2, 0.3]}}}, "too short.*year 3"),
        ({"truth": {"shedding": {"by_year": [0.1]}}}, "too short"),
        ({"truth": {"M": {"by_age": [0.2] * 4}}}, "no ages"),
        ({"truth": {"M": [{"year": 9, "value": 0.2}]}}, "picks out no value"),
        ({"truth": {"abundance": 1e5}}, "abundance: would have no effect"),
        ({"truth": {"mixing": 1}}, "needs F_new"),
        ({"truth": {"coverage": 0.1}}, r"belongs in \[programme\]"),
        ({"programme": {"relases": 5}}, "Did you mean 'releases'"),
        ({"programme": {"releases": 0}}, "fish must be released"),
        ({"programme": {"release_years": None}}, "needs release_years"),
        ({"programme": {"years": 2}}, "fewer than the 3 years"),
        ({"programme": {"years": 10**9}}, "whole number from 1 to"),
        ({"programme": {"cohorts": 2}}, "add first_age"),
        ({"programme": {"catch_cv": 0.1}}, "needs first_age"),
        ({"programme": {"catch_parts": "both"}}, "catch_parts: would have no effect"),
        ({"programme": {"reporting_se": 0.5}}, "needs an se below 0.5"),
        ({"programme": {**TWO, "coverage": {"lines": 0.1}}}, "Did you mean 'line'"),
        ({"programme": {**TWO, "shares": {"net": 0.5, "line": 0.6}}}, "add up to 1.1"),
        ({"programme": TWO, "truth": {"F": {"net": 0.1}}}, "no value for fishery line"),
        ({"model": {"F": 0.3, "M": 0.2}}, "nothing to estimate"),
        ({"model": {"M": {"estimate": 0.2, "se": 0.1}}}, "give only the se"),
        ({"model": {"dispersion_method": "ml"}}, "dispersion_method: would have no effect"),
        ({"model": {"reporting": 0}}, "rules out data"),
        ({"sweep": {"covrage": [0.1]}}, "unknown setting 'covrage'. Did you mean 'coverage'"),
        ({"sweep": {"model": {"N": ["year"]}}}, "unknown setting 'N'"),
        ({"sweep": {"coverage": [0.1, 1.5]}}, r"\[sweep\] coverage: .* not 1.5. \(With coverage 1.5.\)"),
        ({"sweep": {"reporting.boats": [0.1]}}, "unknown fishery"),
        ({"sweep": {"releases": 100}}, "must be a list"),
        ({"sweep": {"releases": []}}, "must be a list"),
        ({"sweep": {"releases": [100, 100.0]}}, "twice"),
        ({"sweep": {"planted.times": [1, 2]}}, "numbers to multiply"),
        ({"sweep": {name: list(range(1, 101)) for name in ("releases", "planted", "years")}}, "1,000,000 scenarios"),
        ({"sweep": {"M": [0.1]}, "scenarios": {"a": {"M": 0.3}}}, r"\[sweep\] sets it too"),
        ({"costs": {"planted": 5}}, "planted: would have no effect"),
        ({"costs": {"releases": -5}}, "above 0"),
        ({"search": SEARCH}, "needs its unit cost"),
        ({"search": SEARCH, "costs": COSTS, "sweep": {"M": [0.1]}}, "cannot be combined"),
        ({"search": {**SEARCH, "releases": [1000, 100]}, "costs": COSTS}, "the least and the most"),
        ({"search": {**SEARCH, "targets": [{"parameter": "M", "cv": 20}]}, "costs": COSTS}, "for 20% write 0.2"),
        (
            {"search": {**SEARCH, "targets": [{"parameter": "F", "year": [1, 7], "cv": 0.2}]}, "costs": COSTS},
            "F by year",
        ),
    ],
)
def test_a_bad_design_is_refused_before_any_work(changes, message, tmp_path):
    with pytest.raises(InputError, match=message):
        tagback.evaluate_design(design(THREE_RELEASES, **changes), out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"replicates": 0},
        {"replicates": 2.5},
        {"seed": -1},
        {"workers": 0},
        {"instant": True, "seed": 1},
        {"instant": True, "keep_replicates": True},
        {"keep_replicates": True, "replicates": 10**7, "workers": 1},
        {"progress": "yes"},
        {"instant": True, "replicates": 10},
        {"workers": 2, "scheduler": "tcp://127.0.0.1:1"},
    ],
    ids=str,
)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        tagback.evaluate_design(design(BINOMIAL), **options)


def test_the_command_names_the_file_and_the_key(run, tmp_path):
    path = tmp_path / "plan.toml"
    path.write_text(tomli_w.dumps({"format": 1, **sections(BINOMIAL, truth={"reporting": 7})}))
    outcome = run("design", path)
    assert outcome.status == 2 and "plan.toml, [truth] reporting" in outcome.err
    assert "tagback fit" in run("design", EXAMPLES / "lake-trout" / "study.toml").err
    path.write_text("format = 2")
    assert "newer tagback" in run("design", path).err


def test_scenarios_are_crossed_with_the_sweep_and_costed():
    result = instant(
        BINOMIAL,
        scenarios={"all": {}, "half": {"reporting": 0.5, "model.reporting": "truth"}},
        sweep={"releases.times": [1, 4]},
        costs={"releases": 2.5},
    )
    table = rows(result, "exploitation")
    assert table[["scenario", "reporting", "releases.times"]].to_numpy().tolist() == [
        ["all", 1, 1],
        ["all", 1, 4],
        ["half", 0.5, 1],
        ["half", 0.5, 4],
    ]
    p, N = U * table.reporting.to_numpy(), np.array([400, 1600, 400, 1600])
    assert table.cv.to_numpy() == approx(np.sqrt((1 - p) / (p * N)))
    assert result.scenarios.cost.tolist() == (2.5 * N).tolist()


def test_a_swept_number_keeps_to_the_fisheries_that_the_setting_names():
    tables = tagback.simulate(EXAMPLES / "design-two-fishery", scenario=9).tables
    assert set(tables["returns"].query("observed").fishery) == {"longline"}
    assert tables["catch"].groupby("fishery").cv.max().to_dict() == approx({"surface": 0.2, "longline": 0.09}, abs=5e-4)


@pytest.mark.parametrize(("parts", "observed"), [("whole", []), ("observed", [True]), ("both", [False, True])])
def test_the_catch_follows_the_users_curve_in_the_parts_that_are_sampled(parts, observed):
    curve = {"coverage": [0, 0.5], "cv": [0.3, 0.1]}
    programme = {"coverage": 0.25, "catch_cv": "coverage", "catch_cv_curve": curve, "catch_parts": parts}
    catch = tagback.simulate(design(WITH_CATCH, programme=programme)).tables["catch"]
    assert catch.cv.to_numpy() == approx(0.2)
    assert sorted(set(catch.get("observed", []))) == observed


def test_each_cohort_is_tagged_and_followed_alike():
    programme = {"cohorts": 2, "first_year": 2030, "releases": {"by_age": [30, 20]}, "release_years": None}
    tables = tagback.simulate(design(WITH_CATCH, programme=programme)).tables
    assert sorted(tables["releases"].to_numpy().tolist()) == [
        [2030, 1, 30],
        [2031, 1, 30],
        [2031, 2, 20],
        [2032, 2, 20],
    ]
    assert tables["catch"].groupby("age").year.agg(list).to_dict() == {
        age: [2029 + age, 2030 + age] for age in range(1, 5)
    }


def test_releases_and_truth_can_come_from_tables_with_reward_tags(tmp_path):
    pd.DataFrame({"year": 2030, "reward": ["high", "none"], "released": [200, 800]}).to_csv(
        tmp_path / "r.csv", index=False
    )
    pd.DataFrame({"reward": ["high", "none"], "value": [1, 0.5]}).to_csv(tmp_path / "rates.csv", index=False)
    given = sections(
        BINOMIAL,
        programme={"releases": "r.csv", "release_years": None},
        truth={"reporting": "rates.csv"},
        model={"reporting": {"formula": "constant", "fixed": [{"reward": "high", "value": 1}]}},
    )
    (tmp_path / "design.toml").write_text(tomli_w.dumps({"format": 1, **given}))
    row = rows(tagback.evaluate_design(tmp_path, instant=True), "reporting").iloc[0]
    assert row.truth == 0.5
    assert row.cv == approx(np.sqrt((1 - U) / (200 * U) + (1 - U / 2) / (800 * U / 2)))  # a ratio of two binomials


@pytest.mark.parametrize(("row", "cause"), [("2031,,50", "reward is empty"), ("2031,0,-5", "released must be a count")])
def test_a_fault_in_a_file_of_releases_is_named_by_its_own_row(row, cause, tmp_path):
    (tmp_path / "r.csv").write_text(f"year,reward,released\n2030,0,100\n{row}\n")
    with pytest.raises(InputError, match=f"r.csv, row 3: {cause}"):
        design(THREE_RELEASES, programme={"releases": tmp_path / "r.csv", "release_years": None})


def test_a_fitted_study_supplies_the_truth(tmp_path):
    model = {"M": "blocks(year, 2001, 2002)"}
    fitted = tagback.fit(tagback.simulate(design(THREE_RELEASES, programme={"first_year": 2001}, model=model)).study)
    F, M = (fitted.estimates.query("parameter == @name").estimate.tolist() for name in ("F", "M"))
    fitted.save(tmp_path)
    plan = {"programme": {"releases": 500, "release_years": 4, "years": 5}, "model": THREE_RELEASES["model"]}
    result = instant(plan, truth={"from": tmp_path})
    assert rows(result, "F").truth.tolist() == approx([*F, F[-1]])
    assert rows(result, "M").truth.item() == approx((M[0] + 4 * M[1]) / 5)
    assert rows(instant(plan, truth={"from": fitted, "M": 0.4}), "M").truth.item() == approx(0.4)
    with pytest.raises(InputError, match="no estimate of F for year 1990"):
        instant(plan, truth={"from": fitted}, programme={"first_year": 1990})
    with pytest.raises(InputError, match="results of a fit"):
        result.save(tmp_path)


def test_a_fitted_study_supplies_its_fisheries():
    model = {"F": "fishery", "M": "constant", "reporting": "truth"}
    two = {"programme": {"fisheries": ["net", "line"]}, "truth": {"F": {"net": 0.1, "line": 0.3}}, "model": model}
    fitted = tagback.fit(tagback.simulate(design(THREE_RELEASES, **two)).study)
    plan = {"programme": THREE_RELEASES["programme"], "truth": {"from": fitted}, "model": model}
    truth = rows(instant(plan), "F").set_index("fishery").truth.to_dict()
    assert truth == approx(fitted.estimates.query("parameter == 'F'").set_index("fishery").estimate.to_dict())
    assert rows(instant(plan, programme={"fisheries": ["net"]}), "F").truth.item() == approx(truth["net"])
    with pytest.raises(InputError, match=r"F depends on fishery.*Give fisheries in \[programme\]"):
        instant(plan, programme={"fisheries": []}, model={"F": "constant"})


def test_releases_may_be_a_named_series():
    counts = pd.Series([100, 300], pd.Index([2001, 2002], name="year"), name="released")
    plan = design(THREE_RELEASES, programme={"releases": counts, "release_years": None})
    assert tagback.simulate(plan).tables["releases"][["year", "released"]].values.tolist() == [[2001, 100], [2002, 300]]
