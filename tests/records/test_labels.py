"""One label, however it is written, in filters, groups, areas and fixed values alike."""

import pandas as pd
import pytest
from support.records import account, caught, rows, table, tagged, warnings
from support.studies import row

import tagback
from tagback import InputError, tabulate
from tagback.tables.labels import label_key


@pytest.mark.parametrize(
    ("column", "spellings"),
    [
        ("reward", [5, "5", "$5", "$5.00", "5 USD", "5,00 €", "05"]),
        ("reward", [1000, "$1,000", "€1.000", "1 000 kr"]),
        ("site", ["S01", "s1"]),
        ("length", [250, "250 mm", "250mm"]),
        ("month", [5, "May", "05"]),
        ("quarter", [1, "Q1", "1st quarter"]),
    ],
)
def test_spellings_of_one_label(column, spellings):
    assert len({label_key(it, column) for it in spellings}) == 1


@pytest.mark.parametrize(
    "pair", [("5", "50"), ("5k", "5"), ("3M", "3"), ("May", "5"), ("1.000", "1000"), ("IVa", "IVb"), ("1.1", "1.10")]
)
def test_labels_that_only_look_alike(pair):
    assert label_key(pair[0], "site") != label_key(pair[1], "site")


def test_a_reward_is_one_in_filters_groups_and_fixed_values():
    fish = tagged(reward=["$5", 5, "$100.00", 100, "5 USD", 5, 100, 100])
    assert rows(tabulate(fish, caught(), drop={"reward": 5}).releases) == [[2023, 50]]
    tabulation = tabulate(fish, caught(), by="reward")
    assert sorted(rows(tabulation.releases)) == [[2023, "100", 50], [2023, "5", 50]] and not warnings(tabulation)
    reporting = {"formula": "constant", "fixed": [{"reward": "$100", "value": 0.8}]}
    result = tagback.fit(tagback.Study(records=tabulation, model={"M": 0.2, "reporting": reporting}))
    assert result.estimates.query("parameter == 'reporting'").estimate.tolist() == pytest.approx([0.8, 0.8], abs=1e-4)


def test_leading_zeros_make_no_new_area_but_do_tell_tags_apart():
    tabulation = tabulate(tagged(zone=["01", "02"]), caught(zone=[1, 2]), area_column="zone")
    assert set(tabulation.returns.area) == set(tabulation.releases.area) and tabulation.releases.area.nunique() == 2
    fish = table("tag,date; 7,2023-01-15; 007,2023-01-15")
    assert account(tabulate(fish, table("tag,date; 7,2023-06-01"), drop={"tag": "007"}), "release")["used"] == 1


@pytest.mark.parametrize("code", [0, -99, 9999, -1, 999.9])
def test_codes_are_no_lengths(code):
    fish = tagged(length=[310, 420, 330, code])
    for options in ({"classes": {"length": 100}}, {"keep": {"length": {"max": 10_000}}}):
        assert account(tabulate(fish, caught(), **options), "release")["no usable length"] == 25


def test_a_length_with_its_unit_is_read_or_set_aside():
    fish = tagged(**{"Length (mm)": [450, "250 mm", "25 cm", "about 250", ""]})
    outcomes = account(tabulate(fish, caught(), drop={"length": {"max": 299}}), "release")
    assert outcomes == {"read": 100, "used": 40, "filtered out: length": 20, "no usable length": 40}
    with pytest.raises(InputError, match="differ in their units"):
        tabulate(tagged(mesh=["5 mm", "5 cm"]), caught(), keep={"mesh": "5 mm"})


def test_only_near_spellings_draw_a_warning():
    assert (
        "'Ontaro' is nearly 'Ontario'"
        in warnings(tabulate(tagged(lake=["Ontario"] * 19 + ["Ontaro"]), caught(), by="lake"))[0]
    )
    assert not warnings(tabulate(tagged(lake=["Basin A"] * 17 + ["Basin B", "North", "South"]), caught(), by="lake"))


def test_quarters_by_name_in_tables_and_fixed_values():
    def fitted(first, second):
        releases = pd.DataFrame({"year": 2020, "quarter": [first], "released": 100})
        returns = pd.DataFrame({"release_year": 2020, "year": 2020, "quarter": [second], "returned": 5})
        F = {"formula": "period", "fixed": [{"period": first, "value": 0}]}
        model = {"F": F, "M": 0.2, "reporting": 0.8}
        return row(
            tagback.fit(tagback.Study(periods=4, releases=releases, returns=returns, model=model)), "F", period=2
        )

    assert fitted("Q1", "Q2").estimate == pytest.approx(fitted(1, 2).estimate)
