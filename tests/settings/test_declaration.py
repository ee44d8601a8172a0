"""What follows from declaring a setting."""

import subprocess
import sys
from typing import get_type_hints

import pytest

from dss_ordgdp.options import PlanOptions
from dss_ordgdp.settings import ALL_SETTINGS, FLAGS, flag
from tests.commands import run
from tools import keywords, manual


def test_the_generated_files_are_current():
    assert keywords.MODULE.read_text(encoding="utf-8") == keywords.current_module(), "run python -m tools"
    assert manual.COMMANDS_PAGE.read_text(encoding="utf-8") == manual.current_commands_page(), (
        "run python -m tools"
    )


@pytest.mark.parametrize("command", ["plan", "demo", "sweep"])
def test_each_is_a_flag_and_a_typed_keyword(command):
    shown, hints = run(command, "--help").output.split(), get_type_hints(PlanOptions)
    for name, setting in FLAGS.items():
        assert flag(name) in shown
        assert hints[name] == setting.type | None


def test_each_default_is_a_value_that_users_could_type():
    for setting in ALL_SETTINGS:
        if setting.default is not None:
            assert setting.kind.parse(setting.default) == setting.default, setting.path


def test_help_imports_nothing_heavy():
    script = "import sys, dss_ordgdp.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert {"numpy", "networkx", "pydantic", "pyomo", "openpyxl"}.isdisjoint(loaded.split())
