"""Areas and movement, against SciPy's matrix exponential, closed forms and reference fits."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg
from support.random_studies import with_everything
from support.studies import NOTHING, build, by, checks, expected, expected_tables, row, rows, simulated_tables, table

import tagback
from tagback import InputError
from tagback.autodiff import Program, Tape
from tagback.autodiff.matrices import Matrices, exponential
from tagback.model.equations.movement import exponentials

AREAS, N = ["a", "b", "c"], 10_000
Q = np.array([[0, 0.3, 0.1], [0.2, 0, 0.25], [0.05, 0.4, 0]])
F, M = np.array([0.5, 0.2, 0.35]), np.array([0.1, 0.3, 0.2])


def routes(values):
    entries = [{"area": AREAS[a], "to_area": AREAS[b], "value": values[a, b]} for a, b in np.argwhere(np.eye(3) == 0)]
    return {"fixed": entries}


def generator(rates):
    return rates - np.diag(rates.sum(axis=1))


def truth(**changes):
    by_area = {"F": by("area", dict(zip(AREAS, F, strict=True))), "M": by("area", dict(zip(AREAS, M, strict=True)))}
    return by_area | {"movement": routes(Q), "reporting": 1} | changes


def programme(areas=AREAS, years=(1, 2), **more):
    releases = table("year area released", *((year, area, N) for year in years for area in areas))
    returns = table("release_year release_area year area returned", (1, "a", 4, "a", 0))
    return {"areas": AREAS, "releases": releases, "returns": returns} | more


def from_a(model):
    cells = expected(model).query("release_year == 1 and release_area == 'a'")
    return cells.pivot_table("mean", "year", "area").to_numpy()


@pytest.mark.parametrize("speed", [1e-6, 1, 30, 3000])
def test_continuous_movement_at_any_speed(speed):
    A = generator(speed * Q) - np.diag(F + M)
    E, W = np.hsplit(linalg.expm(np.block([[A, np.eye(3)], [np.zeros((3, 6))]]))[:3], 2)
    wanted = [N * np.linalg.matrix_power(E, year)[0] @ W * F for year in range(4)]
    np.testing.assert_allclose(from_a(build(truth(movement=routes(speed * Q)), **programme())), wanted, rtol=1e-7)


@pytest.mark.parametrize("scale", [0.01, 3, 150])
def test_the_exponential_of_estimated_rates(scale):
    tape, A = Tape(), generator(scale * Q) - np.diag(scale * F)
    E, W = exponential(Matrices(tape.unknowns(9), 3), 400)
    np.testing.assert_allclose(Program(E.entries).values(A.ravel()), linalg.expm(A).ravel(), atol=1e-10)
    integral = np.linalg.solve(A, linalg.expm(A) - np.eye(3))
    np.testing.assert_allclose(Program(W.entries).values(A.ravel()), integral.ravel(), rtol=1e-8)


@pytest.mark.parametrize("fishing", [150, 1e3, 1e7])
def test_no_rate_that_a_search_may_try_upsets_the_exponential(fishing):
    tape, Z = Tape(), np.array([fishing, 0.4, 0.3])
    unknown = tape.unknowns(3)
    moving = {(a, b): tape.constant(Q[[a], [b]]) for a in range(3) for b in range(3) if a != b}
    E, W = exponentials(moving, {a: unknown[[a]] for a in range(3)}, np.ones(1), [0, 1, 2])
    A = generator(Q) - np.diag(Z)
    deaths = np.linalg.solve(A, linalg.expm(A) - np.eye(3)) * Z
    np.testing.assert_allclose(Program(E.entries).values(Z), linalg.expm(A).ravel(), atol=1e-3)
    np.testing.assert_allclose(Program(W.entries).values(Z).reshape(3, 3) * Z, deaths, atol=1e-3)


@pytest.mark.parametrize("timing", ["start", "end"])
def test_movement_at_either_end_of_a_step(timing):
    P, Z = generator(Q) + np.eye(3), F + M
    step, before = (P * np.exp(-Z), P) if timing == "start" else (np.exp(-Z)[:, None] * P, np.eye(3))
    wanted = [N * np.linalg.matrix_power(step, year)[0] @ before * F / Z * (1 - np.exp(-Z)) for year in range(4)]
    np.testing.assert_allclose(from_a(build(truth(movement_timing=timing), **programme())), wanted, atol=1e-9)


@pytest.mark.parametrize("periods", [12, [0.1, 0.65, 0.25]])
def test_continuous_movement_does_not_depend_on_how_the_year_is_cut(periods):
    tables = programme()
    tables["releases"]["release_time"] = 0.3
    whole, cut = (build(truth(), periods=it, **tables) for it in (None, periods))
    np.testing.assert_allclose(cut.mean_and_dispersion(NOTHING), whole.mean_and_dispersion(NOTHING), rtol=1e-8)
    np.testing.assert_allclose(cut.reported.values(NOTHING), whole.reported.values(NOTHING), rtol=1e-8)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_one_area_or_no_movement_gives_the_results_without_areas(seed):
    known, _, tables = with_everything(seed)
    known.pop("additivity", None)
    plain = build(known, **tables).mean_and_dispersion(NOTHING)
    np.testing.assert_allclose(build(known, areas=["sea"], **tables).mean_and_dispersion(NOTHING), plain)
    tables["releases"] = tables["releases"].assign(area="sea")
    known["abundance"] = by("area", {"sea": known["abundance"], "lake": 0})
    for timing in ("continuous", "start", "end"):
        still = build(known | {"movement": 0, "movement_timing": timing}, areas=["lake", "sea"], **tables)
        np.testing.assert_allclose(still.mean_and_dispersion(NOTHING), plain, rtol=1e-8)


@pytest.mark.parametrize("timing", ["continuous", "start", "end"])
def test_expected_counts_give_back_movement_and_what_follows_from_it(timing):
    tables = expected_tables(truth(M=0.2, movement_timing=timing), **programme())
    result = tagback.fit(tagback.Study(model={"F": "area", "reporting": 1, "movement_timing": timing}, **tables))
    np.testing.assert_allclose(rows(result, "movement").estimate, Q[np.eye(3) == 0], rtol=1e-5)
    T = linalg.expm(generator(Q)) if timing == "continuous" else generator(Q) + np.eye(3)
    np.testing.assert_allclose(rows(result, "transition").estimate, T.ravel(), rtol=1e-5)
    np.testing.assert_allclose(rows(result, "staying").estimate, np.diag(T), rtol=1e-5)
    assert set(rows(result, "staying").movement_timing) == set(rows(result, "movement").movement_timing) == {timing}
    np.testing.assert_allclose(rows(result, "long_run_share").estimate, np.linalg.matrix_power(T, 500)[0], rtol=1e-5)
    assert (result.estimates.se[result.estimates.derived] > 0).all()


def test_probabilities_follow_a_formula_on_the_odds_and_may_be_fixed_or_bounded():
    by_year = {year: np.array([[0, 0.4, 0.2], [0.1, 0, 0.3], [0.2, 0.6, 0]]) * 1.5**year for year in (1, 2, 3)}
    shares = {year: odds / (1 + odds.sum(axis=1, keepdims=True)) for year, odds in by_year.items()}
    fixed = [entry | {"year": year} for year, P in shares.items() for entry in routes(P)["fixed"]]
    tables = expected_tables(truth(M=0.2, movement={"fixed": fixed}, movement_timing="end"), **programme())
    base = {"F": "area", "reporting": 1, "movement_timing": "end"}
    models = {
        "trend": {"movement": "area:to_area + linear(year)"},
        "held": {"movement": {"fixed": [{"area": "a", "to_area": "b", "value": 0.7}]}},
        "capped": {"movement": {"bounds": [{"area": "c", "to_area": "b", "upper": 0.3}]}},
    }
    result = tagback.fit(tagback.Study(model=base, models=models, **tables))
    for year, P in shares.items():
        found = rows(result, "movement", model="trend", year=year).estimate
        np.testing.assert_allclose(found, P[np.eye(3) == 0], rtol=1e-5)
    assert row(result, "movement", model="held", area="a", to_area="b").estimate == 0.7
    assert row(result, "movement", model="held", area="a", to_area="c").upper <= 0.3 + 1e-12
    capped = row(result, "movement", model="capped", area="c", to_area="b")
    assert (capped.estimate, capped.status) == (0.3, "at_bound")


def test_numbers_by_area_and_no_long_run_where_areas_never_meet():
    catch = table("year age cv catch", (1, 1, 0.1, 1), (2, 2, 0.1, 1))
    tables = programme(catch=catch, neighbours=table("area to_area", ("a", "b")))
    tables["releases"]["age"] = 1
    start = {"a": 900, "b": 100, "c": 50}
    report = build(truth(movement=0.3, abundance=by("area", start)), **tables).reported
    found = report.rows.assign(value=report.values(NOTHING))
    A = generator(np.array([[0, 0.3, 0], [0.3, 0, 0], [0, 0, 0]])) - np.diag(F + M)
    numbers = found.query("parameter == 'numbers' and year == 2").value
    np.testing.assert_allclose(numbers, list(start.values()) @ linalg.expm(A), rtol=1e-8)
    assert "long_run_share" not in set(found.parameter)


def test_known_shares_divide_each_areas_fishing():
    fisheries = table("fishery area", ("net", "a"), ("line", "a"), ("line", "b"), ("line", "c"))
    shares = table("fishery area share", ("net", "a", 0.75), ("line", "a", 0.25), ("line", "b", 1), ("line", "c", 1))
    tables = programme(fisheries=fisheries, shares=shares)
    tables["returns"]["fishery"] = "net"
    cells = expected(build(truth(), **tables)).query("release_year == 1 and release_area == 'a' and fishery == 'net'")
    np.testing.assert_allclose(cells["mean"], 0.75 * from_a(build(truth(), **programme()))[:, 0])


@pytest.mark.parametrize(
    ("model", "tables", "phrase"),
    [
        ({}, programme(["a", "b"]), "No fish were released in c"),
        ({"reporting": "area"}, programme(), "Nothing informs the reporting rate in a, b, c"),
        ({}, programme(fisheries=table("fishery area", ("net", "a"), ("net", "b"))), "No tag came back from c"),
    ],
)
def test_the_verdict_names_what_the_design_cannot_separate(model, tables, phrase):
    tables = simulated_tables(truth(F=0.3), 1, **tables)
    found = tagback.check(tagback.Study(model={"F": "area", "reporting": 1} | model, **tables)).findings
    assert found.message[found.check == "areas"].str.contains(phrase).any()


def test_a_sound_design_has_no_such_finding_and_planted_tags_inform_reporting():
    planted = table("area planted returned", *((area, 100, 50) for area in AREAS))
    tables = simulated_tables(truth(reporting=0.5), 1, **programme(planted=planted))
    assert "areas" not in checks(tagback.check(tagback.Study(model={"F": "area", "reporting": "area"}, **tables)))


def moved(year=1, area="b", **columns):
    return table("release_year release_area year area returned", (1, "a", 4, "a", 5), (1, "a", year, area, 1)).assign(
        **columns
    )


CHAIN = table("area to_area", ("a", "b"), ("b", "c"))


@pytest.mark.parametrize(
    ("model", "tables", "message"),
    [
        (
            {"movement_timing": "end"},
            {"returns": moved()},
            'row 2: .*cannot leave their area.*mixing_returns = "ignored"',
        ),
        ({"movement_timing": "end"}, {"returns": moved(2, "c"), "neighbours": CHAIN}, "row 2: .*between neighbours"),
        ({}, {"returns": moved(area="d")}, "row 2: area 'd' is not one of the study's areas"),
        ({}, {"returns": moved(fishery="net"), "fisheries": table("fishery area", ("net", "a"))}, "row 2: .*only in a"),
        ({}, {"releases": table("year released", (1, N))}, "needs the column 'area'"),
        ({}, {"areas": None, "releases": table("year released", (1, N))}, "the study has no areas"),
        ({}, {"areas": None, "neighbours": CHAIN}, "needs the areas to be named"),
        ({}, {"areas": ["a", "A"]}, "each once"),
        ({}, {"neighbours": table("area to_area", ("a", "a"))}, "its own neighbour"),
        ({"movement": 0.6, "movement_timing": "start"}, {}, "add up to 1.2"),
        ({"additivity": 0.5}, {}, "cannot be used with several areas"),
        ({"type": "brownie"}, {}, "Brownie's form has no areas"),
    ],
)
def test_refusals(model, tables, message):
    with pytest.raises(InputError, match=message):
        tagback.check(tagback.Study(model={"reporting": 1} | model, **programme() | tables))


@pytest.mark.parametrize("name", ["two_areas_with_catch", "sablefish"])
def test_fit_matches_the_reference(reference, name):
    result, wanted = tagback.fit(reference / name), pd.read_csv(reference / name / "expected.csv")
    ours, keys = result.estimates.query("status != 'fixed' and not derived"), list(wanted.columns[:-3])
    ours = ours.astype({key: float for key in keys if wanted[key].dtype == float})
    both = wanted.merge(ours, "left", on=keys, suffixes=("", "_ours"), validate="1:1")
    assert both.status_ours.tolist() == both.status.tolist()
    np.testing.assert_array_less((both.estimate_ours - both.estimate).abs(), 0.01 * both.se)
    np.testing.assert_allclose(both.se_ours, both.se, rtol=0.01)
    wanted = pd.read_csv(reference / name / "expected_models.csv", index_col="model")
    models = result.models.set_index("model").loc[wanted.index]
    assert models.parameters.tolist() == wanted.parameters.tolist()
    np.testing.assert_allclose(models.nll, wanted.nll, rtol=0, atol=0.001)
    if name == "sablefish":
        staying = rows(result, "staying", area="WGOA").set_index("model").estimate
        np.testing.assert_allclose(staying[["end", "continuous", "start"]], [0.54, 0.61, 0.66], atol=0.005)
        assert models.data_id.nunique() == 2 and models.data_id["poisson"] == models.data_id["start"]


def test_pacific_yellowfin_reaches_the_optimum_that_tmb_does(reference):
    """TMB's searches end between 6877.09 and 6879.8, with M from 1.13 to 1.15."""
    result = tagback.fit(reference / "pacific_yellowfin")
    assert result.converged
    assert result.models.parameters.item() == 393
    assert 6877 < result.models.nll.item() < 6879.8
    assert 1.13 < row(result, "M").estimate < 1.15
    returns = result.fitted[result.fitted.data == "returns"]
    (message,) = result.findings.message[result.findings.check == "total_returns"]
    assert f"{returns.expected.sum() / returns.observed.sum() - 1:.0%} more than the" in message


@pytest.mark.parametrize(
    ("name", "parameters", "of_tmb"), [("pacific_bigeye", 390, 3285.17), ("pacific_skipjack", 790, 14897.05)]
)
def test_the_other_pacific_studies_reach_tmbs_optimum_and_name_what_is_at_a_bound(reference, name, parameters, of_tmb):
    result = tagback.fit(reference / name)
    assert result.converged and result.models.parameters.item() == parameters
    assert 0.99 * of_tmb < result.models.nll.item() < 1.001 * of_tmb
    assert row(result, "M").status != "not_identifiable"
    own, named = result.estimates[~result.estimates.derived], result.findings
    for status in ("at_bound", "not_identifiable"):
        messages = " ".join(named.message[named.check == status])
        assert all(it in messages for it in set(own.parameter[own.status == status]))
    assert (own.status == "at_bound").any()


def test_movement_is_not_averaged_over_timings_but_its_yearly_effect_is():
    tables = programme(years=(1, 2, 3))
    tables["releases"]["released"] = 100  # too few to tell the timings apart
    tables = expected_tables(truth(), **tables)
    models = {timing: {"movement_timing": timing} for timing in ("continuous", "start")}
    result = tagback.fit(tagback.Study(model={"F": "area", "M": "area", "reporting": 1}, models=models, **tables))
    assert result.models.weight.min() > 0.001
    assert {"movement", "staying"} & set(result.averaged.parameter) == {"staying"}


def test_f_that_runs_off_behind_ignored_returns_is_a_problem():
    """Nine returns in the second quarter and none later: F is about 19, if light fishing is ruled out."""
    returns = table("release_year release_period year period returned", (1, 1, 1, 1, 30), (1, 1, 1, 2, 9))
    releases = table("year period released", (1, 1, 1000))
    model = {
        "F": {"formula": "constant", "bounds": [{"lower": 5}]},
        "M": 0.1,
        "reporting": 1,
        "mixing": {"periods": 1},
        "mixing_returns": "ignored",
    }
    study = tagback.Study(model=model, periods=4, releases=releases, returns=returns, last_year=2)
    findings = tagback.fit(study).findings.query("severity == 'problem'")
    assert 'mixing_returns = "fitted"' in findings.next_step.iloc[0]


def test_a_published_models_own_expected_returns(reference):
    folder = reference / "sablefish_by_age"
    result, published = tagback.fit(folder), pd.read_csv(folder / "published_fitted.csv")
    both = published.merge(result.fitted, "left", on=list(published.columns[:-1]), suffixes=("", "_ours"))
    assert len(result.fitted) == len(both) == 6810
    np.testing.assert_allclose(both.expected_ours, both.expected, rtol=1e-6)
    assert result.models.nll.item() == pytest.approx(8758.4456, abs=0.001)
