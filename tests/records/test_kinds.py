"""Every row is an event of some kind, and only the tagged and the returned are counted."""

import numpy as np
import pandas as pd
import pytest
from support.records import account, caught, joined, rows, table, tagged, warnings
from support.studies import row

import tagback
from tagback import InputError, tabulate


def one_table(releases, recaptures, word="tagged"):
    return pd.concat([releases.assign(event=word), recaptures], ignore_index=True)


@pytest.mark.parametrize("blank", ["", "none", "NO TAG", "-99", "0"])
@pytest.mark.parametrize("is_joined", [False, True])
def test_fish_that_were_measured_and_not_tagged_are_no_releases(blank, is_joined):
    fish = tagged(length=[300, 400]).astype({"tag": str})
    fish.loc[40:, "tag"] = blank
    returns = caught(10).astype({"tag": str})
    tabulation = tabulate(*([joined(fish, returns)] if is_joined else [fish, returns]))
    assert account(tabulation, "release") == {"read": 100, "used": 40, "not tagged": 60}
    assert tabulation.set_aside.empty and not warnings(tabulation)


def test_a_joined_table_whose_numbers_were_noted_only_on_return_keeps_its_releases():
    records = joined(tagged(), caught())
    records["tag"] = records.tag.where(records.recapture_date.notna())
    assert account(tabulate(records), "release") == {"read": 100, "used": 100}


def test_a_sample_counts_only_its_tagged_fish():
    sample = caught(100, length=[400]).astype({"tag": str})
    sample.loc[8:, "tag"] = ""
    tabulation = tabulate(tagged(200), sample)
    assert account(tabulation, "recapture") == {"read": 100, "used": 8, "not tagged": 92}
    assert "allow_for_set_aside" not in "".join(tabulation.notes)
    study = tagback.Study(records=tabulation, model={"reporting": 1, "M": 0.2, "allow_for_set_aside": True})
    F, years = row(tagback.fit(study), "F").estimate, 1 - 14 / 365
    assert F / (F + 0.2) * -np.expm1(-(F + 0.2) * years) == pytest.approx(8 / 200, rel=1e-3)


def test_lines_of_a_form_that_were_never_filled_in_draw_no_warning():
    form = pd.concat([tagged(30, length=[410], lake=["Pine"]), pd.DataFrame({"lake": ["Pine"] * 50})])
    tabulation = tabulate(form, caught(12))
    assert account(tabulation, "release") == {"read": 80, "used": 30, "empty line": 50} and not warnings(tabulation)


@pytest.mark.parametrize(
    "marks",
    [
        {"event": ["tagged", "recapture"]},
        {"Status": ["New", "Recap"]},
        {"Recapture?": ["N", "Y"]},
        {"new_tag": [1, 0]},
        {"tagged": [False, True]},
    ],
)
def test_the_crews_recaptures_in_a_log_are_no_new_fish(marks):
    [(header, (first, again))] = marks.items()
    log = pd.concat([tagged().assign(**{header: first}), tagged(50).assign(date="2023-01-20", **{header: again})])
    tabulation = tabulate(log, caught(30))
    assert account(tabulation, "release") == {"read": 150, "used": 100, "recaptured by the crew": 50}
    assert rows(tabulation.returns) == [[2023, 2023, 30]] and not warnings(tabulation)


def test_tags_that_are_merely_repeated_are_asked_about_unless_they_had_come_back():
    log = pd.concat([tagged(), tagged(50).assign(date="2023-01-20")])
    assert account(asked := tabulate(log, caught()), "release")["used"] == 100 and len(warnings(asked)) == 1
    for answer, released in [("recaptures", 100), ("releases", 150)]:
        tabulation = tabulate(log, caught(), repeated_tags=answer)
        assert account(tabulation, "release")["used"] == released and not warnings(tabulation)
    used_again = tabulate(pd.concat([tagged(), tagged(40).assign(date="2023-09-01")]), caught())
    assert account(used_again, "release")["used"] == 140 and not warnings(used_again)
    with pytest.raises(InputError, match="repeated_tags: would have no effect"):
        tabulate(tagged(), caught(), repeated_tags="releases")


@pytest.mark.parametrize("header", ["event", "Type", "fate", "fishery"])
@pytest.mark.parametrize(("word", "kind"), [("detection", "detected"), ("Found dead", "found dead")])
def test_other_encounters_are_no_catches_whatever_role_their_column_has(header, word, kind):
    tabulation = tabulate(tagged(), caught(**{header: [word, word, word, "harvest"]}))
    assert account(tabulation, "recapture") == {"read": 40, "used": 10, kind: 30} and not warnings(tabulation)


def test_a_fish_that_was_met_alive_can_still_be_returned():
    events = pd.concat([caught(event=["detection"]), caught(10, event=["harvest"]).assign(date="2024-03-01")])
    assert rows(tabulate(tagged(), events).returns) == [[2023, 2024, 10]]


def test_dead_is_a_harvest_only_where_no_other_word_is():
    beside = tabulate(tagged(), caught(fate=["harvested", "dead"]))
    assert account(beside, "recapture") == {"read": 40, "used": 20, "found dead": 20} and len(warnings(beside)) == 1
    alone = tabulate(tagged(), caught(fate=["released", "dead"]))
    assert rows(alone.returns) == [[2023, 2023, "kept", 20], [2023, 2023, "released", 20]]


def test_a_row_of_unknown_kind_is_neither_a_release_nor_a_return():
    log = tagged(event=["tagged"] * 9 + ["XQ"])
    tabulation = tabulate(log, caught(8, event=["harvest", "ZZ"]))
    assert account(tabulation, "release") == {"read": 100, "used": 90, "kind not known": 10}
    assert account(tabulation, "recapture") == {"read": 8, "used": 4, "kind not known": 4}
    assert len(warnings(tabulation)) == 2
    assert not warnings(tabulate(log, caught(8), drop={"event": "XQ"}))


def test_one_stray_cell_does_not_hide_the_fates():
    fates = np.array(["kept"] * 8 + ["released with tag on"] * 32, object)
    fates[5] = "see note"
    records = joined(tagged(), caught(**{"Recap kept or released": fates}))
    records.loc[20, "recapture_date"] = None
    tabulation = tabulate(records)
    assert rows(tabulation.returns) == [[2023, 2023, "kept", 7], [2023, 2023, "released", 31]]
    assert account(tabulation, "recapture") == {"read": 40, "used": 38, "no date": 1, "kind not known": 1}


@pytest.mark.parametrize(
    "innocent",
    [
        {"Length Type": ["Measured", "Estimated"]},
        {"Fin Clip": ["marked", "unmarked"]},
        {"Comment": ["tag found while cleaning", "", "nice fish"]},
        {"River": ["Dead", "Carp", "Huron"]},
        {"Bait": ["live", "dead", "artificial"]},
        {"Source": ["creel survey", "phone"]},
        {"Tag type": ["telemetry", "dart"]},
    ],
)
def test_words_about_other_things_lose_no_row_and_draw_no_warning(innocent):
    tabulation = tabulate(tagged(**innocent), caught(**innocent))
    assert set(tabulation.account.outcome) == {"read", "used"} and not warnings(tabulation)


@pytest.mark.parametrize(
    ("header", "word", "kind"),
    [
        ("Gear", "Boat electrofishing", "recaptured by the crew"),
        ("Recaptured by", "DNR crew", "recaptured by the crew"),
        ("Method", "PIT antenna", "detected"),
    ],
)
def test_a_method_that_is_no_fishers_is_asked_about(header, word, kind):
    tabulation = tabulate(tagged(), caught(**{header: [word, "angling"]}))
    assert account(tabulation, "recapture") == {"read": 40, "used": 20, kind: 20} and len(warnings(tabulation)) == 1
    assert "count as fishers' catches" in warnings(tabulate(tagged(), caught(**{header: [word]})))[0]


def test_a_code_on_the_repeated_tags_also_marks_fish_of_an_earlier_study():
    again = tagged(60).assign(date="2023-09-01", code="R", tag=[*range(1, 41), *range(901, 921)])
    tabulation = tabulate(pd.concat([tagged(code=["N"]), again]), caught(fate=["released"]))
    assert account(tabulation, "release") == {"read": 160, "used": 100, "recaptured by the crew": 60}


@pytest.mark.parametrize(
    ("status", "returns"), [("Released", [[40]]), ("Alive", [[40]]), ("Harvested", [["kept", 40]])]
)
def test_a_joined_table_whose_disposition_is_that_at_tagging(status, returns):
    records = joined(tagged(), caught(Disposition=[status])).fillna(
        {"Disposition": status.replace("Harvested", "Released")}
    )
    tabulation = tabulate(records)
    assert account(tabulation, "recapture") == {"read": 40, "used": 40} and not warnings(tabulation)
    assert rows(tabulation.returns) == [[2023, 2023, *it] for it in returns]


@pytest.mark.parametrize(("header", "alive", "dead"), [("condition", "good", "dead"), ("Alive", "Y", "N")])
def test_fish_that_died_at_tagging_are_no_releases(header, alive, dead):
    fish = tagged(**{header: [alive] * 90 + [dead] * 10})
    died_later = tabulate(fish, caught(), events={header: {dead: "tagged"}})
    assert account(died_later, "release") == {"read": 100, "used": 100} and not warnings(died_later)
    tabulation = tabulate(fish, caught())
    assert account(tabulation, "release") == {"read": 100, "used": 90, "found dead": 10}


@pytest.mark.parametrize(
    ("first", "later", "expected"),
    [
        ("tagged", {"event": ["harvested", "released"]}, [["kept", 20], ["released", 20]]),
        ("Release", {"event": ["Recapture"]}, [[40]]),
        ("Release", {"event": ["Catch and release", "Harvest"]}, [["kept", 20], ["released", 20]]),
        ("Release", {"event": ["Recapture"], "Released": ["Y", "N"]}, [["kept", 20], ["released", 20]]),
        ("Release", {"event": ["Recapture"], "Tag status": ["Returned"]}, [[40]]),
        ("M", {"event": ["R"]}, None),
        ("mark", {"event": ["recapture"], "Kept?": ["Y", "N"]}, [["kept", 20], ["released", 20]]),
        (
            "tagging",
            {"event": ["angler recapture"], "fate": ["kept", "", "released", "UNK"]},
            [["kept", 10], ["released", 10], ["unknown", 20]],
        ),
    ],
)
def test_one_table_with_a_row_for_each_event(first, later, expected):
    records = one_table(tagged(), caught(**later), first)
    if expected is None:
        with pytest.raises(InputError, match="say which are the recaptures"):
            tabulate(records)
        tabulation, expected = tabulate(records, events={"event": {"M": "tagged", "R": "returned"}}), [[40]]
    else:
        tabulation = tabulate(records)
    assert rows(tabulation.returns) == [[2023, 2023, *it] for it in expected]
    assert rows(tabulation.releases) == [[2023, 100]] and not warnings(tabulation)


@pytest.mark.parametrize(("header", "when"), [("Date tagged", "2023-01-15"), ("Tag year", 2023)])
def test_each_event_has_its_own_date_though_its_row_repeats_that_of_tagging(header, when):
    records = one_table(tagged(), caught(event=["recapture"]).assign(date="2024-06-20")).assign(**{header: when})
    assert rows(tabulate(records.rename(columns={"date": "Event date"})).returns) == [[2023, 2024, 40]]


def test_counted_releases_are_grouped_by_their_own_site():
    releases = table("date,site,released; 2023-01-15,North,50; 2023-01-15,South,50")
    returns = caught(release_date=["2023-01-15"], release_site=["North"] * 3 + ["South"], site=["South"])
    assert rows(tabulate(releases, returns, by="site").returns) == [
        [2023, "North", 2023, 30],
        [2023, "South", 2023, 10],
    ]


def test_unused_columns_that_hold_further_returns_or_show_a_fish_twice_draw_a_warning():
    records = joined(tagged(), caught()).assign(harvest_date=[""] * 90 + ["2023-08-01"] * 10)
    assert "has dates for 10 fish" in warnings(tabulate(records))[0]
    assert "50 releases repeat a fish" in warnings(tabulate(tagged(fish_id=range(50)), caught()))[0]


def test_filters_in_a_table_of_events():
    records = one_table(tagged(sex=["F", "M"]), caught(event=["harvested", "detected"], gear=["net"] * 2 + ["rod"] * 2))
    assert rows(tabulate(records, keep={"sex": "F"}).releases) == [[2023, 50]]
    assert rows(tabulate(records, keep={"gear": "net"}).returns) == [[2023, 2023, 10]]
    assert account(tabulate(records, drop={"event": "detected"}), "recapture")["filtered out: event"] == 20


def test_returns_in_a_log_that_the_second_table_lacks_are_asked_about():
    log = one_table(tagged(), caught(event=["harvested"]))
    assert not warnings(tabulate(log, caught()))
    assert "10 rows among the releases tell of returns" in warnings(tabulate(log, caught(30)))[0]


@pytest.mark.parametrize(
    "headers",
    [
        "Recapture date 1,Fate 1,Recapture date 2,Fate 2",
        "Recapture date,Fate,2nd Recapture,2nd fate",
        "recap_date,fate,recap_date.1,fate.1",
        "1st recapture date,1st fate,2nd recapture date,2nd fate",
    ],
)
def test_several_recaptures_in_one_row(headers):
    records = table(
        f"tag,date tagged,{headers}; 1,2020-04-01,2020-06-01,released,2021-06-01,kept; 2,2020-04-01,44378,Kept.,,;"
        "3,2020-04-01,,,,; 4,2020-04-01,,,2022-05-01,kept"
    )
    tabulation = tabulate(records)
    assert rows(tabulation.releases) == [[2020, 4]]
    assert rows(tabulation.returns) == [[2020, 2020, "released", 1], [2020, 2021, "kept", 1], [2020, 2022, "kept", 1]]
    assert tabulation.set_aside[["row", "reason"]].to_numpy().tolist() == [[1, "repeat report"]]


def test_each_recapture_may_have_a_second_date():
    headers = "tag,date tagged,date reported 1,recapture date 1,date reported 2,recapture date 2"
    tabulation = tabulate(
        table(f"{headers}; 1,2020-04-01,2021-02-01,2020-06-01,2022-02-01,2021-06-01; 2,2020-04-01,,,,")
    )
    assert rows(tabulation.returns) == [[2020, 2020, 1]] and account(tabulation, "recapture")["repeat report"] == 1


def test_a_lone_fate_is_that_of_the_last_recapture():
    records = table(
        "tag,date tagged,recap date 1,recap date 2,fate; 1,2020-04-01,2020-06-01,2021-06-01,kept; 2,2020-04-01,,,"
    )
    assert rows(tabulate(records).returns) == [[2020, 2020, "released", 1]]


def test_recaptures_on_rows_of_their_own_in_a_joined_table():
    stacked = [tagged().rename(columns={"date": "release_date"}), caught().rename(columns={"date": "recapture_date"})]
    tabulation = tabulate(pd.concat(stacked))
    assert rows(tabulation.releases) == [[2023, 100]] and rows(tabulation.returns) == [[2023, 2023, 40]]


def test_rewards_by_ranges_of_tag_numbers():
    ranges = table("From,To,Reward; W001,W030,$100; W31,W90,$5")
    fish, returns = (it.assign(tag=it.tag.map("W{:03}".format)) for it in (tagged(), caught()))
    tabulation = tabulate(fish, returns, tag_ranges=ranges, by="reward")
    assert [it[-1] for it in rows(tabulation.releases)] == [30, 60]
    assert account(tabulation, "release")["no reward"] == 10
    assert rows(tabulate(fish, returns, tag_ranges=ranges, keep={"reward": 100}).returns) == [[2023, 2023, 30]]
    with pytest.raises(InputError, match="tag_ranges: would have no effect"):
        tabulate(fish, returns, tag_ranges=ranges)
    with pytest.raises(InputError, match=r"row 2.*overlaps that of row 1"):
        tabulate(fish, returns, tag_ranges=table("first,last,reward; W1,W30,100; W30,W90,5"), by="reward")


def test_a_second_tag_that_was_not_read_was_not_shed():
    fish = tagged(40).assign(tag2=lambda it: it.tag + 500)
    returns = caught(20).assign(tag2=[*range(501, 515), *["UNK"] * 4, "", ""])
    assert tabulate(fish, returns).double_tags[["only_a", "only_b", "both"]].sum().tolist() == [2, 0, 18]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"gear": {"net": "crew"}}, "there is no such column"),
        ({"how": {"seine": "crew"}}, "no cell holds 'seine'"),
        ({"how": {"net": "staff"}}, "unknown kind 'staff'"),
        ({"how": "crew"}, "must name a column and its labels"),
        ({"how": {"net": "tagged"}}, "among the recaptures"),
    ],
)
def test_answers_that_cannot_be_used_are_refused(events, message):
    with pytest.raises(InputError, match=message):
        tabulate(tagged(), caught(how=["net", "rod"]), events=events)


def test_a_date_in_the_future_is_a_fault_with_its_row():
    year = pd.Timestamp.today().year
    fish, returns = tagged().assign(date=f"{year - 1}-01-15"), caught().assign(date=f"{year - 1}-06-20")
    returns.loc[6, "date"] = f"{year + 9}-06-20"
    for options in ({}, {"last_year": year - 1}, {"max_days": 365}):
        set_aside = tabulate(fish, returns, **options).set_aside
        assert set_aside[["row", "reason"]].to_numpy().tolist() == [[7, "future date"]]
    assert tabulate(fish, returns, last_year=year + 9).set_aside.empty


def test_the_flounder_survey_gives_its_owners_counts_and_a_fit(reference):
    file = reference / "flounder_records/fish.csv"
    tabulation, owners = tabulate(file), pd.read_csv(file)
    releases, recaptures = account(tabulation, "release"), account(tabulation, "recapture")
    assert (releases["used"], releases["not tagged"], recaptures["recaptured by the crew"]) == (2404, 3434, 78)
    # One recapture stands both in its fish's row, without a date, and in a row of its own.
    assert recaptures["read"] == 286 + (owners.Tag_Recapture_Date_1.notna() & ~owners.Recaptured_YN).sum()
    # The same fit from counts that are made by the owners' flags.
    fish = owners[owners.Tagged_YN].rename(columns={"Haul_Year_Winter": "release_year"})
    by_fishers = fish[~fish.Tag_Recapture_Method_1.isin(["DEM Fyke Net", "Dead", "Beach - Just Tag"])]
    years = pd.to_datetime(by_fishers.Tag_Recapture_Date_1).dt.year.dropna().astype(int).rename("year")
    counted = {
        "releases": fish.groupby(fish.release_year.rename("year")).size().rename("released"),
        "returns": by_fishers.loc[years.index].groupby(["release_year", years]).size().rename("returned"),
    }
    model = {"F": "constant", "reporting": 1}
    own, expected = (tagback.fit(tagback.Study(**data, model=model)) for data in ({"records": tabulation}, counted))
    assert row(own, "F").estimate == pytest.approx(row(expected, "F").estimate, rel=1e-6)
