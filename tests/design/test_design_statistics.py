import numpy as np
import pandas as pd
import pytest
from design.plans import BINOMIAL, THREE_RELEASES, WITH_CATCH, U, design, instant, rows
from pytest import approx
from scipy import stats

import tagback
from tagback.design.evaluation.tally import Tally
from tagback.inference.fitting.status import Estimates, Status


def tally_of(values, status=None, converged=None, centre=0.0):
    status = np.zeros(values.shape, int) if status is None else status
    converged = np.ones(values.shape[1], bool) if converged is None else converged
    estimates = Estimates(values, np.where(np.isnan(values) | (status > 0), np.nan, 1.0), status)
    return Tally.of(
        estimates, converged, values < 3, ~converged, np.full(len(values), centre), np.ones(len(values), bool)
    )


def test_sums_over_batches_give_the_statistics_of_the_whole():
    generator = np.random.default_rng(1)
    values = generator.gamma(2, size=(3, 500)).cumsum(axis=0)
    status, converged = np.zeros(values.shape, int), np.arange(500) >= 10
    values[:, ~converged] = np.nan
    values[1, 10:60], status[1, 10:60], status[2, 100:125] = np.nan, Status.not_identifiable, Status.at_bound
    first, second = (tally_of(values[:, it], status[:, it], converged[it], 2.5) for it in (slice(123), slice(123, 500)))
    truth, frame = np.array([2.0, 4.5, 6.0]), pd.DataFrame(values.T)
    found = (first + second).statistics(np.full(3, 2.5), truth)
    assert found["mean"] == approx(frame.mean().to_numpy())
    assert found["sd"] == approx(frame.std().to_numpy())
    assert found["rmse"] == approx(np.sqrt(((frame - truth) ** 2).mean().to_numpy()))
    assert found["mean_mcse"] == approx(frame.sem().to_numpy())
    assert found["interval_coverage"][0] == approx((values[0, 10:] < 3).mean())
    assert (found["replicates"], found["failed"], found["used"].tolist()) == (500, 0.02, [490, 440, 490])
    assert (found["not_identifiable"].tolist(), found["at_bound"].tolist()) == ([0, 0.1, 0], [0, 0, 0.05])
    assert (first + second).correlation() == approx(frame.corr().to_numpy())


@pytest.mark.parametrize("statistic", ["mean", "sd", "cv", "rmse", "interval_coverage"])
def test_monte_carlo_errors_match_the_scatter_among_runs_of_skewed_estimates(statistic):
    runs = np.random.default_rng(1).gamma(3, size=(600, 2000))
    estimates = Estimates(runs, np.ones_like(runs), np.zeros(runs.shape, int))
    tally = Tally.of(estimates, np.ones(2000, bool), runs < 5, np.zeros(2000, bool), np.zeros(600), np.zeros(600, bool))
    found = tally.statistics(np.zeros(600), np.full(600, 2.0))
    assert found[f"{statistic}_mcse"].mean() == approx(found[statistic].std(), rel=0.1)


@pytest.mark.parametrize("dispersion", [1, 4])
def test_simulation_gives_the_binomial_sd_times_the_root_of_the_dispersion(dispersion):
    plan = design(BINOMIAL, truth={"dispersion": dispersion}, model={"dispersion": 1})
    row = rows(tagback.evaluate_design(plan, replicates=4500), "exploitation").iloc[0]
    assert (row.truth, row.replicates, row.used) == (approx(U), 4500, 4500)
    assert row["mean"] == approx(U, abs=4 * row.mean_mcse)
    assert row.sd == approx(np.sqrt(dispersion * U * (1 - U) / 400), abs=4 * row.sd_mcse)
    assert row.instant_cv == approx(np.sqrt(dispersion * (1 - U) / (400 * U)), rel=1e-6)
    nominal = 2 * stats.norm.cdf(1.96 / np.sqrt(dispersion)) - 1
    assert row.interval_coverage == approx(nominal, abs=0.03)


def test_replicates_without_returns_are_counted_at_the_bound():
    row = rows(tagback.evaluate_design(design(BINOMIAL, programme={"releases": 10}), replicates=4000), "F").iloc[0]
    assert row.at_bound == approx((1 - U) ** 10, abs=0.02)


def test_negative_catches_are_counted_and_explained():
    result = tagback.evaluate_design(design(WITH_CATCH, programme={"catch_cv": 0.6}), replicates=2000)
    assert result.scenarios.negative_catch.item() == approx(1 - stats.norm.cdf(1 / 0.6) ** 4, abs=0.035)
    assert "negative_catch" in set(result.findings.check)


def test_ignored_shedding_is_taken_for_natural_mortality():
    result = instant(THREE_RELEASES, truth={"shedding": 0.1}, sweep={"model.shedding": [0, "truth"]})
    assert rows(result, "M").bias.tolist() == approx([0.1, 0], abs=1e-5)
    assert rows(result, "F").bias.abs().max() < 1e-5


def test_ignored_non_mixing_biases_the_estimates_and_is_flagged():
    result = instant(THREE_RELEASES, truth={"F_new": 0.1})
    assert rows(result, "F").truth.tolist() == approx([0.3] * 4)
    assert rows(result, "S").truth.tolist() == approx([np.exp(-0.5)] * 4)
    assert rows(result, "F").bias.iloc[0] < -0.15
    assert {"wrong_model", "bias"} <= set(result.findings.check)


def test_a_truth_that_varies_within_a_row_is_its_mean():
    M = np.array([0.5, 0.3, 0.2, 0.1])
    result = instant(WITH_CATCH, truth={"M": {"by_age": M}}, model={"M": "blocks(age, 1, 2)"})
    assert rows(result, "M").truth.tolist() == approx([0.5, 0.2])
    assert rows(result, "numbers").truth.tolist() == approx(1e5 * np.exp(-np.cumsum([0, *(M + 0.3)[:-1]])))


def test_an_outside_estimate_is_drawn_anew_in_each_replicate():
    plan = design(BINOMIAL, truth={"reporting": 0.6}, model={"reporting": {"se": 0.03}})
    row = rows(tagback.evaluate_design(plan, replicates=3000), "reporting").iloc[0]
    assert row.sd == approx(0.03, abs=4 * row.sd_mcse)


def test_the_instant_mode_gives_no_sd_for_what_cannot_be_identified():
    result = instant(BINOMIAL, truth={"reporting": 0.6}, model={"reporting": "constant"})
    assert rows(result, "F").sd.isna().all() and set(rows(result, "F").instant_doubt) == {"not_identifiable"}
    assert "not_identifiable" in set(result.findings.check)


def test_a_brownie_design_has_the_closed_form_variance():
    # Brownie's Model 1 with two releases: S = (R₁ − R₁₁)/N₁ · N₂/R₂, whose relative variances add.
    S, f, N = 0.6, 0.1, 500
    result = instant(
        {"programme": {"releases": N, "release_years": 2, "years": 2}, "truth": {"S": S, "f": f}},
        model={"type": "brownie"},
    )
    assert rows(result, "S").cv.item() == approx(np.sqrt((1 - S * f) / (N * S * f) + (1 - f) / (N * f)))
    correlation = result.correlations.set_index("value")
    assert correlation["S[year 1]"]["f[year 2]"] == approx(
        -np.sqrt((1 - f) / (N * f)) / rows(result, "S").cv.item(), abs=1e-3
    )
