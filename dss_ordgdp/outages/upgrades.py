"""A design as single upgrades, and any of them as a design again."""

from collections.abc import Sequence
from typing import NamedTuple

from dss_ordgdp.grid import Design, Options

from .feeder_tree import FeederTree

_LABEL_WORDS = {
    "hardening": "harden",
    "new_lines": "new line",
    "switches": "switch",
    "generators": "generator",
    "backups": "backup",
}


class Upgrade(NamedTuple):
    label: str
    part: Design
    cost: float
    node: int  # where it is on the feeder


def upgrade_label(kind: str, name: str) -> str:
    """As a project lists it. `kind` is a key of `Design.cost_by_kind`."""
    return f"{_LABEL_WORDS[kind]} {name}"


def upgrades_of(design: Design, options: Options, tree: FeederTree) -> list[Upgrade]:
    """In their order along the feeder. A new line brings its switches."""
    edges = tree.network.edge | {new.edge.name: new.edge for new in options.new_lines}

    def place(line: str) -> int:
        return max(tree.node[bus] for bus in edges[line].ends)

    def switched(line: str, built: frozenset[str] = frozenset()) -> tuple[Design, float]:
        ends = design.terminals_of(line)
        part = Design(new_lines=built, switches=design.switches & {line}, switch_terminals={line: ends})
        return part, options.switch_costs[line] * len(ends) if ends else 0.0

    found = []
    for section in options.sections:
        if treatment := design.treatment_of(section):
            lines = design.hardened.intersection(section.line_costs)
            part = Design(
                lines, treatments={k: design.treatments[k] for k in lines if k in design.treatments}
            )
            label = upgrade_label("hardening", section.name)
            found.append(Upgrade(label, part, treatment.cost, min(map(place, lines))))
    for new in options.new_lines:
        if (name := new.edge.name) in design.new_lines:
            part, cost = switched(name, frozenset({name}))
            found.append(Upgrade(upgrade_label("new_lines", name), part, new.cost + cost, place(name)))
    for line in sorted(design.switches - design.new_lines):
        found.append(Upgrade(upgrade_label("switches", line), *switched(line), place(line)))
    for site in options.sites:
        if (size_kw := design.generator_kw.get(site.name)) is not None:
            part, cost = Design(generator_kw={site.name: size_kw}), site.fixed_cost + site.size_cost(size_kw)
            found.append(Upgrade(upgrade_label("generators", site.name), part, cost, tree.node[site.bus]))
    for backup in options.backups:
        if backup.load in design.backups:
            load = tree.network.load.get(backup.load)
            part = Design(backups=frozenset({backup.load}))
            label = upgrade_label("backups", backup.load)
            found.append(Upgrade(label, part, backup.cost, tree.node[load.bus] if load else 0))
    return sorted(found, key=lambda upgrade: upgrade.node)


def combined(parts: Sequence[Design]) -> Design:
    return Design(
        frozenset(line for part in parts for line in part.hardened),
        frozenset(line for part in parts for line in part.new_lines),
        frozenset(line for part in parts for line in part.switches),
        {site: kw for part in parts for site, kw in part.generator_kw.items()},
        {line: ends for part in parts for line, ends in part.switch_terminals.items()},
        frozenset(load for part in parts for load in part.backups),
        {line: name for part in parts for line, name in part.treatments.items()},
    )
