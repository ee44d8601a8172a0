"""Small random feeders under the field rules, and their optimum by trying every set of purchases.

The judge finds the zones with networkx, and shares no code with the package.
"""

import itertools
import math
import random
from dataclasses import replace

import networkx as nx

from dss_ordgdp.grid import (
    Backup,
    Bus,
    Device,
    Edge,
    GeneratorUnit,
    Load,
    Network,
    NewLine,
    Options,
    Problem,
    Scenario,
    Section,
    Site,
    Source,
    Treatment,
    UnitSet,
)
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.settings import Criteria
from tests.brute_force import BIG_KW, Program, shares_of

ABC = (0, 1, 2)


def field_problem(seed, risk=0.0, buses=7, scenarios=3, switches=2, weak_lines=3):
    """With fuses, ties, a site, a backup, loads that can be shed, and sections with two treatments."""
    rng = random.Random(seed)
    phases, parents = {"s": ABC, "0": ABC}, {}
    edges = [Edge("sub", "s", "0", ABC, kind="transformer", imbalance_kw=rng.choice([math.inf, 45.0]))]
    for number in range(1, buses):
        bus, parent = str(number), rng.choice(list(phases)[1:][-3:])
        parents[bus], phases[bus] = (
            parent,
            phases[parent] if rng.random() < 0.8 else (rng.choice(phases[parent]),),
        )
        devices = (Device(f"fuse.{bus}", "fuse", rng.choice([0, 0, 1, 2])),) if rng.random() < 0.3 else ()
        ends = (parent, bus) if rng.random() < 0.7 else (bus, parent)
        rating_kw = 70.0 if parent != "0" and rng.random() < 0.2 else math.inf
        edges.append(Edge(f"e{bus}", *ends, phases[bus], rating_kw, miles=1.0, devices=devices))
    lines, inner = [edge.name for edge in edges[1:]], list(parents)

    def tie(name):
        one, other = rng.choice(["0", *inner[:2]]), rng.choice(inner[2:])
        common = tuple(k for k in phases[one] if k in phases[other])
        own = common if rng.random() < 0.75 else common[:1]
        return Edge(name, one, other, own, rng.choice([math.inf, 60.0]), normally_open=True) if own else None

    edges += [replace(old, has_switch=True)] if rng.random() < 0.5 and (old := tie("old")) else []
    new_lines = (NewLine(new, rng.randint(5, 30)),) if (new := tie("new")) else ()
    loads = []
    for number, bus in enumerate([rng.choice(inner[-3:]), *rng.choices(inner, k=buses - 2)]):
        own = phases[bus] if rng.random() < 0.6 else (rng.choice(phases[bus]),)
        kw = tuple(rng.choice([10.0, 10.0, 25.0]) * (k in own) for k in range(3))
        loads.append(
            Load(
                f"d{number}", bus, kw, critical=number == 0 or rng.random() < 0.2, can_shed=rng.random() < 0.2
            )
        )
    weak = rng.sample(lines, weak_lines)
    sections = []
    for line in weak:
        poles, cable = rng.randint(8, 40), rng.randint(45, 90)
        both = (Treatment("poles", {line: poles}, 0.3), Treatment("cable", {line: cable}, 0.0))
        sections.append(Section(line, {line: poles}, both if line == weak[0] else ()))
    storms = []
    for number in range(scenarios):
        damaged = {rng.choice(weak), *(line for line in weak if rng.random() < 0.3)}
        damaged |= {line for line in ("old", "new") if rng.random() < 0.25} | {
            line for line in lines if rng.random() < 0.03
        }
        treated = ((weak[0], "poles"),) if weak[0] in damaged and rng.random() < 0.5 else ()
        storms.append(Scenario(str(number), tuple(sorted(damaged)), damaged_if_treated=treated))
    at = rng.choice(inner)
    units = (
        GeneratorUnit(33.0 * len(phases[at]), rng.randint(8, 20)),
        GeneratorUnit(55.0 * len(phases[at]), rng.randint(15, 35)),
    )
    options = Options(
        tuple(sections),
        new_lines,
        {
            line: rng.randint(2, 9)
            for line in (*rng.sample(lines, switches), *(n.edge.name for n in new_lines))
        },
        (Site("gen", at, phases[at], rng.randint(3, 25), 0.0, 70.0, units, reserve=0.1),),
        (Backup("d0", rng.randint(5, 30), UnitSet(100.0, 10.0)),),
    )
    network = Network(
        "field",
        tuple(map(Bus, phases)),
        tuple(edges),
        tuple(loads),
        (Source("grid", "s", (math.inf,) * 3),),
        True,
    )
    criteria = Criteria(rng.choice([0.98, 0.7]), rng.choice([0.3, 0.5, 0.7]), risk, rules="field")
    return Problem(place_devices(network), options, tuple(storms), criteria)


def brute_force(problem):
    options = problem.options
    (site,), (backup,) = options.sites, options.backups
    sizes = [(0, 0.0)] + [
        (site.fixed_cost + sum(unit.cost for unit in units), kw)
        for count in (1, 2)
        for units in itertools.combinations_with_replacement(site.units, count)
        if (kw := sum(unit.kw for unit in units) / len(site.phases)) <= site.max_kw
    ]
    choices = [
        [(cost, ("kw", kw)) for cost, kw in sizes],
        [(0, None), (backup.cost, ("backup", backup.load))],
    ]
    choices += [
        [(0, None), *((t.cost, ("harden", s.name, t.name)) for t in s.offered)] for s in options.sections
    ]
    choices += [
        [(0, None), (n.cost + 2 * options.switch_costs[n.edge.name], ("build", n.edge.name))]
        for n in options.new_lines
    ]
    choices += [
        [(0, None), (cost, ("switch", line, terminal))]
        for line, cost in options.switch_costs.items()
        for terminal in (1, 2)
        if line in problem.network.edge
    ]
    known = {}
    for basket in sorted(itertools.product(*choices), key=lambda basket: sum(cost for cost, _ in basket)):
        bought, missed = {item for _, item in basket}, 0
        for scenario in problem.scenarios:
            case = live_part(problem, bought, scenario)
            if case not in known:
                known[case] = can_operate(problem, *case)
            missed += not known[case]
            if missed > problem.excusable:
                break
        else:
            return sum(cost for cost, _ in basket)
    return math.inf


def live_part(problem, bought, scenario):
    """The zones with no downed line, the lines between and within them, the generator's size, and the backups."""
    edges = [
        *problem.network.edges,
        *(n.edge for n in problem.options.new_lines if ("build", n.edge.name) in bought),
    ]
    saved = {
        item[1]
        for item in bought
        if item and item[0] == "harden" and item[1:] not in scenario.damaged_if_treated
    }
    out = set(scenario.damaged) - saved
    graph, switchable = nx.Graph(), set()
    graph.add_nodes_from(problem.network.bus)
    for edge in (edge for edge in edges if edge.kind == "line" or edge.name not in out):
        for terminal, bus in ((1, edge.from_bus), (2, edge.to_bus)):
            if (
                edge.normally_open
                or terminal in [d.terminal for d in edge.devices]
                or ("switch", edge.name, terminal) in bought
            ):
                switchable.add(edge.name)
            else:
                graph.add_edge(("line", edge.name), bus)
    zones = [
        zone for zone in nx.connected_components(graph) if not any(("line", name) in zone for name in out)
    ]
    sound = [frozenset(zone & problem.network.bus.keys()) for zone in zones]
    buses = frozenset().union(*sound)
    standing = tuple((e, e.name in switchable) for e in edges if e.name not in out and buses >= set(e.ends))
    kw = next(item[1] for item in bought if item and item[0] == "kw")
    backups = frozenset(item[1] for item in bought if item and item[0] == "backup")
    return frozenset(filter(None, sound)), standing, kw, backups


def can_operate(problem, zones, standing, size_kw, backups):
    program, _network, (site,) = Program(), problem.network, problem.options.sites
    live = {}
    for zone in zones:
        live |= dict.fromkeys(zone, program.variable("s" in zone, 1, True))
    surplus = {(bus, k): [] for bus in live for k in range(3)}
    for k in range(3):
        surplus["s", k].append((program.variable(0, BIG_KW), 1))
        if site.bus in live and k in site.phases:
            output = program.variable(0, size_kw / (1 + site.reserve))
            program.row([(output, 1), (live[site.bus], -BIG_KW)], high=0)
            surplus[site.bus, k].append((output, 1))
    for loads, share in shares_of(problem):
        need_kw, counted = share * sum(load.total_kw for load in loads), []
        need_kw -= sum(load.total_kw for load in loads if load.name in backups)
        for load in (load for load in loads if load.bus in live):
            on = program.variable(0, 1, True)
            program.row(
                [(on, 1), (live[load.bus], -1)], -1 if load.can_shed or load.name in backups else 0, 0
            )
            counted += [(on, load.total_kw)] * (load.name not in backups)
            for k in range(3):
                surplus[load.bus, k].append((on, -load.kw[k]))
        if sum(kw for _, kw in counted) < need_kw - 1e-7:
            return False
        program.row(counted, low=need_kw - 1e-7)
    pairs = nx.Graph()
    for edge, can_open in standing:
        closed, ahead = program.variable(not can_open, 1, True), program.variable(0, 1, True)
        if not pairs.has_edge(*edge.ends):
            pairs.add_edge(*edge.ends, used=program.variable(0, 1))
        program.row([(closed, 1), (pairs.edges[edge.ends]["used"], -1)], high=0)
        for one, other in (edge.ends, edge.ends[::-1]):
            program.row([(live[one], 1), (live[other], -1), (closed, 1)], high=1)
        limit_kw = min(edge.rating_kw, BIG_KW)
        flows = [program.variable(-limit_kw, limit_kw) for _ in edge.phases]
        for k, flow in zip(edge.phases, flows, strict=True):
            program.row([(flow, 1), (closed, -limit_kw)], high=0)
            program.row([(flow, 1), (closed, limit_kw)], low=0)
            program.row([(flow, 1), (ahead, -limit_kw)], -limit_kw, 0)
            program.row(
                [(flow, 1), *((f, -1 / len(flows)) for f in flows)], -edge.imbalance_kw, edge.imbalance_kw
            )
            surplus[edge.from_bus, k].append((flow, -1))
            surplus[edge.to_bus, k].append((flow, 1))
    for cycle in nx.simple_cycles(pairs):
        program.row(
            [(pairs.edges[ends]["used"], 1) for ends in itertools.pairwise([*cycle, cycle[0]])],
            high=len(cycle) - 1,
        )
    for terms in surplus.values():
        program.row(terms, 0, 0)
    return math.isfinite(program.minimum())
