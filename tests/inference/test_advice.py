"""Simulated faults: the verdict's line to paste is new to the model, cures the fault, and leads to the truth."""

import numpy as np
import pytest
from support.advice import pasted
from support.studies import by, checks, expected_tables, row, rows, simulated_tables, table, yearly

import tagback

RATES, BROWNIE = {"F": 0.3, "M": 0.2, "reporting": 0.5}, {"type": "brownie", "S": 0.6, "f": 0.1}
KNOWN, STEADY = {"reporting": 0.5}, {"type": "brownie", "S": "constant", "f": "constant"}
ONE = yearly(6, 20_000)
TWO = ONE | {"returns": table("release_year year fishery returned", (1, 6, "a", 0), (1, 6, "b", 0))}
OPPOSED = [
    {"year": year, "fishery": name, "value": 0.15 + 0.02 * sign * (-1) ** year}
    for year in range(1, 7)
    for name, sign in (("a", 1), ("b", -1))
]


def in_year(year, value, others, last=6):
    return by("year", dict.fromkeys(range(1, last + 1), others) | {year: value})


FAULTS = {
    "a year of heavy fishing": (RATES | {"F": in_year(3, 0.45, 0.3)}, KNOWN | {"F": "constant"}, ONE, "odd_year"),
    "the same under a bounded trend": (
        RATES | {"F": in_year(3, 0.45, 0.3)},
        KNOWN | {"F": {"formula": "linear(year)", "bounds": [0.01, 2]}},
        ONE,
        "odd_year",
    ),
    "a die-off": (RATES | {"M": in_year(3, 0.5, 0.2)}, KNOWN, ONE, "odd_survival"),
    "a die-off within a block": (
        RATES | {"M": in_year(4, 0.5, 0.2)},
        KNOWN | {"M": "blocks(year, 1, 3)"},
        ONE,
        "odd_survival",
    ),
    "a die-off in Brownie's form": (
        BROWNIE | {"S": in_year(3, 0.4, 0.6, 5)},
        STEADY | {"f": "year"},
        ONE,
        "odd_survival",
    ),
    "unmixed fish in Brownie's form": (BROWNIE | {"f": by("new", {True: 0.06, False: 0.1})}, STEADY, ONE, "non_mixing"),
    "a harmful tagging": (RATES | {"tag_survival": by("year", {4: 0.6})}, KNOWN, ONE, "odd_release"),
    "one gentle tagging": (RATES | {"tag_survival": in_year(4, 1, 0.7)}, KNOWN, ONE, "odd_release"),
    "fisheries that take turns": (RATES | {"F": {"fixed": OPPOSED}}, KNOWN | {"F": "fishery"}, TWO, "lack_of_fit"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_following_the_advice_leads_to_the_truth(fault):
    truth, model, tables, check = FAULTS[fault]
    tables = expected_tables(truth, **tables)
    first = next(tagback.fit(tagback.Study(model=model, **tables)).findings.query("severity == 'problem'").itertuples())
    assert first.check == check
    lines = pasted(first.next_step)
    assert lines and all(model.get(name) != line for name, line in lines.items())
    mended = tagback.fit(tagback.Study(model=model | lines, **tables))
    assert mended.models.pearson.item() < 1e-4
    name, value = ("S", 0.6) if "S" in truth else ("M", 0.2)
    assert rows(mended, name).estimate.iloc[0] == pytest.approx(value, rel=1e-3)


@pytest.mark.parametrize("model", [{}, {"dispersion": 1.5}, {"likelihood": "poisson"}], ids=str)
def test_following_the_advice_takes_up_overdispersion(model):
    tables = simulated_tables(RATES | {"dispersion": 5}, 1, **yearly(8, 2000))
    findings = tagback.fit(tagback.Study(model=KNOWN | model, **tables)).findings.set_index("check")
    step = findings.next_step["overdispersion"]
    assert ("--inflate" in step) == ("dispersion" not in model)  # which refuses a model that has a dispersion
    mended = tagback.fit(tagback.Study(model=KNOWN | model | pasted(step), **tables))
    assert "overdispersion" not in checks(mended)
    assert row(mended, "dispersion").lower < 5 < row(mended, "dispersion").upper


def test_a_missing_release_is_named_only_where_one_is_missing():
    matrix = table("year released 1 2 3 4", (1, 500, 40, 22, 9, 4), (2, 500, None, 38, 20, 13))
    findings = tagback.check(tagback.Study(matrix=matrix, model={"type": "brownie"})).findings
    assert "none were in 3, 4" in " ".join(findings.next_step)


def test_M_at_zero_is_not_blamed_on_reporting_that_is_complete():
    for reporting in (1, 0.5):
        tables = expected_tables({"F": 0.3, "M": 0, "reporting": reporting}, **yearly(4))
        tables["returns"].returned *= np.where(tables["returns"].year > tables["returns"].release_year, 1.02, 1)
        result = tagback.fit(tagback.Study(model={"F": "constant", "reporting": reporting}, **tables))
        assert ("reporting rate" in result.findings.set_index("check").next_step["at_bound"]) == (reporting < 1)


def test_several_odd_years_make_one_finding():
    truth = RATES | {"F": by("year", {1: 0.3, 2: 0.5, 3: 0.3, 4: 0.2, 5: 0.3, 6: 0.3})}
    result = tagback.fit(tagback.Study(model=KNOWN | {"F": "constant"}, **expected_tables(truth, **ONE)))
    (message,) = result.findings.message[result.findings.check == "odd_year"]
    assert "year 2" in message and "year 4" in message
