"""The likelihoods for counts, against SciPy's densities and their own draws."""

import numpy as np
import pytest
from scipy import special, stats
from support.studies import NOTHING, build, by, filled, row, simulated_tables, table

import tagback
from tagback import InputError
from tagback.inference.diagnostics.diagnosis import Diagnosis
from tagback.inference.fitting.estimator import Estimator
from tagback.inference.fitting.replicates import fit_replicates

TABLES = {
    "areas": ["a", "b"],
    "releases": table("year area released", *((year, area, 1500) for year in range(1, 6) for area in "ab")),
    "returns": table("release_year release_area year area returned", (1, "a", 8, "a", 0)),
}
TRUTH = {"F": by("area", {"a": 0.3, "b": 0.15}), "M": 0.2, "movement": 0.3, "reporting": 0.6}
FITTED = {"F": "area", "movement": "constant", "reporting": 0.6}
LIKELIHOODS = {
    "poisson": ({"likelihood": "poisson"}, {}),
    "dispersion": ({"likelihood": "poisson", "dispersion": 2.5}, {"dispersion": "constant"}),
    "size": ({"likelihood": "negative_binomial", "size": 6}, {"size": "constant"}),
    "conditioned": ({"likelihood": "recapture_conditioned"}, {"F": TRUTH["F"], "M": 0.2}),
}
DRAWN = simulated_tables(TRUTH, 1, **TABLES)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_nll_is_scipys_density_and_draws_have_its_moments(name):
    model = build(TRUTH | LIKELIHOODS[name][0], **DRAWN)
    m, y = build(TRUTH, **DRAWN).mean_and_dispersion(NOTHING)[0][: len(model.observed)], model.observed
    if name == "conditioned":
        m, y = m.reshape(2, -1), y.reshape(2, -1)
        density = stats.binom(y.sum(axis=0), m[0] / m.sum(axis=0))
        nll = -(density.logpmf(y[0]) - np.log(special.comb(y.sum(axis=0), y[0]))).sum()
        mean, variance = np.r_[density.mean(), y.sum(axis=0) - density.mean()], np.tile(density.var(), 2)
    else:
        size = {"dispersion": m / 1.5, "size": 6}.get(name)
        density = stats.poisson(m) if size is None else stats.nbinom(size, size / (size + m))
        nll, mean, variance = -density.logpmf(y).sum(), density.mean(), density.var()
    assert model.nll(NOTHING[:, None], model.observed[:, None])[0] == pytest.approx(nll, abs=1e-6)
    np.testing.assert_allclose(model.variance(*model.mean_and_dispersion(NOTHING)), variance, atol=1e-9)
    draws = model.draw(NOTHING, np.random.default_rng(1), 20_000)
    assert (np.abs(draws.mean(axis=1) - mean) <= 4.5 * np.sqrt(variance / 20_000)).all()
    np.testing.assert_allclose(draws.var(axis=1), variance, rtol=0.08)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_the_test_of_fit_holds_its_size_and_scatter_is_estimated_without_bias(name):
    true, own = LIKELIHOODS[name]
    truth, model = build(TRUTH | true, **DRAWN), build(true | FITTED | own | {"movement_timing": "continuous"}, **DRAWN)
    data, estimator = truth.draw(NOTHING, np.random.default_rng(2), 120), Estimator(model)
    fits = fit_replicates(estimator, data)
    assert fits.converged.all()
    if name in own:
        assert np.median(fits.estimates.value[model.reported.rows.parameter == name]) == pytest.approx(
            true[name], rel=0.1
        )
    found = [Diagnosis.of(estimator, fits.x[:, i], data[:, i]).goodness.loc["all"] for i in range(60)]
    assert np.mean([it.pearson / it.df for it in found]) == pytest.approx(1, abs=0.08)
    assert sum(it.p_value < 0.05 for it in found) <= stats.binom.ppf(0.999, 60, 0.05)


def test_only_comparable_likelihoods_are_ranked_together_and_poisson_is_nested_in_the_others():
    tables = filled(
        truth := build(TRUTH | LIKELIHOODS["size"][0], **TABLES),
        truth.draw(NOTHING, np.random.default_rng(3), 1)[:, 0],
        **TABLES,
    )
    models = {name: true | own for name, (true, own) in LIKELIHOODS.items()} | {"multinomial": {}}
    result = tagback.fit(tagback.Study(model=FITTED, models=models, **tables), bootstrap=20)
    groups = result.models.groupby("data_id").model.agg(set).tolist()
    assert sorted(groups, key=len)[-1] == {"poisson", "dispersion", "size"} and len(groups) == 3
    assert result.best == "size" and set(result.likelihood_ratios.simple) == {"poisson"}
    assert result.models.set_index("model").bootstrap_p_value["poisson"] < 0.05


def test_counts_no_more_varied_than_poisson_put_size_at_its_bound():
    truth = build(TRUTH, **TABLES)
    tables = filled(truth, truth.mean_and_dispersion(NOTHING)[0].round(), **TABLES)
    result = tagback.fit(tagback.Study(model=FITTED | {"likelihood": "negative_binomial"}, **tables))
    assert result.converged and row(result, "size").status == "at_bound" and row(result, "M").status == "ok"


def test_counts_may_exceed_the_releases_but_not_a_multinomial():
    tables = {"releases": table("year released", (1, 2.5)), "returns": table("release_year year returned", (1, 1, 3))}
    result = tagback.fit(tagback.Study(model={"likelihood": "poisson", "F": 1, "M": 0, "reporting": 1}, **tables))
    assert result.models.nll.item() == pytest.approx(-stats.poisson.logpmf(3, 2.5 * (1 - np.exp(-1))))
    with pytest.raises(InputError, match=r"3 tags came back .* only 2\.5 were released"):
        tagback.Study(model={"reporting": 1}, **tables)
    with pytest.raises(InputError, match="only the split of the returns"):
        tagback.Study(model={"reporting": 1, "likelihood": "recapture_conditioned"}, **tables)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ({"size": 3}, 'belongs to likelihood = "negative_binomial"'),
        ({"likelihood": "negative_binomial", "dispersion": 2}, "has a size instead"),
        ({"likelihood": "recapture_conditioned", "dispersion": 2}, "cannot be used with"),
    ],
)
def test_refusals(model, message):
    with pytest.raises(InputError, match=message):
        tagback.Study(model=FITTED | model, **DRAWN)
