"""Growing fish, curves and splines, against equations written out here and against fish followed one by one."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support.growing import caught_each_year, follow_growing_fish, tables_of
from support.studies import build, checks, expected, expected_tables, filled, row, rows, table, yearly

import tagback

GROWTH = {"linf": 600, "k": 0.3}
SLOT = {"formula": "blocks(length, 0, 400, 500)"}


def tagged(lengths=range(250, 600, 50), years=3, last=6, **more):
    releases = [(year, length, 2000) for year in range(1, years + 1) for length in lengths]
    returns = table("release_year release_length year returned", (1, lengths[0], last, 0))
    return {"releases": table("year length released", *releases), "returns": returns, "growth": GROWTH} | more


def fit(model, tables, **options):
    return tagback.fit(tagback.Study(model=model, **tables), **{"intervals": "wald"} | options)


def by_hand(length_after, F, M, years, longest=600):
    return caught_each_year(length_after, F, M, years, most=0.05 * longest)


def test_returns_agree_with_fish_followed_one_by_one():
    lengths, times = np.repeat([300, 420, 640], 40_000), np.tile([1.25, 2.6], 60_000)
    rates = {"F": lambda at, year: 0.6 / (1 + 19 ** ((400 - at) / 60)), "M": lambda at, year: 0.3 * 400 / at}
    tables = tables_of(lengths, times, follow_growing_fish(lengths, times, 5, 1, **GROWTH, **rates))
    known = {"F": {"formula": "logistic(length, 400, 460)", "fixed": 0.6}, "reporting": 1}
    model = build(known | {"M": {"formula": "lorenzen(length, 400)", "fixed": 0.3}}, growth=GROWTH, **tables)
    mean = model.mean_and_dispersion(np.empty(0))[0]
    assert stats.chi2.sf(((model.observed - mean) ** 2 / mean).sum(), len(mean) - 6) > 0.001


AT_AGE = table("age length", (1, 200), (2, 350), (4, 450))


@pytest.mark.parametrize(
    ("release", "growth", "longest", "length_after"),
    [
        ({"length": 300}, GROWTH, 600, lambda t: 600 - 300 * np.exp(-0.3 * t)),
        ({"length": 700}, GROWTH, 600, lambda t: 700 + 0 * t),
        ({"age": 2}, GROWTH | {"t0": -0.5}, 600, lambda t: 600 * (1 - np.exp(-0.3 * (2.5 + t)))),
        ({"length": 275}, AT_AGE, 450, lambda t: np.interp(1.5 + t, AT_AGE.age, AT_AGE.length)),
        ({"age": 1}, AT_AGE, 450, lambda t: np.interp(1 + t, AT_AGE.age, AT_AGE.length)),
        (
            {"length": 300, "sex": "M"},
            [{"sex": "F", **GROWTH}, {"sex": "m", "linf": 500, "k": 0.5}],
            500,
            lambda t: 500 - 200 * np.exp(-0.5 * t),
        ),
    ],
)
def test_each_way_of_growing(release, growth, longest, length_after):
    tables = yearly(1, last=4) | {"growth": growth}
    tables["releases"] = tables["releases"].assign(**release)
    model = build({"F": {"formula": "dome(length, 420, 90)", "fixed": 0.5}, "M": 0.2, "reporting": 1}, **tables)
    rates = lambda at: 0.5 * np.exp(-0.5 * ((at - 420) / 90) ** 2), lambda at: 0.2
    np.testing.assert_allclose(expected(model)["mean"], 1000 * by_hand(length_after, *rates, 4, longest))
    all_the_time = caught_each_year(length_after, *rates, 4, most=0.1)
    np.testing.assert_allclose(expected(model)["mean"], 1000 * all_the_time, rtol=0.02)  # the target of the trials


def test_a_fish_crosses_a_size_limit_on_the_day_that_it_reaches_it():
    tables = yearly(1, last=1) | {"growth": GROWTH}
    tables["releases"]["length"] = 380
    fixed = [{"length": 0, "value": 0}, {"length": 400, "value": 0.5}]
    model = build({"F": {"formula": "blocks(length, 0, 400)", "fixed": fixed}, "M": 0.2, "reporting": 1}, **tables)
    wait = np.log(220 / 200) / 0.3
    caught = np.exp(-0.2 * wait) * 0.5 / 0.7 * -np.expm1(-0.7 * (1 - wait))
    assert expected(model)["mean"].item() == pytest.approx(1000 * caught)


def test_a_pulse_takes_fish_at_the_length_that_they_have_then():
    tables = yearly(1, last=2) | {"growth": GROWTH}
    tables["releases"]["length"] = 300
    F = {"formula": "logistic(length, 400, 460)", "fixed": 0.6}
    model = build({"F": F, "M": 0.2, "reporting": 1, "timing": "pulse"}, **tables)
    first, second = -np.expm1(-0.6 / (1 + 19 ** ((400 - np.array([300, 600 - 300 * np.exp(-0.3)])) / 60)))
    caught = [first, (1 - first) * np.exp(-0.2) * second]
    np.testing.assert_allclose(expected(model)["mean"], 1000 * np.array(caught), rtol=1e-5)


def test_a_slot_limit_and_lorenzens_curve_are_recovered_from_expected_counts():
    fixed = [{"length": 0, "value": 0.4}, {"length": 400, "value": 0.05}, {"length": 500, "value": 0.3}]
    truth = {"F": SLOT | {"fixed": fixed}, "M": {"formula": "lorenzen(length, 400)", "fixed": 0.3}, "reporting": 0.8}
    tables = expected_tables(truth, **tagged())
    result = fit({"F": SLOT, "M": "log(length)", "reporting": 0.8}, tables)
    assert rows(result, "F").length.tolist() == [0, 400, 500]
    np.testing.assert_allclose(rows(result, "F").estimate, [0.4, 0.05, 0.3], rtol=1e-5)
    M = rows(result, "M")
    assert len(M) < 25 and {300, 400, 500} <= set(M.length)
    np.testing.assert_allclose(M.estimate, 0.3 * 400 / M.length.astype(float), rtol=1e-4)
    assert row(result, "Z", length=400).estimate == pytest.approx(0.35, rel=1e-4)
    in_blocks = fit({"F": SLOT | {"fixed": [{"length": 400, "value": 0.05}]}, "reporting": 0.8}, tables)
    assert rows(in_blocks, "exploitation").length.tolist() == [0, 400, 500]
    assert row(in_blocks, "F", length=400).status == "fixed"


def test_each_fishery_has_its_own_curve():
    shapes = {"hook": (0.3, 350, 430), "net": (0.2, 450, 490)}

    def F(name):
        full, x50, x95 = shapes[name]
        return lambda at: full / (1 + np.exp(-np.log(19) * (at - x50) / (x95 - x50)))

    tables, returns = tagged(), []
    for year, length, fish in tables["releases"].itertuples(index=False):
        grown = lambda t: 600 - (600 - length) * np.exp(-0.3 * t)  # noqa: B023, E731
        for name, other in (("hook", "net"), ("net", "hook")):
            shares = by_hand(grown, F(name), lambda at: 0.2 + F(other)(at), 7 - year)  # noqa: B023
            returns += [(year, length, year + t, name, fish * it) for t, it in enumerate(shares)]
    tables["returns"] = table("release_year release_length year fishery returned", *returns)
    result = fit({"F": "fishery * logistic(length)", "reporting": 1}, tables)
    assert result.models.parameters[0] == 7
    for name, truth in shapes.items():
        found = [row(result, it, fishery=name).estimate for it in ("F", "F_length_50", "F_length_95")]
        np.testing.assert_allclose(found, truth, rtol=1e-5)
        curve = rows(result, "F_selectivity", fishery=name)
        np.testing.assert_allclose(curve.estimate, F(name)(curve.length.astype(float)) / truth[0], atol=1e-5)
    (axes,) = result.plot(only="F_selectivity").axes
    assert len(axes.collections) == len(axes.lines) == 2 and axes.get_xlabel() == "length"


def test_a_curve_of_length_acts_on_the_catch_at_age_too():
    tables = yearly(3, last=5) | {"growth": GROWTH | {"t0": 0}}
    tables["releases"]["age"] = tables["releases"].year
    tables["catch"] = pd.DataFrame({"year": range(1, 6), "age": range(1, 6), "cv": 0.1, "catch": 1})
    truth = {"F": {"formula": "logistic(length, 300, 400)", "fixed": 0.4}, "M": 0.2, "reporting": 1, "abundance": 1e5}
    F = lambda at: 0.4 / (1 + 19 ** ((300 - at) / 100))  # noqa: E731
    shares = by_hand(lambda t: 600 * -np.expm1(-0.3 * (1 + t)), F, lambda at: 0.2, 5)
    np.testing.assert_allclose(expected(build(truth, **tables), "catch")["mean"], 1e5 * shares)
    with pytest.raises(tagback.InputError, match="growth needs t0"):
        build(truth, **tables | {"growth": GROWTH})


def test_a_spline_spans_what_truncated_powers_do():
    """Truncated cubics, combined so that they are straight beyond the last knot, serve as covariates."""
    year, knots = np.arange(1, 11), np.linspace(1, 10, 5)
    d = [((year - it).clip(0) ** 3 - (year - knots[-1]).clip(0) ** 3) / (knots[-1] - it) for it in knots[:-1]]
    basis = pd.DataFrame({"year": year, **{f"b{i}": d[i] - d[-1] for i in range(3)}})
    F = {"fixed": [{"year": int(it), "value": 0.2 + 0.15 * np.sin(it)} for it in year]}
    tables = expected_tables({"F": F, "M": 0.2, "reporting": 1}, **yearly(10))
    ours = fit({"F": "spline(year, 4)", "reporting": 1}, tables)
    written_out = {"F": "linear(year) + linear(b0) + linear(b1) + linear(b2)", "reporting": 1}
    theirs = fit(written_out, tables | {"covariates": basis})
    assert ours.models.parameters[0] == 6
    np.testing.assert_allclose(rows(ours, "F")[["estimate", "se"]], rows(theirs, "F")[["estimate", "se"]], rtol=1e-6)
    assert ours.plot(only="F").axes[0].collections


@pytest.fixture(scope="module")
def selected():
    truth = {"F": {"formula": "logistic(length, 400, 480)", "fixed": 0.4}, "M": 0.2, "reporting": 1}
    return expected_tables(truth, **tagged())


def test_a_curve_can_be_profiled_and_bootstrapped(selected):
    model = {"F": "logistic(length)", "reporting": 1}
    wald = row(fit(model, selected), "F_length_50")
    resampled = row(fit(model, selected, intervals="bootstrap", bootstrap=40), "F_length_50")
    assert resampled.interval == "bootstrap"
    assert resampled.upper - resampled.lower == pytest.approx(wald.upper - wald.lower, rel=0.5)
    profile = tagback.profile(tagback.Study(model=model, **selected), "F_length_50", values=[wald.lower, wald.upper])
    np.testing.assert_allclose(profile.total, 1.92, rtol=0.1)


def test_a_rate_at_full_selection_is_not_averaged_with_one_for_all_fish():
    tables = expected_tables({"F": 0.3, "M": 0.2, "reporting": 1}, **tagged())
    models = {"flat": {"F": "constant"}, "curved": {"F": "dome(length, 450, 2000)"}}
    averaged = tagback.fit(tagback.Study(model={"reporting": 1}, models=models, **tables)).averaged
    assert "F" not in set(averaged.parameter) and {"M", "exploitation"} <= set(averaged.parameter)


def test_the_verdict_doubts_units_and_a_plateau_that_no_fish_reached():
    truth = {"F": {"formula": "logistic(length, 560, 760)", "fixed": 0.8}, "M": 0.2, "reporting": 1}
    result = fit({"F": "logistic(length)", "reporting": 1}, expected_tables(truth, **tagged()))
    assert result.findings.message.str.contains("F_selectivity reaches only 0.6").any()
    study = tagback.Study(model={"F": "linear(length)", "reporting": 1}, **tagged(range(25, 60, 5)))
    assert tagback.check(study).findings.next_step.str.contains("same unit").any()


def test_without_growth_length_is_the_users_own_group(selected):
    tables = {
        "releases": selected["releases"],
        "returns": selected["returns"].rename(columns={"release_length": "length"}),
    }
    result = fit({"F": "length", "reporting": 1}, tables)
    assert rows(result, "F").length.tolist() == list(range(250, 600, 50))
    unchanging = tagback.check(tagback.Study(model={"F": "logistic(length)", "reporting": 1}, **tables))
    assert unchanging.findings.next_step.str.contains("To let the fish grow").any()
    grown = fit({"F": "logistic(length)", "reporting": 1}, tables | {"growth": GROWTH})
    assert row(grown, "F_length_50").estimate == pytest.approx(400) and "data" in checks(grown)


@pytest.mark.parametrize(
    ("model", "tables", "message"),
    [
        ({"F": "length"}, {}, "a number and no category"),
        ({"F": "walk(length)"}, {}, "a number and no category"),
        ({"F": "year"}, {}, "growth: would have no effect"),
        ({"F": {"formula": "linear(length)", "fixed": [{"length": 300, "value": 0}]}}, {}, "needs blocks of length"),
        ({"F": SLOT | {"fixed": [{"length": 410, "value": 0}]}}, {}, "has no F with length 410"),
        ({"F": "logistic(length) + dome(length)"}, {}, "only one curve in length"),
        ({"F": "logistic(length):linear(year)"}, {}, "cannot be crossed"),
        ({"F": "logistic(length, 400)"}, {}, "a known L50 and L95"),
        ({"F": "spline(length)"}, {}, "degrees of freedom"),
        ({"F": "spline(year, 6) + linear(length)"}, {}, "needs over 6 values of year"),
        ({"M": "lorenzen(length)"}, {}, "the length to report"),
        ({"dispersion": "dome(length)"}, {}, "out of its range"),
        ({"reporting": {"formula": "dome(length)", "fixed": [{"year": 1, "value": 1}]}}, {}, "lower the values"),
        ({"F": "dome(length)"}, {"growth": None}, "the study has no growth"),
        ({"F": "dome(length)"}, {"growth": {"linf": 600}}, "needs linf and k"),
        ({"F": "dome(length)"}, {"growth": {"linf": 600, "k": -1}}, "k: must be above 0"),
        ({"F": "dome(length)"}, {"growth": {"linf": 600, "k": "fast"}}, "k: must be a number"),
        ({"F": "dome(length)"}, {"growth": GROWTH | {"sex": "F"}}, "unknown column 'sex'"),
        ({"F": "dome(length)"}, {"growth": [GROWTH, GROWTH]}, "row 2: gives a second curve"),
        ({"F": "dome(length)"}, {"growth": table("age length", (1, 300), (2, 400))}, "250 is below the first"),
        ({"F": "dome(length)"}, {"growth": table("age length", (1, 200), (2, 190))}, "row 2: each age"),
        ({"F": "dome(length)"}, yearly(3), "needs the column 'length', or else 'age'"),
    ],
)
def test_what_cannot_work_is_refused(model, tables, message):
    with pytest.raises(tagback.InputError, match=message):
        tagback.check(tagback.Study(model={"reporting": 1} | model, **tagged() | tables))


def test_lengths_work_with_areas_periods_and_mixing():
    releases = [(1, period, area, length, 500) for period in (1, 2) for area in "ab" for length in (300, 400, 500)]
    columns = "release_year release_period release_area release_length year period area returned"
    tables = {
        "releases": table("year period area length released", *releases),
        "returns": table(columns, (1, 1, "a", 300, 3, 2, "a", 0)),
        "growth": GROWTH,
        "periods": 2,
        "areas": ["a", "b"],
    }
    shared = {"mixing": {"periods": 1}, "reporting": 1, "movement_timing": "end"}
    moving = {"formula": "logistic(length, 380, 520)", "fixed": [{"area": "b", "value": 0.1}]}
    truth = build(shared | {"F": "dome(length)", "F_new": 0.1, "M": 0.2, "movement": moving}, **tables)
    true = np.array([0.4, 450, 80, 0.5])
    tables = filled(truth, truth.mean_and_dispersion(true)[0], **tables)
    moving["formula"] = "logistic(length)"
    result = fit(shared | {"F": "period + dome(length)", "F_new": "constant", "movement": moving}, tables)
    for name, value in {"F_length_peak": 450, "F_length_width": 80, "movement_length_50": 380, "M": 0.2}.items():
        assert row(result, name).estimate == pytest.approx(value, rel=1e-4)
    assert row(result, "movement", area="a").estimate == pytest.approx(0.5 / 1.5, rel=1e-4)
    assert row(result, "F_yearly", area="a", length=460).estimate == pytest.approx(0.4 * np.exp(-0.5 / 64), rel=1e-4)
