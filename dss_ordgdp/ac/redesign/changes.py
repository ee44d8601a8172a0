"""What passing the AC check changed in the paper's design, and why, in plain sentences."""

import operator
from collections.abc import Iterator, Mapping

from dss_ordgdp.grid import NO_POWER, PHASE_NAMES, Design, Problem
from dss_ordgdp.support.phrases import listed

from .design_repair import RepairedDesign

_STORMS_NAMED = 4


def describe_changes(
    problem: Problem, paper: Design, final: RepairedDesign, faults: Mapping[int, str]
) -> tuple[str, ...]:
    """`faults` has the worst violation of each storm that the operator alone could not cure."""
    additions = (*_additions(problem, paper, final), *_generators(problem, paper, final))
    return (
        *(what + _why(problem, [k for k in storms if k in faults], faults) for what, storms in additions),
        *_removals(problem, paper, final.design),
    )


def _why(problem: Problem, storms: list[int], faults: Mapping[int, str]) -> str:
    if not storms:
        return ", as part of the cheapest design found that passes."
    ids = [problem.scenarios[k].id for k in storms]
    if len(ids) == 1:
        return f", for storm {ids[0]}, which failed like this: {faults[storms[0]]}"
    return f", for storms {listed(ids, _STORMS_NAMED)}. The first failed like this: {faults[storms[0]]}"


def _additions(problem: Problem, paper: Design, final: RepairedDesign) -> Iterator[tuple[str, list[int]]]:
    """Each with the storms that use it."""
    design, operations = final.design, [outcome.operation for outcome in final.outcomes]
    for section in problem.options.sections:
        if (treatment := design.treatment_of(section)) and treatment != paper.treatment_of(section):
            lines = set(section.line_costs)
            hit = [k for k, scenario in enumerate(problem.scenarios) if lines.intersection(scenario.damaged)]
            yield f"Harden {section.name}" + f" by {treatment.name}" * bool(section.treatments), hit
    built = design.new_lines - paper.new_lines
    for line in sorted(built):
        yield f"Build {line}", [k for k, operation in enumerate(operations) if line in operation.closed]
    for load in sorted(design.backups - paper.backups):
        yield (
            f"Give {load} a backup",
            [k for k, operation in enumerate(operations) if load in operation.on_backup],
        )
    fitted = {line for line in design.switches if {*design.terminals_of(line)} - {*paper.terminals_of(line)}}
    for line in sorted(fitted - built):
        yield (
            f"Fit a switch to {line}",
            [k for k, operation in enumerate(operations) if line in operation.opened],
        )


def _generators(problem: Problem, paper: Design, final: RepairedDesign) -> Iterator[tuple[str, list[int]]]:
    """Each with the storms that need more than the paper's size, the greatest need first."""
    for site, size_kw in final.design.generator_kw.items():
        before_kw = paper.generator_kw.get(site, NO_POWER)
        sizes = ", ".join(
            f"from {old:,.1f} to {new:,.1f} kW on phase {phase}"
            for phase, old, new in zip(PHASE_NAMES, before_kw, size_kw, strict=True)
            if f"{old:.1f}" != f"{new:.1f}"
        )
        if sizes:
            usable_kw = paper.usable_kw(problem.options).get(site, NO_POWER)
            more_kw = [
                max(map(operator.sub, o.sizes_kw.get(site, NO_POWER), usable_kw)) for o in final.outcomes
            ]
            storms = sorted((k for k, kw in enumerate(more_kw) if kw > 0), key=lambda k: -more_kw[k])
            yield f"{'Resize' if site in paper.generator_kw else 'Add'} generator {site} {sizes}", storms


def _removals(problem: Problem, paper: Design, design: Design) -> Iterator[str]:
    unhardened = paper.hardened - design.hardened
    dropped = {
        "hardening of": [s.name for s in problem.options.sections if not unhardened.isdisjoint(s.line_costs)],
        "new line": sorted(paper.new_lines - design.new_lines),
        "switch on": sorted(paper.switches - design.switches - (paper.new_lines - design.new_lines)),
        "backup for": sorted(paper.backups - design.backups),
        "generator": sorted(paper.generator_kw.keys() - design.generator_kw.keys()),
    }
    for kind, names in dropped.items():
        if names:
            yield f"No longer needed: {kind} {', '.join(names)}."
