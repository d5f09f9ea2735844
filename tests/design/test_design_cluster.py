"""Dask clusters that change during a run. Each is started here, on 127.0.0.1."""

# ruff: noqa: F811

import logging

import pytest
from design.runs import REPLICATES, alone, assert_same, path  # noqa: F401

import tagback
from tagback.design.running import cluster as module
from tagback.design.running.pool import JOBS_PER_WORKER
from tagback.design.running.progress import Progress
from tagback.design.running.saved import SavedRun

dask, distributed = map(pytest.importorskip, ("dask", "distributed"))


def start(folder, **settings):
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    place = {"host": "127.0.0.1", "protocol": "tcp", "scheduler_port": 0, "local_directory": folder}
    return distributed.LocalCluster(
        threads_per_worker=1, dashboard_address=None, scheduler_kwargs=scheduler, **place, **settings
    )


@pytest.fixture
def cluster(tmp_path):
    """Its one worker is a thread of this process."""
    with start(tmp_path, n_workers=1, processes=False, silence_logs=logging.CRITICAL) as cluster:
        yield cluster


@pytest.fixture
def design_on(path, run, tmp_path, monkeypatch):
    """Runs the command, and does something once the first batch is saved."""

    def call(cluster, change):
        save, changes = SavedRun.save, [change]

        def save_and_change(*arguments):
            save(*arguments)
            while changes:
                changes.pop()()

        monkeypatch.setattr(SavedRun, "save", save_and_change)
        options = ["--replicates", REPLICATES, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "out"]
        outcome = run("design", path, *options)
        assert not changes and "Traceback" not in outcome.err
        return outcome

    return call


def resize(cluster, count):
    cluster.scale(count)
    cluster.sync(cluster._correct_state)


def test_the_results_are_the_same_though_a_worker_is_killed(design_on, alone, tmp_path):
    psutil = pytest.importorskip("psutil")
    with start(tmp_path, n_workers=1, processes=True) as cluster:
        assert design_on(cluster, psutil.Process(cluster.workers[0].pid).kill).status == 0
    assert_same(tagback.load_design_result(tmp_path / "out"), alone)


def test_a_cluster_that_grows_is_given_more_work(cluster, design_on, monkeypatch):
    under_way = []
    first_is_done = module.ClusterPool.first_is_done

    def count_jobs(pool, pending):
        under_way.append(len(pending))
        return first_is_done(pool, pending)

    monkeypatch.setattr(module, "POLL_SECONDS", 0.001)
    monkeypatch.setattr(module.ClusterPool, "first_is_done", count_jobs)
    assert design_on(cluster, lambda: resize(cluster, 2)).status == 0
    assert max(under_way) == 2 * JOBS_PER_WORKER


def test_a_late_worker_of_another_version_is_refused(cluster, design_on, monkeypatch):
    outcome = design_on(cluster, lambda: monkeypatch.setattr(tagback, "__version__", "0.0.1"))
    assert outcome.status == 2 and "has 0.0.1 tagback" in outcome.err and "tcp://127.0.0.1" in outcome.err


def test_a_lost_scheduler_ends_the_run_in_one_line(cluster, design_on):
    outcome = design_on(cluster, lambda: cluster.sync(cluster.scheduler.close))
    assert outcome.status == 1 and "was lost. Finished work is saved" in outcome.err
    with dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):  # it would try to reach its scheduler
        cluster.close()


@pytest.mark.parametrize("comes_back", [True, False])
def test_a_cluster_without_workers_says_so_and_waits(comes_back, cluster, design_on, alone, tmp_path, monkeypatch):
    said = []

    def hear(_, message):
        said.append(message)
        if comes_back and "no workers left" in message:
            resize(cluster, 1)

    monkeypatch.setattr(Progress, "warn", hear)
    monkeypatch.setattr(module, "SECONDS_WITHOUT_WORKERS", 600 if comes_back else 0)
    outcome = design_on(cluster, lambda: resize(cluster, 0))
    assert sum("no workers left" in message for message in said) == 1
    if comes_back:
        assert_same(tagback.load_design_result(tmp_path / "out"), alone)
    else:
        assert outcome.status == 1 and "No worker has come back" in outcome.err
