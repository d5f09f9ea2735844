"""The best allocation, against closed forms and against searches that share no code with it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from design.plans import BINOMIAL, EXAMPLES, THREE_RELEASES, U, design, instant, sections
from pytest import approx
from scipy import optimize

import tagback
from tagback.design.search.convex import solve

# One year of standard and reward tags: CV² of the standard tags' reporting rate is A[0]/n[0] + A[1]/n[1].
REPORTING, TAG, REWARD, BUDGET = 0.5, 3, 100, 20_000
A = np.array([(1 - U * REPORTING) / (U * REPORTING), (1 - U) / U])
PRICES = np.array([TAG, TAG + REWARD * U])
LEAST = np.sqrt(A * PRICES).sum() ** 2  # cost · CV² at the best
REWARDS = sections(
    BINOMIAL,
    programme={"releases": [{"year": 1, "reward": it, "released": 100} for it in (0, 100)], "release_years": None},
    truth={"reporting": [{"reward": 0, "value": REPORTING}, {"reward": 100, "value": 1}]},
    model={"reporting": {"formula": "constant", "fixed": [{"reward": 100, "value": 1}]}},
    costs={"releases": TAG, "returns": [{"reward": 100, "value": REWARD}]},
    search={"allocate": ["reward"], "budget": BUDGET, "targets": [{"parameter": "reporting", "cv": 0.15}]},
)


def fish(result, scenario="for_budget"):
    return result.allocation.released[result.allocation.scenario == scenario].to_numpy()


def answer(result, scenario="for_budget"):
    return result.scenarios.set_index("scenario").loc[scenario]


def test_the_answers_are_neymans():
    result = instant(REWARDS)
    assert list(result.allocation.columns[:3]) == ["scenario", "reward", "released"]
    assert fish(result) == approx(BUDGET * np.sqrt(A / PRICES / LEAST), abs=5)
    assert BUDGET - TAG < answer(result).cost == approx(PRICES @ fish(result)) and answer(result).cost <= BUDGET
    assert 0.15 * answer(result).cv_ratio == approx(np.sqrt(LEAST / BUDGET), rel=1e-4)
    cheapest = answer(result, "cheapest")
    assert cheapest.cv_ratio <= 1 and 0 <= cheapest.cost - LEAST / 0.15**2 <= PRICES.sum()
    assert fish(result, "even_split").tolist() == [BUDGET // PRICES.sum()] * 2
    gain = np.sqrt(A.sum() / (BUDGET // PRICES.sum()) / (LEAST / BUDGET)) - 1
    assert f"An even split of the same money has a worst CV {gain:.0%} higher" in " ".join(result.summary().split())
    assert (0.15 * result.frontier.instant_cv_ratio).to_numpy() == approx(np.sqrt(LEAST / result.frontier.cost), 1e-4)


def test_how_the_answer_holds_up_if_the_truth_is_off():
    result = instant(REWARDS)
    table = result.robustness.set_index(["parameter", result.robustness.factor.round(2)])
    for key, u, reporting in [(("F", 1.5), 1 - (1 - U) ** 1.5, REPORTING), (("reporting", 0.67), U, 0.4)]:
        a, prices = np.array([(1 - u * reporting) / (u * reporting), (1 - u) / u]), np.array([TAG, TAG + REWARD * u])
        cost = prices @ fish(result)
        cv, best = np.sqrt(a @ (1 / fish(result))), np.sqrt(a * prices).sum() / np.sqrt(cost)
        assert table.loc[key, "cost":].tolist() == approx([cost, cv / 0.15, best / 0.15, cv / best - 1], abs=1e-4)
    assert set(result.robustness.parameter) == {"F", "reporting"}  # an M of 0 cannot be multiplied


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"most": [{"reward": 0, "value": 1000}]}, [1000, (BUDGET - 3000) // 23]),
        ({"least": 800}, [None, None]),
        ({"least": [{"reward": 100, "value": 800}]}, [(BUDGET - 800 * 23) // 3, 800]),
        ({"releases": [10, 300]}, [300, 300]),
    ],
)
def test_the_least_and_the_most_are_kept(limits, expected):
    result = instant(REWARDS, search=limits)
    if expected[0] is None:
        assert "for_budget" not in set(result.scenarios.scenario)
        assert "the smallest costs 20,800" in result.findings.set_index("check").message.budget
    else:
        assert fish(result).tolist() == expected


@pytest.mark.parametrize(("budget", "words"), [(100, "the smallest costs 1,003"), (1900, "can estimate every target")])
def test_a_budget_that_pays_for_too_few_trips_has_no_answer(budget, words):
    result = instant(tagback.read_design(EXAMPLES / "design-rewards")._given, search={"budget": budget})
    assert "for_budget" not in set(result.scenarios.scenario)
    assert words in result.findings.set_index("check").message.budget


def test_targets_out_of_reach_give_the_closest_programme():
    result = instant(REWARDS, search={"most": 200, "budget": None})
    assert "unreachable" in set(result.findings.check)
    assert 0.15 * answer(result, "closest").cv_ratio == approx(1.02 * np.sqrt(A.sum() / 200), rel=3e-3)


def test_planted_tags_take_the_place_of_rewards_where_they_are_cheaper():
    # Exploitation is then the standard tags' return rate over that of the planted ones.
    search = {"planted.times": [0, 5000], "targets": [{"parameter": "exploitation", "cv": 0.1}]}
    given = sections(
        REWARDS, costs={"planted": 4, "releases": [{"reward": 0, "value": 3}, {"reward": 100, "value": 50}]}
    )
    result = instant(given, programme={"planted": [{"reward": 0, "value": 1}]}, search=search)
    a, prices = np.array([A[0], (1 - REPORTING) / REPORTING]), np.array([3, 4])
    best = BUDGET * np.sqrt(a / prices) / np.sqrt(a * prices).sum()
    assert [fish(result)[0], answer(result)["planted.times"]] == approx(best, rel=0.02)
    assert fish(result)[1] == 1 and "token_fish" in set(result.findings.check)  # since the model names reward 100
    assert answer(result).cost <= BUDGET


def test_fish_and_observers_share_a_budget():
    # No unobserved tag comes back, so CV² = (1 − u·c)/(N·u·c).
    search = {"allocate": ["year"], "coverage": [0, 1], "budget": 8000}
    search["targets"] = [{"parameter": "exploitation", "cv": 0.2}]
    costs = {"releases": 2, "coverage": 100}
    result = instant(BINOMIAL, truth={"reporting": 0}, model={"reporting": 0}, costs=costs, search=search)
    c = np.arange(1, 80) / 100
    best = c[np.argmin((1 - U * c) / ((8000 - 10_000 * c) / 2 * U * c))]
    assert (answer(result).coverage, *fish(result)) == approx((best, (8000 - 10_000 * best) / 2))


def test_under_a_negative_binomial_each_further_fish_adds_less():
    # CV² gains 1/size for each class whatever its numbers, so the split stays Neyman's for Poisson counts.
    result = instant(REWARDS, truth={"size": 200}, model={"likelihood": "negative_binomial", "size": "truth"})
    a = 1 / np.array([U * REPORTING, U])
    least = np.sqrt(a * PRICES).sum() ** 2
    assert 0.15 * answer(result).cv_ratio == approx(np.sqrt(least / BUDGET + 2 / 200), rel=1e-4)
    assert answer(result, "cheapest").cost == approx(least / (0.15**2 - 2 / 200), abs=PRICES.sum())


def information_of_a_fish(year, reward, theta):
    """Of the multinomial, by differences. theta has four years' exploitation, M and the standard tags' reporting."""

    def cells(it):
        F = np.array(
            [optimize.brentq(lambda F, u=u: F / (F + it[4]) * -np.expm1(-F - it[4]) - u, 0, 9) for u in it[:4]]
        )
        p = (it[:4] * np.exp(-np.cumsum([0, *(F + it[4])[:-1]]) + (F + it[4])[:year].sum()))[year:]
        return np.append(p := p * (1 if reward else it[5]), 1 - p.sum())

    slopes = np.array([(cells(theta + step) - cells(theta - step)) / 2e-5 for step in 1e-5 * np.eye(6)])
    return slopes / cells(theta) @ slopes.T, cells(theta)[:-1].sum()


@pytest.mark.parametrize(
    ("trip", "years", "left_out"),
    [(1000, [0, 1, 2, 3], ""), (6000, [2, 3], "branch_and_bound"), (6000, [2, 3], "local_search")],
)
def test_four_years_of_rewards_and_trips_against_a_search_of_every_set_of_trips(trip, years, left_out, monkeypatch):
    """The local search and the branch and bound must each find it alone."""
    stand_ins = {
        "branch_and_bound": lambda problem, goal, best: best,
        "local_search": lambda problem, goal: solve(problem, goal, problem.most > 0),
    }
    if left_out:
        monkeypatch.setattr(f"tagback.design.search.allocator.{left_out}", stand_ins[left_out])
    u = 0.3 / 0.55 * -np.expm1(-0.55)
    theta = np.array([u, u, u, u, 0.25, 0.55])
    each, back = map(
        np.array, zip(*(information_of_a_fish(*it, theta) for it in product(range(4), (0, 1))), strict=True)
    )
    prices, best = 3 + 100 * back * np.tile([0, 1], 4), np.inf

    def worst(n):
        return np.sqrt(np.diag(np.linalg.inv(np.tensordot(n, each, 1) + 1e-6 * np.eye(6)))[years].max()) / u

    for made in (np.repeat(it, 2) for it in product((0, 1), repeat=4) if trip > 1000 or all(it)):
        if worst(1e4 * made) > 1:  # the targets are not identifiable
            continue
        share, weights = made / made.sum(), np.ones(len(years))  # the multiplicative algorithm for weighted variances
        for _ in range(400):
            n = share * (30_000 - trip * made.sum() / 2) / prices
            inverse = np.linalg.inv(np.tensordot(n, each, 1) + 1e-6 * np.eye(6))[years]
            weights *= (variances := inverse[range(len(years)), years]) / (weights @ variances)
            share = share * np.sqrt(np.einsum("t,ti,cij,tj->c", weights, inverse, each, inverse).clip(0) / prices)
            share, best = share / share.sum(), min(best, worst(n))

    given = tagback.read_design(EXAMPLES / "design-rewards")._given
    search = {"targets": [{"parameter": "exploitation", "year": [2025 + it for it in years], "cv": 0.1}]}
    result = instant(given, costs={"trips": trip}, search=search)
    assert worst(fish(result)) == approx(0.1 * answer(result).cv_ratio, rel=1e-5)
    assert worst(fish(result)) == approx(best, rel=2e-3)
    assert answer(result).trips == (4 if trip == 1000 else 2)


def test_rows_within_a_class_keep_their_proportions_and_the_budget():
    rows = [{"year": 1, "reward": reward, "released": n} for reward, n in ((0, 700), (100, 300))]
    result = instant(REWARDS, programme={"releases": rows}, search={"allocate": ["year"]})
    assert fish(result).item() == approx(BUDGET / (PRICES @ [0.7, 0.3]), abs=2) and answer(result).cost <= BUDGET


def test_a_class_that_is_not_worth_its_price_gets_no_fish():
    search = {"targets": [{"parameter": "exploitation", "cv": 0.1}]}
    result = instant(REWARDS, model={"reporting": "truth"}, search=search)
    assert fish(result).tolist() == [BUDGET // TAG, 0] and answer(result).rewards == 0


def test_the_answers_are_confirmed_by_simulation_and_written(tmp_path):
    result = tagback.evaluate_design(design(REWARDS), replicates=2000, workers=1, out=tmp_path)
    target = result.precision.dropna(subset="target_cv").set_index("scenario")
    assert (target.replicates == 2000).all() and target.cv["cheapest"] <= 0.15
    assert target.cv["for_budget"] == approx(np.sqrt(LEAST / BUDGET), abs=4 * target.cv_mcse["for_budget"])
    assert answer(result, "cheapest").cost == approx(LEAST / 0.15**2, rel=0.15)
    assert pd.read_csv(tmp_path / "allocation.csv").released.tolist() == result.allocation.released.tolist()
    assert tagback.load_design_result(tmp_path).summary() == result.summary()


def test_many_targets_that_all_bind_are_still_met_in_simulation():
    search = {"allocate": ["year"], "targets": [{"parameter": "F", "cv": 0.1}]}
    given = design(THREE_RELEASES, programme={"release_years": 12, "years": 12}, costs={"releases": 1}, search=search)
    found, planned = (
        tagback.evaluate_design(given, workers=1, **it) for it in ({"replicates": 300}, {"instant": True})
    )
    assert answer(found, "cheapest").cv_ratio <= 1
    assert answer(found, "cheapest").cost < 1.6 * answer(planned, "cheapest").cost


def test_a_search_over_a_multiple_answers_in_fish_too():
    result = instant(REWARDS, search={"allocate": None, "releases.times": [0.1, 20]})
    assert fish(result) == approx([BUDGET / PRICES.sum()] * 2, rel=0.02) and answer(result).cost <= BUDGET
    assert "releases.times" not in result.summary()


TIMES = [{"year": 1, "release_time": it, "released": 100} for it in (0.1, 0.6)]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"search": {"allocate": ["rewards"]}}, "no column 'rewards'. Did you mean 'reward'"),
        ({"search": {"allocate": ["year", "year"]}}, "each once"),
        ({"search": {"releases.times": [1, 2]}}, "allocate chooses the numbers"),
        ({"search": {"allocate": None, "releases": [1, 20], "least": 5}}, "least: would have no effect"),
        ({"search": {"least": 50, "most": 40}}, "above the most for reward 0"),
        ({"search": {"most": [{"reward": 100, "value": 0}]}}, "without which a target has no estimate"),
        ({"search": {"most": [{"year": 1, "value": 5}]}}, "most cannot vary by 'year'"),
        ({"costs": {"releases": None}}, "the fish of reward 0 cost nothing"),
        ({"costs": {"releases": None, "returns": None}}, "allocate: needs its unit cost"),
        ({"model": {"reporting": "reward"}}, "gives no CV for reporting"),
        (
            {
                "programme": {"releases": TIMES},
                "truth": {"reporting": 0.5},
                "model": {"reporting": "constant", "F": 0.2},
            }
            | {"costs": {"returns": None}, "search": {"allocate": ["release_time"]}},
            "Tell them apart by a further column",
        ),
    ],
)
def test_an_allocation_that_cannot_work_is_refused(changes, message):
    with pytest.raises(tagback.InputError, match=message):
        instant(REWARDS, **changes)
