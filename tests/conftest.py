import os
from pathlib import Path

import pytest
from filelock import FileLock

import dss_ordgdp
from dss_ordgdp.support.garbage import rarely_collected
from dss_ordgdp.workers import LocalProcesses


@pytest.fixture(scope="session", autouse=True)
def collector_as_in_a_run():
    with rarely_collected():
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of public feeders and RDT instances, which is not part of the project."""
    folder = os.environ.get("DSS_ORDGDP_DATA")
    if not folder:
        pytest.skip("DSS_ORDGDP_DATA is not set")
    return Path(folder)


@pytest.fixture(scope="session")
def executor():
    with LocalProcesses(1) as workers:
        yield workers


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """The demo's plan folder, made once for all test processes. Tests that change it work on a copy."""
    own = tmp_path_factory.getbasetemp()
    shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
    folder, made = shared / "demo" / "plan", shared / "demo.made"
    with FileLock(shared / "demo.lock"):
        if not made.exists():
            dss_ordgdp.demo(folder, jobs=1)
            made.touch()
    return folder
