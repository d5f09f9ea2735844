import numpy as np
import pandas as pd
import pytest
from design.plans import EXAMPLES, THREE_RELEASES, WITH_CATCH, design
from pytest import approx

import tagback


@pytest.mark.parametrize("name", ["catch", "observers", "planted-tags", "two-fishery"])
def test_every_design_example_gives_a_study_that_fit_takes(name, run, tmp_path):
    assert run("simulate", EXAMPLES / f"design-{name}" / "design.toml", "--out", tmp_path).status == 0
    result = tagback.fit(tmp_path / "study.toml")
    assert result.converged and "simulated" in result.title


def test_the_returns_are_those_of_the_baranov_equation():
    plan = design(THREE_RELEASES, programme={"releases": 10**8, "coverage": 0.2})
    returns = tagback.simulate(plan).tables["returns"]
    u = 0.3 / 0.5 * (1 - np.exp(-0.5))
    expected = (
        1e8 * np.exp(-0.5 * (returns.year - returns.release_year)) * u * np.where(returns.observed, 0.2, 0.8 * 0.5)
    )
    assert returns.returned.to_numpy() == approx(expected.to_numpy(), rel=0.005)


def test_a_huge_study_with_every_feature_gives_back_its_truth(tmp_path):
    bounds = pd.DataFrame({"lower": [0.01], "upper": [2]})
    plan = design(
        WITH_CATCH,
        programme={"releases": 10**8, "tags": 2, "cohorts": 2, "catch_cv": 0.001, "fisheries": ["net", "line"]},
        truth={"F_catch_release": 0.1, "hooking_mortality": 0.1, "shedding": 0.05, "F": {"net": 0.1, "line": 0.2}},
        model={
            "F": {"formula": "fishery", "bounds": bounds},
            "F_catch_release": "constant",
            "hooking_mortality": "truth",
            "shedding": {"se": 1e-4},
            "timing": "pulse",
        },
    )
    simulation = tagback.simulate(plan)
    simulation.save(tmp_path)
    estimates = tagback.fit(tmp_path).estimates.query("status == 'ok'")
    assert estimates.estimate.to_numpy() == approx(simulation.truth.truth.to_numpy(), rel=0.01)


def test_what_a_study_cannot_hold_is_drawn_again_and_reported():
    plan = design(
        WITH_CATCH, programme={"catch_cv": 2, "reporting_se": 0.45, "cohorts": 4}, model={"reporting": "constant"}
    )
    simulation = tagback.simulate(plan)
    estimates = simulation.tables["reporting"].estimate
    assert (simulation.tables["catch"].catch > 0).all() and (estimates * (1 - estimates) > 0.45**2).all()
    assert len(simulation.notes) == 2 and all("drawn again" in note for note in simulation.notes)
    tagback.check(simulation.study)


def test_the_seed_decides_the_study():
    first, again, other = (tagback.simulate(design(THREE_RELEASES), seed=seed).tables["returns"] for seed in (5, 5, 6))
    assert first.equals(again) and not first.equals(other)


def test_a_scenario_is_chosen_by_name_or_number():
    plan = design(THREE_RELEASES, scenarios={"few": {"releases": 10}, "many": {"releases": 99}})
    assert {tagback.simulate(plan, scenario=it).tables["releases"].released[0] for it in ("many", "2")} == {99}
    for wrong in ("mnay", 3):
        with pytest.raises(tagback.InputError, match="scenario"):
            tagback.simulate(plan, scenario=wrong)


def test_real_data_are_never_overwritten(tmp_path):
    simulation = tagback.simulate(design(THREE_RELEASES))
    simulation.save(tmp_path / "again")
    simulation.save(tmp_path / "again")
    (tmp_path / "returns.csv").write_text("ten years of work")
    with pytest.raises(tagback.InputError, match="may hold real data"):
        simulation.save(tmp_path)
    assert (tmp_path / "returns.csv").read_text() == "ten years of work"


def test_the_two_fishery_example_holds_its_truth_within_its_intervals():
    estimates = tagback.fit(EXAMPLES / "two-fishery").estimates.query("status != 'fixed'")
    truth = pd.read_csv(EXAMPLES / "two-fishery" / "truth.csv").truth.to_numpy()
    assert ((estimates.lower <= truth) & (truth <= estimates.upper)).mean() > 0.85


@pytest.mark.parametrize("name", ["returns.csv", "catch.csv", "study.toml"])
def test_a_simulated_file_that_was_edited_is_kept(name, tmp_path):
    tagback.simulate(design(WITH_CATCH)).save(tmp_path)
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes() + b"# mine\n")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(tagback.InputError, match=f"{name}: has changed since it was simulated"):
        tagback.simulate(design(THREE_RELEASES)).save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_a_study_that_began_as_the_example_is_kept(tmp_path):
    with pytest.raises(tagback.InputError, match="may hold real data"):
        tagback.simulate(design(THREE_RELEASES)).save(tagback.copy_example("two-fishery", tmp_path))


def test_a_later_simulation_leaves_no_stale_table(tmp_path):
    tagback.simulate(design(WITH_CATCH)).save(tmp_path)
    assert set(tagback.simulate(design(THREE_RELEASES)).save(tmp_path)) == set(tmp_path.iterdir())
