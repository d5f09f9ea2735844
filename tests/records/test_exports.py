"""Exports in which a fish could be lost in silence: each is read rightly, refused with a remedy, or warned of."""

import numpy as np
import pandas as pd
import pytest
from support.records import account, caught, joined, rows, simulated, table, tagged, warnings
from support.studies import row

import tagback
from tagback import InputError, tabulate

NAMES = ["Ann Reed", "Bo Frei", "Hal Kept", "R. Harvest", "Kim Ito"]


def in_layout(layout, recaptures, blank=None):
    if layout == "joined":
        records = joined(tagged(), recaptures)
        return [records.fillna(dict.fromkeys(recaptures.columns[2:], blank)) if blank else records]
    if layout == "counted":
        return [table("date,released; 2023-01-15,100"), recaptures.assign(release_date="2023-01-15")]
    return [tagged(), recaptures]


LAYOUTS = pytest.mark.parametrize("layout", ["two tables", "joined", "counted"])


@LAYOUTS
@pytest.mark.parametrize(
    ("header", "kept", "released"),
    [
        *(("Harvested", "Harvested", "Released"), ("Status", "KEPT", "released alive"), ("Harvested?", "Y", "N")),
        *(("Fish kept", 1, 0), ("released", False, True), ("Released", 0, 1), ("Re-released (Y/N)", "no", "yes")),
    ],
)
def test_a_fate_that_is_beyond_doubt_is_used(layout, header, kept, released):
    tabulation = tabulate(*in_layout(layout, caught(**{header: [kept, kept, kept, released]})))
    assert rows(tabulation.returns) == [[2023, 2023, "kept", 30], [2023, 2023, "released", 10]]
    assert account(tabulation, "recapture") == {"read": 40, "used": 40} and not warnings(tabulation)


@pytest.mark.parametrize("header", ["Status", "Fate"])
def test_a_word_for_the_fish_at_large_is_no_recapture(header):
    tabulation = tabulate(joined(tagged(**{header: ["Harvested", "Released"] * 25 + ["At large"] * 50}), caught()))
    assert rows(tabulation.returns) == [[2023, 2023, "kept", 20], [2023, 2023, "released", 20]]
    assert account(tabulation, "recapture") == {"read": 50, "used": 40, "no date": 10}


def test_exploitation_counts_only_the_harvested_fish(tmp_path):
    tabulate(tagged(), caught(Harvested=["Harvested", "Released"])).save(tmp_path)
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    result = tagback.fit(tagback.Study(**tables, model={"type": "brownie", "reporting": 1}))
    assert row(result, "exploitation").estimate == pytest.approx(20 / 100, abs=1e-5)


@pytest.mark.parametrize("layout", ["two tables", "joined"])
@pytest.mark.parametrize(
    ("header", "cells"),
    [
        *(
            ("H/R", ["H", "R"]),
            ("Kept", ["#REF!"]),
            ("X", ["Harv.", "Rel."]),
            ("Code", ["K", "R", "U"]),
            ("Entnommen", ["ja", "nein"]),
            ("Creeled", [1, 0]),
        ),
        *(("Verbleib", ["entnommen", "zurückgesetzt"]), ("Estado", ["sacrificado", "liberado"]), ("C&R", ["x", None])),
        *(("Sort", ["gardé", "remis à l'eau"]), ("Avlivet", ["Ja", "Nei"]), ("Disp code", [1, 2]), ("Ret", ["T", "F"])),
        *(("Comments", [None, "nice fish", "Released by Ann Reed"]), ("Result", ["Released", None])),
    ],
)
def test_a_possible_fate_leads_with_a_warning(layout, header, cells):
    tabulation = tabulate(*in_layout(layout, caught(**{header: cells})))
    assert tabulation.notes[0].startswith("Warning: ") and f"'{header}' is not used" in tabulation.notes[0]
    assert "Reed" not in repr(tabulation)


def test_the_remedies_for_a_possible_fate_work():
    records = in_layout("joined", caught(Creeled=["Y", "N"]), blank="N")[0]
    assert "columns.fate" in warnings(tabulate(records))[0]
    assert not warnings(tabulate({"file": records, "ignore": "Creeled"}))
    for source in (records, {"file": records, "columns.fate": "Creeled"}):
        tabulation = tabulate(source, fates={"Y": "kept", "N": "released"})
        assert rows(tabulation.returns) == [[2023, 2023, "kept", 20], [2023, 2023, "released", 20]]
        assert tabulation.set_aside.empty


@LAYOUTS
def test_ordinary_columns_raise_no_alarm(layout):
    recaptures = caught(
        Sex=["M", "F", None],
        Female=[0, 1],
        Site=list("AHKRNS"),
        Bank=["L", "R"],
        Angler=NAMES,
        Weight=[1, 2, 5],
        Gear=["rod", "net"],
        **{"Reward paid": ["Y", "N"], "Valid": ["yes"], "Town": ["Deadwood", "Keptown"]},
    )
    sources = in_layout(layout, recaptures)
    if layout != "counted":
        about = tagged(Stage=["a", "b"], Clipped=["Y", "N", "N"], Length=[400, 410, 420, None], Action=["Released"])
        sources[0] = sources[0].join(about.iloc[:, 2:])
    tabulation = tabulate(*sources)
    assert not warnings(tabulation) and rows(tabulation.returns) == [[2023, 2023, 40]]
    assert not any(name in repr(tabulation) for name in NAMES)


@pytest.mark.parametrize("column", [{"Condition": ["good"] * 9 + ["dead"]}, {"Released": ["Y"] * 9 + ["N"]}])
def test_fish_that_died_at_tagging(column):
    assert "6 fish without a recapture are dead" in warnings(tabulate(tagged(**column), caught()))[0]


def test_most_releases_set_aside():
    [warning] = warnings(tabulate(tagged(age=[None] * 9 + [3]), caught()))
    assert "90 of 100" in warning and '"ignore": "age"' in warning
    rewards = tagged(reward=[None] * 4 + [100])
    [warning] = warnings(tabulate(rewards, caught(), by="reward"))
    assert "80 of 100" in warning and '--recode "reward:=VALUE"' in warning
    tabulation = tabulate(rewards, caught(), by="reward", recode={"reward": {"": 0}})
    assert rows(tabulation.releases) == [[2023, "0", 80], [2023, "100", 20]] and not warnings(tabulation)
    assert "different number" in warnings(tabulate(tagged(tag=range(1, 61)), caught(20)))[0]


def test_words_for_ages():
    releases = tagged(3, age=["adult", "young"])
    with pytest.raises(InputError, match=r"Row 1 has 'adult'.*--recode \"age:adult=AGE\".*columns.stage.*--by stage"):
        tabulate(releases, caught(1))
    mapped = tabulate(releases, caught(1), recode={"age": {"Adult": 3, "young": 0}})
    assert rows(mapped.releases) == [[2023, 0, 1], [2023, 3, 2]]
    grouped = tabulate({"file": releases, "columns.stage": "age"}, caught(1), by="stage")
    assert rows(grouped.releases) == [[2023, "adult", 2], [2023, "young", 1]]


UNDATED = "; 1,2001-06-20,2001-11-15,2001,11; 2,2001-06-20,,2002,1; 3,2001-06-20,,2002,12; 4,2001-06-20,,,;"
UNDATED += "5,2002-06-21,2002-12-13,2002,12; 6,2002-06-21,,,"


def test_a_year_and_month_stand_in_for_a_blank_date():
    named = table("tag,release_date,recapture_date,recapture_year,recapture_month" + UNDATED)
    assert account(tabulate(named), "recapture") == {"read": 4, "used": 2, "partial date": 2}
    assert rows(tabulate(named, partial_dates=True).returns) == [[2001, 2001, 1], [2001, 2002, 2], [2002, 2002, 1]]
    other = tabulate(table("tag,release_date,recapture_date,ENCOUNTER YEAR,ENCOUNTER MONTH" + UNDATED))
    assert account(other, "recapture") == {"read": 4, "used": 2, "no date": 2} and warnings(other)


def with_signs(header, yes, no):
    """Of 100 fish, 20 have a date of recapture, and 10 more came back."""
    return tagged(**{header: [*np.resize(np.array(yes, object), 30), *[no] * 70]})


@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [("recovered", [1], 0), ("Recap?", ["Y"], None), ("Gjenfanget", ["ja"], "nei"), ("Recap length", [41, 52], None)],
)
def test_a_column_that_marks_recaptures_is_counted(header, yes, no):
    tabulation = tabulate(joined(with_signs(header, yes, no), caught(20)))
    assert account(tabulation, "recapture") == {"read": 30, "used": 20, "no date": 10}


def test_a_small_table_with_a_column_of_recoveries():
    records = table(
        "rel_date,recovered,rec_date; 2005-03-01,1,2005-08-01; 2005-03-01,1,; 2005-03-01,1,; 2005-03-01,0,;"
        "2006-03-01,1,2006-05-01; 2006-03-01,0,"
    )
    assert account(tabulate(records), "recapture") == {"read": 4, "used": 2, "no date": 2}


@pytest.mark.parametrize("one_table", [True, False])
@pytest.mark.parametrize(
    ("header", "yes", "no"),
    [("Angler", NAMES, None), ("Palautus", [1], 0), ("Status", ["back"], "at large"), ("Phone", ["555", None], None)],
)
def test_a_column_that_may_mark_recaptures_is_warned_of(one_table, header, yes, no):
    sources = [with_signs(header, yes, no), caught(20)]
    tabulation = tabulate(*([joined(*sources)] if one_table else sources))
    assert any(f"'{header}' is not used, but it marks the fish" in it for it in warnings(tabulation))
    assert not any(name in repr(tabulation) for name in NAMES)


def test_most_recaptures_lack_a_date():
    assert "and 50 more" in warnings(tabulate(joined(tagged(Fundort=["See"] * 60 + [None] * 40), caught(10))))[0]


def test_a_possible_count_is_warned_of():
    assert "numbers of fish" in warnings(tabulate(*in_layout("counted", caught(10, Anzahl=[3, 2]).iloc[:, 1:])))[0]


@LAYOUTS
def test_recoveries_alone(layout):
    assert "100 of the 100 fish released came back" in warnings(tabulate(*in_layout(layout, caught(100))))[0]


def test_one_year_with_recoveries_alone():
    releases = tagged(date=["2022-01-15"] * 20 + ["2023-01-15"] * 80)
    assert "20 of the 20 fish released in 2022" in warnings(tabulate(releases, caught()))[0]


def test_leading_zeros_are_matched_where_only_one_tag_fits():
    releases = tagged(5, tag=["099996", "100002", "12", "007", "07"])
    tabulation = tabulate(releases, caught(5, tag=[99996, 100002, "0012", "7", "099996"]))
    assert account(tabulation, "recapture") == {"read": 5, "used": 3, "unknown tag": 1, "repeat report": 1}


def test_coded_days_and_months():
    records = table(
        "release_date,recapture_year,recapture_month,recapture_day; 2001-06-20,2001,11,15; 2001-06-20,2001,11,99;"
        "2001-06-20,2001,11,41; 2001-06-20,2002,1,72; 2001-06-20,2002,83,99; 2001-06-20,2002,2,30; 2001-06-20,,,"
    )
    assert account(tabulate(records), "recapture") == {"read": 6, "used": 1, "partial date": 4, "unreadable date": 1}
    assert rows(tabulate(records, partial_dates=True).returns) == [[2001, 2001, 3], [2001, 2002, 2]]


def test_tags_and_dates_are_found_under_any_header():
    releases = tagged(Lengde=range(300, 400)).rename(columns={"tag": "Merkenr", "date": "Dato"})
    recaptures = caught(Fisker=NAMES).rename(columns={"tag": "Floy #", "date": "When"})
    assert rows(tabulate(releases, recaptures).returns) == [[2023, 2023, 40]]
    one = joined(tagged(), caught()).set_axis(["Nr", "Fecha 1", "Fecha 2"], axis=1)
    assert rows(tabulate(one).returns) == [[2023, 2023, 40]]
    recoveries = one[:40].set_axis(["BAND", "BANDING DATE", "ENCOUNTER DATE"], axis=1)
    assert "probably missing" in warnings(tabulate(recoveries))[0]


def test_row_numbers_and_dates_of_entry_are_not_guessed_at():
    with pytest.raises(InputError, match=r'needs the column .tag.*"columns.tag": "ID"'):
        tabulate(*(it.rename(columns={"tag": "ID"}) for it in (tagged(), caught())))
    with pytest.raises(InputError, match="needs the column 'recapture_date'"):
        tabulate(tagged(), caught().rename(columns={"date": "Date entered"}))


def test_an_incomplete_last_year():
    records = simulated(1500, seed=1, end="2014-05-20")
    [warning] = warnings(tabulate(records))
    assert "2014 is probably incomplete" in warning and "--last-year 2013" in warning
    last = records.recapture_date.max().date()
    assert f"--last-date {last}" in warnings(tabulate(records, periods=4))[0]
    assert not warnings(tabulate(records, last_year=2013)) and not warnings(tabulate(records, last_date=last))
    for last_year, expected in [(None, True), (2013, False)]:
        found = tagback.check(tagback.Study(records={"records": records}, last_year=last_year)).findings
        assert found.message.str.contains("probably incomplete").any() == expected


@pytest.mark.parametrize("seed", range(2))
def test_a_complete_or_seasonal_last_year_raises_no_alarm(seed):
    records = simulated(400, seed)
    in_spring = records.assign(recapture_date=records.recapture_date.where(records.recapture_date.dt.month < 6))
    assert not warnings(tabulate(records)) and not warnings(tabulate(in_spring))


def test_the_kootenay_records_need_no_settings(reference):
    folder = reference / "kootenay"
    tabulation = tabulate(folder / "releases.csv", folder / "returns.csv")
    fish, reports = (pd.read_csv(folder / f"{name}.csv") for name in ("releases", "returns"))
    both = reports.merge(fish, on="fish", suffixes=("", "_tagged"))
    keys = [both.date_tagged.str[:4].astype(int), both.date.str[:4].astype(int)]
    expected = both.groupby([*keys, np.where(both.released, "released", "kept")]).size()
    assert rows(tabulation.returns) == [[*key, count] for key, count in expected.items()]
    assert tabulation.releases.released.sum() == 245 and not warnings(tabulation)


def test_an_ordinary_workbook_needs_no_settings(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "walleye.xlsx") as book:
        releases = tagged(Species=["walleye"]).set_axis(["Floy #", "Date", "Species"], axis=1)
        releases.to_excel(book, sheet_name="Fish tagged", index=False)
        recaptures = caught(a=["Y", "N"], b=NAMES).set_axis(["Tag #", "Date Caught", "Harvested?", "Angler"], axis=1)
        recaptures.to_excel(book, sheet_name="Tag returns", index=False)
        book.sheets["Fish tagged"].merge_cells("C2:C3")
    assert rows(tabulate(path, path).returns) == [[2023, 2023, "kept", 20], [2023, 2023, "released", 20]]
    outcomes = account(tabulate(path, path, keep={"species": "walleye"}), "release")
    assert outcomes == {"read": 100, "used": 99, "no usable species": 1}
