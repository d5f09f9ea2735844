import json
import subprocess
import sys
from functools import partial

import pandas as pd
import pytest

import tagback
from tagback.inference.fitting import estimator
from tagback.results.storage import TABLES


@pytest.fixture
def trout(tmp_path):
    return tagback.copy_example("lake-trout", tmp_path / "trout")


@pytest.mark.parametrize("arguments", [["--help"], ["--version"], ["design", "--help"], ["reporting", "--help"]])
def test_help_imports_no_numerical_library(arguments):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "tagback", *arguments], capture_output=True, text=True
    )
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "numba", "matplotlib"}


def test_every_public_name_exists():
    assert all(getattr(tagback, name) for name in tagback.__all__)
    assert set(tagback.__all__) <= set(dir(tagback))


def test_examples_are_listed_and_never_overwrite_work(run, trout):
    assert "lake-trout" in run("example").out
    assert run("example", "lake-trout", trout).status == 0
    (trout / "study.toml").write_text("my own")
    assert run("example", "lake-trout", trout).status == 2
    assert (trout / "study.toml").read_text() == "my own"
    assert "Did you mean 'lake-trout'?" in run("example", "laketrout", trout).err


def test_a_saved_result_loads_back_whole(trout):
    result = tagback.fit(trout / "matrix.csv")
    result.save(trout / "results")
    loaded = tagback.load_result(trout / "results" / "result.json")
    for name in TABLES:
        pd.testing.assert_frame_equal(
            getattr(loaded, name), getattr(result, name), check_index_type=False, check_column_type=False
        )
    pd.testing.assert_frame_equal(loaded.covariance("model0"), result.covariance("model0"))
    assert (loaded.settings, loaded.inputs, loaded.summary()) == (result.settings, result.inputs, result.summary())


@pytest.mark.parametrize(
    ("text", "message"), [("{", "damaged"), ("[]", "damaged"), (json.dumps({"format": 99}), "newer")]
)
def test_a_damaged_result_is_refused(tmp_path, text, message):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(tagback.InputError, match=message):
        tagback.load_result(tmp_path)


def test_when_one_file_cannot_be_written_none_is(run, trout):
    (trout / "results" / "models.csv").mkdir(parents=True)
    outcome = run("fit", trout / "study.toml", "--out", trout / "results")
    assert outcome.status == 2
    assert "models.csv" in outcome.err
    assert [path.name for path in (trout / "results").iterdir()] == ["models.csv"]


def test_an_unconverged_fit_exits_with_3_and_still_writes(run, trout, monkeypatch):
    monkeypatch.setattr(estimator, "minimise", partial(estimator.minimise, most_rounds=1))
    outcome = run("fit", trout / "study.toml", "--out", trout / "results")
    assert outcome.status == 3
    assert not pd.read_csv(trout / "results" / "models.csv").converged.item()
    assert "not_converged" in set(pd.read_csv(trout / "results" / "findings.csv").check)


def test_the_earlier_name_of_an_example_works_and_says_that_it_is_simulated(run, tmp_path):
    outcome = run("example", "kootenay", tmp_path)
    assert outcome.status == 0 and "Simulated" in outcome.err
    assert "(simulated)" in run("fit", tmp_path / "study.toml").out
