"""Rates that change on a day within a step, against closed forms: mixing, min_days, max_days and the last date."""

import numpy as np
import pytest
from pytest import approx
from support.studies import build, expected, table, yearly

import tagback

F, M, DAY = 0.4, 0.2, 1 / 365.25
KNOWN = {"F": F, "M": M, "reporting": 1}


def caught(years, F=F):
    return F / (F + M) * -np.expm1(-(F + M) * years)


def released_at(time, last=2, **more):
    tables = yearly(1, last=last) | more
    return tables | {"releases": tables["releases"].assign(release_time=time)}


def shares(model, tables):
    return expected(build(model, **tables))["mean"].to_numpy() / 1000


def test_days_of_mixing_run_on_into_the_next_year():
    mixing, first = 180 * DAY, 0.25
    found = shares(KNOWN | {"mixing": {"days": 180}, "F_new": 1.0}, released_at(0.75))
    while_mixing, mixed = caught(mixing, 1.0), np.exp(-1.2 * mixing) * caught(1 + first - mixing)
    assert found == approx([caught(first, 1.0), while_mixing - caught(first, 1.0) + mixed])


def test_each_fish_mixes_from_its_own_date():
    model, times = KNOWN | {"mixing": {"days": 120}, "F_new": 1.5}, np.linspace(0.02, 0.98, 49)
    together = yearly(1, last=2)
    together["releases"] = table("year release_time released", *((1, it, 1000 / 49) for it in times))
    mixing = np.minimum(120 * DAY, 1 - times)
    first_year = caught(mixing, 1.5) + np.exp(-1.7 * mixing) * caught(1 - times - mixing)
    assert shares(model, together)[0] == approx(first_year.mean(), rel=5e-4)


def test_days_of_mixing_may_differ_among_releases():
    model = KNOWN | {"mixing": [{"year": 2, "days": 73}], "F_new": 0}
    cells = expected(build(model, **yearly(2))).set_index(["release_year", "year"])["mean"] / 1000
    assert [cells[1, 1], cells[2, 2]] == approx([caught(1), np.exp(-M * 73 * DAY) * caught(1 - 73 * DAY)])


@pytest.mark.parametrize("periods", [None, 4])
def test_a_study_may_end_on_any_day(periods):
    tables = released_at(0.1, last_year=2, last_time=0.4, periods=periods)
    assert shares(KNOWN, tables) == approx([caught(0.9), caught(1.3) - caught(0.9)])


def test_max_days_ends_each_fish_within_the_calendar():
    tables = released_at(0.5, last=3, max_days=400)
    assert shares(KNOWN, tables)[:2] == approx([caught(0.5), caught(400.5 * DAY) - caught(0.5)])


def test_before_min_days_fish_die_and_those_that_came_back_are_no_releases():
    """A release time is then the time of entry."""
    before = 90 * DAY
    entered = np.exp(-(F + M) * before) / (1 - 0.5 * caught(before))
    found = shares(KNOWN | {"reporting": 0.5}, released_at(0.1, last=1, min_days=90))
    assert found == approx([entered * 0.5 * caught(0.9)])


def test_a_stated_tag_survival_is_the_share_that_is_alive_at_min_days():
    found = shares(KNOWN | {"tag_survival": 0.8}, released_at(0.1, last=1, min_days=90))
    assert found == approx([0.8 * caught(0.9)])


def test_fish_move_before_min_days():
    tables = {
        "releases": table("year area release_time released", (1, "a", 0.5, 1000)),
        "returns": table("release_year release_area year area returned", (1, "a", 1, "b", 0)),
    }
    cells = expected(build(KNOWN | {"movement": 0.7, "tag_survival": 1}, areas=["a", "b"], min_days=90, **tables))
    # The difference between the two areas fades at twice the rate of movement.
    difference = np.exp(-1.4 * 90 * DAY) * F / (F + M + 1.4) * -np.expm1(-(F + M + 1.4) * 0.5)
    assert cells.set_index("area")["mean"]["b"] == approx(1000 * (caught(0.5) - difference) / 2)


@pytest.mark.parametrize(
    ("model", "more", "message"),
    [
        ({"mixing": {"days": 1.5}}, {}, "whole number of days"),
        ({"mixing": {"days": 30, "years": 1}}, {}, r"or of days as in \{ days = 90 \}"),
        ({}, {"last_time": 0.5}, "Give them both"),
        ({}, {"last_year": 2, "last_time": 0.9, "periods": 4, "last_period": 1}, "lies in period 4"),
        ({}, {"min_days": 30, "max_days": 30}, "must be above min_days"),
        ({"type": "brownie"}, {"last_year": 2, "last_time": 0.5}, "Brownie's form counts whole years"),
    ],
)
def test_what_cannot_work_is_refused_by_name(model, more, message):
    with pytest.raises(tagback.InputError, match=message):
        build({"reporting": 1} | model, **yearly(2), **more)
