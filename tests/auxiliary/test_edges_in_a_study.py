"""Whatever `tagback reporting` writes, a study reads unchanged."""

import pytest
from support.studies import expected_tables, row, table, yearly

import tagback


def test_rates_of_one_and_zero_drop_in(tmp_path):
    planted = table("year planted returned", (1, 50, 50), (2, 50, 40), (3, 50, 45), (4, 20, 0))
    tagback.reporting_from_planted(planted).save(tmp_path)
    tables = expected_tables({"F": 0.3, "M": 0.2, "reporting": 0.9}, **yearly(3))
    result = tagback.fit(tagback.Study(model={"reporting": "year"}, reporting=tmp_path / "reporting.csv", **tables))
    assert result.converged
    assert row(result, "reporting", year=1).estimate == pytest.approx(1, abs=0.01)
    assert row(result, "reporting", year=4).estimate == 0


def test_an_assumed_season_drops_in_as_a_fixed_rate(run, tmp_path):
    folder = tagback.copy_example("tag-seeding", tmp_path)
    options = ["--double-tags", folder / "double_tags.csv", "--seasons", folder / "seasons.csv", "--assume", "2003=0.9"]
    assert run("reporting", "seeding", folder / "cages.csv", *options, "--out", folder).status == 0
    releases = table("year released", (2003, 1000), (2004, 1000))
    returns = table("release_year year returned", (2003, 2003, 200), (2003, 2004, 100), (2004, 2004, 170))
    study = tagback.Study(
        releases=releases, returns=returns, reporting=folder / "reporting.csv", model={"reporting": "year"}
    )
    result = tagback.fit(study)
    assert (row(result, "reporting", year=2003).estimate, row(result, "reporting", year=2003).status) == (0.9, "fixed")
    assert row(result, "reporting", year=2004).status == "ok"
