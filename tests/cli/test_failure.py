"""Too little memory, a disk that takes nothing and an impossible name: one line, status 2, and nothing half written."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest

import tagback
from tagback.files import write_files


def assert_one_line(outcome, words):
    assert outcome.status == 2
    assert outcome.err.startswith("Error: ") and outcome.err.count("\n") == 1 and words in outcome.err


def everything_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def records(tmp_path):
    (tmp_path / "fish.csv").write_text("tag,release_date,recapture_date\na,2017-03-01,2018-04-01\n")
    return tmp_path / "fish.csv"


@pytest.mark.parametrize(
    "name", ["x" * 300, "new/" + "x" * 300, "a\0b", "fish.csv", "fish.csv/out"], ids=lambda name: repr(name[:12])
)
@pytest.mark.parametrize("command", ["tabulate", "example", "reporting"])
def test_an_impossible_output_name(run, tmp_path, records, command, name):
    (tmp_path / "planted.csv").write_text("planted,returned\n100,40\n")
    arguments = {
        "tabulate": [records, "--out"],
        "example": ["lake-trout"],
        "reporting": ["planted", tmp_path / "planted.csv", "--out"],
    }
    before = everything_in(tmp_path)
    assert_one_line(run(command, *arguments[command], f"{tmp_path}/{name}"), name[:1])
    assert everything_in(tmp_path) == before


@pytest.mark.parametrize("name", ["x" * 300, "a\0b"], ids=["too long", "NUL"])
def test_in_python_it_is_an_input_error(tmp_path, records, name):
    with pytest.raises(tagback.InputError):
        tagback.tabulate(records).save(tmp_path / name)


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EROFS, errno.EACCES])
def test_a_disk_that_fails_at_the_second_file(run, tmp_path, records, monkeypatch, code):
    write, written = Path.write_bytes, []

    def failing(path, content):
        written.append(write(path, content[:5]))
        if len(written) == 2:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(Path, "write_bytes", failing)
    assert_one_line(run("tabulate", records, "--out", tmp_path / "new/tables"), os.strerror(code))
    assert list(tmp_path.iterdir()) == [records]


def test_earlier_output_stays_whole_if_a_file_cannot_be_put_in_place(tmp_path, monkeypatch):
    write_files(tmp_path, {"a": "old", "c": "old"})
    before, replace = everything_in(tmp_path), Path.replace

    def failing(path, target):
        if path.name == "c":
            raise PermissionError(errno.EACCES, "in use")
        return replace(path, target)

    with monkeypatch.context() as patch, pytest.raises(tagback.InputError, match="c: cannot be written"):
        patch.setattr(Path, "replace", failing)
        write_files(tmp_path, dict.fromkeys("abc", "new"))
    assert everything_in(tmp_path) == before
    write_files(tmp_path, dict.fromkeys("abc", "new"))
    assert everything_in(tmp_path) == {tmp_path / name: b"new" for name in "abc"}


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (MemoryError(), "not enough memory"),
        (ImportError("library.so: failed to map segment from shared object"), "not enough memory"),
        (OSError(errno.EIO, "Input/output error", "study.toml"), "study.toml: cannot be used (Input/output error)"),
    ],
)
def test_a_failure_of_the_machine_anywhere_in_a_command(run, monkeypatch, error, words):
    def failing(study):
        raise error

    monkeypatch.setattr(tagback, "check", failing)
    assert_one_line(run("check", "study.toml"), words)


def test_a_fault_of_the_program_is_not_passed_off_as_one(run, monkeypatch):
    monkeypatch.setattr(tagback, "check", lambda study: {}["missing"])
    with pytest.raises(KeyError):
        run("check", "study.toml")


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="the system has no device that is always full")
def test_standard_output_on_a_full_disk():
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "tagback", "--version"]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "Error: reading or writing failed (No space left on device).\n")
