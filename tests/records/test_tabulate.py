import datetime
import math
import runpy
from collections import Counter
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.records import rows, table

import tagback
from tagback import InputError, tabulate


def reasons(tabulation):
    return rows(tabulation.set_aside[["record", "row", "reason"]])


def test_every_record_is_used_or_set_aside():
    releases = table("tag,date; 007,2001-05-01; 7,2001-05-01; a1,2002-05-01; A1,2002-05-01; B,UNK; ,2002-05-01")
    recaptures = table(
        "tag,date; 007,2003-01-01; 007,2002-01-01; 7,2001-04-30; A1,2002-05-01; B,2003-01-01;"
        "07,2003-01-01; 7,; ,2003-01-01"
    )
    tabulation = tabulate(releases, recaptures)
    assert rows(tabulation.releases) == [[2001, 2], [2002, 1]]
    assert rows(tabulation.returns) == [[2001, 2002, 1], [2002, 2002, 1]]
    assert reasons(tabulation) == [
        *(["release", 4, "repeated release"], ["release", 5, "coded date"], ["release", 6, "no tag number"]),
        *(["recapture", 1, "repeat report"], ["recapture", 3, "before release"], ["recapture", 5, "release set aside"]),
        *(["recapture", 6, "unknown tag"], ["recapture", 7, "no date"], ["recapture", 8, "no tag number"]),
    ]
    account = tabulation.account.set_index(["record", "outcome"]).records
    assert account["release"][["read", "used"]].tolist() == [6, 3]
    assert account["recapture"][["read", "used"]].tolist() == [8, 2]
    assert any("leading zeros" in note for note in tabulation.notes)


DAYS = st.one_of(st.none(), st.dates(datetime.date(2001, 12, 29), datetime.date(2002, 1, 3)))
RECORDS = st.lists(st.tuples(st.sampled_from("ABCD"), DAYS), max_size=8)


@given(RECORDS, RECORDS)
def test_against_matching_one_record_at_a_time(releases, recaptures):
    releases = [("Z", datetime.date(2001, 1, 1)), *releases]
    fish = {(tag, day) for tag, day in releases if day}
    first_report = {}
    for tag, day in sorted(record for record in recaptures if record[1] and (record[0], None) not in releases):
        own = [it for it in fish if it[0] == tag and it[1] < day] or [it for it in fish if it == (tag, day)]
        if own:
            first_report.setdefault(max(own), day)

    tabulation = tabulate(*(pd.DataFrame(it, columns=["tag", "date"]) for it in (releases, recaptures)))
    assert dict(rows(tabulation.releases)) == Counter(day.year for _, day in fish)
    expected = Counter((release.year, day.year) for (_, release), day in first_report.items())
    assert {(start, year): n for start, year, n in rows(tabulation.returns)} == expected
    assert len(tabulation.set_aside) == len(releases) + len(recaptures) - len(fish) - len(first_report)


def test_a_tag_number_used_again():
    releases = table("tag,date; 5,2001-05-01; 5,2004-05-01")
    tabulation = tabulate(releases, table("tag,date; 5.0,2005-01-01; 5,2004-05-01"))
    assert rows(tabulation.returns) == [[2001, 2004, 1], [2004, 2005, 1]]


def test_a_joined_table():
    records = table(
        "Tag No,Date tagged,Recapture date,Fleet,Observer,Fate;"
        "1,2001-05-01,2001-09-01,Longline,Y,Harvested; 1,2001-05-01,2002-09-01,longline,N,kept; 2,2001-05-01,,,N,;"
        "3,2001-05-01,2002-09-01,LONGLINE,,R; 4,2001-05-01,,troll,,kept; 5,2001-05-01,2002-01-01,,N,kept;"
        "6,2001-05-01,2002-01-01,troll,N,UNK"
    )
    with pytest.raises(InputError, match=r"row 4: the fate 'R' is not known"):
        tabulate(records)
    tabulation = tabulate(records, fates={"r": "released"})
    assert rows(tabulation.releases) == [[2001, 6]]
    assert rows(tabulation.returns) == [
        [2001, 2001, "Longline", True, "kept", 1],
        [2001, 2002, "Longline", False, "released", 1],
    ]
    assert [reason for *_, reason in reasons(tabulation)] == [
        *("repeated release", "repeat report", "no date", "no fishery", "no fate")
    ]
    tagback.Study(releases=tabulation.releases, returns=tabulation.returns)


def test_a_last_record_that_starts_with_words_is_no_footnote():
    records = table("site,tag,release_date,recapture_date; Off the north cape,A1,2001-01-01,; Off the north cape,A2,,")
    assert reasons(tabulate(records)) == [["release", 2, "no date"]]


def test_a_joined_table_needs_no_tag_numbers():
    tabulation = tabulate(table("release_year,recapture_year,recaptured; 2001,,no; 2001,2002,yes; 2001,,yes"))
    assert (rows(tabulation.releases), rows(tabulation.returns)) == ([[2001, 3]], [[2001, 2002, 1]])
    assert reasons(tabulation) == [["recapture", 3, "no date"]]


def test_counted_releases():
    releases = table("date,age,Site,Number tagged; 2001-05-01,2,Bay,40; 2001-06-01,2,bay,60; 2002-05-01,3,Sea,50")
    recaptures = table(
        "tag,release_year,release_age,site,date,age; 1,2001,2,BAY,2002-01-01,3; 1,2001,2,Bay,2003-01-01,4;"
        ",2001,2,Bay,2002-01-01,3; ,2001,2,Bay,2002-01-01,3; 3,2002,2,Sea,2003-01-01,3; 4,UNK,2,Bay,2003-01-01,3"
    )
    tabulation = tabulate(releases, recaptures, by="Site")
    assert rows(tabulation.releases) == [[2001, 2, "Bay", 100], [2002, 3, "Sea", 50]]
    assert rows(tabulation.returns) == [[2001, 2, "Bay", 2002, 3]]
    assert tabulation.set_aside.reason.tolist() == ["repeat report", "unknown release", "release with coded date"]
    with pytest.raises(InputError, match="needs the column 'release_age'"):
        tabulate(releases, recaptures.drop(columns="release_age"), by="site")


DOUBLE = table(
    "tag,tag2,date,tagger;" + ";".join(f"a{i},b{i},2001-01-01,Kim" for i in range(6)) + ";a9,,2001-01-01,Kim"
)


def test_double_tags():
    recaptures = table(
        "tag,tag2,date; a0,,2001-01-11; b1,,2001-01-21; b2,a2,2001-01-31; a3,,2001-02-10; b3,,2001-02-10;"
        "a4,b5,2001-03-01; a9,,2001-03-01; b0,,2001-06-01"
    )
    tabulation = tabulate(DOUBLE, recaptures, by=["tagger"])
    assert rows(tabulation.releases) == [[2001, 1, "Kim", 1], [2001, 2, "Kim", 6]]
    assert rows(tabulation.returns) == [[2001, 1, "Kim", 2001, 1], [2001, 2, "Kim", 2001, 4]]
    assert tabulation.double_tags.to_dict("records") == [dict(year=2001, tagger="Kim", only_a=1, only_b=1, both=2)]  # noqa: C408
    assert rows(tabulation.double_tag_recaptures) == [[10, 1, "Kim"], [20, 1, "Kim"], [30, 2, "Kim"], [40, 2, "Kim"]]
    assert tabulation.set_aside.reason.tolist() == ["repeat report", "tags of different fish", "repeat report"]


def test_one_column_of_tag_numbers_is_no_evidence_of_shedding():
    recaptures = table("tag,date; a0,2001-01-11; b1,2001-01-21")
    tabulation = tabulate(DOUBLE, recaptures)
    assert tabulation.double_tags is None and tabulation.double_tag_recaptures is None
    assert "do not say how many tags" in tabulation.notes[-1]
    assert rows(tabulate(DOUBLE, recaptures.assign(tags_present=[2, 1])).double_tags) == [[2001, 0, 1, 1]]


def test_a_count_of_tags_present_does_not_say_which_was_lost():
    tabulation = tabulate(
        table("tags,release_date,recapture_date,tags_present; 2,2001-01-01,2001-01-06,1; 2,2001-01-01,,0")
    )
    assert tabulation.double_tags is None and rows(tabulation.double_tag_recaptures) == [[5, 1]]


def fish_of(lengths, **columns):
    recaptured = ["2002", *[""] * (len(lengths) - 1)]
    return pd.DataFrame({"release_year": 2001, "recapture_year": recaptured, "Length (cm)": lengths, **columns})


def test_ages_from_a_growth_curve():
    at_age = [100 * (1 - math.exp(-0.3 * (age + 0.5))) for age in (1.99, 2, 2.01, 3.5)]
    records = fish_of([*at_age, 100, None, 5, 200], age=[None] * 7 + [9])
    tabulation = tabulate(records, growth={"Linf": 100, "K": 0.3, "t0": -0.5})
    assert rows(tabulation.releases) == [[2001, 1, 1], [2001, 2, 2], [2001, 3, 1], [2001, 9, 1]]
    assert rows(tabulation.returns) == [[2001, 1, 2002, 1]]
    outside = "length outside the growth curve"
    assert tabulation.set_aside.reason.tolist() == [outside, "no usable length", outside]


@pytest.mark.parametrize(
    "key", ["length,age,n; 30,1,3; 30,2,1; 40,2,5; 60,3,2", "Length,X1,X2,X3; 30,.75,.25,; 40,0,1,; 60,,,1"]
)
def test_a_key_shares_releases_and_returns_alike(key):
    tabulation = tabulate(fish_of([30, 39.9, 40, 55, 69, 70, 29]), age_length_key=table(key))
    assert rows(tabulation.releases) == [[2001, 1, 1.5], [2001, 2, 1.5], [2001, 3, 1]]
    assert rows(tabulation.returns) == [[2001, 1, 2002, 0.75], [2001, 2, 2002, 0.25]]
    assert reasons(tabulation) == [["release", row, "length outside the key"] for row in (4, 6, 7)]


def test_the_last_year_cuts_or_prolongs_the_study():
    records = table("release_year,recapture_year; 2001,2001; 2001,2004; 2004,2004")
    tabulation = tabulate(records, last_year=2003)
    assert rows(tabulation.releases) == [[2001, 2]]
    assert rows(tabulation.returns) == [[2001, 2001, 1], [2001, 2003, 0]]
    assert rows(tabulate(records[1:], last_year=2003).returns) == [[2001, 2003, 0]]


ONE = table("tag,date; 1,2001-01-01")


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ([ONE], {}, "needs the column 'release_date'.*also has date"),
        ([ONE[["date"]], ONE], {}, "needs the column 'tag'"),
        ([ONE, ONE[["date"]]], {}, "recaptures: needs the column 'tag'"),
        ([ONE.assign(released=5), ONE], {}, "released must be 1"),
        ([ONE.assign(tag="9.85121E+14"), ONE], {}, "rounded the tag number"),
        ([ONE.assign(date="UNK"), ONE], {}, r"none of the releases can be used \(coded date: 1\)"),
        ([ONE.assign(tags=3), ONE], {}, "tags must be 1 or 2"),
        ([ONE, ONE.assign(date="2091-01-01")], {}, "2091.*--last-year"),
        ([ONE, ONE], {"last_year": 20019}, "far from the last record"),
        ([ONE, ONE], {"last_year": 1990}, "every usable release"),
        ([ONE, ONE], {"by": ["site"]}, "'site' is missing"),
        ([ONE, ONE], {"by": ["fishery"]}, "a meaning of its own"),
        ([ONE, ONE], {"year_starts": 13}, "must be a month"),
        ([ONE, ONE], {"season": "first"}, "no effect"),
        ([ONE, ONE], {"fates": {"H": "kept"}}, "no effect"),
        ([ONE, ONE], {"growth": {"linf": 100, "k": 0.2}}, "give linf and k"),
        ([ONE, ONE], {"growth": {"linf": 100, "k": 0.2, "t0": 0}}, "needs the column 'release_length'"),
        ([ONE, ONE], {"age_length_key": table("length,year,1; 10,1,1; 20,1,1")}, "has the columns"),
    ],
)
def test_refusals(arguments, options, message):
    with pytest.raises(InputError, match=message):
        tabulate(*arguments, **options)


def test_two_sheets_of_a_workbook(run, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Releases"
    book.active.append(["Tag", "Date", "Length"])
    book.active.append([985121012345678, datetime.datetime(2001, 8, 1, 9, 30), 50])
    sheet = book.create_sheet("Recaptures")
    sheet.append(["Tag", "Date", "Fate"])
    sheet.append(["985121012345678", datetime.date(2002, 8, 1), "H"])
    book.save(path := tmp_path / "tags.xlsx")
    options = ["--year-starts", "Jul", "--growth", "linf=100, k=0.3, t0=0", "--fate", "H=kept"]
    assert run("tabulate", path, path, *options, "--out", tmp_path).status == 0
    assert (tmp_path / "returns.csv").read_text().splitlines()[1] == "2002,2,2003,kept,1"  # ln 2 / 0.3 = 2.3 years


def test_the_records_are_never_overwritten(run, tmp_path):
    ONE.to_csv(path := tmp_path / "releases.csv", index=False)
    ONE.to_csv(tmp_path / "found.csv", index=False)
    assert "Give a joined table once" in run("tabulate", path, path).err
    outcome = run("tabulate", path, tmp_path / "found.csv", "--out", tmp_path)
    assert outcome.status == 2 and "would be overwritten" in outcome.err
    assert path.read_text().startswith("tag,date")


def test_the_example_from_records_to_estimates(run, tmp_path):
    folder = tagback.copy_example("tag-records", tmp_path)
    outcome = run("tabulate", folder / "tagged.csv", folder / "recaptured.csv", "--out", folder / "tables")
    assert outcome.status == 0
    written = "".join(path.read_text() for path in (folder / "tables").iterdir())
    assert "Angler" not in written + outcome.out and "Angler " not in outcome.err and "crew" not in written
    assert Counter(pd.read_csv(folder / "tables/set_aside.csv").reason) == {
        **{"repeated release": 1, "coded date": 1, "partial date": 1},
        **{"unknown tag": 2, "before release": 1, "repeat report": 3},
    }
    estimates = tagback.fit(folder / "study.toml").estimates.query("model == 'constant_F'").set_index("parameter")
    for parameter, truth in [("F", 0.3), ("M", 0.2)]:
        assert abs(estimates.estimate[parameter] - truth) < 3 * estimates.se[parameter]


def test_the_example_is_what_its_script_makes(tmp_path):
    script = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/tag_records.py"))
    folder = tagback.copy_example("tag-records", tmp_path)
    for name, text in script["example"]().items():
        assert (folder / name).read_text() == text


def test_swapped_files_or_dates_are_refused():
    tagged = pd.DataFrame({"tag": range(1, 101), "date": "2001-05-20"})
    recaptured = tagged.head(10).assign(date="2002-05-20")
    with pytest.raises(InputError, match=r"10 recaptures are dated before their release.*files swapped"):
        tabulate(recaptured, tagged)
    with pytest.raises(InputError, match="two dates swapped"):
        tabulate(tagged.rename(columns={"date": "recapture_date"}).assign(release_date="2002-05-20"))


@pytest.mark.parametrize(("unknown", "position"), [(1, -1), (10, 0)])
def test_a_large_share_set_aside_is_the_first_note_and_a_warning(unknown, position):
    tagged = pd.DataFrame({"tag": range(101, 121), "date": "2001-05-20"})
    notes = tabulate(tagged, pd.DataFrame({"tag": range(101, 121 + unknown), "date": "2002-05-20"})).notes
    assert len(notes) > 1 and "set aside for a fault" in notes[position]
    assert notes[position].startswith("Warning: ") == (position == 0)
