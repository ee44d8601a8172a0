"""From a design and fresh storms to what it is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dss_ordgdp.grid import Benefit, Design, Plan, Sensitivity, StormOutage, Study, Worth
from dss_ordgdp.grid.devices import place_devices
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.support.phrases import counted
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.workers import Executor

from .assumptions import illustrative_figures, outage_assumptions
from .build_order import Totals, build_order
from .feeder_tree import FeederTree
from .money import benefit_of, break_even, cost_ratio
from .tally import Breaks, Subject, Tally, summed_up
from .timeline import crew_count

_MOST_BREAKS = 65_000  # in all the storms of one design; a large model's storms differ less from each other
_FEWEST_STORMS = 30
_STORMS_PER_SENSITIVITY_STORM, _FEWEST_SENSITIVITY_STORMS = 4, 60
RATIO_FOR_NEVER = 0.1  # halving or doubling a ratio of zero would show nothing


def appraise(
    study: Study, design: Design, count: int, stream: str, seed: int, executor: Executor, progress: Progress
) -> Worth:
    """`design`, today's feeder and the planner's own design, in the first `count` storms of a stream."""
    model, tree = StormModel(study), _tree(study)
    storms = min(count, max(_FEWEST_STORMS, int(_MOST_BREAKS / max(1.0, model.usual_breaks))))

    def tried(candidate: Design, label: str) -> tuple[Subject, list[dict[str, int]], list[Tally]]:
        progress.step(f"Following the outages of {label} in {counted(storms, 'storm')}")
        subject, breaks = Subject(tree, study, candidate), model.breaks(candidate, storms, stream, seed)
        return subject, breaks, subject.tallies(breaks, executor, progress)

    today, before, as_it_is = tried(Design(), "today's feeder")
    plan, after, ours = tried(design, "the plan")
    benefit = _benefit(plan, ours, as_it_is)
    sensitivity = list(_scaled_cases(plan, benefit))
    fewer = min(storms, max(_FEWEST_SENSITIVITY_STORMS, storms // _STORMS_PER_SENSITIVITY_STORM))
    for case, factor, least in _hardening_cases(model, design):
        progress.step(f"Trying the plan with {case[0].lower()}{case[1:]}")
        breaks = model.breaks(design, fewer, stream, seed, factor, least)
        per_storm = benefit.per_storm - _added_loss(plan, breaks, after, ours, executor, progress)
        sensitivity.append(_case(plan, case, per_storm))
    progress.step("Ranking the projects")
    order = build_order(plan, before, after, _totals(as_it_is), _totals(ours), progress)
    shortcuts = [
        f"To save time, outages are followed in the first {storms:,} of the {count:,} fresh storms."
        * (storms < count),
        f"The effect of another hardened failure ratio is measured in the first {fewer:,} storms."
        * (fewer < storms and bool(design.hardened)),
        f"Projects are ranked in the first {order.storms:,} storms, and their curve is scaled to end at the "
        "figures of all." * (order.storms < storms),
        f"The plan has too many upgrades to rank one by one, so they start as {order.groups} groups of neighbours."
        * bool(order.groups),
    ]
    worth = Worth(
        storms,
        crew_count(study),
        round(tree.customers.sum()),
        summed_up(plan, ours),
        summed_up(today, as_it_is),
        benefit,
        tuple(sensitivity),
        order.projects,
        order.storms,
        illustrative_figures(study),
        (*outage_assumptions(study, tree), *filter(None, shortcuts)),
        bool(design.hardened) and not model.hardening_can_fail(design),
    )
    if study.own_design is None:
        return worth
    own, _, theirs = tried(study.own_design, "your own design")
    return replace(worth, own_design=summed_up(own, theirs), own_benefit=_benefit(own, theirs, as_it_is))


def planned_outages(plan: Plan, executor: Executor, progress: Progress) -> tuple[StormOutage, ...]:
    """For each planned storm. A line that the planner's own storm names has one break."""
    study, design = plan.study, plan.solution.design
    model, own = StormModel(study), {storm.id for storm in study.own_scenarios}
    progress.step("Following the outages of the planned storms")
    drawn = model.breaks_in((storm for storm in plan.scenarios if storm.id not in own), design)
    storms = [
        dict.fromkeys(sorted(storm.lines_out(design)), 1) if storm.id in own else next(drawn)
        for storm in plan.scenarios
    ]
    tallies = Subject(_tree(study), study, design).tallies(storms, executor, progress)
    return tuple(StormOutage(tally.customer_hours, tally.hours_to_restore) for tally in tallies)


def _tree(study: Study) -> FeederTree:
    """A plan of the first release has no placed devices."""
    network = study.network
    is_placed = all(d.terminal for e in network.edges for d in e.devices) and any(
        device.origin == "assumed" for edge in network.edges for device in edge.devices
    )
    return FeederTree(network if is_placed else place_devices(network))


def _totals(tallies: Sequence[Tally]) -> Totals:
    return Totals(
        float(np.mean([sum(tally.losses) for tally in tallies])),
        float(np.mean([tally.customer_hours for tally in tallies])),
    )


def _benefit(subject: Subject, ours: Sequence[Tally], as_it_is: Sequence[Tally]) -> Benefit:
    pairs = list(zip(as_it_is, ours, strict=True))
    avoided = np.array([np.subtract(before.losses, after.losses) for before, after in pairs])
    extrapolated = float(np.mean([before.extrapolated - after.extrapolated for before, after in pairs]))
    return benefit_of(avoided, extrapolated, subject.design.cost(subject.study.options), subject.study)


def _case(plan: Subject, case: str, per_storm: float, frequency_factor: float = 1.0) -> Sensitivity:
    study, cost = plan.study, plan.design.cost(plan.study.options)
    frequency = study.settings.storms_a_year and study.settings.storms_a_year * frequency_factor
    ratio = cost_ratio(per_storm, frequency, cost, study.economics)
    return Sensitivity(case, per_storm, ratio, break_even(per_storm, cost, study.economics))


def _scaled_cases(plan: Subject, benefit: Benefit) -> Iterator[Sensitivity]:
    factors = {"halved": 0.5, "doubled": 2.0}
    for word, factor in factors.items() if plan.study.settings.storms_a_year else ():
        yield _case(plan, f"Storm frequency {word}", benefit.per_storm, factor)
    interruptions = benefit.by_source["customers"] + benefit.by_source["critical_loads"]
    for word, factor in factors.items():
        yield _case(plan, f"Interruption costs {word}", benefit.per_storm + (factor - 1) * interruptions)


def _hardening_cases(model: StormModel, design: Design) -> list[tuple[str, float, float]]:
    """Each with a factor on the hardened failure ratio, and a least ratio."""
    if not design.hardened:
        return []
    if model.hardening_can_fail(design):
        return [("Hardened failure ratio halved", 0.5, 0.0), ("Hardened failure ratio doubled", 2.0, 0.0)]
    return [(f"Hardened failure ratio {RATIO_FOR_NEVER:g}, not 0", 1.0, RATIO_FOR_NEVER)]


def _added_loss(
    plan: Subject,
    storms: Sequence[Breaks],
    usual: Sequence[Breaks],
    tallies: Sequence[Tally],
    executor: Executor,
    progress: Progress,
) -> float:
    """The mean over `storms`, against the same storms with their `usual` breaks."""
    changed = [at for at, breaks in enumerate(storms) if breaks != usual[at]]
    again = zip(changed, plan.tallies([storms[at] for at in changed], executor, progress), strict=True)
    return sum(sum(tally.losses) - sum(tallies[at].losses) for at, tally in again) / len(storms)
