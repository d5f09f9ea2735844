"""Long runs: workers, stopping and resuming. Only processes that a test has started are ever signalled."""

import os
import signal
import subprocess
import sys
import time
import tracemalloc

import pytest
import tomli_w
from design.plans import BINOMIAL, THREE_RELEASES, design, sections

import tagback
from tagback.design import tasks

psutil = pytest.importorskip("psutil")
GIVEN = sections(THREE_RELEASES, sweep={"releases": [300, 1000]})
REPLICATES = 10_500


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


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("design") / "design.toml"
    path.write_text(tomli_w.dumps({"format": 1, **GIVEN}))
    return path


@pytest.fixture(scope="module")
def alone(path):
    return tagback.evaluate_design(path, replicates=REPLICATES, workers=1)


def assert_same(result, alone):
    for name in ("precision", "scenarios", "correlations"):
        assert getattr(result, name).equals(getattr(alone, name)), name


@pytest.fixture
def under_way(path, tmp_path):
    """Starts the command, and gives it once some work has been saved."""
    started = []

    def start(*options):
        arguments = ["design", path, "--out", tmp_path / "out", "--replicates", REPLICATES, *options]
        command = [sys.executable, "-m", "tagback", *map(str, arguments)]
        started.append(psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True))
        until(lambda: any((tmp_path / "out").glob("*/*.npz")) or started[-1].poll() is not None)
        assert started[-1].poll() is None, started[-1].stderr.read()
        return started[-1], arguments

    yield start
    for process in started:
        if process.poll() is None:
            process.kill()
        process.communicate()


def test_after_a_kill_the_workers_end_and_the_same_command_resumes(under_way, alone, run, tmp_path):
    process, arguments = under_way("--workers", 2)
    workers = process.children(recursive=True)
    process.kill()
    assert len(workers) >= 2
    until(lambda: all(map(has_ended, workers)))

    changed = tmp_path / "changed.toml"
    changed.write_text(tomli_w.dumps({"format": 1, **sections(GIVEN, truth={"M": 0.21})}))
    for other, what in (([*arguments, "--seed", 2], "seed"), (["design", changed, *arguments[2:]], "design")):
        refused = run(*other)
        assert refused.status == 2 and f"the {what} has changed" in refused.err

    resumed = run(*arguments[:-2])
    assert resumed.status == 0 and "Resuming" in resumed.err
    assert_same(tagback.load_design_result(tmp_path / "out"), alone)
    assert not (tmp_path / "out" / "unfinished-run").exists()


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process there")
def test_ctrl_c_stops_cleanly_and_a_damaged_save_is_done_again(under_way, alone, run, tmp_path):
    process, arguments = under_way("--workers", 1)
    process.send_signal(signal.SIGINT)
    message = process.stderr.read()
    assert process.wait() == 130 and "the same command resumes" in message and "Traceback" not in message
    saved = next((tmp_path / "out").glob("*/*.npz"))
    saved.write_bytes(saved.read_bytes()[:200])
    assert run(*arguments).status == 0
    assert_same(tagback.load_design_result(tmp_path / "out"), alone)


def test_a_script_without_a_main_guard_survives_a_lost_worker(path, alone, tmp_path):
    script = tmp_path / "script.py"
    call = f"tagback.evaluate_design({str(path)!r}, replicates={REPLICATES}, workers=2, out='out')"
    script.write_text(f"import tagback\nprint('once')\n{call}\n")
    with psutil.Popen([sys.executable, script], cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        until(lambda: any((tmp_path / "out").glob("*/*.npz")) or process.poll() is not None)
        process.children(recursive=True)[-1].kill()
        assert process.communicate()[0].split() == ["once"] and process.returncode == 0
    assert_same(tagback.load_design_result(tmp_path / "out"), alone)


def test_a_dask_cluster_gives_the_same_results_though_it_loses_a_worker(path, alone, run, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    from tagback.design.running.saved import SavedRun

    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None, "local_directory": tmp_path}
    settings["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **settings) as cluster:
        doomed, save = [psutil.Process(cluster.workers[0].pid)], SavedRun.save

        def save_and_kill(*arguments):
            save(*arguments)
            while doomed:
                doomed.pop().kill()

        monkeypatch.setattr(SavedRun, "save", save_and_kill)
        options = ["--replicates", REPLICATES, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out"]
        assert run("design", path, *options).status == 0 and not doomed
    assert_same(tagback.load_design_result(tmp_path / "out"), alone)


def test_a_scenario_does_not_depend_on_its_neighbours_but_on_the_seed(alone):
    mine = alone.precision.query("releases == 1000")["mean"].tolist()
    same, other = (tagback.evaluate_design(design(THREE_RELEASES), replicates=REPLICATES, seed=seed) for seed in (1, 2))
    assert same.precision["mean"].tolist() == mine != other.precision["mean"].tolist()


def test_a_short_run_starts_no_workers(monkeypatch):
    monkeypatch.setattr(subprocess, "Popen", None)
    assert tagback.evaluate_design(design(BINOMIAL), replicates=50).scenarios.replicates.item() == 50


def test_memory_does_not_grow_with_the_replicates():
    def peak(batches):
        tracemalloc.start()
        tagback.evaluate_design(design(BINOMIAL), replicates=batches * tasks.LARGEST_BATCH, workers=1)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found

    tagback.evaluate_design(design(BINOMIAL), workers=1)
    assert peak(20) < 1.5 * peak(2)
