"""True values that vary at random among the replicates, and models with random effects."""

import numpy as np
import pytest
from design.plans import BINOMIAL, THREE_RELEASES, U, design, instant, rows, sections
from pytest import approx
from scipy import special

import tagback

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(40)
WEIGHTS /= WEIGHTS.sum()


def simulated(base, replicates, **changes):
    return tagback.evaluate_design(design(base, **changes), replicates=replicates, keep_replicates=True, workers=1)


def test_each_estimate_is_judged_against_the_truth_of_its_own_replicate():
    result = simulated(BINOMIAL, 2000, truth={"F_sd": 0.4}, costs={"returns": 10})
    u, row = 1 - (1 - U) ** np.exp(0.4 * NODES), rows(result, "exploitation").iloc[0]
    assert row.truth == approx(U) and row.bias == approx(0, abs=4 * row.mean_mcse)
    assert row.sd == approx(np.sqrt(WEIGHTS @ (u * (1 - u)) / 400), abs=4 * row.sd_mcse)
    assert row.interval_coverage == approx(0.95, abs=0.02)
    variance = 400 * WEIGHTS @ (u * (1 - u)) + 400**2 * (WEIGHTS @ u**2 - (WEIGHTS @ u) ** 2)
    assert result.scenarios.rewards_sd.item() == approx(10 * np.sqrt(variance), rel=0.07)


def test_variation_that_the_model_takes_as_known_costs_precision():
    result = simulated(BINOMIAL, 2000, truth={"reporting": 0.6, "reporting_sd": 0.5}, model={"reporting": "truth"})
    p, row = U * special.expit(special.logit(0.6) + 0.5 * NODES), rows(result, "exploitation").iloc[0]
    variance = WEIGHTS @ (p * (1 - p)) / 400 + WEIGHTS @ p**2 - (WEIGHTS @ p) ** 2
    assert row.sd == approx(np.sqrt(variance) / 0.6, abs=4 * row.sd_mcse)
    assert row.bias == approx(WEIGHTS @ p / 0.6 - U, abs=4 * row.mean_mcse) and row.interval_coverage < 0.9


@pytest.mark.parametrize(
    ("effects", "covariance"),
    [
        ("random(year)", np.eye(4)),
        ("walk(year)", np.minimum.outer(range(4), range(4))),
        ("walk(step):replicate", np.minimum.outer(range(4), range(4))),
        ("random(replicate)", np.ones((4, 4))),
    ],
)
def test_the_effects_have_their_covariance(effects, covariance):
    kept = simulated(THREE_RELEASES, 600, truth={"F_sd": 0.2, "F_effects": effects}).replicates
    drawn = np.log(kept[kept.parameter == "F"].pivot(index="replicate", columns="year", values="truth") / 0.3) / 0.2
    error = np.sqrt((np.outer(np.diag(covariance), np.diag(covariance)) + covariance**2) / 600)
    assert (abs(drawn.T @ drawn / 600 - covariance) <= 4 * error + 1e-12).all(axis=None)


def drawn_effects(name, stated, by, effects, **changes):
    truth = {name: stated, f"{name}_sd": 0.2, f"{name}_effects": effects}
    kept = simulated(THREE_RELEASES, 600, truth=truth, **changes).replicates
    return np.log(kept[kept.parameter == name].pivot(index="replicate", columns=by, values="truth") / stated) / 0.2


def test_a_true_walk_has_n_times_the_variance_across_n_years():
    releases = [{"year": year, "released": 1000} for year in (1, 2, 6)]
    programme = {"releases": releases, "release_years": None, "years": 7}
    model = {"F": "constant", "mixing": 1, "F_new": "year"}
    drawn = drawn_effects("F_new", 0.3, "year", "walk(year)", programme=programme, model=model)
    assert drawn.var().tolist() == approx([0, 1, 5], rel=4 * np.sqrt(2 / 600), abs=1e-12)


def test_a_true_walk_goes_along_the_column_in_its_brackets():
    changes = {"programme": {"first_age": 1, "cohorts": 2}, "model": {"F": "year:age"}}
    drawn = drawn_effects("F", 0.3, ["year", "age"], "walk(age):year", **changes)
    youngest = drawn.columns.to_frame(index=False).groupby("year").age.transform("min")
    steps = (drawn.columns.get_level_values("age") - youngest).tolist()
    assert max(steps) == 1 and drawn.var().tolist() == approx(steps, rel=4 * np.sqrt(2 / 600), abs=1e-12)


def test_a_simulated_study_has_the_truth_that_was_drawn_for_it():
    study = tagback.simulate(design(THREE_RELEASES, programme={"releases": 10**7}, truth={"F_sd": 0.3}))
    truth, found = (it[it.parameter == "F"] for it in (study.truth, tagback.fit(study.study).estimates))
    assert truth.truth.std() > 0.01 and (abs(found.estimate.to_numpy() - truth.truth) < 4 * found.se.to_numpy()).all()


def test_the_instant_mode_says_that_it_leaves_the_variation_out():
    result = instant(THREE_RELEASES, sweep={"F_sd": [0, 0.3]})
    assert result.findings.set_index("check").severity["varying_truth"] == "warning"


RANDOM = sections(THREE_RELEASES, programme={"release_years": 8, "years": 8}, model={"F": "random(year)"})


def test_a_model_with_random_effects_is_simulated():
    result = simulated(RANDOM, 12, truth={"F_sd": 0.4})
    sd, F = rows(result, "F_sd").iloc[0], result.replicates.query("parameter == 'F'")
    assert (sd.truth, sd.failed, sd.instant_doubt) == (0.4, 0, "needs_simulation")
    assert sd["mean"] == approx(0.4, abs=4 * 0.4 / np.sqrt(2 * 8 * 12))
    assert np.corrcoef(F.truth, F.estimate)[0, 1] > 0.8 and "wrong_model" not in set(result.findings.check)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"model": {"F": "walk(year)"}}, r"walk\(year\) is a random effect, whose precision only simulation"),
        ({"truth": {"F_sd": 30}}, "For 30% write 0.3"),
        ({"truth": {"shedding_sd": 0.3}}, "has no shedding"),
        ({"truth": {"F_effects": "walk(year)"}}, "F_effects: would have no effect, because there is no F_sd"),
        ({"truth": {"F_sd": 0.3, "F_effects": "year"}}, "must be one term"),
        ({"truth": {"F_sd": 0.3, "F_effects": "random(year, 0.2)"}}, "must be one term"),
        ({"truth": {"F_sd": 0.3, "F_effects": "random(years)"}}, "F cannot vary by 'years'.*Did you mean 'year'"),
        ({"truth": {"F_sd": 0.3, "F_effects": "walk(replicate)"}}, "a walk must run along"),
        (
            {"programme": {"fisheries": ["net"]}, "truth": {"F_sd": 0.3, "F_effects": "walk(fishery)"}},
            "along a number, which fishery is not",
        ),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(tagback.InputError, match=message):
        instant(THREE_RELEASES, **changes)


def test_effects_that_make_the_truth_impossible_are_refused():
    given = {"programme": THREE_RELEASES["programme"], "model": {"type": "brownie"}}
    with pytest.raises(tagback.InputError, match="with their random effects, these values give probabilities"):
        simulated(given, 50, truth={"S": 0.6, "f": 0.35, "f_sd": 1})
