"""Flags take what cells take, and say when they have no effect."""

from dataclasses import replace

import pytest

from dss_ordgdp.cli.flags import varied_values
from dss_ordgdp.errors import InputError
from dss_ordgdp.pipeline.flags import checked_flags, with_flags
from dss_ordgdp.pipeline.inputs import Inputs
from dss_ordgdp.workbook import read_study
from tests.commands import run
from tests.rdt_samples import written
from tests.workbook.samples import FEEDER, fresh_book, put, read


@pytest.mark.parametrize(
    ("name", "typed", "value"),
    [
        ("confidence", "95%", 0.95),
        ("confidence", "0", None),
        ("confidence", "0%", None),
        ("budget", "1,500,000", 1_500_000),
        ("budget", "250,000", 250_000),
        ("budget", "$1.2MM", 1_200_000),
        ("budget", "1.500", 1.5),
        ("budget", "1_500", 1500),
        ("budget", "2e6", 2_000_000),
        ("time_limit", "10min", 600),
        ("time_limit", "2 hours", 7200),
        ("scenarios", "1,000", 1000),
        ("risk", "0,05", 0.05),
    ],
)
def test_spellings(name, typed, value):
    assert checked_flags({name: typed}) == {name: value}


@pytest.mark.parametrize(("name", "typed"), [("risk", "5"), ("scenarios", "2.5"), ("time_limit", "3 kW")])
def test_a_bad_value_is_named_with_its_flag(name, typed):
    with pytest.raises(InputError, match=f"^--{name.replace('_', '-')} {typed}: "):
        checked_flags({name: typed})


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("budget=0,100,200", [0, 100, 200]),
        ("budget=100,250.5,1e3", [100, 250.5, 1000]),
        ("budget=100k,$200k,1.5M", [100_000, 200_000, 1_500_000]),
        ("budget=100,000;200,000", [100_000, 200_000]),
        ("critical-share=90%, 100%", [0.9, 1]),
        ("risk=0,5%", [0, 0.05]),
    ],
)
def test_varied_values(text, values):
    assert varied_values([text]) == {text.partition("=")[0]: values}


@pytest.mark.parametrize("values", ["100,000,200,000", "1,050", "$1,500,$2,500", "0,250,000"])
def test_commas_that_may_be_thousands_are_refused(values):
    with pytest.raises(InputError, match="budget=100k,200k"):
        varied_values([f"budget={values}"])


def test_the_command_line_passes_spellings_on(tmp_path):
    flags = ["--budget", "1,500,000", "--time-limit", "10min", "--risk", "5%", "--jobs", 1]
    assert "--risk has no effect" in run("plan", written(tmp_path), "--out", tmp_path / "plan", *flags).stderr


def idle(study, **flags):
    inputs = with_flags(Inputs(study, None, {}, study.warnings), checked_flags(flags))
    return [warning.partition(" has no effect")[0] for warning in inputs.warnings if "no effect" in warning]


def test_flags_give_and_take_the_effect_of_the_workbooks_settings(tmp_path):
    book = fresh_book(tmp_path)
    for name, value in {"Risk": 0.05, "Confidence": 0.9, "AC": "off", "Loading": 1.2}.items():
        put(book, "Settings", name, Value=value)
    study = read(book, tmp_path)
    assert idle(study) == ["The setting Loading"]
    assert idle(study, ac="check") == []
    assert idle(study, ac="check", budget=5) == ["The setting Risk", "The setting Confidence"]
    windy = replace(study, hazard=replace(study.hazard, kind="wind"))
    assert idle(windy, ac="check", damage_rate=0.1) == ["--damage-rate"]


def test_a_budget_can_be_varied_whatever_it_displaces():
    study = read_study(FEEDER)
    inputs = with_flags(Inputs(study, None, {}), checked_flags({"risk": 0.1, "confidence": 0.9}))
    assert with_flags(inputs, {"budget": 5.0}).warnings == ()
