"""Random effects, against quadrature and a separate Laplace approximation, and beside every other feature."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats
from support.studies import build, by, expected_tables, row, rows, simulated_tables, table, yearly

import tagback
from tagback.inference.fitting.estimator import Estimator

RELEASED, YEARS = 300, [1, 2, 4]
RETURNED = np.array([[40, 9, 0, 14], [0, 18, 0, 19], [0, 0, 0, 75]])
SMALL = {
    "releases": pd.DataFrame({"year": YEARS, "released": RELEASED}),
    "returns": table(
        "release_year year returned", *((YEARS[i], j + 1, n) for (i, j), n in np.ndenumerate(RETURNED) if n)
    ),
}


def fit(model, tables, **options):
    return tagback.fit(tagback.Study(model=model, **tables), **{"intervals": "wald"} | options)


def nll_of_small(log_F):
    """For the three years with fishing, in the last axis. M is 0.2."""
    F = np.insert(np.exp(log_F), 2, 0, axis=-1)
    Z, nll = F + 0.2, 0
    for first, counts in zip(YEARS, RETURNED, strict=True):
        z = Z[..., first - 1 :]
        p = np.exp(z - z.cumsum(-1)) * F[..., first - 1 :] / z * -np.expm1(-z)
        nll -= special.xlogy(counts[first - 1 :], p).sum(-1) + (RELEASED - counts.sum()) * np.log(1 - p.sum(-1))
    return nll


@pytest.mark.parametrize(
    ("term", "spread"), [("random(year)", np.eye(3)), ("walk(year)", np.array([[0, 0], [1, 0], [1, 2**0.5]]))]
)
def test_laplaces_method_agrees_with_quadrature(term, spread):
    """A walk's step over two years has twice the variance."""
    count, near = spread.shape[1], np.linspace(-0.9, 0.9, 25)
    grid = np.log([0.16, 0.06, 0.29][-count:]) + np.array(list(product(near, repeat=count)))

    def marginal(x):
        """Summed over a grid of log F that covers all that the data allow."""
        covariance = x[1] ** 2 * spread[-count:] @ spread[-count:].T
        density = stats.multivariate_normal.logpdf(grid - x[0], cov=covariance) + count * np.log(near[1] - near[0])
        return -special.logsumexp(density - nll_of_small(np.hstack([np.full((len(grid), 3 - count), x[0]), grid])))

    result = fit({"F": {"formula": term, "fixed": [{"year": 3, "value": 0}]}, "M": 0.2, "reporting": 1}, SMALL)
    best = optimize.minimize(marginal, [-2, 0.5], method="Nelder-Mead", options={"xatol": 1e-3})
    assert result.models.nll[0] == pytest.approx(best.fun, abs=0.02)
    assert row(result, "F_sd").estimate == pytest.approx(best.x[1], rel=0.02)
    assert result.models.parameters[0] == 2 and row(result, "F", year=3).status == "fixed"


WAVES = dict(enumerate([0.15, 0.3, 0.4, 0.22, 0.12, 0.2, 0.35, 0.25], 1))


@pytest.fixture(scope="module")
def wavy():
    return simulated_tables({"F": by("year", WAVES), "M": 0.2, "reporting": 0.6}, 1, **yearly(8))


def test_the_gradient_and_hessian_are_those_of_the_marginal_likelihood(wavy):
    model = build({"F": "walk(year)", "M": "random(year)", "reporting": 0.6, "dispersion": "constant"}, **wavy)
    estimator, data = Estimator(model), model.observed[:, None]
    laplace, fixed = estimator.laplace, np.flatnonzero(~model.random_effects.is_effect)

    def marginal(x):
        return estimator.nll(laplace.at_mode(laplace.f, x, {}), data)[0]

    x = laplace.at_mode(laplace.f, estimator.start[:, None], {})
    gradient, (hessian,), _ = estimator.marginal_derivatives(x, {})
    steps = 1e-3 * np.eye(model.size)[fixed, :, None]
    slopes = [(marginal(x + it) - marginal(x - it)) / 2e-3 for it in steps]
    np.testing.assert_allclose(gradient[fixed, 0], slopes, rtol=1e-3, atol=1e-3)
    along = steps.sum(axis=0)
    curvature = (marginal(x + along) - 2 * marginal(x) + marginal(x - along)) / 1e-6
    assert np.linalg.inv(np.linalg.inv(hessian)[np.ix_(fixed, fixed)]).sum() == pytest.approx(curvature, rel=1e-3)


def test_an_sd_of_0_is_at_its_bound_and_leaves_the_plain_model():
    tables = expected_tables({"F": 0.3, "M": 0.2, "reporting": 0.6}, **yearly(6))
    plain, result = (fit({"F": F, "reporting": 0.6}, tables, intervals="auto") for F in ("constant", "random(year)"))
    sd, F = row(result, "F_sd"), row(result, "F", year=3)
    assert (sd.estimate, sd.status, sd.lower) == (0, "at_bound", 0) and 0 < sd.upper < 0.2
    assert result.models.converged[0] and result.models.nll[0] == pytest.approx(plain.models.nll[0], abs=1e-6)
    assert (F.estimate, F.se) == pytest.approx((0.3, row(plain, "F").se), rel=1e-4)
    assert F.interval == "widened_wald" and F.lower < row(plain, "F").lower and F.upper > row(plain, "F").upper
    # The likelihood of the SD is there exp(−a SD²). Times the SD, it has its peak at 1/√(2a) and the SE 1/√(4a).
    a = (fit({"F": "random(year, 0.01)", "reporting": 0.6}, tables).models.nll[0] - plain.models.nll[0]) / 0.01**2
    assert sd.upper == pytest.approx((2 * a) ** -0.5 + 1.96 * (4 * a) ** -0.5, rel=0.3)
    assert "problem" not in set(result.findings.severity)


def test_a_vast_known_sd_gives_the_fixed_effects(wavy):
    free, loose = (fit({"F": F, "M": 0.2, "reporting": 0.6}, wavy) for F in ("year", "random(year, 10)"))
    np.testing.assert_allclose(rows(loose, "F")[["estimate", "se"]], rows(free, "F")[["estimate", "se"]], rtol=2e-3)
    assert loose.models.df[0] == pytest.approx(free.models.df[0], abs=0.05)
    assert row(loose, "F_sd").status == "fixed"


def test_the_test_of_fit_counts_the_effects_that_are_used(wavy):
    models = {"none": {"F": "constant"}, "some": {"F": "random(year, 0.05)"}, "all": {"F": "year"}}
    result = tagback.fit(tagback.Study(model={"reporting": 0.6}, models=models, **wavy), intervals="wald")
    df = result.models.set_index("model").df
    assert df["all"] + 2 < df["some"] < df["none"] - 2
    assert set(result.likelihood_ratios.simple) | set(result.likelihood_ratios.general) == {"none", "all"}
    assert "random_effects" in set(result.findings.check)


def test_profiles_and_the_bootstrap_allow_for_the_effects(wavy):
    model = {"F": "walk(year)", "reporting": 0.6}
    wald, resampled = fit(model, wavy), fit(model, wavy, intervals="bootstrap", bootstrap=40)
    for name, at in (("F", {"year": 5}), ("M", {})):
        one, other = row(wald, name, **at), row(resampled, name, **at)
        assert other.lower < one.estimate < other.upper
        assert other.upper - other.lower == pytest.approx(one.upper - one.lower, rel=0.6)
        profile = tagback.profile(tagback.Study(model=model, **wavy), name, at, values=[one.lower, one.upper])
        np.testing.assert_allclose(profile.total, 1.92, rtol=0.15)
        np.testing.assert_allclose(profile.returns + profile.random_effects, profile.total)
    assert resampled.models.bootstrap_p_value[0] == pytest.approx(wald.models.p_value[0], abs=0.3)


def test_a_profile_of_the_sd_is_the_likelihood_with_that_sd_known(wavy):
    study = tagback.Study(model={"F": "random(year)", "reporting": 0.6}, **wavy)
    known, free = (fit({"F": F, "reporting": 0.6}, wavy).models.nll[0] for F in ("random(year, 0.8)", "random(year)"))
    assert tagback.profile(study, "F_sd", values=[0.8]).total[0] == pytest.approx(known - free, abs=1e-3)


@pytest.fixture(scope="module")
def everything():
    releases = [(year, period, area, 1, 400) for year in (1, 2, 3) for period in (1, 2) for area in "ab"]
    columns = "release_year release_period release_area year period area fishery returned"
    tables = {
        "releases": table("year period area age released", *releases),
        "returns": table(columns, (1, 1, "a", 4, 2, "a", "hook", 0), (1, 1, "a", 4, 2, "a", "net", 0)),
        "periods": 2,
        "areas": ["a", "b"],
    }
    F = by("year", {1: 0.1, 2: 0.25, 3: 0.12, 4: 0.2})
    return simulated_tables({"F": F, "M": 0.2, "movement": 0.3, "reporting": 0.7, "dispersion": 2}, 1, **tables)


@pytest.mark.parametrize(
    ("model", "effects"),
    [
        ({"F": "period + walk(step)", "dispersion": "constant"}, 7),
        ({"F": "walk(year):fishery", "likelihood": "poisson"}, 6),
        ({"F": "area + random(year:fishery)", "likelihood": "negative_binomial"}, 8),
        ({"F": "year", "mixing": {"periods": 1}, "F_new": "random(release)"}, 12),
        ({"F": "year", "movement": "area + random(step)", "movement_timing": "start"}, 8),
        ({"F": 0.17, "M": 0.2, "movement": "random(year:area)", "likelihood": "recapture_conditioned"}, 8),
        ({"F": 0.17, "reporting": "walk(year)", "M": "random(area:age)"}, 11),
        ({"F": "year", "dispersion": "random(release)", "dispersion_method": "ml"}, 12),
    ],
)
def test_random_effects_work_with_areas_periods_and_every_likelihood(everything, model, effects):
    model = {"reporting": 0.7, "movement": "constant"} | model
    assert build(model, **everything).random_effects.is_effect.sum() == effects
    result = fit(model, everything)
    own = result.estimates[~result.estimates.derived]
    assert result.models.converged[0] and "not_identifiable" not in set(own.status)
    if model["movement"] == "constant":
        moving = row(result, "movement")
        assert abs(moving.estimate - 0.3) < 5 * moving.se


def test_several_sds_are_told_apart_and_few_effects_are_doubted():
    checked = tagback.check(tagback.Study(model={"F": "walk(year) + random(year)", "reporting": 1}, **yearly(4)))
    assert checked.values.query("parameter == 'F_sd'").term.tolist() == ["walk(year)", "random(year)"]
    assert checked.models[["asked", "parameters"]].to_numpy().tolist() == [[4, 4]]
    assert checked.findings.message.str.contains("too few to estimate their SD").sum() == 2


@pytest.mark.parametrize(
    ("F", "message"),
    [
        ({"formula": "random(year)", "bounds": [0.1, 1]}, "bounds cannot be used with random"),
        ({"formula": "walk(year)", "link": "identity"}, "needs the log link"),
        ({"formula": "random(year)", "fixed": 0.3}, "no value is left to estimate"),
        ("random(year):linear(year)", "cannot be crossed"),
        ("random(year, 0)", "a known SD above 0"),
        ("random(yaer)", "Did you mean 'year'"),
        ("walk(sex)", "needs sex as a number"),
        ({"formula": "random(year)", "fixed": [{"year": [1, 2], "value": 0.2}]}, "two or more values"),
    ],
)
def test_what_cannot_work_is_refused(F, message):
    tables = yearly(3)
    tables["releases"]["sex"] = "F"
    with pytest.raises(tagback.InputError, match=message):
        tagback.check(tagback.Study(model={"F": F, "reporting": 1}, **tables))
