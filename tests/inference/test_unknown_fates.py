"""Returns whose fate is not known count as either."""

import numpy as np
import pandas as pd
import pytest
from support.records import account, caught, tagged
from support.studies import row

import tagback

F, G, M, RELEASED = 0.3, 0.2, 0.25, 4000


def tables(unknown):
    """The expected counts in closed form, with a share of each year's fates unknown."""
    Z, returns = F + G + M, []
    for first in range(2020, 2023):
        for year in range(first, 2024):
            fish, lost = RELEASED * np.exp(-Z * (year - first)) * -np.expm1(-Z) / Z, unknown.get(year, 0)
            rates = {"kept": F * (1 - lost), "released": G * (1 - lost), "unknown": (F + G) * lost}
            returns += [[first, year, fate, fish * rate] for fate, rate in rates.items() if rate]
    return {
        "releases": pd.DataFrame({"year": range(2020, 2023), "released": RELEASED}),
        "returns": pd.DataFrame(returns, columns=["release_year", "year", "fate", "returned"]),
    }


def fitted(unknown, **model):
    model = model or {"F": "constant", "F_catch_release": "constant"}
    return tagback.fit(tagback.Study(**tables(unknown), model={"reporting": 1, **model}))


@pytest.mark.parametrize("unknown", [dict.fromkeys(range(2020, 2024), 0.6), {2022: 0.7, 2023: 1}])
def test_the_rates_are_right_and_only_their_split_is_less_precise(unknown):
    result, complete = fitted(unknown), fitted({})
    assert [row(result, name).estimate for name in ("F", "F_catch_release", "M")] == pytest.approx([F, G, M], rel=1e-4)
    assert row(result, "M").se == pytest.approx(row(complete, "M").se, rel=1e-3)
    # The share that is kept is binomial among the fates that are known.
    returned = tables(unknown)["returns"].groupby("fate").returned.sum()
    more = F * G * (1 / returned.drop("unknown").sum() - 1 / returned.sum())
    assert row(result, "F").se ** 2 == pytest.approx(row(complete, "F").se ** 2 + more, rel=1e-3)
    assert set(result.findings.severity) == {"note"} and "unknown_fates" in set(result.findings.check)


def test_brownies_form_counts_them_too():
    result = fitted({2022: 0.7, 2023: 0.5}, type="brownie", S="constant", f="fate")
    Z = F + G + M
    assert row(result, "S").estimate == pytest.approx(np.exp(-Z), rel=1e-4)
    assert row(result, "exploitation").estimate == pytest.approx(F / Z * -np.expm1(-Z), rel=1e-4)


def test_a_year_without_any_fate_cannot_be_split():
    result = fitted({2023: 1}, F="year", F_catch_release="year")
    assert row(result, "F", year=2023).status == "not_identifiable" and row(result, "F", year=2021).status == "ok"


def test_the_bootstrap_and_the_report(tmp_path):
    study = tagback.Study(**tables({2022: 0.7}), model={"F": "constant", "F_catch_release": "constant", "reporting": 1})
    result = tagback.fit(study, intervals="bootstrap", bootstrap=400)
    F_hat = row(result, "F")
    assert F_hat.upper - F_hat.lower == pytest.approx(2 * 1.96 * F_hat.se, rel=0.2)
    result.save(tmp_path)
    assert "have no known fate" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_blanks_beside_one_fate_alone_are_asked_about():
    records = {"records": tagged(), "recaptures": caught(fate=["released", ""])}
    assert account(tagback.tabulate(**records), "recapture") == {"read": 40, "used": 40}

    def severities(**more):
        findings = tagback.fit(tagback.Study(records=records | more, model={"M": 0.2, "reporting": 1})).findings
        return findings.severity[findings.check == "unknown_fates"].tolist()

    assert severities() == ["warning"] and severities(recode={"fate": {"": "kept"}}) == []
