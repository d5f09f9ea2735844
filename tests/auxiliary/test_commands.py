"""From side experiments' files, through the commands, into a study whose returns are their expected values."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import tagback

YEARS = range(2003, 2008)


@pytest.fixture(autouse=True)
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tagback.copy_example("tag-seeding", tmp_path))


def write(name, **columns):
    pd.DataFrame(columns).to_csv(name, index=False)
    return name


def study_tables(reporting, retention=1.0, shedding=0.0, **labels):
    """F is 0.3 and M is 0.2."""
    z = 0.5 + shedding
    first = 1000 * retention * 0.3 / z * (1 - np.exp(-z))
    rows = [(i, j, first * np.exp(-z * (j - i)) * reporting[j]) for i in YEARS for j in YEARS if j >= i]
    return (
        pd.DataFrame({"year": YEARS, "released": 1000, **labels}),
        pd.DataFrame(rows, columns=["release_year", "year", "returned"]).assign(**labels),
    )


def rates_of(**study):
    estimates = tagback.fit(tagback.Study(**study)).estimates.set_index("parameter").estimate
    return estimates["F"], estimates["M"]


def test_from_seeding_records_to_an_integrated_fit(run, tmp_path):
    files = ["cages.csv", "--double-tags", "double_tags.csv", "--seasons", "seasons.csv"]
    outcome = run("reporting", "seeding", *files, "--fishery", "surface", "--without-tagger", 10, "--out", ".")
    assert outcome.status == 0 and "0.3092" in outcome.out and "tagger 10" in outcome.err
    assert (tmp_path / "reporting.png").read_bytes().startswith(b"\x89PNG")
    releases, returns = study_tables(dict(zip(YEARS, [0.6525, 0.5709, 0.4206, 0.3092, 0.4119], strict=True)))
    model = {"F": "constant", "reporting": "year"}
    found = rates_of(
        releases=releases, returns=returns.assign(fishery="surface"), reporting="reporting.csv", model=model
    )
    assert found == approx((0.3, 0.2), abs=0.01)


def test_retention_by_group_drops_into_a_study(run):
    assert run("shedding", "double_tags.csv", "--out", ".").status == 0
    kept = {"I": 0.9159, "II": 0.8370, "III": 0.7160, "IV": 0.5070}
    tables = [study_tables(dict.fromkeys(YEARS, 0.5), q, group=group) for group, q in kept.items()]
    releases, returns = map(pd.concat, zip(*tables, strict=True))
    found = rates_of(
        releases=releases, returns=returns, shedding="shedding.csv", model={"F": "constant", "reporting": 0.5}
    )
    assert found == approx((0.3, 0.2), abs=1e-3)


def test_loss_over_time_drops_into_a_study_even_on_a_bound(run):
    days, tags = np.repeat([0, 365], 100), np.repeat([2, 2, 1], [100, 50, 50])
    assert run("shedding", write("fish.csv", days_at_liberty=days, tags_present=tags), "--out", ".").status == 0
    releases, returns = study_tables(dict.fromkeys(YEARS, 0.5), 1, np.log(1.5))
    found = rates_of(
        releases=releases, returns=returns, shedding="shedding.csv", model={"F": "constant", "reporting": 0.5}
    )
    assert found == approx((0.3, 0.2), abs=1e-3)


@pytest.mark.parametrize("kind", ["reward", "creel", "planted", "observers"])
def test_each_reporting_command_drops_into_a_study(run, kind):
    both = write("both.csv", observed=[True, False], catch=1e5, returned=[2000, 1000])
    arguments = {
        "reward": [
            write("out.csv", year=2003, reward=[0, 50], released=5000),
            write("back.csv", release_year=2003, year=2003, reward=[0, 50], returned=[1000, 2000]),
        ],
        "creel": [write("survey.csv", reported=[1000], solicited=100, recovered=2100, recovered_se=50)],
        "planted": [write("planted.csv", year=[2003, 2004], planted=500, returned=250), "--pool-years"],
        "observers": [both, "--catch", both],
    }
    assert run("reporting", kind, *arguments[kind], "--out", ".").status == 0
    releases, returns = study_tables(dict.fromkeys(YEARS, 0.5))
    model = {"F": "constant", "reporting": "constant"}
    assert rates_of(releases=releases, returns=returns, reporting="reporting.csv", model=model) == approx(
        (0.3, 0.2), abs=1e-3
    )


def test_the_tests_have_commands(run):
    fleets = write("fleets.csv", fishery=["a", "b"], catch=1000, returned=30)
    planted = write("planted.csv", fishery=["a", "b"], planted=50, returned=25)
    assert run("reporting", "mixing", planted, "--returns", fleets, "--catch", fleets, "--out", ".").status == 0
    assert pd.read_csv("mixing.csv").p_value[0] == approx(1, abs=1e-3)
    cages = write("side.csv", single_seeded=[100], single_returned=40, double_seeded=100, only_a=8, only_b=8, both=32)
    assert run("shedding", cages, "--out", ".").status == 0
    assert pd.read_csv("dependence.csv").p_value[0] == approx(0.5)


def test_all_rows_can_be_pooled(run):
    assert run("shedding", "double_tags.csv", "--by", "none", "--out", ".").status == 0
    assert pd.read_csv("shedding.csv").retention.tolist() == approx([2 * 267 / (2 * 267 + 185)])


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("shedding double_tags.csv --loss both", "no effect"),
        ("shedding double_tags.csv --search --by tagger", "no effect"),
        ("shedding double_tags.csv --by taggr", "Did you mean 'tagger'"),
        ("shedding seasons.csv", "only_a"),
        ("reporting seeding cages.csv --double-tags double_tags.csv --seasons seasons.csv --assume 1", "YEAR=RATE"),
    ],
)
def test_bad_input_exits_with_2(run, command, message):
    outcome = run(*command.split())
    assert outcome.status == 2 and message in outcome.err


def test_an_input_is_never_overwritten(run):
    outcome = run("shedding", write("shedding.csv", only_a=[1], only_b=2, both=9), "--out", ".")
    assert outcome.status == 2 and pd.read_csv("shedding.csv").both[0] == 9
