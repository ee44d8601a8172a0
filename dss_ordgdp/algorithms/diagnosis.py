"""When no design exists: which scenarios, which loads, and what would help."""

import math

import numpy as np

from dss_ordgdp.formulation.layout import Damage, Layout
from dss_ordgdp.formulation.loops import basic_loops
from dss_ordgdp.grid import Problem, Scenario
from dss_ordgdp.grid.arrays import Mask
from dss_ordgdp.operation.constructive import construct, supply_shortfall_kw
from dss_ordgdp.support.phrases import counted, listed

from .run import Run
from .screening import everything

_SCENARIOS_EXPLAINED = 5
_NAMES_SHOWN = 6


def explain_unfixable(problem: Problem, run: Run) -> str:
    scenarios = {scenario.id: scenario for scenario in problem.scenarios}
    names = [damage.id for damage in run.unfixable]
    allowed = f", and the risk allows {problem.excusable}" if problem.excusable else ""
    lines = [
        f"No design meets the criteria: even with every upgrade bought, {len(names)} of "
        f"{counted(len(scenarios), 'scenario')} cannot be met{allowed}: {listed(names, 30)}."
    ]
    lines += [_explain(run, damage, scenarios[damage.id]) for damage in run.unfixable[:_SCENARIOS_EXPLAINED]]
    risk = math.ceil(1000 * len(names) / len(scenarios)) / 1000
    lines.append(
        f"Or accept these scenarios: --skip-unfixable plans for the others and lists them, and --risk {risk:g} "
        "excuses them. Lower --critical-share or --other-share asks for less."
    )
    return "\n".join(lines)


def _explain(run: Run, damage: Damage, scenario: Scenario) -> str:
    layout = run.layout
    choice = everything(layout, run.floor)
    standing = layout.standing(choice.bought, damage)
    usable, capacity_kw = layout.usable(choice, standing)
    label = layout.node_labels(usable)
    live = np.isin(label, label[layout.unit_node[capacity_kw > 0]])
    connected = (live[layout.load_node] | (layout.load_kw == 0)).all(axis=1) | layout.backed_up(choice.bought)
    lead = f"  Scenario {damage.id}: "
    if layout.shortfall_kw(connected):
        border = {edge for edge in damage.dead if _borders_the_dark(layout, edge, live)}
        culprits = [line for line in scenario.damaged if layout.edge_index.get(line) in border]
        cause = (
            f"by {listed(culprits, _NAMES_SHOWN)}, which hardening cannot save"
            if culprits
            else "from every source"
        )
        return (
            f"{lead}{_loads(layout, ~connected)} cut off {cause}. "
            f"A generator site among these loads, a new line to them{', more places for switches' * layout.has_zones}, "
            "or undergrounding would help."
        )
    off = ~construct(layout, choice, damage, standing).served
    if missing_kw := supply_shortfall_kw(layout, choice, standing):
        return (
            f"{lead}its islands lack {missing_kw:,.0f} kW of generation, so {_loads(layout, off)} shed. "
            "Larger generator sites, more of them, or a new line to the grid would help."
        )
    if loops := basic_loops(
        layout, layout.standing(run.floor.bought, damage) & ~layout.switchable(choice.bought)
    ):
        edges = [layout.edges[layout.pair_edges[pair][0]].name for pair in sorted(loops[0])]
        return f"{lead}{listed(edges, _NAMES_SHOWN)} form a loop on which no switch is on offer. Allow one."
    return (
        f"{lead}enough load is connected, but ratings, phase balance or radial operation leave too little of it "
        f"served: {_loads(layout, off)} shed. A generator site near these loads, or another tie, would help."
    )


def _borders_the_dark(layout: Layout, edge: int, live: Mask) -> bool:
    ends = (layout.tail[edge], layout.head[edge])
    return any(not live[3 * bus + phase] for bus in ends for phase in layout.edges[edge].phases)


def _loads(layout: Layout, off: Mask) -> str:
    """Names the loads of the first share that is missed, largest first."""
    shares = layout.shares
    share = int(np.argmax(shares.served_kw(~off) < shares.need_kw - layout.tolerance_kw))
    loads = np.flatnonzero(off & (shares.of_load == share))
    names = [
        layout.load_names[load] for load in loads[np.argsort(-layout.load_total_kw[loads], kind="stable")]
    ]
    kind = (
        "other load" if share % 2 else "critical load"
    ) + f" on {shares.feeders[share // 2]}" * shares.by_feeder
    return f"{layout.load_total_kw[loads].sum():,.0f} kW of {kind} ({listed(names, _NAMES_SHOWN)}) is"


def explain_conflict(run: Run) -> str:
    layout = run.layout
    choice = everything(layout, run.floor)
    stuck = ~layout.switchable(choice.bought)
    edges = [
        layout.edges[layout.pair_edges[p][0]].name
        for loop in basic_loops(layout, stuck)
        for p in sorted(loop)
    ]
    return (
        "No design meets the criteria: each scenario can be met alone, but the lines that some need close a loop "
        f"in others that no switch on offer can open ({listed(list(dict.fromkeys(edges)), 20)}). "
        "Allow a switch on that loop, or excuse some scenarios with --risk."
    )
