"""Arguments of the wrong type, and folders that hold somebody else's files."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from design.plans import BINOMIAL, EXAMPLES, design, instant
from report import studies

import tagback
from tagback import InputError

PLANTED = pd.DataFrame({"planted": [100], "returned": [40]})
DOUBLES = pd.DataFrame({"only_a": [10], "only_b": [12], "both": [60]})
RECORDS = pd.DataFrame({"tag": ["a"], "release_date": "2001-05-20", "recapture_date": "2002-05-20"})
TAGGED = pd.DataFrame({"year": 2001, "reward": [0, 100], "released": 100})
REWARDS = {"releases": TAGGED, "returns": TAGGED[["year", "reward"]].assign(release_year=2001, returned=[10, 20])}
SEEDING = {name: EXAMPLES / "tag-seeding" / f"{name}.csv" for name in ("cages", "double_tags", "seasons")}
OBSERVED = pd.DataFrame({"observed": [True, False], "returned": [20, 30], "catch": [100, 300]})
TIMES = pd.DataFrame({"days_at_liberty": [100, 200, 300, 400], "tags_present": [2, 2, 1, 2]})

# Each function, arguments that it accepts, and its other arguments.
CALLS = {
    "reporting_from_rewards": (REWARDS, "full_reward asymptote first_year last_year fishery"),
    "reporting_from_planted": ({"planted": PLANTED}, "returns catch pool_years fishery"),
    "reporting_from_observers": ({"returns": OBSERVED, "catch": OBSERVED}, "pool_years fishery"),
    "reporting_from_seeding": (SEEDING, "variance search only_taggers without_taggers assume wild fishery seed"),
    "shedding_from_double_tags": ({"double_tags": DOUBLES}, "by search seed"),
    "shedding_over_time": ({"recaptures": TIMES}, "by loss"),
    "tabulate": (
        {"records": RECORDS},
        "recaptures by year_starts season last_year date_order partial_dates growth age_length_key fates",
    ),
    "simulate": ({"design": design(BINOMIAL)}, "seed scenario"),
    "evaluate_design": ({"design": design(BINOMIAL)}, "replicates seed instant out workers progress"),
    "copy_example": ({"name": "lake-trout", "folder": "unused"}, ""),
    "read_design": ({}, "path"),
    "load_result": ({}, "path"),
    "load_design_result": ({}, "path"),
}
SAVERS = {
    "estimates.csv": studies.lake_trout,
    "scenarios.csv": cache(lambda: instant(BINOMIAL)),
    "releases.csv": lambda: tagback.tabulate(RECORDS),
    "reporting.csv": lambda: tagback.reporting_from_planted(PLANTED),
    "shedding.csv": lambda: tagback.shedding_from_double_tags(DOUBLES),
    "truth.csv": lambda: tagback.simulate(design(BINOMIAL)),
}


@pytest.mark.parametrize(
    ("function", "argument"), [(name, it) for name, (good, more) in CALLS.items() for it in (*good, *more.split())]
)
def test_an_argument_of_the_wrong_type_is_an_input_error(function, argument):
    for wrong in (object(), [[1.5]], {"a": []}, np.array([1.5, 2.5]), b"text"):
        with pytest.raises(InputError):
            getattr(tagback, function)(**{**CALLS[function][0], argument: wrong})


def test_text_is_neither_a_number_nor_a_truth():
    for option, wanted in [({"full_reward": "100"}, "a number, not '100'"), ({"asymptote": "no"}, "True or False")]:
        with pytest.raises(InputError, match=wanted):
            tagback.reporting_from_rewards(**REWARDS, **option)


@pytest.mark.parametrize("name", SAVERS)
def test_saving_replaces_earlier_output(name, tmp_path):
    result = SAVERS[name]()
    with pytest.raises(InputError, match="folder"):
        result.save(None)
    assert result.save(tmp_path / "again") == result.save(tmp_path / "again")


@pytest.mark.parametrize("name", sorted(set(SAVERS) - {"estimates.csv", "scenarios.csv"}))
def test_saving_keeps_a_table_that_may_be_a_users_own_input(name, tmp_path):
    result = SAVERS[name]()
    (tmp_path / name).write_text("ten years of work")
    with pytest.raises(InputError, match="exists already"):
        result.save(tmp_path)
    assert (tmp_path / name).read_text() == "ten years of work"
    assert {path.name for path in tmp_path.iterdir()} == {name}


@pytest.mark.parametrize("order", [("estimates.csv", "scenarios.csv"), ("scenarios.csv", "estimates.csv")])
def test_a_fit_and_a_design_do_not_overwrite_each_others_report(order, tmp_path):
    SAVERS[order[0]]().save(tmp_path)
    with pytest.raises(InputError, match="would be overwritten"):
        SAVERS[order[1]]().save(tmp_path)
