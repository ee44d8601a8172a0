"""Designs next to a given one, for AC power flow to judge where the restrictions are too coarse."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from operator import methodcaller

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
    kept = paper.bundles(problem.options)
    added = [bundle for label, bundle in design.bundles(problem.options).items() if label not in kept]
    for bundle in sorted(added, key=lambda bundle: (-sum(u.cost for u in bundle), bundle[0].name)):
        yield methodcaller("without", *(upgrade.part for upgrade in bundle))
    yield partial(_shrunk, problem.options, paper)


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
