import numpy as np
import pytest
from scipy import optimize, stats
from support.bluefin import ABUNDANCE, F_TOTAL, Bluefin, by_fishery
from support.studies import TROUT, build, expected_tables, row, rows, simulated_tables, table, yearly

import tagback
from tagback.inference.comparison.tail_areas import TailAreas
from tagback.inference.fit import fit_each
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.replicates import fit_replicates
from tagback.inference.intervals.intervals import intervals_of
from tagback.inference.intervals.wald import wald_intervals
from tagback.inference.options import FitOptions

RISE = stats.chi2.ppf(0.95, 1) / 2
RATES = {"reporting": 0.3, "F": "constant"}


def one_release(returned, **settings):
    return tagback.Study(matrix=table("year released 1", (1, 40, returned)), model={"type": "brownie", **settings})


def trout(**settings):
    return tagback.Study(matrix=TROUT, model=RATES | settings)


def test_wald_intervals_of_a_share_are_symmetric_in_its_logit():
    found = row(tagback.fit(one_release(6), intervals="wald", level=0.9), "f")
    logits = np.log(6 / 34) + np.array([-1, 1]) * stats.norm.ppf(0.95) * np.sqrt(1 / 6 + 1 / 34)
    np.testing.assert_allclose([found.lower, found.upper], 1 / (1 + np.exp(-logits)))


def test_profile_intervals_of_a_binomial_and_of_what_follows_from_it():
    def rise(f):
        return stats.binom.logpmf(6, 40, 0.15) - stats.binom.logpmf(6, 40, f) - RISE

    ends = np.array([optimize.brentq(rise, 1e-6, 0.15), optimize.brentq(rise, 0.15, 0.99)])
    result = tagback.fit(one_release(6, reporting=0.5), intervals="profile")
    for name, expected in (("f", ends), ("exploitation", 2 * ends)):
        np.testing.assert_allclose(rows(result, name)[["lower", "upper"]].iloc[0], expected, rtol=1e-3)


def test_where_no_event_was_seen_the_default_follows_the_rule_of_three():
    none, every = (row(tagback.fit(one_release(returned)), "f") for returned in (0, 40))
    assert (none.interval, every.interval) == ("widened_profile", "widened_profile")
    assert stats.binom.pmf([0, 40], 40, [none.upper, every.lower]) == pytest.approx(0.05, rel=0.01)


def test_a_value_at_its_bound_gets_a_profile_interval_even_under_wald():
    found = row(tagback.fit(one_release(0), intervals="wald"), "f")
    assert (found.status, found.interval, found.lower) == ("at_bound", "profile", 0)
    assert found.upper == pytest.approx(1 - np.exp(-RISE / 40), rel=2e-3)


def test_fixing_a_value_at_its_profile_limit_costs_the_critical_rise():
    result = tagback.fit(trout(), intervals="profile")
    for end in rows(result, "M")[["lower", "upper"]].iloc[0]:
        assert tagback.fit(trout(M=end)).models.nll.item() - result.models.nll.item() == pytest.approx(RISE, abs=0.005)


def test_a_split_profile_shows_two_kinds_of_data_pulling_apart():
    tables = expected_tables({"F": 0.3, "M": 0.2, "reporting": 0.4}, **yearly(5, 5000))
    model = {"reporting": "constant", "F": "constant", "M": 0.2}
    study = tagback.Study(model=model, planted=table("planted returned", (100, 70)), **tables)
    curve = tagback.profile(study, "reporting", values=np.linspace(0.3, 0.8, 11)).set_index("value")
    assert (curve.returns.idxmin(), curve.planted.idxmin()) == pytest.approx((0.4, 0.7), abs=1e-3)
    np.testing.assert_allclose(curve.total, curve.returns + curve.planted)
    np.testing.assert_allclose(np.diff(curve.planted), -np.diff(stats.binom.logpmf(70, 100, curve.index)), atol=1e-8)


def test_the_intervals_of_S_and_Z_are_one_interval():
    result = tagback.fit(trout())
    S, Z = row(result, "S"), row(result, "Z")
    np.testing.assert_allclose([S.lower, S.upper], np.exp([-Z.upper, -Z.lower]))


def test_intervals_along_a_trend_keep_to_what_its_ends_allow():
    bounds = [{"year": 1, "lower": 0.3, "upper": 0.5}, {"year": 5, "lower": 0.1, "upper": 0.3}]
    middle = row(tagback.fit(trout(F="year", M={"formula": "linear(year)", "bounds": bounds})), "M", year=3)
    assert 0.2 - 1e-9 <= middle.lower < middle.upper <= 0.4 + 1e-9


def test_profile_wants_one_value_named():
    with pytest.raises(tagback.InputError, match=r"say which value.*year 1"):
        tagback.profile(trout(F="year"), "F")
    assert tagback.profile(trout(F="year"), "F", {"year": 2}).total.max() == pytest.approx(3.317, abs=0.02)


def test_bootstrap_intervals_are_the_binomials_quantiles_and_are_seeded():
    one, same, other = (
        tagback.fit(one_release(12), intervals="bootstrap", bootstrap=n, seed=s)
        for n, s in ((4000, 1), (4000, 1), (50, 2))
    )
    np.testing.assert_allclose(
        [row(one, "f").lower, row(one, "f").upper], stats.binom.ppf([0.025, 0.975], 40, 0.3) / 40, atol=1.01 / 40
    )
    assert one.estimates.equals(same.estimates)
    assert not one.estimates.equals(other.estimates)


def test_inflation_multiplies_variances_by_c_hat():
    plain, wide = tagback.fit(trout()), tagback.fit(trout(), inflate=True)
    c_hat = plain.models.c_hat.item()
    assert c_hat > 2
    np.testing.assert_allclose(wide.covariance(), plain.covariance() * c_hat)
    assert row(wide, "M").se == pytest.approx(row(plain, "M").se * np.sqrt(c_hat))


@pytest.mark.parametrize(
    "options",
    [
        {"intervals": "hpd"},
        {"level": 95},
        {"seed": 3},
        {"inflate": 1.5},
        {"bootstrap": 2},
        {"inflate": True, "intervals": "bootstrap"},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(tagback.InputError, match=next(iter(options))):
        tagback.fit(trout(), **options)


def test_on_large_counts_the_corrected_dispersion_is_deviance_over_df():
    tables = simulated_tables({"type": "brownie", "S": 0.7, "f": 0.1, "dispersion": 5}, 1, **yearly(6, 200_000))
    models = {
        "none": {},
        "default": {"dispersion": "constant"},
        "ml": {"dispersion": "constant", "dispersion_method": "ml"},
    }
    result = tagback.fit(tagback.Study(model={"type": "brownie"}, models=models, **tables))
    deviance = result.models.deviance[0]
    assert row(result, "dispersion", model="default").estimate == pytest.approx(deviance / (21 - 11), rel=0.01)
    assert row(result, "dispersion", model="ml").estimate == pytest.approx(deviance / 21, rel=0.01)
    assert result.models.nll[1] == result.models.nll[2]


def test_with_dispersion_3_the_estimate_is_near_and_intervals_cover():
    design = Bluefin(dispersion=3)
    fits = fit_replicates(design.estimator, design.draw(4000, seed=1))
    assert fits.converged.mean() >= 0.995
    assert np.nanmean(fits.estimates.value[design.row("dispersion")]) == pytest.approx(3, rel=0.15)
    lower, upper = wald_intervals(design.model, fits.estimates.value, fits.estimates.se)
    truths = {design.row("abundance"): ABUNDANCE, design.row("M", age=1): 0.4}
    truths |= {design.row("F", age=it["age"], fishery=it["fishery"]): it["value"] for it in by_fishery(F_TOTAL)[2:8]}
    for position, truth in truths.items():
        assert ((lower[position] <= truth) & (truth <= upper[position])).mean() >= 0.92


def test_the_default_is_wald_on_many_returns_and_the_profile_on_few():
    assert row(tagback.fit(one_release(20)), "f").interval == "wald"
    found = row(tagback.fit(one_release(1)), "f")
    assert found.interval == "profile"
    for end in (found.lower, found.upper):
        assert stats.binom.logpmf(1, 40, 1 / 40) - stats.binom.logpmf(1, 40, end) == pytest.approx(RISE, abs=0.005)


def test_a_rate_that_the_data_cannot_cap_has_no_upper_limit():
    """Three tags of ten came back at once, about as many as would if every fish were caught."""
    study = tagback.Study(
        matrix=table("year released 1 2", (1, 10, 3, 0)), model={"F": "constant", "M": 0.2, "reporting": 0.4}
    )
    result = tagback.fit(study)
    assert (row(result, "F").upper, row(result, "Z").upper, row(result, "S").lower) == (np.inf, np.inf, 0)


def test_averaged_wald_intervals_average_the_normal_tail_areas():
    models = {"early": {"F": "blocks(year, 1, 2)"}, "constant": {"F": "constant"}}
    result = tagback.fit(tagback.Study(matrix=TROUT, model=RATES, models=models), intervals="wald")
    parts, weight = rows(result, "M"), result.models.weight
    assert weight.min() > 0.05

    def limit(tail):
        return optimize.brentq(lambda M: weight @ stats.norm.cdf(M, parts.estimate, parts.se) - tail, 0, 2)

    (found,) = result.averaged.query("parameter == 'M'").itertuples()
    assert (found.lower, found.upper) == pytest.approx((limit(0.025), limit(0.975)))


def test_an_average_keeps_the_confidence_that_a_bound_cuts_off():
    """One model has 31% of its confidence at 0 and another none, so with equal weights the average reaches 0."""
    value, reached = np.array([[0.05], [0.3]]), np.array([[[0.5 / 1.96], [1]], [[1], [1]]])
    ends = np.array([[[0], [0.202]], [[0.246], [0.398]]])
    tails = TailAreas(value, ends, reached, np.full((2, 1), "identity"), 0.95)
    assert tails.limits(np.array([0.5, 0.5]))[0] == 0
    lower = tails.limits(np.array([0.02, 0.98]))[0, 0]
    assert 0.02 * stats.norm.cdf(lower, 0.05, 0.1) + 0.98 * stats.norm.cdf(lower, 0.3, 0.05) == pytest.approx(
        0.025, rel=1e-3
    )


def test_default_intervals_cover_with_M_near_zero():
    truth, model = (build(it, **yearly(4, 200)) for it in ({"F": 0.3, "M": 0.02, "reporting": 0.3}, RATES))
    data = truth.draw(np.empty(0), np.random.default_rng(1), 200)
    fits = fit_each("", Estimator(model, data.mean(axis=1)), data)
    ends = np.array([it.ends[:, :2] for it in intervals_of(fits, FitOptions.checked("auto", 0.95, False, None, None))])
    for covered in ((ends[:, 0] <= [0.3, 0.02]) & (ends[:, 1] >= [0.3, 0.02])).sum(axis=0):
        assert stats.binomtest(covered, 200, 0.95, alternative="less").pvalue > 0.01


def test_profile_limits_of_survival_are_those_of_total_mortality(tmp_path):
    """At the older ages M meets its bounds, so the profiles bend sharply and the search has to stiffen its spring."""
    result = tagback.fit(tagback.copy_example("two-fishery", tmp_path), intervals="profile")
    S, Z = rows(result, "S"), rows(result, "Z")
    assert S.lower.to_numpy() == pytest.approx(np.exp(-Z.upper.to_numpy()), abs=1e-3)
    assert S.upper.to_numpy() == pytest.approx(np.exp(-Z.lower.to_numpy()), abs=1e-3)
