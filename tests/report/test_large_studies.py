"""A study with quarters, areas and many fleets must give a result that can be stored and read."""

import numpy as np
import pandas as pd
import pytest
from support.studies import rows, simulated_tables, table

import tagback
from tagback.verdict.finding import name_values

AREAS, FLEETS = ["east", "west"], [str(it) for it in range(1, 13)]
COMMON = {"reporting": 0.8, "mixing": {"periods": 1}, "movement_timing": "start", "likelihood": "poisson"}


@pytest.fixture(scope="module")
def result():
    releases = [
        (year, period, area, "pilot" if year < 3 else "main", 3000)
        for year in range(1, 8)
        for period in range(1, 5)
        for area in AREAS
    ]
    tables = {
        "periods": 4,
        "areas": AREAS,
        "follow": {"periods": 8},
        "last_year": 9,
        "fisheries": table("fishery area", *((fleet, AREAS[int(fleet) % 2]) for fleet in FLEETS)),
        "releases": table("year period area programme released", *releases),
        "returns": table(
            "release_year release_period release_area programme year period fishery returned",
            *((1, 1, "east", "pilot", 1, 2, fleet, 0) for fleet in FLEETS),
        ),
    }
    tables = simulated_tables(COMMON | {"F": 0.05, "F_new": 0.1, "M": 0.4, "movement": 0.1}, 1, **tables)
    model = COMMON | {"F": "fishery + year + period", "F_new": "fishery + release"}
    return tagback.fit(tagback.Study(model=model, **tables))


def test_the_stored_covariance_is_that_of_the_values_that_determine_the_rest(result, tmp_path):
    assert len(result.estimates.query("not derived and status == 'ok'")) > 1000
    assert len(result.covariance()) == result.models.parameters.item()
    result.save(tmp_path)
    pd.testing.assert_frame_equal(tagback.load_result(tmp_path).covariance(), result.covariance())
    np.testing.assert_allclose(result.covariance().loc["M", "M"], rows(result, "M").se.item() ** 2)


def test_returns_are_added_up_by_programme_and_fishery(result):
    panels = {it.get_title("left"): it for it in result.plot("fitted", "returns").axes}
    for column, order in (("programme", ["main", "pilot"]), ("fishery", FLEETS)):
        totals = result.fitted.groupby(column)[["observed", "expected"]].sum().loc[order]
        axes = panels[f"returns: by {column}"]
        assert [it.get_text() for it in axes.get_yticklabels()] == order
        np.testing.assert_allclose(axes.lines[0].get_xdata(), totals.observed)
        np.testing.assert_allclose([bar.get_width() for bar in axes.patches], totals.expected)


def test_the_residual_of_a_sum_of_poisson_counts(result):
    first = result.plot("residuals", "returns").axes[0]
    sums = result.fitted.groupby(["fishery", "year"])[["observed", "expected"]].sum()
    wanted = ((sums.observed - sums.expected) / np.sqrt(sums.expected)).unstack().loc[FLEETS]
    assert first.get_title("left") == "returns: summed by fishery"
    np.testing.assert_allclose(first.images[0].get_array(), wanted, atol=1e-9)


def test_many_values_are_named_by_what_they_share():
    every = pd.MultiIndex.from_product([["F"], range(2000, 2020), FLEETS], names=["parameter", "year", "fishery"])
    every = every.to_frame(index=False)
    some = every[(every.year > 2015) | (every.fishery == "3")]
    assert (
        name_values(some, among=every) == "F (64 of 240 values, with all those of year 2016 to 2019 and of fishery 3)"
    )
