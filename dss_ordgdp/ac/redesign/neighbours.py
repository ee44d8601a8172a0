"""Designs next to a given one, for AC power flow to judge where the restrictions are too coarse."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from dss_ordgdp.grid import NO_POWER, Design, Options, Problem, per_phase

Change = Callable[[Design], Design]


def hardened_against(problem: Problem, design: Design, storms: Iterable[int]) -> Design:
    """`design`, with every section hardened that would keep a line standing in one of these storms."""
    scenarios = [problem.scenarios[k] for k in storms]
    saved = {line for storm in scenarios for line in set(storm.damaged) - set(storm.damaged_if_hardened)}
    saved &= problem.network.edge.keys() | design.new_lines
    hit = [section for section in problem.options.sections if not saved.isdisjoint(section.line_costs)]
    strongest = {line: s.treatments[-1].name for s in hit if s.treatments for line in s.line_costs}
    hardened = design.hardened.union(*(section.line_costs for section in hit))
    return replace(design, hardened=hardened, treatments=design.treatments | strongest)


def economies(problem: Problem, design: Design, paper: Design) -> Iterator[Change]:
    """Leaves out each addition to the paper's design, the dearest first, and then shrinks the generators."""
    changes: list[Change] = [
        partial(_without_hardening, frozenset(section.line_costs))
        for section in problem.options.sections
        if not (design.hardened - paper.hardened).isdisjoint(section.line_costs)
    ]
    lines = (design.new_lines - paper.new_lines) | (design.switches - paper.switches - design.new_lines)
    changes += [partial(_without_line_or_switch, line) for line in sorted(lines)]
    sites = design.generator_kw.keys() - paper.generator_kw.keys()
    changes += [partial(_without_site, site) for site in sorted(sites)]
    changes += [partial(_without_backup, load) for load in sorted(design.backups - paper.backups)]
    yield from sorted(changes, key=lambda change: change(design).cost(problem.options))
    yield partial(_shrunk, problem.options, paper)


def _without_hardening(lines: frozenset[str], design: Design) -> Design:
    treatments = {line: name for line, name in design.treatments.items() if line not in lines}
    return replace(design, hardened=design.hardened - lines, treatments=treatments)


def _without_line_or_switch(line: str, design: Design) -> Design:
    terminals = {name: ends for name, ends in design.switch_terminals.items() if name != line}
    return replace(
        design,
        new_lines=design.new_lines - {line},
        switches=design.switches - {line},
        switch_terminals=terminals,
    )


def _without_backup(load: str, design: Design) -> Design:
    return replace(design, backups=design.backups - {load})


def _without_site(site: str, design: Design) -> Design:
    return replace(
        design, generator_kw={name: kw for name, kw in design.generator_kw.items() if name != site}
    )


def _shrunk(options: Options, paper: Design, design: Design) -> Design:
    """To half their size, or to the paper's. The remedies then add only as much as the storms need."""
    smaller = {
        name: per_phase(list(np.clip(paper.generator_kw.get(name, NO_POWER), np.divide(size_kw, 2), size_kw)))
        for name, size_kw in design.generator_kw.items()
    }
    sites = {site.name: site for site in options.sites}
    return replace(
        design, generator_kw={n: sites[n].size_for(sites[n].usable_kw(kw)) for n, kw in smaller.items()}
    )
