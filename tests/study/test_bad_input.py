"""Bad input gets exit status 2, one message that says where and why, and no files."""

import pytest

FILES = {
    "releases.csv": "year,age,released\n1991,1,100\n1992,2,58\n",
    "returns.csv": "release_year,year,returned\n1991,1991,9\n1991,1992,5\n1992,1992,6\n",
    "study.toml": 'format = 1\n[data]\nreleases = "releases.csv"\nreturns = "returns.csv"\n[model]\nreporting = 0.5\n',
}


@pytest.fixture
def refusal(run, tmp_path):
    def fit(files):
        for name, text in (FILES | files).items():
            (tmp_path / name).write_text(text)
        outcome = run("fit", tmp_path / "study.toml", "--out", tmp_path / "results")
        assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
        assert not (tmp_path / "results").exists()
        return outcome.err

    return fit


def test_more_returns_than_releases_names_both_rows(refusal):
    assert (
        "returns.csv, row 4: 61 tags came back from the 1992 release, but only 58 were released (releases.csv, row 3)."
        in refusal({"returns.csv": FILES["returns.csv"].replace(",6", ",61")})
    )


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("returns.csv", "1992,1992", "1992,1991", "row 4: tags came back in 1991, before their release in 1992"),
        ("returns.csv", ",5", ",-5", "returns.csv, row 3: returned"),
        ("returns.csv", "1992,1992", "1990,1992", "row 4: releases.csv has no release with release_year 1990"),
        ("returns.csv", "1991,1992", "1991,1991", "returns.csv, row 3: has the same release_year, year as row 2"),
        ("returns.csv", "1991,1992", "1991,2992", "returns.csv, row 3"),
        ("releases.csv", "age", "fate", "cannot be called 'fate'"),
        ("study.toml", "format = 1", "", "format = 1"),
        ("study.toml", "format = 1", "format = 2", "newer tagback"),
        ("study.toml", "[model]", "[modle]", "Did you mean 'model'?"),
        ("study.toml", "reporting = 0.5", "M = 0.2", "must say what the reporting rate is"),
        ("study.toml", "0.5", "1.5", "study.toml, [model] reporting: reporting must be from 0 to 1"),
        ("study.toml", '"returns.csv"', '"lost.csv"', "lost.csv"),
    ],
)
def test_a_fault_in_a_file(refusal, file, old, new, message):
    assert message in refusal({file: FILES[file].replace(old, new)})


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        ("fishry", "a", "Did you mean 'fishery'?"),
        ("fate", "lost", "row 2: fate must be"),
        ("observed", "true", "row 2: tags came back where the model allows none"),
    ],
)
def test_a_fault_in_a_further_column(refusal, column, cell, message):
    assert message in refusal({"returns.csv": f"release_year,year,returned,{column}\n1991,1991,9,{cell}"})


def test_labels_that_differ_only_in_punctuation_are_refused(refusal):
    files = {
        "study.toml": FILES["study.toml"].replace("[model]", 'catch = "catch.csv"\n[model]'),
        "returns.csv": "release_year,year,returned,fishery\n1991,1991,9,purse seine",
        "catch.csv": "year,age,catch,cv,fishery\n1991,1,900,0.1,Purse-seine",
    }
    assert "catch.csv, row 2: fishery 'Purse-seine' differs from 'purse seine'" in refusal(files)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("mixng = 1", "Did you mean 'mixing'?"),
        ("last_year = 1991", "belongs in [data]"),
        ("[model.a]\nM = 0.2", "[models.a]"),
        ("M = { trawl = 0.4 }", 'fixed = [{ fishery = "trawl", value = 0.4 }'),
        ('F = "F ~ year"', "leave out the name"),
        ('F = "factor(year)"', "category already"),
        ('F = "year + (1|age)"', "write random(year)"),
        ('M = "1"', "ambiguous"),
        ('F = "yaer"', "Did you mean 'year'?"),
        ('F = "year * fishery"', "cannot vary by 'fishery'"),
        ("F = \"__import__('os').getcwd()\"", "no function '__import__'"),
        ('F = "year +"', "ends too early"),
        (f'F = "{"*".join("abcdefghij")}"', "more than 128 terms"),
        (f'F = "{"(" * 500}year{")" * 500}"', "deep"),
        ('M = "blocks(year, 1992)"', "first block starts at 1992"),
        ('M = "blocks(year, 1991, 2000)"', "block from year 2000 would have no effect"),
        ("M = -0.1", "0 or more"),
        ("M = nan", "must be a number"),
        ("M = true", "must be a number"),
        ('M = { formula = "age", bound = [0, 1] }', "Did you mean 'bounds'?"),
        ("M = { bounds = [0.5, 0.1] }", "must be below the upper"),
        ("M = { fixed = [{ age = 9, value = 0.1 }] }", "has no M with age 9"),
        ("M = { fixed = [{ age = 1, value = 0.1 }, { year = 1991, value = 0.2 }] }", "already fixed"),
        ("M = { fixed = 0.2, bounds = [0, 1] }", "no effect"),
        ("M = { estimate = 0.2 }", "needs both"),
        ('M = { formula = "age", estimate = 0.2, se = 0.1 }', "cannot stand for 2 values"),
        ('M = { link = "probit" }', "unknown link"),
        ('F_new = "year"', "no mixing period"),
        ('f = "year"', "did you mean 'F'?"),
        ("hooking_mortality = 0.1", "no returns have the fate 'released'"),
        ('abundance = "cohort"', "no catch table"),
        ('dispersion_method = "ml"', "not estimated"),
        ('type = "brownie"\nM = 0.2', "Brownie model"),
        ("timing = [{ length = 0.5, effort = 1 }]", "add up to 0.5"),
        ("F = 0", "allows none"),
        ('type = "brownie"\nS = 0.9\nf = 0.9', "impossible"),
        ('shedding = 0.1\n[models.a]\ntype = "brownie"', "[model] shedding: would have no effect"),
        ('[models.a]\nM = 0.2\n[models.b]\nM = "yaer"', "[models.b] M"),
    ],
)
def test_a_fault_in_a_setting(refusal, setting, message):
    assert message in refusal({"study.toml": FILES["study.toml"] + setting})


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("planted", "planted,returned\n10,11", "planted.csv, row 2: 11 tags came back, but only 10 were planted"),
        ("reporting", "estimate,se\n0.9,0.4", "reporting.csv, row 2: se 0.4 is too large"),
        ("reporting", "estimate,se\n1,0", "reporting.csv, row 2"),
        ("catch", "year,age,catch,cv\n1991,1,10,0", "catch.csv, row 2: cv"),
        ("catch", "year,age,catch,cv,observed\n1991,1,10,0.1,\n1991,1,5,0.1,true", "count those fish twice"),
        ("catch", "year,age,catch,cv\n1991,1,10,20", "For 20%, write 0.2"),
        ("shares", "fishery,share\na,0.5\nb,0.4", "add up to 0.9"),
        ("shedding", "shedding\n0.1", "shedding_se"),
        ("covariates", "year,effort\n1991,3", "no model names effort"),
    ],
)
def test_a_fault_in_a_further_table(refusal, name, text, message):
    study = FILES["study.toml"].replace("[model]", f'{name} = "{name}.csv"\n[model]')
    assert message in refusal({"study.toml": study, f"{name}.csv": text})


def test_rows_past_the_last_year_are_left_out_and_told(run, tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text.replace("[model]", "last_year = 1991\n[model]"))
    outcome = run("check", tmp_path)
    assert outcome.status == 0
    assert "(11 fish)" in " ".join(outcome.out.split())


def test_a_gear_that_groups_the_releases_is_not_taken_for_a_fishery(run, tmp_path):
    files = {
        "releases.csv": "year,gear,released\n1991,net,100\n1991,hook,100\n",
        "returns.csv": "release_year,gear,year,returned\n1991,net,1991,9\n1991,hook,1991,20\n",
        "study.toml": FILES["study.toml"] + 'M = 0.2\nF = "gear"',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert run("fit", tmp_path).status == 0
