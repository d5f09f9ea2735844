"""The account reaches the fit, and one file repeats the whole analysis."""

import hashlib

import pandas as pd
import pytest
from support.records import caught, simulated, table, tagged
from support.studies import row

import tagback
from tagback import InputError, Study, tabulate

TABLES = {"releases": table("year,released; 1,100"), "returns": table("release_year,year,returned; 1,1,30")}
BROWNIE = {"type": "brownie", "reporting": 1}
TEN_UNDATED = caught(date=["2023-06-20"] * 3 + ["UNK"])


def about_set_aside(outcome):
    [finding] = outcome.findings.query("check == 'set_aside'").itertuples()
    return finding


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    tagged(species=["pike", "perch"], length=[410, 520, 630]).to_csv("tagged.csv", index=False)
    TEN_UNDATED.to_csv("caught.csv", index=False)
    return tmp_path


@pytest.mark.parametrize("model", [BROWNIE, {"reporting": 1, "M": 0.2}])
def test_allowing_for_them_gives_the_closed_form(model):
    """30 of 100 is binomial with the chance 0.75 u."""
    result = tagback.fit(Study(**TABLES, set_aside=10, model=model | {"allow_for_set_aside": True}))
    found = row(result, "exploitation")
    assert (found.estimate, found.se) == pytest.approx((0.4, (0.3 * 0.7 / 100) ** 0.5 / 0.75), rel=1e-4)
    assert about_set_aside(result).severity == "note" and "0.750" in about_set_aside(result).message


def test_counts_with_another_likelihood_are_allowed_for_too():
    model = {"reporting": 1, "M": 0.2, "likelihood": "poisson", "allow_for_set_aside": True}
    result = tagback.fit(Study(**TABLES, set_aside=10, model=model))
    assert row(result, "exploitation").estimate == pytest.approx(0.4, rel=1e-4)


def test_the_verdict_says_how_many_and_what_to_paste():
    rivals = {"aware": {"allow_for_set_aside": True}, "plain": {}}
    found = about_set_aside(tagback.check(Study(**TABLES, set_aside=10, model=BROWNIE, models=rivals)))
    assert found.severity == "warning" and "10 recaptures (25.0%)" in found.message and "'plain'" in found.message
    assert "allow_for_set_aside = true" in found.next_step
    assert about_set_aside(tagback.check(Study(**TABLES, set_aside=1))).severity == "note"


def test_unknown_tags_are_shared_with_the_fish_that_are_filtered_out(folder):
    """Half the known tags are of pike, so half of the 20 unknown ones are too: 30 of 50 pike came back."""
    recaptures = caught(60, tag=[*range(1, 41), *range(201, 221)])
    tabulation = tabulate("tagged.csv", recaptures, keep={"species": "pike"})
    tabulation.save("out")
    for data in ({"records": tabulation}, {"releases": "out/releases.csv", "returns": "out/returns.csv"}):
        result = tagback.fit(Study(**data, model=BROWNIE | {"allow_for_set_aside": True}))
        assert row(result, "exploitation").estimate == pytest.approx(0.6, abs=1e-5)


def test_an_older_study_file_hears_what_lies_beside_its_returns(folder):
    tabulate(tagged(40), TEN_UNDATED).save("out")
    tables = {"releases": "out/releases.csv", "returns": "out/returns.csv"}
    found = tagback.check(Study(**tables))
    assert "10 recaptures" in about_set_aside(found).message
    assert found.findings.query("severity == 'warning'").message.str.contains("probably missing").any()
    tabulate(tagged(), caught()).save("out")
    assert not set(tagback.check(Study(**tables)).findings.check) & {"records", "set_aside"}
    (folder / "out/set_aside.csv").write_text("my,own\n1,2\n")
    assert "cannot be read" in tagback.check(Study(**tables)).findings.message[0]


def test_from_the_records_to_the_report(folder, run):
    (folder / "studies").mkdir()
    (folder / "studies/study.toml").write_text(
        'format = 1\n[records]\nrecords = "../tagged.csv"\nrecaptures = "../caught.csv"\nperiods = 4\n'
        "last_year = 2023\nlast_period = 3\nkeep = { release_date = { min = 2023-01-01 } }\n"
        '[model]\nreporting = 1\nM = 0.2\nF = "constant"\n'
    )
    assert run("fit", "studies/study.toml", "--out", "results").status == 0
    assert "10 recaptures (25.0%) are set aside" in (folder / "results/report.html").read_text(encoding="utf-8")
    result = tagback.load_result("results")
    assert result.settings["models"]["model"]["last_period"] == 3
    for key, name in {"records": "tagged.csv", "recaptures": "caught.csv"}.items():
        assert result.inputs[key]["sha256"] == hashlib.sha256((folder / name).read_bytes()).hexdigest()


def test_the_starter_is_the_same_from_python_and_repeats_the_tables(folder, run):
    flags = ["--keep", "length=400..600", "--drop", "species=fish", "--recode", "species:perch=fish", "--periods", 4]
    flags += ["--classes", "length=400,500,700", "--max-days", 365, "--year-starts", "July"]
    assert run("tabulate", "tagged.csv", "caught.csv#columns.tag=tag", *flags, "--out", "command").status == 0
    tabulation = tabulate(
        "tagged.csv",
        {"file": folder / "caught.csv", "columns": {"tag": "tag"}},
        keep={"length": {"min": 400, "max": 600}},
        drop={"species": "fish"},
        recode={"species": {"perch": "fish"}},
        classes={"length": [400, 500, 700]},
        periods=4,
        max_days=365,
        year_starts=7,
    )
    tabulation.save("python")
    assert (folder / "python/study.toml").read_text() == (folder / "command/study.toml").read_text()
    from_tables = Study(
        releases="command/releases.csv", returns="command/returns.csv", periods=4, model={"reporting": 1}
    )
    pd.testing.assert_frame_equal(tagback.check("python").data, tagback.check(from_tables).data)


def test_the_starter_estimates_survival_and_invents_no_reporting_rate(tmp_path):
    tabulate(simulated(3000, seed=1)).save(tmp_path)
    result = tagback.fit(tmp_path)
    assert abs(row(result, "Z").estimate - 0.7) < 3 * row(result, "Z").se
    assert row(result, "F").status == row(result, "reporting").status == "not_identifiable"


def test_the_starter_suits_every_kind_of_return(tmp_path):
    recaptures = caught(fishery=["rod", "net"], observed=["y", "n", "n"], fate=["kept"] * 4 + ["released"])
    tabulate(tagged(), recaptures, periods=4).save(tmp_path)
    assert {"F_catch_release", "coverage"} <= set(tagback.check(tmp_path).values.parameter)


def test_only_an_unchanged_starter_is_replaced(folder, run):
    command, study = ["tabulate", "tagged.csv", "caught.csv", "--out", "out"], folder / "out/study.toml"
    run(*command)
    run(*command, "--by", "species")
    study.write_text(edited := study.read_text().replace('"constant"', "0.6", 1))
    outcome = run(*command)
    assert outcome.status == 0 and "left as it is" in outcome.err
    assert study.read_text() == edited and 'by = ["species"]' in edited
    study.unlink()
    study.mkdir()
    assert run(*command).status == 0


RECORDS = {"records": tagged(), "recaptures": caught()}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"records": RECORDS, **TABLES}, "cannot stand beside"),
        ({"records": {"releases": tagged()}}, "must name its tables"),
        ({"records": RECORDS | {"kep": {}}}, "Did you mean 'keep'"),
        ({"records": RECORDS | {"follow": 1}}, r"belongs in \[data\]"),
        ({"records": RECORDS | {"last_year": 2023}, "last_year": 2024}, "the records make it 2023"),
        ({**TABLES, "set_aside": -1}, "0 or more"),
        ({**TABLES, "set_aside": table("record,reason,fish; recaptured,no date,1")}, "release or recapture"),
        ({**TABLES, "model": BROWNIE | {"allow_for_set_aside": True}}, "add set_aside"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(InputError, match=message):
        Study(**arguments)


def test_one_rate_for_two_fisheries_is_not_announced_as_their_sum():
    records = {"records": tagged(), "recaptures": caught(fishery=["nets", "rods"])}
    result = tagback.fit(tagback.Study(records=records, model={"F": "constant", "M": 0.2, "reporting": 1}))
    assert result.summary().startswith("Fishing mortality (of each fishery) is")
