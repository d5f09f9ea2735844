"""Formulas, fixed values and bounds, against a likelihood written out here and maximised by SciPy."""

import numpy as np
import pytest
from scipy import optimize, special
from support.studies import TROUT, row, rows, table

import tagback
from tagback.study.formula import parse_formula

N, COUNTS = TROUT.released.to_numpy(), np.nan_to_num(TROUT.iloc[:, 2:].to_numpy(float))
YEARS = np.arange(5)


def nll(F, M):
    F, Z, total = F + 0 * YEARS, F + M + 0 * YEARS, 0
    for i in range(3):
        p = 0.3 * (F / Z * (1 - np.exp(-Z)))[i:] * np.exp(Z[i:] - Z[i:].cumsum())
        total -= special.xlogy(COUNTS[i, i:], p).sum() + (N[i] - COUNTS[i].sum()) * np.log(1 - p.sum())
    return total


def fit(**settings):
    return tagback.fit(tagback.Study(matrix=TROUT, model={"reporting": 0.3, **settings}))


def best(objective, start, **limits):
    found = optimize.minimize(objective, start, method="SLSQP", options={"ftol": 1e-12, "maxiter": 500}, **limits)
    assert found.success
    return found


@pytest.mark.parametrize(
    ("setting", "F"),
    [
        ("linear(year)", lambda x: x[0] + x[1] * YEARS),
        ({"formula": "linear(year)", "link": "log"}, lambda x: x[0] * np.exp(x[1] * YEARS)),
        ("blocks(year, 1, 3)", lambda x: x[0] + 4 * x[1] * (YEARS >= 2)),
        ({"formula": "linear(year)", "fixed": [{"year": 3, "value": 0.2}]},
         lambda x: np.where(YEARS == 2, 0.2, x[0] + x[1] * YEARS)),
    ],
)  # fmt: skip
def test_formulas_mean_what_they_say(setting, F):
    result, expected = (
        fit(F=setting),
        best(lambda x: nll(F(x), x[2]), [0.3, 0, 0.3], bounds=[(0.2, 1), (-0.049, 0.2), (0.01, 1)]),
    )
    assert result.models.nll.item() == pytest.approx(expected.fun, abs=1e-6)
    assert row(result, "M").estimate == pytest.approx(expected.x[2], abs=1e-4)


def test_a_bound_holds_and_is_named():
    result = fit(F={"bounds": [{"year": 2, "upper": 0.3}]})
    expected = best(lambda x: nll(x[:5], x[5]), [0.25] * 6, bounds=[(0.01, 0.3 if i == 1 else 2) for i in range(6)])
    assert result.models.nll.item() == pytest.approx(expected.fun, abs=1e-6)
    assert rows(result, "F").status.tolist() == ["ok", "at_bound", "ok", "ok", "ok"]
    assert result.models.parameters.item() == 6


def test_a_bound_in_the_middle_of_a_trend_holds():
    result = fit(F={"formula": "linear(year)", "bounds": [{"year": 3, "upper": 0.25}]})
    expected = best(lambda x: nll(0.25 + x[0] * (YEARS - 2), x[1]), [0, 0.3], bounds=[(-0.1, 0.1), (0.01, 1)])
    assert row(fit(F="linear(year)"), "F", year=3).estimate > 0.25
    assert result.converged
    assert result.models.nll.item() == pytest.approx(expected.fun, abs=1e-4)
    assert (row(result, "F", year=3).estimate, row(result, "F", year=3).status) == (0.25, "at_bound")


def test_separable_effects_multiply():
    result = fit(F="year + new")
    F = rows(result, "F").pivot(index="year", columns="new", values="estimate")
    assert F[True][2] / F[False][2] == pytest.approx(F[True][3] / F[False][3])
    assert result.models.parameters.item() == 7


def test_fixed_values_and_bounds_can_come_from_tables():
    inline = fit(M={"fixed": [{"year": [1, 2], "value": 0.4}]}, F={"bounds": [{"year": 2, "upper": 0.3}]})
    tabled = fit(
        M={"fixed": table("year value", (1, 0.4), (2, 0.4), (99, 1))}, F={"bounds": table("year upper", (2, 0.3))}
    )
    assert tabled.estimates.equals(inline.estimates)
    assert rows(inline, "M").status.tolist() == ["not_identifiable", "fixed", "fixed"]


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("~ a * b", "a + b + a:b"),
        ("(a + b):c", "a:c + b:c"),
        ("a * b - a:b", "b + a"),
        ("~1", "constant"),
        ("0 + linear(a)", "linear(a) - 1"),
        ("`A` : a", "a"),
    ],
)
def test_formulas_expand_as_in_R(text, same):
    assert set(parse_formula(text, "").terms) == set(parse_formula(same, "").terms)
