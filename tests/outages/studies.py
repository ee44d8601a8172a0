"""Small studies for the timeline, and a slow second opinion that shares no code with it."""

import heapq
import itertools
import random
from dataclasses import replace

import networkx as nx

from dss_ordgdp.grid import Design, Device, Load, NewLine, Scenario, Study
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.outages.feeder_model import FeederModel
from dss_ordgdp.outages.tally import Subject
from dss_ordgdp.outages.timeline import Timelines
from dss_ordgdp.settings import Settings
from tests.small_problems import line, problem, site


def customers(bus, count, kw=None, **fields):
    return Load(f"at_{bus}", bus, ((count if kw is None else kw) / 3,) * 3, customers=count, **fields)


def study_of(edges, loads, harden=None, new=(), sites=(), switches=None, sources=(), **settings):
    """Any edge can be named in a storm."""
    made = problem(edges, loads, (), harden, switches, new, sites, sources, normal_day=True)
    network = place_devices(made.network, list(made.edge))
    return Study(
        network, made.options, Settings(**settings), own_scenarios=(Scenario("all", tuple(made.edge)),)
    )


def subject_of(study, design=None):
    design = design or Design()
    return Subject(Timelines(FeederModel(study, design)), design)


def hours_out(study, breaks, design=None):
    timeline = subject_of(study, design).timeline
    outage = timeline.outage(breaks if isinstance(breaks, dict) else dict.fromkeys(breaks, 1))
    return dict(zip(study.network.load, outage.load_hours, strict=True)), outage


def random_case(seed, rules, crews=1, ties=0, generators=0, critical=0.0):
    """A study, its design and its broken lines. No rating or size binds."""
    rng, buses = random.Random(seed), "sabcdefghi"
    edges = [
        line(
            rng.choice(buses[max(0, at - 3) : at]) + bus,
            repair_hours=rng.randint(1, 8),
            devices=(Device("", rng.choice(["switch", "fuse"]), rng.choice([1, 1, 2])),)
            * (rng.random() < 0.7),
        )
        for at, bus in enumerate(buses[1:], 1)
    ]
    loads = [customers(bus, rng.randint(1, 100), critical=rng.random() < critical) for bus in buses[1:]]
    new = [
        NewLine(line(rng.sample(buses[1:], 2), name=f"tie{at}", normally_open=True), 1.0)
        for at in range(ties)
    ]
    sites = [site(bus) for bus in rng.sample(buses[1:], generators)]
    design = Design(
        new_lines=frozenset(tie.edge.name for tie in new), generator_kw={s.name: (1000.0,) * 3 for s in sites}
    )
    prices = {tie.edge.name: 1.0 for tie in new}
    study = study_of(edges, loads, new=new, sites=sites, switches=prices, rules=rules, crews=crews)
    return study, design, rng.sample([edge.name for edge in edges], 5)


def waiting(study, hours):
    """Critical kW-hours, then customer-hours."""
    loads = study.network.loads
    return (
        round(sum(load.total_kw * hours[load.name] for load in loads if load.critical), 6),
        round(sum(load.customers * hours[load.name] for load in loads), 6),
    )


def _cut_off(study, down, opens, extra_edges=(), extra_sources=()):
    """The buses with no way to a source. `opens` says which devices can cut a break out; None for any line."""
    graph, zones = nx.Graph(), nx.Graph()
    for edge in study.network.edges:
        for end in (1, 2):
            graph.add_edge(edge.bus_at(end), ("line", edge.name))
            zones.add_nodes_from([edge.bus_at(end), ("line", edge.name)])
            kinds = {"head" if edge.bus_at(end) == "s" else d.kind for d in edge.devices if d.terminal == end}
            if opens and not kinds & opens:
                zones.add_edge(edge.bus_at(end), ("line", edge.name))
    graph.add_edges_from([*extra_edges, *(("supply", bus) for bus in ("s", *extra_sources))])
    for name in down:
        graph.remove_nodes_from(nx.node_connected_component(zones, ("line", name)))
    return set(study.network.bus) - nx.node_connected_component(graph, "supply")


def best_of_all_orders(study, design, broken):
    protection = {"fuse", "relay", "head"}
    opens = {"switch", *protection} if study.settings.rules == "field" else None
    ties = [new.edge.ends for new in study.options.new_lines]
    sources = [own.bus for own in study.options.sites if own.name in design.generator_kw]
    subsets = [frozenset(c) for n in range(len(broken) + 1) for c in itertools.combinations(broken, n)]
    dark = {down: _cut_off(study, down, opens, ties, sources) for down in subsets}
    tripped, start = _cut_off(study, broken, protection), study.settings.switching_hours

    def result(order):
        free, done = [0.0] * study.settings.crews, {}
        for name in order:
            done[name] = heapq.heappop(free) + study.network.edge[name].repair_hours
            heapq.heappush(free, done[name])
        hours = {load.name: start * (load.bus in tripped) for load in study.network.loads}
        for since, until in itertools.pairwise(sorted({start, *done.values()})):
            for load in study.network.loads:
                if load.bus in dark[frozenset(name for name in broken if done[name] > since)]:
                    hours[load.name] += until - since
        return waiting(study, hours)

    return min(map(result, itertools.permutations(broken)))


def with_settings(study, **settings):
    return replace(study, settings=replace(study.settings, **settings))
