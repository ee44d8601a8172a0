"""What the timeline promises, on random feeders with ties, loops, phases, generators and load that can be shed."""

import math
import random
from collections import Counter
from dataclasses import replace

import pytest

from dss_ordgdp.grid import Backup, Design, Device, Load, NewLine, Problem, Scenario, Source, UnitSet
from dss_ordgdp.grid.inherited import widen_limits
from dss_ordgdp.operation import operate
from dss_ordgdp.outages.feeder_model import FeederModel
from dss_ordgdp.outages.repair_order import FEW_JOBS
from dss_ordgdp.outages.timeline import Timeline, Timelines
from dss_ordgdp.settings import Criteria
from dss_ordgdp.verifier import operation_faults
from tests.outages.studies import study_of
from tests.small_problems import ABC, line, site

RULES = pytest.mark.parametrize("rules", ["paper", "field"])


def random_feeder(seed, rules, bus_count=8):
    """A study, a design that buys all that it offers, and a function that draws so many downed lines."""
    rng, phases = random.Random(seed), {"s": ABC, "0": ABC, "1": ABC}

    def joining(one, other, name, **fields):
        common = tuple(k for k in phases[one] if k in phases[other])
        limits = {
            "rating_kw": rng.choice([math.inf, rng.uniform(15, 90)]),
            "repair_hours": rng.choice([0.5, 3, 5, 5]),
        }
        return line(rng.sample([one, other], 2), common, name, miles=1.0, **limits | fields)

    def devices():
        return tuple(Device("", rng.choice(["switch", "fuse"]), end) for end in (1, 2) if rng.random() < 0.3)

    edges = [line("s0", kind="transformer", balance_limit=rng.choice([1.0, 0.4]), rating_kw=150.0)]
    sources = [Source("second", "1", (math.inf,) * 3)] if rng.random() < 0.3 else []
    edges += [] if sources else [line("s1", kind="transformer")]
    for bus in map(str, range(2, bus_count + 2)):
        above = rng.choice(list(phases)[1:][-4:]) if bus != "2" else "1"
        phases[bus] = phases[above] if rng.random() < 0.8 else (rng.choice(phases[above]),)
        fields = {"devices": devices()} if rng.random() < 0.9 else {"kind": "transformer"}
        edges.append(joining(above, bus, f"to{bus}", **fields))
    buses = list(phases)[3:]
    loop, tie, *new = (
        joining(*rng.sample(buses, 2), name, normally_open=True) for name in ("loop", "tie", "new1", "new2")
    )
    if loop.phases and rng.random() < 0.3:
        edges.append(
            replace(loop, phases=loop.phases[: rng.choice([1, 3])], normally_open=False, devices=devices())
        )
    edges += [replace(tie, has_switch=True)] if tie.phases and rng.random() < 0.4 else []
    new = [NewLine(edge, 1.0) for edge in new[: rng.choice([1, 1, 2])] if edge.phases]
    loads = []
    for bus in buses:
        own = phases[bus] if rng.random() < 0.6 else (rng.choice(phases[bus]),)
        loads.append(
            Load(
                f"at{bus}",
                bus,
                tuple(rng.uniform(5, 30) * (k in own) for k in range(3)),
                critical=rng.random() < 0.25,
                can_shed=rng.random() < 0.25,
                customers=rng.randint(1, 100),
                outage_cost_per_hour=rng.choice([None, None, 60.0]),
            )
        )
    sites = [site(bus, phases=phases[bus]) for bus in rng.sample(buses, rng.choice([1, 1, 2]))]
    if rng.random() < 0.2:
        bus = rng.choice(buses)
        sources.append(
            Source("standby", bus, tuple(20.0 * (k in phases[bus]) for k in range(3)), "generator")
        )
    switched = rng.sample([edge for edge in edges if edge.kind == "line" and not edge.normally_open], 2)
    prices = {edge.name: 1.0 for edge in (*switched, *(tie.edge for tie in new))}
    study = study_of(
        edges, loads, None, new, sites, prices, sources, rules=rules, crews=rng.choice([1, 1, 2, 3])
    )
    backups = [
        Backup(load.name, 1.0, UnitSet(100, 1.0)) for load in loads if load.critical and rules == "field"
    ][:1]
    study = replace(
        study,
        network=widen_limits(study.network, rules)[0],
        options=replace(study.options, backups=tuple(backups)),
    )
    ends = {name: (rng.choice([1, 2]),) for name in prices} | {tie.edge.name: (1, 2) for tie in new}
    design = Design(
        new_lines=frozenset(tie.edge.name for tie in new),
        switches=frozenset(prices),
        generator_kw={
            s.name: tuple(kw * (k in s.phases) for k in range(3))
            for s in sites
            for kw in [rng.uniform(15, 70)]
        },
        switch_terminals=ends if rules == "field" else {},
        backups=frozenset(backup.load for backup in backups),
    )
    lines = [edge.name for edge in (*edges, *(tie.edge for tie in new))]
    return study, design, lambda count: {name: rng.choice([1, 1, 2]) for name in rng.sample(lines, count)}


def weights(study):
    """By load: its critical kW, and its customers or the homes that lose as much, at 11.425 each for 5 hours."""
    return [
        (load.total_kw, 0)
        if load.critical and load.outage_cost_per_hour is None
        else (0, load.outage_cost_per_hour / (11.425 / 5) if load.critical else load.customers)
        for load in study.network.loads
    ]


def waiting(study, hours):
    return tuple(round(sum(w[k] * h for w, h in zip(weights(study), hours, strict=True)), 4) for k in (0, 1))


@RULES
def test_the_verifier_accepts_every_state(rules):
    seen = Counter()
    for seed in range(40):
        study, design, storm = random_feeder(seed, rules, bus_count=8 + 8 * (seed % 4 == 0))
        timeline = Timeline(Timelines(FeederModel(study, design)), design)
        no_shares = Problem(study.network, study.options, (), Criteria(0.0, 0.0, rules=rules))
        for breaks in map(storm, (1, 2, 3, 6)):
            hours = Counter()
            for event in timeline.events(breaks):
                operation = event.stage.restoration.operation(event.lines_down)
                if (
                    rules == "paper" and event.hour < 1
                ):  # these rules know no fuses, and simply shed what trips
                    operation = replace(operation, opened=frozenset(), open_devices=frozenset())
                down = Scenario("", event.lines_down, event.lines_down)
                assert operation_faults(no_shares, design, down, operation) == [], (seed, breaks, event.hour)
                hours.update(dict.fromkeys(operation.shed, event.hours))
                seen.update(
                    {
                        event.kind: 1,
                        "tie": bool(operation.closed),
                        "generator": bool(operation.dispatch_kw.keys() & design.generator_kw.keys()),
                        "loop": bool(operation.loop_flows_kw),
                    }
                )
            assert timeline.outage(breaks).load_hours == pytest.approx([hours[n] for n in study.network.load])
    assert min(seen.values()) > 10 and len(seen) == 6, seen


@RULES
def test_a_planned_storm_does_no_worse_than_the_plans_own_switching(rules):
    for seed in range(15):
        study, design, storm = random_feeder(seed, rules, bus_count=12)
        study = replace(study, settings=replace(study.settings, switching_hours=0.0))
        timeline, breaks = Timeline(Timelines(FeederModel(study, design)), design), storm(2)
        down = Scenario("", tuple(breaks), tuple(breaks))
        (planned,) = operate(
            Problem(study.network, study.options, (down,), Criteria(0.9, 0.3, rules=rules)), design
        )
        last_repair = sum(event.hours for event in timeline.events(breaks))
        held = [last_repair * (name in planned.shed) for name in study.network.load]
        assert waiting(study, timeline.outage(breaks, planned).load_hours) <= waiting(study, held), seed


def worse_with(study, design, parts, breaks):
    """The parts of the design without which the storm is better."""
    timelines = Timelines(FeederModel(study, design))

    def lost(bought):
        return waiting(study, Timeline(timelines, bought).outage(breaks).load_hours)

    return [part for part in parts if lost(design.without(part)) < lost(design)]


@RULES
def test_no_purchase_makes_a_small_storm_worse(rules):
    for seed in range(30):
        study, design, storm = random_feeder(seed, rules, bus_count=7)
        parts = [
            Design().plus(*(u.part for u in bundle)) for bundle in design.bundles(study.options).values()
        ]
        for breaks in map(storm, (1, 2, FEW_JOBS)):
            assert worse_with(study, design, parts, breaks) == [], (seed, breaks)


@RULES
def test_no_storm_is_worse_than_with_nothing_bought(rules):
    for seed in range(20):
        study, design, storm = random_feeder(seed, rules, bus_count=20)
        for breaks in map(storm, (3, 6, 9)):
            assert worse_with(study, design, [design], breaks) == [], (seed, breaks)
