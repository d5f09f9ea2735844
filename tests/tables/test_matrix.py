"""Recovery matrices, in the forms in which people save them."""

import pandas as pd
import pytest

import tagback
from tagback import InputError
from tagback.tables import read_matrix

HEADER = "year,released,1991,1992,1993\n"
FIRST_ROW = "1991,100,9,5,0\n"
RETURNS = [(1991, 1991, 9), (1991, 1992, 5), (1991, 1993, 0), (1992, 1992, 8), (1992, 1993, 3)]


def read_counts(source):
    """A matrix's releases by column, and its returns as sorted (release year, year, returned)."""
    releases, returns = read_matrix(source)
    rows = returns.frame[["release_year", "year", "returned"]].itertuples(index=False, name=None)
    return releases.frame.to_dict("list"), sorted(rows)


EXPECTED = ({"year": [1991, 1992], "released": [100, 80]}, RETURNS)
FORMS_OF_ONE_MATRIX = [
    *(
        (HEADER + FIRST_ROW + f"1992,80,{placeholder},8,3\n", "")
        for placeholder in ("", "0", "NA", "-", "—", ".", "-1", "-99", "x")
    ),
    ('"","N","X1991","X1992","X1993"\n"1991",100,9,5,0\n"1992",80,NA,8,3\n', ""),
    ("1993,1992,1991,Number tagged,Year tagged\n0,5,9,100,1991\n3,8,,80,1992\n", ""),
    ("Season;Tagged;1990/91;1991/92;1992/93\n1990/91;100;9;5;0\n1991/92;80;;8;3\n", ""),
    ("Year,Released,Year of recovery,,\n,,1991,1992,1993\n" + FIRST_ROW + "1992,80,,8,3\n", ""),
    (",,Year of recovery,,\n" + HEADER + FIRST_ROW + "1992,80,,8,3\n", ""),
    ("Recovery matrix;;;;\n" + (HEADER + FIRST_ROW + "1992,80,,8,3\n").replace(",", ";"), ""),
    (HEADER[:-1] + ",Total,Rate\n1991,100,9,5,0,14,0.14\n1992,80,,8,3,11,0.14\nTotal,180,9,13,3,25,\n", ""),
    (HEADER + "1991,100,9,5,\n1992,80,,8,3\n", "#blanks=zero"),
    (HEADER + FIRST_ROW + "1992,80,8,3\n", "#align=left"),
    ("year,released,0,1,2\n" + FIRST_ROW + "1992,80,8,3,0\n", "#align=left"),
]


@pytest.mark.parametrize(("content", "settings"), FORMS_OF_ONE_MATRIX)
def test_every_form_of_a_matrix(saved, content, settings):
    assert read_counts(saved(content) + settings) == EXPECTED


def test_a_dataframe_and_a_sheet(workbook):
    rows = [["Year", "Released", 1991, 1992, 1993], [1991, 100, 9, 5, 0], [1992, 80, None, 8, 3]]
    frame = pd.DataFrame(rows[1:], columns=rows[0])
    assert read_counts(frame) == read_counts(frame.set_index("Year")) == EXPECTED
    assert read_counts(workbook(about=[["Trout"]], trout=rows) + "#trout") == EXPECTED


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (HEADER + FIRST_ROW + "1992,80,,,3\n", "", "row 3: the returns of 1992 are missing.*#blanks=zero"),
        (HEADER + FIRST_ROW + "1992,80,-1,-1,3\n", "", "row 3: the returns of 1992 are missing"),
        (HEADER + FIRST_ROW + "1992,80,8,3\n", "", "row 3: 8 tags came back in 1991, before.*#align=left"),
        (HEADER + FIRST_ROW + "1992,80,8,3,0\n", "#blanks=zero", "before their release"),
        (HEADER + FIRST_ROW + "1992,80,0,3\n", "", "the returns of 1993 are missing"),
        (HEADER + FIRST_ROW + "1992,80,,8,3\n", "#align=left", "returns after 1993"),
        ("year,released,1,2,3\n" + FIRST_ROW, "", "the year of release, 1991, has none.*#align=left"),
        ("year,released,1991,1992,20019\n" + FIRST_ROW, "", "'20019' must be a year"),
        ("year,released,1991,1992,199E\n" + FIRST_ROW, "", "'199e' is not a year"),
        ("year,released,1991,1992,1993*\n" + FIRST_ROW, "", "is not a year"),
        ("year,released,1991,1992,1994\n" + FIRST_ROW, "", "1993 has no column"),
        ("year,released,1991,X1991,1992\n" + FIRST_ROW, "", "two columns stand for the year 1991"),
        ("year,released\n1991,100\n", "", "go in a study file"),
        (HEADER + FIRST_ROW, "#first_year=1990", "would have no effect"),
    ],
)
def test_a_matrix_that_could_be_misread_is_refused(saved, content, settings, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(content) + settings)


def test_ages_and_groups(saved):
    path = saved("year,age,sex,released,1,2,total\n1,2,f,50,4,3,7\n1,2,m,60,2,1,3\n2,3,f,70,,5,5\n")
    releases, returns = read_matrix(path)
    assert releases.frame.to_numpy().tolist() == [[1, 2, "f", 50], [1, 2, "m", 60], [2, 3, "f", 70]]
    assert returns.frame.columns.tolist() == ["release_year", "release_age", "sex", "year", "returned"]
    assert returns.frame.returned.tolist() == [4, 3, 2, 1, 5]
    tagback.Study(matrix=path)


def test_the_command_takes_a_sheet_after_the_name(run, workbook):
    path = workbook(
        bass=[["year", "released"]], trout=[["year", "released", 1, 2], [1, 500, 40, 21], [2, 450, None, 38]]
    )
    assert run("check", path).status == 2
    assert run("check", path + "#trout").status == 0


NO_FIRST_YEAR = "year,released,2001,2002,2003\n2000,90,6,3,1\n2001,400,20,11,5\n2002,400,0,25,0\n"


def test_a_first_year_without_a_column_is_not_taken_for_rows_that_start_at_the_left(saved):
    path = saved(NO_FIRST_YEAR)
    with pytest.raises(InputError, match=r"row 2: .*The headers are true years.*#blanks=zero") as refusal:
        read_matrix(path)
    assert "align" not in str(refusal.value)
    with pytest.raises(InputError, match="would move its returns to the wrong years"):
        read_matrix(path + "#align=left")
    assert read_counts(path + "#blanks=zero")[1][:4] == [
        (2000, 2000, 0),
        (2000, 2001, 6),
        (2000, 2002, 3),
        (2000, 2003, 1),
    ]
    assert "no column for 2000" in read_matrix(path + "#blanks=zero")[0].notes[-1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (HEADER + FIRST_ROW + "1994,80,,,\n", "row 3: .*Add its column, or delete the row"),
        (HEADER + "1990,100,9,5,2\n1991,80,,8,3\n", "No release has returns in its own year"),
        (HEADER + "1919,100,9,5,2\n1992,80,,8,3\n", "1919, has none"),
        ("year,released,NA,1992,1993\n" + FIRST_ROW + "1992,80,,8,3\n", "'na' stands where the returns of 1991 should"),
    ],
)
def test_other_years_without_a_column_are_never_filled_in(saved, content, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_matrix(saved(content) + "#blanks=zero")
    assert "align" not in str(refusal.value)
