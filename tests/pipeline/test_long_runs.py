"""Ctrl-C, a kill, and carrying on."""

import json
import signal
import sys
import time

import psutil
import pytest

from dss_ordgdp.storage.checkpoint import CHECKPOINT
from tests.commands import SMALL, read, run, snapshot, start, verdicts

STUDY = [*SMALL, "--scenarios", 60, "--ac", "check", "--jobs", 1]


def keys(folder):
    found = []
    for line in (folder / CHECKPOINT).read_bytes().split(b"\n")[1:] if (folder / CHECKPOINT).exists() else ():
        if line.endswith(b'"]'):
            found.append(json.loads(line)[0])
    return found


def wait_for(folder, process, condition):
    while not condition(keys(folder)):
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)
    return psutil.Process(process.pid).children(recursive=True)


def all_gone(children):
    return all(child.status() == psutil.STATUS_ZOMBIE for child in psutil.wait_procs(children, timeout=10)[1])


def test_a_killed_run_resumes_without_redoing_finished_work(tmp_path, monkeypatch):
    whole, killed = tmp_path / "whole", tmp_path / "killed"
    run("plan", *STUDY, "--out", whole, exit_code=4)
    with start("plan", *STUDY, "--out", killed) as process:
        children = wait_for(killed, process, lambda found: sum("/" not in key for key in found) >= 10)
        process.kill()
    assert all_gone(children)
    finished = keys(killed)

    refused = run("plan", *STUDY, "--out", killed, "--resume", "--seed", 1, exit_code=2)
    assert "Changed since: --seed" in refused.stderr

    monkeypatch.setattr("dss_ordgdp.pipeline.optimiser.solve", None)  # the search was finished
    monkeypatch.setattr("dss_ordgdp.storage.checkpoint.Checkpoint.discard", lambda self: None)
    run("plan", *STUDY, "--out", killed, "--resume", exit_code=4)
    added = keys(killed)[len(finished) :]
    assert added
    assert not set(added) & set(finished)
    assert (read(killed)["cost"], verdicts(killed)) == (read(whole)["cost"], verdicts(whole))


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process there")
def test_ctrl_c_keeps_the_best_design_beside_the_earlier_plan(tmp_path):
    run("plan", *SMALL, "--ac", "off", "--out", tmp_path)
    before = snapshot(tmp_path)
    with start("plan", *STUDY, "--algorithm", "extensive", "--out", tmp_path) as process:
        for text in process.stderr:
            if text.startswith("Planning"):
                break
        time.sleep(4)
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert "interrupted" in process.stderr.read()
    assert all_gone(children)
    assert read(tmp_path / "interrupted")["status"] == "interrupted"
    after = snapshot(tmp_path)
    assert all(after[path] == content for path, content in before.items() if path.name != "files.json")
