"""Long runs: workers, stopping and resuming. Only processes that a test has started are ever signalled."""

# ruff: noqa: F811

import errno
import importlib.util
import os
import signal
import subprocess
import sys
import time
import tracemalloc
import warnings

import pandas as pd
import pytest
import tomli_w
from design.plans import BINOMIAL, THREE_RELEASES, design, sections
from design.runs import GIVEN, REPLICATES, Stop, alone, assert_same, path, stop_at  # noqa: F401

import tagback
from tagback.design import tasks
from tagback.solve import kernels

psutil = pytest.importorskip("psutil")
ENDLESS = 10**8  # replicates, so that a run is still under way whenever a signal comes


def until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def begun(path, out, count=2000, **options):
    with pytest.raises(Stop):
        tagback.evaluate_design(path, replicates=REPLICATES, workers=1, out=out, progress=stop_at(count), **options)
    return out / "unfinished-run"


def resumed(path, out, **options):
    """The result, and how many replicates were done already."""
    heard = []
    options |= {"progress": lambda *counts: heard.append(counts), "workers": 1}
    result = tagback.evaluate_design(path, replicates=REPLICATES, out=out, **options)
    assert heard[-1] == (2 * REPLICATES, 2 * REPLICATES) and not (out / "unfinished-run").exists()
    return result, heard[0][0]


@pytest.fixture
def under_way(path, tmp_path):
    """The command with two workers, once it has saved some work. It has a process group of its own."""
    arguments = ["design", path, "--out", tmp_path / "out", "--replicates", ENDLESS]
    process = psutil.Popen(
        [sys.executable, "-m", "tagback", *map(str, arguments), "--workers", "2"],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=None if os.name == "nt" else lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    try:
        until(lambda: any((tmp_path / "out").glob("*/*.npz")) or process.poll() is not None)
        assert process.poll() is None, process.stderr.read()
        yield process, arguments
    finally:
        if process.poll() is None:
            process.kill()
        process.communicate()


def test_after_a_kill_the_workers_end_and_only_the_same_run_resumes(under_way, path, run, tmp_path):
    process, arguments = under_way
    workers = process.children(recursive=True)
    process.kill()
    assert len(workers) >= 2
    until(lambda: all(map(has_ended, workers)))

    changed = tmp_path / "changed.toml"
    changed.write_text(tomli_w.dumps({"format": 1, **sections(GIVEN, truth={"M": 0.21})}))
    for other, what in (([*arguments, "--seed", 2], "seed"), (["design", changed, *arguments[2:]], "design")):
        refused = run(*other)
        assert refused.status == 2 and f"the {what} has changed" in refused.err
    with pytest.raises(Stop) as stop:
        tagback.evaluate_design(path, replicates=ENDLESS, workers=1, out=tmp_path / "out", progress=stop_at(0))
    assert stop.value.args[0] >= tasks.LARGEST_BATCH


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one group of processes there")
def test_ctrl_c_at_a_terminal_stops_the_command_and_its_workers_cleanly(under_way):
    process, _ = under_way
    workers = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)
    said = [line for line in process.stderr.read().splitlines() if not line.startswith(("Preparing", "Simulating"))]
    assert said == ["Stopped. Finished work is saved: the same command resumes."]
    assert process.wait() == 130
    until(lambda: all(map(has_ended, workers)))


@pytest.mark.parametrize("presses", [1, 2])
def test_ctrl_c_inside_compiled_code_is_still_ctrl_c(presses, path, alone, run, tmp_path, monkeypatch):
    """Numba calls back into Python to hand over a result, and turns any exception there into a SystemError."""
    derivatives = kernels.derivatives

    def interrupted(*arguments):
        try:
            for _ in range(presses * any(tmp_path.glob("*/*.npz"))):
                signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt as error:
            raise SystemError("returned a result with an exception set") from error
        return derivatives(*arguments)

    arguments = ["design", path, "--replicates", REPLICATES, "--workers", 1, "--out", tmp_path]
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch:
            patch.setattr(kernels, "derivatives", interrupted)
            stopped = run(*arguments)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert stopped.status == 130 and "the same command resumes" in stopped.err
    if presses == 1:
        assert "Resuming: 1,000 replicates" in run(*arguments).err
        assert_same(tagback.load_design_result(tmp_path), alone)


@pytest.mark.parametrize(("emptied", "saved"), [("run.json", REPLICATES + 1000), ("*.npz", 0), ("*", 0)])
def test_files_that_a_power_cut_has_emptied_lose_no_work_but_their_own(emptied, saved, path, alone, tmp_path, unsaved):
    for file in begun(path, tmp_path, REPLICATES + 1).glob(emptied):
        file.write_bytes(b"")
    if saved:
        with pytest.raises(tagback.InputError, match=r"the seed has changed since \(1 then, 2 now\)"):
            tagback.evaluate_design(path, replicates=REPLICATES, seed=2, out=tmp_path)
    result, done = resumed(path, tmp_path)
    assert done == saved
    assert_same(result, alone)


@pytest.fixture
def unsaved(monkeypatch):
    """Spares the time to draw the report."""
    monkeypatch.setattr(tagback.DesignResult, "save", lambda *_: [])


def test_kept_replicates_resume_too(path, tmp_path, unsaved):
    whole = tagback.evaluate_design(path, replicates=REPLICATES, workers=1, keep_replicates=True)
    begun(path, tmp_path, REPLICATES + 1, keep_replicates=True)
    result, done = resumed(path, tmp_path, keep_replicates=True)
    assert done == REPLICATES + 1000 and result.replicates.equals(whole.replicates)
    begun(path, tmp_path)  # whose estimates are not kept, so it has to be done again
    result, done = resumed(path, tmp_path, keep_replicates=True)
    assert done == 0 and result.replicates.equals(whole.replicates)


def test_a_file_is_on_disk_before_it_is_renamed_and_a_brief_lock_is_waited_for(path, tmp_path, monkeypatch):
    synced, locked, replace = set(), set(), os.replace

    def scanned(draft, target):
        assert os.stat(draft).st_ino in synced  # noqa: PTH116
        if draft not in locked:
            locked.add(draft)
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        synced.remove(os.stat(draft).st_ino)  # noqa: PTH116
        replace(draft, target)

    monkeypatch.setattr(os, "fsync", lambda file: synced.add(os.fstat(file).st_ino))
    monkeypatch.setattr(os, "replace", scanned)
    assert len(list(begun(path, tmp_path).iterdir())) == 2 and len(locked) == 3


@pytest.mark.parametrize("emptied", ["*.nbi", "*.nbc"])
def test_an_emptied_file_of_compiled_code_is_compiled_again(emptied, tmp_path, monkeypatch):
    source = "from tagback.autodiff.compiled.jit import compiled\n@compiled\ndef twice(x):\n    return 2 * x\n"
    (tmp_path / "loop.py").write_text(source)
    monkeypatch.setattr("numba.core.config.CACHE_DIR", str(tmp_path / "cache"))

    def was_on_disk():
        spec = importlib.util.spec_from_file_location("loop", tmp_path / "loop.py")
        monkeypatch.setitem(sys.modules, "loop", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        assert module.twice(21) == 42
        return bool(module.twice.stats.cache_hits)

    assert (was_on_disk(), was_on_disk()) == (False, True)
    for file in tmp_path.rglob(emptied):
        file.write_bytes(b"")
    assert (was_on_disk(), was_on_disk()) == (False, True)


SCRIPT = """
import psutil, tagback
print("once")
doomed = [True]

def kill_a_worker(done, total):
    if done and doomed:
        doomed.clear()
        next(it for it in psutil.Process().children() if "tracker" not in " ".join(it.cmdline())).kill()

result = tagback.evaluate_design({path!r}, replicates={count}, workers=2, progress=kill_a_worker)
result.precision.to_pickle("precision.pickle")
"""


def test_a_script_without_a_main_guard_survives_a_noisy_start_and_a_lost_worker(path, alone, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT.format(path=str(path), count=REPLICATES))
    (tmp_path / "sitecustomize.py").write_text("print('welcome', flush=True)")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])}
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout.count("once") == 1 and done.stdout.count("welcome") > 1
    assert pd.read_pickle(tmp_path / "precision.pickle").equals(alone.precision)


def test_a_notebook_shows_progress_without_widgets(monkeypatch, capsys):
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        tagback.evaluate_design(design(BINOMIAL), replicates=2000, workers=1, progress=True)
    assert "\rSimulating: 1,000 of 2,000 (50%)\rSimulating: 2,000 of 2,000 (100%)\n" in capsys.readouterr().err


def test_a_scenario_does_not_depend_on_its_neighbours_but_on_the_seed(alone):
    mine = alone.precision.query("releases == 1000")["mean"].tolist()
    same, other = (tagback.evaluate_design(design(THREE_RELEASES), replicates=REPLICATES, seed=seed) for seed in (1, 2))
    assert same.precision["mean"].tolist() == mine != other.precision["mean"].tolist()


def test_a_short_run_starts_no_workers(monkeypatch):
    monkeypatch.setitem(sys.modules, "tagback.design.running.local", None)
    assert tagback.evaluate_design(design(BINOMIAL), replicates=50).scenarios.replicates.item() == 50


def test_memory_does_not_grow_with_the_replicates():
    def peak(batches):
        tracemalloc.start()
        tagback.evaluate_design(design(BINOMIAL), replicates=batches * tasks.LARGEST_BATCH, workers=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    tagback.evaluate_design(design(BINOMIAL), workers=1)
    assert peak(12) < 1.5 * peak(2)
