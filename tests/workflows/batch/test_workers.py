"""Real processes: killed workers, killed runs, and a Dask cluster on loopback."""

import sys

import pytest

import driftline
from benchmarks import batch as study
from driftline.workflows.batch import workers

EVENTS = 6


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    return study.write_events(tmp_path_factory.mktemp("events"), EVENTS)


@pytest.fixture(scope="module")
def calm(events, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calm")
    assert not driftline.batch(*events, output=folder, workers=1, reports=False).failed
    return study.digests(folder)


def test_a_killed_worker_changes_nothing(events, calm, tmp_path):
    study.kill_a_worker([*events, "--no-reports", "--workers", 2], tmp_path, 1)
    assert study.digests(tmp_path) == calm


def test_a_killed_run_leaves_no_orphans_and_resumes(events, calm, tmp_path):
    assert study.kill_the_run([*events, "--no-reports", "--workers", 1], tmp_path, 2) == (0, 0)
    assert study.digests(tmp_path) == calm


def test_an_item_that_kills_every_worker_is_listed(events, monkeypatch):
    monkeypatch.setattr(workers, "_WORKER", "import sys; sys.stdin.buffer.read(1)")
    with pytest.raises(driftline.AnalysisError, match=r"No item of 6 .* Each worker that took it died"):
        driftline.batch(*events, workers=2)


def test_a_cluster_gives_the_same_numbers_and_survives_a_dead_worker(events, calm, tmp_path, no_page):
    distributed, psutil = pytest.importorskip("distributed"), pytest.importorskip("psutil")
    local = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "worker_dashboard_address": None, "silence_logs": 50}
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local, **quiet) as cluster:
        victim = psutil.Process(next(iter(cluster.workers.values())).pid)

        def progress(step):
            if step.startswith("1 of") and victim.is_running():
                victim.kill()

        address = cluster.scheduler_address
        driftline.batch(*events, output=tmp_path, scheduler=address, reports=False, progress=progress)
        assert not victim.is_running()
    assert study.digests(tmp_path) == calm


def test_without_dask_the_install_command_is_given(events, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(driftline.InputError, match=r'pip install .*"dask\[distributed\]>='):
        driftline.batch(*events, output=tmp_path / "out", scheduler="unused")
    assert not (tmp_path / "out").exists()
