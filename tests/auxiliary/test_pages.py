"""The page and the plot of a side experiment."""

import pickle

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from report.browser import PHONE, browser, visit  # noqa: F401
from scipy.special import expit

import tagback
from tagback.report.side import answer

REWARDS = np.array([0, 20, 50, 150])


def rewards(rates, **options):
    """Of 10,000 tags at each reward, 30% are recovered."""
    releases = pd.DataFrame({"year": 2020, "reward": REWARDS, "released": 10_000})
    returns = releases[["year", "reward"]].assign(release_year=2020, returned=3000 * np.array(rates))
    return tagback.reporting_from_rewards(releases, returns, **options)


def test_the_reward_plot_has_the_rates_and_marks_the_one_that_is_assumed():
    estimates, _, assumed = pickle.loads(pickle.dumps(rewards([0.4, 0.6, 0.8, 1]))).plot().axes[0].lines
    assert estimates.get_xydata() == approx(np.array([[0, 0.4], [20, 0.6], [50, 0.8]]), abs=1e-5)
    assert (assumed.get_xydata().tolist(), assumed.get_label()) == ([[150, 1]], "Assumed")


def test_the_reward_curve_is_the_logistic_that_made_the_counts():
    x, y = rewards(expit(-0.5 + 0.04 * REWARDS), asymptote=True).plot().axes[0].lines[1].get_data()
    assert y == approx(expit(-0.5 + 0.04 * np.asarray(x)), abs=1e-4)


def test_loss_over_time_is_drawn_beside_what_the_fish_show(browser, tmp_path):  # noqa: F811
    # Half of the fish have both tags after a year, so 2/3 of the tags are left.
    name, days, tags = "<b>$a$", np.repeat([0, 365], 100), np.repeat([2, 2, 1], [100, 50, 50])
    result = tagback.shedding_over_time(pd.DataFrame({"days_at_liberty": days, "tags_present": tags, "tagger": name}))
    curve, points = result.plot().axes[0].lines
    assert curve.get_ydata() == approx((2 / 3) ** curve.get_xdata(), abs=1e-6)
    assert points.get_xydata() == approx(np.array([[0, 1], [1, 2 / 3]]))
    result.save(tmp_path)
    seen = visit(browser, tmp_path / "shedding.html", PHONE)
    assert (seen.errors, seen.requests, seen.scrolls_sideways) == ([], [], False)
    assert seen.page.evaluate("document.images[0].naturalWidth") > 0
    assert "the yearly rate of tag loss is 0.405" in seen.page.inner_text(".answer")
    assert f"for tagger {name}" in seen.page.inner_text(".answer")
    assert "Use this estimate with care" in seen.page.inner_text(".warning")
    assert all(note in seen.page.inner_text("ul") for note in result.notes)


@pytest.mark.parametrize(
    ("planted_back", "back", "words"),
    [(25, [30, 30], "no clear evidence"), (25, [10, 90], "is evidence"), (0, [10, 90], "no clear evidence")],
)
def test_a_test_is_told_in_words_and_has_no_plot(planted_back, back, words):
    fleets = pd.DataFrame({"fishery": ["a", "b"], "catch": 1000, "returned": back})
    planted = fleets[["fishery"]].assign(planted=50, returned=planted_back)
    result = tagback.mixing_test(planted, returns=fleets, catch=fleets)
    assert words in answer(result)
    with pytest.raises(tagback.InputError, match="no plot"):
        result.plot()


def test_where_every_high_reward_tag_comes_back_the_rate_is_binomial():
    releases = pd.DataFrame({"year": 2020, "reward": [0, 100], "released": 20})
    returns = releases[["year", "reward"]].assign(release_year=2020, returned=[5, 20])
    row = tagback.reporting_from_rewards(releases, returns).table.iloc[0]
    assert (row.estimate, row.se) == approx((0.25, np.sqrt(0.25 * 0.75 / 20)), abs=1e-5)
