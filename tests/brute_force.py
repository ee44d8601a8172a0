"""The optimum of a small problem, by trying every set of purchases.

Each is judged with this file's own transcription of the paper's constraints, which shares no code with the package.
"""

import itertools
import math
from dataclasses import replace

import networkx as nx
import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

BIG_KW = 2000.0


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


def can_be_met(problem, scenario):
    """Whether any purchases at all meet this one storm."""
    alone = replace(problem, scenarios=(scenario,), criteria=replace(problem.criteria, risk=0))
    return math.isfinite(brute_force(alone))


def is_met(problem, design, scenario):
    bought = {("harden", s.name) for s in problem.options.sections if s.line_costs.keys() <= design.hardened}
    bought |= {("build", name) for name in design.new_lines} | {("switch", name) for name in design.switches}
    bought |= {("site", name) for name in design.generator_kw}
    return math.isfinite(_size_cost(problem, [_case(problem, bought, scenario)], design.generator_kw))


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


class Program:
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


def _size_cost(problem, cases, sizes_kw=None):
    program, sites = Program(), cases[0][1]
    sizes = {
        (site.bus, k): program.variable(
            0, sizes_kw[site.name][k] + 1e-6 if sizes_kw else site.max_kw, cost=site.cost_per_kw
        )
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
        _add_edges(program, problem.network, standing, surplus)
        for terms in surplus.values():
            program.row(terms, 0, 0)
    return program.minimum()


def shares_of(problem):
    """Each set of loads, with the share of it that must be served."""
    criteria, sets = problem.criteria, {}
    for load in problem.network.loads:
        sets.setdefault((load.critical, load.feeder if criteria.shares_by == "feeder" else "all"), []).append(
            load
        )
    return [
        (loads, (criteria.critical_share if critical else criteria.other_share) * bool(feeder))
        for (critical, feeder), loads in sets.items()
    ]


def _add_loads(program, problem, surplus):
    for loads, share in shares_of(problem):
        served = [(program.variable(0, 1, True), load) for load in loads]
        need_kw = share * sum(load.total_kw for _, load in served)
        program.row([(on, load.total_kw) for on, load in served], low=need_kw - 1e-7)
        for on, load in served:
            for k in range(3):
                surplus[load.bus, k].append((on, -load.kw[k]))


def _add_edges(program, network, standing, surplus):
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
    today = {edge.ends for edge in network.edges if network.has_normal_day and not edge.normally_open}
    if network.has_normal_day:
        graph.add_edges_from(("grid", source.bus) for source in network.sources if source.kind == "grid")
    for cycle in nx.simple_cycles(graph):
        pairs = [tuple(sorted(pair)) for pair in itertools.pairwise([*cycle, cycle[0]]) if "grid" not in pair]
        if not today.issuperset(pairs):
            program.row([(graph.edges[pair]["used"], 1) for pair in pairs], high=len(pairs) - 1)
