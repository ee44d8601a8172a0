"""Plans and sweeps small enough to check by hand.

sub ─l1─ a ─l2─ b ─l3─ c (hospital, generator)
         └─l4─ d ┄tie┄ b;   b ─l5─ e on phase B only
"""

import random
from dataclasses import replace
from math import inf

import numpy as np

from dss_ordgdp.grid import (
    Bus,
    CaseResult,
    Design,
    Edge,
    Enforcement,
    Evaluation,
    Load,
    Network,
    NewLine,
    Operation,
    Options,
    Plan,
    Reason,
    Reliability,
    Scenario,
    Section,
    Site,
    Solution,
    Source,
    Study,
    Sweep,
    SweepPoint,
    UnitOutput,
    Validation,
    Violation,
)
from dss_ordgdp.settings import Settings

ABC = (0, 1, 2)
PLACES = {"sub": (0, 0), "a": (1, 0), "b": (2, 0), "c": (3, 0), "d": (1, 1), "e": (2, -1)}
HOSTILE = '=1+1</script><img src=x onerror="throw 1"><!--{{7*7}}\x07é'
COST = 300_000 + 150_000 + 15_000 + 500_000 + 1000 * 330


def voltages(*per_unit):
    return np.round(np.array(per_unit) * 1e4).astype("<u2").tobytes()


def reliability(met_share, cost, hospital):
    spread = dict(
        zip(("mean", "min", "p5", "p25", "p50", "p75", "p95"), (0.9, 0, 0.4, 1, 1, 1, 1), strict=True)
    )
    return Reliability(
        2000,
        met_share,
        (met_share - 0.01, met_share + 0.01),
        spread,
        spread,
        {hospital: met_share + 0.02},
        cost,
    )


def small_study(tag=""):
    """`tag` goes in front of one name of each kind."""
    c = tag + "c"
    buses = tuple(
        Bus(c if name == "c" else name, x=100.0 * x, y=100.0 * y) for name, (x, y) in PLACES.items()
    )
    edges = (
        Edge(tag + "l1", "sub", "a", ABC, miles=1.0, can_fail=True),
        Edge("l2", "a", "b", ABC, miles=1.0, can_fail=True, has_switch=True),
        Edge("l3", "b", c, ABC, miles=1.0, can_fail=True),
        Edge("l4", "a", "d", ABC, miles=1.0, can_fail=True),
        Edge("l5", "b", "e", (1,), miles=1.0, can_fail=True),
    )
    loads = (
        Load(tag + "hospital", c, (100, 100, 100), critical=True),
        Load("town", "d", (50, 50, 50)),
        Load("farm", "e", (0, 20, 0)),
    )
    network = Network(
        tag + "Elm Street", buses, edges, loads, (Source("grid", "sub", (inf, inf, inf)),), True
    )
    options = Options(
        (Section(tag + "trunk", {tag + "l1": 100_000, "l4": 200_000}), Section("l3", {"l3": 1e6})),
        (NewLine(Edge("tie", "d", "b", ABC, miles=1.5, normally_open=True, can_fail=True), 150_000),),
        {"tie": 15_000, "l3": 15_000},
        (Site(tag + "clinic", c, ABC, 500_000, 1000, 500),),
    )
    return Study(
        network,
        options,
        Settings(risk=0.25, skip_unfixable=True),
        assumptions=(tag + "Lengths are in kft.",),
        inherited_limits=("Rating of l2 raised.",),
    )


def small_plan(tag=""):
    l1, clinic, hospital, storm = (tag + name for name in ("l1", "clinic", "hospital", "2"))
    design = Design(frozenset({l1, "l4"}), frozenset({"tie"}), frozenset({"tie"}), {clinic: (110, 110, 110)})
    scenarios = (
        Scenario("1", (l1, "l2")),
        Scenario(storm, ("l2", "tie")),
        Scenario("3", (l1, "l3"), (l1,)),
        Scenario("4", ("l4",), ("l4",)),
    )
    running = {clinic: (100.0, 100.0, 100.0)}
    operations = (
        Operation("1", closed=frozenset({"tie"})),
        Operation(storm, shed=frozenset({"farm"}), dispatch_kw=running, other_served=150 / 170),
        Operation("3", shed=frozenset({"town", "farm"}), dispatch_kw=running, other_served=0, excused=True),
        Operation(
            "4",
            opened=frozenset({"l2"}),
            shed=frozenset({"town", "farm", hospital}),
            critical_served=0,
            other_served=0,
            excused=True,
        ),
    )
    return Plan(
        small_study(tag),
        scenarios,
        Solution(design, operations, COST, 0.98 * COST, ("3",), seconds=1.5),
        _validation(tag),
        Enforcement(COST - 30_000, 1, 2, (f"{clinic} grew by 30 kW for losses.",)),
        Evaluation(
            1,
            reliability(0.93, COST, hospital),
            reliability(0.31, 0, hospital),
            reliability(0.7, 9e5, hospital),
        ),
        (
            Reason("generators", clinic, 830_000, (storm,), 150, 300),
            Reason("new_lines", "tie", 150_000, ("1",), 0, 0),
        ),
        (tag + "Costs are illustrative.",),
        {"dss-ordgdp": "1.0.0"},
        {tag + "Master.dss": "ab" * 32},
    )


def _validation(tag):
    def case(name, verdict, low, **fields):
        high = [pu + 0.01 if pu else 0 for pu in low]
        live = [pu for pu in low if pu]
        return CaseResult(
            name,
            verdict,
            "feeder/Master.dss",
            served_kw=470,
            vmin_pu=min(live),
            vmax_pu=max(high),
            bus_low=voltages(*low),
            bus_high=voltages(*high),
            **fields,
        )

    old = Violation("undervoltage", "farm", "e", 0.94, 0.95, "pu", 0.2, "Bus e is at 0.940 pu today.")
    mild = Violation("overload", "tie", "d", 1.02, 1.0, "pu", 0.1, "Line tie carries 102% of its rating.")
    grave = Violation(
        "undervoltage", tag + "hospital", tag + "c", 0.9, 0.917, "pu", 0.5, f"{tag}Bus c is at 0.900 pu."
    )
    unit = UnitOutput(
        tag + "clinic", True, (104, 105, 103), (40, -50, 30), (110, 110, 110), (82.5, 82.5, inf)
    )
    return Validation(
        case("normal", "pass", (1.03, 1.0, 0.98, 0.96, 0.99, 0.94), inherited=(old,)),
        (
            case(
                "1",
                "fail",
                (1.03, 1.0, 0.94, 0.9, 0.97, 0.938),
                violations=(mild, grave),
                inherited=(old,),
                advice=(tag + "A regulator at bus b would help.",),
            ),
            case(
                tag + "2",
                "pass",
                (1.03, 1.02, 1.0, 1.0, 1.01, 1.0),
                units=(unit,),
                actions=(tag + "Switch off capacitor c1.",),
            ),
            CaseResult("3", "not_solved", excused=True),
            case("4", "pass", (1.03, 1.03, 0, 0, 0, 0), excused=True),
        ),
    )


def bare_plan():
    """As from an RDT file: no AC, storm model, currency, length, coordinate, critical load or purchase."""
    network = small_study().network
    network = replace(
        network,
        buses=tuple(Bus(bus.name) for bus in network.buses),
        edges=tuple(replace(edge, miles=0.0) for edge in network.edges),
        loads=tuple(replace(load, critical=False) for load in network.loads),
    )
    solution = Solution(Design(), (Operation("calm"),), 0.0, None, status="heuristic")
    return Plan(Study(network, Options(), hazard=None, currency=""), (Scenario("calm"),), solution)


def named(plan, **display_names):
    network = plan.study.network
    loads = tuple(replace(load, display_name=display_names.get(load.name, "")) for load in network.loads)
    return replace(plan, study=replace(plan.study, network=replace(network, loads=loads)))


def moved(network, place):
    """`place` takes a bus and gives its new x and y."""
    return replace(
        network,
        buses=tuple(replace(bus, **dict(zip("xy", place(bus), strict=True))) for bus in network.buses),
    )


def random_tree(bus_count):
    choose = random.Random(1)
    edges = tuple(
        Edge(f"l{k}", f"b{max(0, k - choose.choice([1, 1, 1, 2, 9]))}", f"b{k}", ABC, miles=0.1)
        for k in range(1, bus_count)
    )
    return Network(
        "tree",
        tuple(Bus(f"b{k}") for k in range(bus_count)),
        edges,
        (),
        (Source("grid", "b0", (inf, inf, inf)),),
    )


def small_sweep(tag=""):
    def point(rate, risk):
        cost = rate * 4e6 * (1 - 4 * risk)
        met = 0.95 - rate / 10 - risk
        return SweepPoint(
            {"damage_rate": rate, "risk": risk},
            "time_limit" if rate == 0.5 else "optimal",
            1 + 10 * rate,
            cost,
            cost * (1 - rate / 5),
            {"hardening": 0.75 * cost, "generators": 0.25 * cost},
            round(100 * risk),
            met,
            (met - 0.01, met + 0.01),
            True,
        )

    none = SweepPoint(
        {"damage_rate": 0.75, "risk": 0.0}, "no_design", 0.5, message=tag + "Storm 7 cuts off the hospital."
    )
    points = [point(rate, risk) for rate in (0.25, 0.1, 0.5) for risk in (0.0, 0.05)]
    return Sweep(small_study(tag), ("damage_rate", "risk"), (*points, none))
