"""OpenDSS calls a solution converged even where it holds NaN. Our files give it no cause to, and none passes."""

import math
from dataclasses import replace

import pytest

from dss_ordgdp.ac.check import recheck
from dss_ordgdp.ac.context import open_context
from dss_ordgdp.grid import Scenario
from dss_ordgdp.opendss.simulation.power_flow import NotSolvedError
from dss_ordgdp.workers import InProcess
from tests.ac.ac_studies import BACKUP_COST, TAIL, plan_text, write_plan
from tests.ac.plain_verdicts import compile_alone

WELLS_KW = (15, 35, 55, 75, 95)
WELLS = "".join(
    f"New Line.road{k} bus1=town bus2=well{k} linecode=wire length=1 units=mi\n"
    f"New Fuse.road{k} monitoredobj=Line.road{k} ratedcurrent=50\n"
    f"New Load.well{k} bus1=well{k} kv=12.47 kw={kw} pf=0.9 conn={('wye', 'delta')[k % 2]}\n"
    for k, kw in enumerate(WELLS_KW)
)
HUT = """
New Line.track phases=1 bus1=town.2 bus2=gate.2 r1=0.5 x1=0.5 r0=0.5 x0=0.5 c1=0 c0=0 length=3 units=mi
New Fuse.track monitoredobj=Line.track ratedcurrent=40
New Line.cutout phases=1 bus1=gate.2 bus2=hut.2 switch=yes r1=1e-4 r0=1e-4 x1=0 x0=0 c1=0 c0=0
New Load.shops bus1=town kv=12.47 kw=500 pf=1
New Load.radio phases=1 bus1=hut.2 kv=7.2 kw=8 pf=1
"""


def backed_up(folder, body, damaged, loads):
    """The model ends with a solution, as most do. Hardening is on offer as a dear way round any trouble."""
    options = {"critical": loads, "backups": loads, "harden": dict.fromkeys(damaged, 1e5), "rules": "field"}
    storms = [Scenario("ice", tuple(damaged))]
    checked = plan_text(folder, InProcess(), body, tail=TAIL + "Solve", storms=storms, **options).enforce()
    assert checked.validation.passed and checked.solution.cost == len(loads) * BACKUP_COST
    return write_plan(checked, folder / "plan") / "feeder/scenarios/ice.dss"


def test_backups_solve_alike_every_time(tmp_path):
    numbers = range(len(WELLS_KW))
    file = backed_up(tmp_path, WELLS, [f"road{k}" for k in numbers], [f"well{k}" for k in numbers])
    for _ in range(60):
        engine = compile_alone(file)
        assert engine.Solution.Converged() and all(pu < 1.01 for pu in engine.Circuit.AllBusMagPu())
        drawn_kw = [engine.CktElement.TotalPowers()[0] for _ in engine.Loads]
        assert drawn_kw == pytest.approx(WELLS_KW, rel=1e-3)


def test_a_load_on_its_backup_no_longer_earths_the_dead_switch_that_it_left(tmp_path):
    engine = compile_alone(backed_up(tmp_path, HUT, ["track"], ["radio"]))
    pu = dict(zip(engine.Circuit.AllNodeNames(), engine.Circuit.AllBusMagPu(), strict=True))
    assert [pu[node] for node in ("gate.2", "hut.2", "backup_radio.2")] == pytest.approx([0, 0, 1], abs=1e-3)


SHOPS = """
New Load.shops bus1=town kv=12.47 kw=500 pf=1
New Transformer.idle buses=[town shed] kvs=[12.47 0.48] kvas=[50 50] xhl=2
"""


@pytest.mark.parametrize(
    "edit",
    [
        "Edit transformer.idle wdg=2 kv=48",  # 100 pu, on a bus where no limit is judged
        "New vsource.stray bus1=nowhere basekv=1e200",
    ],
)
def test_an_absurd_voltage_away_from_every_load_is_no_pass(tmp_path, edit):
    planned = plan_text(tmp_path, InProcess(), SHOPS, harden={"feed": 1})
    checked = planned.check()
    folder = write_plan(checked, tmp_path / "plan")
    file = folder / checked.validation.scenarios[0].file
    file.write_text(file.read_text().replace("\nSolve", f"\n{edit}\nSolve"))
    again = recheck(folder, planned.study, planned.scenarios, planned.solution, None, InProcess())
    assert checked.validation.passed and again.scenarios[0].verdict == "not_solved"


def test_no_solution_can_hold_a_nan(tmp_path):
    planned = plan_text(tmp_path, InProcess(), SHOPS, harden={"feed": 1})
    flow = (
        open_context(planned.study, planned.files, InProcess()).compile(planned.solution.design, None).flow()
    )
    for spoilt in (
        {"served_kw": math.nan},
        {"load_kva": flow.load_kva * math.nan},
        {"backup_kw": {"shops": math.nan}},
        {"loadings": {"line.feed": math.nan}},
        {"delivered_kva": {"vsource.source": complex(1, math.inf)}},
    ):
        with pytest.raises(NotSolvedError, match="undefined"):
            replace(flow, **spoilt)
