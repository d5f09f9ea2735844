"""The tag files of MULTIFAN-CL and Stock Synthesis. The small ones here are invented."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tagback
from tagback import InputError, tabulate

TAG = """# three groups, and length classes 40-42, 42-44 and 44-46
3 40 3 2
4 0 2
# Tag_program EARLY
1 2001 5
10.5 20 0.123456789012345
40 1 2001 5 2
42 1 2001 5 1
42 1 2001 5 1.5
42 3 2002 2 4
# Tag_program LATE
1 2001 5
0 7 0
# Tag_program LATE
2 2001 11
5 5 5
40 3 2001 11 6
44 1 2003 8 1
"""
FRQ = "# areas, fisheries\n2 3 1 3 2001 0 0 4 0 6\n1 1\n1 1 2\n1 0 0\n"
SYNTHESIS = """#V3.30
101 140  # years
1 3  # one season of three months
2 1 1 20 2 3
1 -1 1 1 0 seine
1 -1 2 1 0 longline
3 1 2 2 0 survey
-9999 0 0 0 0
1 #_do_tags
2 3 2 8
1 1 106 1 999 0 7 100.5
2 2 109 1 999 0 8 50
1 106 1 1 3.5
1 111 1 2 2
2 120 1 2 1
0 0
999
"""


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in [
        ("a.tag", TAG),
        ("a.frq", FRQ),
        ("data.ss", SYNTHESIS),
        ("f.csv", "fishery,area\n1,1\n2,1\n3,2\n"),
    ]:
        Path(name).write_text(text)


def rows(table):
    return table.to_numpy().tolist()


def edit_file(name, old, new):
    """Replace the first `old` in a file by `new`, and give the file's name."""
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))
    return name


def starter_study(folder="out"):
    return tomllib.loads(Path(folder, "study.toml").read_text())


@pytest.mark.parametrize("fisheries", ["a.frq", "f.csv"])
def test_a_tag_file_becomes_tables_and_a_study(run, fisheries):
    outcome = run("tabulate", "a.tag", "--fisheries", fisheries, "--out", "out")
    assert "The 3 length classes are summed" in outcome.err
    assert "returned no tags: 2." in outcome.err
    assert "assumes mixing = { periods = 2 } and follow = { periods = 12 }" in outcome.err
    assert Path("out/releases.csv").read_text().split() == [
        "year,period,area,programme,group,released",
        *("2001,2,1,EARLY,1,30.6234567890123", "2001,2,1,LATE,2,7", "2001,4,2,LATE,3,15"),
    ]
    assert Path("out/returns.csv").read_text().split() == [
        "release_year,release_period,release_area,programme,group,year,period,area,fishery,returned",
        *("2001,2,1,EARLY,1,2001,2,1,1,4.5", "2001,2,1,EARLY,1,2002,1,2,3,4"),
        *("2001,4,2,LATE,3,2001,4,2,3,6", "2001,4,2,LATE,3,2003,3,1,1,1"),
    ]
    assert Path("out/fisheries.csv").read_text().split() == ["fishery,area", "1,1", "3,2"]
    assert starter_study()["model"]["reporting"] == "constant"
    assert tagback.read_study("out").model_names == ["model"]


def test_lengths_are_kept_on_request():
    tables = tabulate("a.tag", fisheries="a.frq", by="length")
    assert rows(tables.releases.query("group < 3")[["length", "released"]]) == [
        *([41, 10.5], [43, 20], [45, 0.123456789012345], [43, 7])
    ]
    assert rows(tables.returns[["length", "returned"]]) == [[41, 2], [43, 2.5], [43, 4], [41, 6], [45, 1]]
    wider = tabulate("a.tag", fisheries="a.frq", classes={"length": 4})
    assert rows(wider.releases.query("group == 3")[["length", "released"]]) == [[42, 10], [46, 5]]
    for classes in (3, [40, 44]):
        with pytest.raises(InputError, match="whole classes of the file"):
            tabulate("a.tag", fisheries="a.frq", classes={"length": classes})


def test_returns_that_no_model_could_explain_are_set_aside():
    edit_file("a.tag", "5 5 5\n40 3 2001 11", "5 5 0\n40 3 2001 8")
    tables = tabulate("a.tag", fisheries="a.frq", by="length")
    assert rows(tables.set_aside[["row", "reason", "fish"]]) == [[17, "before release", 6], [18, "unknown release", 1]]
    assert tables.account.query("record == 'recapture'").fish.tolist() == [15.5, 8.5, 6, 1]
    assert tables.notes[0].startswith("Warning: 7 recaptures")


@pytest.mark.parametrize(
    ("months", "given", "periods"),
    [
        ((2, 8), None, [1, 3]),
        ((1, 4), None, [1, 2]),
        ((1, 7), None, [1, 2]),
        ((3, 4), None, [3, 4]),
        ((3, 4), 4, [1, 2]),
    ],
)
def test_the_periods_follow_from_the_months(months, given, periods):
    Path("b.tag").write_text("1 40 1 2  1  1 2001 {} 10  40 1 2001 {} 1".format(*months))
    assert rows(tabulate("b.tag", periods=given).returns[["release_period", "period"]]) == [periods]


def test_flags_for_species_are_read():
    Path("b.tag").write_text("2 40 1 2  1 0  1 2001 2 0 1 10  40 1 2001 5 3  1 2001 2 1 0 20")
    tables = tabulate("b.tag")
    assert rows(tables.releases[["species", "released"]]) == [["2", 10], ["1", 20]]
    assert rows(tables.returns[["species", "returned"]]) == [["2", 3]]
    assert "2 flags for species or sexes" in tables.notes[0]


def test_quarters_that_are_numbered_as_years_become_real_ones(run):
    outcome = run("tabulate", "data.ss", "--start-year", 1990, "--out", "out")
    assert "Its year 101 is taken as period 1 of year 1990" in outcome.err
    assert Path("out/releases.csv").read_text().split() == [
        *("year,period,area,group,age,model_age,released", "1991,2,1,1,1,7,100.5", "1992,1,2,2,2,8,50")
    ]
    returns = pd.read_csv("out/returns.csv")[["group", "year", "period", "area", "fishery", "returned"]]
    assert rows(returns) == [
        [1, 1991, 2, 1, "seine", 3.5],
        [1, 1992, 3, 2, "longline", 2],
        [2, 1994, 4, 2, "longline", 1],
    ]
    data = starter_study()["data"]
    model = starter_study()["model"]
    assert [data[key] for key in ("periods", "last_year", "last_period", "plus_age")] == [4, 1999, 4, 5]
    assert (data["follow"], model["mixing"]) == ({"periods": 8}, {"periods": 2})

    unplaced = tabulate("data.ss", start_period=4)
    assert rows(unplaced.releases[["year", "period"]]) == [[3, 1], [3, 4]]
    assert "add --start-year" in unplaced.notes[0]


def test_seasons_become_periods():
    edit_file("data.ss", "1 3  #", "2 9 3  #")
    tabulate(edit_file("data.ss", "1 111 1", "1 111 2")).save("out")
    assert starter_study()["data"]["periods"] == [0.75, 0.25]
    assert rows(pd.read_csv("out/returns.csv")[["release_age", "year", "period"]])[1] == [7, 111, 2]
    with pytest.raises(InputError, match="start_year: would have no effect"):
        tabulate("data.ss", start_year=1990)


def test_a_least_number_of_recaptures_removes_no_group():
    tables = tabulate(edit_file("data.ss", "1 #_do_tags\n2 3 2 8", "2 # do tags\n2 3 2 8 5"))
    assert tables.releases.released.sum() == 150.5
    assert "fewer than 5 recaptures" in tables.notes[0]


def test_the_starter_gives_rates_per_year():
    """Expected returns from F = 0.3 and M = 0.5 a year, in a model whose years are quarters."""
    fish, F, M, reporting = 1e6, 0.3, 0.5, 0.8
    caught = reporting * fish * F / (F + M) * -np.diff(np.exp(-(F + M) * np.arange(9) / 4))
    releases = [f"{group} 1 {group} 1 0 0 6 {fish}" for group in range(1, 9)]
    returns = [f"{group} {group + lag} 1 1 {tags}" for group in range(1, 9) for lag, tags in enumerate(caught)]
    lines = ["1 15 1 3 2 1 1 20 1 1", "1 -1 1 1 0 seine", "1 # do tags", "8 64 1 8", *releases, *returns, "0 0 999"]
    Path("exact.ss").write_text("\n".join(lines))
    tabulate("exact.ss").save("out")
    edit_file("out/study.toml", 'reporting = "constant"', f"reporting = {reporting}")
    estimates = tagback.fit("out").estimates.groupby("parameter").estimate
    assert estimates.get_group("M").tolist() == pytest.approx([M], rel=1e-3)
    assert estimates.get_group("F").to_numpy() == pytest.approx(F, rel=1e-3)


def test_a_study_may_name_the_file_and_change_its_follow_up():
    head = 'format = 1\n[model]\nF = "constant"\nreporting = 1\n[records]\nrecords = "data.ss"\n'
    for data, returned in [("", 5.5), ("[data]\nfollow = 3", 6.5)]:
        Path("study.toml").write_text(head + data)
        assert tagback.read_study("study.toml")._data.returns.frame.returned.sum() == returned


@pytest.mark.parametrize("name", ["a.tag", "data.ss"])
def test_line_ends_comments_names_and_encodings_make_no_difference(name):
    options = {"fisheries": "a.frq"} if name == "a.tag" else {}
    text = Path(name).read_text()
    plain = tabulate(name, **options)
    bare = re.sub("#.*", "", text).split()
    for other, content in [
        (name, " ".join(bare).encode()),
        (name, "\r".join(bare).encode()),
        (name, f"# Tahiti, été\n{text}\x1a".replace("\n", "\r\n").encode("cp1252")),
        (name, text.replace(" ", "\xa0").encode()),
        ("renamed.dat", text.encode("utf-16")),
        ("renamed.txt", text.encode("utf-8-sig")),
    ]:
        Path(other).write_bytes(content)
        tables = tabulate(other, **options)
        for ours, expected in [(tables.releases, plain.releases), (tables.returns, plain.returns)]:
            ours, expected = (table.drop(columns="programme", errors="ignore") for table in (ours, expected))
            pd.testing.assert_frame_equal(ours, expected)


@pytest.mark.parametrize("name", ["a.tag", "data.ss"])
def test_a_file_cut_after_any_value_is_refused_with_its_line(name):
    text = Path(name).read_text()
    options = {"fisheries": "f.csv"} if name == "a.tag" else {}
    values = [match for match in re.finditer(r"#.*|\S+", text) if not match[0].startswith("#")]
    for value in values[:-1]:
        Path(name).write_text(text[: value.end()])
        line = text.count("\n", 0, value.end()) + 1
        with pytest.raises(InputError, match=f"{name}, line {line}: expected"):
            tabulate(name, **options)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("a.tag", "3 40 3 2", "3 4O 3 2", "line 2: expected the lower edge of the first length class.*found '4O'"),
        ("a.tag", "10.5 20", "10,5 20", "line 6: expected the fish of release group 1 in length class 1"),
        ("a.tag", "10.5 20", "10.5 -20", "line 6: expected the fish of release group 1 in length class 2"),
        ("a.tag", "10.5 20", "10.5 nan", "line 6: expected the fish"),
        ("a.tag", "42 1 2001 5 1\n", "", "line 11: expected the length at release in recapture row 4 of 4 of group 1"),
        ("a.tag", "4 0 2", "3 0 2", "line 10: expected the area of release group 2, a whole number from 1 to 2"),
        ("a.tag", "4 0 2", "4 0 1", "line 18: expected the end of the file after group 3"),
        ("a.tag", "2002 2 4", "2002 13 4", "line 10: expected the month in recapture row 4"),
        ("a.tag", "2002 2 4", "202 2 4", "line 10: expected the year"),
        ("a.tag", "44 1 2003", "46 1 2003", "line 18: .* 46 is past the last length class"),
        ("a.tag", "44 1 2003", "44 4 2003", "line 18: .* a.frq has no fishery 4"),
        ("a.frq", "\n1 1 2", "\n1 1 3", "a.frq, line 4: expected the area of fishery 3"),
        ("a.frq", "1 3 2001", "1 9 2001", "3 release groups, but a.frq expects 9"),
        ("a.frq", "2001 0 0", "2001 2 0", "a.frq, line 2: the file declares several species"),
        ("data.ss", "1 3  #", "1 5  #", "line 3: expected seasons that make up a year"),
        ("data.ss", "-1 2 1 0", "-1 3 1 0", "line 6: expected the area of fleet 2"),
        ("data.ss", "1 #_do", "0 #_do", "line 9: the tag section is switched off"),
        ("data.ss", "2 3 2 8", "2 4 2 8", "line 16: expected the release group in recapture row 4 of 4"),
        ("data.ss", "2 3 2 8", "2 2 2 8", "line 15: expected the switch for morph compositions after the 2"),
        ("data.ss", "2 3 2 8", "2 1 2 8", "line 14: expected the least proportion of a morph after the 1"),
        ("data.ss", "1 111 1 2", "1 111 2 2", "line 14: expected the season in recapture row 2"),
    ],
)
def test_a_garbled_file_is_refused_and_nothing_is_written(run, name, old, new, message):
    edit_file(name, old, new)
    outcome = run("tabulate", *([name] if name == "data.ss" else ["a.tag", "--fisheries", "a.frq"]), "--out", "out")
    assert outcome.status
    assert re.search(message, " ".join(outcome.err.split()))
    assert not Path("out").exists()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit a.tag", "`tagback tabulate a.tag --fisheries FILE.frq --out DIR`"),
        ("check data.ss", "`tagback tabulate data.ss --out DIR`"),
        ("tabulate a.frq", "`tagback tabulate FILE.tag --fisheries a.frq --out DIR`"),
        ("tabulate a.tag", "Add --fisheries"),
        ("tabulate a.tag a.frq", "takes no second file"),
        ("tabulate a.tag --fisheries a.frq --max-days 9", "max_days: does not apply to a.tag"),
        ("tabulate a.tag --fisheries a.frq --by sex", "only by length"),
        ("tabulate a.tag --fisheries a.frq --periods 5", "must be 1, 2, 3, 4, 6 or 12"),
        ("tabulate a.tag#sheet=a --fisheries a.frq", "'sheet' would have no effect"),
        ("tabulate data.ss --fisheries f.csv", "fisheries: does not apply to data.ss"),
        ("tabulate data.ss --start-period 5", "from 1 to 4"),
        ("tabulate f.csv --start-year 1990", "applies only to the files of MULTIFAN-CL or Stock Synthesis"),
    ],
)
def test_a_wrong_command_is_put_right(run, command, message):
    outcome = run(*command.split())
    assert outcome.status
    assert message in " ".join(outcome.err.split())


def test_the_table_of_fisheries_is_not_overwritten():
    with pytest.raises(InputError, match="would be overwritten"):
        tabulate("a.tag", fisheries=Path("f.csv").rename("fisheries.csv")).save(".")


def test_a_table_is_a_table_whatever_its_name():
    Path("fish.tag").write_text("tag release_year recapture_year\n1 2001 2002\n2 2001 2001\n")
    assert tabulate("fish.tag").returns.year.tolist() == [2001, 2002]


@pytest.mark.parametrize(
    ("species", "file", "fisheries", "totals"),
    [
        ("yellowfin", "yft.tag", "fisheries.csv", (140, 99_593.79, 22_877)),
        ("bigeye", "bet.tag", "fisheries.csv", (118, 36_435.57, 9_798)),
        ("skipjack", "skj.tag", "skj.frq", (328, 383_387.00, 63_305)),
    ],
)
def test_the_pacific_files_give_the_reference_tables(reference, species, file, fisheries, totals):
    folder = reference / f"pacific_{species}"
    tables = tabulate(folder / "raw" / file, fisheries=folder / "raw" / fisheries)
    releases, returns = tables.releases, tables.returns
    assert (len(releases), releases.released.sum(), returns.returned.sum()) == pytest.approx(totals, abs=0.005)
    followed = returns.query("4 * (year - release_year) + period - release_period < 12")
    for name, ours in [("releases", releases), ("returns", followed)]:
        theirs = pd.read_csv(folder / f"{name}.csv")
        *keys, count = theirs.columns
        ours, theirs = (table.groupby(keys)[count].sum().to_dict() for table in (ours, theirs))
        assert ours == pytest.approx(theirs, abs=1e-4)  # the reference has four decimals
    assert set(map(tuple, rows(pd.read_csv(folder / "fisheries.csv")))) <= set(map(tuple, rows(tables.fisheries)))


@pytest.mark.parametrize(
    ("file", "totals", "follow", "mixing"),
    [
        ("indian_yellowfin.ss", (131, 39_433.3, 10_551.8), {"periods": 16}, {"periods": 4}),
        ("test_model.ss", (38, 4_442, 898), 30, None),
    ],
)
def test_the_stock_synthesis_files_give_their_totals(reference, file, totals, follow, mixing):
    tabulate(reference / "stock_synthesis" / file).save("out")
    releases, returns = pd.read_csv("out/releases.csv"), pd.read_csv("out/returns.csv")
    assert (len(releases), releases.released.sum(), returns.returned.sum()) == pytest.approx(totals)
    assert (starter_study()["data"]["follow"], starter_study()["model"].get("mixing")) == (follow, mixing)
    assert tagback.read_study("out").model_names == ["model"]


def test_years_of_twelve_months_that_may_be_quarters_are_asked_about(tmp_path):
    short = tmp_path / "short.ss"
    short.write_text(SYNTHESIS)
    long = tmp_path / "long.ss"
    long.write_text(SYNTHESIS.replace("1 3  # one", "1 12  # one"))
    assert "--periods 4" in tabulate(long).notes[0] and tabulate(long).notes[0].startswith("Warning")
    assert not any(note.startswith("Warning") for periods in (1, 4) for note in tabulate(long, periods=periods).notes)
    pd.testing.assert_frame_equal(tabulate(long, periods=4).returns, tabulate(short).returns)
    tabulate(long).save(tmp_path / "out")
    assert "no calendar years" in " ".join(tagback.check(tmp_path / "out/study.toml").findings.message)


def test_an_age_at_release_is_rounded_down(tmp_path):
    path = tmp_path / "data.ss"
    path.write_text(SYNTHESIS.replace("0 7 100.5", "0 7.75 100.5"))
    tabulation = tabulate(path)
    assert tabulation.releases.model_age.tolist() == [7, 8] and "rounded down" in " ".join(tabulation.notes)
