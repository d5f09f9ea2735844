"""Simulated coverage and size, many experiments to a call. benchmarks/side_experiments.py has the slower cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tagback
from tagback.auxiliary.shedding.retention import Returned


@pytest.fixture
def random():
    return np.random.default_rng(1)


def assert_covers(lower, upper, truth):
    assert 0.92 <= np.mean((np.asarray(lower) <= truth) & (truth <= np.asarray(upper))) <= 0.98


def test_creel(random):
    solicited = random.binomial(380, 0.15, 1000)
    survey = pd.DataFrame({"year": range(1000), "solicited": solicited, "recovered": solicited / 0.15})
    survey = survey.assign(
        reported=random.binomial(380 - solicited, 0.2), recovered_se=np.sqrt(solicited * 0.85) / 0.15
    )
    table = tagback.reporting_from_creel(survey).table
    assert_covers(table.lower, table.upper, 0.2)


def test_planted(random):
    planted = pd.DataFrame({"year": range(1000), "planted": 50, "returned": random.binomial(50, 0.8, 1000)})
    table = tagback.reporting_from_planted(planted).table
    assert_covers(table.lower, table.upper, 0.8)


@pytest.mark.parametrize("tags", [60, 115])
def test_observers(tags):
    """Given all the tags, the observers' share is binomial, so its outcomes can be weighed instead of drawn."""
    share = stats.binom(tags, 0.1 / (0.1 + 0.9 * 0.4))
    seen = np.arange(*share.interval(0.9999))
    parts = pd.DataFrame(
        [(year, *it) for year, n in enumerate(seen) for it in ((True, 1e4, n), (False, 9e4, tags - n))],
        columns=["year", "observed", "catch", "returned"],
    )
    table = tagback.reporting_from_observers(parts, catch=parts).table
    assert 0.92 <= share.pmf(seen) @ ((table.lower <= 0.4) & (table.upper >= 0.4)) <= 0.98


def test_retention(random):
    draws = random.multinomial(100, np.array([0.21, 0.21, 0.49]) / 0.91, 2000)
    _, _, lower, upper = np.array([Returned(*counts).retention for counts in draws]).T
    assert_covers(lower, upper, 0.7)


def test_seeding(random):
    rates = random.beta(2, 2.5, (500, 36))
    cages = pd.DataFrame({"year": np.repeat(range(500), 30), "cage": np.tile(range(30), 500), "seeded": 10, "group": 1})
    cages["returned"] = random.binomial(10, 0.91 * rates[:, :30].ravel())
    doubles = pd.DataFrame([random.multinomial(50_000, np.array([0.21, 0.21, 0.49]) / 0.91)], columns=Returned._fields)
    seasons = pd.DataFrame({"year": range(500), "cages": 36})
    table = tagback.reporting_from_seeding(cages, double_tags=doubles.assign(group=1), seasons=seasons).table
    assert_covers(table.lower, table.upper, rates.mean(axis=1))


def test_mixing_holds_its_size(random):
    index = pd.DataFrame({"year": np.repeat(range(400), 2), "fishery": ["a", "b"] * 400})
    fleets = index.assign(catch=50_000, returned=random.poisson(75, 800))
    planted = index.assign(planted=50, returned=random.binomial(50, 0.6, 800))
    tests = tagback.mixing_test(planted, returns=fleets, catch=fleets).details["years"]
    assert 0.02 <= (tests.p_value < 0.05).mean() <= 0.08
