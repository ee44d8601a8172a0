"""A crew that follows the switching order, and does nothing else, must get the lights on."""

import re

import pytest

from dss_ordgdp.grid import Plan
from dss_ordgdp.report.facts.cases import list_cases
from dss_ordgdp.report.facts.operator_steps import OperatorSteps
from dss_ordgdp.workers import InProcess
from tests.ac.ac_studies import plan_text, write_plan
from tests.ac.plain_verdicts import compile_alone

MODEL = """
New SwtControl.feed switchedobj=Line.feed switchedterm=2
New Line.other bus1=sub bus2=mill linecode=wire length=1 units=mi
New Line.bridge bus1=mill bus2=town linecode=wire length=2 units=mi
New Load.clinic bus1=town kv=12.47 kw=250 pf=1
"""
OPEN_SWITCH = "New SwtControl.end{0} switchedobj=Line.bridge switchedterm={0} normal=open state=open\n"
BY_HAND = "Open Line.bridge 1\nOpen Line.bridge 2"


def closing_steps(folder, opening, rules):
    planned = plan_text(folder, InProcess(), MODEL + opening, rules=rules)
    checked = planned.check()
    plan = Plan(planned.study, planned.scenarios, checked.solution, checked.validation)
    steps = OperatorSteps(plan).steps(list_cases(plan)[1])
    file = write_plan(checked, folder / "plan") / "feeder/scenarios/ice.dss"
    return [step.detail for step in steps if step.action.startswith("Close")], file


@pytest.mark.parametrize(
    ("opening", "buses"),
    [
        (BY_HAND, ["mill", "town"]),
        (OPEN_SWITCH.format(1) + "Open Line.bridge 2", ["mill", "town"]),
        (OPEN_SWITCH.format(2) + "Open Line.bridge 1", ["mill", "town"]),
        (OPEN_SWITCH.format(1) + OPEN_SWITCH.format(2), ["mill", "town"]),
        ("Open Line.bridge 2", ["town"]),
    ],
)
def test_the_order_closes_every_open_end(tmp_path, opening, buses):
    steps, file = closing_steps(tmp_path, opening, "field")
    assert [step.split()[-1] for step in steps] == buses
    text = file.read_text()
    assert ("Close the tie bridge at both ends." in text) == (len(buses) == 2)
    as_ordered = "".join(f"Close Line.bridge {1 + (bus == 'town')}\n" for bus in buses)
    for script in (text, re.sub(r"(?im)(^Close line.bridge \d\n)+", as_ordered, text)):
        file.write_text(script)
        engine = compile_alone(file)
        engine.Loads.Name("clinic")
        assert engine.CktElement.TotalPowers()[0] == pytest.approx(250, rel=1e-3)


def test_the_outline_of_the_papers_rules_says_so_too(tmp_path):
    assert closing_steps(tmp_path, BY_HAND, "paper")[0] == ["bridge at both ends"]
