"""Costs as they are paid."""

import numpy as np
import pandas as pd
import pytest
from design.plans import BINOMIAL, THREE_RELEASES, U, design, instant, sections
from pytest import approx

import tagback

ROWS = [
    {"year": year, "area": area, "reward": reward, "released": fish}
    for year, area, reward, fish in [(1, "a", 0, 300), (1, "a", 100, 50), (1, "b", 0, 200), (2, "b", 100, 40)]
]
AREAS = {
    "programme": {"areas": ["a", "b"], "releases": ROWS, "years": 2, "planted": 30, "coverage": 0.1},
    "truth": {"F": 0.3, "M": 0.2, "reporting": 0.6, "movement": 0.2},
    "model": {"F": "constant", "reporting": "constant", "movement": "constant"},
}


def test_each_price_is_paid_for_what_it_names():
    costs = {
        "releases": [{"reward": 0, "value": 3}, {"reward": 100, "value": 5}],
        "trips": {"by_area": [1000, 4000]},
        "returns": [{"reward": 100, "value": 100}],
        "planted": {"by_year": [10, 20]},
        "coverage": 7,
    }
    result = instant(AREAS, costs=costs)
    back = 0.3 / 0.5 * (1 - np.exp(-0.5 * np.array([2, 1]))) * (0.1 + 0.9 * 0.6)  # in two years, and in one
    rewards = 100 * back @ [50, 40]
    paid = {"releases": 3 * 500 + 5 * 90, "returns": rewards, "trips": 9000, "planted": 900, "coverage": 7 * 10 * 2}
    assert dict(result.costs[["item", "cost"]].to_numpy()) == approx(paid)
    row = result.scenarios.iloc[0]
    assert (row.cost, row.rewards, row.trips) == approx((sum(paid.values()), rewards, 3))
    assert row.rewards_sd == approx(100 * np.sqrt((back * (1 - back)) @ [50, 40]))


@pytest.mark.parametrize(
    ("truth", "variance"),
    [
        ({"dispersion": 3}, 3 * 400 * U * (1 - U)),
        ({"likelihood": "poisson"}, 400 * U),
        ({"size": 10}, 400 * U + (400 * U) ** 2 / 10),
    ],
)
def test_the_spread_of_the_rewards_follows_that_of_the_returns(truth, variance):
    result = instant(BINOMIAL, truth=truth, model={"dispersion": 1}, costs={"returns": 25})
    assert result.scenarios.rewards_sd.item() == approx(25 * np.sqrt(variance))


def test_rewards_that_differ_within_a_release_have_the_multinomial_spread():
    two_years = sections(BINOMIAL, programme={"years": 2}, costs={"returns": {"by_year": [10, 50]}})
    p, reward = np.array([U, (1 - U) * U]), np.array([10, 50])
    covariance = 400 * (np.diag(p) - np.outer(p, p))
    assert instant(two_years).scenarios.rewards_sd.item() == approx(np.sqrt(reward @ covariance @ reward))


def test_releases_and_their_prices_by_period():
    programme = {"periods": 4, "releases": {"by_period": [100, 0, 50, 0]}, "release_years": 2}
    costs = {"releases": {"by_period": [1, 2, 3, 4]}, "trips": 500}
    row = instant(THREE_RELEASES, programme=programme, costs=costs).scenarios.iloc[0]
    assert (row.released, row.trips, row.cost) == (300, 4, 2 * (100 + 3 * 50) + 4 * 500)


@pytest.mark.parametrize(
    ("costs", "message"),
    [
        ({"releases": [{"reward": 0, "value": 3}]}, r"\[costs\] releases: there is no value for reward 100"),
        ({"returns": [{"reward": 50, "value": 50}]}, r"\[costs\] returns, entry 1: picks out no value"),
        ({"returns": [{"rewards": 100, "value": 100}]}, "Did you mean 'reward'"),
        ({"trips": [{"reward": 100, "value": 100}]}, "trips cannot vary by 'reward'"),
        ({"trips": {"by_area": [100, -1]}}, "entry 2: trips must be 0 or more"),
        ({"releases": pd.DataFrame(columns=["reward", "value"])}, "releases: the table has no rows"),
        ({"rewards": 100}, "unknown key 'rewards'"),
    ],
)
def test_a_price_that_is_missing_or_pays_for_nothing_is_refused(costs, message):
    with pytest.raises(tagback.InputError, match=message):
        tagback.evaluate_design(design(AREAS, costs=costs), instant=True)
