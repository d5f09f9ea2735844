"""From the records of programmes simulated fish by fish to the verdict: one fault at a time, and its remedy."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from support.advice import pasted
from support.studies import checks, row, rows
from support.trials import paperwork
from support.trials.analyst import Choices
from support.trials.judge import NEW_CHECKS, Trial
from support.trials.programme import Programme

import tagback

SUMMER = {"anglers": [0] * 5 + [1 / 3] * 3 + [0] * 4}
WINTER = {"anglers": [0.5] * 2 + [0] * 10}
LEFT_ON = Programme(catch_release=1.5, hooking=0.05, tag_removal=0, reporting=0.5)
TWO_AREAS = {"by_area": {"bay": 1.0, "reef": 1.0}, "movement": 0.5}


def trial(programme, fish=8000, choices=None, **believed):
    return Trial.of(programme, replace(programme, **believed), choices or Choices(), fish, np.random.default_rng(1))


def fit(study, records=None, data=None, **model):
    records = study["records"] | (records or {})
    return tagback.fit(tagback.Study(records=records, **study["data"] | (data or {}), model=study["model"] | model))


def finding(result, check):
    return next(result.findings[result.findings.check == check].itertuples())


def assert_right(it):
    assert len(it.estimates) and it.too_far_off().empty
    assert not set(it.faults.check) & set(NEW_CHECKS)


@pytest.mark.parametrize(
    ("programme", "believed", "check"),
    [
        (LEFT_ON, {"tag_removal": 1}, "repeat_reports"),
        (Programme(release_years=1, years=1, seasons=SUMMER), {"seasons": {}}, "season"),
        (Programme(tagging=(280, 60), mixing=(180, 3.0)), {"mixing": None}, "slow_mixing"),
        (Programme(stops_early=200), {"stops_early": 0}, "records"),
        (Programme(double_tags=0.5, shedding=0.3), {"shedding": 0}, "tag_loss"),
        (Programme(damage={"no date": (0.2, "release")}), {"damage": {}}, "set_aside"),
    ],
)
def test_a_fault_is_named_and_its_line_to_paste_leads_to_the_truth(programme, believed, check):
    wrong = trial(programme, **believed)
    assert len(wrong.too_far_off()) and check in set(wrong.faults.check)
    assert_right(wrong.with_advice_followed())


def test_the_advice_on_an_odd_year_covers_released_fish_too():
    wrong = trial(Programme(catch_release=1, by_year=[0.5, 1.5, 1, 0.6, 1.4]), by_year=None)
    assert 'F = "year" and F_catch_release = "year"' in finding(wrong.result, "odd_year").next_step
    assert_right(wrong.with_advice_followed())


@pytest.mark.parametrize(
    ("programme", "choices"),
    [
        pytest.param(Programme(growth=(800, 0.25), selectivity=(450, 550), seasons=WINTER), {}, id="growth, timing"),
        pytest.param(Programme(growth=(800, 0.25), size_limit=(450, 0.1)), {}, id="size limit"),
        pytest.param(Programme(seasons=SUMMER, tagging=(0, 365)), {"periods": 4, "max_days": 730}, id="max_days"),
        pytest.param(Programme(**TWO_AREAS), {"min_days": 90}, id="min_days, areas"),
        pytest.param(Programme(young=0.5, has_catch=True), {}, id="plus group"),
        pytest.param(
            Programme(catch_release=1, damage={"no fate": (0.3, None)}, years=7),
            {"drops_last_year": True},
            id="set aside after the last year",
        ),
        pytest.param(
            Programme(F={"anglers": 0.3, "nets": 0.2}, damage={"no area": (0.2, "fishery")}, **TWO_AREAS),
            {},
            id="set aside in one fishery",
        ),
        pytest.param(
            Programme(F={"anglers": 0.3, "nets": 0.2}, damage={"no date": (0.3, "fishery"), "no fishery": (0.4, None)}),
            {},
            id="two faults in one record",
        ),
    ],
)
def test_where_the_records_allow_the_right_answer_it_is_given_unasked(programme, choices):
    assert_right(trial(programme, 30_000, Choices(**choices)))


def test_tags_left_on_are_a_problem_that_check_sees_too():
    wrong = trial(LEFT_ON, tag_removal=1)
    found = finding(wrong.result, "repeat_reports")
    assert (found.severity, pasted(found.next_step)) == ("problem", {"tag_removal": 0})
    assert re.search(r"Flagged: [^.]*the single recaptures", " ".join(wrong.result.summary().split()))
    study = tagback.Study(records=wrong.study["records"], model=wrong.study["model"])
    assert "repeat_reports" in checks(tagback.check(study))


def test_recaptures_that_give_only_the_year_show_tags_left_on_too():
    tagged, caught = paperwork.records(LEFT_ON, 2000, np.random.default_rng(1))
    records = {"records": tagged, "recaptures": caught.assign(year=caught.date.str[:4]).drop(columns="date")}
    result = tagback.fit(tagback.Study(records=records, model={"reporting": 0.5}))
    assert pasted(finding(result, "repeat_reports").next_step) == {"tag_removal": 0}


def test_the_catch_of_a_last_year_that_is_cut_short_is_explained():
    it = trial(Programme(young=0.5, has_catch=True, stops_early=200), 2000, Choices(periods=4))
    assert it.result.findings.message.str.contains("catch is taken to be that up to the end of period 2 of 2014").any()


def test_tags_that_are_said_to_be_left_on_are_never_seen_again():
    found = finding(trial(replace(LEFT_ON, tag_removal=1), tag_removal=0).result, "repeat_reports")
    assert found.severity == "warning" and pasted(found.next_step) == {"tag_removal": 1}


def test_harvested_fish_that_are_seen_again_were_not_harvested():
    tagged, caught = paperwork.records(LEFT_ON, 2000, np.random.default_rng(1))
    study = tagback.Study(records={"records": tagged, "recaptures": caught.drop(columns="fate")})
    assert "column fate" in finding(tagback.check(study), "repeat_reports").next_step


def test_a_year_of_mixing_that_lasts_weeks_is_said_to():
    it = trial(Programme(tagging=(305, 30)), 2000)
    found = finding(fit(it.study, mixing=1, F_new="constant"), "mixing")
    assert found.severity == "warning" and "lasted 46 days" in found.message  # from the middle of November
    assert pasted(found.next_step) == {"mixing": {"days": 180}}


def test_released_fish_that_have_yet_to_mix_get_their_own_rate():
    it = trial(Programme(tagging=(0, 1), catch_release=1, mixing=(365, 2.0)), mixing=None)
    advice = pasted(finding(fit(it.study, mixing=1, F_new="constant"), "non_mixing").next_step)
    assert advice == {"F_catch_release": "new"}
    M = row(fit(it.study, mixing=1, F_new="constant", **advice), "M")
    assert M.estimate == approx(0.2, abs=3 * M.se)


def test_rivals_with_other_days_of_mixing_are_ranked_and_can_be_resampled_and_profiled():
    it = trial(Programme(mixing=(60, 3.0)))
    models = {"none": {}} | {f"{days}": {"mixing": {"days": days}, "F_new": "constant"} for days in (20, 60)}
    study = tagback.Study(records=it.study["records"], model={"F": "constant", "reporting": 0.6}, models=models)
    result = tagback.fit(study, bootstrap=20)
    assert result.models.data_id.nunique() == 1 and result.models.set_index("model").weight["60"] > 0.99
    assert "early_returns" in set(result.fitted.data)
    F_new = row(result, "F_new", model="60")
    profile = tagback.profile(study, "F_new", model="60", values=[F_new.lower, F_new.upper])
    assert profile.total.tolist() == approx([1.92, 1.92], rel=0.1)


def test_only_like_is_averaged():
    programme = Programme(seasons={"anglers": (np.repeat([0.1, 0.4, 0.35, 0.15], 3) / 3).tolist()})
    study = trial(programme, choices=Choices(periods=4)).study
    models = {"free": {"F": "period"}, "known": {"F": "constant", "timing": study["model"]["timing"]}}
    averaged = tagback.fit(tagback.Study(records=study["records"], model={"reporting": 0.6}, models=models)).averaged
    (yearly,) = averaged[averaged.parameter.isin(["F", "F_yearly"])].itertuples()
    assert (yearly.parameter, yearly.estimate) == ("F_yearly", approx(0.3, abs=3 * yearly.se))


def test_the_verdict_covers_a_rival_with_real_weight():
    """The counts hardly tell the two models apart, but the dates do."""
    study = trial(Programme(seasons=SUMMER, release_years=1, years=1), 2000).study
    models = {"known": {"timing": study["model"]["timing"]}, "even": {}}
    result = tagback.fit(tagback.Study(records=study["records"], model={"reporting": 0.6, "M": 0.2}, models=models))
    assert result.models.weight.tolist() == approx([0.5, 0.5])
    of_best = result.findings[result.findings.model == result.models.model[0]].set_index("check").message
    assert "The dates of recapture do not fit" in of_best["rival" if result.models.model[0] == "known" else "season"]


def test_a_plus_group_is_no_cohort():
    it = trial(Programme(young=0.5, has_catch=True))
    oldest = row(it.result, "abundance", cohort=None)
    assert (oldest.year, oldest.age) == (2010, 5) and "plus_group" in checks(it.result)
    assert oldest.estimate == approx(it.numbers[0, 5, 0], abs=3 * oldest.se)
    assert rows(it.result, "abundance").cohort.min() == 2006


def test_a_size_limit_comes_with_what_variation_in_growth_could_do():
    found = finding(trial(Programme(growth=(800, 0.25), size_limit=(450, 0.1))).result, "growth")
    before, after = re.search(r"CV of 25%, .*F \(length 0\) (?:goes )?from (\S+) to ([\d.]+\d)", found.message).groups()
    assert float(after) < float(before)


@pytest.mark.parametrize(
    ("programme", "believed", "words"),
    [
        (Programme(high_rewards=0.4, reporting=0.4), {"high_rewards": 0}, "according to their reward"),
        (Programme(growth=(800, 0.15), size_limit=(450, 0.1)), {"size_limit": None}, "does not use 'length'"),
    ],
)
def test_an_unused_column_that_decides_the_returns_is_named(programme, believed, words):
    assert words in finding(trial(programme, 2000, **believed).result, "records").message


@pytest.mark.parametrize(
    "choices", [Choices(), Choices(periods=4, min_days=30, max_days=500), Choices(periods=12, min_days=7)]
)
def test_a_study_of_the_written_tables_is_that_of_the_records(choices, tmp_path):
    programme = replace(LEFT_ON, stops_early=100, mixing=(90, 2.0), damage={"no date": (0.2, "release")})
    it = trial(programme, 3000, choices)
    tagback.tabulate(**it.study["records"]).save(tmp_path)
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    again = tagback.fit(tagback.Study(**tables, periods=choices.periods, model=it.study["model"]))
    assert again.models.nll.item() == approx(it.result.models.nll.item(), abs=1e-3)
    np.testing.assert_allclose(again.estimates.estimate, it.result.estimates.estimate, rtol=1e-4)
    assert checks(again) - {"data"} == checks(it.result) - {"data"}


def test_returns_that_were_edited_are_not_tested_against_the_old_dates(tmp_path):
    records = paperwork.records(Programme(seasons=SUMMER), 2000, np.random.default_rng(1))
    tagback.tabulate(*records).save(tmp_path)
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    assert "season" in checks(tagback.fit(tagback.Study(**tables, model={"reporting": 0.6})))
    pd.read_csv(tables["returns"]).iloc[:-1].to_csv(tables["returns"], index=False)
    result = tagback.fit(tagback.Study(**tables, model={"reporting": 0.6}))
    assert "season" not in checks(result) and "no longer adds up" in finding(result, "data").message


def test_a_damaged_table_of_dates_is_a_warning(tmp_path):
    tagback.tabulate(*paperwork.records(Programme(), 500, np.random.default_rng(1))).save(tmp_path)
    path = tmp_path / "recapture_dates.csv"
    pd.read_csv(path).assign(release_date="3/24/2011").to_csv(path, index=False)
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    found = finding(tagback.fit(tagback.Study(**tables, model={"reporting": 0.6})), "records")
    assert "recapture_dates.csv, row 2: release_date must be written like 20200630" in found.message


def test_the_starter_study_has_the_season_the_tags_left_on_and_the_last_date(run, tmp_path):
    programme = replace(LEFT_ON, seasons={"anglers": [0] * 3 + [1 / 7] * 7 + [0] * 2}, hooking=0, stops_early=170)
    for name, records in zip("ab", paperwork.records(programme, 10_000, np.random.default_rng(1)), strict=True):
        records.to_csv(tmp_path / f"{name}.csv", index=False)
    assert run("tabulate", tmp_path / "a.csv", tmp_path / "b.csv", "--out", tmp_path / "t").status == 0
    starter = tmp_path / "t" / "study.toml"
    starter.write_text(starter.read_text().replace("\nreporting =", "\n# ") + "reporting = 0.5\n")
    result = tagback.fit(starter)
    assert not set(result.findings.query("severity != 'note'").check) & set(NEW_CHECKS)
    for found, truth in ((row(result, "M"), 0.2), (row(result, "F"), 0.3)):
        assert found.estimate == approx(truth, abs=3 * found.se)
