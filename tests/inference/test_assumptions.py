"""The verdict owns what the data could not rule out, and its "what if" figures are those of a real refit."""

import re

import numpy as np
import pytest
from scipy import optimize, stats
from support.studies import by, checks, expected_tables, simulated_tables, table, yearly

import tagback

TRUTH, MODEL = {"F": 0.3, "M": 0.2, "reporting": 0.5}, {"F": "constant", "reporting": 0.5}


def fit(model, tables):
    return tagback.fit(tagback.Study(model=model, **tables))


def said(result, check):
    return result.findings.set_index("check").message[check]


def moved(sentence, name):
    return float(re.search(rf"\b{name} (?:would go )?from [\d.]+ to (\d+(?:\.\d+)?)", sentence)[1])


def test_the_effect_of_each_known_value_is_that_of_changing_it_in_the_study():
    tables = expected_tables(TRUTH, **yearly(4))
    _, lower, shed = said(fit(MODEL, tables), "sensitivity").split(" If ")
    assert lower.startswith("reporting, tag_survival or retention were 10% lower")
    # The returns fix F · reporting and F + M + shedding.
    assert (moved(lower, "F"), moved(lower, "M")) == pytest.approx((0.3 / 0.9, 0.5 - 0.3 / 0.9), abs=5e-4)
    assert moved(shed, "M") == pytest.approx(0.15)


def test_a_known_value_of_one_fishery_is_changed_with_the_others():
    tables = yearly(4) | {"returns": table("release_year year fishery returned", (1, 4, "a", 0), (1, 4, "b", 0))}
    tables = expected_tables(TRUTH, **tables)
    model = {"F": "constant", "reporting": {"formula": "fishery", **by("fishery", {"a": 0.5})}}
    sentence = said(fit(model, tables), "sensitivity").split(" If ")[1]
    assert sentence.startswith("reporting (where it is fixed)")
    assert moved(sentence, "F") == pytest.approx(0.3 / 0.9, abs=5e-4)


def test_non_mixing_that_passes_the_checks_is_owned_with_its_effect():
    tables = expected_tables(TRUTH | {"mixing": 1, "F_new": 0.18}, **yearly(3, 100))
    result = fit(MODEL, tables)
    assert not checks(result) & {"non_mixing", "lack_of_fit"}
    sentence = said(result, "power")
    lower = float(re.search(r"(\d+)% lower", sentence)[1]) / 100
    assert lower >= 0.4
    cells = tables["returns"]
    elapsed, counts = (cells.year - cells.release_year).to_numpy(), cells.returned.to_numpy()

    def nll(rates):
        """Of the same departure, written out."""
        F, M = rates
        now = np.where(elapsed == 0, (1 - lower) * F, F)
        alive = np.where(elapsed == 0, 1, np.exp(-(1 - lower) * F - M - (elapsed - 1) * (F + M)))
        p = 0.5 * alive * now / (now + M) * -np.expm1(-now - M)
        back, seen = (np.bincount(cells.release_year, it)[1:] for it in (p, counts))
        return -counts @ np.log(p) - (100 - seen) @ np.log(1 - back)

    best = optimize.minimize(nll, [0.3, 0.2], method="Nelder-Mead").x
    assert (moved(sentence, "F"), moved(sentence, "M")) == pytest.approx(best, abs=1e-3)


def test_the_scatter_that_is_not_ruled_out_is_the_upper_limit_of_c_hat():
    result = fit(MODEL, simulated_tables(TRUTH, 1, **yearly(4, 200)))
    most = result.models.pearson.item() / stats.chi2.ppf(0.05, result.models.df.item())
    assert "no fault, but the data are too few to rule some out" in result.summary()
    assert f"could vary {most:.1f} times as much" in said(result, "power")
    assert f"{np.sqrt(most):.1f} times as wide" in said(result, "power")


def test_ample_data_leave_no_such_doubt():
    assert "power" not in checks(fit(MODEL, expected_tables(TRUTH, **yearly(6, 20_000))))
