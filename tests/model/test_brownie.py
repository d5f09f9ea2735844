import numpy as np
import pandas as pd
import pytest
from support.studies import TROUT, by, checks, expected_tables, row, rows, table, yearly

import tagback


def brownie(matrix=TROUT, **settings):
    return tagback.fit(tagback.Study(matrix=matrix, model={"type": "brownie", **settings}))


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return tagback.fit(tagback.copy_example("lake-trout", tmp_path_factory.mktemp("trout")))


def test_model_1_is_its_closed_form():
    N, counts = TROUT.released.to_numpy(), np.nan_to_num(TROUT.iloc[:, 2:].to_numpy(float))
    R, C = counts.sum(axis=1), counts.sum(axis=0)[:3]
    T = np.array([counts[: i + 1, i:].sum() for i in range(3)])
    f, S = R / N * C / T, (R / N * (T - C) / T)[:2] / (R / N)[1:]
    result = brownie()
    np.testing.assert_allclose(rows(result, "f").estimate[:3], f, rtol=1e-7)
    np.testing.assert_allclose(rows(result, "f").se[:3], f * np.sqrt(1 / R - 1 / N + 1 / C - 1 / T), rtol=1e-6)
    np.testing.assert_allclose(rows(result, "S").estimate[:2], S, rtol=1e-7)
    assert rows(result, "S").status.tolist() == ["ok", "ok", "not_identifiable", "not_identifiable"]
    assert result.models.parameters.item() == 7


# Table 2 of Pollock, Hoenig and Jones (1991), whose SE of f in year 2 is a misprint for 0.009. The paper divides
# rounded values of f, so half a unit of f's last digit is 0.0025 in the exploitation rate.
@pytest.mark.parametrize(
    ("parameter", "estimates", "errors", "rounding"),
    [
        ("S_adjusted", [0.397, 0.527], [0.057, 0.078], 0.0005),
        ("f", [0.069, 0.093, 0.055], [0.008, 0.009, 0.006], 0.0005),
        ("exploitation", [0.350, 0.472, 0.279], [0.055, 0.068, 0.042], 0.003),
        ("natural_deaths_adjusted", [0.253, 0.001], [0.078, 0.107], 0.0035),
    ],
)
def test_the_example_is_pollocks_table_2(example, parameter, estimates, errors, rounding):
    found = rows(example, parameter, status="ok")
    np.testing.assert_allclose([found.estimate, found.se], [estimates, errors], atol=rounding)


def test_negative_natural_deaths_are_told_and_not_clipped(example):
    assert row(example, "natural_deaths", year=2).estimate < 0
    assert "natural_deaths (year 2)" in example.findings.set_index("check").message["out_of_range"]


def test_the_split_has_the_covariances_of_pollocks_equations_3_to_5(example):
    C, rate = example.covariance(), 0.197
    S, f, u, v = (f"{name}[year 1]" for name in ("S", "f", "exploitation", "natural_deaths"))
    var_u = C[f][f] / rate**2 + (row(example, "f", year=1).estimate * 0.021 / rate**2) ** 2
    assert C[u][u] == pytest.approx(var_u)
    assert C[v][v] == pytest.approx(C[S][S] + var_u + 2 * C[S][f] / rate)
    assert C[u][v] == pytest.approx(-(C[S][f] / rate + var_u))


def test_a_single_year_gives_exploitation_alone():
    result = brownie(table("year released 1", (1, 1048, 72)), reporting={"estimate": 0.197, "se": 0.021})
    f, u = 72 / 1048, row(result, "exploitation")
    assert u.estimate == pytest.approx(f / 0.197)
    assert u.se == pytest.approx(f / 0.197 * np.sqrt((1 - f) / 72 + (0.021 / 0.197) ** 2))
    assert not {"S", "natural_deaths"} & set(result.estimates.parameter)


def test_a_bare_matrix_gets_models_0_to_3():
    models = tagback.fit(tagback.Study(matrix=TROUT)).models
    assert dict(zip(models.model, models.parameters, strict=True)) == {
        "model0": 9,
        "model1": 7,
        "model2": 6,
        "model3": 2,
    }
    assert models.nll.is_monotonic_increasing


def test_model_0_gives_new_tags_their_own_rate():
    result = brownie(f="year * new")
    assert row(result, "f", year=2, new=True).estimate == pytest.approx(74 / 844)


def test_a_year_without_releases_hides_two_survivals():
    tables = expected_tables({"type": "brownie", "S": 0.6, "f": 0.1}, **yearly(5, [900, 900, 0, 900, 900]))
    result = tagback.fit(tagback.Study(model={"type": "brownie"}, **tables))
    assert rows(result, "S").status.tolist() == ["ok", "not_identifiable", "not_identifiable", "ok"]
    assert rows(result, "f", status="not_identifiable").year.tolist() == [3]
    assert result.models.parameters.item() == 8
    assert "not_identifiable" in checks(result)


def test_groups_have_rates_of_their_own():
    releases = pd.concat([yearly(3)["releases"].assign(sex=sex) for sex in ("f", "m")])
    returns = yearly(3)["returns"].assign(sex="f")
    truth = {"type": "brownie", "S": by("sex", {"f": 0.7, "m": 0.4}), "f": 0.1}
    result = tagback.fit(tagback.Study(**expected_tables(truth, releases=releases, returns=returns)))
    np.testing.assert_allclose(rows(result, "S", model="model3").estimate, [0.7, 0.4], rtol=1e-6)


def test_survival_above_one_stops_at_its_bound():
    found = row(brownie(table("year released 1 2", (1, 1000, 50, 60), (2, 1000, None, 40))), "S")
    assert (found.estimate, found.status, found.upper) == (1, "at_bound", 1)
    assert 0.5 < found.lower < 1


def test_the_adjustment_is_refused_outside_model_1():
    with pytest.raises(tagback.InputError, match="only for Model 1"):
        brownie(S="constant", bias_adjusted=True)


def test_releases_that_all_came_back_are_fitted_on_the_edge():
    result = brownie(table("year released 1 2 3", (1, 10, 5, 3, 2), (2, 10, None, 6, 4), (3, 10, None, None, 10)))
    assert result.converged
    assert row(result, "f", year=3).status == "at_bound"
    assert result.models.nll.item() == pytest.approx(-np.log([0.5, 0.3, 0.2, 0.6, 0.4]) @ [5, 3, 2, 6, 4], abs=1e-4)
    np.testing.assert_allclose(
        [*rows(result, "S").estimate, *rows(result, "f").estimate], [0.5, 0.4, 0.5, 0.6, 1], atol=1e-4
    )
