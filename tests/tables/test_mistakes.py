"""Headers, tables and files that are not quite what was asked for."""

import datetime

import pandas as pd
import pytest

import tagback
from tagback import InputError
from tagback.auxiliary.shedding.over_time import RECAPTURES
from tagback.study.schemas import SCHEMAS
from tagback.tables import read_matrix, read_table, read_toml

RETURNS = "release_year,release_age,year,returned\n2001,2,2001,5\n"


@pytest.mark.parametrize(
    ("header", "name"),
    [("Reward ($)", "reward"), ("Reward....", "reward"), ("£ reward", "reward"), ("Effort (days)", "effort (days)")],
)
def test_symbols_around_a_header_do_not_count(header, name, saved):
    assert name in read_table(saved(f"year,released,{header}\n2001,10,5\n"), SCHEMAS["releases"]).frame


def test_gear_is_the_fishery_only_where_nothing_else_is(saved):
    def read(further_headers, further_cells, settings="", **options):
        text = f"release_year,year,returned,{further_headers}\n2001,2001,5,{further_cells}\n"
        return read_table(saved(text) + settings, SCHEMAS["returns"], **options).frame.iloc[0, 3:].to_dict()

    assert read("Gear", "net") == {"fishery": "net"}
    assert read("Gear,Fleet", "net,north") == {"gear": "net", "fishery": "north"}
    assert read("Gear", "net", groups=["gear"]) == read("Gear", "net", "#columns.gear=gear") == {"gear": "net"}
    assert "gear" in read_table(saved("year,released,gear\n2001,10,net\n"), SCHEMAS["releases"]).frame


def test_a_table_of_returns_is_recognised_and_no_known_column_is_suggested(saved):
    for read in (read_matrix, lambda path: read_table(path, SCHEMAS["releases"])):
        with pytest.raises(InputError, match="looks like a table of returns") as caught:
            read(saved(RETURNS))
        assert "released=release" not in str(caught.value)
    with pytest.raises(InputError, match=r"columns\.released=Relased"):
        read_table(saved("year,release_age,Relased\n2001,2,5\n"), SCHEMAS["releases"])


def test_a_named_series_is_a_table():
    frame = pd.DataFrame({"release_year": 2001, "year": [2001, 2001, 2002], "returned": [1, 2, 4]})
    sums = frame.groupby(["release_year", "year"]).returned.sum()
    assert read_table(sums, SCHEMAS["returns"]).frame.to_numpy().tolist() == [[2001, 2001, 3], [2001, 2002, 4]]
    with pytest.raises(InputError, match="needs the name"):
        read_table(sums.rename(None), SCHEMAS["returns"])


@pytest.mark.parametrize("kind", ["timedelta64[s]", object])
def test_days_at_liberty_may_be_durations(kind):
    days = [0, 0.25, 1, 400.5]
    spans = pd.Series([datetime.timedelta(number) for number in days], dtype=kind)
    table = read_table(pd.DataFrame({"days_at_liberty": spans, "tags_present": 1}), RECAPTURES)
    assert table.frame.days_at_liberty.tolist() == days


def test_a_file_of_another_kind_is_named_as_such(saved, tmp_path):
    result = saved('{"format": 1, "estimates": {}}', "result.json")
    study = saved("format = 1\n", "study.toml")
    saved(RETURNS, "returns.csv")
    for read, path, words in [
        (read_matrix, result, "is a saved result, not a table"),
        (lambda path: read_table(path, SCHEMAS["returns"]), study, "is a study or design file, not a table"),
        (lambda path: read_toml(path, 1), tmp_path / "returns.csv", "is a table, not a study or design file"),
        (tagback.read_design, result, "is a saved result, not a study or design file"),
        (tagback.load_result, study, "is a study or design file, not a result of tagback fit. Give the folder"),
        (tagback.load_design_result, result, "is a result of tagback fit, not of tagback design"),
        (tagback.load_design_result, tmp_path, "holds no design.json"),
    ]:
        with pytest.raises(InputError, match=words):
            read(path)
