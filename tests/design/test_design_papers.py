"""The examples against the papers' printed figures, and against a separate implementation."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from design.plans import EXAMPLES, design, rows
from pytest import approx

import tagback

REPLICATES = 1000
# Eveson, Polacheck and Laslett (2004) at 5, 10, 20, 30 and 50% coverage: Table 4's means, and Table 5's SDs.
PRINTED = {
    ("abundance", None, None): ([1.86e6, 1.88e6, 1.92e6, 1.94e6, 1.97e6], [0.23e6, 0.22e6, 0.2e6, 0.18e6, 0.16e6]),
    ("M", 1, None): ([0.390, 0.392, 0.392, 0.393, 0.396], [0.057, 0.056, 0.056, 0.052, 0.054]),
    ("M", 5, None): ([0.197, 0.198, 0.189, 0.180, 0.178], [0.176, 0.177, 0.174, 0.165, 0.168]),
    ("F", 2, "surface"): ([0.044, 0.044, 0.043, 0.044, 0.044], [0.007, 0.007, 0.007, 0.008, 0.008]),
    ("F", 3, "surface"): ([0.293, 0.293, 0.287, 0.285, 0.283], [0.050, 0.046, 0.045, 0.044, 0.040]),
    ("F", 4, "surface"): ([0.081, 0.082, 0.079, 0.076, 0.076], [0.023, 0.023, 0.020, 0.019, 0.018]),
    ("F", 5, "surface"): ([0.014, 0.014, 0.013, 0.013, 0.013], [0.006, 0.007, 0.007, 0.006, 0.005]),
    ("F", 2, "longline"): ([0.009, 0.009, 0.009, 0.009, 0.009], [0.003, 0.003, 0.002, 0.001, 0.001]),
    ("F", 3, "longline"): ([0.062, 0.061, 0.059, 0.059, 0.059], [0.016, 0.013, 0.010, 0.008, 0.006]),
    ("F", 4, "longline"): ([0.109, 0.111, 0.111, 0.108, 0.109], [0.032, 0.030, 0.027, 0.023, 0.023]),
    ("F", 5, "longline"): ([0.100, 0.100, 0.097, 0.094, 0.093], [0.051, 0.042, 0.043, 0.037, 0.034]),
}


def example(name, **changes):
    """An example's design, without its sweep."""
    given = tomllib.loads((EXAMPLES / name / "design.toml").read_text(encoding="utf-8"))
    return design({key: given[key] for key in ("programme", "truth", "model")}, **changes)


def simulated(plan, replicates=REPLICATES):
    return tagback.evaluate_design(plan, replicates=replicates, workers=1)


def assert_within_error(ours, theirs, replicates=REPLICATES):
    """Theirs have 4,000 replicates. Hundreds of figures are compared, so each may be off by four errors."""
    assert len(ours) == len(theirs) > 0
    for statistic in ("mean", "cv"):
        error = ours[f"{statistic}_mcse"].to_numpy() * np.sqrt(1 + replicates / 4000)
        agrees = np.abs(ours[statistic].to_numpy() - theirs[statistic].to_numpy()) < 4 * error
        # A CV of 1 for F comes from a few huge estimates. Its error is then unknown, and is not like ours.
        wild = (statistic == "cv") & (theirs.cv >= 1).to_numpy()
        assert (agrees | wild).all(), statistic


def by_name(result):
    """Named as in the reference: F3, M, abundance, reporting_1."""
    table = result.precision.reindex(columns=["age", "year", "fishery"]).astype(object)
    when = table.age.where(table.age.notna(), table.year).map(lambda it: "" if pd.isna(it) else str(int(it)))
    where = table.fishery.map(lambda it: {"first": "_1", "second": "_2"}.get(it, ""))
    return result.precision.set_index(result.precision.parameter + when + where)


@pytest.fixture(scope="module")
def two_fishery():
    return simulated(EXAMPLES / "design-two-fishery")


@pytest.mark.parametrize("value", PRINTED, ids=str)
def test_tables_4_and_5_of_2004(two_fishery, value):
    ours = rows(two_fishery, value[0]).query("dispersion == 1")
    for column, label in zip(("age", "fishery"), value[1:], strict=True):
        ours = ours if label is None else ours[ours[column] == label]
    rounding = 5000 if value[0] == "abundance" else 0.0005
    for statistic, printed in zip(("mean", "sd"), PRINTED[value], strict=True):
        error = ours[f"{statistic}_mcse"] * np.sqrt(1 + REPLICATES / 100)
        assert (np.abs(ours[statistic] - printed) < 3.5 * error + rounding).all(), statistic


def test_longline_F_needs_about_20_percent_coverage_and_30_with_overdispersion(two_fishery):
    worst = (
        rows(two_fishery, "F").query("fishery == 'longline' and age <= 3").groupby(["dispersion", "coverage"]).cv.max()
    )
    assert worst[1, 0.1] > 0.25 and worst[1, 0.2] == approx(0.2, abs=0.035) and worst[1, 0.3] < 0.2
    assert worst[3, 0.2] > 0.22 and worst[3, 0.3] == approx(0.2, abs=0.035) and worst[3, 0.5] < 0.2


def test_the_two_fishery_example_has_the_agreed_columns(two_fishery):
    assert list(two_fishery.precision.columns[:3]) == ["coverage", "dispersion", "parameter"]
    assert set(rows(two_fishery, "dispersion").dispersion) == {3}
    assert two_fishery.scenarios.failed.max() <= 0.005


def test_the_instant_mode_warns_about_M_at_age_5():
    plan = example("design-two-fishery", programme={"coverage": {"longline": 0.05}}, model={"dispersion_method": None})
    result = tagback.evaluate_design(plan, instant=True)
    M = rows(result, "M").set_index("age")
    assert M.sd[5] == approx(0.44, abs=0.01)
    assert M.instant_doubt[5] == "near_bound"
    assert rows(result, "F").query("age == 1").instant_doubt.isna().all()
    assert "M (age" in result.findings.set_index("check").message["near_bound"]


def test_two_fisheries_agree_with_the_reference(two_fishery, reference):
    theirs = pd.read_csv(reference / "design" / "two_fishery.csv").query("dispersion == 1")
    keys = ["dispersion", "coverage", "parameter", "age", "fishery"]
    left, right = (
        it.assign(age=it.age.astype(float), fishery=it.fishery.fillna("")) for it in (theirs, two_fishery.precision)
    )
    ours = left[keys].merge(right, on=keys)
    assert ours.truth.to_numpy() == approx(theirs.truth.to_numpy(), rel=1e-3)
    assert_within_error(ours, theirs)


def test_one_fishery_agrees_with_the_reference(reference):
    table = pd.read_csv(reference / "design" / "single_fishery.csv").fillna({"coverage": 0})
    for (releases, cv, coverage), theirs in table.groupby(["releases", "catch_cv", "coverage"]):
        programme = {"releases": releases, "catch_cv": cv, "coverage": coverage or None}
        plan = example("design-observers" if coverage else "design-catch", programme=programme)
        assert_within_error(by_name(simulated(plan, 2000)).loc[theirs.parameter], theirs, 2000)


def test_planted_tags_agree_with_the_reference(reference):
    table = pd.read_csv(reference / "design" / "planted_tags.csv")
    for (first, second, share, planted), theirs in table.groupby(list(table.columns[:4])):
        programme = {"shares": {"first": share}, "planted": {"first": planted}}
        plan = example(
            "design-planted-tags", programme=programme, truth={"reporting": {"first": first, "second": second}}
        )
        assert_within_error(by_name(simulated(plan, 2000)).loc[theirs.parameter], theirs, 2000)


def test_hearns_printed_figures():
    scenarios = {"base": {}, "half": {"planted": 25}, "full": {"reporting.second": 1}}
    table = by_name(simulated(example("design-planted-tags", scenarios=scenarios), 5000))
    base, half, full = (table[table.scenario == name] for name in scenarios)
    rise = (half.cv / base.cv - 1)[~base.derived]
    assert rise["reporting_1"] == approx(0.38, abs=0.09)  # the paper's 1,000 replicates give this an SE of 0.045
    assert rise.drop("reporting_1").max() < 0.09
    # A true rate of 1 is underestimated, as a normal estimate is when cut off there. The paper has 0.967.
    uncut = full.sd["reporting_2"] / np.sqrt(0.5 - 0.5 / np.pi)
    assert full["mean"]["reporting_2"] == approx(1 - uncut / np.sqrt(2 * np.pi), abs=0.002)
    assert full.at_bound["reporting_2"] == approx(0.5, abs=0.03)


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("design-*/*.toml")), ids=lambda it: f"{it.parent.name}/{it.stem}")
def test_every_example_is_a_valid_design(path):
    assert tagback.read_design(path).title
    assert f"`{path.name}`" in (path.parent / "README.md").read_text(encoding="utf-8") or "experiment" in path.name
