import os
from pathlib import Path

import pytest

import dss_ordgdp
from dss_ordgdp.workers import LocalProcesses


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
    """The demo's plan folder. Tests that change it work on a copy."""
    return dss_ordgdp.demo(tmp_path_factory.mktemp("demo") / "plan", jobs=1).folder
