"""Dates of tagging, from the records to the estimates."""

import numpy as np
import pandas as pd
import pytest
from support.studies import checks, row, table

import tagback
from tagback import InputError, tabulate

F, M = 0.4, 0.8
PATTERNS = {
    "one day": {"10-15": 1},
    "two far apart": {"01-20": 1, "12-10": 2},
    "all year": dict.fromkeys(pd.date_range("2001-01-01", "2001-12-31", freq="2D").strftime("%m-%d"), 1),
}


def exact_records(pattern, effort=(1,) * 12):
    """The expected recaptures in each month, added up day by day. `effort` is each month's, relative to the mean."""
    days = pd.date_range("2005-01-01", "2010-12-31")
    length = 1 / (365 + days.is_leap_year)
    fishing, releases, recaptures = F * np.array(effort)[days.month - 1] * length, [], []
    mortality, months = fishing + M * length, days.to_period("M")
    for date in (pd.Timestamp(f"{year}-{day}") for year in (2005, 2006, 2007) for day in pattern):
        fish, Z = 1000 * pattern[f"{date:%m-%d}"], mortality * (days >= date)
        caught = fish * np.exp(Z - np.cumsum(Z)) * fishing / mortality * -np.expm1(-Z)
        totals = pd.Series(caught).groupby(months).sum()
        releases.append((date, fish))
        recaptures.append(pd.DataFrame({"release_date": date, "date": totals.index.end_time.date, "returned": totals}))
    return pd.DataFrame(releases, columns=["date", "released"]), pd.concat(recaptures).query("returned > 0")


@pytest.mark.parametrize("periods", [None, 4])
@pytest.mark.parametrize("pattern", PATTERNS)
def test_any_pattern_of_dates_gives_the_true_rates(pattern, periods):
    tables = tabulate(*exact_records(PATTERNS[pattern]), periods=periods)
    assert periods or tables.releases.year.tolist() == [2005, 2006, 2007]
    models = {"steady": {"F": "constant"}, "unmixed": {"F": "constant", "mixing": 1, "F_new": "constant"}}
    if not periods:  # real quarters are not quite equal, which an F for each year after the last release feels
        models["yearly"] = {}
    given = {"releases": tables.releases, "returns": tables.returns, "periods": periods}
    result = tagback.fit(tagback.Study(model={"reporting": 1}, models=models, **given))
    estimates = result.estimates[result.estimates.parameter.isin(["F", "M"])]
    np.testing.assert_allclose(estimates.estimate, estimates.parameter.map({"F": F, "M": M}), rtol=0.01)
    assert not checks(result) & {"release_time", "non_mixing"}


def test_tagging_all_year_around_a_short_fishing_season(tmp_path):
    tabulate(*exact_records(PATTERNS["all year"], [0] * 6 + [365 / 31] + [0] * 5)).save(tmp_path)
    timing = [{"length": 181 / 365}, {"length": 31 / 365, "effort": 1}, {"length": 153 / 365}]
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    result = tagback.fit(tagback.Study(model={"F": "constant", "reporting": 1, "timing": timing}, **tables))
    np.testing.assert_allclose([row(result, "F").estimate, row(result, "M").estimate], [F, M], rtol=0.002)


def fish(*dates):
    return pd.DataFrame({"tag": range(1, len(dates) + 1), "release_date": dates, "recapture_date": ""})


def test_the_times_that_are_written():
    releases = tabulate(fish("2001-01-01", "2002-03-15", "2002-03-15", "2002-12-31")).releases
    assert releases.columns.tolist() == ["year", "released", "release_time", "release_spread"]
    np.testing.assert_allclose(releases.release_time, [0, (2 * 73 + 364) / 3 / 365], atol=1e-6)
    assert releases.release_spread.fillna("").tolist() == ["", "2@0.2000 1@0.9973"]
    assert tabulate(fish("2002-08-06"), year_starts=7).releases.release_time[0] == pytest.approx(36 / 365, abs=1e-6)


def test_a_month_without_its_day_is_taken_at_its_middle_and_a_year_alone_is_told_of():
    tabulation = tabulate(fish("2001-02-99", "2001-99-99"), partial_dates=True)
    assert tabulation.releases.iloc[0].tolist() == pytest.approx([2001, 2, 45 / 365], abs=1e-6)
    assert any("1 fish have only a year" in note for note in tabulation.notes)
    years = tabulate(table("release_year recapture_year", (2001, 2002)))
    assert "release_time" not in years.releases and any("no dates of tagging" in note for note in years.notes)


@pytest.mark.parametrize(
    ("options", "periods"),
    [
        ({"periods": 4}, [1, 2, 4]),
        ({"periods": 12}, [3, 4, 12]),
        ({"periods": 4, "year_starts": 4}, [4, 1, 3]),
        ({"periods": [0.4, 0.6]}, [1, 2]),
    ],
)
def test_quarters_and_months_are_the_calendars(options, periods):
    releases = tabulate(fish("2001-03-31", "2001-04-01", "2001-12-31"), **options).releases
    assert releases.period.tolist() == periods
    tagback.Study(
        releases=releases,
        returns=table("release_year year returned"),
        periods=options["periods"],
        model={"reporting": 1},
    )


def test_returns_by_period_or_by_year_and_the_last_period():
    records = fish("2001-05-01", "2001-05-01").assign(recapture_date=["2001-11-01", "2002-08-01"])
    cut = tabulate(records, periods=4, last_year=2002, last_period=2)
    assert cut.returns.to_numpy().tolist() == [[2001, 2, 2001, 4, 1], [2001, 2, 2002, 2, 0]]
    assert cut.set_aside.reason.tolist() == ["after the last period"]
    years = tabulate(records.drop(columns="recapture_date").assign(recapture_year=2002), periods=4)
    assert years.returns.columns.tolist() == ["release_year", "release_period", "year", "returned"]
    with pytest.raises(InputError, match="periods need its month or date"):
        tabulate(table("release_year recapture_year", (2001, 2002)), periods=4)


@pytest.mark.parametrize("periods", [[], ["--periods", 4]])
def test_the_kootenay_records(reference, run, tmp_path, periods):
    files = [
        f"{reference}/kootenay/{it}#columns.tag=fish"
        for it in ("releases.csv", "returns.csv#ignore=tag1,tag2,released")
    ]
    assert run("tabulate", *files, *periods, "--out", tmp_path).status == 0
    tables = {name: tmp_path / f"{name}.csv" for name in ("releases", "returns")}
    result = tagback.fit(
        tagback.Study(periods=4 if periods else None, model={"F": "constant", "reporting": 1}, **tables)
    )
    # The same model from each fish's exact time at liberty, which counting by steps can only blur.
    tagged, caught = (
        pd.read_csv(reference / "kootenay" / f"{it}.csv", index_col=0, parse_dates=["date"]) for it in tables
    )
    out = ((caught.date - tagged.date).dropna().dt.days / 365.25).to_numpy()
    watched = ((pd.Timestamp("2014-01-01") - tagged.date.drop(caught.index)).dt.days / 365.25).to_numpy()
    fishing, natural = np.meshgrid(np.arange(0.1, 0.3, 0.002), np.arange(0.3, 0.9, 0.004))
    Z = fishing + natural
    never = sum(np.log(1 - fishing / Z * -np.expm1(-Z * years)) for years in watched)
    best = np.argmax(len(out) * np.log(fishing) - Z * out.sum() + never)
    u = fishing / Z * -np.expm1(-Z)
    for name, values in {"M": natural, "exploitation": u}.items():
        assert abs(row(result, name).estimate - values.flat[best]) < 0.5 * row(result, name).se


def test_reward_tags_are_compared_within_their_period_of_release():
    """Standard tags come back half as often, and most of them were released late, when few of any come back."""
    groups = [
        ("2001-02-01", 0, 100, 20),
        ("2001-02-01", 100, 900, 360),
        ("2001-08-01", 0, 900, 45),
        ("2001-08-01", 100, 100, 10),
    ]
    releases = table("date reward released", *(it[:3] for it in groups))
    recaptures = table("release_date reward returned", *((date, reward, back) for date, reward, _, back in groups))
    tables = tabulate(releases, recaptures.assign(date="2001-11-01"), by="reward", periods=4)
    result = tagback.reporting_from_rewards(tables.releases, tables.returns)
    assert result.table.estimate.item() == pytest.approx(0.5, rel=1e-4)
