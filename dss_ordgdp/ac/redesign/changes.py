"""What passing the AC check changed in the paper's design, and why, in plain sentences."""

import operator
from collections.abc import Iterator, Mapping

from dss_ordgdp.grid import KINDS, NO_POWER, Design, Problem, Upgrade
from dss_ordgdp.support.phrases import listed

from .design_repair import RepairedDesign

_STORMS_NAMED = 4
Bundles = Mapping[str, list[Upgrade]]


def describe_changes(
    problem: Problem, paper: Design, final: RepairedDesign, faults: Mapping[int, str]
) -> tuple[str, ...]:
    """`faults` has the worst violation of each storm that the operator alone could not cure."""
    before, after = paper.bundles(problem.options), final.design.bundles(problem.options)
    changes = []
    for upgrade, old in _paired(after, before):
        if what := upgrade.kind.change(upgrade, old):
            storms = [k for k in _storms_that_use(upgrade, problem, paper, final) if k in faults]
            changes.append(what + _why(problem, storms, faults))
    gone = [upgrade for upgrade, kept in _paired(before, after) if not kept]
    for kind in KINDS.values():
        if names := dict.fromkeys(upgrade.name for upgrade in gone if upgrade.kind is kind):
            changes.append(f"No longer needed: {kind.dropped} {', '.join(names)}.")
    return tuple(dict.fromkeys(changes))


def _paired(own: Bundles, other: Bundles) -> Iterator[tuple[Upgrade, list[Upgrade]]]:
    """Each upgrade with its counterparts. What comes or goes with another upgrade is left to that one."""
    for label, bundle in own.items():
        for upgrade in bundle if label in other else bundle[:1]:
            yield upgrade, [u for u in other.get(label, ()) if u.kind is upgrade.kind]


def _why(problem: Problem, storms: list[int], faults: Mapping[int, str]) -> str:
    if not storms:
        return ", as part of the cheapest design found that passes."
    ids = [problem.scenarios[k].id for k in storms]
    if len(ids) == 1:
        return f", for storm {ids[0]}, which failed like this: {faults[storms[0]]}"
    return f", for storms {listed(ids, _STORMS_NAMED)}. The first failed like this: {faults[storms[0]]}"


def _storms_that_use(upgrade: Upgrade, problem: Problem, paper: Design, final: RepairedDesign) -> list[int]:
    """Of a generator, those that need more than the paper's size, the greatest need first."""
    kind, name = upgrade.kind, upgrade.name
    if name in upgrade.part.generator_kw:
        usable_kw = paper.usable_kw(problem.options).get(name, NO_POWER)
        more_kw = [max(map(operator.sub, o.sizes_kw.get(name, NO_POWER), usable_kw)) for o in final.outcomes]
        return sorted((k for k, kw in enumerate(more_kw) if kw > 0), key=lambda k: -more_kw[k])
    if lines := upgrade.part.hardened:
        return [k for k, scenario in enumerate(problem.scenarios) if lines.intersection(scenario.damaged)]
    return [k for k, outcome in enumerate(final.outcomes) if name in kind.used(outcome.operation)]
