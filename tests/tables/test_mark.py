"""MARK's input files and RMark's tables of capture histories."""

import pandas as pd
import pytest

from tagback import InputError
from tagback.tables import read_matrix

MATRIX = "/* two\n lines; */ recovery matrix group=1;\r\n09 05 00;\n  08 03; /* late */\n100 80;\n"
HISTORIES = "100000 86;\n110000 9;\n100100 5;\n100001 0;\n001000 69;\n001100 8;\n001001 3;\n"
# A file of commands, with places for the data type and the time intervals.
COMMANDS = (
    "proc title trout; proc chmatrix occasions= 3 groups= 1 etype= {} icovar = 1 hist= 7; time interval {};\n"
    "icovariates length; glabel(1)=Group 1;\n" + HISTORIES.replace(";", " 450;") + "proc estimate link=Logit;\n"
    "group=1 S rows=3 cols=3 Triang; 1 1 1; 1 1; 1;\nproc stop;\n"
)


def assert_same_rows(table, expected):
    columns = sorted(expected.columns)
    assert sorted(table.frame.columns) == columns
    assert sorted(table.frame[columns].to_numpy().tolist()) == sorted(expected[columns].to_numpy().tolist())


@pytest.mark.parametrize(
    ("content", "name", "settings"),
    [
        (MATRIX, "a.inp", ""),
        (MATRIX.encode("utf-16"), "a.txt", ""),
        (("/* Lac Léman */" + HISTORIES).encode("cp1252"), "a.INP", ""),
        (HISTORIES.replace(";", " 45.2;"), "a.inp", "#groups=all"),
        (COMMANDS.format("Brownie", "1 1 1"), "mark001.inp", ""),
        (COMMANDS.format("Dead", "1 1 1"), "a.txt", ""),
        ("ch freq\n" + HISTORIES.replace(";", ""), "a.inp", ""),
        ("ch,freq\n" + HISTORIES.replace(";", "").replace(" ", ","), "a.csv", ""),
    ],
)
def test_each_form_gives_the_same_counts(saved, content, name, settings):
    releases, returns = read_matrix(saved(content, name) + settings + "#first_year=1991")
    assert releases.frame.to_dict("list") == {"year": [1991, 1992], "released": [100, 80]}
    expected = {"release_year": [1991] * 3 + [1992] * 2, "year": [1991, 1992, 1993, 1992, 1993]}
    assert returns.frame.to_dict("list") == {**expected, "returned": [9, 5, 0, 8, 3]}


def test_groups_are_numbered_labelled_or_aged(saved):
    path = saved("1000 7 0;\n1100 2 0;\n0010 5 4;\n0011 0 1;\n", "a.inp")
    assert read_matrix(path)[0].frame.to_numpy().tolist() == [[1, 1, 9], [2, 1, 5], [2, 2, 5]]
    assert read_matrix(path + "#groups=f,m")[0].frame.group.tolist() == ["f", "f", "m"]
    assert read_matrix(path + "#ages=3,0")[0].frame.to_dict("list") == {
        "year": [1, 2, 2],
        "age": [3, 3, 0],
        "released": [9, 5, 5],
    }
    both = read_matrix({"file": path, "groups": ["f", "m"], "ages": [2, 2]})[0].frame
    assert both.to_numpy().tolist() == [[1, 2, "f", 9], [2, 2, "f", 5], [2, 2, "m", 5]]


def test_rmark_histories_without_frequencies_are_one_animal_each():
    releases, returns = read_matrix(pd.DataFrame({"ch": ["1000", "1001", "1000"], "sex": ["f", "f", "m"]}))
    assert releases.frame.to_numpy().tolist() == [[1, "f", 2], [1, "m", 1]]
    assert returns.frame.returned.tolist() == [0, 1, 0, 0]


@pytest.mark.parametrize(
    ("content", "settings", "message"),
    [
        (MATRIX.replace("00;", "00"), "", "line 5: .*Is a ';' missing"),
        (MATRIX.replace("08 03", "08"), "", "line 4: release 2 needs the returns of 2 years"),
        (MATRIX.replace("100 80", "100 8"), "", "11 tags came back, but only 8"),
        (MATRIX[:-2], "", "does not end in ';'"),
        (MATRIX + MATRIX, "", "groups numbered from 1"),
        (MATRIX + "/* open", "", "line 6: the comment is never closed"),
        (MATRIX, "#groups=a,b", "has 1 groups"),
        (MATRIX, "#first_year=20019", "first_year"),
        (MATRIX, "#sheet=a", "would have no effect"),
        ("known fate group=1;\n10 2;\n", "", "not dead recoveries alone"),
        ("1010 5;\n", "", "not dead recoveries alone"),
        ("0110 5;\n", "", "not dead recoveries alone"),
        ("1002 5;\n", "", "not dead recoveries alone"),
        ("100 5;\n", "", "not dead recoveries alone"),
        ("1000 5;\n110000 1;\n", "", "line 2: .*has 6 characters"),
        ("1000 -5;\n", "", "must be a count"),
        ("1000 1 450;\n1100 1 390;\n", "", "groups or covariates"),
        ("1000 2 450;\n1000 3 390;\n", "", "groups or covariates"),
        ("1000 9 1.5;\n1100 2 1.2;\n", "", "groups or covariates"),
        ("10" + "00" * 200 + " 1;\n", "", "the limit is 200"),
        ("ch freq class\n1000 5 Young\n1100 1 Adult\n", "#ages=0,1", "#ages.Adult=1"),
        ("ch freq class\n1000 5 Young\n1100 1 Adult\n", "#ages.Young=0", "lacks the group adult"),
        ("ch freq weight\n1000 1 1.25\n", "", "#ignore=weight"),
    ],
)
def test_a_faulty_or_unsuitable_file_is_refused_with_its_cause(saved, content, settings, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(content, "a.inp") + settings)


@pytest.mark.parametrize(
    ("name", "folder"),
    [
        ("brownadt.inp", "mallards_adults"),
        ("mallards_matrix_two_groups.inp#ages=1,0", "mallards_two_ages"),
        ("mallards_ldld_two_groups.inp#ages=1,0", "mallards_two_ages"),
        ("brownie_rmark_table.inp#ages.Adult=1#ages.Young=0", "mallards_two_ages"),
    ],
)
def test_the_reference_files_give_the_published_counts(reference, name, folder):
    releases, returns = read_matrix(name, reference / "mark_files")
    assert_same_rows(releases, pd.read_csv(reference / folder / "releases.csv"))
    assert_same_rows(returns, pd.read_csv(reference / folder / "returns.csv"))


@pytest.mark.parametrize("name", ["ld1.inp", "blckduck.inp"])
def test_live_encounters_and_known_fates_are_refused(reference, run, name):
    outcome = run("fit", reference / "mark_files" / name)
    assert outcome.status == 2 and "not dead recoveries alone" in outcome.err


def test_a_number_that_describes_each_release_is_not_taken_for_a_group(saved):
    path = saved("100000 900 1;\n110000 70 1;\n100100 40 1;\n001000 800 2;\n001100 60 2;\n", "a.inp")
    with pytest.raises(InputError, match=r"groups or covariates.*#groups=all"):
        read_matrix(path)
    assert read_matrix(path + "#groups=all")[0].frame.released.tolist() == [1010, 860]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("1000 900 3;\n1100 70 1;\n", "which have 970, 4 fish. If only the first is a frequency"),
        ("ch freq length\n1000 9 450\n1100 1 390\n", "If it is a covariate, add #ignore=length"),
    ],
)
def test_groups_that_could_be_a_covariate_name_that_reading(saved, content, note):
    assert note in read_matrix(saved(content, "a.inp"))[0].notes[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (COMMANDS.format("Live", "1 1 1"), "the data type is 'Live'"),
        (COMMANDS.format("Brownie", "1 0.5 1"), "each time interval must be 1"),
        (COMMANDS.format("Brownie", "1 1 1").partition("001100")[0], "expects 7 histories, but 5 follow"),
    ],
)
def test_a_command_file_of_other_data_is_refused(saved, content, message):
    with pytest.raises(InputError, match=message):
        read_matrix(saved(content, "a.inp"))


def test_a_command_file_names_its_groups(saved):
    text = "proc chmatrix groups=2 etype=Brownie; glabel(1)=sexF; glabel(2)=sexM; 1000 7 0; 1100 2 3; proc stop;"
    releases, _ = read_matrix(saved(text, "a.inp"))
    assert releases.frame.groupby("group").released.sum().to_dict() == {"sexF": 9, "sexM": 3}
