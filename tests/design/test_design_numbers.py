"""A scenario that takes over another's recorded model must give what it would have given alone."""

import numpy as np
import pandas as pd
import pytest
from design.plans import BINOMIAL, THREE_RELEASES, WITH_CATCH, U, design, instant, rows, sections
from pytest import approx

import tagback
from tagback.design.evaluation import models, scenario_cache
from tagback.design.evaluation.scenario import Scenario

EVERY_KIND = sections(
    WITH_CATCH,
    programme={"fisheries": ["net", "line"], "coverage": {"line": 0.2}, "catch_cv": {"net": 0.1, "line": "coverage"}}
    | {"planted": {"net": 40}, "reporting_se": {"line": 0.1}, "catch_parts": "both", "tags": 2},
    truth={"F": {"net": 0.2, "line": 0.1}, "dispersion": 2, "shedding": 0.1, "F_new": 0.05},
    model={"F": "fishery", "reporting": "fishery", "shedding": "truth", "M": {"se": 0.05}, "catch_error": "gamma"}
    | {"mixing": 1, "F_new": "constant", "dispersion": "truth"},
    costs={"releases": 2, "returns": {"net": 5}, "planted": 7, "coverage": 11},
)
TIMES = [{"year": 1, "release_time": 0.1, "released": 300}, {"year": 1, "release_time": 0.8, "released": 500}]
CASES = {
    "every kind of data": (
        EVERY_KIND,
        {
            "programme": {"releases": 700, "coverage": {"line": 0.35}, "catch_cv": {"net": 0.25, "line": "coverage"}}
            | {"planted": {"net": 90}, "reporting_se": {"line": 0.04}},
            "truth": {"F": {"net": 0.1, "line": 0.3}, "M": 0.3, "reporting": 0.7, "abundance": 3e4, "dispersion": 3}
            | {"shedding": 0.2, "F_new": 0.15},
        },
    ),
    "returns conditioned on recapture": (
        {
            "programme": {"areas": ["a", "b"], "releases": 900, "release_years": 1, "years": 3},
            "truth": {"F": 0.3, "M": 0.2, "reporting": 0.8, "movement": 0.2, "size": 20},
            "model": {"likelihood": "recapture_conditioned", "F": "truth", "M": "truth", "reporting": "truth"}
            | {"movement_timing": "end"},
        },
        {"programme": {"releases": 400}, "truth": {"F": 0.5, "movement": 0.35, "size": 7}},
    ),
    "a truth of survival under a model of rates": (
        sections(THREE_RELEASES, truth={"F": None, "M": None, "reporting": None, "S": 0.6, "f": 0.1})
        | {"model": {"F": "constant", "reporting": 0.8}},
        {"truth": {"S": 0.4, "f": 0.2}},
    ),
    "pooled dates": (
        sections(BINOMIAL, programme={"releases": TIMES, "release_years": None}),
        {"programme": {"releases": [TIMES[0] | {"released": 900}, TIMES[1]]}},
    ),
    "a bias adjustment": (
        {"programme": THREE_RELEASES["programme"], "truth": {"S": 0.6, "f": 0.1}}
        | {"model": {"type": "brownie", "bias_adjusted": True}},
        {"programme": {"releases": 150}},
    ),
    "values that were equal": (
        sections(THREE_RELEASES, truth={"M": {"by_year": [0.2] * 4}}, model={"M": "truth", "F": "constant"}),
        {"truth": {"M": {"by_year": [0.2, 0.3, 0.2, 0.4]}}},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_what_went_before_leaves_no_trace(case, monkeypatch):
    base, changes = CASES[case]

    def after(*plans):
        monkeypatch.setattr(scenario_cache, "_latest", {})
        return [tagback.evaluate_design(plan, replicates=60, workers=1) for plan in plans][-1]

    alone, second = after(design(base, **changes)), after(design(base), design(base, **changes))
    assert alone.precision.sd.notna().any()
    for name in ("precision", "scenarios", "correlations"):
        pd.testing.assert_frame_equal(getattr(second, name), getattr(alone, name), check_exact=True)


def test_a_scenario_is_unchanged_by_those_that_are_made_from_it():
    base, changes = CASES["every kind of data"]
    first = Scenario(design(base)._plans[0])
    before = first.draw(np.random.default_rng(1), 3)[0]
    second = first.for_plan(design(base, **changes)._plans[0])
    assert (second.draw(np.random.default_rng(1), 3)[0] != before).any()
    np.testing.assert_array_equal(first.draw(np.random.default_rng(1), 3)[0], before)


def test_other_numbers_build_no_other_model(monkeypatch):
    instant(BINOMIAL, truth={"reporting": 0.9}, model={"reporting": "truth"})
    monkeypatch.setattr(models, "Model", None)
    sweep = {"releases": [100, 250], "reporting": [0.3, 0.6]}
    table = rows(instant(BINOMIAL, model={"reporting": "truth"}, sweep=sweep), "exploitation")
    p = U * table.reporting.to_numpy()
    assert table.cv.to_numpy() == approx(np.sqrt((1 - p) / (p * table.releases.to_numpy(float))))


@pytest.mark.parametrize(
    ("base", "changes", "message"),
    [
        (EVERY_KIND, {"truth": {"reporting": 0.995}}, "needs an se below"),
        (EVERY_KIND, {"programme": {"releases": 2e9}}, "releases must be from 0 to"),
        (CASES["a bias adjustment"][0] | {"model": {"type": "brownie"}}, {"truth": {"f": 0.9}}, "more than 1"),
    ],
)
def test_other_numbers_are_checked_like_the_first(base, changes, message):
    instant(base)
    with pytest.raises(tagback.InputError, match=message):
        instant(base, **changes)
