"""Reading tables from text files, workbooks and DataFrames, and writing them as CSV."""

import datetime
import io
import sys
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import tagback
from tagback import InputError
from tagback.study.schemas import SCHEMAS
from tagback.tables import Column, Schema, csv_bytes, limits, read_table

RELEASES, RETURNS, CATCH = (SCHEMAS[name] for name in ("releases", "returns", "catch"))
CLEAN = "year,released\n1991,1048\n1992,844.5\n"
EXPECTED = {"year": [1991, 1992], "released": [1048, 844.5]}
ROWS = [["year", "released"], [1991, 1048], [1992, 844.5]]

FORMS_OF_CLEAN = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "German Excel": "Year;Released\r\n1991;1.048\r\n1992;844,5\r\n;\r\n",
    "French Excel": "year;released\n1991;1\xa0048\n1992;844,5\n",
    "quoted thousands": 'year,released\n1991,"1,048"\n1992,844.5\n',
    "Excel's directive": "sep=|\nyear|released\n1991|1048\n1992|844.5",
    "spaces": "  year  released \n  1991      1048\n  1992     844.5\n",
    "stray spaces": " YEAR , Released\u200b,\n 1991 , 1048 ,\n\n   \n1992.0, 8.445e2,\n",
    "write.csv": '"","year","released"\n"1",1991,1048\n"2",1992,844.5\n',
    "write.table": '"year" "released"\n"4" 1991 1048\n"7" 1992 844.5\n',
    "write.table, unquoted": "year\treleased\n1\t1991\t1048\n2\t1992\t844.5\n",
    "read.csv, then write.csv": "X,year,released\n1,1991,1048\n2,1992,844.5\n",
    "synonyms": "Year tagged,No. released,Comments\n1991,1048,\n1992,844.5,storm\n",
    "R's dots": "Release.Year,N\n1991,1048\n1992,844.5\n",
    "seasons": "Season,released\n1990/91,1048\n1991-1992,844.5\n",
    "a report": "Table 1, releases\n\n" + CLEAN + "Total,1892.5\n\nSource: Smith, 1999\nCounts are corrected\n",
    "units": "year,released\n,(fish)\n1991,1048\n1992,844.5\n",
    "two pages": "year,released\n1991,1048\nyear,released\n1992,844.5\n",
}


@pytest.mark.parametrize("form", FORMS_OF_CLEAN)
def test_every_form_reads_as_the_clean_file(saved, form):
    frame = read_table(saved(FORMS_OF_CLEAN[form]), RELEASES).frame
    assert frame.to_dict("list") == EXPECTED
    assert frame.dtypes.tolist() == [np.int64, np.float64]


def test_rows_are_numbered_as_in_a_spreadsheet_and_what_is_passed_over_is_told(saved):
    table = read_table(saved(FORMS_OF_CLEAN["a report"]), RELEASES)
    assert table.frame.index.tolist() == [4, 5]
    assert table.notes == (
        "table.csv, row 1: passed over above the header ('Table 1').",
        "table.csv, rows 8, 9: passed over as footnotes ('Source: Smith').",
        "table.csv, row 6: passed over as totals ('Total').",
    )
    assert read_table(saved(CLEAN), RELEASES).notes == ()


REFUSED = [
    ("", "is empty"),
    ("year,released\n20019,5\n", "row 2: year must be a year up to 2999, not '20019'"),
    ("year,released\n1991,\n", "row 2: released must be a count of 0 or more, but is empty"),
    ("year,released\n1991,NA\n", "marks a missing value"),
    ("year,released\n1991,-3\n", "not '-3'"),
    ("year,released\n1991,inf\n", "not 'inf'"),
    ("year,released\n1991,12¹\n", "not '12¹'"),
    ("year,released\n1991,1_000\n", "not '1_000'"),
    ("year,released\n1991,1,048\n", "row 2: column 3 has a value but no header"),
    ("year,released\n1,1,048\n2,1,200\n", "row 2: column 3 has a value but no header"),
    ("year;released\n1991;1,048\n1992;844\n", "'1,048' could be 1048 or 1.048.*table.csv#decimal=point"),
    ("year,released\n1991,1.048\n1992,844\n", "'1.048' could be 1.048 or 1048"),
    ("year;released\n1991;1,5\n1992;2,5\n1993;3.5\n", "row 4: .*decimal mark is a comma"),
    ("year,released\n1991/92,5\n1993,6\n", "row 3: the year 1993 stands among seasons"),
    ("year,released\n1991/93,5\n", "not '1991/93'"),
    ("year,released\n,(thousands)\n1991,5\n", "row 2: year must be"),
    ("year,released\n1991,5\n1992\n", "row 3: released"),
    ("year,released\n1991,5\n*1992,6\n", "row 3: year"),
    ("year,released\n1991,5\nno tagging here\n1993,6\n", "row 3: year"),
    ("Jahr,released\n1991,5\n", "the column 'year' is missing.*#columns.year="),
    ("year,Year,released\n1991,1992,5\n", "two columns are headed"),
    ("year,tagged,marked\n1991,5,6\n", "'tagged', 'marked' could each be 'released'"),
    ('year,released,site\n1991,5,"a\n1992,6,b\n', "row 2: a quotation mark"),
    ('year,released,site\n1991,5,"\n1992,6,"\n', "row 2: a quotation mark"),
    ("year,released,site\n1991,5,a\n1991,6,b\n1991,11,Total\n", "row 4: site 'Total' looks like a sum"),
    ("year,released,site\n1991,5,Байкал\n".encode("cp1251"), "line 2: the text is not UTF-8.*#encoding="),
    ("year,released,site\n1,5,Cape Cod\n2,6,cape-cod.\n", "row 3: .*only in punctuation"),
    ("1991,5\nyear,released\n1992,6\n", r"row 1: looks like data, but stands above the header \(row 2\)"),
    (b"PK\x03\x04 and no more", "cannot be read as a workbook"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "neither a text file nor a workbook"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_table(saved(content), RELEASES)


@pytest.mark.parametrize(
    ("content", "settings", "year", "released"),
    [
        ("year;released\n1991;1,048\n", "#decimal=,", 1991, 1.048),
        ("year;released\n1991;1,048\n", "#decimal=point#separator=semicolon", 1991, 1048),
        ("year,released\n1991/92,5\n", "#season=first", 1991, 5),
        ("year,released\n1999/00,5\n", "", 2000, 5),
        ("Jahr,Zahl,Ort\n1991,5,x\n", "#columns.year=jahr#columns.released=Zahl#ignore=Ort", 1991, 5),
        ("Год,released\n1991,5\n".encode("cp1251"), "#encoding=cp1251#columns.year=Год", 1991, 5),
    ],
)
def test_settings_in_the_name(saved, content, settings, year, released):
    assert read_table(saved(content) + settings, RELEASES).frame.to_dict("list") == {
        "year": [year],
        "released": [released],
    }


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"seperator": ";"}, "Did you mean 'separator'"),
        ({"sheet": "a"}, "would have no effect"),
        ({"season": "first"}, "would have no effect"),
        ({"first_year": 1990}, "unknown setting"),
        ({"decimal": ";"}, "unknown decimal"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"columns": {"year": "Jahr"}}, "no column is headed 'Jahr'"),
        ({"columns": {"age": "year"}, "ignore": ["year"]}, "twice"),
        ({"columns": "year"}, "write columns as"),
        ({"file": None}, "must be a file's name"),
        ({"file": "none.csv#a"}, "none.csv: cannot be read"),
        ({"file": "data\returns.csv"}, "instead of"),
    ],
)
def test_unknown_and_needless_settings_are_refused(saved, settings, message):
    with pytest.raises(InputError, match=message):
        read_table({"file": saved(CLEAN), **settings}, RELEASES)


def test_paths_from_windows_and_names_with_a_hash(saved, tmp_path):
    saved(CLEAN, "Data/Trip #2.csv")
    assert read_table("data\\TRIP #2.csv#decimal=point", RELEASES, tmp_path).frame.to_dict("list") == EXPECTED


def test_synonyms_depend_on_the_table(saved):
    frame = read_table(saved("Year tagged,Recovery year,Recoveries\n1991,1992,3\n"), RETURNS).frame
    assert frame.to_dict("list") == {"release_year": [1991], "year": [1992], "returned": [3]}
    with pytest.raises(InputError, match="'year' is missing"):
        read_table(saved("release_year,Year tagged,returned\n1991,1992,3\n"), RETURNS)


def test_a_header_with_other_units_is_not_the_same_column(saved):
    with pytest.raises(InputError, match="'cv' is missing"):
        read_table(saved("year,age,catch,CV (%)\n1991,1,500,20\n"), CATCH)


def test_flags_blanks_and_percentages(saved):
    text = "year,age,catch,cv,observed,fishery\n" + "".join(
        f"1,1,5,20%,{flag},Total\n" for flag in ("TRUE", "no", "1", "", "NA")
    )
    frame = read_table(saved(text), CATCH).frame
    assert frame.observed.tolist() == [True, False, True, pd.NA, pd.NA]
    assert frame.cv.tolist() == [0.2] * 5


def test_a_table_may_have_no_rows(saved):
    frame = read_table(saved("release_year,year,returned,site\n"), RETURNS).frame
    assert frame.empty and frame.year.dtype == np.int64


def test_a_western_code_page_is_read_with_a_note(saved):
    table = read_table(saved("year;released;site\n1991;5;Tromsø\n".encode("cp1252")), RELEASES)
    assert table.frame.site.tolist() == ["Tromsø"]
    assert "cp1252" in table.notes[0]


def test_further_columns_are_kept_ignored_or_refused(saved):
    path = saved("year,Reward,Tag Type\n1991,20,dart\n1992,50,3\n")
    year = (Column("year", "year"),)
    kept = read_table(path, Schema("t", year, "keep")).frame
    assert kept.to_dict("list") == {"year": [1991, 1992], "reward": [20, 50], "tag type": ["dart", "3"]}
    assert kept.reward.dtype == np.int64
    assert read_table(path, Schema("t", year, "ignore")).notes == ("table.csv: columns not used: Reward, Tag Type.",)
    with pytest.raises(InputError, match="unknown column 'reward'"):
        read_table(path, Schema("t", year))


def test_our_own_files_read_back_the_same(saved):
    labels = ["=1+1", "-north", "+", "-", "@sea", "'=quoted", "'t Zand", 'Å, "b"', "-5"]
    content = csv_bytes(pd.DataFrame({"year": 1, "released": 2.5, "=site": labels}))
    assert not any(str(cell).startswith(("=", "@")) for cell in pd.read_csv(io.BytesIO(content), header=None)[2])
    assert read_table(saved(content), RELEASES).frame["=site"].tolist() == labels


def test_a_long_table_is_written_in_parts_as_pandas_writes_it_whole(monkeypatch):
    frame = pd.DataFrame({"value": [1 / 3, float("nan"), -float("inf"), 1e-20, 2.0], "label": [*"abcd", None]})
    monkeypatch.setattr("tagback.tables.write.ROWS_AT_A_TIME", 2)
    for table in (frame, frame[:0]):
        assert csv_bytes(table).decode() == table.to_csv(index=False, lineterminator="\n", float_format="%.12g")


def test_dataframes():
    frame = pd.DataFrame({"Year": [1991.0, 1992.0], "released": pd.array([1048, 844.5], "Float64")})
    before = frame.copy()
    for source in (frame, frame.set_index("Year"), frame.astype(str), frame.astype("category"), {"file": frame}):
        table = read_table(source, RELEASES)
        assert table.frame.to_dict("list") == EXPECTED and table.frame.index.tolist() == [1, 2]
    pd.testing.assert_frame_equal(frame, before)
    assert read_table(frame, RELEASES).sha256 == read_table(before, RELEASES).sha256
    assert read_table(frame, RELEASES).sha256 != read_table(frame.assign(released=[1048, 844.6]), RELEASES).sha256
    for released in ([1, None], [1, [2]], [1, np.inf]):
        with pytest.raises(InputError, match="released"):
            read_table(frame.assign(released=released), RELEASES)


def test_a_table_anywhere_on_a_sheet(workbook):
    rows = [["Releases"], [], *ROWS, ["Total", 1892.5, None, "checked by Ann"]]
    table = read_table(workbook(corner=(3, 2), one=rows, empty=[]), RELEASES)
    assert table.frame.to_dict("list") == EXPECTED
    assert table.frame.index.tolist() == [6, 7]


def test_choosing_a_sheet(workbook):
    other = [["year", "released"], [1, 2]]
    path = workbook(old=other, Final=ROWS)
    with pytest.raises(InputError, match=r"has the sheets old, Final.*book\.xlsx#old"):
        read_table(path, RELEASES)
    with pytest.raises(InputError, match="Did you mean 'Final'"):
        read_table(path + "#Finale", RELEASES)
    for source in (path + "#final", {"file": Path(path), "sheet": "Final"}):
        assert read_table(source, RELEASES).frame.to_dict("list") == EXPECTED
    assert read_table(workbook(old=other, Releases=ROWS), RELEASES).frame.to_dict("list") == EXPECTED
    assert read_table(workbook(about=[["Read me"]], data=ROWS), RELEASES).frame.to_dict("list") == EXPECTED


def test_an_error_in_a_workbook_is_not_a_blank(workbook):
    rows = [["release_year", "year", "returned", "observed"], [1, 1, 5, True], [1, 2, 5, "#REF!"]]
    with pytest.raises(InputError, match="row 4: observed must be true or false, not '#REF!'"):
        read_table(workbook(corner=(2, 3), about=[["Read me"]], returns=rows), RETURNS)


def test_numbers_in_a_workbook_are_never_ambiguous_but_a_season_may_have_become_a_date(workbook):
    assert read_table(workbook(a=[ROWS[0], [1991, 1.048]]), RELEASES).frame.released.tolist() == [1.048]
    with pytest.raises(InputError, match="into a date"):
        read_table(workbook(a=[ROWS[0], [datetime.date(2002, 3, 1), 5]]), RELEASES)


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_allocated(workbook):
    path = workbook(a=ROWS)
    book = openpyxl.load_workbook(path)
    book.active["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert read_table(path, RELEASES).frame.to_dict("list") == EXPECTED
    book.active["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="limit"):
        read_table(path, RELEASES)


def test_limits(saved, monkeypatch):
    with pytest.raises(InputError, match="more than 1,000 columns"):
        read_table(saved(CLEAN + "," * 5000), RELEASES)
    monkeypatch.setattr(limits, "MOST_ROWS", 10)
    with pytest.raises(InputError, match="more than 10 rows"):
        read_table(saved(CLEAN + "1993,1\n" * 10), RELEASES)


def test_missing_values_from_r(monkeypatch):
    frame = pd.DataFrame({"tag": [1, -(2**31)], "date": "2020-03-01", "finclip": [True, False]})
    monkeypatch.setitem(sys.modules, "rpytools", object())
    tabulation = tagback.tabulate(frame, frame[["tag"]].head(1).assign(date="2020-06-01"))
    assert tabulation.set_aside.reason.tolist() == ["no tag number"]
    assert "any NA in 'finclip' has arrived from R as true" in " ".join(tabulation.notes)
