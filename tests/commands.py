"""Running the command line as a user does."""

import json
import subprocess
import sys

from typer.testing import CliRunner

from dss_ordgdp.cli import app
from dss_ordgdp.support.bundled_files import bundled

IEEE34 = bundled("feeders", "ieee34")
# The demo's feeder and study, with few storms and no more added.
SMALL = [IEEE34 / "Master.dss", "--study", IEEE34 / "study.xlsx", "--scenarios", 12, "--confidence", 0]


def run(*arguments, exit_code=0):
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == exit_code, result.output
    return result


def start(*arguments):
    command = [sys.executable, "-m", "dss_ordgdp", *map(str, arguments)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def read(folder, name="design.json"):
    return json.loads((folder / name).read_bytes())


def snapshot(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def verdicts(folder):
    return [case["verdict"] for case in read(folder, "validation.json")["scenarios"]]
