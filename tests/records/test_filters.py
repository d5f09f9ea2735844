"""Filters, recoding, classes and time at liberty: what they count, and what they do to the estimates."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from support.records import account, caught, joined, rows, simulated, table, tagged, warnings
from support.studies import row

import tagback
from tagback import InputError, tabulate

FISH = tagged(Species=["Pike", "perch"], **{"Length (mm)": [350, 400, 449, 450, None]})
MODEL = {"F": "constant", "M": "constant", "reporting": 1}


@pytest.mark.parametrize("one_table", [True, False])
@pytest.mark.parametrize(
    ("options", "released", "returned"),
    [
        ({"keep": {"species": "pike"}}, 50, 20),
        ({"drop": {"species": ["PIKE"]}}, 50, 20),
        ({"keep": {"length": {"min": 400, "max": 449}}}, 40, 16),
        ({"drop": {"length": {"max": 400}}}, 60, 24),
        ({"keep": {"length": [350, ""], "release_species": "pike"}}, 20, 8),
        ({"keep": {"release_date": {"max": datetime.date(2023, 1, 15)}, "year": 2023}}, 100, 40),
    ],
)
def test_a_filter_on_releases_takes_their_recaptures(one_table, options, released, returned):
    tabulation = tabulate(*([joined(FISH, caught())] if one_table else [FISH, caught()]), **options)
    assert (rows(tabulation.releases), rows(tabulation.returns)) == ([[2023, released]], [[2023, 2023, returned]])
    assert not any("never returned" in it for it in warnings(tabulation))


@pytest.mark.parametrize("one_table", [True, False])
@pytest.mark.parametrize("keep", [{"port": "north"}, {"recapture_date": {"max": "2023-06-30"}}])
def test_a_filter_on_recaptures_leaves_the_releases_and_warns(one_table, keep):
    recaptures = caught(port=["north", "south"], date=["2023-06-20", "2023-12-20"])
    tabulation = tabulate(*([joined(FISH, recaptures)] if one_table else [FISH, recaptures]), keep=keep)
    assert (rows(tabulation.releases), rows(tabulation.returns)) == ([[2023, 100]], [[2023, 2023, 20]])
    found = tagback.check(tagback.Study(records=tabulation)).findings.query("severity == 'warning'")
    assert found.message.str.contains("removes 20 recaptures but not their releases").any()


def test_a_second_report_does_not_replace_a_first_that_is_filtered_out():
    recaptures = table("tag,date,port; 1,2023-02-01,south; 1,2023-03-01,north; 2,2023-03-01,north")
    outcomes = account(tabulate(FISH, recaptures, keep={"port": "north"}), "recapture")
    assert outcomes == {"read": 3, "used": 1, "filtered out: port": 1, "repeat report": 1}


def test_counted_releases_are_filtered_by_what_each_recapture_says():
    releases = table("date,species,length,released; 2023-01-15,pike,420,60; 2023-01-15,perch,210,40")
    recaptures = caught(release_date=["2023-01-15"], species=["pike", "perch"], length=[999])
    assert rows(tabulate(releases, recaptures, keep={"species": "pike"}).returns) == [[2023, 2023, 20]]
    with pytest.raises(InputError, match="needs a column headed 'release_length'"):
        tabulate(releases, recaptures, classes={"length": 100})
    tabulation = tabulate(releases, recaptures.assign(release_length=[420, 210] * 20), classes={"length": 100})
    assert rows(tabulation.returns) == [[2023, 250, 2023, 20], [2023, 450, 2023, 20]]


def test_classes_are_named_by_their_midpoints():
    assert rows(tabulate(FISH, caught(), classes={"length": 50}).releases) == [
        *([2023, 375, 20], [2023, 425, 40], [2023, 475, 20])
    ]
    outcomes = account(tabulate(FISH, caught(), classes={"length": [300, 400, 450]}), "release")
    assert outcomes == {"read": 100, "used": 60, "no usable length": 20, "length outside the classes": 20}
    assert rows(tabulate(tagged(1, kg=[0.3]), caught(0), classes={"kg": 0.1}).releases) == [[2023, 0.35, 1]]


def test_recoding_fills_no_blank_of_a_fish_that_never_came_back():
    records = joined(tagged(), caught(fleet=["trawl", "seine", "rod", None]))
    tabulation = tabulate(records, recode={"fleet": {"rod": "line", "*": "net", "": "line"}})
    assert rows(tabulation.returns) == [[2023, 2023, "line", 20], [2023, 2023, "net", 20]]
    assert tabulation.set_aside.empty


def test_a_plus_group():
    tabulation = tabulate(tagged(age=[2, 3, 4, 9]), caught(), plus_age=3)
    assert rows(tabulation.returns) == [[2023, 2, 2023, 10], [2023, 3, 2023, 30]]
    assert tagback.Study(records=tabulation)._data.span.plus_age == 3


@pytest.mark.parametrize("days", [365, 200])
def test_returns_within_a_time_give_the_closed_form(days):
    """With M known, the share returned within t years is F/Z (1 − exp(−Z t)), on whichever day a fish was tagged."""
    records = simulated(2000, seed=2)
    share = ((records.recapture_date - records.release_date).dt.days <= days).mean()
    result = tagback.fit(tagback.Study(records={"records": records, "max_days": days}, model=MODEL | {"M": 0.3}))
    F, years = row(result, "F").estimate, 1 if days == 365 else days / 365.25
    assert F / (F + 0.3) * -math.expm1(-(F + 0.3) * years) == pytest.approx(share, rel=1e-4)


@pytest.mark.parametrize(
    "options", [{"max_days": 730}, {"max_days": 500, "periods": 4}, {"min_days": 90}, {"min_days": 90, "max_days": 900}]
)
def test_the_simulated_rates_are_found_whatever_the_time_at_liberty(options):
    # Of the fish that are not back after the first days, the share that is still alive.
    alive = math.exp(-0.7 * options.get("min_days", 0) / 365.25)
    model = MODEL | {"tag_survival": alive / (1 - 4 / 7 * (1 - alive))}
    result = tagback.fit(tagback.Study(records={"records": simulated(20_000, seed=3), **options}, model=model))
    for name, truth in {"F": 0.4, "M": 0.3}.items():
        assert abs(row(result, name).estimate - truth) < 3 * row(result, name).se
    assert result.findings.message.str.contains("caught unreported").any() == ("min_days" in options)


def test_a_fish_enters_the_study_after_the_least_time():
    releases = tagged(4, date=["2022-12-20", "2022-12-20", "2022-06-01", "2023-12-30"], age=[2])
    tabulation = tabulate(releases, caught(2, date=["2023-01-18", "2023-01-19"]), min_days=30)
    assert rows(tabulation.releases) == [[2022, 2, 1], [2023, 3, 1]]
    assert rows(tabulation.returns) == [[2023, 3, 2023, 1]]
    assert tabulation.releases.release_time.tolist() == pytest.approx([181 / 365, 18 / 365], abs=1e-6)


def test_tables_with_a_most_time_at_liberty_need_follow(tmp_path):
    tabulate(simulated(500, seed=4), max_days=365).save(tmp_path)
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    for follow, problems in [(None, 1), (1, 0)]:
        found = tagback.check(tagback.Study(**tables, follow=follow, model=MODEL | {"M": 0.3})).findings
        assert len(found.query("check == 'records' and severity == 'problem'")) == problems


def test_fish_that_have_not_had_their_full_time():
    records = simulated(2000, seed=5, end="2014-01-01")
    assert "had not yet been at liberty for 365 days" in warnings(tabulate(records, max_days=365))[0]
    assert not warnings(tabulate(records, max_days=365, keep={"release_date": {"max": "2012-12-31"}}))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"keep": {"specis": "pike"}}, "no such column.*Did you mean 'Species'"),
        ({"keep": {"species": ["pike", "prch"]}}, "no record has 'prch'. Did you mean 'perch'"),
        ({"keep": "length > 400"}, "must name columns"),
        ({"keep": {"length": {"min": 500, "max": 400}}}, "the lower first"),
        ({"keep": {"length": {"min": "big"}}}, "must be a number, or a date"),
        ({"keep": {"length": {"min": 900}}}, "none of the releases.*Widen the filters"),
        ({"keep": {"species": {"min": 1}}}, "holds none"),
        ({"keep": {"date": {"min": 2020}}}, "range of dates"),
        ({"recode": {"species": {"pike": "esox"}}}, "not used"),
        ({"recode": {"species": {"cod": "gadus"}}, "by": "species"}, "no cell holds 'cod'"),
        ({"classes": {"length": [400, math.inf]}}, "finite rising edges"),
        ({"min_days": 30, "max_days": 30}, "above min_days"),
        ({"max_days": 0.5}, "whole number of days"),
        ({"plus_age": 3}, "no ages"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        tabulate(FISH, caught(), **options)


@pytest.mark.parametrize("layout", ["two tables", "joined", "counted"])
@pytest.mark.parametrize("seed", range(5))
def test_every_fish_is_used_or_set_aside_or_filtered_out(layout, seed):
    rng = np.random.default_rng(seed)

    def draw(*values):
        return rng.choice(np.array(values, object), 80)

    fish = pd.DataFrame({"tag": draw(None, *range(1, 300)), "species": draw("pike", "pike", "perch", None)})
    fish["release_date"] = draw(*["2001-03-05", "2001-11-20", "2002-07-01"] * 3, "UNK", "2002-07-99")
    fish["release_length"], fish["release_age"] = draw(310, 420, 480, 700, None), draw(1, 2, 3, 4, 5, "old")
    back = fish.assign(
        recapture_date=draw(*["2001-11-25", "2002-07-03", "2003-02-01", "2004-05-01"] * 2, "UNK", "2003-99-99"),
        fishery=draw("rod", "net", "net", None),
    )[::2]
    if layout == "joined":
        sources, read = [fish.join(back[["recapture_date", "fishery"]])], (80, 40)
    elif layout == "counted":
        counts, reported = rng.integers(5, 50, 80), rng.integers(1, 4, 40)
        sources = [fish.drop(columns="tag").assign(released=counts), back.drop(columns="tag").assign(returned=reported)]
        read = counts.sum(), reported.sum()
    else:
        sources, read = [fish, pd.concat([back, back[:4], back[:3].assign(tag=999)])], (80, 47)
    choices = {
        **{"keep": {"species": "pike"}, "drop": {"fishery": "rod"}, "classes": {"length": [300, 450, 600]}},
        **{"max_days": 500, "min_days": None if layout == "counted" else 10, "plus_age": 3, "last_year": 2003},
        **{"periods": 4, "partial_dates": True},
    }
    tabulation = tabulate(*sources, **{name: it for name, it in choices.items() if rng.random() < 0.5})

    used = tabulation.releases.released.sum(), tabulation.returns.returned.sum()
    listed = tabulation.set_aside
    assert not listed.duplicated(["record", "row"]).any()
    for record, total, counted in zip(("release", "recapture"), read, used, strict=True):
        outcomes, faults = account(tabulation, record), listed[listed.record == record].groupby("reason").fish.sum()
        filtered = {outcome: fish for outcome, fish in outcomes.items() if outcome.startswith("filtered out")}
        assert total == counted + faults.sum() + sum(filtered.values())
        assert outcomes == {"read": total, "used": counted, **faults, **filtered}


def test_a_whole_number_is_one_label_however_it_is_written():
    releases = tabulate(tagged(Reward=["100", "100.0", "100.00", "none"]), caught(), by="reward").releases
    assert releases.groupby("reward").released.sum().to_dict() == {"100": 75, "none": 25}
