"""Catches with a gamma error, whose shape is 1/cv²."""

import numpy as np
import pytest
from scipy import stats
from support.studies import NOTHING, build, row, table

import tagback

KNOWN = {"F": 0.3, "M": 0.2, "reporting": 1}
CV, CATCH = np.array([0.5, 0.3, 0.8]), np.array([2100.0, 1700, 300])
CAUGHT = 0.3 / 0.5 * -np.expm1(-0.5) * np.exp(-0.5 * np.arange(3))  # of each fish at the start


def tables(cv=CV):
    return {
        "releases": table("year age released", (1, 1, 100)),
        "returns": table("release_year year returned", (1, 1, 20), (1, 3, 9)),
        "catch": table("year age", (1, 1), (2, 2), (3, 3)).assign(cv=cv, catch=CATCH),
    }


def test_the_density_and_the_draws_are_scipys():
    model = build(KNOWN | {"abundance": 1e4, "catch_error": "gamma"}, **tables())
    without = build(KNOWN, **{name: it for name, it in tables().items() if name != "catch"})
    gamma = stats.gamma(1 / CV**2, scale=1e4 * CAUGHT * CV**2)
    nll, rest = (it.nll(NOTHING[:, None], it.observed[:, None])[0] for it in (model, without))
    assert nll - rest == pytest.approx(-gamma.logpdf(CATCH).sum())
    draws = model.draw(NOTHING, np.random.default_rng(1), 5000)[model.cells.data == "catch"]
    assert stats.kstest(gamma.cdf(draws.T).ravel(), "uniform").pvalue > 0.001


def test_with_known_rates_abundance_is_the_weighted_mean_of_each_catchs_own():
    found = row(tagback.fit(tagback.Study(model=KNOWN | {"catch_error": "gamma"}, **tables())), "abundance")
    assert found.estimate == pytest.approx(np.average(CATCH / CAUGHT, weights=1 / CV**2))
    assert found.se / found.estimate == pytest.approx((1 / CV**2).sum() ** -0.5)


@pytest.mark.parametrize(
    ("cv", "error", "severity"),
    [(0.1, "normal", []), (0.2, "normal", ["note"]), (0.4, "normal", ["warning"]), (0.4, "lognormal", [])],
)
def test_gamma_is_advised_where_the_cvs_make_it_matter(cv, error, severity):
    findings = tagback.check(tagback.Study(model=KNOWN | {"catch_error": error}, **tables(cv))).findings
    assert findings.severity[findings.next_step.str.contains('catch_error = "gamma"')].tolist() == severity


@pytest.mark.parametrize(("cv", "method"), [(0.15, "wald"), (0.25, "widened_wald")])
def test_a_wide_normal_error_gets_an_interval_that_reaches_as_high_as_gammas(cv, method):
    """The catches lie on their means, where a normal error puts abundance lowest."""
    given = tables(cv)
    given["catch"]["catch"] = 1e4 * CAUGHT
    study = tagback.Study(model=KNOWN, **given)
    default, wald = (row(tagback.fit(study, intervals=it), "abundance") for it in ("auto", "wald"))
    assert (default.interval, default.estimate, default.lower) == (method, wald.estimate, wald.lower)
    assert default.upper == pytest.approx(wald.upper * (1e4 / wald.estimate if cv > 0.2 else 1), rel=0.01)
