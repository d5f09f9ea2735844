import numpy as np
import pandas as pd
import pytest
from scipy import special, stats
from support.random_studies import random_study, with_everything
from support.studies import NOTHING, build, expected_tables, rows, simulated_tables

import tagback
from tagback.autodiff import Program
from tagback.inference.fitting.starting_values import starting_values
from tagback.model.model import Model

SEEDS = range(8)


@pytest.mark.parametrize("seed", SEEDS)
def test_probabilities_add_up_to_one(seed):
    truth, _, tables = random_study(seed)
    model = build(truth, **tables)
    p = Program(model.tag_returns.p).values(NOTHING)
    assert ((p >= 0) & (p <= 1)).all()
    np.testing.assert_allclose(np.bincount(model.tag_returns.group, p), 1)


@pytest.mark.parametrize("seed", [it for it in SEEDS if random_study(it)[0].get("type") != "brownie"])
@pytest.mark.parametrize("change", [{"mixing": 2, "F_new": 0.1}, {"timing": "pulse"}])
def test_a_model_is_the_same_when_it_is_built_beside_another(seed, change):
    truth, _, tables = random_study(seed)
    first, alone = build(truth, **tables), build(truth | change, **tables)
    before = first.layout.in_mixing.copy()
    beside = Model(first.data, alone.settings, layout=first.layout)
    np.testing.assert_array_equal(beside.mean_and_dispersion(NOTHING), alone.mean_and_dispersion(NOTHING))
    np.testing.assert_array_equal(first.layout.in_mixing, before)


def test_every_tag_comes_back_when_nothing_else_can_happen_to_it():
    tables = random_study(1)[2]
    model = build(
        {"F": 3, "M": 0, "reporting": 1},
        releases=tables["releases"],
        returns=tables["returns"].drop(columns="fate"),
        last_year=2015,
    )
    never = model.mean_and_dispersion(NOTHING)[0][model.cells.data == "never_returned"]
    np.testing.assert_allclose(never, 0, atol=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_derivatives_match_finite_differences(seed):
    truth, fitted, tables = with_everything(seed)
    model = build(fitted, **simulated_tables(truth, seed, **tables))
    x = starting_values(model, model.observed)
    steps = np.diag(1e-5 * np.abs(x))
    point = model.objective.evaluate(x[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
    gradients, (hessian, *_) = model.objective.gradients_and_hessians(point)

    def differences(values):
        above, below = np.split(values[:, 1:], 2, axis=1)
        return (above - below) / 2e-5

    np.testing.assert_allclose(gradients[:, 0] * np.abs(x), differences(point.values)[0], rtol=1e-5, atol=1e-4)
    scaled = np.abs(x)[:, None] * differences(gradients)
    np.testing.assert_allclose(hessian * np.abs(np.outer(x, x)), scaled, rtol=1e-5, atol=1e-4)
    jacobian = model.reported.linearise(x)[1].toarray() * np.abs(x)
    values = model.reported.values(x[:, None] + np.hstack([0 * steps[:, :1], steps, -steps]))
    np.testing.assert_allclose(
        jacobian, differences(values), rtol=1e-5, atol=1e-6 * np.abs(values).max(initial=1) / 1e3
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_expected_counts_give_back_the_truth(seed):
    truth, fitted, tables = random_study(seed)
    result = tagback.fit(tagback.Study(model=fitted, **expected_tables(truth, **tables)))
    assert result.converged
    for name in truth.keys() & {"S", "f", "F", "F_new", "F_catch_release", "M", "reporting"}:
        for rule in truth[name]["fixed"] if isinstance(truth[name], dict) else [{"value": truth[name]}]:
            found = rows(result, name, **{column: label for column, label in rule.items() if column != "value"})
            np.testing.assert_allclose(found.estimate, rule["value"], rtol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_row_order_changes_nothing(seed):
    truth, fitted, tables = with_everything(seed)
    tables = simulated_tables(truth, seed, **tables)
    shuffled = {name: frame.sample(frac=1, random_state=seed) for name, frame in tables.items()}
    one, other = (tagback.fit(tagback.Study(model=fitted, **given)) for given in (tables, shuffled))
    pd.testing.assert_frame_equal(one.estimates, other.estimates, rtol=1e-6)
    pd.testing.assert_frame_equal(one.models, other.models, rtol=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_nll_is_scipys_densities_without_the_combinatorial_constants(seed):
    truth, _, tables = with_everything(seed)
    tables = simulated_tables(truth, seed, **tables)
    model = build(truth, **tables)
    cells = model.cells.assign(count=model.observed, mean=model.mean_and_dispersion(NOTHING)[0])
    expected = 0
    for _, release in cells[cells["mean"] > 0].groupby(["release_year", "release_age"]):
        counts, N = release["count"].to_numpy(int), round(release["count"].sum())
        expected -= stats.dirichlet_multinomial.logpmf(counts, release["mean"].to_numpy() / N * (N - 2.5) / 1.5, N)
        expected += special.gammaln(N + 1) - special.gammaln(counts + 1).sum()
    catch, planted, outside = (cells[cells.data == kind] for kind in ("catch", "planted", "reporting"))
    if truth["catch_error"] == "normal":
        expected -= stats.norm.logpdf(catch["count"], catch["mean"], 0.2 * catch["mean"]).sum()
    else:
        expected -= stats.lognorm.logpdf(
            catch["count"], np.sqrt(np.log(1.04)), scale=catch["mean"] / np.sqrt(1.04)
        ).sum()
    returned, rate = planted["count"].item(), outside["mean"].item()
    expected -= stats.binom.logpmf(returned, 200, planted["mean"].item() / 200) - np.log(special.comb(200, returned))
    size = rate * (1 - rate) / 0.1**2 - 1
    expected -= stats.beta.logpdf(outside["count"].item(), rate * size, (1 - rate) * size)
    assert model.nll(NOTHING[:, None], model.observed[:, None])[0] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", [1, 2])
def test_draws_have_the_stated_means_and_variances(seed):
    truth, _, tables = with_everything(seed)
    model = build(truth, **tables)
    draws, (mean, spread) = model.draw(NOTHING, np.random.default_rng(seed), 20_000), model.mean_and_dispersion(NOTHING)
    variance = model.variance(mean, spread)
    assert (np.abs(draws.mean(axis=1) - mean) <= 4.5 * np.sqrt(variance / 20_000)).all()
    common = (mean > 10) | (model.cells.data == "reporting")
    np.testing.assert_allclose(draws.var(axis=1)[common], variance[common], rtol=0.07)
    counts = model.cells.data.eq("returns").to_numpy()
    N = model.tag_returns.N[model.tag_returns.group][counts[model.tag_returns.rows]]
    np.testing.assert_allclose(variance[counts], 2.5 * mean[counts] * (1 - mean[counts] / N))
