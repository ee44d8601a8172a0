"""The linear model's slopes against finite differences in the engine."""

from dataclasses import replace

import numpy as np
import pytest

from dss_ordgdp.ac.context import open_context
from dss_ordgdp.opendss.simulation.power_flow import WarmCircuit
from dss_ordgdp.opendss.simulation.sensitivity import Adjustment, LinearModel
from dss_ordgdp.opendss.simulation.storm_state import Leg, StormState
from dss_ordgdp.workers import InProcess
from tests.ac.ac_studies import plan_text, site

BODY = """
New Transformer.reg phases=3 windings=2 buses=[town beyond] kvs=[12.47 12.47] kvas=[9000 9000] xhl=0.01
New RegControl.reg transformer=reg winding=2 vreg=120 ptratio=60
New Line.lane bus1=beyond bus2=farm r1=0.3 x1=0.6 r0=0.8 x0=1.9 length=5 units=mi
New Capacitor.bank bus1=farm kv=12.47 kvar=30
New Load.clinic bus1=farm kv=12.47 kw=600 pf=0.9 conn=delta vminpu=0.8
New Load.heater bus1=farm.2 phases=1 kv=7.2 kw=300 model=2
New Load.pump bus1=farm.1.3 phases=1 kv=12.47 kw=10 pf=0.8 model=5 vminpu=0.8
Set Tolerance=1e-9
"""
FORMING = tuple(Leg("diesel", "town", (k + 1,), (k,), forming=True) for k in range(3))
HELPER = Leg("helper", "farm", (1,), (0,), kw=50.0, kvar=20.0)
START = StormState(
    damaged=("feed",),
    legs=(*FORMING, HELPER),
    set_points_pu={"diesel": 1.0},
    taps={"transformer.reg": 2},
    capacitor_steps={"capacitor.bank": 1},
)
SOURCES = tuple(f"vsource.diesel_{node}" for node in (1, 2, 3))
MOVES = [  # an adjustment, how far it moves, and the change of state
    (Adjustment("shunt", ("load.pump",), 1), -1, {"loads_shed": ("pump",)}),
    (Adjustment("shunt", ("capacitor.bank",), 1), -1, {"capacitor_steps": {"capacitor.bank": 0}}),
    (Adjustment("tap", ("transformer.reg",), 2), 1, {"taps": {"transformer.reg": 3}}),
    (Adjustment("set_point", SOURCES, 1.0), 0.002, {"set_points_pu": {"diesel": 1.002}}),
    (
        Adjustment("kw", ("generator.helper_1",), 50.0, HELPER),
        5,
        {"legs": (*FORMING, replace(HELPER, kw=55.0))},
    ),
    (
        Adjustment("kvar", ("generator.helper_1",), 20.0, HELPER),
        5,
        {"legs": (*FORMING, replace(HELPER, kvar=25.0))},
    ),
]


@pytest.fixture(scope="module")
def solved(tmp_path_factory):
    planned = plan_text(
        tmp_path_factory.mktemp("feeder"), InProcess(), BODY, sites=[site(), site("helper", "farm")]
    )
    return open_context(planned.study, planned.files, InProcess()), planned.solution.design


def start(solved):
    context, design = solved
    trials = WarmCircuit(context.compile(design, START), context.writer, design, START)
    flow = trials.circuit.flow()
    return trials, flow, LinearModel(trials.circuit, flow, [adjustment for adjustment, _, _ in MOVES])


def assert_near(predicted, actual):
    assert np.abs(predicted - actual).max() < 0.03 * np.abs(actual).max()


@pytest.mark.parametrize("column", range(len(MOVES)))
def test_each_adjustment_moves_voltage_power_and_current_as_predicted(solved, column):
    trials, flow, model = start(solved)
    _, move, change = MOVES[column]
    node = solved[0].baseline.node("farm", 1)
    volts = model.volts_after(move * np.identity(len(MOVES))[column])
    magnitude, one_node = model.magnitude({node: 1})[1][column], model.voltage({node: 1}).slopes[column]
    power = np.array([model.delivered_kva(source).slopes[column] for source in SOURCES])
    amps = np.array(
        [(current.value, current.slopes[column]) for current in model.currents("transformer.reg")]
    )

    after = trials.solve(replace(START, **change))
    assert_near(volts - flow.volts, after.volts - flow.volts)
    assert_near(move * one_node, after.volts[node] - flow.volts[node])
    assert_near(move * magnitude, abs(after.volts[node]) - abs(flow.volts[node]))
    assert_near(move * power, np.array([after.delivered_kva[s] - flow.delivered_kva[s] for s in SOURCES]))
    trials.circuit.engine.Circuit.SetActiveElement("transformer.reg")
    assert_near(
        move * amps[:, 1],
        np.array(trials.circuit.engine.CktElement.Currents()).view(complex)[:3] - amps[:, 0],
    )


def test_the_slope_by_node_is_that_of_a_generator_there(solved):
    _, flow, model = start(solved)
    node, far = (solved[0].baseline.node("farm", number) for number in (1, 2))
    slopes = model.magnitude({far: 1})[1]
    per_kva = model.per_kva_drawn({far: abs(flow.volts[far]) / flow.volts[far]})[node]
    assert (per_kva.real, per_kva.imag) == pytest.approx((-slopes[4], -slopes[5]))
