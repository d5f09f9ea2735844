"""Anglers who release a fish with its tag on. Only its first report counts."""

import numpy as np
import pytest
from design.plans import design, instant
from pytest import approx
from support.studies import build, expected, expected_tables, row, table, yearly

import tagback

F, G, M, HOOKING, REPORTING = 0.2, 0.5, 0.2, 0.1, 0.6
TRUTH = {"F": F, "F_catch_release": G, "M": M, "hooking_mortality": HOOKING, "reporting": REPORTING}
FITTED = TRUTH | dict.fromkeys(["F", "F_catch_release", "M"], "constant")


def tables(years=1, last=3):
    returns = table("release_year year fate returned", (1, last, "kept", 0), (1, last, "released", 0))
    return yearly(years, last=last) | {"returns": returns}


def reported(rate, removal, years=3):
    """A tag is gone once it is reported, or is taken off, or its fish dies."""
    Z = F + M + G * (REPORTING + (1 - REPORTING) * (1 - (1 - removal) * (1 - HOOKING)))
    return REPORTING * rate / Z * -np.expm1(-Z) * np.exp(-Z * np.arange(years))


@pytest.mark.parametrize("removal", [0, 0.4, 1])
def test_first_reports_follow_the_closed_form(removal):
    cells = expected(build(TRUTH | {"tag_removal": removal}, **tables()))
    for fate, rate in (("kept", F), ("released", G)):
        assert cells["mean"][cells.fate == fate].to_numpy() == approx(1000 * reported(rate, removal))


def test_the_fish_themselves_do_not_care_about_their_tags():
    counts = expected_tables(TRUTH | {"tag_removal": 0}, **tables(3))
    result = tagback.fit(tagback.Study(model=FITTED | {"tag_removal": 0}, **counts), bootstrap=20)
    assert [row(result, name).estimate for name in ("M", "Z")] == approx([M, F + M + HOOKING * G], rel=1e-4)
    assert "Anglers leave the tag on every fish that they release." in result._repr_html_()


def test_it_needs_released_fish():
    with pytest.raises(tagback.InputError, match=r"tag_removal.*no returns have the fate 'released'"):
        build({"reporting": 1, "tag_removal": 0}, **yearly(2))


def test_a_design_and_its_simulated_study_have_it_beside_days_of_mixing_and_a_last_time(tmp_path):
    plan = {
        "programme": {"releases": 1000, "release_years": 1, "years": 3},
        "truth": TRUTH | {"tag_removal": 0.4},
        "model": FITTED | {"M": M, "tag_removal": "truth"},
    }
    assert instant(plan).scenarios.expected_returns.item() == approx(1000 * reported(F + G, 0.4).sum())
    days = {"mixing": {"days": 100}}
    changes = {
        "programme": {"releases": 20_000, "release_years": 3, "release_time": 0.3, "last_time": 0.5},
        "truth": days | {"F_new": 0.5},
        "model": days | {"F_new": "constant", "M": "constant"},
    }
    planned = instant(plan, **changes).precision.set_index("parameter")
    tagback.simulate(design(plan, **changes)).save(tmp_path)
    result = tagback.fit(tmp_path)
    for name, truth in {"F": F, "F_new": 0.5, "M": M}.items():
        found = row(result, name)
        assert (planned.truth[name], planned.sd[name]) == (approx(truth), approx(found.se, rel=0.15))
        assert found.estimate == approx(truth, abs=4 * found.se)
