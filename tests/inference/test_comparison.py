import numpy as np
import pytest
from scipy import stats
from support.studies import TROUT, checks, row, table

import tagback

RIVALS = {
    "constant": {"F": "constant"},
    "early": {"F": "blocks(year, 1, 2)"},
    "late": {"F": "blocks(year, 1, 3, 4)"},
    "yearly": {"F": "year"},
}


def fit(models, matrix=TROUT, **options):
    return tagback.fit(tagback.Study(matrix=matrix, model={"reporting": 0.3}, models=models), **options)


@pytest.fixture(scope="module")
def result():
    return fit(RIVALS)


def test_criteria_and_weights_follow_burnham_and_anderson(result):
    models, n = result.models, TROUT.released.sum()
    k, aic = np.array([2, 3, 4, 6]), 2 * models.nll + 2 * np.array([2, 3, 4, 6])
    np.testing.assert_allclose(models.aic, aic)
    np.testing.assert_allclose(models.aicc - aic, 2 * k * (k + 1) / (n - k - 1))
    support = np.exp((aic.min() - aic) / 2)
    np.testing.assert_allclose(models.weight, support / support.sum())
    assert result.best == models.model[aic.idxmin()]


def test_qaic_takes_c_hat_from_the_most_general_model():
    models = fit({name: RIVALS[name] for name in ("constant", "early")}, inflate=True).models
    qaic = 2 * models.nll / models.c_hat[1] + 2 * np.array([3, 4])
    np.testing.assert_allclose([models.qaic, models.delta], [qaic, qaic - qaic.min()])


def test_only_nested_models_get_a_likelihood_ratio_test(result):
    tests, nll = result.likelihood_ratios.set_index(["simple", "general"]), result.models.set_index("model").nll
    assert set(tests.index) == {("constant", it) for it in ("early", "late", "yearly")} | {
        ("early", "yearly"),
        ("late", "yearly"),
    }
    assert tests.p_value["late", "yearly"] == pytest.approx(stats.chi2.sf(2 * (nll["late"] - nll["yearly"]), 2))


def test_averages_have_unconditional_standard_errors(result):
    each = [row(result, "F", model=name, year=year) for name, year in zip(RIVALS, (None, 2, 1, 2), strict=True)]
    weight, value, se = result.models.weight, *np.array([(it.estimate, it.se) for it in each]).T
    (found,) = result.averaged.query("parameter == 'F' and year == 2").itertuples()
    assert found.estimate == pytest.approx(weight @ value, rel=1e-3)
    assert found.se == pytest.approx(np.sqrt(weight @ (se**2 + (value - weight @ value) ** 2)), rel=1e-3)


def test_an_average_is_unknown_where_a_supported_model_cannot_estimate_it():
    averaged = tagback.fit(tagback.Study(matrix=TROUT)).averaged
    assert averaged.query("parameter == 'S'").status.tolist() == ["ok", "ok", "not_identifiable", "not_identifiable"]


def test_separate_results_compare_only_if_their_data_are_the_same(result):
    ranked = tagback.compare(fit({"constant": RIVALS["constant"]}), fit({"yearly": {}}, TROUT.iloc[::-1]))
    assert ranked.model.tolist() == ["yearly", "constant"]
    assert ranked.delta[1] == pytest.approx(result.models.aic[0] - result.models.aic[3])
    with pytest.raises(tagback.InputError, match="different data"):
        tagback.compare(result, fit({"other": {}}, TROUT.replace(72, 73)))


def test_rivals_with_different_outside_estimates_are_not_weighed_together():
    result = fit({"plain": {}, "informed": {"M": {"estimate": 0.3, "se": 0.1}}})
    assert "different_data" in checks(result)
    assert result.averaged.empty
    assert result.likelihood_ratios.empty


def test_the_same_counts_with_other_stated_errors_are_different_data():
    def with_se(se):
        return tagback.fit(
            tagback.Study(matrix=TROUT, reporting=table("estimate se", (0.3, se)), model={"reporting": "constant"})
        )

    with pytest.raises(tagback.InputError, match="different data"):
        tagback.compare(with_se(0.05), with_se(0.1))


def test_averages_are_only_for_cells_that_exist():
    models = {"by_return": {"f": "year"}, "by_release": {"f": "release_year + new"}}
    matrix = table("year released 1 2 3", (1, 300, 30, 18, 11), (2, 300, None, 31, 17), (3, 300, None, None, 29))
    averaged = tagback.fit(tagback.Study(matrix=matrix, model={"type": "brownie", "S": 0.6}, models=models)).averaged
    f = averaged.query("parameter == 'f'")
    assert len(f) == 6
    assert ((f.year == f.release_year) == f.new).all()
