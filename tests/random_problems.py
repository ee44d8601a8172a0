"""Small random multi-phase problems."""

import math
import random

from dss_ordgdp.grid import (
    Bus,
    Edge,
    Load,
    Network,
    NewLine,
    Options,
    Problem,
    Scenario,
    Section,
    Site,
    Source,
)
from dss_ordgdp.settings import Criteria

GRID = (math.inf,) * 3


def random_problem(seed, risk=0.0, buses=7, scenarios=3, offers=8):
    rng = random.Random(seed)
    normal_day = rng.random() < 0.4
    phases, edges = {"0": (0, 1, 2)}, []
    for number in range(1, buses):
        parent = rng.choice(list(phases)[-3:])
        own = phases[parent] if rng.random() < 0.75 else (rng.choice(phases[parent]),)
        phases[str(number)] = own
        ends = (parent, str(number)) if rng.random() < 0.7 else (str(number), parent)
        transformer = rng.random() < 0.2
        edges.append(
            Edge(
                f"e{number}",
                *ends,
                own,
                rng.choice([math.inf, math.inf, 400.0, 90.0]),
                kind="transformer" if transformer else "line",
                has_switch=rng.random() < 0.15,
                balance_limit=rng.choice([0.15, 0.5]) if transformer and len(own) > 1 else 1.0,
            )
        )
    loads = []
    for number, bus in enumerate(rng.choices(list(phases)[1:], k=buses - 1)):
        own = phases[bus] if rng.random() < 0.6 else (rng.choice(phases[bus]),)
        kw = rng.choice([10.0, 10.0, 25.0, 40.0])
        loads.append(
            Load(f"d{number}", bus, tuple(kw * (k in own) for k in range(3)), critical=rng.random() < 0.4)
        )
    sources = [Source("grid", "0", GRID)]
    if rng.random() < 0.2:
        bus = rng.choice(list(phases)[1:])
        sources.append(Source("old", bus, tuple(30.0 * (k in phases[bus]) for k in range(3)), "generator"))
    network = Network(
        "random", tuple(Bus(name) for name in phases), tuple(edges), tuple(loads), tuple(sources), normal_day
    )

    new_lines, switch_costs = [], {}
    for number in range(2):
        one, other = rng.sample(list(phases), 2)
        common = tuple(k for k in phases[one] if k in phases[other])
        parallel = [edge for edge in edges if edge.ends == tuple(sorted((one, other)))]
        if common and all(edge.balance_limit == 1 for edge in parallel):
            own = common if rng.random() < 0.7 else common[:1]
            tie = Edge(
                f"n{number}",
                one,
                other,
                own,
                rng.choice([math.inf, 60.0]),
                normally_open=normal_day and not parallel,
            )
            new_lines.append(NewLine(tie, rng.randint(5, 60)))
            if tie.normally_open or rng.random() < 0.5:
                switch_costs[tie.name] = rng.randint(2, 12)
    lines = [edge.name for edge in edges if edge.kind == "line"] + [new.edge.name for new in new_lines]
    storms = []
    for number in range(scenarios):
        damaged = tuple(line for line in lines if rng.random() < 0.25)
        storms.append(Scenario(str(number), damaged, tuple(line for line in lines if rng.random() < 0.1)))
    sites = tuple(
        Site(
            f"g{bus}",
            bus,
            phases[bus],
            rng.randint(20, 90),
            rng.choice([0.0, 0.3, 1.0]),
            rng.choice([50.0, 500.0]),
        )
        for bus in rng.sample(list(phases)[1:], rng.choice([1, 2]))
    )
    for edge in rng.sample(edges, offers // 8):
        if not edge.has_switch:
            switch_costs[edge.name] = rng.randint(2, 12)
    at_risk = sorted({line for storm in storms for line in storm.damaged})
    rng.shuffle(at_risk)
    groups = (
        [at_risk[:2], *([line] for line in at_risk[2:])]
        if rng.random() < 0.3
        else [[line] for line in at_risk]
    )
    room = max(1, offers - len(new_lines) - len(switch_costs) - len(sites))
    sections = tuple(
        Section(group[0], {line: rng.randint(5, 70) for line in group}) for group in groups[:room] if group
    )
    criteria = Criteria(rng.choice([0.98, 0.98, 0.6]), rng.choice([0.3, 0.5, 0.8]), risk)
    return Problem(network, Options(sections, tuple(new_lines), switch_costs, sites), tuple(storms), criteria)


def looped_problem(seed, risk=0.0, scenarios=3):
    """A feeder with a normal day, or an RDT network, that nearly always needs something bought and can be helped.

    It has thin lines, loops with no switch, existing and new ties, and often a second substation.
    """
    rng = random.Random(seed)
    normal_day, abc = rng.random() < 0.65, (0, 1, 2)
    phases, parents, edges = {"0": abc}, {}, []
    for bus in "123456":
        parents[bus] = parent = rng.choice(list(phases)[-3:])
        phases[bus] = own = phases[parent] if rng.random() < 0.85 else (rng.choice(phases[parent]),)
        ends = (parent, bus) if rng.random() < 0.7 else (bus, parent)
        rating_kw = 45.0 if parent != "0" and rng.random() < 0.25 else math.inf
        edges.append(Edge(f"e{bus}", *ends, own, rating_kw, has_switch=rng.random() < 0.15))
    tree, sources = list(edges), [Source("grid", "0", GRID)]

    def link(name, one, other, **fields):
        common = tuple(k for k in phases[one] if k in phases[other])
        is_new = one != other and all({one, other} != set(edge.ends) for edge in edges)
        return Edge(name, one, other, common, **fields) if common and is_new else None

    if rng.random() < 0.45:
        phases |= {"7": abc, "8": abc}
        sources.append(Source("second", "7", GRID))
        edges.append(Edge("t", "7", "8", abc, kind="transformer", balance_limit=rng.choice([0.15, 0.5, 1])))
        edges.append(link("far", "8", rng.choice("3456"), has_switch=True, normally_open=normal_day))
    inner = "0123456"
    if normal_day and rng.random() < 0.4:
        edges += filter(None, [link("ring", *rng.sample(inner, 2), rating_kw=rng.choice([45.0, math.inf]))])
    if rng.random() < 0.6:
        edges += filter(None, [link("old", *rng.sample(inner, 2), has_switch=True, normally_open=normal_day)])
    new = link("new", rng.choice("012"), rng.choice("3456"), normally_open=normal_day)
    new_lines = (NewLine(new, rng.randint(5, 40)),) if new else ()
    switch_costs = {"new": rng.randint(2, 12)} if new and (normal_day or rng.random() < 0.5) else {}
    switch_costs |= {e.name: rng.randint(2, 12) for e in rng.sample(tree, 1) if not e.has_switch}

    loads = []
    for number, bus in enumerate([rng.choice("456"), *rng.choices(list(phases)[1:], k=5)]):
        own = phases[bus] if rng.random() < 0.6 else (rng.choice(phases[bus]),)
        kw = rng.choice([10.0, 10.0, 25.0, 40.0])
        critical = number == 0 or rng.random() < 0.3
        loads.append(Load(f"d{number}", bus, tuple(kw * (k in own) for k in range(3)), critical=critical))
    path, bus = [], loads[0].bus
    while bus != "0":
        path, bus = [*path, f"e{bus}"], parents[bus]
    weak = sorted({path[-1], path[0], *rng.sample([edge.name for edge in tree], 2)})
    extra = [name for name in ("far", "old", "ring") if any(edge.name == name for edge in edges)]
    storms = []
    for number in range(scenarios):
        damaged = {rng.choice([path[0], path[-1]]), *(line for line in weak if rng.random() < 0.35)}
        damaged |= {line for line in extra if rng.random() < 0.65}
        storms.append(
            Scenario(str(number), tuple(sorted(damaged)), tuple(w for w in weak if rng.random() < 0.06))
        )
    at = rng.choice([loads[0].bus, rng.choice("123")])
    site = Site("gen", at, phases[at], rng.randint(20, 90), rng.choice([0.0, 0.3, 1.0]), 500.0)
    network = Network(
        "looped", tuple(map(Bus, phases)), tuple(edges), tuple(loads), tuple(sources), normal_day
    )
    sections = tuple(Section(line, {line: rng.randint(5, 70)}) for line in weak)
    criteria = Criteria(rng.choice([0.98, 0.98, 0.8]), rng.choice([0.3, 0.5]), risk)
    return Problem(network, Options(sections, new_lines, switch_costs, (site,)), tuple(storms), criteria)
