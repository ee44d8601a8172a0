"""From a design and fresh storms to what it is worth."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from dss_ordgdp.ac.tasks import Tasks
from dss_ordgdp.grid import AcSample, Benefit, Design, Operation, Plan, Sensitivity, StormOutage, Study, Worth
from dss_ordgdp.hazards import StormModel
from dss_ordgdp.support.phrases import counted, listed
from dss_ordgdp.support.progress import Progress
from dss_ordgdp.verifier import operation_faults
from dss_ordgdp.workers import Executor, InProcess

from .ac_sample import checked_in_ac
from .assumptions import illustrative_figures, outage_assumptions
from .build_order import Totals, build_order
from .feeder_model import FeederModel
from .money import benefit_of, break_even, cost_ratio
from .rare_losses import RareLosses
from .tally import Subject, Tally, summed_up
from .timeline import Breaks, Timelines

_MOST_BREAKS = 65_000  # in all the storms of one design; a large model's storms differ less from each other
_FEWEST_STORMS = 30
_STORMS_PER_SENSITIVITY_STORM, _FEWEST_SENSITIVITY_STORMS = 4, 60
_STORMS_PER_AC_STORM = 10
RATIO_FOR_NEVER = 0.1  # halving or doubling a ratio of zero would show nothing


def appraise(
    study: Study,
    design: Design,
    count: int,
    stream: str,
    seed: int,
    executor: Executor,
    progress: Progress,
    ac: Tasks | None = None,
) -> Worth:
    """`design`, today's feeder and the planner's own design, in the first `count` storms of a stream."""
    model, designs = StormModel(study), [Design(), design, *filter(None, [study.own_design])]
    storms = min(count, max(_FEWEST_STORMS, int(_MOST_BREAKS / max(1.0, model.usual_breaks))))
    breaks = [model.breaks(candidate, storms, stream, seed) for candidate in designs]
    timelines = Timelines(FeederModel(study, *designs))
    ac_sample: AcSample | None = None
    if not any(timelines.restoration(candidate).equipment.can_pick_up for candidate in designs):
        ac_sample = AcSample()
    elif ac:
        progress.step("Checking backfeeds and islands with AC power flow")
        first = max(_FEWEST_STORMS, storms // _STORMS_PER_AC_STORM)
        sampled = [(candidate, own[:first]) for candidate, own in zip(designs, breaks, strict=True)]
        timelines, ac_sample = _within_ac_limits(timelines, sampled, ac)

    def tried(at: int, label: str) -> tuple[Subject, Tally]:
        progress.step(f"Following the outages of {label} in {counted(storms, 'storm')}")
        return (subject := Subject(timelines, designs[at])), subject.tally(breaks[at], executor, progress)

    def steadied(at: int, subject: Subject, tally: Tally) -> Tally:
        return tally._replace(losses=tally.losses + rare.missed(designs[at], breaks[at]) @ rare.each(subject))

    (today, as_drawn), (plan, ours_as_drawn) = tried(0, "today's feeder"), tried(1, "the plan")
    rare = RareLosses(model, today, _totals(as_drawn).loss)
    as_it_is, ours = steadied(0, today, as_drawn), steadied(1, plan, ours_as_drawn)
    benefit = _benefit(plan, ours, as_it_is)
    sensitivity = list(_scaled_cases(plan, benefit))
    fewer = min(storms, max(_FEWEST_SENSITIVITY_STORMS, storms // _STORMS_PER_SENSITIVITY_STORM))
    for case, factor, least in _hardening_cases(model, design):
        progress.step(f"Trying the plan with {case[0].lower()}{case[1:]}")
        others = model.breaks(design, fewer, stream, seed, factor, least)
        changed = [at for at in range(fewer) if others[at] != breaks[1][at]]
        losses = ours_as_drawn.losses[:fewer].copy()
        losses[changed] = plan.tally([others[at] for at in changed], executor, progress).losses
        losses += rare.missed(design, others, factor, least) @ rare.each(plan)
        added = float((losses - ours.losses[:fewer]).sum()) / fewer
        sensitivity.append(_case(plan, case, benefit.per_storm - added))
    progress.step("Ranking the projects")
    order = build_order(plan, breaks[0], breaks[1], rare, _totals(as_it_is), _totals(ours), progress)
    shortcuts = {
        f"To save time, outages are followed in the first {storms:,} of the {count:,} fresh storms.": storms
        < count,
        f"The effect of another hardened failure ratio is measured in the first {fewer:,} storms.": fewer
        < storms
        and design.hardened,
        f"Projects are ranked in the first {order.storms:,} storms, and their curve is scaled to end at the "
        "figures of all.": order.storms < storms,
        f"The plan has too many upgrades to rank one by one, so they start as {order.groups} groups of "
        "neighbours.": order.groups,
        f"Breaks that are rare and dear count in the benefit at their exact rate, not as drawn, on "
        f"{listed(rare.lines, 5)}. The hours and their percentiles are as drawn.": rare.lines,
    }
    worth = Worth(
        storms,
        timelines.crews,
        round(timelines.model.customers.sum()),
        summed_up(plan, ours),
        summed_up(today, as_it_is),
        benefit,
        tuple(sensitivity),
        order.projects,
        order.storms,
        illustrative_figures(study),
        (*outage_assumptions(timelines, ac_sample), *(text for text, holds in shortcuts.items() if holds)),
        bool(design.hardened) and not model.hardening_can_fail(design),
        ac_sample=ac_sample,
    )
    if study.own_design is None:
        return worth
    own, theirs = tried(2, "your own design")
    theirs = steadied(2, own, theirs)
    return replace(worth, own_design=summed_up(own, theirs), own_benefit=_benefit(own, theirs, as_it_is))


def _within_ac_limits(
    unchecked: Timelines, storms: Sequence[tuple[Design, Sequence[Breaks]]], ac: Tasks
) -> tuple[Timelines, AcSample]:
    """`storms` are the sample's fresh ones: for today's feeder, for the plan, and for any other design."""
    checked, count = checked_in_ac(unchecked, storms, ac), len(storms[0][1])

    def benefit(timelines: Timelines) -> float:
        today, plan = (Subject(timelines, design).tally(own, InProcess()) for design, own in storms[:2])
        return float((today.losses - plan.losses).sum()) / count

    sample = AcSample(count, checked.checks)
    removed = benefit(unchecked) - benefit(checked) if sample.limited else 0.0
    return checked, replace(sample, benefit_removed=removed)


def planned_outages(plan: Plan, executor: Executor, progress: Progress) -> tuple[StormOutage, ...]:
    """For each planned storm. A line that the planner's own storm names has one break."""
    study, design = plan.study, plan.solution.design
    model, own = StormModel(study), {storm.id for storm in study.own_scenarios}
    progress.step("Following the outages of the planned storms")
    drawn = model.breaks_in((storm for storm in plan.scenarios if storm.id not in own), design)
    storms = [
        dict.fromkeys(storm.lines_out(design), 1) if storm.id in own else next(drawn)
        for storm in plan.scenarios
    ]
    sample = plan.evaluation and plan.evaluation.worth and plan.evaluation.worth.ac_sample
    timelines = Timelines(FeederModel(study, design), sample.checks if sample else ())

    def sound(at: int, operation: Operation) -> Operation | None:
        """The plan's own switching, unless it is known to break a limit."""
        if plan.validation and plan.validation.scenarios[at].verdict != "pass":
            return None
        if operation.excused and operation_faults(
            timelines.model.problem, design, plan.scenarios[at], operation
        ):
            return None
        return operation

    planned = [sound(*pair) for pair in enumerate(plan.solution.operations)]
    tally = Subject(timelines, design).tally(storms, executor, progress, planned)
    return tuple(map(StormOutage, tally.customer_hours.tolist(), tally.hours_to_restore.tolist()))


def _totals(tally: Tally) -> Totals:
    return Totals(float(tally.losses.sum(axis=1).mean()), float(tally.customer_hours.mean()))


def _benefit(subject: Subject, ours: Tally, as_it_is: Tally) -> Benefit:
    study, extrapolated = (
        subject.timelines.model.study,
        float(np.mean(as_it_is.extrapolated - ours.extrapolated)),
    )
    return benefit_of(as_it_is.losses - ours.losses, extrapolated, subject.design.cost(study.options), study)


def _case(plan: Subject, case: str, per_storm: float, frequency_factor: float = 1.0) -> Sensitivity:
    study = plan.timelines.model.study
    cost = plan.design.cost(study.options)
    frequency = study.settings.storms_a_year and study.settings.storms_a_year * frequency_factor
    ratio = cost_ratio(per_storm, frequency, cost, study.economics)
    return Sensitivity(case, per_storm, ratio, break_even(per_storm, cost, study.economics))


def _scaled_cases(plan: Subject, benefit: Benefit) -> Iterator[Sensitivity]:
    factors = {"halved": 0.5, "doubled": 2.0}
    for word, factor in factors.items() if benefit.annual is not None else ():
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
