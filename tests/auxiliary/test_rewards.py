import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.special import expit

import tagback
from tagback import InputError


def experiment(rewards, released, returned, year=2001, **more):
    releases = pd.DataFrame({"year": year, "reward": rewards, "released": released, **more})
    return releases, releases.drop(columns="released").assign(release_year=releases.year, returned=returned)


def test_two_kinds_of_tag_give_the_ratio_of_return_rates():
    row = tagback.reporting_from_rewards(*experiment([0, 100], [500, 200], [40, 50])).table.iloc[0]
    assert row.estimate == approx(0.08 / 0.25, rel=1e-5)
    assert row.se == approx(0.32 * np.sqrt(1 / 40 - 1 / 500 + 1 / 50 - 1 / 200), rel=1e-4)
    assert "reward" not in row


@pytest.mark.parametrize("column", ["solicited", "observed"])
def test_solicited_returns_follow_equation_6(column):
    releases, returns = experiment([0, 100], [500, 200], [40, 44])
    returns = pd.concat([returns.assign(**{column: False}), returns.assign(returned=[10, 6], **{column: True})])
    row = tagback.reporting_from_rewards(releases, returns).table.iloc[0]
    h, s, r = 40 / 500, 10 / 500, 50 / 200
    slopes = np.array([1, h / (r - s), -h / (r - s)]) / (r - s)
    covariance = np.array([[h - h * h, -h * s, 0], [-h * s, s - s * s, 0], [0, 0, (r - r * r) * 500 / 200]]) / 500
    assert row.estimate == approx(h / (r - s), rel=1e-5)
    assert row.se == approx(np.sqrt(slopes @ covariance @ slopes), rel=1e-4)


def test_sturgeon_matches_glm(reference):
    files = [reference / "sturgeon_rewards" / name for name in ("releases.csv", "returns.csv")]
    result = tagback.reporting_from_rewards(*files, first_year=1998, last_year=2014)
    assert result.table.reward.tolist() == [20, 50]
    assert result.table.estimate.tolist() == approx([0.41288, 0.58160], abs=1e-5)
    # R's confint of that glm, which interpolates its profile.
    assert result.table.lower.tolist() == approx([0.29613, 0.43412], abs=1e-4)
    assert result.table.upper.tolist() == approx([0.56674, 0.77289], abs=1e-4)
    assert "2015, 2016, 2017" in " ".join(result.notes)
    assert tagback.reporting_from_rewards(*files).table.reward.tolist() == [20, 50, 100]
    with pytest.raises(InputError, match="level off"):
        tagback.reporting_from_rewards(*files, asymptote=True)


def test_groups_of_releases_have_their_own_recovery_rates():
    # Most reward tags went where fishing is heavy, so the pooled ratio would be 0.19.
    tables = experiment([0, 50] * 2, [1000, 100, 100, 1000], [50, 10, 20, 400], site=["a", "a", "b", "b"])
    assert tagback.reporting_from_rewards(*tables).table.estimate.tolist() == approx([0.5], rel=1e-5)


def test_rewards_from_the_full_one_up_are_pooled():
    result = tagback.reporting_from_rewards(*experiment([0, 50, 100], 100, [10, 18, 22]), full_reward=50)
    assert result.table.estimate.tolist() == approx([0.5], rel=1e-5)


def test_the_curve_is_recovered_from_expected_returns():
    rewards = np.array([0, 10, 25, 60])
    truth = expit(-0.5 + 0.05 * rewards)
    result = tagback.reporting_from_rewards(*experiment(rewards, 5000, 1000 * truth), asymptote=True)
    assert result.table.estimate.tolist() == approx(truth, abs=1e-4)


@pytest.mark.parametrize(
    ("returned", "estimate", "status"),
    [([0, 20], 0, "at_bound"), ([50, 50], 1, "at_bound"), ([30, 20], 1.5, "above_one")],
)
def test_edges_say_what_to_do(returned, estimate, status):
    row = tagback.reporting_from_rewards(*experiment([0, 100], 50, returned)).table.iloc[0]
    assert (row.estimate, row.status) == (approx(estimate, abs=1e-5), status)
    assert row.se > 0 and 0 <= row.lower <= row.upper <= 1
    assert "A study takes this row as normal" in row.note


def test_a_reward_that_nothing_links_to_the_highest_is_left_out():
    tables = experiment([0, 5, 20, 100], 100, [5, 8, 10, 20], year=[2001, 2001, 2002, 2002])
    result = tagback.reporting_from_rewards(*tables)
    assert result.table.reward.tolist() == [20]
    assert sum("No estimate" in note for note in result.notes) == 2


@pytest.mark.parametrize(
    ("rewards", "returned", "options", "message"),
    [
        ([0, 100], [5, 0], {}, "no tag worth 100"),
        ([0, 100], [0, 0], {}, "no tag worth 100"),
        ([0, 100], [101, 5], {}, "101 tags came back"),
        ([0], [5], {}, "one reward only"),
        ([0, 100], [5, 9], {"full_reward": 500}, "both below 500"),
        ([0, 100], [5, 9], {"first_year": 2005}, "outside the years"),
        ([0, 100], [5, 9], {"asymptote": True}, "three rewards"),
        ([0, 50, 100], [20, 18, 16], {"asymptote": True}, "level off"),
        ([0, 100], [5, 9], {"asymptote": True, "full_reward": 100}, "no effect"),
    ],
)
def test_refusals(rewards, returned, options, message):
    with pytest.raises(InputError, match=message):
        tagback.reporting_from_rewards(*experiment(rewards, 100, returned), **options)


@pytest.mark.parametrize(
    ("labels", "amounts"),
    [
        (["$5", "$100"], [5, 100]),
        (["$5.50", "$1,000"], [5.5, 1000]),
        (["7,50 €", "1.000 €"], [7.5, 1000]),
        (["NZ$ 5", "100"], [5, 100]),
        (["kr 50,-", "500 kr."], [50, 500]),
        (["1 dollar", "100 Dollars"], [1, 100]),
        (["Standard", "USD 100"], [0, 100]),
    ],
)
def test_rewards_may_be_written_as_money(labels, amounts):
    result = tagback.reporting_from_rewards(*experiment(labels, [400, 100], [60, 30]))
    assert result.table.estimate.tolist() == approx([0.15 / 0.3], rel=1e-5)
    assert result.details["rewards"].reward.tolist() == amounts
    assert any("is read as 0" in note for note in result.notes) == (amounts[0] == 0)


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["$5", "€100"], "row 2: reward '€100' is not in the currency of"),
        (["50c", "$10"], "row 1: reward must be an amount"),
        (["$5", "$1k"], "row 2: reward must be an amount"),
        (["$5", "High"], "row 2: reward must be an amount"),
    ],
)
def test_rewards_whose_amounts_cannot_be_compared_are_refused(labels, message):
    with pytest.raises(InputError, match=message):
        tagback.reporting_from_rewards(*experiment(labels, [400, 100], [60, 30]))


def test_returns_may_repeat_the_number_released():
    releases, returns = experiment([0, 0, 100], [300, 200, 200], [25, 15, 50])
    result = tagback.reporting_from_rewards(releases, returns.assign(released=releases.released))
    assert result.table.estimate.tolist() == approx([0.08 / 0.25], rel=1e-5)
    assert any("released" in note for note in result.notes)
