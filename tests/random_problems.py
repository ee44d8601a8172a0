"""Small random multi-phase problems, and their optimum by enumeration.

The enumeration tries every set of purchases. It judges each with its own transcription of the paper's
constraints, which shares no code with the package.
"""

import itertools
import math
import random

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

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
BIG_KW = 2000.0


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


def brute_force(problem):
    """The least cost, or infinity where there is no design."""
    options = problem.options
    offers = [("harden", section.name, section.cost) for section in options.sections]
    offers += [("build", new.edge.name, new.cost) for new in options.new_lines]
    offers += [("switch", line, cost) for line, cost in options.switch_costs.items()]
    offers += [("site", site.name, site.fixed_cost) for site in options.sites]
    baskets = [basket for count in range(len(offers) + 1) for basket in itertools.combinations(offers, count)]
    best, alone = math.inf, {}
    for basket in sorted(baskets, key=lambda basket: sum(offer[2] for offer in basket)):
        fixed_cost, bought = sum(offer[2] for offer in basket), {offer[:2] for offer in basket}
        if fixed_cost >= best:
            break
        ties = [new.edge.name for new in options.new_lines if new.edge.normally_open]
        if any(("build", tie) in bought and ("switch", tie) not in bought for tie in ties):
            continue
        cases = [_case(problem, bought, scenario) for scenario in problem.scenarios]
        for met in itertools.combinations(cases, len(cases) - problem.excusable):
            for case in met:
                if case not in alone:
                    alone[case] = _size_cost(problem, [case])
                if math.isinf(alone[case]):
                    break
            else:
                best = min(best, fixed_cost + (_size_cost(problem, met) if met else 0.0))
    return best


def _case(problem, bought, scenario):
    """What stands, which of it has a switch, and which sites are built."""
    hardened = {
        line for s in problem.options.sections if ("harden", s.name) in bought for line in s.line_costs
    }
    edges = [
        *problem.network.edges,
        *(n.edge for n in problem.options.new_lines if ("build", n.edge.name) in bought),
    ]
    standing = tuple(
        (edge, edge.has_switch or ("switch", edge.name) in bought)
        for edge in edges
        if edge.name not in scenario.damaged
        or (edge.name in hardened and edge.name not in scenario.damaged_if_hardened)
    )
    return standing, tuple(site for site in problem.options.sites if ("site", site.name) in bought)


class _Program:
    def __init__(self):
        self.columns, self.rows = [], []

    def variable(self, low, high, integer=False, cost=0.0):
        self.columns.append((low, high, integer, cost))
        return len(self.columns) - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        self.rows.append((terms, low, high))

    def minimum(self):
        matrix = np.zeros((len(self.rows), len(self.columns)))
        for position, (terms, _, _) in enumerate(self.rows):
            for column, weight in terms:
                matrix[position, column] += weight
        low, high, integer, cost = map(np.array, zip(*self.columns, strict=True))
        limits = LinearConstraint(matrix, [row[1] for row in self.rows], [row[2] for row in self.rows])
        options = {"mip_rel_gap": 0, "presolve": False}
        result = milp(
            cost, constraints=limits, integrality=integer, bounds=Bounds(low, high), options=options
        )
        return result.fun if result.success else math.inf


def _size_cost(problem, cases):
    program, sites = _Program(), cases[0][1]
    sizes = {
        (site.bus, k): program.variable(0, site.max_kw, cost=site.cost_per_kw)
        for site in sites
        for k in site.phases
    }
    for standing, _ in cases:
        surplus = {(bus.name, k): [] for bus in problem.network.buses for k in range(3)}
        for node, size in sizes.items():
            output = program.variable(0, BIG_KW)
            program.row([(output, 1), (size, -1)], high=0)
            surplus[node].append((output, 1))
        for source in problem.network.sources:
            for k in range(3):
                surplus[source.bus, k].append((program.variable(0, source.capacity_kw[k]), 1))
        _add_loads(program, problem, surplus)
        _add_edges(program, standing, surplus)
        for terms in surplus.values():
            program.row(terms, 0, 0)
    return program.minimum()


def _add_loads(program, problem, surplus):
    for critical, share in ((True, problem.criteria.critical_share), (False, problem.criteria.other_share)):
        served = [
            (program.variable(0, 1, True), load)
            for load in problem.network.loads
            if load.critical == critical
        ]
        need_kw = share * sum(load.total_kw for _, load in served)
        program.row([(on, load.total_kw) for on, load in served], low=need_kw - 1e-7)
        for on, load in served:
            for k in range(3):
                surplus[load.bus, k].append((on, -load.kw[k]))


def _add_edges(program, standing, surplus):
    graph = nx.Graph()
    for edge, has_switch in standing:
        closed = program.variable(0 if has_switch else 1, 1, True)
        if not graph.has_edge(*edge.ends):
            graph.add_edge(*edge.ends, used=program.variable(0, 1))
        program.row([(closed, 1), (graph.edges[edge.ends]["used"], -1)], high=0)
        ways = [program.variable(0, 1, True), program.variable(0, 1, True)]
        program.row([(ways[0], 1), (ways[1], 1), (closed, -1)], high=0)
        for way, (tail, head) in zip(ways, (edge.ends, edge.ends[::-1]), strict=True):
            flows = {k: program.variable(0, BIG_KW) for k in edge.phases}
            for k, flow in flows.items():
                program.row([(flow, 1), (way, -min(edge.rating_kw, BIG_KW))], high=0)
                surplus[tail, k].append((flow, -1))
                surplus[head, k].append((flow, 1))
                if edge.balance_limit < 1:
                    for factor, side in ((1 + edge.balance_limit, "high"), (1 - edge.balance_limit, "low")):
                        program.row(
                            [(flow, len(flows)), *((f, -factor) for f in flows.values())], **{side: 0}
                        )
    for cycle in nx.simple_cycles(graph):
        pairs = itertools.pairwise([*cycle, cycle[0]])
        program.row([(graph.edges[pair]["used"], 1) for pair in pairs], high=len(cycle) - 1)
