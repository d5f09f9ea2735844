"""The description of each parameter that a result stores, and its rebuilding for results that lack it."""

import json
from pathlib import Path

import pytest
from report import studies

import tagback
from tagback.analysis.fit import build_models
from tagback.analysis.provenance import describe_models
from tagback.results.migration import add_missing_parameter_descriptions

FIRST = Path(__file__).parent / "1"
TABLES = studies.tables(5, 3, groups=("fixed", ("a", "b")))


def settings_of(**model):
    study = tagback.Study(releases=TABLES["releases"], returns=TABLES["returns"], model={"reporting": 0.5} | model)
    return describe_models(build_models(study))["model"]


def test_the_stored_keys_and_values():
    formula = "blocks(Year, 2001, 2003) + spline(age, 2) + logistic(release_age):fishery + walk(year, 0.2)"
    stored = settings_of(F={"formula": formula, "fixed": [{"year": 2005, "value": 0.1}]})
    assert stored["parameters"]["F"] == f"{formula}, log link, partly fixed"
    assert stored["parameter_descriptions"]["F"] == {
        "formula": formula,
        "link": "log",
        "fixed": "partly",
        "fixed_value": None,
        "bounded": False,
        "external_estimate": None,
        "external_se": None,
        "movement_timing": None,
        "columns": ["year", "age", "fishery", "release_age"],  # those of the terms, and then of the curves
        "block_starts": {"year": [2001, 2003]},
        "trends": [{"function": "spline", "column": "age", "numbers": [2], "text": "spline(age, 2)"}],
        "curves": [
            {"function": "logistic", "column": "release_age", "numbers": [], "text": "logistic(release_age):fishery"}
        ],
        "random_effects": [{"function": "walk", "column": "year", "numbers": [0.2], "text": "walk(year, 0.2)"}],
    }


@pytest.mark.parametrize(
    ("M", "sentence"),
    [
        (0.2, "fixed at 0.2"),
        (1e-7, "fixed at 1e-07"),
        ({"fixed": [{"fixed": "a", "value": 0.1}, {"fixed": "b", "value": 0.2}]}, "fixed"),
        ("fixed", "fixed"),
        ({"formula": "fixed", "bounds": [0, 1]}, "fixed, bounded"),
        ({"formula": "lorenzen(Age, 3.0)", "fixed": 0.2}, "fixed at 0.2, times lorenzen(age, 3)"),
        ({"estimate": 0.2, "se": 0.05}, "constant"),
        ({"fixed": [{"year": 2001, "value": 0.2}]}, "constant, partly fixed"),
        ("linear(year)", "linear(year), identity link"),
        ("blocks(year, 2001, 2003) +\n blocks(`year`, 2001, 2004)", None),
        ("random(step)", "random(step)"),
    ],
)
def test_a_description_is_rebuilt_from_its_sentence_and_the_given_settings(M, sentence):
    fresh = settings_of(M=M)
    assert sentence in (None, fresh["parameters"]["M"])
    older = json.loads(json.dumps(fresh))
    del older["parameter_descriptions"]
    add_missing_parameter_descriptions({"models": {"model": older}})
    assert older == fresh


def with_changes(folder, **changes):
    """Loads the first release's result, after changes to the settings of its model of rates."""
    document = json.loads((FIRST / "result.json").read_bytes())
    document["settings"]["models"]["rates"] |= changes
    (folder / "result.json").write_text(json.dumps(document), encoding="utf-8")
    return tagback.load_result(folder)


@pytest.mark.parametrize("damage", [{"parameters": {"F": "blocks(year"}}, {"parameter_descriptions": {"F": {}}}])
def test_damage_is_found_on_loading(damage, tmp_path):
    with pytest.raises(tagback.InputError, match="damaged"):
        with_changes(tmp_path, **damage)


def test_stored_descriptions_are_used_as_they_are_and_a_later_releases_keys_are_passed_over(tmp_path):
    original = tagback.load_result(FIRST)
    descriptions = original.settings["models"]["rates"]["parameter_descriptions"]
    later = {name: description | {"prior": None} for name, description in descriptions.items()}
    loaded = with_changes(tmp_path, parameter_descriptions=later, parameters=dict.fromkeys(later, "in other words"))
    assert loaded.summary() == original.summary()
