"""One job, two jobs and a real Dask cluster give the same plan, also when a worker is killed."""

import contextlib
import socket
import subprocess
import sys
import time

import psutil
import pytest

from tests.commands import SMALL, read, run, start, verdicts

distributed = pytest.importorskip("distributed")

STUDY = [*SMALL, "--scenarios", 60, "--ac", "check"]


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def cluster(tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"

    def dask(name, *arguments):
        (tmp_path / name).mkdir()
        command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0"]
        return psutil.Popen(
            command, cwd=tmp_path / name, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )

    scheduler = dask("scheduler", "scheduler", "--port", str(port))
    workers = [dask(name, "worker", address, "--nthreads", "1", "--no-nanny") for name in ("one", "two")]
    try:
        with distributed.Client(address, timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield address, workers
    finally:
        for process in (*workers, scheduler):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
            process.wait()


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    run("plan", *STUDY, "--out", folder, "--jobs", 1, exit_code=4)
    return folder


def finish_with_a_death(process, folder, kill):
    """Kills a worker once the AC check is under way."""
    for text in process.stderr:
        if text.startswith("Checking"):
            break
    time.sleep(0.3)
    kill()
    assert process.wait(300) == 4, process.stderr.read()
    return read(folder)["cost"], verdicts(folder)


def test_two_local_jobs_survive_a_killed_worker(alone, tmp_path):
    with start("plan", *STUDY, "--out", tmp_path, "--jobs", 2) as process:
        found = finish_with_a_death(
            process, tmp_path, lambda: psutil.Process(process.pid).children()[0].kill()
        )
    assert found == (read(alone)["cost"], verdicts(alone))


def test_a_dask_cluster_survives_a_killed_worker(alone, cluster, tmp_path):
    address, workers = cluster
    with start("plan", *STUDY, "--out", tmp_path / "plan", "--scheduler", address) as process:
        found = finish_with_a_death(process, tmp_path / "plan", workers[0].kill)
    assert found == (read(alone)["cost"], verdicts(alone))


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("dss_ordgdp.workers.cluster.CONNECT_TIMEOUT_S", 1)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        result = run("plan", *SMALL, "--out", tmp_path, "--scheduler", address, exit_code=2)
    assert "no Dask scheduler answers" in result.stderr
