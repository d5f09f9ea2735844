"""What serves only large studies, tried on small ones against the plain way; and their progress and memory."""

import re
import time

import numpy as np
import pandas as pd
import pytest
from support.random_studies import with_everything
from support.studies import build, checks, simulated_tables, table, yearly

import tagback
from tagback import thresholds
from tagback.analysis import memory
from tagback.inference.intervals import bootstrap
from tagback.report import progress

RATES = {"F": 0.2, "M": 0.2, "reporting": 0.5}
SPARSE = {
    "releases": yearly(12, 40)["releases"],
    "returns": table("release_year year fishery returned", (1, 12, "a", 0), (1, 12, "b", 0)),
}
STUDIES = {
    "multinomial": (RATES, {"F": "fishery", "reporting": 0.5}, SPARSE),
    "negative binomial": (
        RATES | {"likelihood": "negative_binomial", "size": 2},
        {"F": "fishery", "reporting": 0.5, "likelihood": "negative_binomial"},
        SPARSE,
    ),
    "dispersed counts": (
        RATES | {"likelihood": "poisson", "dispersion": 2},
        {"F": "fishery", "reporting": 0.5, "likelihood": "poisson", "dispersion": "constant"},
        SPARSE,
    ),
    "conditioned": (
        RATES,
        {"F": {"formula": "fishery", "fixed": [{"fishery": "a", "value": 0.2}]}, "M": 0.2, "reporting": 0.5}
        | {"likelihood": "recapture_conditioned"},
        SPARSE,
    ),
    "random effects": (RATES, {"F": "fishery + random(year, 0.3)", "M": "walk(year, 0.1)", "reporting": 0.5}, SPARSE),
    "every kind of data": with_everything(1),
}


def count_as_large(monkeypatch):
    for name in (
        "MOST_TERMS_IN_RUNNING_SUMS",
        "MOST_CELLS_FOR_ANY_DATA",
        "LEAST_WORK_FOR_COLOURED_HESSIAN",
        "LEAST_WORK_FOR_SHARED_GRAPH",
    ):
        monkeypatch.setattr(thresholds, name, 0)


@pytest.mark.parametrize("name", STUDIES)
def test_the_ways_of_a_large_study_give_the_same_fit_and_bootstrap(name, monkeypatch):
    truth, fitted, tables = STUDIES[name]
    if "dispersion" in fitted:  # the correction's iteration stops at about a part in a thousand
        fitted = fitted | {"dispersion_method": "ml"}
    study = tagback.Study(model=fitted, **simulated_tables(truth, 1, **tables))
    plain = tagback.fit(study, intervals="bootstrap", bootstrap=20)
    assert plain.converged
    assert (plain.fitted.observed == 0).any() or name == "every kind of data"
    count_as_large(monkeypatch)
    large = tagback.fit(study, intervals="bootstrap", bootstrap=20)
    for part in ("estimates", "models", "goodness"):
        pd.testing.assert_frame_equal(getattr(large, part), getattr(plain, part), rtol=1e-4, atol=1e-6)


def test_the_terms_of_empty_cells_are_left_out(monkeypatch):
    truth, fitted, tables = STUDIES["negative binomial"]
    tables = simulated_tables(truth, 1, **tables)
    count_as_large(monkeypatch)
    model = build(fitted, **tables)
    calls = [call for level in model.objective.graph.levels for call in level.calls]
    (rising,) = [call for call in calls if getattr(call.function, "__name__", "") == "log_rising"]
    assert rising.variables.stop - rising.variables.start == np.count_nonzero(model.observed) < len(model.observed) / 2


def test_a_fit_that_cannot_afford_other_starts_says_so(monkeypatch):
    study = tagback.Study(model={"F": "constant", "reporting": 0.5}, **simulated_tables(RATES, 1, **yearly(5)))
    assert "one_start" not in checks(tagback.fit(study))
    monkeypatch.setattr(thresholds, "MOST_WORK_OF_A_STEP_FOR_RESTARTS", 0)
    assert "one_start" in checks(tagback.fit(study))


def test_a_study_beyond_the_memory_is_refused_with_the_figure_and_a_remedy_that_works(monkeypatch):
    monkeypatch.setattr(memory, "ANY_MACHINE_HAS", 0)
    monkeypatch.setattr(memory, "KEPT_FOR_AN_ARGUMENT", 2e5)
    monkeypatch.setattr(memory, "memory_of_machine", lambda: 2e9)
    given = {"model": {"F": "year", "reporting": 0.5}, **simulated_tables(RATES, 1, **yearly(100))}
    refusal = r"would need about \d+\.\d GB of memory, and this machine has 2\.0 GB.*follow = (\d+) in"
    for job in (tagback.check, tagback.fit, lambda study: tagback.profile(study, "M")):
        with pytest.raises(tagback.InputError, match=refusal) as error:
            job(tagback.Study(**given))
        job(tagback.Study(**given, follow=int(re.search(refusal, str(error.value))[1])))


def test_too_many_parameters_for_the_memory_are_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(memory, "FOR_A_PAIR_OF_UNKNOWNS", 1e9)
    monkeypatch.setattr(memory, "memory_of_machine", lambda: 8e9)
    study = tagback.Study(model={"F": "year", "reporting": 0.5}, **simulated_tables(RATES, 1, **yearly(5)))
    with pytest.raises(tagback.InputError, match=r"about 36\.3 GB.*the covariance of 6 parameters"):
        tagback.fit(study)


def test_a_containers_limit_counts_as_the_machines_memory(monkeypatch, tmp_path):
    monkeypatch.setattr(memory, "CONTAINER_LIMIT", tmp_path / "memory.max")
    whole = memory.memory_of_machine()
    memory.CONTAINER_LIMIT.write_text("max\n")
    assert memory.memory_of_machine() == whole > 1e8
    memory.CONTAINER_LIMIT.write_text("12345\n")
    assert memory.memory_of_machine() == 12345


def test_the_command_shows_each_stage_and_counts_each_data_set(run, monkeypatch, tmp_path):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(bootstrap, "WORK_AT_A_TIME", 0)  # as for a model that is slow to fit
    study = tagback.copy_example("lake-trout", tmp_path / "trout") / "study.toml"
    lines = run("fit", study, "--bootstrap", "20", "--out", tmp_path / "out").err
    counts = [f"Bootstrap: {done} of 20" for done in range(20)]
    stages = ["Reading the study", "Building", "Fitting", "Testing the fit", *counts, "Making the tables", "Writing"]
    positions = [lines.index(stage) for stage in stages]
    assert positions == sorted(positions)


def test_lines_go_on_during_one_long_step(monkeypatch, capsys):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LOOKS", 0.001)
    lines, give_up = "", time.monotonic() + 60
    with progress.Ticker(shown=True).running("Compiling"):
        while lines.count("Compiling") < 3 and time.monotonic() < give_up:
            time.sleep(0.01)
            lines += capsys.readouterr().err
    assert lines.count("Compiling") >= 3
