"""Release times, periods, pooling and the ends of a study, against closed forms."""

from math import exp

import numpy as np
import pandas as pd
import pytest
from support.random_studies import with_everything
from support.studies import NOTHING, build, by, checks, expected, expected_tables, row, rows, simulated_tables, table

import tagback
from tagback import InputError

F, M, N = 0.4, 0.3, 1000
Z = F + M
TRUTH = {"F": F, "M": M, "reporting": 1}
BY_YEAR = table("release_year year returned", (1, 3, 0))
BY_QUARTER = table("release_year year period returned", (1, 3, 4, 0))


def back_by(years):
    """The share that has come back after so long at liberty."""
    return F / Z * (1 - np.exp(-Z * np.maximum(years, 0)))


def means(model=TRUTH, **tables):
    return expected(build(model, **tables))["mean"].to_numpy()


def test_only_the_rest_of_the_year_counts():
    found = means(releases=table("year release_time released", (1, 0.7, N)), returns=BY_YEAR)
    np.testing.assert_allclose(found, N * np.diff(back_by(np.arange(4) - 0.7)))


@pytest.mark.parametrize("times", [np.arange(365) / 365, [0.01, 0.95], [0.1, 0.11, 0.12, 0.5, 0.9, 0.99]])
def test_a_spread_of_dates_is_the_sum_of_its_fish(times):
    times = np.round(times, 4)
    releases = table("year released release_spread", (1, N, " ".join(f"3@{time:.4f}" for time in times)))
    found = means(releases=releases, returns=BY_YEAR)
    np.testing.assert_allclose(found, N * np.diff(back_by(np.arange(4) - times[:, None])).mean(axis=0), rtol=1e-6)


def test_a_pulse_takes_only_the_fish_tagged_by_then():
    timing = [{"length": 0.5}, {"length": 0, "effort": 1}, {"length": 0.5}]
    releases = table("year released release_spread", (1, N, "1@0.1 1@0.2 1@0.3 1@0.4 1@0.5 5@0.51"))
    first = means(TRUTH | {"timing": timing}, releases=releases, returns=BY_YEAR)[0]
    assert first == pytest.approx(N / 10 * sum(exp(-M * wait / 10) for wait in range(5)) * (1 - exp(-F)))


def test_a_pulse_that_opens_the_year_follows_tagging_in_january_but_not_in_may():
    def study(time):
        returns = table("release_year year returned", (1, 1, 200), (1, 2, 90))
        model = {"timing": "pulse", "F": "constant", "M": M, "reporting": 1}
        return tagback.Study(releases=table("year release_time released", (1, time, N)), returns=returns, model=model)

    january = tagback.fit(study(0.02))
    assert january.models.nll[0] == tagback.fit(study(0)).models.nll[0] and "release_time" in checks(january)
    with pytest.raises(InputError, match=r"row 1: .*under its timing, they were not fished"):
        tagback.fit(study(0.35))


@pytest.mark.parametrize("periods", [4, [0.2, 0.5, 0.3]])
@pytest.mark.parametrize("seed", [1, 2, 3, 5, 6])
def test_cutting_the_year_changes_nothing(seed, periods):
    truth, _, tables = with_everything(seed)
    tables = simulated_tables(truth, seed, **tables)
    if "mixing" not in truth:  # a year of mixing is counted from the period of release
        tables["releases"] = tables["releases"].assign(release_time=np.linspace(0, 0.9, len(tables["releases"])))
        truth["timing"] = [{"length": 0.6, "effort": 0.3}, {"length": 0.4, "effort": 0.7}]
    whole, cut = (build(truth, periods=it, **tables) for it in (None, periods))
    np.testing.assert_allclose(cut.mean_and_dispersion(NOTHING), whole.mean_and_dispersion(NOTHING), atol=1e-9)
    pd.testing.assert_frame_equal(cut.reported.rows, whole.reported.rows)
    np.testing.assert_allclose(cut.reported.values(NOTHING), whole.reported.values(NOTHING))


def test_quarters_have_yearly_rates_and_yearly_values_are_derived():
    by_quarter = {1: 0.1, 2: 0.9, 3: 0.5, 4: 0.2}
    releases = table("year quarter released", (1, 3, 5000), (2, 1, 5000))
    returns = table("release_year release_period year period returned", (1, 3, 3, 4, 0))
    tables = expected_tables(TRUTH | {"F": by("period", by_quarter)}, periods=4, releases=releases, returns=returns)
    assert tables["returns"].returned.iloc[0] == pytest.approx(5000 * 0.5 / 0.8 * (1 - exp(-0.8 / 4)))
    result = tagback.fit(tagback.Study(model={"F": "period", "reporting": 1}, **tables))
    np.testing.assert_allclose(rows(result, "F").estimate, list(by_quarter.values()), rtol=1e-6)
    alive, taken = 1, 0
    for rate in by_quarter.values():
        taken += alive * rate / (rate + M) * (1 - exp(-(rate + M) / 4))
        alive *= exp(-(rate + M) / 4)
    for name, value in {"F_yearly": 0.425, "Z": 0.425 + M, "S": alive, "exploitation": taken}.items():
        assert row(result, name).estimate == pytest.approx(value, rel=1e-6)


def test_a_year_that_lacks_a_period_has_no_yearly_values():
    tables = {"periods": 4, "releases": table("year period released", (1, 3, N)), "returns": BY_QUARTER}
    found = build(TRUTH | {"F": "year:period"}, **tables).reported.rows
    assert found.year[found.parameter == "F_yearly"].tolist() == [2, 3]


def test_rows_that_the_returns_do_not_tell_apart_are_one_release():
    releases = table("year age released", (1, 1, 300), (1, 2, 700))
    model = build(TRUTH | {"F": by("age", {1: 0, 2: F, 3: F, 4: F})}, releases=releases, returns=BY_YEAR)
    late_start = 300 * exp(-M) * np.diff(back_by(np.arange(4) - 1))
    np.testing.assert_allclose(expected(model)["mean"], late_start + 700 * np.diff(back_by(np.arange(4))))
    assert model.tag_returns.N.tolist() == [1000] and "release_age" not in model.cells
    result = tagback.check(tagback.Study(releases=releases, returns=BY_YEAR.assign(returned=5), model=TRUTH))
    assert "differ in age" in result.findings.set_index("check").message["pooling"]
    with pytest.raises(InputError, match="row 2: last_age cannot end this row alone"):
        tagback.Study(releases=releases, returns=BY_YEAR, last_age=3, model=TRUTH)


@pytest.mark.parametrize(
    ("returns", "ends", "years"),
    [
        (BY_QUARTER, {"follow": {"periods": 3}}, 0.75),
        (BY_QUARTER, {"follow": 1}, 1),
        (BY_YEAR, {"follow": 2}, 1.5),  # yearly returns cannot end within a year
        (BY_QUARTER, {"last_year": 2, "last_period": 1}, 0.75),
        (BY_YEAR, {"last_year": 2, "last_period": 1}, 0.75),
        (BY_QUARTER.assign(period=2), {"last_year": 3}, 2),
        (BY_QUARTER, {"last_year": 2}, 1.5),
    ],
)
def test_how_long_a_release_is_followed(returns, ends, years):
    found = means(periods=4, releases=table("year period released", (1, 3, N)), returns=returns, **ends)
    assert found.sum() == pytest.approx(N * back_by(years))


def test_returns_past_follow_count_as_never_returned_and_the_result_says_how_many():
    returns = table("release_year year returned", (1, 1, 200), (1, 2, 100), (1, 3, 40), (1, 5, 7))
    study = tagback.Study(releases=table("year released", (1, N)), returns=returns, follow=2, model=TRUTH)
    result = tagback.fit(study)
    assert result.fitted.observed.tolist() == [200, 100, 700]
    assert result.findings.message.str.contains("47 tags came back later than follow").any()


def test_the_plus_group_keeps_its_age_and_its_catch_holds_every_older_cohort():
    catch = table("year age cv catch", (1, 1, 0.1, 1), (1, 2, 0.1, 1), (2, 2, 0.1, 1), (3, 2, 0.1, 1))
    truth = TRUTH | {"F": by("age", {1: 0, 2: F}), "abundance": by("cohort", {0: 500, -1: 200, 1: 0})}
    tables = {"releases": table("year age released", (1, 5, N)), "returns": BY_YEAR, "catch": catch, "plus_age": 2}
    model = build(truth, **tables)
    yearly = np.diff(back_by(np.arange(4)))
    np.testing.assert_allclose(expected(model)["mean"], N * yearly)
    assert expected(model).age.tolist() == [2, 2, 2]
    np.testing.assert_allclose(
        expected(model, "catch")["mean"], [0, *(200 * yearly + 500 * exp(-M) * np.r_[0, yearly[:2]])]
    )


def test_mixing_may_differ_by_release_and_its_returns_may_be_left_out(tmp_path):
    releases, returns = table("year period released", (1, 1, N), (2, 1, N)), BY_QUARTER
    (tmp_path / "mixing.csv").write_text("year,periods,years\n1,3,\n2,,1\n")
    for mixing in ([{"release_year": 1, "periods": 3}, {"years": 1}], str(tmp_path / "mixing.csv")):
        cells = expected(build(TRUTH | {"mixing": mixing, "F_new": 0}, periods=4, releases=releases, returns=returns))
        assert (cells["mean"] == 0).groupby(cells.release_year).sum().tolist() == [3, 4]

    returns = table("release_year year returned", (1, 1, 500), (1, 2, 100), (1, 3, 50))
    models = {"out": {"mixing": 1, "mixing_returns": "ignored"}, "in": {}}
    result = tagback.fit(
        tagback.Study(releases=releases[:1].drop(columns="period"), returns=returns, model=TRUTH, models=models)
    )
    cells, p = result.fitted.query("model == 'out'"), np.diff(back_by(np.arange(1, 4)))
    assert cells.observed.tolist() == [100, 50, 850]
    assert result.models.nll[0] == pytest.approx(-(np.log([*p, 1 - p.sum()]) @ [100, 50, 850]))
    assert result.models.data_id.nunique() == 2 and result.findings.message.str.contains("500 tags").any()


def test_elapsed_and_release_in_formulas():
    tables = {"periods": 4, "releases": table("year period released", (1, 2, N), (2, 2, N))}
    tables["returns"] = BY_QUARTER.assign(release_period=2)
    default, named = (
        build(TRUTH | {"mixing": {"periods": 2}} | it, **tables).reported.rows.query("parameter == 'F_new'")
        for it in ({}, {"F_new": "release"})
    )
    assert default[["year", "elapsed"]].to_numpy().tolist() == [[1, 0], [2, 0], [1, 1], [2, 1]]
    assert named.release.tolist() == ["1, period 2", "2, period 2"]


@pytest.mark.parametrize("name", ["period", "area", "length", "quarter", "elapsed", "release", "release_time"])
def test_a_grouping_column_with_a_new_word_for_its_name_is_a_group_like_any_other(name):
    def fitted(column):
        releases = table(f"year {column} released", *((year, it, N) for year in (1, 2) for it in (7, 30)))
        truth = TRUTH | {"F": by(column, {7: 0.2, 30: 0.5})}
        tables = simulated_tables(truth, 1, releases=releases, returns=BY_YEAR.assign(**{column: 7}))
        return tagback.fit(tagback.Study(model={"F": column, "reporting": 1}, **tables))

    own, plain = fitted(name), fitted("crew")
    for attribute in ("estimates", "fitted"):
        pd.testing.assert_frame_equal(getattr(own, attribute).rename(columns={name: "crew"}), getattr(plain, attribute))


ONE = table("year released", (1, N))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"releases": ONE.assign(release_time=7)}, "row 1: release_time is the share of the year"),
        ({"releases": ONE.assign(release_time="2001-07-01")}, "row 1: release_time is the share of the year"),
        ({"releases": ONE.assign(release_time=0.2, release_spread="1@0.5 1@0.6")}, "have the mean 0.55"),
        ({"releases": ONE.assign(release_spread="May, June")}, "release_spread must hold"),
        ({"periods": 4, "releases": ONE.assign(period=1, release_time=0.5)}, "does not lie in period 1"),
        ({"periods": 4, "releases": ONE.assign(period=5)}, "row 1: period must be from 1 to 4"),
        ({"periods": 4, "releases": ONE.assign(month=3)}, "has the column 'month', but the study has 4 periods"),
        ({"returns": BY_QUARTER}, "the study has no periods. Add periods = 4"),
        (
            {
                "periods": 4,
                "releases": ONE.assign(period=3),
                "returns": BY_QUARTER.assign(year=1, period=2, returned=1),
            },
            "came back in period 2 of 1, before their release in period 3 of 1",
        ),
        ({"periods": [0.5, 0.4]}, "add up to 0.9"),
        ({"periods": "quarters"}, "such as 4 for quarters"),
        ({"periods": 4, "last_period": 2}, "needs both periods and last_year"),
        ({"follow": 0}, "1 or more"),
        ({"follow": {"periods": 3}}, "the study has none"),
        ({"plus_age": 3}, "the releases have no ages"),
        ({"periods": 4, "model": {"type": "brownie"}}, "Brownie's form is by year"),
        ({"model": TRUTH | {"mixing": [{"year": 9, "years": 1}]}}, "picks out no release"),
        ({"model": TRUTH | {"mixing": [{"year": 1, "value": 1}]}}, "no column 'value'"),
        ({"model": TRUTH | {"mixing_returns": "ignored"}}, "there is no mixing period"),
        ({"model": TRUTH | {"mixing": 1, "mixing_returns": "ignored", "F_new": 0.1}}, "the ordinary F acts"),
    ],
)
def test_refusals(given, message):
    with pytest.raises(InputError, match=message):
        tagback.Study(**{"releases": ONE, "returns": BY_YEAR, "model": TRUTH} | given)
